"""What became of each axis, from the records that programs have added to an RSF header.

Madagascar's programs never take a key away. One that removes an axis sets the last `n` to 1 and leaves that axis's
label and origin standing, so only the order of the records tells such a left-over axis from a real one of one sample.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qscatter.files.rsf.header import MOST_AXES
from qscatter.files.rsf.words import parse_pairs
from qscatter.signal.axes import Array, Axis, sample_indices

# A record opens with a version, a tab and the program's name.
RECORD_TITLE = re.compile(r"^([^\s=]*\d[^\s=]*)\t([^\s=]+)(?:\t.*|\r)?$", re.MULTILINE)
_AXIS_KEY = re.compile(r"(n|o|d|label|unit)[1-9]")
_STACKS = ("sfstack", "sfmax", "sfmin", "sfprod")
_DEFAULT_LABEL = "Distance"  # sfspike gives it to every axis after the first.
_KEPT_DIGITS = 1e-5  # Relative precision of the origins that Madagascar writes.
OURS = "qscatter"


@dataclass(frozen=True)
class Record:
    """The keys that one program set, and all nine axes as it left them. Positions count from 0.

    `program` is Madagascar's name for it, OURS for any of qscatter's, and empty for text with no title.
    `squeezed` gives the former position of each one-sample axis that sfwindow moved to the end.
    """

    program: str
    keys: Mapping[str, str]
    axes: tuple[Axis, ...]
    left_over: frozenset[int]
    squeezed: Mapping[int, int]

    def sets(self, name: str, position: int) -> bool:
        return f"{name}{position + 1}" in self.keys

    @property
    def hides_order(self) -> bool:
        """Whether the program moved samples along some axis and left no sign of which."""
        if self.program == "sfreverse":
            return not any(self.sets("o", position) for position in range(MOST_AXES))
        return self.program in ("sfrotate", "sfheadersort")


class Followed(NamedTuple):
    """Where an axis went, and the index that each of its samples had before."""

    position: int
    indices: Array


def _split(text: str) -> list[tuple[str, dict[str, str]]]:
    """Each program and its keys. An axis key that is set twice opens a record with no title."""
    pieces = RECORD_TITLE.split(text)
    titles = zip(pieces[1::3], pieces[2::3], strict=True)
    programs = [OURS if version.startswith(OURS) else name.rpartition("/")[2] for version, name in titles]
    records: list[tuple[str, dict[str, str]]] = []
    for program, body in zip(["", *programs], pieces[::3], strict=True):
        records.append((program, {}))
        for key, value in parse_pairs(body):
            if key in records[-1][1] and _AXIS_KEY.fullmatch(key):
                records.append(("", {}))
            records[-1][1][key] = value
    return [(program, keys) for program, keys in records if keys]


def _stated_axis(keys: Mapping[str, str], position: int) -> Axis:
    def number(name: str, default: float) -> float:
        # A later record may have corrected what is not a number here.
        try:
            value = float(keys.get(f"{name}{position + 1}", ""))
        except ValueError:
            return default
        return value if math.isfinite(value) else default

    label = keys.get(f"label{position + 1}", "")
    unit = keys.get(f"unit{position + 1}", "")
    return Axis(max(int(number("n", 1)), 1), number("o", 0.0), number("d", 1.0), label, unit)


def _same_place(first: Axis, second: Axis) -> bool:
    """Whether two axes are the same single sample."""
    alike = first.n == second.n == 1 and first.label == second.label
    return alike and math.isclose(first.o, second.o, rel_tol=_KEPT_DIGITS)


def _swapped(record: Record, position: int) -> int:
    """The position that sftransp exchanged with this one."""
    pair = [k for k in range(MOST_AXES) if record.sets("n", k)]
    return sum(pair) - position if len(pair) == 2 and position in pair else position


def _former_position(before: Record, after: Record, position: int) -> int | None:
    """Where a one-sample axis was before the record, if it had that one sample already."""
    if after.program == "sftransp":
        return _swapped(after, position)
    if not after.sets("o", position):
        candidates = [position]
    elif after.program in _STACKS:
        candidates = [position + 1]
    else:
        candidates = [position, *range(MOST_AXES)]
    return next((k for k in candidates if k < MOST_AXES and _same_place(before.axes[k], after.axes[position])), None)


def _is_left_over(before: Record, after: Record, position: int) -> bool:
    """Whether a one-sample axis is only what a program left behind."""
    axis, earlier = after.axes[position], before.axes[position]
    described = after.sets("o", position) or after.sets("label", position)
    if after.sets("n", position) and not described:
        shifted = position > 0 and after.sets("o", position - 1) and _same_place(after.axes[position - 1], earlier)
        if earlier.n > 1 or after.program in _STACKS or (shifted and after.program != "sfwindow"):
            return True
    if described and after.program == "sfput":
        return False
    former = _former_position(before, after, position)
    if described and (after.program == OURS or not before.keys):
        # Written afresh, it can be told only as a copy of the axis before it, which is what a stack leaves.
        copied = position > 0 and axis == replace(after.axes[position - 1], n=1)
        was_real = former is not None and former not in before.left_over
        return copied and axis.label not in ("", _DEFAULT_LABEL) and not was_real
    # An unlabelled axis may have come under the label of the one that stood here.
    stale_label = axis.label and after.sets("n", position) and not after.sets("label", position)
    if stale_label and (after.program in _STACKS or _label_moved(after, position)):
        return True
    return former in before.left_over


def _label_moved(record: Record, position: int) -> bool:
    return record.program == "sfwindow" and any(
        record.keys.get(f"label{k + 1}") == record.axes[position].label for k in range(position)
    )


def _squeezed_from(before: Record, after: Record, position: int) -> int | None:
    former = _former_position(before, after, position)
    if former is not None and former in before.squeezed:
        return before.squeezed[former]
    if after.program != "sfwindow":
        return None
    axis = after.axes[position]
    sources = [k for k in range(position, -1, -1) if before.axes[k].label == axis.label]
    source = next((k for k in sources if sample_indices(axis, before.axes[k]) is not None), position)
    return source if source < position else None


def read_records(text: str) -> list[Record]:
    """The records of a header, oldest first."""
    records = [Record("", {}, (Axis(1),) * MOST_AXES, frozenset(), {})]
    stated: dict[str, str] = {}
    for program, keys in _split(text):
        stated |= keys
        before = records[-1]
        after = Record(program, keys, tuple(_stated_axis(stated, k) for k in range(MOST_AXES)), frozenset(), {})
        single = [k for k, axis in enumerate(after.axes) if axis.n == 1 and axis != Axis(1)]
        left_over = frozenset(k for k in single if _is_left_over(before, after, k))
        sources = {k: _squeezed_from(before, after, k) for k in single if k not in left_over}
        squeezed = {k: source for k, source in sources.items() if source is not None}
        records.append(replace(after, left_over=left_over, squeezed=squeezed))
    return records[1:]


def follow_axis(before: Record, after: Record, position: int) -> Followed | None:
    """What one program did to an axis; None if it removed the axis, or gave it other samples."""
    axis = before.axes[position]
    every = np.arange(axis.n)
    if after.program == "sftransp":
        return Followed(_swapped(after, position), every)
    if after.program == "sfreverse":
        return Followed(position, every[::-1] if after.sets("o", position) else every)
    if after.program == "sfput":
        return Followed(position, every) if after.axes[position].n == axis.n else None
    # Others, such as sfheaderwindow and sfcat, change a count without saying which samples they kept.
    windows = after.program in ("sfwindow", OURS, "")
    alike = [k for k in dict.fromkeys([position, *range(MOST_AXES)]) if k not in after.left_over]
    for k in alike:
        candidate = after.axes[k]
        written = k == position or after.sets("n", k)
        if candidate.label != axis.label or not written or not (windows or candidate.n == axis.n):
            continue
        if after.program in _STACKS and candidate.n == 1 < axis.n:
            continue
        if (indices := sample_indices(candidate, axis)) is not None:
            return Followed(k, indices)
    return None


def follow_to_end(records: Sequence[Record], position: int) -> Followed | None:
    """What all the later records did to an axis of the first."""
    followed = Followed(position, np.arange(records[0].axes[position].n))
    for before, after in pairwise(records):
        if (step := follow_axis(before, after, followed.position)) is None:
            return None
        followed = Followed(step.position, followed.indices[step.indices])
    return followed


def since_set(records: Sequence[Record], key: str) -> Sequence[Record]:
    """The records from the last one that set a key."""
    return records[max((k for k, record in enumerate(records) if key in record.keys), default=0) :]
