"""GeoFrame's IESX card images of 2-D and 3-D horizons: a PROFILE line for each horizon, and a record for each pick."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.tables import bulk
from qscatter.files.tables.table import Table
from qscatter.signal.units import measures, parse_unit, unit_factor

_PROFILE = re.compile(r"PROFILE[ \t]+(.*)")
# Fields have fixed widths, so a long value or a minus sign may touch the field before it.
_NUMBER = r"[-+]?\d++\.?+\d*+(?:[Ee][-+]?\d++)?+"
_PICK = (
    rf"\s*+(?:EOD)?\s*+({_NUMBER})\s*+({_NUMBER})"  # X and Y
    r"\s++\d++\s++(?:\d++\s++|\d\d(?=\d{6}|-))"  # segment and symbol
    rf"({_NUMBER})\s++({_NUMBER})"  # Z and shotpoint
    rf"\s++(\d++\.\d\d(?=\d{{5}}\D)|{_NUMBER})\s*+(\d++)(?![.\d])"  # CDP and trace
)
# After an amplitude that may be blank come I and the inline, or 2 and the name of the line.
_RECORD_3D = re.compile(rf"{_PICK}\s*+(?:\S++\s++)?[IX]\s*+(\d++)(?!\S)")
_RECORD_2D = re.compile(rf"{_PICK}\s*+(?:-?\d*\.\S*+\s*+)?(?:2\s++)?(\S*+(?: \S++)*+)")
# A line that is no record but looks like one. OpendTect echoes each pick's values on a line that opens with a tab.
_DAMAGED = re.compile(r"(?:EOD)? *(?:[-+]?\d\.\d+E[-+]\d|[-+]?\d\S*(?: +\S+){5})")
_PROBE_LETTERS = 1 << 14
_X, _Y, _Z, _SHOTPOINT, _CDP, _TRACE, _LINE = range(7)  # the groups of a record


class _Profile(NamedTuple):
    name: str
    map_unit: str
    z_unit: str
    start: int  # of its records, in the text
    stop: int


def _opens_a_line(title: re.Match[str]) -> bool:
    before = title.string[title.string.rfind("\n", 0, title.start()) + 1 : title.start()]
    return before.strip() in ("", "EOD")


def _units(title: str) -> tuple[str, str]:
    """The units of the map and of Z. They stand together after the name, and a remark may follow them."""
    words = title.split()
    for map_unit, z_unit in reversed(list(pairwise(words))):
        if measures(map_unit, "m") and _is_z_unit(z_unit):
            return map_unit, z_unit
    return "", next(filter(_is_z_unit, words[-1:]), "")


def _is_z_unit(word: str) -> bool:
    return measures(word, "s") or measures(word, "m")


def _profiles(text: str) -> Iterator[_Profile]:
    titles = [title for title in _PROFILE.finditer(text) if _opens_a_line(title)]
    stops = [*(title.start() for title in titles[1:]), len(text)]
    for number, (title, stop) in enumerate(zip(titles, stops, strict=False), 1):
        name = re.split(r"\s*TYPE\s+\d|\s\s", title[1])[0].strip() or f"horizon {number}"
        map_unit, z_unit = _units(title[1])
        yield _Profile(name=name, map_unit=map_unit, z_unit=z_unit, start=title.end(), stop=stop)


def _records(block: bulk.Block, pattern: re.Pattern[str], source: str) -> dict[int, tuple[str, ...]]:
    records = {}
    for number, line in enumerate(block.text.split("\n"), block.first_line):
        if match := pattern.match(line):
            records[number] = match.groups()
        elif _DAMAGED.match(line):
            raise QscatterError(f"{source} line {number} is not an IESX record like the others: mend or remove it")
    return records


def _pieces(text: str, profile: _Profile, first: _Profile, is_3d: bool, source: str) -> Iterator[bulk.Piece]:
    """The picks of one horizon, in the units of the first."""
    if parse_unit(profile.z_unit) and measures(profile.z_unit, "s") != measures(first.z_unit, "s"):
        raise QscatterError(f"{source} holds horizons in time and in depth: export {profile.name} by itself")
    map_factor = unit_factor(profile.map_unit, first.map_unit)
    factors = {_X: map_factor, _Y: map_factor, _Z: unit_factor(profile.z_unit, first.z_unit)}
    numeric = (_X, _Y, _Z, _TRACE, _LINE) if is_3d else (_X, _Y, _Z, _SHOTPOINT, _CDP, _TRACE)
    for block in bulk.blocks(text, profile.start, profile.stop):
        if records := _records(block, _RECORD_3D if is_3d else _RECORD_2D, source):
            fields = list(zip(*records.values(), strict=True))
            columns = [np.array(fields[field], dtype=float) * factors.get(field, 1.0) for field in numeric]
            if not is_3d:
                columns.append(bulk.shared_texts(fields[_LINE]))
            columns.append(np.array([profile.name], dtype=object).repeat(len(records)))
            yield bulk.Piece(list(records), columns)


def read_iesx(text: str, source: str, decimal: str | None) -> Table | None:
    """None if the text is not in this layout."""
    head = text[:_PROBE_LETTERS].split("\n")
    record = next(filter(_RECORD_2D.match, head), None)
    if record is None or not any(_PROFILE.match(line.lstrip()) for line in head[: head.index(record)]):
        return None
    is_3d = _RECORD_3D.match(record) is not None
    profiles = list(_profiles(text))
    first = profiles[0]
    pieces = [piece for profile in profiles for piece in _pieces(text, profile, first, is_3d, source)]
    rows, lines = bulk.joined(pieces)
    places = ["Crossline", "Inline"] if is_3d else ["Shotpoint", "CDP", "Trace", "Line"]
    return Table(
        source=source,
        names=["X", "Y", "Z", *places, "Horizon"],
        units=[first.map_unit, first.map_unit, first.z_unit, *[""] * len(places), ""],
        rows=rows,
        lines=lines,
        decimal=".",
        layout="IESX",
        commented=(_Z,),
    )
