"""Steam classes from the changes of P impedance and density.

Each step of each of the template's rocks is a Gaussian in the crossplot, widened by the noise of the two attributes,
with their correlation, and by an error of the model that grows with the change. Inversion also leaks part of a
large change into the rock above and below it, so the unaffected class widens with the largest change on each trace.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array

NAMES = ("Unaffected", "Pressure only", "Low temperature", "Moderate temperature", "High temperature", "Steam")
TEMPERATURES = (20.0, 60.0, 140.0)
UNAFFECTED, MISMATCH = 0.7, 0.1
_LEAST_STEAM = 0.1
_LEAKAGE = 0.04


class Classified(NamedTuple):
    classes: Array  # indices of NAMES, or NaN
    probabilities: Array  # class first


def class_of(
    temperature: ArrayLike, pressured: ArrayLike, steam: ArrayLike, limits: Sequence[float] = TEMPERATURES
) -> Array:
    heated = np.digitize(np.asarray(temperature), limits)
    return np.where(np.greater_equal(steam, _LEAST_STEAM), 5, np.where(heated, heated + 1, pressured))


def noise_covariance(impedance: Array, density: Array) -> Array:
    """The covariance about zero of the points that lie nearest to it, for data that are mostly of unchanged rock."""
    points = np.stack([impedance.ravel(), density.ravel()], 1).astype(float)
    points = points[np.isfinite(points).all(1)]
    floor = np.diag([1e3, 0.3]) ** 2
    if not len(points):
        raise QscatterError("there is no finite sample from which to measure the noise")
    covariance = np.diag(np.median(np.abs(points), 0) / 0.6745) ** 2 + floor
    for _ in range(6):
        inner = points[np.sum(points @ np.linalg.inv(covariance) * points, 1) < 7.38]
        # Of a Gaussian, the 97.5% that lie inside this ellipse have 0.905 of its variance.
        covariance = inner.T @ inner / (0.905 * max(len(inner), 1)) + floor
    return covariance


class Classifier:
    def __init__(
        self, template: Template, noise: Array, limits: Sequence[float], unaffected: float, mismatch: float
    ) -> None:
        if len(limits) != 3 or (np.diff(limits) <= 0).any():
            raise QscatterError(f"the class temperatures, {list(limits)}, must be three that rise")
        classes = class_of(template["T"], template["P"] != template["P"][:, :1], template["STEAM"], limits).ravel()
        self._centres = np.stack([template["DIP"].ravel(), template["DRHO"].ravel()], 1).astype(float)
        # Density is resolved less well than impedance, and takes on part of impedance's change.
        errors = mismatch * np.c_[self._centres[:, 0], 2 * np.hypot(self._centres[:, 1], 2e-5 * self._centres[:, 0])]
        covariances = noise + errors[:, :, None] ** 2 * np.eye(2)
        self._precisions = np.linalg.inv(covariances)
        counts = np.bincount(classes, minlength=len(NAMES))
        priors = np.where(classes == 0, unaffected, (1 - unaffected) / np.count_nonzero(counts[1:])) / counts[classes]
        self._levels = np.log(priors) - np.log(np.linalg.det(covariances)) / 2
        self._noise, self._unaffected = noise, unaffected
        self._members = np.eye(len(NAMES), dtype=np.float32)[classes]

    def _leaked(self, impedance: Array, density: Array) -> Array:
        """The log density of unaffected rock on a trace that has changed elsewhere."""
        peak = _LEAKAGE * np.abs(np.nan_to_num(impedance)).max(-1, keepdims=True).astype(float)
        (a, b), (_, c) = self._noise
        a, b, c = a + peak**2, b + 0.7e-4 * peak**2, c + (1e-4 * peak) ** 2
        size = a * c - b * b
        return (
            np.log(self._unaffected)
            - (c * impedance**2 - 2 * b * impedance * density + a * density**2) / size / 2
            - np.log(size) / 2
        )

    def __call__(self, impedance: Array, density: Array) -> Classified:
        (a, b), (_, c) = self._precisions.transpose(1, 2, 0)
        u, v = self._centres.T
        # The exponent is a quadratic in the two attributes, so that all the Gaussians are one matrix product.
        terms = np.array(
            [-a / 2, -b, -c / 2, a * u + b * v, b * u + c * v, self._levels - a * u * u / 2 - b * u * v - c * v * v / 2]
        )
        x, y = impedance.ravel().astype(float), density.ravel().astype(float)
        leaked = self._leaked(np.atleast_1d(impedance).astype(float), np.atleast_1d(density)).ravel()
        probabilities = np.empty((len(x), len(NAMES)), np.float32)
        for first in range(0, len(x), 1024):
            p, q = x[first : first + 1024], y[first : first + 1024]
            exponents = np.stack([p * p, p * q, q * q, p, q, np.ones(len(p))], 1) @ terms
            exponents[:, self._members[:, 0] > 0] = leaked[first : first + 1024, None] - np.log(
                self._members[:, 0].sum()
            )
            exponents -= exponents.max(1, keepdims=True)
            shares = np.exp(exponents.astype(np.float32).clip(-60)) @ self._members
            probabilities[first : first + 1024] = shares / shares.sum(1, keepdims=True)
        classes = np.where(np.isfinite(probabilities[:, 0]), probabilities.argmax(1), np.nan)
        return Classified(classes.reshape(impedance.shape), probabilities.T.reshape(-1, *impedance.shape))


def classify(
    impedance: ArrayLike,
    density: ArrayLike,
    template: Template,
    *,
    noise: ArrayLike | None = None,
    temperatures: Sequence[float] = TEMPERATURES,
    unaffected: float = UNAFFECTED,
    mismatch: float = MISMATCH,
) -> Classified:
    """`(classes, probabilities)` from changes of P impedance (kg/m2/s) and density (kg/m3), and a `steam_template`.

    Classes run from 0 to 5: unaffected, pressure only, low, moderate and high temperature, steam. `noise`, the 2 by 2
    covariance of the two changes, is by default measured. The other arguments are those of `sfsteamclass`.
    """
    first, second = np.broadcast_arrays(impedance, density)
    covariance = noise_covariance(first, second) if noise is None else np.asarray(noise, float)
    return Classifier(template, covariance, temperatures, unaffected, mismatch)(first, second)
