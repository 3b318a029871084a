"""Surface-consistent terms: what is measured on a trace is a sum for its source, receiver, offset and midpoint.

The decomposition is that of Taner, Koehler and Alhilali (1974). The last two terms are geology, and are not corrected.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.imaging.geometry import distinct_places, is_placed, offsets
from qscatter.signal.axes import Array

_LEAST_FOLD = 4  # traces: with fewer, a station's term cannot be told from the geology
_ROLL_ON_SHARE = 0.2  # of the traces: if no more are at such stations, those are the ends of a good spread
_SAME_PLACE = 0.01  # wavelengths, within which positions are one station
_MIDPOINT_BINS = (1 / 3, 1 / 16)  # wavelengths: for scattered midpoints, and for those on a fine lattice
_OFFSET_BIN = 1.0  # wavelengths
_SWEEPS = 10  # of Gauss-Seidel for each set of weights
_REWEIGHTINGS = 3
_OUTLIER = 3.0  # median misfits, at which a trace has half its weight
_STATION_DAMPING = 0.1  # typical traces that say a station's term is zero
_MIDPOINT_DAMPING = 4.0  # and a midpoint's
_LEAST_EXPLAINED = 0.25  # the share of the variance that stations must explain, beyond chance, to be believed
_REVERSED_POLARITY = -0.1  # a station's mean polarity, below which it is reversed: about half that of a Ricker
_REVERSED_SHARE = 0.8  # of its traces, by weight, that must then agree
_LEAST_EVIDENCE = 1.0  # the sum of their weights, which are at most one each


class Stations(NamedTuple):
    """The sources and then the receivers. Each field has one value for each."""

    x: Array  # m
    y: Array  # m
    kind: Array  # "source" or "receiver"
    static: Array  # s: how late the station's traces were
    gain: Array  # how strong they were, against 1 for a typical station; negative if their polarity was reversed


@dataclass(frozen=True)
class Grouping:
    """Which traces share a term."""

    member_of: Array  # (trace,)
    count: int
    damping: float
    least_fold: int = _LEAST_FOLD  # of a group that is given a term

    def means(self, values: Array, weights: Array) -> Array:
        """The damped mean of each group, or zero for one with too few traces."""
        enough = np.bincount(self.member_of, weights > 0, self.count) >= self.least_fold
        total = np.bincount(self.member_of, weights * values, self.count)
        return np.asarray(enough * total / (np.bincount(self.member_of, weights, self.count) + self.damping))

    def reversed(self, polarity: Array, weights: Array) -> Array:
        """Whether nearly all the traces of each group have a clearly negative polarity."""
        evident = np.bincount(self.member_of, weights, self.count) >= _LEAST_EVIDENCE
        agreed = self.means(polarity < 0, weights) > _REVERSED_SHARE
        return np.asarray(evident & agreed & (self.means(polarity, weights) < _REVERSED_POLARITY))

    def unknowns(self, weights: Array) -> int:
        return int(np.count_nonzero(np.bincount(self.member_of, weights > 0, self.count) >= self.least_fold))


class Terms(NamedTuple):
    source: Array
    receiver: Array


def _group(positions: Array, size: float) -> tuple[Grouping, Array]:
    """Rows of x, y grouped in cells of this size, and a position in each."""
    first, member_of = distinct_places(positions, size)
    return Grouping(member_of, len(first), _STATION_DAMPING), positions[first]


def _stations(positions: Array, wavelength: float) -> tuple[Grouping, Array]:
    """Where a spread rolls on and off its stations have few traces. The others tie down the geology for them."""
    stations, places = _group(positions, _SAME_PLACE * wavelength)
    fold = np.bincount(stations.member_of)[stations.member_of]
    if np.mean(fold < _LEAST_FOLD) <= _ROLL_ON_SHARE:
        stations = replace(stations, least_fold=1)
    return stations, places


def _fit(groupings: list[Grouping], values: Array, weights: Array) -> tuple[list[Array], float]:
    """Each grouping's terms, and the mean size of what they leave. Outliers, such as skipped cycles, lose weight."""
    terms = [np.zeros(grouping.count) for grouping in groupings]
    misfit = values - np.average(values, weights=weights)
    robust = weights
    for _ in range(_REWEIGHTINGS):
        for _ in range(_SWEEPS):
            for index, grouping in enumerate(groupings):
                misfit += terms[index][grouping.member_of]
                terms[index] = grouping.means(misfit, robust)
                misfit -= terms[index][grouping.member_of]
        typical = np.median(np.abs(misfit[weights > 0])) + np.finfo(np.float32).eps
        robust = weights / (1 + (misfit / (_OUTLIER * typical)) ** 2)
    return terms, float(np.average(np.abs(misfit), weights=weights))


