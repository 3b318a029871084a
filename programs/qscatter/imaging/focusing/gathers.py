"""Gathers at the analysis positions: as recorded, or migrated and with their moveout put back.

Migration takes the dip out of the moveout, and gathers the energy of every trace in the aperture. With the moveout of
the migration's own velocity restored, a migrated gather is analysed as a recorded one is (Deregowski 1990).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qscatter.imaging.focusing.layout import Classes, Positions
from qscatter.imaging.focusing.moveout import Moveout, Spread
from qscatter.imaging.focusing.survey import Survey
from qscatter.imaging.geometry import heights
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.windows import ramp

_FINE_SAMPLES = 16  # in a period, so that the nearest sample will do in a scan
_BANK_SAMPLES = 32  # in a period: the migration gains nothing from finer interpolation
_LOW_PASS = 3.0  # times the dominant frequency: nothing above it is kept, and all below two thirds of it


@dataclass(frozen=True)
class Gathers:
    signal: Array  # (position, class, time): analytic traces, whose first and last samples are zero
    time: Axis  # of the recording
    spread: Spread  # (position, class)
    covered: Array  # (position, class)
    heights: Array | None = None  # (position, class): of the source plus the receiver above the datum, in m


def analytic(traces: Array, time: Axis, period: float, samples: int = _FINE_SAMPLES) -> tuple[Array, Axis]:
    """The analytic signal, free of noise far above the band, at `samples` or more in a period; and its axis."""
    factor = math.ceil(samples * time.d / period)
    length = fast_length(time.n + int(2 * period / time.d))
    harmonics = np.fft.rfftfreq(length, time.d) * period
    low_pass = ramp(3 * (1 - harmonics / _LOW_PASS)).astype(np.float32)
    low_pass[0] = 0
    signal = np.fft.ifft(np.fft.rfft(traces, length) * low_pass, length * factor)[..., : time.n * factor]
    return signal.astype(np.complex64) * (2 * factor), replace(time, n=time.n * factor, d=time.d / factor)


def _balanced(traces: Array) -> Array:
    peak = np.abs(traces).max(-1, keepdims=True)
    traces = traces / np.where(peak > 0, peak, 1)
    level = np.sqrt(np.mean(traces**2, -1, keepdims=True))
    return traces / np.where(level > 0, level, 1)


def recorded_gathers(survey: Survey, positions: Positions, classes: Classes) -> Gathers:
    """At each position, the trace of each class whose midpoint is nearest."""
    from scipy.spatial import KDTree

    midpoints = survey.midpoints
    nearest = np.zeros((len(positions.points), len(classes.numbers)), int)
    for number in range(len(classes.numbers)):
        members = np.flatnonzero(classes.member == number)
        nearest[:, number] = members[KDTree(midpoints[members]).query(positions.places)[1]]
    rows = survey.live[nearest]
    traces = survey.read(rows.ravel()).reshape(*rows.shape, -1)
    signal, time = analytic(_balanced(traces), survey.time, survey.period)
    signal[..., [0, -1]] = 0
    spread = Spread.of(survey.offset_vectors[nearest])
    return Gathers(signal, time, spread, classes.covered, heights(survey.surface).sum(1)[rows].astype(np.float32))


def settings_for(survey: Survey, medium: Medium) -> MigrationSettings:
    """Over topography, the replacement velocity is by default that at time zero, as in sfscatmig."""
    enough = math.ceil(_BANK_SAMPLES * survey.time.d / survey.period)
    settings = replace(survey.settings, oversample=min(survey.settings.oversample, enough))
    if not settings.replacement:
        settings = replace(settings, replacement=float(np.median(medium.velocity[:, 0])))
    return settings


def migrated_gathers(survey: Survey, positions: Positions, kinds: Sequence[Classes], moveout: Moveout) -> list[Gathers]:
    """Those of each kind of class, from one pass over the traces.

    The velocity of `moveout` is shaped (1 or canvas trace, image time), and its other fields (image time,).
    """
    medium = moveout.medium()
    settings = settings_for(survey, medium)
    for classes in kinds:
        settings = replace(settings, **classes.bins)
    canvas = (survey.image_time, *survey.canvas[1:])
    whole = Kirchhoff(survey.time, canvas, survey.surface, medium, settings)
    operator = whole.part(positions.points)
    images = operator.empty()
    for rows, traces in survey.long_blocks():
        operator.add(images, traces, survey.surface[rows], survey.threads)

    gathers = []
    for classes in kinds:
        binned = images["offset"]
        if "tiles_x" in classes.bins:
            binned = images["tiles"] + images["tiles"][:, ::-1]
        gathers.append(_with_moveout(binned[:, classes.numbers], survey, positions, classes, moveout))
    return gathers


def _with_moveout(images: Array, survey: Survey, positions: Positions, classes: Classes, moveout: Moveout) -> Gathers:
    """Take `images` (position, class, vertical time) back to the times at which they were recorded."""
    flat, fine = analytic(_balanced(images), survey.image_time, survey.period)
    vertical_times = survey.image_time.values
    samples = np.arange(fine.n)
    signal = np.zeros_like(flat)
    for position, point in enumerate(positions.points):
        local = replace(moveout, velocity=moveout.velocity[min(point, len(moveout.velocity) - 1)])
        arrivals = local.traveltime(vertical_times, classes.spread.at(np.s_[:, None]))
        # Where velocity rises fast, the moveouts of two times cross. The deeper is the less stretched, and is kept.
        arrivals = np.minimum.accumulate(arrivals[:, ::-1], 1)[:, ::-1]
        for number in np.flatnonzero(classes.covered[position]):
            origins = np.interp(fine.values, arrivals[number], vertical_times / fine.d, left=-1)
            signal[position, number] = np.interp(origins, samples, flat[position, number], left=0)
    signal[..., [0, -1]] = 0
    spread = Spread(*(np.broadcast_to(values, classes.covered.shape) for values in classes.spread))
    return Gathers(signal, fine, spread, classes.covered)
