"""Axis 1 as the two-byte fields of a SEG-Y header hold it."""

from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy.keys import COLUMN, TIME_FIELDS, apply_scalar, time_scalars
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

# What two bytes hold.
SMALLEST_SIGNED = -32768
LARGEST_SIGNED = 32767
LARGEST_UNSIGNED = 65535

_TIME_SCALARS = (1, -10, -100, -1000, -10000, 10, 100)  # in order of preference
_ROUNDING = 1e-6  # the error that arithmetic may leave in a whole number


class Sampling(NamedTuple):
    """For depth, the file's unit of length takes the place of the millisecond, as is the custom."""

    samples: int
    interval: int  # microseconds
    delay: int  # milliseconds, once the scalar is applied
    scalar: int


def is_whole(value: float) -> bool:
    return abs(value - round(value)) < _ROUNDING * max(1.0, abs(value))


def sampling_of(axis: Axis, length_unit: str) -> Sampling:
    """The header fields of a time or depth axis, which is refused unless they hold it exactly."""
    if measures(axis.unit, "m"):
        to_milliseconds = unit_factor(axis.unit, length_unit)
    else:
        to_milliseconds = 1e3 * unit_factor(axis.unit, "s", "axis 1")
    interval = axis.d * to_milliseconds * 1e3  # microseconds
    delay = axis.o * to_milliseconds
    if axis.n > LARGEST_UNSIGNED or not (is_whole(interval) and 1 <= round(interval) <= LARGEST_UNSIGNED):
        raise QscatterError(
            f"SEG-Y holds up to {LARGEST_UNSIGNED} samples at 1 to {LARGEST_UNSIGNED} whole microseconds, "
            f"and axis 1 is ({axis}): resample or window it"
        )
    for scalar in _TIME_SCALARS:
        # A scalar of the opposite sign undoes this one.
        stored = float(apply_scalar(np.array(delay), np.array(-scalar)))
        if is_whole(stored) and abs(round(stored)) <= LARGEST_SIGNED:
            return Sampling(samples=axis.n, interval=round(interval), delay=round(stored), scalar=scalar)
    raise QscatterError(f"SEG-Y cannot hold the start time o1={axis.o:g} {axis.unit}: window the data")


def with_sampling(headers: Array, sampling: Sampling) -> Array:
    """Headers whose sampling fields are those of the samples, and whose other times keep their values.

    One scalar serves the start time, statics and mutes. A row keeps its own if that holds the start time, and
    otherwise takes the first that holds them all exactly.
    """
    columns = [COLUMN[key] for key in TIME_FIELDS]
    own_scalars = time_scalars(headers)
    # (trace, time field), in ms
    times = apply_scalar(headers[:, columns].astype(float), own_scalars[:, None])
    times[:, TIME_FIELDS.index("delrt")] = apply_scalar(np.array(sampling.delay), np.array(sampling.scalar))

    result = headers.astype(np.int64)
    result[:, COLUMN["ns"]] = sampling.samples
    result[:, COLUMN["dt"]] = sampling.interval
    pending = np.ones(len(headers), bool)
    for candidate in (own_scalars, *_TIME_SCALARS):
        scalars = np.broadcast_to(candidate, len(headers))
        stored = apply_scalar(times, -scalars[:, None])
        whole = np.rint(stored)
        exact = np.abs(stored - whole) < _ROUNDING
        in_range = (whole >= SMALLEST_SIGNED) & (whole <= LARGEST_SIGNED)
        fits = pending & (exact & in_range).all(axis=1)
        result[np.ix_(fits, columns)] = whole[fits]
        result[fits, COLUMN["tscalar"]] = scalars[fits]
        pending &= ~fits
        if not pending.any():
            break
    else:
        listed = ", ".join(f"{key}={time:g}" for key, time in zip(TIME_FIELDS, times[pending][0], strict=True) if time)
        raise QscatterError(
            f"no one SEG-Y time scalar holds the start time and a header's other times ({listed} ms): "
            "window the data to start on a whole millisecond, nearer to zero"
        )

    # Zero stands for one, and a header that said it so is left as it was.
    unstated = (headers[:, COLUMN["tscalar"]] == 0) & (result[:, COLUMN["tscalar"]] == 1)
    result[unstated, COLUMN["tscalar"]] = 0
    return result


def start_needs_scalar(headers: Array) -> bool:
    """Whether a reader that ignores the time scalar would get the start of any of these traces wrong."""
    delayed = headers[:, COLUMN["delrt"]] != 0
    scaled = np.abs(time_scalars(headers)) != 1
    return bool((delayed & scaled).any())
