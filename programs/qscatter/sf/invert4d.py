import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.frame.inputs import field_on, time_axis, trace_blocks
from qscatter.frame.parameters import (
    REQUIRED,
    choice,
    input_file,
    input_files,
    integer,
    number,
    number_or_file,
    output_file,
)
from qscatter.frame.prestack import PrestackProgram, StackFiles
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.frame.scratch import ScratchRows
from qscatter.frame.tiles import sheets
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array
from qscatter.signal.gaps import count_gaps, filled
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.avo import CALIBRATION_TRACES
from qscatter.timelapse.inversion_4d import (
    InversionSettings,
    SurveyPair,
    TimeLapseInversion,
    template_updater,
    warn_if_unconfined,
)
from qscatter.timelapse.model_update import SCALINGS
from qscatter.timelapse.warping import Warper, WarpSettings, maxshift_samples, zone_samples


class Invert4d(PrestackProgram):
    """Invert a baseline and a monitor for the changes of impedance and density.

    It measures the time shifts on the mean of the stacks, updates the baseline's initial model for the monitor, inverts
    both surveys with one wavelet, and subtracts in baseline time. sfsteamclass takes the output and rhoout=. Needs the
    inversion extra.
    """

    reads = "the baseline's angle stacks with an axis labelled Angle, or its first stack with stacks="
    writes = "the change of P impedance, monitor minus baseline, in kg/m2/s"
    example = (
        "sfinvert4d < base.rsf monitor=monitor.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf top=0.32 base=0.37 "
        "rhoout=drho.rsf > dip.rsf"
    )

    monitor: tuple[str, ...] = input_files("the monitor's stacks, in as many files as the baseline's", REQUIRED)
    top: float | str | None = number_or_file("baseline time of the reservoir's top", unit="axis 1")
    base: float | str | None = number_or_file("and of its base; the strain is confined between them", unit="axis 1")
    maxshift: float | None = number("largest shift; by default 20 samples", unit="axis 1", above=0)
    strainmin: float = number("least time strain", WarpSettings.strains[0], above=-1, most=0)
    strainmax: float = number("greatest time strain", WarpSettings.strains[1], least=0, most=10)
    stiffness: float = number("factor on the penalty on changes of strain: more is smoother", 1.0, above=0)
    rect2: int = integer(
        "radius of smoothing of the shift along the first axis of position", WarpSettings.radii[0], "traces", 1, 100
    )
    rect3: int = integer("and along the second", WarpSettings.radii[1], "traces", 1, 100)
    template: str | None = input_file(TEMPLATE_HELP)
    scaling: str = choice(
        "density and Vp/Vs change linearly with strain, as in the paper, or along the template", SCALINGS, "template"
    )
    isout: str | None = output_file("the change of S impedance")
    rhoout: str | None = output_file("the change of density")
    baseip: str | None = output_file("the baseline's P impedance")
    baseis: str | None = output_file("the baseline's S impedance")
    baserho: str | None = output_file("the baseline's density")
    shiftout: str | None = output_file("the time shift, in the unit of axis 1")
    waveletout: str | None = output_file("the wavelet that was used")
    crossplot: str | None = output_file("picture of the update of density and Vp/Vs, over the template")
    fill: float | None = number("value for dead traces, in place of NaN")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        baseline = self.open_stacks()
        monitor = self._open_monitor()
        axes = baseline.axes
        vp, vs, density = self.open_model(axes)
        settings = InversionSettings(
            angles=self.angles_of(baseline),
            wavelet=self.given_wavelet(),
            length=self.length and self.length * seconds,
            reflectivity=self.reflectivity,
            snr=self.snr,
            spreads=self.spreads,
        )

        outputs = {"p_change": self.create(None, axes, label="Change of P impedance", unit="kg/m2/s", signed=True)}
        for name, path, keys in (
            ("s_change", self.isout, {"label": "Change of S impedance", "unit": "kg/m2/s", "signed": True}),
            ("density_change", self.rhoout, {"label": "Change of density", "unit": "kg/m3", "signed": True}),
            ("base_p", self.baseip, {"label": "P impedance", "unit": "kg/m2/s"}),
            ("base_s", self.baseis, {"label": "S impedance", "unit": "kg/m2/s"}),
            ("base_density", self.baserho, {"label": "Density", "unit": "kg/m3"}),
            ("shift", self.shiftout, {"label": "Time shift", "unit": axes[0].unit or "s", "signed": True}),
        ):
            if path:
                outputs[name] = self.create(path, axes, np.float32, **keys)

        template, _ = load_template(self, self.template)
        shifts = self._measure_shifts(baseline, monitor)
        blocks = trace_blocks(baseline.count, time.n * max(baseline.fold, 3))
        updater = template_updater(time, template, self.scaling, (shifts[block] for block in blocks))
        if self.crossplot:
            from qscatter.figures.model_update import draw_update

            self.draw(self.crossplot, draw_update(template, updater))

        def read(positions: Array) -> SurveyPair:
            return SurveyPair(
                baseline=baseline(positions),
                monitor=monitor(positions),
                shift=shifts[positions],
                vp=vp(positions),
                vs=vs(positions),
                density=density(positions),
            )

        inversion = TimeLapseInversion(read(spread_sample(baseline.count, CALIBRATION_TRACES)), updater, settings)
        self.save_wavelet(self.waveletout, inversion.wavelet)
        dead = 0
        for result in self.progress(ordered_map(inversion, map(read, blocks), thread_count(self.threads)), len(blocks)):
            dead += int(np.isnan(result.p_change[:, 0]).sum())
            in_file_units = result._replace(shift=result.shift / seconds)
            for name, output in outputs.items():
                output.write(filled(getattr(in_file_units, name), self.fill))
        count_gaps(dead, baseline.count, "traces are dead or hold NaN", self.fill)

    def _open_monitor(self) -> StackFiles:
        files = 1 + len(self.stacks)
        if len(self.monitor) != files:
            raise QscatterError(
                f"monitor= must name as many files as the baseline has ({files}), in the same order of angle; "
                f"it names {len(self.monitor)}"
            )
        return StackFiles(self, [self.open(path) for path in self.monitor], self.input, self.angleaxis)

    def _measure_shifts(self, baseline: StackFiles, monitor: StackFiles) -> ScratchRows:
        """The shift of each position, in seconds."""
        time, seconds = time_axis(self.input)
        own_time, *places = baseline.axes
        settings = WarpSettings(
            maxshift=maxshift_samples(self.maxshift, own_time),
            strains=(self.strainmin, self.strainmax),
            stiffness=self.stiffness,
            radii=(self.rect2, self.rect3),
        )
        top = field_on(self, np.nan if self.top is None else self.top, places, "s", seconds)
        base = field_on(self, np.nan if self.base is None else self.base, places, "s", seconds)
        warn_if_unconfined(top, base)
        zones = zone_samples(top, base, time)
        warper = Warper(settings, time, baseline.mean, sheets(places), zones, thread_count(self.threads))
        self.follow(warper.measure(monitor.mean, ScratchRows(warper.knots)), baseline.count)

        shifts = ScratchRows(time.n)
        done = 0
        for rows in warper.results(strain=False, aligned=False, quality=False):
            shifts[done + np.arange(len(rows.shift))] = rows.shift * time.d
            done += len(rows.shift)
        if warper.clipped:
            warn(f"{warper.clipped} of {done * time.n} shifts reach maxshift={settings.maxshift * own_time.d:g}")
        return shifts


main = Invert4d.main
