"""Steam classes from the changes of P impedance and density.

Each step of each of the template's rocks is a Gaussian in the crossplot, widened by the noise of the two attributes,
with their correlation, and by an error of the model that grows with the change. Inversion also leaks part of a
large change into the rock above and below it, so the unaffected class widens with the largest change on each trace.

Bayes's rule names the nearest class however far away it is. So a changed sample is off the template if no Gaussian
comes near it, or if its rock was not one of the template's before the change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array, Axis
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.change_noise import quiet_covariance, stated_covariance

NAMES = ("Unaffected", "Pressure only", "Low temperature", "Moderate temperature", "High temperature", "Steam")
UNAFFECTED_CLASS = NAMES.index("Unaffected")
_PRESSURE_CLASS = NAMES.index("Pressure only")
_STEAM_CLASS = NAMES.index("Steam")

TEMPERATURES = (20.0, 60.0, 140.0)  # C, where the low, moderate and high classes start
UNAFFECTED = 0.7  # prior probability of unaffected rock
MISMATCH = 0.1  # relative error of the template's changes
_LEAST_STEAM = 0.1  # saturation at which the steam class starts

# An empirical account of inversion's errors. Density is resolved less well than impedance, and takes on part of
# impedance's change.
_DENSITY_MISMATCH_FACTOR = 2.0
_DENSITY_CROSSTALK = 2e-5  # kg/m3 for each kg/m2/s
_LEAKAGE = 0.04  # standard deviation of the impedance leaked into unaffected rock, over the trace's largest change
_LEAKED_DENSITY = 1e-4  # kg/m3 for each kg/m2/s that leaks
_LEAKAGE_CORRELATION = 0.7  # of the leaked impedance and density

_WORST_CHI_SQUARE = 25.0  # five standard errors, as inversion's errors have heavier tails than a Gaussian
_BASELINE_SLACK = 0.1  # how far a baseline's impedance may lie under that of the template's softest cold rock

_SAMPLES_AT_ONCE = 1024  # so that the (sample, Gaussian) table stays in the processor's cache
_LEAST_EXPONENT = -60  # keeps 32-bit exponentials clear of the slow, subnormal numbers


class Classified(NamedTuple):
    """The class of each sample. A sample that lacks an input is NaN.

    Parameters
    ----------
    classes : array (..., time), no unit
        The most probable class: 0 unaffected, 1 pressure only, 2 low, 3 moderate and 4 high temperature, 5 steam.
        A change that lies off the template is NaN here, and keeps its probabilities.
    probabilities : array (class, ..., time), no unit
        The probability of each of the six classes, if the template holds.
    """

    classes: Array
    probabilities: Array


def off_template(found: Classified) -> Array:
    """1 where a change lies off the template, 0 where it has a class, and NaN where an input is missing."""
    return np.where(np.isnan(found.probabilities[UNAFFECTED_CLASS]), np.nan, np.isnan(found.classes))


def class_of(
    temperature: ArrayLike, pressured: ArrayLike, steam: ArrayLike, limits: Sequence[float] = TEMPERATURES
) -> Array:
    """The class of a known state. Steam outranks heat, and heat outranks pressure."""
    limits_passed = np.digitize(np.asarray(temperature), limits)
    return np.select(
        [np.greater_equal(steam, _LEAST_STEAM), limits_passed > 0, np.asarray(pressured, bool)],
        [_STEAM_CLASS, _PRESSURE_CLASS + limits_passed, _PRESSURE_CLASS],
        default=UNAFFECTED_CLASS,
    )


def _priors(classes: Array, unaffected: float) -> Array:
    """The prior of each Gaussian. The changed classes are equally likely, and so are the Gaussians of a class."""
    counts = np.bincount(classes, minlength=len(NAMES))
    changed_classes = np.count_nonzero(np.delete(counts, UNAFFECTED_CLASS))
    class_prior = np.where(classes == UNAFFECTED_CLASS, unaffected, (1 - unaffected) / changed_classes)
    return class_prior / counts[classes]


def _covariances(impedance: Array, density: Array, noise: Array, mismatch: float) -> Array:
    """(Gaussian, 2, 2): the noise, plus independent errors of the model in proportion to the template's changes."""
    impedance_error = mismatch * impedance
    density_error = _DENSITY_MISMATCH_FACTOR * mismatch * np.hypot(density, _DENSITY_CROSSTALK * impedance)
    covariances = np.tile(noise.astype(float), (len(impedance), 1, 1))
    covariances[:, 0, 0] += impedance_error**2
    covariances[:, 1, 1] += density_error**2
    return covariances


def _monomials(impedance: Array, density: Array) -> Array:
    """(sample, 6): the terms of a quadratic in the two changes."""
    constant = np.ones(len(impedance))
    return np.stack([impedance**2, impedance * density, density**2, impedance, density, constant], axis=1)


