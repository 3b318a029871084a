"""The t* that thin layering alone would show, from a synthetic with all multiples."""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.vsp.separation import Separation, downgoing_wave
from qscatter.attenuation.vsp.spectra import LevelSpectra
from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.resampling import parabolic_peak
from qscatter.signal.spectra import fast_length

_BEYOND = 300.0  # metres of log kept above and below the levels
_FULL_COVER = 0.9  # share of the VSP's depths below which the logs earn a warning
_BAND_MARGIN = 1.5  # the synthetic's highest frequency over that of the fit
_CROSSINGS = 3  # one-way times through the logs that the transform holds, so that little wraps around


class Logs(NamedTuple):
    depths: Array  # m
    velocity: Array  # m/s
    density: Array  # kg/m3


class PlaneWave(NamedTuple):
    """The response at each level to a unit wave from above."""

    pressure: Array  # level, frequency
    motion: Array  # impedance times particle velocity; level, frequency
    times: Array  # one-way, in s


class Layering(NamedTuple):
    """What the beds alone do to the first arrivals."""

    tstar: Array  # s, at each level
    residuals: Array  # of the log spectra about their lines; level, frequency


def _covering(logs: Logs, levels: Array) -> Logs:
    """The logs around the levels, downwards, with gaps bridged smoothly."""
    order = np.argsort(logs.depths)
    depths, velocity, density = (values[order] for values in logs)
    top = levels[0]
    bottom = levels[-1]
    has_velocity = np.isfinite(velocity) & (velocity > 0)
    among_levels = has_velocity & (depths >= top) & (depths <= bottom)
    if among_levels.sum() < 2:
        span = "have no velocity"
        if has_velocity.any():
            span = f"run from {depths[has_velocity].min():g} to {depths[has_velocity].max():g} m"
        raise QscatterError(f"the logs, which {span}, do not overlap the VSP, from {top:g} to {bottom:g} m")
    cover = among_levels.sum() * np.median(np.diff(depths)) / (bottom - top)
    if cover < _FULL_COVER:
        warn(f"the logs cover {cover:.0%} of the VSP's depths; thin layering is not corrected in the rest")

    kept: Array = depths[(depths > top - _BEYOND) & (depths < bottom + _BEYOND)]
    kept_velocity = np.interp(kept, depths[has_velocity], velocity[has_velocity])
    has_density = np.isfinite(density) & (density > 0)
    if not has_density.any():
        return Logs(kept, kept_velocity, density=np.ones(len(kept)))  # Only its contrasts matter.
    return Logs(kept, kept_velocity, density=np.interp(kept, depths[has_density], density[has_density]))


def plane_wave_fields(logs: Logs, levels: Array, frequencies: Array) -> PlaneWave:
    """The lossless response at normal incidence, with all multiples.

    Each log sample is a layer. Both fields are continuous, and are carried up from a half-space below.
    """
    # Interfaces lie between the log's samples and at the levels. Layer k is above interface k.
    midpoints = (logs.depths[1:] + logs.depths[:-1]) / 2
    interfaces = np.union1d(midpoints, levels)
    inside_layers = np.concatenate([interfaces[:1] - 1, (interfaces[1:] + interfaces[:-1]) / 2, interfaces[-1:] + 1])
    sample = np.digitize(inside_layers, midpoints)
    impedance = (logs.velocity * logs.density)[sample]
    delays = np.diff(interfaces) / logs.velocity[sample[1:-1]]
    level_interfaces = np.searchsorted(interfaces, levels)
    level_at = {int(interface): level for level, interface in enumerate(level_interfaces)}

    level_pressure = np.empty((len(levels), len(frequencies)), np.complex64)
    level_motion = np.empty_like(level_pressure)
    # The half-space holds a downgoing wave alone, for which p = Z v.
    pressure = np.ones(len(frequencies), complex)
    particle_velocity = pressure / impedance[-1]
    for interface in reversed(range(len(interfaces))):
        if interface in level_at:
            level_pressure[level_at[interface]] = pressure
            level_motion[level_at[interface]] = particle_velocity * impedance[interface + 1]
        if interface == 0:
            break
        # The layer's propagator: (p, v) at its top = [[cos, i Z sin], [i sin / Z, cos]] (p, v) at its base.
        phase = 2 * np.pi * frequencies * delays[interface - 1]
        cosine = np.cos(phase)
        i_sine = 1j * np.sin(phase)
        pressure_above = cosine * pressure + i_sine * impedance[interface] * particle_velocity
        particle_velocity = i_sine / impedance[interface] * pressure + cosine * particle_velocity
        pressure = pressure_above

    # The downgoing part of a field is (p + Z v) / 2.
    incident = (pressure + impedance[0] * particle_velocity) / 2
    level_pressure /= incident
    level_motion /= incident
    return PlaneWave(level_pressure, level_motion, times=np.r_[0, np.cumsum(delays)][level_interfaces])


def layering_effect(
    spectra: LevelSpectra, depths: Array, *, measured: Array, trend: Array, logs: Logs, separation: Separation | None
) -> Layering:
    """The t* that the estimator finds on a lossless synthetic, after the separation that the data had.

    The synthetic is given the data's `trend` of t*, which is then taken off, so that both have one band. Of a
    geophone's record, a hydrophone's and the pure downgoing wave, the one that explains `measured` best is used.
    """
    logs = _covering(logs, depths)
    interval = spectra.interval
    lead = 2 * spectra.samples  # before the arrival at the top of the logs
    one_way_time = np.sum(np.diff(logs.depths) / logs.velocity[1:])
    length = fast_length(4 * lead + round(_CROSSINGS * one_way_time / interval))
    frequencies = np.fft.rfftfreq(length, interval)
    frequencies = frequencies[frequencies < _BAND_MARGIN * spectra.fmax]
    wave = plane_wave_fields(logs, depths, frequencies)
    time = Axis(min(length, 2 * lead + round(wave.times[-1] / interval)), 0.0, interval)

    # The source (level, frequency) is the top level's arrival, centred on `lead` and attenuated by the trend.
    wavelet = spectra.top_arrival
    centre = len(wavelet) // 2
    added_tstar = trend.clip(0, None)
    source = np.fft.rfft(wavelet, length)[: len(frequencies)]
    source *= np.exp(-2j * np.pi * frequencies * interval * (lead - centre))
    source = source * np.exp(loss_exponent(frequencies, spectra.dominant) * added_tstar[:, None])
    source = source.astype(np.complex64)

    def recorded(field: Array) -> Array:
        return np.fft.irfft(field * source, length)[:, : time.n]

    downgoing = (wave.pressure + wave.motion) / 2
    upright = np.sign(wavelet[centre]) * recorded(downgoing)
    picks = parabolic_peak(upright, upright.argmax(1))  # in samples
    candidates = []
    for field in (wave.motion, wave.pressure, downgoing):
        traces = recorded(field)
        if separation:
            traces = downgoing_wave(
                traces, time, depths, picks * interval, separation.method, separation.length, dehum=False
            )
        amplitudes = spectra.spectra(traces, np.rint(picks).astype(int))
        candidates.append(Layering(spectra.tstar(amplitudes) - added_tstar, spectra.line_residuals(amplitudes)))

    def roughness_left(layering: Layering) -> float:
        return float(np.abs(np.diff(measured - trend - layering.tstar)).mean())

    best = min(candidates, key=roughness_left)
    return best._replace(tstar=best.tstar - best.tstar[0])
