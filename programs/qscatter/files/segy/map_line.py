"""Map positions that no regular grid describes, kept in one header key: a crooked line, or a sample of the traces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis

_MOST_VERTICES = 400
_CLOSE_ENOUGH = 0.05  # of a bin: the misfit at which a polyline needs no further vertex
_LARGEST_MISFIT = 0.25  # of a bin, for a polyline that has all the vertices it may have
_WHOLE_UNIT = 1.0  # m or ft: the misfit that is left to coordinates without decimals
_JUMP = 2.0  # times the usual step between neighbours
_LONGEST_STRAY_RUN = 3  # traces
_LONGEST_SKIP = 20.0  # times the usual step, as where a line crosses a river
_MOST_POINTS = 32
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_DECIMALS = 2  # of a metre or a foot
_SAME_NUMBER = 1e-3  # of a line or trace number
_BLOCK_PAIRS = 1 << 18  # of a point and a segment


def usual_step(places: Array) -> float:
    """The median distance between consecutive rows of (x, y) that differ; zero if none do."""
    steps = np.hypot(*np.diff(places, axis=0).T)
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _spacing(numbers: Array, places: Array) -> Array:
    """The distance from each place to the next, for each unit of their numbers."""
    return np.hypot(*np.diff(places, axis=0).T) / np.diff(numbers)


def strays_of_line(numbers: Array, places: Array) -> Array:
    """Which places of a line, in the order of their numbers, lie in short runs that jump away from the rest."""
    spacing = _spacing(numbers, places)
    longest = _JUMP * np.median(spacing)
    runs = np.split(np.arange(len(numbers)), np.flatnonzero(spacing > longest) + 1)
    stray = np.zeros(len(numbers), bool)
    anchor = max(runs, key=len)
    if len(anchor) <= _LONGEST_STRAY_RUN:
        return stray
    for run in runs:
        stray[run] = len(run) <= _LONGEST_STRAY_RUN
    # A good trace between two bad ones is a short run too, but is within reach of the nearest long one.
    good = np.flatnonzero(~stray)
    doubted = np.flatnonzero(stray)
    nearest = good[np.searchsorted(good, doubted).clip(max=len(good) - 1)]
    distance = np.hypot(*(places[doubted] - places[nearest]).T)
    stray[doubted] = distance > longest * np.abs(numbers[doubted] - numbers[nearest])
    return stray


@dataclass(frozen=True)
class _Listed:
    """Places listed by their numbers along some axes. The header has "LABELS,SPACING,NUMBERS,X,Y,NUMBERS,X,Y,..."."""

    key: ClassVar[str]

    labels: tuple[str, ...]
    spacing: float  # the usual distance between neighbours whose numbers differ by one
    numbers: Array  # (place, label)
    places: Array  # (place, x or y)

    @classmethod
    def from_header(cls, keys: Mapping[str, str]) -> Self | None:
        if not keys.get(cls.key):
            return None
        names, *words = str(keys[cls.key]).split(",")
        labels = tuple(names.split("/"))
        try:
            rows = np.array(words[1:], float).reshape(-1, len(labels) + 2)
            if not len(rows):
                raise ValueError
            return cls(labels, float(words[0]), rows[:, :-2], rows[:, -2:])
        except ValueError:
            raise QscatterError(f"{cls.key}= is damaged: read the SEG-Y file again, or empty the key") from None

    def __str__(self) -> str:
        rows = np.column_stack([self.numbers, self.places.round(_DECIMALS)])
        return ",".join(["/".join(self.labels), f"{self.spacing:.6g}", *(f"{value:.12g}" for value in rows.ravel())])

    def renumbered(self, before: Axis, after: Axis) -> Self:
        """The same places, once the samples of one axis are given the values of another."""
        numbers = self.numbers.copy()
        column = self.labels.index(before.label)
        numbers[:, column] = after.o + (numbers[:, column] - before.o) * after.d / before.d
        order = np.argsort(numbers[:, 0])
        spacing = self.spacing * abs(before.d / after.d) if column == 0 else self.spacing
        return type(self)(self.labels, spacing, numbers[order], self.places[order])

    def bins_apart(self, east: Array, north: Array, axes: Sequence[Axis]) -> Array:
        """The lengths of moves on the map, in steps of the axis that the places follow."""
        step = next((abs(axis.d) for axis in axes if axis.label == self.labels[0]), 1.0)
        return np.hypot(east, north) / (self.spacing * step)


class MapLine(_Listed):
    """A crooked line, straight between its vertices. It follows a window of its axis, whose values it lists."""

    key = "map_line"

    @classmethod
    def fit(cls, label: str, numbers: Array, places: Array, *, skips: bool = True) -> Self | None:
        """The polyline through places with increasing numbers; None if they do not advance, or wander too much.

        `skips` allows long steps, which a file in trace order cannot tell from the starts of the rows of a cube.
        """
        steps = _spacing(numbers, places)
        spacing = float(np.median(steps))
        # Gathers stay at one place, and the rows of a cube jump back to start again.
        if not spacing > 0 or steps.max() > (_LONGEST_SKIP if skips else _JUMP) * spacing:
            return None
        bin_size = usual_step(places)
        close_enough = _CLOSE_ENOUGH * bin_size
        if (places == np.rint(places)).all():
            close_enough = max(close_enough, min(_WHOLE_UNIT, _LARGEST_MISFIT * bin_size))
        # Douglas and Peucker's (1973) rule: the place that is worst fitted becomes a vertex.
        is_vertex = np.zeros(len(numbers), bool)
        is_vertex[[0, -1]] = True
        misfit = np.zeros(len(numbers))
        stretch = np.arange(len(numbers))
        for _ in range(_MOST_VERTICES):
            vertices = stretch[is_vertex[stretch]]
            fitted = [np.interp(numbers[stretch], numbers[vertices], values) for values in places[vertices].T]
            misfit[stretch] = np.hypot(*(fitted - places[stretch].T))
            worst = int(misfit.argmax())
            if misfit[worst] <= close_enough:
                break
            vertices = np.flatnonzero(is_vertex)
            following = np.searchsorted(vertices, worst)
            stretch = np.arange(vertices[following - 1], vertices[following] + 1)
            is_vertex[worst] = True
        if misfit.max() > _LARGEST_MISFIT * bin_size:
            return None
        return cls((label,), spacing, numbers[is_vertex, None].astype(float), places[is_vertex])

    def positions(self, lines: Mapping[str, Array]) -> tuple[Array, Array]:
        """X and Y of numbers, given by axis label. Beyond its ends the line runs straight on."""
        wanted = np.asarray(lines[self.labels[0]], float)
        numbers = self.numbers[:, 0]
        segment = (np.searchsorted(numbers, wanted) - 1).clip(0, len(numbers) - 2)
        fraction = (wanted - numbers[segment]) / np.diff(numbers)[segment]
        x, y = (values[segment] + fraction * np.diff(values)[segment] for values in self.places.T)
        return x, y

    def project(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The number of the nearest point of the line, and the distance to it. The ends reach on by one bin."""
        numbers = self.numbers[:, 0]
        starts = self.places[:-1] @ [1, 1j]
        segments = np.diff(self.places @ [1, 1j])
        lengths = np.maximum(np.abs(segments), np.finfo(np.float32).tiny)
        least = np.zeros(len(segments))
        most = np.ones(len(segments))
        least[0] -= self.spacing / lengths[0]
        most[-1] += self.spacing / lengths[-1]
        found = np.empty(len(x))
        distance = np.empty(len(x))
        block = max(1, _BLOCK_PAIRS // len(segments))
        for first in range(0, len(x), block):
            rows = slice(first, first + block)
            moves = (x[rows] + 1j * y[rows])[:, None] - starts  # (point, segment)
            fractions = ((moves * segments.conj()).real / lengths**2).clip(least, most)
            gaps = np.abs(moves - fractions * segments)
            best = gaps.argmin(axis=1)
            points = np.arange(len(best))
            found[rows] = numbers[best] + fractions[points, best] * np.diff(numbers)[best]
            distance[rows] = gaps[points, best]
        return found, distance

    def lines(self, x: Array, y: Array, axes: Sequence[Axis]) -> list[Array]:
        """The value along each of `axes` of map positions; NaN for those over half a step off the line."""
        numbers, distance = self.project(x, y)
        numbers[~(self.bins_apart(distance, np.zeros(1), axes) <= 0.5)] = np.nan
        return [numbers if axis.label == self.labels[0] else np.full(len(x), axis.o) for axis in axes]


class MapPoints(_Listed):
    """The places of some traces, which tell whether another survey has the same, and nothing of the other traces."""

    key = "map_points"

    @classmethod
    def sample(cls, labels: Sequence[str], numbers: Array, places: Array) -> Self | None:
        """The choice is a hash of the numbers, so that surveys of different extent list the same traces."""
        bin_size = usual_step(places)
        if not bin_size:
            return None
        rank = (numbers @ _GOLDEN_RATIO ** np.arange(1, 2 * len(labels), 2)) % 1
        chosen = np.sort(np.argsort(rank)[:_MOST_POINTS])
        step = max(float(np.median(np.abs(np.diff(numbers[:, 0])))), 1.0)
        return cls(tuple(labels), bin_size / step, numbers[chosen].astype(float), places[chosen])

    def positions(self, lines: Mapping[str, Array]) -> tuple[Array, Array]:
        """X and Y of numbers, given by axis label; NaN for those that are not listed."""
        wanted = np.column_stack([lines[label] for label in self.labels])
        matches = (np.abs(wanted[:, None] - self.numbers) < _SAME_NUMBER).all(axis=-1)
        x, y = np.where(matches.any(axis=1), self.places[matches.argmax(axis=1)].T, np.nan)
        return x, y
