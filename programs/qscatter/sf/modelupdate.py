import math

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.survey_grid import placing_keys
from qscatter.frame.inputs import TraceField, time_axis, trace_blocks, values_in
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, number_or_file, output_file
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array, Axis, require_same_grid
from qscatter.signal.gaps import count_gaps, filled
from qscatter.signal.units import unit_factor
from qscatter.timelapse.model_update import SCALINGS, Elastic, ModelUpdater, peak_strain, template_limits

_MOST_IN_GRAMS = 20  # a density below this that states no unit is in g/cm3
_LARGEST_DENSITY_CHANGE = 0.6  # of the density; a larger drhomax= is in another unit


class ModelUpdate(PairingProgram):
    """Update a baseline model for the monitor survey from the time shifts.

    Vp follows from the time strain alone. Density and Vp/Vs change in proportion to it, up to the values that rock
    physics gives for the most steamed rock. Results are in baseline time, and in the units of their inputs.

    The Python function update_model has other defaults: it keeps density and Vp/Vs unless told otherwise, and follows
    the curves of a template that it is given.
    """

    reads = "the baseline's Vp against two-way time: a volume, or one trace for all"
    writes = "the monitor's Vp"
    example = "sfmodelupdate < vp.rsf shift=shift.rsf vs=vs.rsf rho=rho.rsf vsout=vs2.rsf rhoout=rho2.rsf > vp2.rsf"

    shift: str = input_file("PP time shift from sfwarp4d", REQUIRED)
    vs: float | str | None = number_or_file("the baseline's Vs")
    rho: float | str | None = number_or_file("the baseline's density")
    vsout: str | None = output_file("the monitor's Vs")
    rhoout: str | None = output_file("the monitor's density")
    drhomax: float | None = number(
        "change of density at the largest strain; by default the template's", unit="that of rho="
    )
    amax: float | None = number("monitor's Vp/Vs over the baseline's there; by default the template's", above=0)
    emax: float | None = number("that strain; by default the largest that is not an isolated sample", above=0)
    scaling: str = choice(
        "density and Vp/Vs change linearly with strain, as in the paper, or along the template",
        SCALINGS,
        "linear",
    )
    template: str | None = input_file(TEMPLATE_HELP)
    psshift: str | None = input_file("PS time shift, which gives Vs in place of amax=")
    psdomain: str = choice("whether psshift= is sampled in the baseline's PP or PS time", ("pp", "ps"), "pp")
    crossplot: str | None = output_file("picture of the update of density and Vp/Vs, over the template")
    fill: float | None = number("value where the shift or the model is NaN, in place of NaN")

    def _unit(self, value: float | str | None) -> str:
        if not isinstance(value, str):
            return ""
        with self.open(value) as reader:
            return reader.keys.get("unit", "")

    def _field(self, value: float | str | None, output: str | None) -> TraceField | None:
        """A property of the baseline, if the monitor's is asked for."""
        if value is None or not output:
            return None
        return TraceField(self, value, self.axes, "")

    def _check_parameters(self) -> None:
        for given, wanted in (("vs", "vsout"), ("rho", "rhoout")):
            if wanted in self.given and given not in self.given:
                raise QscatterError(f"{wanted}= needs the baseline's {given}=")
        stated = self.given & {"drhomax", "amax", "emax"}
        if self.scaling == "template" and stated:
            raise QscatterError(f"scaling=template takes {min(stated)}= from the template: leave it out")

    def _survey_grid(self) -> tuple[list[Axis], dict[str, str]]:
        """The outputs' axes, and the header keys that place them. A one-trace model takes those of the shift."""
        with self.open(self.shift) as shift:
            if self.input.traces > 1 or shift.traces == 1:
                return list(self.input.axes), {}
            return [self.input.axes[0], *shift.axes[1:]], placing_keys(shift.keys)

    def _density_unit(self, typical_density: float) -> str:
        unstated = "g/cm3" if typical_density < _MOST_IN_GRAMS else "kg/m3"
        return self._unit(self.rho) or unstated

    def _read_template(self, density_unit: str) -> Template:
        """With its change of density in the unit of rho=."""
        template, _ = load_template(self, self.template)
        return template | {"DRHO": template["DRHO"] * unit_factor("kg/m3", density_unit, "density")}

    def _ps_time(self, converted: RsfReader) -> Axis | None:
        """The PS shift's own axis in seconds; None if it is in PP time."""
        ps_time, _ = time_axis(converted)
        names = ("the input", converted.name)
        self.check_places(converted)
        if self.psdomain == "pp":
            require_same_grid(self.axes, converted.axes, names)
            return None
        require_same_grid([converted.axes[0], *self.axes[1:]], converted.axes, names)
        return ps_time

    def _updater(
        self, time: Axis, shift: TraceField, rho: TraceField | None, blocks: list[Array], ps_time: Axis | None
    ) -> ModelUpdater:
        """Settle the values that the user left out, which the headers then state, and draw the outcome."""
        typical_density = np.nan
        if rho:
            typical_density = float(np.nanmedian(rho(blocks[0])))
        drhomax = self.drhomax
        amax = 1.0 if self.psshift else self.amax
        density_unit = self._density_unit(typical_density)
        template = None
        curves = None
        if self.crossplot or (rho and drhomax is None) or (self.vsout and amax is None):
            template = self._read_template(density_unit)
            drhomax, amax = template_limits(template, drhomax, amax)
            if self.scaling == "template":
                curves = template
        if drhomax and abs(drhomax) > _LARGEST_DENSITY_CHANGE * typical_density:
            raise QscatterError(
                f"drhomax={drhomax:g} is too large for a density near {typical_density:g}: check its unit"
            )
        emax = self.emax
        if emax is None and self.scaling == "linear" and (rho or self.crossplot or (self.vsout and not self.psshift)):
            emax = peak_strain(map(shift, blocks), time)
        updater = ModelUpdater(
            time, drhomax=drhomax or 0.0, amax=amax or 1.0, emax=emax or 0.0, curves=curves, ps_time=ps_time
        )
        if self.crossplot and template:
            from qscatter.figures.model_update import draw_update

            self.draw(self.crossplot, draw_update(template, updater, density_unit))
        return updater

    def run(self) -> None:
        source = self.input
        time, seconds = time_axis(source)
        self._check_parameters()
        self.axes, placing = self._survey_grid()
        traces = math.prod(axis.n for axis in self.axes[1:])
        shift = TraceField(self, self.shift, self.axes, "s", seconds)
        vs = self._field(self.vs, self.vsout)
        rho = self._field(self.rho, self.rhoout)
        to_vs_unit = unit_factor(source.keys.get("unit", ""), self._unit(self.vs), "Vp")
        converted = None
        ps_time = None
        if self.psshift and vs:
            converted = self.open(self.psshift)
            ps_time = self._ps_time(converted)
        blocks = trace_blocks(traces, time.n)
        updater = self._updater(time, shift, rho, blocks, ps_time)

        keys = {"emax": updater.emax, "drhomax": updater.drhomax, "amax": updater.amax, **placing}
        outputs = {"vp": self.create(None, self.axes, np.float32, **keys)}
        if self.vsout:
            unit = self._unit(self.vs)
            outputs["vs"] = self.create(self.vsout, self.axes, np.float32, label="Vs", unit=unit, **keys)
        if self.rhoout:
            unit = self._unit(self.rho)
            outputs["density"] = self.create(self.rhoout, self.axes, np.float32, label="Density", unit=unit, **keys)

        only_trace = source.read(1) if source.traces == 1 else None
        gaps = 0
        for rows in self.progress(blocks, len(blocks)):
            vp = source.read(len(rows)) if only_trace is None else only_trace
            baseline = Elastic(vp=vp * to_vs_unit, vs=_rows(vs, rows), density=_rows(rho, rows))
            ps_shift = None
            if converted:
                _, ps_seconds = time_axis(converted)
                ps_shift = converted.read(len(rows)) * values_in(converted, "s", ps_seconds)
            monitor = updater(shift(rows), baseline, ps_shift)
            monitor = monitor._replace(vp=monitor.vp / to_vs_unit)
            gaps += int(np.isnan(monitor.vp).any(1).sum())
            for name, output in outputs.items():
                output.write(filled(getattr(monitor, name), self.fill))
        count_gaps(gaps, traces, "traces have gaps in the shift or the model", self.fill)


def _rows(field: TraceField | None, rows: Array) -> Array | None:
    if field is None:
        return None
    return field(rows)


main = ModelUpdate.main
