"""RSF files as whole arrays."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.rsf import xarrays
from qscatter.files.rsf.curves import CURVE_LABELS, curve_keys
from qscatter.files.rsf.labelled import SAMPLE_KEYS, Labelled, require_shape
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.writer import LAYOUT_KEY, RsfWriter, header_text
from qscatter.files.staging import PathLike, Staging
from qscatter.signal.axes import Array, Axis, require_same_grid

if TYPE_CHECKING:
    import xarray


class Dataset(NamedTuple):
    """Samples, their axes and the header's other keys.

    Parameters
    ----------
    data : array, in the unit of the key `unit`
        The samples.
    axes : tuple of Axis, each in its own unit
        `axes[0]` is axis 1, the last axis of `data`.
    header : dict of text, no unit
        The other keys, such as the `label` and `unit` of the samples.
    """

    data: Array
    axes: tuple[Axis, ...]
    header: dict[str, str]

    def to_xarray(self) -> "xarray.DataArray":
        """The same samples as a DataArray, with a named coordinate for each axis and the header as attributes."""
        return xarrays.to_xarray(as_labelled(self, "the Dataset"))

    @classmethod
    def from_xarray(cls, array: "xarray.DataArray") -> "Dataset":
        """The Dataset of a DataArray, with time as axis 1. Coordinates other than depth must be evenly spaced."""
        if not xarrays.is_xarray(array):
            raise QscatterError(f"from_xarray needs an xarray DataArray, not {describe(array)}")
        return as_dataset(array, "the DataArray")


def is_labelled(value: object) -> bool:
    return isinstance(value, Dataset) or xarrays.is_xarray(value)


def are_curves(value: object) -> bool:
    """Whether this is a dict of Datasets or DataArrays, as `petrophysics` gives."""
    return isinstance(value, dict) and bool(value) and all(map(is_labelled, value.values()))


def describe(value: object) -> str:
    """What a wrong argument is, with the remedy for the usual slips."""
    if isinstance(value, str | os.PathLike):
        if os.path.splitext(value)[1]:
            return f"the path {str(value)!r}: read the file first, as with read_rsf or read_segy"
        return f"the text {str(value)!r}"
    if xarrays.is_xarray(value, "Dataset"):
        return 'an xarray.Dataset: choose one of its variables, as in dataset["name"]'
    if value is None or isinstance(value, int | float | np.number):
        return str(value)
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype.name} with the shape {value.shape}"
    if isinstance(value, dict) and any(isinstance(entry, Dataset) for entry in value.values()):
        return "a dict of Datasets"
    kind = type(value).__name__
    if isinstance(value, tuple) and not is_labelled(value) and hasattr(value, "_fields"):
        return f"a whole {kind}: choose one of {', '.join(value._fields)}"
    if isinstance(value, list | tuple) and not is_labelled(value) and as_numbers(value) is None:
        return f"a {kind} that is ragged or holds other things than numbers"
    return f"an {kind}" if kind[0] in "AEIOUaeiou" else f"a {kind}"


def as_numbers(value: Any) -> Array | None:
    """A plain argument as an array; None unless it is made of numbers."""
    if value is None or isinstance(value, str | bytes | Mapping | Dataset):
        return None
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biufc" else None


def require_samples(value: Any, name: str) -> Array:
    samples = as_numbers(value)
    if samples is None:
        raise QscatterError(f"{name} must be an array, a Dataset or a DataArray, not {describe(value)}")
    return samples


def are_axes(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str) and all(isinstance(a, Axis) for a in value)


def as_labelled(value: Any, name: str) -> Labelled:
    """A Dataset or a DataArray; a plain array gets dimensions that only count its samples."""
    if xarrays.is_xarray(value):
        return xarrays.from_xarray(value, name)
    if not isinstance(value, Dataset):
        samples = require_samples(value, name)
        return Labelled.from_rsf(samples, [Axis(n) for n in reversed(samples.shape)], {}, name)
    if not are_axes(value.axes) or not isinstance(value.header, Mapping):
        raise QscatterError(f"{name} must be Dataset(array, tuple of Axis, dict of keys)")
    return Labelled.from_rsf(require_samples(value.data, f"the data of {name}"), value.axes, value.header, name)


def _side_by_side(curves: Mapping[str, Any], name: str) -> Dataset:
    """Datasets or DataArrays on one grid, as the named curves of one Dataset."""
    parts = {str(key): as_dataset(curve, f"{name}[{key!r}]") for key, curve in curves.items()}
    first_name, first = next(iter(parts.items()))
    for key, part in parts.items():
        require_same_grid(first.axes, part.axes, (first_name, key))
        if part.header.get("curves") or part.header.get("depths", "") != first.header.get("depths", ""):
            raise QscatterError(f"{name}[{key!r}] must be one curve, on the levels of {first_name}")
    data = np.stack([part.data.reshape(first.data.shape) for part in parts.values()], axis=-2)
    axes = (first.axes[0], Axis(len(parts), label="Curve"), *first.axes[1:])
    keys = {key: value for key, value in first.header.items() if key not in SAMPLE_KEYS}
    return Dataset(data, axes, keys | curve_keys(list(parts), [part.header.get("unit", "") for part in parts.values()]))


def as_dataset(value: Any, name: str) -> Dataset:
    """A Dataset as it is; anything else with time, or the depth of logs, as axis 1."""
    if are_curves(value):
        return _side_by_side(value, name)
    array = as_labelled(value, name)
    if isinstance(value, Dataset):
        return Dataset(array.data, tuple(value.axes), dict(value.header))
    along = [dimension for dimension in array.dimensions if not dimension.holds_curves]
    depths = [dimension for dimension in along if dimension.is_depth]
    if len(along) == 1:
        array = array.with_last(*along)
    elif any(dimension.is_time for dimension in along):
        array = array.with_time_last()
    else:
        array = array.with_last(*depths[-1:])
    return Dataset(*array.to_rsf())


def axes_and_keys(reader: RsfReader) -> tuple[tuple[Axis, ...], dict[str, str]]:
    keys = {key: value for key, value in reader.keys.items() if not LAYOUT_KEY.fullmatch(key)}
    return _recounted_axes(reader), keys


def load(reader: RsfReader) -> Dataset:
    return Dataset(reader.read_all(), *axes_and_keys(reader))


def _recounted_axes(reader: RsfReader) -> tuple[Axis, ...]:
    """curves= lists the curves that are left, so an axis of them that was windowed or reversed counts them afresh."""
    written = next((record.keys["curves"] for record in reversed(reader.records) if "curves" in record.keys), "")
    if reader.keys.get("curves", "") in ("", written):
        return reader.axes
    return tuple(replace(axis, o=0.0, d=1.0) if axis.label in CURVE_LABELS else axis for axis in reader.axes)


def require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise QscatterError(f"path must be the name of a file, not {describe(path)}")


def open_rsf(path: PathLike) -> RsfReader:
    if not hasattr(path, "peek"):  # An open binary file serves as well.
        require_path(path)
    try:
        return RsfReader(path)
    except OSError as error:
        raise QscatterError(f"cannot read {path}: {error.strerror}") from error


def read_rsf(path: PathLike) -> Dataset:
    """Read an RSF file of any form and type: `data, axes, header = read_rsf("map.rsf")`.

    Parameters
    ----------
    path : text or path, no unit
        The header file.

    Returns
    -------
    Dataset
        The samples, in the file's own type and units, with their axes and the header's other keys.
    """
    with open_rsf(path) as reader:
        return load(reader)


def _stored_type(data: Array) -> np.dtype[Any]:
    """Madagascar's programs expect 32-bit floats and integers; integers that do not fit keep their 64 bits."""
    if data.dtype.kind == "f":
        return np.dtype("f4")
    if data.dtype.kind == "c":
        return np.dtype("c8")
    if data.dtype.name in ("int8", "uint8", "int16"):
        return data.dtype.newbyteorder("=")
    if data.dtype.kind in "iu" and not np.array_equal(data, data.astype("i4")):
        return np.dtype("i8")
    return np.dtype("i4")


