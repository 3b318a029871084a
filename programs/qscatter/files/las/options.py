"""What the user can say about a LAS file."""

from dataclasses import dataclass

DEPTH_UNITS = ("m", "ft", "0.1in")
DIRECTIONS = ("down", "up")


@dataclass(frozen=True, kw_only=True)
class LasOptions:
    """The parameters of `read_las` that bear on the rows. None leaves a matter to the file."""

    index: str | None = None
    depthunit: str | None = None
    positive: str | None = None
    kb: float | None = None
    logrun: int | None = None
    null: float | None = None
    raw: bool = False