def _freedom(groupings: list[Grouping], weights: Array) -> int:
    return int(np.count_nonzero(weights)) - sum(grouping.unknowns(weights) for grouping in groupings)


def _variance_within(groupings: list[Grouping], values: Array, weights: Array) -> float:
    """The square of the mean misfit that some groupings leave, over its degrees of freedom."""
    _, left = _fit(groupings, values, weights)
    return left**2 / max(_freedom(groupings, weights), 1)


class Spread:
    """The stations of a survey."""

    def __init__(self, surface: Array, wavelength: float) -> None:
        placed = is_placed(surface)
        positions = np.where(placed[:, None], surface[:, :4], np.nan)
        self._sources, self._source_positions = _stations(positions[:, :2], wavelength)
        self._receivers, self._receiver_positions = _stations(positions[:, 2:], wavelength)
        middle = (positions[:, :2] + positions[:, 2:]) / 2
        self._geology = [_group(middle, size * wavelength)[0] for size in _MIDPOINT_BINS]
        self._midpoints = replace(self._geology[0], damping=_MIDPOINT_DAMPING)
        along_x = np.column_stack([offsets(positions), np.zeros(len(positions))])
        self._offsets, _ = _group(along_x, _OFFSET_BIN * wavelength)
        self._placed = placed

    @property
    def redundant(self) -> bool:
        """Whether any station has traces enough for a term. A stack's have not, nor the receivers of one shot."""
        shared = [grouping.unknowns(self._placed) for grouping in (self._sources, self._receivers)]
        return max(shared) > 1

    def zeros(self) -> Terms:
        return Terms(np.zeros(self._sources.count), np.zeros(self._receivers.count))

    def of_traces(self, terms: Terms) -> Array:
        return np.asarray(terms.source[self._sources.member_of] + terms.receiver[self._receivers.member_of])

    def reversed(self, polarity: Array, weights: Array) -> Terms:
        """Whether each station's traces are upside down. Each side is judged with the other's turned over."""

        def turned(stations: Grouping, reversals: Array) -> Array:
            return np.where(reversals[stations.member_of], -polarity, polarity)

        receiver = self._receivers.reversed(polarity, weights)
        source = self._sources.reversed(turned(self._receivers, receiver), weights)
        receiver = self._receivers.reversed(turned(self._sources, source), weights)
        return Terms(source, receiver)

    def signs(self, reversals: Terms) -> Array:
        """-1 for each trace that has one reversed station, and 1 for the rest."""
        odd = reversals.source[self._sources.member_of] != reversals.receiver[self._receivers.member_of]
        return np.where(odd, -1, 1).astype(np.int8)

    def decompose(self, values: Array, weights: Array) -> Terms:
        """The stations' terms, or zeros if `values` are not surface-consistent."""
        groupings = [self._offsets, self._sources, self._receivers, self._midpoints]
        freedom = _freedom(groupings, weights)
        if freedom <= 0:
            return self.zeros()
        weights = weights / np.median(weights[weights > 0])
        (_, source, receiver, _), left = _fit(groupings, values, weights)
        # Periodic geology can mimic stations, so it is given the first chance to explain the values alone.
        variance_without = min(_variance_within([self._offsets, bins], values, weights) for bins in self._geology)
        if left**2 / freedom >= (1 - _LEAST_EXPLAINED) * variance_without:
            return self.zeros()
        return Terms(source, receiver)

    def table(self, statics: Terms, log_gains: Terms, reversals: Terms, interval: float) -> Stations:
        """`statics` count samples of `interval` seconds."""
        x, y = np.vstack([self._source_positions, self._receiver_positions]).T
        kind = np.repeat(["source", "receiver"], [self._sources.count, self._receivers.count])
        gain = np.where(np.concatenate(reversals), -1, 1) * np.exp(np.concatenate(log_gains))
        placed = np.isfinite(x)
        return Stations(
            x=x[placed],
            y=y[placed],
            kind=kind[placed],
            static=np.concatenate(statics)[placed] * interval,
            gain=gain[placed],
        )
