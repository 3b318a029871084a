"""RSF files as whole arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import CURVE_LABELS
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.writer import LAYOUT_KEY, RsfWriter, header_text
from qscatter.files.staging import PathLike, Staging
from qscatter.signal.axes import Array, Axis, shape_of


class Dataset(NamedTuple):
    """Samples, their axes and the header's other keys. `axes[0]` is axis 1, the last axis of `data`."""

    data: Array
    axes: tuple[Axis, ...]
    header: dict[str, str]


def load(reader: RsfReader) -> Dataset:
    keys = {key: value for key, value in reader.keys.items() if not LAYOUT_KEY.fullmatch(key)}
    return Dataset(reader.read_all(), _recounted_axes(reader), keys)


def _recounted_axes(reader: RsfReader) -> tuple[Axis, ...]:
    """curves= lists the curves that are left, so an axis of them that was windowed or reversed counts them afresh."""
    written = next((record.keys["curves"] for record in reversed(reader.records) if "curves" in record.keys), "")
    if reader.keys.get("curves", "") in ("", written):
        return reader.axes
    return tuple(replace(axis, o=0.0, d=1.0) if axis.label in CURVE_LABELS else axis for axis in reader.axes)


def read_rsf(path: PathLike) -> Dataset:
    """Read an RSF file of any form and type: `data, axes, header = read_rsf("map.rsf")`."""
    try:
        with RsfReader(path) as reader:
            return load(reader)
    except OSError as error:
        raise QscatterError(f"cannot read {path}: {error.strerror}") from error


def write_rsf(
    path: PathLike, data: ArrayLike, axes: Sequence[Axis] | None = None, header: Mapping[str, object] | None = None
) -> None:
    """Write an array as RSF, with `axes[0]` describing its last axis.

    Real samples are stored as 32-bit floats and wide integers as 32-bit ones, which is what Madagascar's programs
    expect. `header` adds keys, such as the `label` and `unit` of the samples.
    """
    data = np.atleast_1d(data)
    axes = [Axis(n) for n in reversed(data.shape)] if axes is None else axes
    if [n for n in shape_of(axes) if n != 1] != [n for n in data.shape if n != 1]:
        raise QscatterError(f"the axes describe the shape {shape_of(axes)} but the array has {data.shape}")
    dtype = np.dtype({"f": "f4", "c": "c8"}.get(data.dtype.kind, "i4"))
    if data.dtype.name in ("int8", "uint8", "int16"):
        dtype = data.dtype.newbyteorder("=")
    elif data.dtype.kind in "iu" and not np.array_equal(data, data.astype(dtype)):
        dtype = np.dtype("i8")
    with Staging() as staging:
        RsfWriter(path, header_text(axes, dtype, header or {}), axes, dtype, staging).write(data)
