"""Labelled arrays to and from xarray, whose `long_name` and `units` are RSF's `label` and `unit`."""

import numbers
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qscatter.errors import QscatterError, import_extra
from qscatter.files.rsf.labelled import Dimension, Labelled, plain_name
from qscatter.files.rsf.writer import LAYOUT_KEY
from qscatter.signal.axes import Array, Axis

if TYPE_CHECKING:
    import xarray

_CURVE_UNITS = "curve_units"
# Keys that list something for each curve or level. As coordinates, they stay in step with a selection.
_LISTS = {"mnemonics": str, "vertical_times": float}
_UNEVENNESS = 1e-3  # of a step: coordinates that stray less are taken as regular


def is_xarray(value: object, kind: str = "DataArray") -> bool:
    """Whoever holds one has imported xarray, so this never does."""
    wanted = getattr(sys.modules.get("xarray"), kind, None)
    return wanted is not None and isinstance(value, wanted)


def _stated(attributes: Mapping[Any, Any], *names: str) -> str:
    return next((str(attributes[name]) for name in names if attributes.get(name)), "")


def _regular_axis(values: Array) -> Axis | None:
    """The axis through these positions, without the rounding of their type; None if they are uneven."""
    precision = np.finfo(values.dtype if values.dtype.kind == "f" else float)
    values = values.astype(float)
    step = 1.0
    if len(values) > 1:
        step = (values[-1] - values[0]) / (len(values) - 1)
    digits = min(int(precision.precision), 12)
    axis = Axis(len(values), float(values[0]), float(f"{step:.{digits}g}"))
    rounding = min(4 * float(precision.eps) * np.abs(values).max(), 0.1 * abs(step))
    for candidate in (axis, replace(axis, d=float(step))):
        if step and np.abs(candidate.values - values).max() <= _UNEVENNESS * abs(step) + rounding:
            return candidate
    return None


def _dimension(array: "xarray.DataArray", key: Any) -> Dimension:
    name = str(key)
    length = array.sizes[key]
    label = "" if re.fullmatch(r"(axis|dim_)\d", name) else name[:1].upper() + name[1:]
    if key not in array.coords:
        return Dimension(name, Axis(length, label=label), placed=False)
    coordinate = array.coords[key]
    label = _stated(coordinate.attrs, "long_name", "label") or label
    unit = _stated(coordinate.attrs, "units", "unit")
    values = coordinate.values
    if all(isinstance(value, str) for value in values):
        units = array.coords[_CURVE_UNITS].values.tolist() if _CURVE_UNITS in array.coords else []
        return replace(Dimension.of_curves(values.tolist(), units, label or "Curve"), name=name)
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
        unit = "s"
    axis = _regular_axis(values) if values.dtype.kind in "iuf" else None
    if axis is None:
        return Dimension(name, Axis(length, label=label, unit=unit), values)
    axis = replace(axis, label=label, unit=unit)
    return Dimension(name, axis, placed=axis != Axis(length))


def _fits_a_header(key: object, value: object) -> bool:
    named = isinstance(key, str) and re.fullmatch(r"[\w.-]+", key) and not LAYOUT_KEY.fullmatch(key)
    return bool(named) and isinstance(value, str | numbers.Real | np.bool_)


def from_xarray(array: "xarray.DataArray", name: str) -> Labelled:
    """Attributes that are neither text nor a number are left behind."""
    if array.dtype.kind not in "biufc" or not array.size:
        raise QscatterError(f"{name} must hold numbers, and is a DataArray of {array.size} {array.dtype} values")
    keys = {key: value for key, value in array.attrs.items() if _fits_a_header(key, value)}
    for key, attribute in (("label", "long_name"), ("unit", "units")):
        if attribute in keys:
            keys[key] = keys.pop(attribute)
    if _CURVE_UNITS in array.coords and not array.coords[_CURVE_UNITS].ndim:  # One curve was selected.
        keys["unit"] = array.coords[_CURVE_UNITS].item()
        if "curve" in array.coords:
            keys["label"] = array.coords["curve"].item()
    for key in _LISTS.keys() & array.coords.keys():
        keys[key] = ",".join(map(str, array.coords[key].values.ravel()))
    return Labelled(array.values, [_dimension(array, key) for key in array.dims], keys, name)


def _attributes(label: object, unit: object) -> dict[str, object]:
    return {key: value for key, value in (("long_name", label), ("units", unit)) if value}


def _listed_coordinate(key: str, text: str, dimensions: Mapping[str, Dimension]) -> tuple[str, Array] | None:
    """One of _LISTS, along the dimension that it describes."""
    try:
        entries: Array = np.array(text.split(","), _LISTS[key])
    except ValueError:
        return None
    for name, dimension in dimensions.items():
        if dimension.axis.n == len(entries) and dimension.holds_curves == (key == "mnemonics"):
            return name, entries
    return None


def to_xarray(array: Labelled) -> "xarray.DataArray":
    """The samples are not copied, nor read if they are lazy."""
    dimensions: dict[str, Dimension] = {}
    coordinates: dict[str, Any] = {}
    for number, dimension in enumerate(reversed(array.dimensions), 1):
        name = f"{dimension.name}{number}" if dimension.name in dimensions else dimension.name
        dimensions[name] = dimension
        coordinates[name] = (name, dimension.values, _attributes(dimension.axis.label, dimension.axis.unit))
        if dimension.curve_units:
            coordinates[_CURVE_UNITS] = (name, np.array(dimension.curve_units, str))
    keys = {key: value for key, value in array.keys.items() if not (isinstance(value, str) and not value)}
    for key in _LISTS.keys() & keys.keys():
        if coordinate := _listed_coordinate(key, str(keys[key]), dimensions):
            coordinates[key] = coordinate
            del keys[key]
    label = keys.pop("label", "")
    attributes = _attributes(label, keys.pop("unit", "")) | keys
    module = import_extra("xarray", "xarray")
    variable = module.Variable(list(dimensions)[::-1], array.data, attributes)
    return module.DataArray(variable, coordinates, name=plain_name(str(label)) or None)
