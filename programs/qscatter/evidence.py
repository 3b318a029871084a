"""The one rule by which a column, unit, datum or header word is chosen, where a file can be read in several ways.

1. A reading that the file contradicts, or whose values are impossible, is out.
2. Of the rest, those with the most support stay: from a name, a stated unit and a comment.
3. If one reading is left, or all that are left come to the same, it is taken, and one line says so.
4. Otherwise the file is refused, with the parameter that settles the matter.

The order of the readings is no evidence: it only picks among those that come to the same.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, TypeVar

from qscatter.errors import QscatterError, note

Value = TypeVar("Value")
_MOST_LISTED = 6  # readings in a message


class Support(IntEnum):
    """How well a name, a unit or a comment fits a reading."""

    NONE = 0
    LOOSE = 1  # "Z" for a time, or "Depth" for a vertical depth
    EXACT = 2  # "TWT", or "TVD"


@dataclass(frozen=True)
class Reading(Generic[Value]):
    """One way to read something, and the evidence for and against it."""

    value: Value
    words: str  # what a message calls it: "column 3 (TWT)", "bytes 189 and 193", "ms"
    name: Support = Support.NONE
    unit: Support = Support.NONE
    comment: Support = Support.NONE
    against: str = ""  # why it cannot be right, as a clause: "is a depth", "lies off the traces"

    @property
    def support(self) -> int:
        return self.name + self.unit + self.comment

    @property
    def grounds(self) -> str:
        kinds = {"its name": self.name, "its unit": self.unit, "a comment": self.comment}
        return " and ".join(kind for kind, support in kinds.items() if support) or "its values"


def _listed(phrases: Sequence[str], joint: str) -> str:
    listed = joint.join(phrases[:_MOST_LISTED])
    if len(phrases) > _MOST_LISTED:
        return f"{listed} and {len(phrases) - _MOST_LISTED} more"
    return listed


def best_supported(readings: Iterable[Reading[Value]]) -> list[Reading[Value]]:
    """The readings that the evidence leaves."""
    possible = [reading for reading in readings if not reading.against]
    most = max((reading.support for reading in possible), default=0)
    return [reading for reading in possible if reading.support == most]


def choose(
    readings: Sequence[Reading[Value]],
    *,
    source: str,
    what: str,
    remedy: str,
    same: Callable[[Value, Value], bool] | None = None,
    usual: Value | None = None,
) -> Value:
    """The reading of `what` ("the time") in the file `source` that the evidence decides on.

    `remedy` names the parameter: "give value=". `same` tells whether two readings come to the same result. `usual` is
    the one that the format's standard prescribes, if there is one: to find it confirmed is no news, and is not said.
    """
    left = best_supported(readings)
    if not left:
        reasons = _listed([f"{reading.words} {reading.against}" for reading in readings], "; ")
        raise QscatterError(f"{source}: nothing in it can be {what}{f' ({reasons})' if reasons else ''}: {remedy}")
    chosen, *rivals = left
    if rivals and not (same and all(same(chosen.value, rival.value) for rival in rivals)):
        choices = _listed([reading.words for reading in left], " or ")
        raise QscatterError(f"{source}: {what} may be {choices}: {remedy}")
    if len(readings) > 1 and (usual is None or chosen.value != usual):
        note(f"{source}: {what} is taken to be {chosen.words}, by {chosen.grounds}")
    return chosen.value