def write_rsf(
    path: PathLike,
    data: ArrayLike | Dataset | Mapping[str, Any],
    axes: Sequence[Axis] | None = None,
    header: Mapping[str, object] | None = None,
) -> None:
    """Write samples as RSF. Real ones are stored as 32-bit floats, and wide integers as 32-bit ones if they fit.

    Parameters
    ----------
    path : text or path, no unit
        The header file to write.
    data : array, Dataset or DataArray, any unit
        The samples. A Dataset or DataArray brings its axes and keys, and a DataArray's time becomes axis 1.
    axes : sequence of Axis, each in its own unit, default None
        `axes[0]` describes the last axis of the array. By default they are those of `data`, or count its samples.
    header : mapping, no unit, default None
        More keys, such as the `label` and `unit` of the samples.

    Returns
    -------
    None
    """
    if not hasattr(path, "write"):  # An open binary file serves as well.
        require_path(path)
    if axes is not None and not are_axes(axes):
        raise QscatterError(f"axes must be a list of Axis, not {describe(axes)}")
    if header is not None and not isinstance(header, Mapping):
        raise QscatterError(f"header must be a dict of keys, not {describe(header)}")
    if axes is None or isinstance(data, Dataset):
        dataset = as_dataset(data, "data")
    else:
        dataset = Dataset(require_samples(data, "data"), tuple(axes), {})
    axes = dataset.axes if axes is None else axes
    require_shape(dataset.data.shape, axes)
    dtype = _stored_type(dataset.data)
    text = header_text(axes, dtype, {**dataset.header, **(header or {})})
    with Staging() as staging:
        RsfWriter(path, text, axes, dtype, staging).write(np.atleast_1d(dataset.data))
