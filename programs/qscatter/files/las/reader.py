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
from qscatter.files.tables.cells import NULLS, is_blank
from qscatter.files.text import decode
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_DATA_SECTION = re.compile(r"^[ \t]*~[Aa].*$", re.MULTILINE)
_RUN_ON = re.compile(r"(?<=\d)-(?=\d)")
_DATE = re.compile(r"\d+-\d+-\d+")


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
    text = re.sub(r"^[ \t]*~(.)", lambda match: "~" + match[1].upper(), text, flags=re.MULTILINE)
    try:
        header = lasio.read(io.StringIO(text), ignore_data=True, ignore_header_errors=True, mnemonic_case="upper")
    except Exception as error:
        raise QscatterError(f"the header of {source} cannot be read as LAS: {error}") from error
    if "VERS" in header.version and str(header.version["VERS"].value).startswith("3"):
        raise QscatterError(f"{source} is LAS 3.0, which is not read: export it as LAS 2.0")
    if len(header.curves) < 2:
        raise QscatterError(f"{source} lists no curves besides depth in its ~Curve section")
    return header


def _stated(section: Any, key: str) -> float:
    try:
        return float(str(section[key].value).replace(",", "."))
    except (KeyError, ValueError):
        return np.nan


def _cells(line: str, width: int) -> list[str]:
    if line.count("\t") == width - 1 and "\t\t" in line + "\t":
        return [cell.strip() for cell in line.split("\t")]
    for mark in ";,":
        if (line.count(mark) == width - 1 and len(line.split()) != width) or f"{mark} " in line:
            return [cell.strip() for cell in line.split(mark)]
    words = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    return [
        part
        for word in words
        for part in ([word] if _DATE.match(word) else _RUN_ON.sub(" -", word).split(" ", 0 if '"' in word else -1))
    ]


def _rows(text: str, first_line: int, width: int, wrapped: bool, source: str) -> list[list[str]]:
    rows: list[list[str]] = []
    row: list[str] = []
    for number, line in enumerate(text.split("\n"), first_line):
        if line.lstrip().startswith("~"):
            if re.search(r"^\s*~[Aa]", text, re.MULTILINE):
                raise QscatterError(f"{source} holds more than one section of data: save each run as its own file")
            break
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        words = line.split()
        cells = words if len(words) == width and "," not in line and '"' not in line else _cells(line, width)
        if not rows and not row and not re.match(r"[-+.\d]", cells[0]):
            continue  # Column titles on a line of their own.
        row += cells
        if len(row) > width or (len(row) < width and not wrapped):
            raise QscatterError(f"{source} line {number} gives {len(row)} values for {width} curves")
        if len(row) == width:
            rows.append(row)
            row = []
    if row or not rows:
        raise QscatterError(
            f"{source} is truncated: " + (f"its last row has {len(row)} of {width} values" if row else "it has no rows")
        )
    return rows


def _numbers(cells: tuple[str, ...], name: str, source: str) -> Array:
    try:
        return np.array(cells, float)
    except ValueError:
        values, words = np.full(len(cells), np.nan), []
    for index, cell in enumerate(cells):
        try:
            values[index] = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            words += [] if is_blank(cell) else [cell]
    if words:
        warn(f"{name} in {source} has {len(words)} values that are not numbers, such as {words[0]!r}; they are gaps")
    return values


def _regular(depths: Array, values: Array, source: str) -> tuple[Axis, Array]:
    """Evenly spaced rows as they are, and others interpolated without bridging gaps."""
    order = np.argsort(depths, kind="stable")
    depths, values = depths[order], values[:, order]
    new = np.r_[True, np.diff(depths) > 0]
    if not new.all():
        warn(
            f"{np.count_nonzero(~new)} rows of {source} repeat a depth, as at {depths[~new][0]:g} m; the first is kept"
        )
        depths, values = depths[new], values[:, new]
    span = float(np.ptp(depths))
    axis = Axis(len(depths), round(float(depths[0]), 9), round(span / max(len(depths) - 1, 1), 12) or 1.0, "Depth", "m")
    if np.abs(depths - axis.values).max() <= 0.1 * axis.d:
        return axis, values
    gaps = np.diff(depths)
    steps = round(span / float(np.median(gaps)))
    if steps > 1000 * len(depths):
        raise QscatterError(
            f"the depths of {source}, from {depths[0]:g} to {depths[-1]:g} m, are too scattered for one axis"
        )
    axis = Axis(steps + 1, axis.o, span / steps, "Depth", "m")
    below = (np.searchsorted(depths, axis.values, "right") - 1).clip(0, len(gaps) - 1)
    share = (axis.values - depths[below]) / gaps[below]
    between = np.where(gaps[below] < 5 * axis.d, values[:, below] * (1 - share) + values[:, below + 1] * share, np.nan)
    on_row = np.minimum(share, 1 - share) * gaps[below] < 0.02 * axis.d
    warn(f"the rows of {source} are unevenly spaced, and are interpolated to every {axis.d:.4g} m")
    return axis, np.where(on_row, values[:, below + (share > 0.5)], between)


def parse_las(text: str, source: str, depth_unit: str | None = None, null: float | None = None) -> WellLogs:
    if not (data := _DATA_SECTION.search(text)):
        raise QscatterError(f"{source} has no ~A section of data: it is truncated, or is not a LAS file")
    header = _header(text[: data.start()], source)
    names = [curve.original_mnemonic.strip() or "UNNAMED" for curve in header.curves]
    units = [curve.unit.strip() for curve in header.curves]
    wrapped = "WRAP" in header.version and str(header.version["WRAP"].value).upper().startswith("Y")
    rows = _rows(text[data.end() :], text.count("\n", 0, data.end()) + 1, len(names), wrapped, source)
    values = np.array(
        [_numbers(cells, name, source) for cells, name in zip(zip(*rows, strict=True), names, strict=True)]
    )
    nulls = [*NULLS, _stated(header.well, "NULL"), np.nan if null is None else null]
    nulls = np.isin(values, nulls) | ~(np.abs(values) < 9e29)
    nulls[0] &= values[0] != 0
    values[nulls] = np.nan
    stated = [units[0], header.well["STRT"].unit if "STRT" in header.well and re.search(r"(?im)^\s*STRT", text) else ""]
    found = {unit_factor(unit, "m") for unit in ([depth_unit] if depth_unit else stated) if measures(unit, "m")}
    if len(found) != 1 or (not depth_unit and measures(units[0], "s")):
        raise QscatterError(
            f"the index {names[0]} of {source} is in {units[0]!r} and STRT in {stated[1]!r}: "
            f"if it is depth, give depthunit=m or ft"
        )
    if not np.isfinite(values[0]).all():
        raise QscatterError(f"{np.count_nonzero(~np.isfinite(values[0]))} rows of {source} have no depth")
    start, stop = (_stated(header.well, key) for key in ("STRT", "STOP"))
    if abs(stop - start) - np.ptp(values[0]) > 3 * np.abs(np.diff(values[0])).max(initial=0) + 0.5:
        warn(
            f"{source} announces {start:g} to {stop:g}, "
            f"but its rows run from {values[0, 0]:g} to {values[0, -1]:g}: is it truncated?"
        )
    depth, curves = _regular(values[0] * found.pop(), values[1:], source)
    return WellLogs(
        str(header.well["WELL"].value) if "WELL" in header.well else "", depth, names[1:], units[1:], curves
    )


def read_las(path: str, depth_unit: str | None = None, null: float | None = None) -> WellLogs:
    return parse_las(decode(Path(path).read_bytes()), path, depth_unit, null)
