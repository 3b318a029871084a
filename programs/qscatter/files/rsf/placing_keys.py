"""Header keys that place line numbers on the map, kept true when sfput numbers the lines anew."""

from collections.abc import Sequence
from itertools import pairwise

from qscatter.files.rsf.axis_history import Record, since_set
from qscatter.files.segy.map_line import MapLine, MapPoints
from qscatter.files.segy.survey_grid import INLINE, MapTransform
from qscatter.signal.axes import Axis


def _redescribed(records: Sequence[Record]) -> list[tuple[Axis, Axis]]:
    """Each axis whose samples sfput gave other values or another label, before and after."""
    return [
        (old, new)
        for before, after in pairwise(records)
        if after.program == "sfput"
        for old, new in zip(before.axes, after.axes, strict=True)
        if old.n == new.n and old.d and new.d and (old.o, old.d, old.label) != (new.o, new.d, new.label)
    ]


def restate_placing(keys: dict[str, str], records: Sequence[Record]) -> None:
    """Change `keys` so that every trace stays where it was. A key whose inlines became crosslines is emptied."""
    for kind in (MapTransform, MapLine, MapPoints):
        if not keys.get(kind.key):
            continue
        for old, new in _redescribed(since_set(records, kind.key)):
            placing = kind.from_header(keys)
            if placing is None or old.label not in placing.labels or new.label not in placing.labels:
                continue
            same_role = (old.label == INLINE) == (new.label == INLINE)
            keys[kind.key] = str(placing.renumbered(old, new)) if same_role else ""


def may_have_moved(records: Sequence[Record]) -> bool:
    """Whether a program has moved samples, with no record of which, since the traces were placed."""
    placed = [
        k for k, record in enumerate(records) if record.keys.keys() & {MapTransform.key, MapLine.key, MapPoints.key}
    ]
    return any(record.hides_order for record in records[max(placed, default=0) :])
