"""Where the ratio of scattered to full energy means something, and where it only shows the survey's own limits."""

import math
from collections.abc import Sequence

import numpy as np

from qscatter.imaging.energy import damped_ratio, smoothed_energies
from qscatter.imaging.fold import Fold
from qscatter.signal.axes import Array, shape_of
from qscatter.signal.smoothing import smooth, triangle

_LOW_FOLD = 0.25  # of the survey's typical fold
_MUTE_PERIODS = 1.0  # a mute, or the end of the record, cuts the wavelets within this of it
_CHANCE_ZEROS = 0.25  # periods: so short a run of zeros, as integer samples may start with, is no mute
_GAP_SPACINGS = 2  # fold is averaged over at least this many midpoint spacings, so that empty bins are no gaps
_WIDEST_MARGIN = 1 / 3  # of the way from the edge to the middle, so that a small survey keeps its middle

# Shares of energy.
_NO_SIGNAL = 0.05  # of the full image's mean
_GHOST = 0.1  # of a reflector's: its ghost is some 20 dB down, and rules the ratio where the full image is under this
_SMILE_ALLOWANCE = 10  # the full image must exceed an edge's smile by this factor
_BLANK_RATIO = 0.03  # under this the scatter image is blank too, and the ratio rightly says that nothing scatters
_PROMINENCE = 10  # times the median at its time: a scatterer, since noise and ghosts spread sideways


def meaningful(
    fold: Fold, full: Array, scatter: Array, *, period: float, radii: Sequence[int], subtracted: bool = False
) -> Array:
    """True where `energy_ratio(scatter, full, radii)` tells of the earth, in the shape of the images.

    It is false in and beside mutes, at low fold, near the edges of the survey and of its gaps, and where the full
    image holds only noise or artefacts. `period` is the dominant one in s. `subtracted` says that the reflections were
    taken out of the scatter image, and their ghosts and smiles with them.
    """
    shape = shape_of(fold.canvas)
    if not fold.volume.any():
        return np.zeros(full.shape, bool)
    velocity = np.broadcast_to(fold.velocity, fold.volume.shape).reshape(shape)
    covered = _covered(fold, wavelength=period * float(np.median(fold.velocity)))
    distance, half_width = _distance_to_edge(fold, covered)
    margin = np.minimum(_edge_zone(fold, velocity, period), _WIDEST_MARGIN * half_width)
    sampled = _clear_of_mutes(covered, period / fold.canvas[0].d) & (distance[..., None] >= margin)
    # No tau beyond the end of the record was recorded, so the scatter image is blank just above it.
    sampled &= fold.canvas[0].values + _taper(fold)[0] <= fold.record_end
    if not sampled.any():
        return sampled.reshape(full.shape)

    scattered, total = (energy.reshape(shape) for energy in smoothed_energies(scatter, full, radii))
    quiet = total < _NO_SIGNAL * total.mean(where=sampled)
    prominent = scattered > _PROMINENCE * _lateral_median(scattered, sampled)
    doubtful = quiet & ~prominent
    if not subtracted:
        doubtful |= _ghosts(fold, scattered, total, prominent)
        smile = _smile_energy(fold, total, covered, distance, velocity, period)
        doubtful |= (total < _SMILE_ALLOWANCE * smile) & ~(prominent & (scattered > smile))
    doubtful &= damped_ratio(scattered, total) > _BLANK_RATIO
    return (sampled & ~doubtful).reshape(full.shape)


def _taper(fold: Fold) -> tuple[float, float]:
    assert fold.settings.taper
    return fold.settings.taper


def _covered(fold: Fold, wavelength: float) -> Array:
    """Where the fold, averaged over a wavelength, is not low; shaped (y, x, time)."""
    _, across, along = fold.canvas
    kernels = [triangle(1)]
    for axis, spacing in zip((across, along) if fold.areal else (across,), fold.spacing, strict=False):
        radius = math.ceil(max(wavelength, _GAP_SPACINGS * spacing) / abs(axis.d))
        kernels.append(triangle(min(radius, axis.n)))
    volume = fold.volume.reshape(shape_of(fold.canvas))
    averaged = smooth(volume, kernels)
    typical = np.median(averaged.max(-1)[volume.any(-1)])
    # The average must not fill a mute: a bin that has traces is muted where none of them is live.
    muted = volume.any(-1, keepdims=True) & (volume == 0) & (averaged < typical / 2)
    return (averaged >= _LOW_FOLD * typical) & ~muted


