"""The depths of a VSP's levels: from an axis or a list, and back into a header."""

import numpy as np

from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.tables.well_depths import level_depths
from qscatter.files.tables.well_table import DepthOptions, WellTable, downwards, load_well_table
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

_EVEN_SLACK = 1e-3  # m; levels this close to a regular axis are evenly spaced
_ORIGIN_DECIMALS = 6  # of a metre
_STEP_DECIMALS = 9


def axis_depths(reader: RsfReader, number: int) -> Array | None:
    """Depths in metres along the axis of this index, if the header gives them."""
    axis = reader.axes[number]
    if axis.label == "Level" and reader.keys.get("depths"):
        return level_values(reader.keys, axis)
    named_as_depth = measures(axis.unit, "m") or "depth" in axis.label.lower()
    # An axis with no unit holds depths too, if its step was stated and it does more than count.
    only_counts = axis.label in ("Trace", "Level") or (axis.d == 1 and axis.o in (0, 1))
    bare_depths = bool(reader.keys.get(f"d{number + 1}")) and not axis.unit and not only_counts
    if named_as_depth or bare_depths:
        return downwards(axis.to("m").values)
    return None


def level_axis(depths: Array) -> tuple[Axis, dict[str, object]]:
    """A depth axis for evenly spaced levels; else one that counts them, and the header key that lists their depths."""
    origin = round(float(depths[0]), _ORIGIN_DECIMALS)
    step = round(float(depths[-1] - depths[0]) / max(len(depths) - 1, 1), _STEP_DECIMALS)
    even = Axis(len(depths), o=origin, d=step, label="Depth", unit="m")
    if np.abs(even.values - depths).max() < _EVEN_SLACK:
        return even, {"depths": ""}
    listed = ",".join(f"{depth:.9g}" for depth in depths)
    return Axis(len(depths), o=1.0, label="Level"), {"depths": listed}


def _rsf_table(reader: RsfReader) -> WellTable:
    """One row of values, or the output of sffromtable."""
    values = reader.read_all().astype(float)
    curves = curve_names(reader.keys, reader.axes, reader.name)
    if not curves:
        return WellTable(reader.name, ["depth"], [reader.keys.get("unit", "")], {0: values.ravel()})
    columns, _ = split_curves(values, reader.axes, len(curves))
    names = [name for name, _ in curves]
    units = [unit for _, unit in curves]
    return WellTable(reader.name, names, units, dict(enumerate(columns)))


def listed_depths(source: RsfReader | str, options: DepthOptions, well: str | None = None) -> Array:
    """Depths in metres below the well head, from a text table or from RSF."""
    table = load_well_table(source, well) if isinstance(source, str) else _rsf_table(source)
    return level_depths(table, options)
