"""The two controls of Shabelansky, Malcolm and Fehler (their figure 5), which use a third window above the reservoir.

With the third window in place of the upper one, an anomaly of the reservoir must come back. Between the third window
and the upper one, which are both above the reservoir, it must not.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.reflector_windows import ReflectorWindows
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.traces import finite_traces, unit_peak
from qscatter.signal.windows import cut, tapered_window

CONTROL_NAMES = ("other upper window", "above the reservoir")
_LEAST_REACH = 3  # windows above t1 that are searched, where the interval itself is shorter
_LEAST_REPEATED = 0.5  # of the anomaly's t*, which the first control must show
_MOST_ABOVE = 0.5  # of the anomaly's t*, which the second control may show


class Verdict(NamedTuple):
    beats_controls: bool
    sentence: str


def third_window(windows: ReflectorWindows, times: Array, sample: Array, sample_numbers: Array) -> Array:
    """Times that follow t1, on the strongest reflector that lies above it by a window or more.

    `times` is (2, ...), and `sample` holds the baseline's traces of these numbers. The search reaches as far above t1
    as t2 lies below it. It sees no monitor, so it cannot favour a verdict.
    """
    time = windows.time
    t1, t2 = times
    room = np.nanmin(t1) - windows.length / 2 - time.o
    reach = min(room, max(np.nanmedian(t2 - t1), _LEAST_REACH * windows.length))
    lifts = np.arange(windows.samples - 1, int(reach / time.d) + 1)  # samples
    if not len(lifts):
        raise QscatterError(
            f"the controls need a third window, and none fits above t1={np.nanmin(t1):g} s: "
            "give t3= between t1 and the reservoir, or shorten window="
        )
    traces = unit_peak(finite_traces(sample))
    centres = windows.centres(t1.ravel()[sample_numbers])
    bell = tapered_window(windows.samples, 0.5)  # so that the energy peaks with a reflector in the middle
    energies = [np.median(cut(traces, centres - lift, windows.samples) ** 2 @ bell) for lift in lifts]
    if not max(energies) > 0:
        raise QscatterError("the controls need a third window, and the traces are muted above t1: give t3=")
    return t1 - lifts[np.argmax(energies)] * time.d


def control_times(windows: ReflectorWindows, times: Array, t3: Array) -> list[Array]:
    """The upper and lower times, (2, ...), of each control."""
    t1, t2 = times
    windows.check_on_trace("t3", t3)
    if (t3 >= t2).any():
        raise QscatterError(f"t3={t3[t3 >= t2].flat[0]:g} s must lie above the reservoir, and so before t2")
    too_near = np.abs(t3 - t1) < windows.length / 2
    if too_near.any():
        raise QscatterError(
            f"t3={t3[too_near].flat[0]:g} s is within half a window of t1: give another reflector above the reservoir"
        )
    return [np.array([t3, t2]), np.array([np.minimum(t1, t3), np.maximum(t1, t3)])]


def judge(anomaly: Array, repeated: Array, above: Array, significant: Array, t3: Array) -> Verdict:
    """Compare maps of t*, where the anomaly is significant. Unlike 1/Q, t* does not depend on the windows' distance."""
    if not (significant == 1).any():
        return Verdict(False, "no change is significant, so there is no anomaly to set against the controls")
    judged = (significant == 1) & np.isfinite(repeated) & np.isfinite(above)
    if not judged.any():
        return Verdict(False, "the anomaly cannot be set against the controls: the window at t3 is dead above it")
    # What comes back is the least-squares slope of the first control on the anomaly; the second is judged by its RMS.
    pattern = anomaly[judged].astype(float)
    repeated_share = float(repeated[judged] @ pattern / (pattern @ pattern))
    above_share = float(np.linalg.norm(above[judged]) / np.linalg.norm(pattern))
    beats = repeated_share >= _LEAST_REPEATED and above_share <= _MOST_ABOVE
    outcome = "beats" if beats else "does not beat"
    return Verdict(
        beats,
        f"the anomaly {outcome} both controls: on {judged.sum()} significant traces, {repeated_share:.0%} of its t* "
        f"comes back with the upper window at t3={np.nanmedian(t3):.4g} s (at least {_LEAST_REPEATED:.0%} should), "
        f"and the change above the reservoir is {above_share:.0%} of it (at most {_MOST_ABOVE:.0%} may be)",
    )
