"""The t* that thin layering alone would show, from a synthetic with all multiples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qscatter.attenuation.vsp.spectra import LevelSpectra
from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.resampling import parabolic_peak
from qscatter.signal.spectra import fast_length

Separate = Callable[[Array, Axis, Array], Array]  # traces, their time axis, picks
_BEYOND = 300.0  # metres of log kept above and below the levels


class Logs(NamedTuple):
    depths: Array
    velocity: Array
    density: Array


def _covering(logs: Logs, levels: Array) -> Logs:
    """The logs around the levels, downwards, with gaps bridged smoothly."""
    order = np.argsort(logs.depths)
    depths, velocity, density = (values[order] for values in logs)
    known = np.isfinite(velocity) & (velocity > 0)
    among = known & (depths >= levels[0]) & (depths <= levels[-1])
    if among.sum() < 2:
        span = f"run from {depths[known].min():g} to {depths[known].max():g} m" if known.any() else "have no velocity"
        raise QscatterError(f"the logs, which {span}, do not overlap the VSP, from {levels[0]:g} to {levels[-1]:g} m")
    step = float(np.median(np.diff(depths)))
    if (share := among.sum() * step / (levels[-1] - levels[0])) < 0.9:
        warn(f"the logs cover {share:.0%} of the VSP's depths; thin layering is not corrected in the rest")
    grid: Array = depths[(depths > levels[0] - _BEYOND) & (depths < levels[-1] + _BEYOND)]
    dense = np.isfinite(density) & (density > 0)
    density = np.interp(grid, depths[dense], density[dense]) if dense.any() else np.ones(len(grid))
    return Logs(grid, np.interp(grid, depths[known], velocity[known]), density)


def plane_wave_fields(logs: Logs, levels: Array, frequencies: Array) -> tuple[Array, Array, Array]:
    """Pressure, and impedance times particle velocity, at each level for a unit wave from above; and its one-way time.

    Each log sample is a layer. Both fields are continuous, and are carried up from a half-space below.
    """
    middles = (logs.depths[1:] + logs.depths[:-1]) / 2
    edges = np.union1d(middles, levels)
    sample = np.digitize(np.concatenate([edges[:1] - 1, (edges[1:] + edges[:-1]) / 2, edges[-1:] + 1]), middles)
    impedance, delays = (logs.velocity * logs.density)[sample], np.diff(edges) / logs.velocity[sample[1:-1]]
    at = {int(edge): level for level, edge in enumerate(np.searchsorted(edges, levels))}
    fields = np.empty((2, len(levels), len(frequencies)), np.complex64)
    pressure = np.ones(len(frequencies), complex)
    motion = pressure / impedance[-1]
    for edge in range(len(edges) - 1, -1, -1):
        if edge in at:
            fields[:, at[edge]] = pressure, motion * impedance[edge + 1]
        if edge:
            angle, z = 2 * np.pi * frequencies * delays[edge - 1], impedance[edge]
            cosine, sine = np.cos(angle), 1j * np.sin(angle)
            pressure, motion = cosine * pressure + sine * z * motion, sine / z * pressure + cosine * motion
    fields /= (pressure + impedance[0] * motion) / 2
    return fields[0], fields[1], np.r_[0, np.cumsum(delays)][np.searchsorted(edges, levels)]


def layering_tstar(
    spectra: LevelSpectra,
    wavelet: Array,
    depths: Array,
    measured: Array,
    trend: Array,
    logs: Logs,
    separate: Separate | None,
) -> Array:
    """The t* that the estimator finds on a lossless synthetic, after the separation that the data had.

    The synthetic is given the data's `trend` of t*, which is then taken off, so that both have one band. Of a
    geophone's record, a hydrophone's and the pure downgoing wave, the one that explains `measured` best is used.
    """
    logs = _covering(logs, depths)
    lead, interval = 2 * spectra.samples, spectra.interval
    length = fast_length(4 * lead + round(3 * np.sum(np.diff(logs.depths) / logs.velocity[1:]) / interval))
    frequencies = np.fft.rfftfreq(length, interval)
    frequencies = frequencies[frequencies < 1.5 * spectra.band[1]]
    pressure, motion, times = plane_wave_fields(logs, depths, frequencies)
    source = np.fft.rfft(wavelet, length)[: len(frequencies)]
    source *= np.exp(-2j * np.pi * frequencies * interval * (lead - len(wavelet) // 2))
    source = (source * np.exp(loss_exponent(frequencies, spectra.dominant) * trend.clip(0, None)[:, None])).astype(
        np.complex64
    )
    time = Axis(min(length, 2 * lead + round(times[-1] / interval)), 0.0, interval)
    sign = np.sign(wavelet[len(wavelet) // 2])
    direct = sign * np.fft.irfft((pressure + motion) * source, length)[:, : time.n]
    picks = parabolic_peak(direct, direct.argmax(1))
    candidates = []
    for field in (motion, pressure, (pressure + motion) / 2):
        traces = np.fft.irfft(field * source, length)[:, : time.n]
        traces = separate(traces, time, picks * interval) if separate else traces
        candidates.append(spectra.tstar(spectra.spectra(traces, np.rint(picks).astype(int))) - trend.clip(0, None))
    best: Array = min(candidates, key=lambda found: np.abs(np.diff(measured - trend - found)).mean())
    return best - best[0]
