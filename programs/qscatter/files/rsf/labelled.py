"""An array with named dimensions: what an RSF dataset and an xarray DataArray have in common."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys, curve_names, curve_position, level_values
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.units import measures, unit_factor

# Header keys that say what the samples are, and so do not pass to another quantity.
SAMPLE_KEYS = ("label", "unit", "signed", "logarithmic", "classes", "mnemonics", "published", "standard_name")
_TIME_NAMES = ("t", "twt", "owt")


def plain_name(label: str) -> str:
    """A label as the name of a keyword: "Half-offset" gives half_offset."""
    return re.sub(r"\W+", "_", label.lower()).strip("_")


@dataclass(frozen=True, eq=False)
class Dimension:
    """One dimension of an array. Where no regular axis fits, `listed` holds its positions or its curves' names."""

    name: str
    axis: Axis
    listed: Array | None = None
    curve_units: Sequence[str] = ()
    placed: bool = True  # False where only the length is known

    @classmethod
    def of(cls, axis: Axis, number: int = 1) -> Self:
        """The dimension of axis `number` of an RSF file."""
        return cls(plain_name(axis.label) or f"axis{number}", axis, placed=axis != Axis(axis.n))

    @classmethod
    def of_curves(cls, names: Sequence[str], units: Sequence[str] = (), label: str = "Curve") -> Self:
        return cls(plain_name(label), Axis(len(names), label=label), np.array(names, str), tuple(units))

    @property
    def values(self) -> Array:
        return self.axis.values if self.listed is None else self.listed

    @property
    def holds_curves(self) -> bool:
        return self.listed is not None and self.listed.dtype.kind == "U"

    @property
    def is_time(self) -> bool:
        if self.axis.unit:
            return measures(self.axis.unit, "s") and not self.holds_curves
        return self.name.lower() in _TIME_NAMES or "time" in self.name.lower().split("_")

    @property
    def is_depth(self) -> bool:
        return "depth" in f"{self.name} {self.axis.label}".lower() or self.name.lower() in ("z", "md", "tvd")

    def regular(self, owner: str) -> Axis:
        """The axis, which must be evenly sampled."""
        if self.listed is not None:
            raise QscatterError(
                f"the coordinate {self.name} of {owner} is not a row of evenly spaced numbers: "
                "resample it, as with DataArray.interp"
            )
        return self.axis

    def __str__(self) -> str:
        if self.listed is None:
            return str(self.axis)
        return f"{self.name}: {self.axis.n} from {self.listed[0]} to {self.listed[-1]} {self.axis.unit}".strip()


def dimensions_of(axes: Sequence[Axis]) -> list[Dimension]:
    """The dimensions of a grid, in NumPy's order: axis 1 comes last. A repeated name gets its axis's number."""
    dimensions: list[Dimension] = []
    for number, axis in enumerate(axes, 1):
        dimension = Dimension.of(axis, number)
        if any(dimension.name == earlier.name for earlier in dimensions):
            dimension = replace(dimension, name=f"{dimension.name}{number}")
        dimensions.insert(0, dimension)
    return dimensions


@dataclass(frozen=True, eq=False)
class Labelled:
    """Samples, a dimension for each of their NumPy axes, and header keys that do not describe a dimension."""

    data: Any
    dimensions: Sequence[Dimension]
    keys: Mapping[str, Any]
    name: str  # what messages call it

    @classmethod
    def from_rsf(cls, data: Any, axes: Sequence[Axis], header: Mapping[str, Any], name: str) -> Self:
        """The keys curves=, units= and depths= move into the dimensions that they describe."""
        if data.shape != shape_of(axes):
            require_shape(data.shape, axes)
            data = data.reshape(shape_of(axes))
        keys = dict(header)
        dimensions = dimensions_of(axes)
        for position, axis in enumerate(axes):
            if axis.label == "Level" and keys.get("depths"):
                depth = Axis(axis.n, label="Depth", unit="m")
                dimensions[-1 - position] = Dimension("depth", depth, level_values(keys, axis))
                del keys["depths"]
        if curves := curve_names(keys, axes, name):
            names, units = zip(*curves, strict=True)
            along = curve_position(axes, len(curves))
            if along is not None and along < len(axes):
                dimensions[-1 - along] = Dimension.of_curves(names, units, axes[along].label or "Curve")
            else:
                keys |= {"label": names[0], "unit": units[0]}
        keys.pop("curves", None)
        keys.pop("units", None)
        return cls(data, dimensions, keys, name)

    def to_rsf(self) -> tuple[Array, tuple[Axis, ...], dict[str, str]]:
        """Samples, axes and header. RSF can list uneven depths and the names of curves, but no other positions."""
        header = {key: _header_text(value) for key, value in self.keys.items()}
        axes = []
        for dimension in reversed(self.dimensions):
            if dimension.holds_curves:
                header |= curve_keys(dimension.values.tolist(), dimension.curve_units)
                axes.append(dimension.axis)
            elif dimension.listed is not None and dimension.is_depth:
                metres = dimension.listed * unit_factor(dimension.axis.unit, "m", f"the depth of {self.name}")
                header["depths"] = ",".join(f"{depth:.9g}" for depth in metres)
                axes.append(Axis(dimension.axis.n, 1.0, 1.0, "Level"))
            else:
                axes.append(dimension.regular(self.name))
        return np.atleast_1d(self.data), tuple(axes) or (Axis(1),), header

    @property
    def unit(self) -> str:
        return str(self.keys.get("unit", ""))

    def with_last(self, *last: Dimension) -> Self:
        """The same array with these dimensions moved to the end."""
        dimensions = [*(dimension for dimension in self.dimensions if dimension not in last), *last]
        order = [self.dimensions.index(dimension) for dimension in dimensions]
        return replace(self, data=self.data.transpose(order), dimensions=dimensions)

    def with_time_last(self) -> Self:
        """Of several dimensions in seconds, as in a tau gather, the one called time is taken."""
        times = [dimension for dimension in self.dimensions if dimension.is_time]
        named = [dimension for dimension in times if "time" in dimension.name.lower()]
        return self.with_last(*(named or times)[-1:])


def _header_text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "y" if value else "n"
    return str(value)


def require_shape(shape: Sequence[int], axes: Sequence[Axis]) -> None:
    """Axes of one sample may be left out of either."""
    if [n for n in shape_of(axes) if n != 1] != [n for n in shape if n != 1]:
        raise QscatterError(f"the axes describe the shape {shape_of(axes)} but the array has {tuple(shape)}")
