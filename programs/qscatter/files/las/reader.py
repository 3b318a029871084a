"""LAS 1.2 and 2.0 well logs.

lasio reads the header. The rows are read here, because lasio reshapes a short or damaged block of data without a word.
"""

import io
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.las.even_depths import on_even_depths
from qscatter.files.las.rows import curve_numbers, split_rows
from qscatter.files.tables.cells import NULLS, SMALLEST_HUGE_NULL
from qscatter.files.text import decode
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_DATA_SECTION = re.compile(r"^[ \t]*~[Aa].*$", re.MULTILINE)
_SECTION_START = re.compile(r"^[ \t]*~(.)", re.MULTILINE)
_START_LINE = re.compile(r"^\s*STRT", re.IGNORECASE | re.MULTILINE)
# The rows may fall short of the announced range by so many of their largest steps, plus a rounding in m or ft.
_SHORTFALL_STEPS = 3
_SHORTFALL_ROUNDING = 0.5


@dataclass(frozen=True)
class WellLogs:
    well: str
    depth: Axis  # metres, downwards
    names: list[str]
    units: list[str]
    values: Array  # curve, depth


def _header(text: str, source: str) -> Any:
    import lasio

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    # lasio knows a section only by a capital letter at the start of a line.
    text = _SECTION_START.sub(lambda match: "~" + match[1].upper(), text)
    try:
        header = lasio.read(io.StringIO(text), ignore_data=True, ignore_header_errors=True, mnemonic_case="upper")
    except Exception as error:
        raise QscatterError(f"the header of {source} cannot be read as LAS: {error}") from error
    if _stated_text(header.version, "VERS").startswith("3"):
        raise QscatterError(f"{source} is LAS 3.0, which is not read: export it as LAS 2.0")
    if len(header.curves) < 2:
        raise QscatterError(f"{source} lists no curves besides depth in its ~Curve section")
    return header


def _stated_text(section: Any, key: str) -> str:
    return str(section[key].value) if key in section else ""


def _stated_number(section: Any, key: str) -> float:
    try:
        return float(_stated_text(section, key).replace(",", "."))
    except ValueError:
        return np.nan


def _is_null(values: Array, nulls: list[float]) -> Array:
    return np.isin(values, nulls) | ~(np.abs(values) < SMALLEST_HUGE_NULL)


def _metres_per_unit(header: Any, text: str, index_name: str, depth_unit: str | None, source: str) -> float:
    """The size of the unit of depth: the user's, else the one that the index curve and STRT agree on."""
    if depth_unit:
        return unit_factor(depth_unit, "m")
    index_unit = header.curves[0].unit.strip()
    start_unit = ""
    # lasio makes up a STRT in metres for a file that has none.
    if "STRT" in header.well and _START_LINE.search(text):
        start_unit = header.well["STRT"].unit
    sizes = {unit_factor(unit, "m") for unit in (index_unit, start_unit) if measures(unit, "m")}
    if len(sizes) != 1 or measures(index_unit, "s"):
        raise QscatterError(
            f"the index {index_name} of {source} is in {index_unit!r} and STRT in {start_unit!r}: "
            "if it is depth, give depthunit=m or ft"
        )
    return sizes.pop()


def _check_depths(header: Any, depths: Array, source: str) -> None:
    if missing := np.count_nonzero(~np.isfinite(depths)):
        raise QscatterError(f"{missing} rows of {source} have no depth")
    start = _stated_number(header.well, "STRT")
    stop = _stated_number(header.well, "STOP")
    shortfall = abs(stop - start) - np.ptp(depths)
    largest_step = np.abs(np.diff(depths)).max(initial=0)
    if shortfall > _SHORTFALL_STEPS * largest_step + _SHORTFALL_ROUNDING:
        warn(
            f"{source} announces {start:g} to {stop:g}, "
            f"but its rows run from {depths[0]:g} to {depths[-1]:g}: is it truncated?"
        )


def parse_las(text: str, source: str, depth_unit: str | None = None, null: float | None = None) -> WellLogs:
    data_title = _DATA_SECTION.search(text)
    if not data_title:
        raise QscatterError(f"{source} has no ~A section of data: it is truncated, or is not a LAS file")
    header = _header(text[: data_title.start()], source)
    names = [curve.original_mnemonic.strip() or "UNNAMED" for curve in header.curves]
    units = [curve.unit.strip() for curve in header.curves]
    rows = split_rows(
        text[data_title.end() :],
        first_line=text.count("\n", 0, data_title.end()) + 1,
        width=len(names),
        wrapped=_stated_text(header.version, "WRAP").upper().startswith("Y"),
        source=source,
    )
    columns = zip(*rows, strict=True)
    depths, *curves = (curve_numbers(cells, name, source) for cells, name in zip(columns, names, strict=True))
    values = np.array(curves)

    nulls = [*NULLS, _stated_number(header.well, "NULL")]
    if null is not None:
        nulls.append(null)
    values[_is_null(values, nulls)] = np.nan
    # Even where zero is the null, a depth of zero is the surface.
    depths[_is_null(depths, nulls) & (depths != 0)] = np.nan

    to_metres = _metres_per_unit(header, text, names[0], depth_unit, source)
    _check_depths(header, depths, source)
    depth, values = on_even_depths(depths * to_metres, values, source)
    return WellLogs(_stated_text(header.well, "WELL"), depth, names=names[1:], units=units[1:], values=values)


def load_las(path: str, depth_unit: str | None = None, null: float | None = None) -> WellLogs:
    """The curves as the file names them."""
    return parse_las(decode(Path(path).read_bytes()), path, depth_unit, null)