def _quadratic_coefficients(centres: Array, covariances: Array, priors: Array) -> Array:
    """(6, Gaussian): the factors on `_monomials` that give log(prior N(x)), less the log(2 pi) that all share."""
    # With centre m and precision P = C^-1:  log(prior N) = -x'Px / 2 + x'Pm - m'Pm / 2 + log(prior) - log|C| / 2.
    precisions = np.linalg.inv(covariances)
    linear = np.einsum("gij,gj->gi", precisions, centres)
    constant = np.log(priors) - np.log(np.linalg.det(covariances)) / 2 - np.sum(centres * linear, axis=1) / 2
    quadratic = [-precisions[:, 0, 0] / 2, -precisions[:, 0, 1], -precisions[:, 1, 1] / 2]
    return np.array([*quadratic, *linear.T, constant])


class Classifier:
    """Bayes's rule over the template's Gaussians. Call it on whole traces, shaped (..., time)."""

    def __init__(
        self, template: Template, noise: Array, limits: Sequence[float], unaffected: float, mismatch: float
    ) -> None:
        if len(limits) != len(TEMPERATURES) or (np.diff(limits) <= 0).any():
            raise QscatterError(f"the class temperatures, {list(limits)}, must be three that rise")
        pressured = template["P"] != template["P"][:, :1]
        classes = class_of(template["T"], pressured, template["STEAM"], limits).ravel()
        impedance = template["DIP"].ravel().astype(float)
        density = template["DRHO"].ravel().astype(float)
        covariances = _covariances(impedance, density, noise, mismatch)
        priors = _priors(classes, unaffected)
        self._coefficients = _quadratic_coefficients(np.stack([impedance, density], axis=1), covariances, priors)
        self._peaks = np.log(priors) - np.log(np.linalg.det(covariances)) / 2  # each exponent at its own centre
        # A template of changes alone says nothing of the baseline.
        self._softest_baseline = -np.inf
        if {"VP", "RHO"} <= template.keys():
            self._softest_baseline = (1 - _BASELINE_SLACK) * (template["VP"] * template["RHO"])[:, 0].min()
        self._membership = np.eye(len(NAMES), dtype=np.float32)[classes]  # (Gaussian, class)
        self._is_unaffected = classes == UNAFFECTED_CLASS
        self._unaffected_prior = unaffected
        self._noise = noise

    def __call__(self, impedance: Array, density: Array, base: ArrayLike | None = None) -> Classified:
        """`base` is the baseline's impedance, where it is known."""
        shape = impedance.shape
        impedance = np.atleast_1d(impedance).astype(float)
        density = np.atleast_1d(density).astype(float)
        log_unaffected = self._log_unaffected(impedance, density).ravel()
        impedance = impedance.ravel()
        density = density.ravel()

        probabilities = np.empty((impedance.size, len(NAMES)), np.float32)
        for first in range(0, impedance.size, _SAMPLES_AT_ONCE):
            part = slice(first, first + _SAMPLES_AT_ONCE)
            probabilities[part] = self._posterior(impedance[part], density[part], log_unaffected[part])
        known = np.isfinite(probabilities[:, UNAFFECTED_CLASS])
        classes = np.where(known, probabilities.argmax(axis=1), np.nan)
        changed = np.flatnonzero(classes > UNAFFECTED_CLASS)
        is_off = self._least_chi_square(impedance[changed], density[changed]) > _WORST_CHI_SQUARE
        if base is not None:
            is_off |= np.broadcast_to(base, shape).ravel()[changed] < self._softest_baseline
        classes[changed[is_off]] = np.nan
        return Classified(classes=classes.reshape(shape), probabilities=probabilities.T.reshape(len(NAMES), *shape))

    def _least_chi_square(self, impedance: Array, density: Array) -> Array:
        """Of each sample, against the nearest of the template's Gaussians."""
        least = np.empty(len(impedance))
        for first in range(0, len(impedance), _SAMPLES_AT_ONCE):
            part = slice(first, first + _SAMPLES_AT_ONCE)
            exponents = _monomials(impedance[part], density[part]) @ self._coefficients
            least[part] = 2 * (self._peaks - exponents).min(axis=1)
        return least

    def _log_unaffected(self, impedance: Array, density: Array) -> Array:
        """log(prior N(x)) of unaffected rock, whose Gaussian at zero is widened by what leaks along its trace."""
        largest_change = np.abs(np.nan_to_num(impedance)).max(axis=-1, keepdims=True)
        leaked_impedance = _LEAKAGE * largest_change
        leaked_density = _LEAKED_DENSITY * leaked_impedance
        impedance_variance = self._noise[0, 0] + leaked_impedance**2
        density_variance = self._noise[1, 1] + leaked_density**2
        covariance = self._noise[0, 1] + _LEAKAGE_CORRELATION * leaked_impedance * leaked_density

        # x' C^-1 x, with the inverse of the 2 by 2 matrix written out.
        determinant = impedance_variance * density_variance - covariance**2
        chi_square = (
            density_variance * impedance**2 - 2 * covariance * impedance * density + impedance_variance * density**2
        ) / determinant
        return np.log(self._unaffected_prior) - chi_square / 2 - np.log(determinant) / 2

    def _posterior(self, impedance: Array, density: Array, log_unaffected: Array) -> Array:
        """Probabilities as (sample, class)."""
        # Every exponent is a quadratic in the two changes, so that all the Gaussians are one matrix product.
        exponents = _monomials(impedance, density) @ self._coefficients
        # The template's unaffected steps share the widened Gaussian's weight between them.
        exponents[:, self._is_unaffected] = log_unaffected[:, None] - np.log(self._is_unaffected.sum())
        exponents -= exponents.max(axis=1, keepdims=True)
        weights = np.exp(exponents.astype(np.float32).clip(_LEAST_EXPONENT))
        class_weights = weights @ self._membership
        return class_weights / class_weights.sum(axis=1, keepdims=True)


