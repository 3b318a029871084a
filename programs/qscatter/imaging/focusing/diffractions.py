"""Zero-offset velocity analysis: the velocity at which each diffraction collapses to a point.

Lines are migrated at a range of constant velocities. Focus is the energy of the image over the mean energy around it,
which for noise has an exponential distribution of mean one, at any velocity.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qscatter.imaging.focusing.analysis import Analysis, Request
from qscatter.imaging.focusing.curve import Picks, fit_curve, plausible_chain
from qscatter.imaging.focusing.gathers import analytic, settings_for
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.imaging.focusing.sections import Section, read_sections, without_reflections
from qscatter.imaging.focusing.survey import EARLIEST_EVENT, NothingToPick, Survey
from qscatter.imaging.geometry import heights
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.signal.axes import Array, Axis
from qscatter.signal.resampling import parabolic_peak

_COARSE_STEP = 0.05  # share of the velocity from one trial to the next
_FINE_STEP = 0.015
_FINE_MARGIN = 0.15  # share of the velocity by which the fine scan reaches beyond the coarse picks
_COLUMNS_IN_WAVELENGTH = 8  # of an image: finer sampling adds nothing
_AROUND = 4.0  # periods, and wavelengths, on each side of a point: its surroundings
_LEAST_AROUND = 12  # columns
_END_COLUMNS = 8  # at each end of a line, where it fades out
_QUIET_SHARE = 2e-3  # of the section's mean energy, reflections and all: what their suppression may leave
_LEAST_FOCUS = 16.0  # Noise exceeds this at one point in ten million.
_LEAST_SHARE = 0.25  # of the sharpest focus
_BLUR = 0.8  # of a focus: it must fall below this at slower and at faster velocities
_HIDDEN = 2.0  # periods, and wavelengths, on each side of a focus
_APEX = 1.0  # periods after a diffraction's apex, at which its flanks begin
_FLANK = 1.6  # times the apex's time, at which they end: rays at about 50 degrees
_AGREEING_SHARE = 0.6  # of the traces on the flanks: the agreement that is asked for, within the next limits
_AGREEMENT_LIMITS = (10.0, 18.0)  # Noise exceeds these once in 2000 and in 3 million times.
_LEAST_ERROR = 0.005  # share of the velocity
_OFF_CHAIN = 0.15  # share of the velocity: a focus further than this from the chain's curve is of something else
_FEW = 3  # foci
_LEAST_LONE_FOCUS = 24.0  # that one of fewer must have, since crossing remnants of reflectors can pass the first test
_DEVIATION_IN_MEDIANS = 1.48  # of a Gaussian's absolute values
_DISAGREEMENT = 0.05  # share of the velocity


def _focus(survey: Survey, section: Section, quiet: float, velocity: float) -> Array:
    """Shaped (column, image time)."""
    from scipy.ndimage import uniform_filter

    across = section.across
    wavelength = velocity * survey.period
    stride = max(1, int(wavelength / (_COLUMNS_IN_WAVELENGTH * across.d)))
    columns = replace(across, n=(across.n - 1) // stride + 1, d=across.d * stride)
    time = survey.image_time
    medium = Moveout(velocity).medium()
    settings = replace(settings_for(survey, medium), dimensions=2)
    operator = Kirchhoff(survey.time, (time, columns, Axis(1, section.y, across.d)), section.surface, medium, settings)
    images = operator.empty()
    operator.add(images, section.traces, section.surface, survey.threads)

    energy = np.abs(analytic(images["full"], time, survey.period, samples=1)[0]) ** 2
    half_width = max(_LEAST_AROUND, round(_AROUND * wavelength / columns.d))
    half_length = round(_AROUND * survey.period / time.d)
    around = uniform_filter(energy.astype(float), (2 * half_width + 1, 2 * half_length + 1))
    focus = (energy / (np.maximum(around, 0) + quiet)).astype(np.float32)
    nearest = np.minimum(np.rint(np.arange(across.n) / stride).astype(int), columns.n - 1)
    return focus[nearest]


def _has_flanks(
    survey: Survey, section: Section, signal: tuple[Array, Axis], x: float, time: float, velocity: float
) -> bool:
    """Whether the traces agree in phase along a diffraction's flanks. What is left of a reflector has an apex alone.

    `signal` holds the section's analytic traces and their axis. Each flank is summed apart, since those of an edge have
    opposite signs. Over N traces of noise, |sum of unit phasors|^2 / N is one on average.
    """
    traces, fine = signal
    distances = section.surface[:, [0, 2]] - x
    if survey.settings.plane:
        distances[:, 0] = 0
    vertical = time / 2 + heights(section.surface) / (survey.settings.replacement or velocity)
    arrivals = np.hypot(vertical, distances / velocity).sum(1)
    usable = (arrivals > vertical.sum(1) + _APEX * survey.period) & (arrivals < min(_FLANK * time, fine.last))
    agreement = 0.0
    for side in (section.across.values < x, section.across.values > x):
        columns = np.flatnonzero(usable & side)
        samples = np.rint((arrivals[columns] - fine.o) / fine.d).astype(int).clip(0)
        phasors = np.exp(1j * np.angle(traces[columns, samples]))
        agreement += abs(phasors.sum()) ** 2 / max(len(columns), 1)
    return bool(agreement > np.clip(_AGREEING_SHARE * usable.sum(), *_AGREEMENT_LIMITS))


def _around(centre: int, radius: float) -> slice:
    return slice(max(centre - round(radius), 0), centre + round(radius) + 1)


def _peak(profile: Array, trials: Array) -> tuple[float, float] | None:
    """The velocity at which a focus is sharpest and its error, unless it fails to blur on both sides."""
    trial = profile.argmax()
    blurred = np.flatnonzero(profile < _BLUR * profile[trial])
    slower = blurred[blurred < trial]
    faster = blurred[blurred > trial]
    if not len(slower) or not len(faster):
        return None
    step = np.log(trials[1] / trials[0])
    shift = parabolic_peak(np.log(profile + 1), np.array(trial)) - trial
    # A peak is placed to its width over the ratio of its amplitude to the noise.
    error = np.hypot((faster[0] - slower[-1]) * step / np.sqrt(profile[trial]), _LEAST_ERROR)
    return trials[trial] * np.exp(step * shift), error


def _foci(survey: Survey, section: Section, volume: Array, trials: Array) -> Iterator[tuple[float, ...]]:
    """The time, velocity, error and height of each peak of a `volume` of focus (trial, column, time).

    The sharpest comes first, and hides the weaker peaks around it, which are its own smiles and frowns.
    """
    time = survey.image_time
    samples = survey.period / time.d
    signal = analytic(section.traces, survey.time, survey.period)
    best = volume.max(0)
    best[:, time.values < EARLIEST_EVENT * survey.period] = 0
    best[:_END_COLUMNS] = 0
    best[-_END_COLUMNS:] = 0
    while (height := best.max()) > _LEAST_FOCUS:
        column, sample = (int(index) for index in np.unravel_index(best.argmax(), best.shape))
        wavelength = trials[volume[:, column, sample].argmax()] * survey.period
        hidden_columns = max(_LEAST_AROUND, _HIDDEN * wavelength / section.across.d)
        best[_around(column, hidden_columns), _around(sample, _HIDDEN * samples)] = 0

        profile = volume[:, _around(column, 1), _around(sample, samples / 2)].max((1, 2))
        if profile.max() > height or not (peak := _peak(profile, trials)):
            continue
        velocity, error = peak
        if _has_flanks(survey, section, signal, section.across.values[column], time.values[sample], velocity):
            yield time.values[sample], velocity, error, height


def _scan(survey: Survey, sections: list[tuple[Section, float]], trials: Array) -> tuple[Picks, Array]:
    """The foci that agree with the most plausible chain of them, and the sharpest focus (trial, time)."""
    time = survey.image_time
    panel = np.zeros((len(trials), time.n), np.float32)
    found: list[tuple[float, ...]] = []
    for section, quiet in sections:
        volume = np.stack([_focus(survey, section, quiet, velocity) for velocity in trials])
        panel = np.maximum(panel, volume[:, _END_COLUMNS:-_END_COLUMNS].max(1))
        found += _foci(survey, section, volume, trials)
    if len(found) < _FEW and not any(height > _LEAST_LONE_FOCUS for *_, height in found):
        raise NothingToPick(
            f"nothing focuses between {trials[1]:.3g} and {trials[-2]:.3g} m/s: traces of one offset give a velocity "
            "only through diffractions; check the units, give vmin= and vmax=, or use prestack traces"
        )
    foci = Picks(*np.array(sorted(found)).T)
    foci = foci.at(foci.strength > _LEAST_SHARE * foci.strength.max())
    # Foci at one time and velocity vouch for each other.
    alike = np.abs(np.log(foci.velocity[:, None] / foci.velocity)) < _COARSE_STEP
    alike &= np.abs(foci.time[:, None] - foci.time) < _AROUND * survey.period
    chain = plausible_chain(foci._replace(strength=alike @ foci.strength), survey.period)
    expected = np.interp(foci.time, time.values, fit_curve(chain, time).velocity)
    return foci.at(np.abs(np.log(foci.velocity / expected)) < _OFF_CHAIN), panel


def analyse_focusing(survey: Survey, request: Request) -> Analysis:
    time = survey.image_time
    sections = [
        (section._replace(traces=without_reflections(section)), _QUIET_SHARE * float(np.mean(section.traces**2)))
        for section in read_sections(survey)
    ]
    coarse, _ = _scan(survey, sections, request.trials(survey.time, _COARSE_STEP))
    slowest = coarse.velocity.min() * (1 - _FINE_MARGIN)
    fastest = coarse.velocity.max() * (1 + _FINE_MARGIN)
    trials = Request(vmin=slowest, vmax=fastest).trials(survey.time, _FINE_STEP)
    picks, panel = _scan(survey, sections, trials)

    # Diffractors off the line, or of some size, scatter the picks by more than noise does.
    curve = fit_curve(picks, time)
    misfit = np.log(picks.velocity / np.interp(picks.time, time.values, curve.velocity))
    scatter = float(np.sqrt(np.average(misfit**2, weights=picks.strength)))
    picks = picks._replace(error=np.hypot(picks.error, _DEVIATION_IN_MEDIANS * np.median(np.abs(misfit))))
    curve = fit_curve(picks, time)
    doubt = ""
    if len(picks.time) < _FEW:
        doubt = f"the velocity rests on {len(picks.time)} of the {_FEW} foci that a check needs; a syncline focuses too"
    elif scatter > _DISAGREEMENT:
        doubt = f"the diffractions disagree on the velocity by {scatter:.0%}: look at fig="
    none = np.zeros(time.n)
    moveout = Moveout(curve.velocity[None], eta=none, cosine=none, sine=none)
    return Analysis("focusing", picks, curve, moveout, curve.error[None], panel, trials, doubt=doubt)
