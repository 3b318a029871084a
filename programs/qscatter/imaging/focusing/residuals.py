"""The moveout of one event, fitted to its residual times in every class and at every position."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from qscatter.imaging.focusing.gathers import Gathers
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.signal.axes import Array

PHASE_BIAS = 0.01  # periods: what phase and tuning move an event by across the offsets, however many traces there are

_WINDOW = np.array([-0.5, -0.25, 0, 0.25, 0.5])  # periods about the event
_CENTRES = np.linspace(-0.5, 0.5, 17)  # periods
_STEPS = 6
_NUDGE = 1e-3  # for derivatives
_LONGEST_STEP = 0.02  # of any parameter
_UNKNOWN = 1.0  # the standard deviation of a parameter on which the gathers say nothing
_ETA_LIMITS = (-0.2, 0.6)
_ELLIPSE_LIMIT = 0.3  # of each of its two terms


class EventFit(NamedTuple):
    moveout: Moveout
    errors: dict[str, float]  # standard deviations by the name of the parameter; the velocity's is a share of it


def _moved(moveout: Moveout, changes: Mapping[str, float]) -> Moveout:
    """The velocity changes by a share of itself."""
    return Moveout(
        velocity=moveout.velocity * np.exp(changes.get("velocity", 0.0)),
        eta=moveout.eta + changes.get("eta", 0.0),
        cosine=moveout.cosine + changes.get("cosine", 0.0),
        sine=moveout.sine + changes.get("sine", 0.0),
    )


def _bounded(moveout: Moveout) -> Moveout:
    return replace(
        moveout,
        eta=np.clip(moveout.eta, *_ETA_LIMITS),
        cosine=np.clip(moveout.cosine, -_ELLIPSE_LIMIT, _ELLIPSE_LIMIT),
        sine=np.clip(moveout.sine, -_ELLIPSE_LIMIT, _ELLIPSE_LIMIT),
    )


class Event:
    """The gathers about the vertical `time` of a reflection, out to offsets of `reach` times its depth."""

    def __init__(self, gathers: Gathers, time: float, start: Moveout, period: float, reach: float) -> None:
        self._gathers = gathers
        self.time = time
        self._start = start
        self._period = period
        depth = start.velocity * time / 2
        self._used = gathers.covered & (gathers.spread.squared <= (reach * depth) ** 2)
        self._used &= start.traveltime(time, gathers.spread) < gathers.time.last - period
        self.reach = float(np.sqrt(np.max(gathers.spread.squared * self._used)) / depth)  # that the traces attain

    def _aligned(self, moveout: Moveout) -> Array:
        """The window about the moveout, shaped (position, class, sample)."""
        gathers = self._gathers
        times = moveout.traveltime(self.time, gathers.spread)[..., None] + _WINDOW * self._period
        places = np.clip((times - gathers.time.o) / gathers.time.d, 0, gathers.time.n - 2)
        below = places.astype(int)
        early = np.take_along_axis(gathers.signal, below, -1)
        late = np.take_along_axis(gathers.signal, below + 1, -1)
        return (early + (places - below) * (late - early)) * self._used[..., None]

    def search(self, changes: Mapping[str, Array]) -> Moveout:
        """Of all combinations of these changes to the start, that with the strongest stack."""
        combinations = (dict(zip(changes, values, strict=True)) for values in product(*changes.values()))
        trials = (_bounded(_moved(self._start, combination)) for combination in combinations)
        return max(trials, key=lambda trial: np.sum(np.abs(self._aligned(trial).sum(1)) ** 2))

    def centre(self) -> None:
        """Move `time` to where the stack of these traces is strongest, within half a period.

        A mute lets in more traces with time, which makes a shallow event's semblance peak late, and so too slow.
        """
        first = self.time
        start = self._start
        times = first + _CENTRES * self._period
        # Along the semblance's ridge, the arrival at the typical offset keeps its delay behind zero offset.
        typical = np.sum(self._gathers.spread.squared * self._used) / max(self._used.sum(), 1)
        delay = np.sqrt(first**2 + typical / start.velocity**2) - first
        velocities = start.velocity * np.sqrt((2 * first + delay) / (2 * times + delay))
        powers = []
        for time, velocity in zip(times, velocities, strict=True):
            self.time = time
            stack = self._aligned(replace(start, velocity=velocity)).sum(1)
            powers.append(np.sum(np.abs(stack) ** 2))
        best = int(np.argmax(powers))
        self.time = float(times[best])
        self._start = replace(start, velocity=velocities[best])

    def _lags(self, moveout: Moveout) -> tuple[Array, Array]:
        """Each trace's delay behind the stack of the others, from the phase of their product; and its weight."""
        aligned = self._aligned(moveout)
        others = aligned.sum(1, keepdims=True) - aligned
        products = np.sum(aligned * others.conj(), -1)
        weights = np.abs(products)
        return -np.angle(products) * self._period / (2 * np.pi), weights / (weights.sum() or 1.0)

    def _sensitivities(self, moveout: Moveout, names: Sequence[str], weights: Array) -> Array:
        """The traveltime's derivatives, (position, class, parameter), less their mean in each gather."""
        spread = self._gathers.spread
        times = moveout.traveltime(self.time, spread)
        nudged = [_moved(moveout, {name: _NUDGE}).traveltime(self.time, spread) for name in names]
        derivatives = (np.stack(nudged, -1) - times[..., None]) / _NUDGE
        shares = weights / np.maximum(weights.sum(1, keepdims=True), np.finfo(np.float32).tiny)
        return derivatives - np.sum(shares[..., None] * derivatives, 1, keepdims=True)

    def fit(
        self, names: Sequence[str], groups: Array, start: Moveout | None = None, bias: float = PHASE_BIAS
    ) -> EventFit:
        """Weighted least squares for the named parameters.

        Errors come from the scatter among `groups` of positions, and from a `bias` of the times, in periods.
        """
        moveout = start or self._start
        timing = bias * self._period
        damping = np.eye(len(names)) * (timing / _UNKNOWN) ** 2
        for _ in range(_STEPS):
            lags, weights = self._lags(moveout)
            derivatives = self._sensitivities(moveout, names, weights)
            inverse = np.linalg.inv(np.einsum("pc,pci,pcj->ij", weights, derivatives, derivatives) + damping)
            position_steps = np.einsum("pc,pci->pi", weights * lags, derivatives) @ inverse
            step = position_steps.sum(0)
            step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
            moveout = _bounded(_moved(moveout, dict(zip(names, step, strict=True))))

        # The cluster-robust ("sandwich") variance, for the number of groups that hold the event.
        membership = groups == np.unique(groups)[:, None]
        shares = membership @ weights.sum(1)
        independent = 1 / max(np.sum(shares**2), 1 / len(shares))
        scatter = np.sum((membership @ position_steps) ** 2, 0) * independent / max(independent - 1, 1 / len(shares))
        errors = np.sqrt(scatter + timing**2 * np.diag(inverse))
        return EventFit(moveout, dict(zip(names, errors.tolist(), strict=True)))
