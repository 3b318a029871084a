"""A well tie as a sentence and as header keys."""

from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.interpretation.well_tie import WellTie
from qscatter.signal.axes import Array

_MS_PER_S = 1e3
_SAME_DEPTH = 0.01  # m, for the rounding of a header


def tie_summary(tie: WellTie) -> str:
    verdict = "poor tie: " if tie.poor else ""
    stretch = f", stretch {tie.stretch:+.1%}" if tie.stretch else ""
    return (
        f"{verdict}bulk shift {_MS_PER_S * tie.shift:+.1f} ms{stretch}, phase {tie.phase:.0f} degrees, "
        f"correlation {tie.correlation:.2f} from {tie.window[0]:.3f} to {tie.window[1]:.3f} s "
        f"(chance reaches {tie.chance:.2f})"
    )


def tie_keys(tie: WellTie, at: Sequence[float], seconds: float = 1.0) -> dict[str, str]:
    """The shift is in units of so many `seconds`."""
    return {
        "tie_shift": f"{tie.shift / seconds:.6g}",
        "tie_stretch": f"{tie.stretch:.6g}",
        "tie_phase": f"{tie.phase:.1f}",
        "tie_correlation": f"{tie.correlation:.4f}",
        "tie_chance": f"{tie.chance:.4f}",
        "tie_poor": "y" if tie.poor else "n",
        "well_at": ",".join(f"{value:.10g}" for value in at),
    }


def stated_position(keys: Mapping[str, object], name: str) -> list[float]:
    """The well's position from the header of its tie, with a warning if that was poor."""
    if keys.get("tie_poor") == "y":
        warn(f"{name} is a poor tie")
    stated = str(keys.get("well_at", ""))
    try:
        return [float(value) for value in stated.split(",") if value]
    except ValueError:
        raise QscatterError(f"{name} has well_at={stated!r}, where numbers belong") from None


def times_of_logs(log_depths: Array, depths: Array, times: Array) -> Array:
    """A tie's times at the depths of the logs; NaN beyond it."""
    known = np.flatnonzero(np.isfinite(times))
    if not len(known):
        return np.full(len(log_depths), np.nan)
    known = known[np.argsort(depths[known])]
    inside = (log_depths >= depths[known[0]] - _SAME_DEPTH) & (log_depths <= depths[known[-1]] + _SAME_DEPTH)
    return np.where(inside, np.interp(log_depths, depths[known], times[known]), np.nan)
