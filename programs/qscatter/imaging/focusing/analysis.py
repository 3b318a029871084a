"""What a velocity analysis is asked for, and what it finds."""

import math
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.imaging.focusing.anisotropy import Terms
from qscatter.imaging.focusing.curve import Curve, Picks
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.signal.axes import Array, Axis

METHODS = ("auto", "flatness", "focusing")
SEISMIC_RANGE = (600.0, 7000.0)  # m/s: from dry soil to the fastest crust
RADAR_RANGE = (0.03e9, 0.3e9)  # m/s: from water to air
_SLOWEST_RADAR_SAMPLING = 2e-8  # s
_MOST_RATIO = 1000  # of vmax over vmin


def is_radar(time: Axis) -> bool:
    return time.d < _SLOWEST_RADAR_SAMPLING


@dataclass(frozen=True)
class Request:
    vmin: float | None = None  # m/s
    vmax: float | None = None
    method: str = "auto"
    eta: bool = False
    ellipse: bool = False
    lateral: bool = False
    smooth: float | None = None  # m

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise QscatterError(f"method={self.method!r} must be one of {', '.join(METHODS)}")
        if self.smooth is not None and not 0 < self.smooth < math.inf:
            raise QscatterError(f"smooth={self.smooth:g} must be a positive length")

    @property
    def needs_gathers(self) -> bool:
        return self.eta or self.ellipse or self.lateral

    def trials(self, time: Axis, step: float) -> Array:
        """Velocities over the range, each faster than the last by the share `step`, with one more at each end."""
        slowest, fastest = RADAR_RANGE if is_radar(time) else SEISMIC_RANGE
        slowest = slowest if self.vmin is None else self.vmin
        fastest = fastest if self.vmax is None else self.vmax
        if not 0 < slowest < fastest < _MOST_RATIO * slowest:
            raise QscatterError(
                f"the velocities to try run from {slowest:g} to {fastest:g} m/s: give a positive vmin= below vmax=, "
                "in the units of the axes"
            )
        return slowest * np.exp(step * np.arange(-1, math.log(fastest / slowest) / step + 2))


@dataclass(frozen=True)
class Analysis:
    """On the survey's image time. With an ellipse, the velocities of the picks and the curve are its mean."""

    method: str
    picks: Picks
    curve: Curve  # for the whole survey
    moveout: Moveout  # whose velocity is shaped (1 or canvas trace, time)
    error: Array  # of that velocity: its standard deviation, as a share of it
    panel: Array  # (trial, time): semblance, or focus
    trials: Array  # its velocities, in m/s
    doubt: str = ""  # why it is not to be trusted, if there is a reason
    eta: Terms | None = None
    ellipse: Terms | None = None
