"""Hodogram rotation of three-component records."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import picked_levels
from qscatter.attenuation.vsp.spectra import arrival_periods, pick_samples
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.windows import cut, tapered_window


class Rotated(NamedTuple):
    """The components, and the motion's degrees from the first horizontal towards the second, and from vertical."""

    components: Array
    azimuth: Array
    inclination: Array


def _principal(pieces: Array) -> Array:
    return np.linalg.eigh(np.einsum("ils,jls->lij", pieces, pieces, dtype=float))[1][..., -1]


def rotate_components(
    components: ArrayLike, time: Axis, depths: ArrayLike, picks: ArrayLike, wave: str = "p", window: float | None = None
) -> Rotated:
    """Turn (vertical, first horizontal, second horizontal) by level by time so that the first arrival is on the first.

    For `wave="p"` the result is along the ray, across it in the vertical plane, and transverse. For `"s"` it is the
    horizontal along the motion, the other horizontal, and the vertical; the motion's sign follows the level above.
    `window`, in seconds, is by default two periods. Levels with no pick come back as zeros, with NaN angles.
    """
    time, records = in_seconds(time), np.asarray(components, np.float32)
    if records.ndim != 3 or len(records) != 3 or wave not in ("p", "s"):
        raise QscatterError(f"rotation needs three components and wave p or s, not {records.shape} and {wave!r}")
    good = picked_levels(records, depths, picks)
    records, centres = records[:, good], pick_samples(np.asarray(picks, float)[good], time)
    strongest = records[np.abs(records).max(-1).argmax(0), np.arange(len(good))]
    samples = (
        2 * max(2, round((window / time.d if window else 2 * np.median(arrival_periods(strongest, centres))) / 2)) + 1
    )
    pieces = np.stack([cut(component, centres, samples) for component in records]) * tapered_window(samples, 0.25)
    if wave == "p":
        ray = _principal(pieces)
        ray *= np.where(ray[:, :1] < 0, -1, 1)
    else:
        ray = np.c_[np.zeros(len(good)), _principal(pieces[1:])]
        along = np.einsum("lc,cls->ls", ray, pieces)
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-300
        template = along[0] * np.sign(along[0, np.abs(along[0]).argmax()])
        for level, motion in enumerate(along):
            sign = -1 if motion @ template < 0 else 1
            ray[level] *= sign
            template = 0.7 * template + 0.3 * sign * motion
    azimuth = np.arctan2(ray[:, 2], ray[:, 1])
    transverse = np.c_[np.zeros(len(good)), -np.sin(azimuth), np.cos(azimuth)]
    frames = (
        [ray, np.cross(transverse, ray), transverse] if wave == "p" else [ray, transverse, np.cross(ray, transverse)]
    )
    turned, angles = np.zeros(np.shape(components), np.float32), np.full((2, np.size(depths)), np.nan)
    turned[:, good] = np.einsum("klc,clt->klt", np.array(frames, np.float32), records)
    angles[:, good] = np.degrees(azimuth) % 360, np.degrees(np.arccos(ray[:, 0].clip(-1, 1)))
    return Rotated(turned, *angles)
