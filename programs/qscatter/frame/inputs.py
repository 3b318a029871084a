"""Checks and conversions of the inputs that several programs take."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.header_match import header_rows
from qscatter.files.segy.keys import COLUMN
from qscatter.files.segy.survey_grid import placing_on
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.program import Program
from qscatter.signal.axes import Array, Axis, in_seconds, require_same_grid, shape_of
from qscatter.signal.units import unit_factor


def require_real(reader: RsfReader) -> None:
    if reader.dtype.kind == "c":
        raise QscatterError(f"{reader.name} is complex; real samples are needed")


def time_axis(reader: RsfReader) -> tuple[Axis, float]:
    """Axis 1 of real traces in seconds, and the seconds in one unit of the file's own axis."""
    require_real(reader)
    if not reader.keys.get("d1"):
        raise QscatterError(f"{reader.name} has no d1=: add its sample interval to the header")
    time = in_seconds(reader.axes[0])
    if not reader.axes[0].unit and time.d >= 0.25:
        raise QscatterError(f"{reader.name} has d1={time.d:g} and no unit: add unit1=ms or unit1=s to its header")
    return time, time.d / reader.axes[0].d


def scaled(value: float | None, factor: float, default: float) -> float:
    """A command-line number in SI units, or the default, which is in SI units already."""
    return default if value is None else value * factor


def require_paired(program: PairingProgram, first: RsfReader, second: RsfReader) -> None:
    """Refuse two surveys unless their traces stand for the same places and times."""
    require_real(second)
    try:
        require_same_grid(first.axes, second.axes, (first.name, second.name))
    except QscatterError as fault:
        if all(placing_on(reader.axes, reader.keys) for reader in (first, second)):
            raise QscatterError(f"{fault} with sffromsegy common= or, by X and Y, with sfrebin4d") from None
        raise
    orders = [reader.keys.get("trace_order") for reader in (first, second)]
    if all(orders) and orders[0] != orders[1]:
        raise QscatterError(
            f"{first.name} and {second.name} hold different line numbers, or the same ones in another order: "
            "read both with sffromsegy grid=y"
        )
    program.check_places(second)


def stated_axes(reader: RsfReader, like: Sequence[Axis]) -> list[Axis]:
    """The reader's axes; one that states neither origin nor step is taken to follow its match in `like`."""
    models = iter(axis for axis in like if axis.n > 1)
    axes = []
    for k, axis in enumerate(reader.axes, 1):
        model = next(models, axis) if axis.n > 1 else axis
        bare = not (reader.keys.get(f"o{k}") or reader.keys.get(f"d{k}"))
        axes.append(replace(model, n=axis.n) if bare else axis)
    return axes


def values_in(reader: RsfReader, unit: str, unstated: float = 1.0) -> float:
    """The factor that takes a file's samples to `unit`; `unstated` where it has no unit= key."""
    stated = reader.keys.get("unit")
    return unit_factor(stated, unit, reader.name) if stated else unstated


def field_on(
    program: PairingProgram, value: float | str, axes: Sequence[Axis], unit: str, factor: float = 1.0
) -> Array:
    """A number or a file on a grid, in `unit`. Numbers, and files with no unit, are multiplied by `factor`."""
    if not isinstance(value, str):
        return np.broadcast_to(value * factor, shape_of(axes))
    with program.open(value) as reader:
        require_real(reader)
        require_same_grid(axes, stated_axes(reader, axes), ("the input", value))
        program.check_places(reader)
        factor = values_in(reader, unit, factor) if unit else 1.0
        return reader.read_all().reshape(shape_of(axes)) * factor


def open_trace_headers(program: Program, path: str, traces: RsfReader | None) -> tuple[RsfReader, Array]:
    """Open a tfile=, and find its row for each of the traces."""
    table = program.open(path)
    if table.samples != len(COLUMN) or table.dtype.kind != "i":
        raise QscatterError(
            f"tfile={path} must hold {len(COLUMN)} integers for each of {(traces or table).traces} traces, "
            f"and has {table.samples} {table.dtype.name} values for {table.traces}"
        )
    return table, header_rows(traces, table) if traces else np.arange(table.traces)


def read_pulse(program: Program, path: str, time: Axis) -> Array:
    """One trace, a sweep or a wavelet, at the sample interval of `time`."""
    with program.open(path) as reader:
        own = time_axis(reader)[0]
        if reader.traces > 1 or abs(own.d / time.d - 1) > 1e-4:
            raise QscatterError(
                f"{path} must be one trace sampled at {time.d:g} s; it has {reader.traces} at {own.d:g} s"
            )
        return reader.read_all().ravel().astype(float)


class TraceField:
    """A number, one trace for the whole survey, or a volume on its grid, read trace by trace in `unit`."""

    def __init__(
        self, program: PairingProgram, value: float | str, axes: Sequence[Axis], unit: str, factor: float = 1.0
    ) -> None:
        self._samples = axes[0].n
        self._reader = None
        if not isinstance(value, str):
            self._factor = factor * value
            return
        self._reader = program.open(value)
        require_real(self._reader)
        shared = axes if self._reader.traces > 1 else axes[:1]
        require_same_grid(shared, stated_axes(self._reader, shared), ("the input", value))
        program.check_places(self._reader)
        self._factor = values_in(self._reader, unit, factor) if unit else 1.0

    def __call__(self, traces: Array) -> Array:
        shape = (len(traces), self._samples)
        if not self._reader:
            return np.full(shape, self._factor, np.float32)
        wanted = traces if self._reader.traces > 1 else np.zeros(1, int)
        rows = self._reader.take(wanted).astype(np.float32, copy=False)
        return np.broadcast_to(rows * np.float32(self._factor), shape)


def trace_blocks(traces: int, samples: int, most: int = 1 << 19) -> list[Array]:
    """Trace numbers in runs of about `most` samples."""
    step = max(1, most // samples)
    return [np.arange(first, min(first + step, traces)) for first in range(0, traces, step)]
