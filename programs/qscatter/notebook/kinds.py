"""Whether an argument is of the kind that its annotation names, and what to say if it is not."""

import inspect
import math
import os
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.rsf.whole import Dataset, are_axes, as_numbers, describe, is_labelled
from qscatter.signal.axes import Array, Axis


class Kind(NamedTuple):
    words: str
    fits: Callable[[Any], bool]
    numeric: bool = False


def _is_array(value: Any) -> bool:
    # An array on disk states its type, and need not be read to be recognised.
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    return kind in "biufc" or as_numbers(value) is not None


def _has_dimensions(count: int) -> Callable[[Any], bool]:
    return lambda value: _is_array(value) and getattr(as_numbers(value), "ndim", None) == count


def _is_sequence(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | Mapping) and not is_labelled(value)


def _is_mapping(value: Any) -> bool:
    holds_datasets = isinstance(value, dict) and any(isinstance(entry, Dataset) for entry in value.values())
    return hasattr(value, "keys") and not holds_datasets


ARRAY = Kind("numbers: an array, a Dataset or a DataArray", _is_array)
AXIS = Kind('an Axis, such as Axis(500, 0.0, 0.002, "Time", "s")', lambda value: isinstance(value, Axis))
AXES = Kind("a list of Axis", are_axes)
_NUMBER = Kind("a number", _has_dimensions(0), numeric=True)
_NUMBERS = Kind("a list of numbers", _has_dimensions(1), numeric=True)
_PLAIN: dict[Any, Kind] = {
    Axis: AXIS,
    float: _NUMBER,
    int: _NUMBER,
    bool: Kind("True or False", lambda value: value is None or _NUMBER.fits(value)),
    str: Kind("text", lambda value: isinstance(value, str)),
    type(None): Kind("None", lambda value: value is None),
}


def _members(annotation: Any) -> list[Any]:
    """The alternatives of a union, or the one type."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return list(typing.get_args(annotation))
    return [annotation]


def _kind(member: Any) -> Kind | None:
    origin = typing.get_origin(member)
    entries = set(typing.get_args(member)) - {Ellipsis}
    if member == Array:
        return ARRAY
    if origin in (Sequence, tuple, list):
        if entries == {Axis}:
            return AXES
        return _NUMBERS if entries <= {float, int} else Kind("a tuple or list", _is_sequence)
    if origin in (Mapping, dict):
        return Kind("a dict of plain values", _is_mapping)
    if origin is os.PathLike:
        return Kind("a path", lambda value: isinstance(value, os.PathLike))
    if member in _PLAIN:
        return _PLAIN[member]
    if isinstance(member, type) and (is_dataclass(member) or issubclass(member, tuple)):
        return Kind(f"a {member.__name__}", lambda value: isinstance(value, member))
    return None


def kinds_of(parameter: inspect.Parameter) -> list[Kind]:
    """What the parameter may be given. Nothing, if its annotation is not understood: then anything goes."""
    members = _members(parameter.annotation)
    array_like = _members(ArrayLike)
    kinds: list[Kind | None] = []
    if all(member in members for member in array_like):
        kinds.append(ARRAY)
        members = [member for member in members if member not in array_like]
    kinds += map(_kind, members)
    if isinstance(parameter.default, float) and math.isnan(parameter.default):
        kinds.append(_PLAIN[type(None)])  # NumPy reads None as NaN.
    if None in kinds:
        return []
    return [kind for kind in dict.fromkeys(kinds) if kind]


def require_kind(function: str, parameter: inspect.Parameter, name: str, value: Any, strict: bool) -> None:
    """Unless `strict`, plain numbers of any shape pass where numbers belong, since many functions broadcast them."""
    kinds = kinds_of(parameter)
    if not kinds or any(kind.fits(value) for kind in kinds):
        return
    if not strict and any(kind.numeric for kind in kinds) and not is_labelled(value) and _is_array(value):
        return
    expected = " or ".join(kind.words for kind in kinds)
    raise QscatterError(f"{name} of {function} must be {expected}, not {describe(value)}")
