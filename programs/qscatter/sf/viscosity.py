import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.header import header_number
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.inputs import field_on, filled, report_gaps, require_real, time_axis, trace_blocks, values_in
from qscatter.frame.parameters import REQUIRED, flag, input_file, number, number_or_file, output_file
from qscatter.frame.program import Program
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.rocks.thermometry import (
    AMBIGUOUS,
    INVERSE_Q_ERROR,
    TSTAR_ERROR,
    UNEXPLAINED,
    WIDEST,
    Thermal,
    check_error_kind,
    check_windows,
    check_windows_on,
    delay_between,
    estimate_viscosity,
    is_tstar,
)
from qscatter.signal.axes import Array, require_same_grid

_VISCOSITY_KEYS: dict[str, object] = {"label": "Viscosity", "unit": "mPa s", "logarithmic": True}


class Viscosity(Program):
    """Reservoir-averaged temperature and viscosity from the change of 1/Q, or of t*, and the time shift.

    An input in a unit of time is the change of t*, and needs t1= and t2= only with a shift volume.
    The intervals allow for the data's errors, for doubt about the rock physics, and for not knowing how the heat is
    spread through the reservoir. Viscosity is that of the oil at the average temperature.
    """

    reads = "the change of 1/Q from sfrelspec4d, or that of t* from sfwave4d"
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
    error: float | str = number_or_file(
        f"95% half-width of the input, in its unit; for t* the default is {TSTAR_ERROR:g} s", INVERSE_Q_ERROR
    )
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
        require_real(self.input)
        axes = self.input.axes
        tstar = is_tstar(self.input.keys.get("unit", ""))
        t1 = t2 = None
        if not tstar:
            t1, t2 = self._windows()
        error = self._read_error(tstar)
        output = self.create(None, axes, np.float32, **_VISCOSITY_KEYS)

        change = self.input.read_all()
        if tstar:
            change = change * values_in(self.input, "s")
        delay = self._read_delay()
        shifterror = field_on(self, self.shifterror, axes, "s")
        thickness = field_on(self, self.thickness, axes, "m")
        template, model = load_template(self, self.template)
        found = estimate_viscosity(
            change,
            delay,
            thickness,
            t1=t1,
            t2=t2,
            tstar=tstar,
            error=error,
            shifterror=shifterror,
            published=self.input.keys.get("published") == "y",
            template=template,
            porosity=self.porosity,
            clay=self.clay,
            uniform=self.uniform,
            model=model,
        )

        viscosity, lowest, highest = found.viscosity
        self._save_map(self.low, lowest, **_VISCOSITY_KEYS)
        self._save_map(self.high, highest, **_VISCOSITY_KEYS)
        for path, values in zip((self.temperature, self.tlow, self.thigh), found.temperature, strict=True):
            self._save_map(path, values, label="Temperature", unit="C")
        self._save_map(self.flag, found.flag, label="Flag", classes="Decided,Ambiguous,Unexplained")
        _warn_of_flags(found)
        output.write(report_gaps(viscosity, "traces lack an input", self.fill))

    def _save_map(self, path: str | None, values: Array, **keys: object) -> None:
        self.save(path, filled(values, self.fill), self.input.axes, **keys)

    def _read_error(self, tstar: bool) -> Array:
        """Of 1/Q, or of t* in seconds. A number, or a file that states no unit, is in the input's unit."""
        axes = self.input.axes
        if isinstance(self.error, str):
            with self.open(self.error) as reader:
                keys = reader.keys
            check_error_kind(f"error={self.error}", label=keys.get("label", ""), unit=keys.get("unit", ""), tstar=tstar)
        if not tstar:
            return field_on(self, self.error, axes, "")
        if "error" not in self.given:
            return field_on(self, TSTAR_ERROR, axes, "s")
        return field_on(self, self.error, axes, "s", values_in(self.input, "s"))

    def _windows(self) -> tuple[Array, Array]:
        t1 = self._window_time(self.t1, "upper_time")
        t2 = self._window_time(self.t2, "lower_time")
        check_windows(t1, t2)
        return t1, t2

    def _window_time(self, value: float | str | None, key: str) -> Array:
        if value is None:
            if not self.input.keys.get(key):
                raise QscatterError("the times of the two windows are not in the input's header: give t1= and t2=")
            value = header_number(self.input.keys, key, 0, "the input")
        return field_on(self, value, self.input.axes, "s")

    def _read_delay(self) -> Array:
        """The delay from t1 to t2, whether shift= is a number, a map or a volume."""
        if isinstance(self.shift, str):
            with self.open(self.shift) as reader:
                size_of_a_map = reader.traces * reader.samples == self.input.traces * self.input.samples
                label_of_a_map = reader.axes[0].label == self.input.axes[0].label != ""
                if not (size_of_a_map or label_of_a_map):
                    return self._delay_in_volume(reader, *self._windows())
        return field_on(self, self.shift, self.input.axes, "s")

    def _delay_in_volume(self, reader: RsfReader, t1: Array, t2: Array) -> Array:
        require_same_grid(self.input.axes, reader.axes[1:] or reader.axes, ("the input", reader.name))
        time, seconds_per_unit = time_axis(reader)
        check_windows_on(time, t1, t2, reader.name)
        to_seconds = values_in(reader, "s", seconds_per_unit)
        delay = np.empty(t1.size)
        for traces in trace_blocks(reader.traces, time.n):
            shifts = reader.read(len(traces)) * to_seconds
            delay[traces] = delay_between(shifts, time, t1.flat[traces], t2.flat[traces])
        return delay.reshape(t1.shape)


def _warn_of_flags(found: Thermal) -> None:
    ambiguous = np.count_nonzero(found.flag == AMBIGUOUS)
    unexplained = np.count_nonzero(found.flag == UNEXPLAINED)
    if ambiguous or unexplained:
        warn(
            f"of {found.flag.size} traces, {ambiguous} leave the temperature open "
            f"and {unexplained} fit no reservoir; see flag="
        )


main = Viscosity.main