def _clear_of_mutes(covered: Array, period: float) -> Array:
    """`period` counts samples. The canvas's own top and bottom are no mutes."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    chance = round(_CHANCE_ZEROS * period)
    covered = maximum_filter1d(covered, 2 * chance + 1, mode="nearest")
    return minimum_filter1d(covered, 2 * (chance + round(_MUTE_PERIODS * period)) + 1, mode="nearest")


def _distance_to_edge(fold: Fold, covered: Array) -> tuple[Array, float]:
    """How far inside the survey each image point (y, x) lies, and how far its middle does, in m.

    The survey's outline is that of its midpoints, which may lie far beyond the canvas. Gaps count as edges.
    """
    from scipy.ndimage import distance_transform_edt

    _, across, along = fold.canvas
    covered = np.asarray(covered.any(-1))
    centre = fold.midpoints.mean(0)
    x, y = np.meshgrid(across.values - centre[0], along.values - centre[1])
    sides = _outline(fold.midpoints - centre, fold.areal)
    distance = np.full(x.shape, np.inf)
    for normal_x, normal_y, offset in sides:
        distance = np.minimum(distance, -(normal_x * x + normal_y * y + offset))
    half_width = float(-sides[:, 2].max())

    # Lines that are migrated alone do not feel each other's gaps.
    parts = [slice(None)] if fold.areal else [slice(line, line + 1) for line in range(along.n)]
    for part in parts:
        if not covered[part].all():
            to_gap = distance_transform_edt(covered[part], sampling=(abs(along.d), abs(across.d)))
            distance[part] = np.minimum(distance[part], to_gap)
    if not covered.all():
        half_width = min(half_width, float(distance.max()))
    return distance, half_width


def _outline(middle: Array, areal: bool) -> Array:
    """The sides of the midpoints' convex hull, as rows a, b, c for which a x + b y + c is the distance outside."""
    from scipy.spatial import ConvexHull

    if areal and np.linalg.matrix_rank(middle, rtol=1e-6) == 2:
        return np.asarray(ConvexHull(middle).equations)
    x = middle[:, 0]
    return np.array([[1, 0, -x.max()], [-1, 0, x.min()]])


def _aperture(fold: Fold, velocity: Array) -> Array:
    """Its radius at each image sample, in m."""
    depth = velocity * fold.canvas[0].values.clip(0).astype(np.float32) / 2
    return np.minimum(depth * math.tan(math.radians(fold.settings.angle)), fold.settings.radius)


def _edge_zone(fold: Fold, velocity: Array, period: float) -> Array:
    """The distance in m within which an edge cuts the tau taper, so that a reflector no longer cancels."""
    tau = max(sum(_taper(fold)) / 2, period)
    times = fold.canvas[0].values.clip(0).astype(np.float32)
    # A midpoint at the distance r has (t0 + tau)^2 = t0^2 + (2 r / v)^2. A plane wave has one oblique leg, not two.
    if fold.settings.plane:
        tau *= 2
    return np.minimum(velocity / 2 * np.sqrt(tau * (2 * times + tau)), _aperture(fold, velocity))


def _lateral_median(energy: Array, where: Array) -> Array:
    """For each time."""
    medians = np.zeros(energy.shape[-1], np.float32)
    for sample in np.flatnonzero(where.any((0, 1))):
        medians[sample] = np.median(energy[..., sample][where[..., sample]])
    return medians


def _ghosts(fold: Fold, scattered: Array, total: Array, prominent: Array) -> Array:
    """The weak zones within taumax above a reflector, where the taper's slope puts its ghost, but for scatterers."""
    from scipy.ndimage import maximum_filter1d

    _, taumax = _taper(fold)
    half = math.ceil(taumax / fold.canvas[0].d / 2)
    beneath = maximum_filter1d(total, 2 * half + 1, origin=-half, mode="nearest")
    zone = total < _GHOST * beneath
    over_strong = zone & (beneath > total.mean())
    if not over_strong.any():
        return zone & ~prominent
    # The ghost of a dipping reflector stands out of its time slice too, but it keeps to one share of its reflector.
    ghost_share = np.median(scattered[over_strong] / beneath[over_strong])
    return zone & ~(prominent & (scattered > _PROMINENCE * ghost_share * beneath))


def _smile_energy(fold: Fold, total: Array, covered: Array, distance: Array, velocity: Array, period: float) -> Array:
    """What the nearest edge of the survey adds to each image sample, if the reflectors are flat."""
    vertical = fold.canvas[0]
    times = vertical.values.astype(np.float32)
    distance = distance[..., None].astype(np.float32)
    # The smile through t0 comes from the reflector that the edge cuts off at t^2 = t0^2 + (2 r / v)^2.
    cut_times = np.sqrt(times**2 + (2 * distance / velocity) ** 2)
    reflectors = np.interp(cut_times, times, _lateral_median(total, covered), right=0).astype(np.float32)
    # The tail of a Fresnel integral: n periods of tau from a straight edge, 1 / (8 pi^2 n) of the energy is left.
    periods = np.maximum((cut_times - times) / period, 1)
    return np.where(distance < _aperture(fold, velocity), reflectors / (8 * np.pi**2 * periods), 0)
