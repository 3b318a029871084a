import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.header import header_number
from qscatter.frame.inputs import field_on, filled, report_gaps, require_real, time_axis, trace_blocks, values_in
from qscatter.frame.parameters import REQUIRED, flag, input_file, number, number_or_file, output_file
from qscatter.frame.program import Program
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.rocks.thermometry import AMBIGUOUS, UNEXPLAINED, WIDEST, estimate_temperature
from qscatter.signal.axes import Array, require_same_grid
from qscatter.signal.resampling import sample_at


class Viscosity(Program):
    """Reservoir-averaged temperature and viscosity from the change of 1/Q and the time shift.

    The intervals allow for the data's errors, for doubt about the rock physics, and for not knowing how the heat is
    spread through the reservoir. Viscosity is that of the oil at the average temperature.
    """

    reads = "the change of 1/Q from sfrelspec4d"
    writes = "viscosity in mPa s"
    example = "sfviscosity < dq.rsf error=error.rsf shift=shift.rsf thickness=40 temperature=t.rsf > viscosity.rsf"

    shift: float | str = number_or_file(
        "shift volume from sfwarp4d, or a map of the delay from t1 to t2", REQUIRED, "s"
    )
    thickness: float | str = number_or_file("thickness of the reservoir", REQUIRED, "m")
    t1: float | str | None = number_or_file(
        "time of the upper window; by default the number given to sfrelspec4d", unit="s"
    )
    t2: float | str | None = number_or_file("time of the lower window; likewise", unit="s")
    error: float | str = number_or_file("95% half-width of the change of 1/Q", 0.003)
    shifterror: float | str = number_or_file("95% half-width of the delay", 0.0005, "s")
    template: str | None = input_file(TEMPLATE_HELP)
    porosity: float | None = number("mean porosity; by default that of the template's cleanest rocks", above=0, most=1)
    clay: float | None = number("mean clay fraction; likewise", least=0, most=1)
    uniform: bool = flag("assume one temperature from the reservoir's top to its base")
    low: str | None = output_file("lower end of the viscosity's 95% interval")
    high: str | None = output_file("its upper end")
    temperature: str | None = output_file("temperature in C")
    tlow: str | None = output_file("lower end of its 95% interval")
    thigh: str | None = output_file("its upper end")
    flag: str | None = output_file(
        f"0 decided, 1 the interval spans over {WIDEST:g} C, 2 no reservoir explains the data"
    )
    fill: float | None = number("value where an input is NaN, in place of NaN")

    def run(self) -> None:
        source, axes = self.input, self.input.axes
        require_real(source)
        factor = -0.5 if source.keys.get("published") == "y" else 1.0
        upper, lower = self._time(self.t1, "upper_time"), self._time(self.t2, "lower_time")
        if (wrong := (lower <= upper) | (lower > 20)).any():
            raise QscatterError(
                f"t2={lower[wrong][0]:g} must be later than t1={upper[wrong][0]:g}, and both in seconds"
            )
        change, error = source.read_all() * factor, field_on(self, self.error, axes, "") * abs(factor)
        delay, thickness = self._delay(upper, lower), field_on(self, self.thickness, axes, "m")
        template, model = load_template(self, self.template)
        cleanest = template["CLAY"] == template["CLAY"].min()
        found = estimate_temperature(
            change * (lower - upper),
            delay,
            thickness,
            tstar_error=error * (lower - upper),
            delay_error=field_on(self, self.shifterror, axes, "s"),
            porosity=self.porosity or template["PHI"][cleanest].mean(),
            clay=template["CLAY"].min() if self.clay is None else self.clay,
            uniform=self.uniform,
            model=model,
        )
        for path, values in zip((self.temperature, self.tlow, self.thigh), found.temperature, strict=True):
            self.save(path, filled(values, self.fill), axes, label="Temperature", unit="C")
        keys: dict[str, object] = {"label": "Viscosity", "unit": "mPa s", "logarithmic": True}
        for path, values in zip((self.low, self.high), found.viscosity[1:], strict=True):
            self.save(path, filled(values, self.fill), axes, **keys)
        self.save(self.flag, filled(found.flag, self.fill), axes, label="Flag", classes="Decided,Ambiguous,Unexplained")
        wide, odd = (np.count_nonzero(found.flag == kind) for kind in (AMBIGUOUS, UNEXPLAINED))
        if wide or odd:
            warn(f"of {change.size} traces, {wide} leave the temperature open and {odd} fit no reservoir; see flag=")
        self.create(None, axes, np.float32, **keys).write(
            report_gaps(found.viscosity[0], "traces lack an input", self.fill)
        )

    def _time(self, value: float | str | None, key: str) -> Array:
        if value is None and not self.input.keys.get(key):
            raise QscatterError("the times of the two windows are not in the input's header: give t1= and t2=")
        return field_on(
            self, header_number(self.input.keys, key, 0, "the input") if value is None else value, self.input.axes, "s"
        )

    def _delay(self, upper: Array, lower: Array) -> Array:
        reader = self.open(self.shift) if isinstance(self.shift, str) else None
        if (
            reader is None
            or reader.traces * reader.samples == upper.size
            or reader.axes[0].label == self.input.axes[0].label != ""
        ):
            return field_on(self, self.shift, self.input.axes, "s")
        require_same_grid(self.input.axes, reader.axes[1:] or reader.axes, ("the input", reader.name))
        time, seconds = time_axis(reader)
        if np.nanmin(upper) < time.o or np.nanmax(lower) > time.last:
            raise QscatterError(
                f"the windows, from {np.nanmin(upper):g} to {np.nanmax(lower):g} s, are off {reader.name} ({time})"
            )
        delay = np.empty(upper.size)
        for rows in trace_blocks(reader.traces, time.n):
            shifts = reader.read(len(rows)) * values_in(reader, "s", seconds)
            above, below = (sample_at(shifts, (t.ravel()[rows] - time.o) / time.d) for t in (upper, lower))
            delay[rows] = below - above
        return delay.reshape(upper.shape)


main = Viscosity.main
