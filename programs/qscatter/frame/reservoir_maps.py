"""Reading the maps of change across a reservoir: of 1/Q or t*, with its error, and of the delay."""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.header import header_number
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.inputs import field_on, require_real, time_axis, trace_blocks, values_in
from qscatter.frame.pairing import PairingProgram
from qscatter.rocks.thermometry import (
    TSTAR_ERROR,
    check_error_kind,
    check_windows,
    check_windows_on,
    delay_between,
    is_tstar,
)
from qscatter.signal.axes import Array, require_same_grid


class ReservoirMaps:
    """A map of the change of 1/Q or of t*, and the parameters t1=, t2= and error= on its grid."""

    def __init__(
        self,
        program: PairingProgram,
        change: RsfReader,
        *,
        t1: float | str | None,
        t2: float | str | None,
        error: float | str,
    ) -> None:
        require_real(change)
        program.check_places(change)
        self._program = program
        self._change = change
        self._stated_t1 = t1
        self._stated_t2 = t2
        self.is_tstar = is_tstar(change.keys.get("unit", ""))
        self.published = change.keys.get("published") == "y"
        # A change of t* can do without the windows.
        self.t1: Array | None = None
        self.t2: Array | None = None
        if not self.is_tstar:
            self.t1, self.t2 = self._windows()
        elif t1 is not None or change.keys.get("upper_time"):
            self.t1 = self._window_time(t1, "upper_time")
        self.error = self._read_error(error)

    def read_change(self) -> Array:
        """Of 1/Q, or of t* in seconds."""
        change = self._change.read_all()
        if self.is_tstar:
            return change * values_in(self._change, "s")
        return change

    def read_delay(self, shift: float | str) -> Array:
        """The delay from t1 to t2, whether shift= is a number, a map or a volume."""
        if isinstance(shift, str):
            with self._program.open(shift) as reader:
                size_of_a_map = reader.traces * reader.samples == self._change.traces * self._change.samples
                label_of_a_map = reader.axes[0].label == self._change.axes[0].label != ""
                if not (size_of_a_map or label_of_a_map):
                    return self._delay_in_volume(reader, *self._windows())
        return field_on(self._program, shift, self._change.axes, "s")

    def _read_error(self, error: float | str) -> Array:
        """Of 1/Q, or of t* in seconds. A number, or a file that states no unit, is in the unit of the change."""
        axes = self._change.axes
        if isinstance(error, str):
            with self._program.open(error) as reader:
                keys = reader.keys
            check_error_kind(
                f"error={error}", label=keys.get("label", ""), unit=keys.get("unit", ""), tstar=self.is_tstar
            )
        if not self.is_tstar:
            return field_on(self._program, error, axes, "")
        if "error" not in self._program.given:
            return field_on(self._program, TSTAR_ERROR, axes, "s")
        return field_on(self._program, error, axes, "s", values_in(self._change, "s"))

    def _windows(self) -> tuple[Array, Array]:
        t1 = self._window_time(self._stated_t1, "upper_time")
        t2 = self._window_time(self._stated_t2, "lower_time")
        check_windows(t1, t2)
        return t1, t2

    def _window_time(self, value: float | str | None, key: str) -> Array:
        name = self._change.name
        if value is None:
            if not self._change.keys.get(key):
                raise QscatterError(f"the times of the two windows are not in {name}'s header: give t1= and t2=")
            value = header_number(self._change.keys, key, 0, name)
        return field_on(self._program, value, self._change.axes, "s")

    def _delay_in_volume(self, reader: RsfReader, t1: Array, t2: Array) -> Array:
        require_same_grid(self._change.axes, reader.axes[1:] or reader.axes, (self._change.name, reader.name))
        self._program.check_places(reader)
        time, seconds_per_unit = time_axis(reader)
        check_windows_on(time, t1, t2, reader.name)
        to_seconds = values_in(reader, "s", seconds_per_unit)
        delay = np.empty(t1.size)
        for traces in trace_blocks(reader.traces, time.n):
            shifts = reader.read(len(traces)) * to_seconds
            delay[traces] = delay_between(shifts, time, t1.flat[traces], t2.flat[traces])
        return delay.reshape(t1.shape)
