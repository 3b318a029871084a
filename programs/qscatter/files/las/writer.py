"""Curves against depth as LAS 2.0."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qscatter.files.tables.writer import NULL, Column
from qscatter.signal.axes import Array
from qscatter.signal.units import metres_or_feet, unit_factor

_DEPTH_DECIMALS = 5  # Depths that agree to so many places of a metre or a foot are the same.
_STEP_DECIMALS = 9
_DEPTH_FORMAT = "%.12g"
_VALUE_FORMAT = "%.8g"


def _step(depths: Array) -> float:
    """The step between depths, which LAS 2.0 gives as zero unless it is constant."""
    step = float(depths[-1] - depths[0]) / max(len(depths) - 1, 1)
    even_depths = depths[0] + step * np.arange(len(depths))
    if np.abs(even_depths - depths).max() < 10.0**-_DEPTH_DECIMALS:
        return round(step, _STEP_DECIMALS)
    return 0.0


def _row_order(depths: Array) -> Array:
    """The standard wants depths in order. Upwards will do."""
    if (np.diff(depths) < 0).all():
        return np.arange(len(depths))
    return np.argsort(depths, kind="stable")


def write_curves(path: Path, depth: Column, curves: Sequence[Column], well: str) -> None:
    import lasio

    unit = metres_or_feet(depth.unit)  # The standard knows only M and FT.
    depths = (depth.values * unit_factor(depth.unit, unit)).round(_DEPTH_DECIMALS + 1)
    order = _row_order(depths)
    depths = depths[order]

    # Dots, colons and spaces divide a header line, so the user's text is cleared of them where they would.
    las = lasio.LASFile()
    del las.version["DLM"]  # This line belongs to LAS 3.0.
    las.well["NULL"].value = float(NULL)
    las.well["WELL"].value = " ".join(well.replace(":", " ").split())
    las.append_curve("DEPT", depths, unit=unit.upper())
    for curve in curves:
        mnemonic = re.sub(r"[^\w/-]", "_", curve.name).upper()
        values = np.where(np.isfinite(curve.values), curve.values, np.nan).astype(float)
        las.append_curve(mnemonic, values[order], unit=re.sub(r"[\s:]", "_", curve.unit))

    with path.open("w", encoding="utf-8") as file:
        las.write(
            file,
            version=2.0,
            fmt=_VALUE_FORMAT,
            column_fmt={0: _DEPTH_FORMAT},
            STRT=_DEPTH_FORMAT % depths[0],
            STOP=_DEPTH_FORMAT % depths[-1],
            STEP=_DEPTH_FORMAT % _step(depths),
        )
