"""Hodogram rotation of three-component records."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.arrivals import arrival_periods, pick_samples
from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.levels import picked_levels
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.windows import cut, tapered_window

_PERIODS = 2  # in the default hodogram
_TAPER = 0.25
_RENEWAL = 0.3  # share of the waveform that each level replaces, as its sign is followed down the well


class Rotated(NamedTuple):
    """Rotated records, and the direction of the first arrival's motion.

    Parameters
    ----------
    components : array (3, level, time), the unit of the records
        For P: along the ray, across it in the vertical plane, and transverse. For S: the horizontal along the motion,
        the other horizontal, and the vertical.
    azimuth : array (level), degrees
        From the first horizontal towards the second.
    inclination : array (level), degrees
        From the vertical.
    """

    components: Array
    azimuth: Array
    inclination: Array


def vertical_first(records: Array, vertical: int) -> Array:
    """Three components with the one of this number, counted from 1, moved to the front."""
    if vertical not in (1, 2, 3):
        raise QscatterError(f"vertical must be 1, 2 or 3, not {vertical!r}")
    if vertical == 1:
        return records
    horizontals = [index for index in range(3) if index != vertical - 1]
    return records[[vertical - 1, *horizontals]]


def _hodograms(records: Array, centres: Array, window: float | None, interval: float) -> Array:
    """The tapered first arrivals, as (component, level, time)."""
    if window:
        length = window / interval
    else:
        strongest = np.abs(records).max(-1).argmax(0)
        length = _PERIODS * np.median(arrival_periods(records[strongest, np.arange(len(centres))], centres))
    samples = 2 * max(2, round(length / 2)) + 1
    return np.stack([cut(component, centres, samples) for component in records]) * tapered_window(samples, _TAPER)


def _principal_axes(hodograms: Array) -> Array:
    """The unit vector (level, component) of greatest energy: the covariance's last eigenvector. Its sign is open."""
    covariance = np.einsum("ils,jls->lij", hodograms, hodograms, dtype=float)
    _, eigenvectors = np.linalg.eigh(covariance)
    return eigenvectors[..., -1]


def _p_directions(hodograms: Array) -> Array:
    """Signed so that the vertical component keeps its polarity."""
    directions = _principal_axes(hodograms)
    return np.where(directions[:, :1] < 0, -directions, directions)


def _s_directions(hodograms: Array) -> Array:
    """Horizontal, and signed so that the top level's main peak is positive and each level resembles those above."""
    directions = np.c_[np.zeros(hodograms.shape[1]), _principal_axes(hodograms[1:])]
    waveforms = np.einsum("lc,cls->ls", directions, hodograms)
    waveforms /= np.linalg.norm(waveforms, axis=1, keepdims=True) + 1e-300
    top = waveforms[0]
    template = top * np.sign(top[np.abs(top).argmax()])
    for level, waveform in enumerate(waveforms):
        if waveform @ template < 0:
            directions[level] *= -1
            waveform = -waveform
        template = (1 - _RENEWAL) * template + _RENEWAL * waveform
    return directions


def rotate_components(
    components: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    picks: ArrayLike,
    wave: str = "p",
    window: float | None = None,
    *,
    vertical: int = 1,
    dehum: bool = True,
) -> Rotated:
    """Turn three components so that the first arrival lies on the first, as `sfvsprotate` does.

    Parameters
    ----------
    components : array (3, level, time), any unit
        The vertical and the two horizontals.
    time : Axis, s or the unit that it states
        The records' time axis.
    depths : array (level), m
        The levels' depths, in any order.
    picks : array (level), s
        First-arrival times, with NaN at bad levels.
    wave : "p" or "s", default "p"
        The wave to bring onto the first component. For S, the motion's sign follows the level above.
    window : float, s, default None
        Length of the hodogram. None takes two periods.
    vertical : 1, 2 or 3, no unit, default 1
        Which component is the vertical. The horizontals keep their order.
    dehum : bool, default True
        Whether to remove mains hum first, if there is any.

    Returns
    -------
    Rotated
        The components and the motion's angles. Levels with no pick are zeros, with NaN angles.
    """
    time = in_seconds(time)
    records = np.asarray(components, np.float32)
    if records.ndim != 3 or len(records) != 3 or wave not in ("p", "s"):
        raise QscatterError(f"rotation needs three components and wave p or s, not {records.shape} and {wave!r}")
    if dehum:
        records = remove_hum(records, time)
    good = picked_levels(records, depths, picks)
    live = vertical_first(records[:, good], vertical)
    hodograms = _hodograms(live, pick_samples(np.asarray(picks, float)[good], time), window, time.d)

    # Unit vectors are (level, component), on the vertical, first horizontal and second horizontal.
    motion = _p_directions(hodograms) if wave == "p" else _s_directions(hodograms)
    vertical_part, first_horizontal, second_horizontal = motion.T
    bearing = np.arctan2(second_horizontal, first_horizontal)
    transverse = np.c_[np.zeros(len(good)), -np.sin(bearing), np.cos(bearing)]
    if wave == "p":
        new_axes = [motion, np.cross(transverse, motion), transverse]
    else:
        new_axes = [motion, transverse, np.cross(motion, transverse)]

    turned = np.zeros(records.shape, np.float32)
    turned[:, good] = np.einsum("klc,clt->klt", np.array(new_axes, np.float32), live)
    azimuth = np.full(records.shape[1], np.nan)
    azimuth[good] = np.degrees(bearing) % 360
    inclination = np.full(records.shape[1], np.nan)
    inclination[good] = np.degrees(np.arccos(vertical_part.clip(-1, 1)))
    return Rotated(components=turned, azimuth=azimuth, inclination=inclination)
