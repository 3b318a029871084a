"""Header keys that list something for each sample of an axis, kept in step with that axis."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import warn
from qscatter.files.rsf.axis_history import Followed, Record, follow_to_end, since_set
from qscatter.files.rsf.curves import CURVE_LABELS, curve_position
from qscatter.signal.axes import Axis, sample_indices

_CURVE_KEYS = ("curves", "units", "mnemonics")
_LEVEL_KEYS = ("vertical_times",)


def _as_written(record: Record, key: str, count: int) -> Followed | None:
    """The axis that a list of `count` entries was written for, and the entry of each of its samples."""
    if key in _LEVEL_KEYS:
        position = next((k for k, axis in enumerate(record.axes) if axis.n == count), None)
        return None if position is None else Followed(position, np.arange(count))
    for position, axis in enumerate(record.axes):
        # An axis of curves counts them from 0, which places a window even when the header's history is lost.
        counts = axis.label in CURVE_LABELS and record.program != "sfput" and position not in record.left_over
        if counts and (indices := sample_indices(axis, Axis(count))) is not None:
            return Followed(position, indices)
    position = curve_position(record.axes, count)
    return None if position is None else Followed(position, np.arange(count))


def _entries_now(records: Sequence[Record], key: str, count: int) -> Followed | None:
    written = _as_written(records[0], key, count)
    followed = written and follow_to_end(records, written.position)
    if written is None or followed is None:
        return None
    return Followed(followed.position, written.indices[followed.indices])


def _hiding_program(records: Sequence[Record]) -> str | None:
    return next((record.program for record in records[1:] if record.hides_order), None)


def relist_keys(keys: dict[str, str], axes: list[Axis], records: Sequence[Record], name: str) -> None:
    """Change `keys` to list the samples that the file holds, in its order. A list that cannot be followed is emptied.

    An unlabelled axis of curves that has left its usual place is labelled in `axes`.
    """
    names = keys.get("curves", "").split(",")
    for key in (*_CURVE_KEYS, *_LEVEL_KEYS):
        if not keys.get(key) or (key in _CURVE_KEYS and names == [""]):
            continue
        entries, since = keys[key].split(","), since_set(records, key)
        if key in _CURVE_KEYS and "curves" in since[0].keys:
            entries += [""] * (len(since[0].keys["curves"].split(",")) - len(entries))  # Units may be left off.
        followed = _entries_now(since, key, len(entries))
        hiding = _hiding_program(since) if len(entries) > 1 else None
        if followed and not hiding:
            keys[key] = ",".join(entries[index] for index in followed.indices)
            if key == "curves" and followed.position != 1 and not axes[followed.position].label:
                axes[followed.position] = replace(axes[followed.position], label=CURVE_LABELS[0])
            if key == "vertical_times":
                _restate_resolution(keys, followed)
        elif hiding or _as_written(since[0], key, len(entries)):
            keys[key] = ""
            if key == "curves" and (hiding or any(a.label in CURVE_LABELS and a.n > 1 for a in axes)):
                warn(f"{name} does not say which of its curves is which, so curves= is ignored: set it with sfput")
    if keys.get("depths") and (hiding := _hiding_program(since_set(records, "depths"))):
        warn(f"{name} went through {hiding}, which does not record what it moved: depths= is wrong if levels moved")


def _restate_resolution(keys: dict[str, str], levels: Followed) -> None:
    """A Q curve's resolution is counted in levels, so it is fewer of them when only every j-th is kept."""
    stride = abs(int(levels.indices[1] - levels.indices[0])) if len(levels.indices) > 1 else 1
    if stride > 1 and keys.get("resolution", "").isdecimal():
        keys["resolution"] = repr(int(keys["resolution"]) / stride)
