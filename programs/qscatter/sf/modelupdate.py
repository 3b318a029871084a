import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.inputs import TraceField, count_gaps, filled, time_axis, trace_blocks, values_in
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, number_or_file, output_file
from qscatter.frame.program import Program
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.rocks.template import Template, extremes
from qscatter.signal.axes import require_same_grid
from qscatter.signal.units import unit_factor
from qscatter.timelapse.model_update import peak_strain, time_strain, to_pp_time, trace_peaks, updated


class ModelUpdate(Program):
    """Update a baseline model for the monitor survey from the time shifts.

    Vp follows from the time strain alone. Density and Vp/Vs change in proportion to it, up to the values that rock
    physics gives for the most steamed rock. Results are in baseline time, and in the units of their inputs.
    """

    reads = "the baseline's Vp against two-way time"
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
        ("linear", "template"),
        "linear",
    )
    template: str | None = input_file(TEMPLATE_HELP)
    psshift: str | None = input_file("PS time shift, which gives Vs in place of amax=")
    psdomain: str = choice("whether psshift= is sampled in the baseline's PP or PS time", ("pp", "ps"), "pp")
    fill: float | None = number("value where the shift or the model is NaN, in place of NaN")

    def _unit(self, value: float | str | None) -> str:
        if not isinstance(value, str):
            return ""
        with self.open(value) as reader:
            return reader.keys.get("unit", "")

    def run(self) -> None:
        source, axes = self.input, self.input.axes
        time, seconds = time_axis(source)
        for given, wanted in (("vs", "vsout"), ("rho", "rhoout")):
            if wanted in self.given and given not in self.given:
                raise QscatterError(f"{wanted}= needs the baseline's {given}=")
        shift = TraceField(self, self.shift, axes, "s", seconds)
        vs, rho = (
            TraceField(self, v, axes, "") if v is not None and out else None
            for v, out in ((self.vs, self.vsout), (self.rho, self.rhoout))
        )
        speed = unit_factor(source.keys.get("unit", ""), self._unit(self.vs), "Vp")
        blocks = trace_blocks(source.traces, time.n)
        drhomax, amax, emax = self.drhomax, 1.0 if self.psshift else self.amax, self.emax
        curves: Template | None = None
        curved, typical = self.scaling == "template", np.nanmedian(rho(blocks[0])) if rho else np.nan
        if curved and (stated := self.given & {"drhomax", "amax", "emax"}):
            raise QscatterError(f"scaling=template takes {min(stated)}= from the template: leave it out")
        if (rho and drhomax is None) or (vs and amax is None):
            template = load_template(self, self.template)[0]
            density, ratio = extremes(template)
            grams = not self._unit(self.rho) and typical < 20
            mass = unit_factor("kg/m3", "g/cm3" if grams else self._unit(self.rho), "density")
            drhomax, amax = density * mass if drhomax is None else drhomax, amax or ratio
            curves = template | {"DRHO": template["DRHO"] * mass} if curved else None
        if drhomax and abs(drhomax) > 0.6 * typical:
            raise QscatterError(f"drhomax={drhomax:g} is too large for a density near {typical:g}: check its unit")
        if emax is None and not curved and (rho or (vs and not self.psshift)):
            emax = peak_strain(np.concatenate([trace_peaks(time_strain(shift(rows), time.d)) for rows in blocks]))
        converted = self.open(self.psshift) if self.psshift and vs else None
        if converted:
            ps_time, ps_seconds = time_axis(converted)
            first = axes[0] if self.psdomain == "pp" else converted.axes[0]
            require_same_grid([first, *axes[1:]], converted.axes, ("the input", converted.name))
        keys = {"emax": emax or 0.0, "drhomax": drhomax or 0.0, "amax": amax or 1.0}
        outputs = [self.create(None, axes, np.float32, **keys)]
        for path, label, value in ((self.vsout, "Vs", self.vs), (self.rhoout, "Density", self.rho)):
            outputs += (
                [self.create(path, axes, np.float32, label=label, unit=self._unit(value), **keys)] if path else []
            )
        gaps = 0
        for rows in self.progress(blocks, len(blocks)):
            vp, shear, rate = source.read(len(rows)) * speed, vs(rows) if vs else None, None
            if converted and shear is not None:
                delay = converted.read(len(rows)) * values_in(converted, "s", ps_seconds)
                rate = np.gradient(
                    delay if self.psdomain == "pp" else to_pp_time(delay, ps_time, vp, shear, time), time.d, axis=1
                )
            strain, density_before = time_strain(shift(rows), time.d), rho(rows) if rho else None
            model = updated(strain, vp, shear, density_before, **keys, converted=rate, template=curves)
            gaps += int(np.isnan(model.vp).any(1).sum())
            for output, values in zip(
                outputs, (v for v in (model.vp / speed, *model[1:]) if v is not None), strict=True
            ):
                output.write(filled(values, self.fill))
        count_gaps(gaps, source.traces, "traces have gaps in the shift or the model", self.fill)


main = ModelUpdate.main