def smooth_laterally(change: Array, rect2: int, rect3: int) -> Array:
    """Smooth a change shaped (..., y, x, time) with triangles of these radii along x and y."""
    if min(rect2, rect3) < 1:
        raise QscatterError(f"rect2={rect2} and rect3={rect3} must be at least 1")
    if rect2 == rect3 == 1:
        return change
    floats = change.astype(np.result_type(change, np.float32), copy=False)
    along_time = np.ones(1)
    return smooth(floats, [along_time, triangle(rect2), triangle(rect3)])


def horizon_slice(classes: ArrayLike, time: Axis, horizon: ArrayLike) -> Array:
    """The class at the sample nearest to a horizon.

    Parameters
    ----------
    classes : array (..., time), no unit
        The classes from `classify`.
    time : Axis, any unit
        Their last axis.
    horizon : array (...), in the unit of `time`
        The time of the slice on each trace.

    Returns
    -------
    array (...)
        NaN where the horizon is NaN, or off the axis.
    """
    volume = np.asarray(classes)
    samples = np.rint((np.broadcast_to(horizon, volume.shape[:-1]) - time.o) / time.d)
    inside = (samples >= 0) & (samples < time.n)
    indices = np.where(inside, samples, 0).astype(int)
    nearest = np.take_along_axis(volume, indices[..., None], axis=-1)[..., 0]
    return np.where(inside, nearest, np.nan)


def _spread_traces(change: Array, count: int | None) -> Array:
    if count is None:
        return change
    traces = change.reshape(-1, *change.shape[-1:])
    return traces[spread_sample(len(traces), count)]


def classify(
    impedance: ArrayLike,
    density: ArrayLike,
    template: Template,
    *,
    noise: ArrayLike | None = None,
    temperatures: Sequence[float] = TEMPERATURES,
    unaffected: float = UNAFFECTED,
    mismatch: float = MISMATCH,
    base: ArrayLike | None = None,
    rhobase: ArrayLike | None = None,
    rect2: int = 1,
    rect3: int = 1,
    quiet: Sequence[float] | None = None,
    time: Axis | None = None,
    noise_traces: int | None = None,
) -> Classified:
    """Classify changes of P impedance and density, monitor minus baseline, against a rock-physics template.

    Parameters
    ----------
    impedance : array (..., time), kg/m2/s
        The change of P impedance or, with `base`, the monitor's impedance in baseline time.
    density : array (..., time), kg/m3
        The change of density or, with `rhobase`, the monitor's density in baseline time.
    template : dict of arrays, each in its own unit
        From `steam_template`.
    noise : array (2, 2) or (3,), in the units of the changes, default None
        The covariance of the two changes, or their standard deviations and correlation. None measures it on the data,
        most of which must be of unchanged rock.
    temperatures : three floats, C, default (20.0, 60.0, 140.0)
        Where the low, moderate and high classes start.
    unaffected : float, no unit, default 0.7
        The prior probability of unaffected rock.
    mismatch : float, no unit, default 0.1
        The relative error of the template's changes.
    base : array (..., time), kg/m2/s, default None
        The baseline's P impedance. A change in rock far softer than the template's is off the template.
    rhobase : array (..., time), kg/m3, default None
        The baseline's density.
    rect2 : int, traces, default 1
        The radius of the triangle that smooths the changes along the last axis of position; 1 does nothing.
    rect3 : int, traces, default 1
        The same along the axis before that.
    quiet : pair of floats, in the unit of `time`, default None
        The first and last time of unchanged rock on which to measure the noise. None takes whole traces.
    time : Axis, any unit, default None
        The last axis of the changes. Only `quiet` needs it.
    noise_traces : int, traces, default None
        How many traces from all over the survey to measure the noise on. None takes all; `sfsteamclass` takes 500.

    Returns
    -------
    Classified
        `(classes, probabilities)`.
    """
    if (base is None) != (rhobase is None):
        raise QscatterError("base= and rhobase= go together")
    if base is not None and rhobase is not None:
        impedance = np.subtract(impedance, base)
        density = np.subtract(density, rhobase)
    impedance, density = np.broadcast_arrays(impedance, density)
    impedance = smooth_laterally(impedance, rect2, rect3)
    density = smooth_laterally(density, rect2, rect3)

    if noise is None:
        covariance = quiet_covariance(
            _spread_traces(impedance, noise_traces), _spread_traces(density, noise_traces), time, quiet
        )
    else:
        covariance = stated_covariance(noise)
    classifier = Classifier(template, covariance, limits=temperatures, unaffected=unaffected, mismatch=mismatch)
    return classifier(impedance, density, base)
