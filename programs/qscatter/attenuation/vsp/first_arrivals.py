"""One shot's first arrivals: their spectra, and the t* that these give along the well."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import picked_levels, slant_cosines, wanted_levels
from qscatter.attenuation.vsp.positions import level_positions
from qscatter.attenuation.vsp.profiles import ShotCurve, smoothed_profile
from qscatter.attenuation.vsp.reliability import Support, interval_support
from qscatter.attenuation.vsp.separation import Separation
from qscatter.attenuation.vsp.shots import Shot
from qscatter.attenuation.vsp.spectra import LevelSpectra
from qscatter.attenuation.vsp.thin_layers import Logs, layering_effect
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.well_path import WellPath

_TREND_LEVELS = 21  # in each running mean of the trend of t* that the thin-layer synthetic is given


class SurveySettings(NamedTuple):
    """The arguments of `interval_q` that all of its shots share."""

    method: str
    window: float | None
    fmin: float | None
    fmax: float | None
    zmin: float | None
    zmax: float | None
    deviation: ArrayLike | None


class Measured(NamedTuple):
    """The log spectral ratios, less what thin layering explains."""

    tstar: Array  # s, along each level's ray
    residuals: Array  # about the levels' lines; level, frequency


def _shallow_loss(times: Array, tstar: Array) -> float:
    """1/Q of the top quarter of the levels, and never below zero."""
    count = len(times) // 4 + 3
    slope, _ = np.polyfit(times[:count], tstar[:count], 1)
    return float(max(slope, 0))


class FirstArrivals:
    """Only the wanted levels that have a pick and live samples are kept, in order of depth."""

    def __init__(self, shot: Shot, settings: SurveySettings, kill: Sequence[float] = ()) -> None:
        wanted = wanted_levels(shot.depths, settings.zmin, settings.zmax, kill)
        self._good = picked_levels(shot.traces, shot.depths, np.where(wanted, shot.picks, np.nan))
        self._level_count = len(shot.traces)
        self._separation = Separation(*shot.separation) if shot.separation else None
        self._deviation = settings.deviation
        self._times = shot.picks[self._good]
        self.depths = shot.depths[self._good]
        self.positions = level_positions(self.depths, shot.offset, settings.deviation, shot.bearing)
        # A straight ray spends 1 / cos(angle) times as long in each flat layer as a vertical one.
        self._cosines = slant_cosines(self.positions.vertical, self.positions.offsets)
        self.vertical_times = self._times * self._cosines
        self.spectra = LevelSpectra(
            shot.traces[self._good],
            shot.time,
            self._times,
            settings.method,
            settings.window,
            settings.fmin,
            settings.fmax,
        )

    def reference_level(self, reference: float | None) -> int:
        if reference is None:
            return 0
        top = self.depths[0]
        bottom = self.depths[-1]
        margin = np.diff(self.depths).max()
        if not top - margin <= reference <= bottom + margin:
            raise QscatterError(f"reference={reference:g} m is outside the levels, from {top:g} to {bottom:g} m")
        return int(np.abs(self.depths - reference).argmin())

    def measure(self, logs: Logs | None, origin: int = 0, wavelet: ArrayLike | None = None) -> Measured:
        """t* is the slope of each level's log spectral ratio to the level `origin`, or to the source's wavelet."""
        spectra = self.spectra
        reference = origin if wavelet is None else spectra.wavelet_spectrum(wavelet)
        tstar = spectra.tstar(spectra.amplitudes, reference)
        if logs is None:
            return Measured(tstar, spectra.residuals)
        if self._deviation is not None:
            logs = logs._replace(depths=WellPath(self._deviation).vertical(logs.depths))
        trend = smoothed_profile(self._times, tstar, spectra.variances, _TREND_LEVELS, _TREND_LEVELS).tstar
        layering = layering_effect(
            spectra,
            self.positions.vertical,
            measured=tstar,
            trend=trend - trend[0],
            logs=logs,
            separation=self._separation,
        )
        return Measured(tstar - layering.tstar, spectra.residuals - layering.residuals)

    def vertical_curve(self, tstar: Array, counts_from_source: bool = False) -> ShotCurve:
        # The correction for a slanted ray scales the whole path from the source, so t* has to count from there.
        # With no source wavelet to tell the Q above the top level, take that of the top levels.
        if not counts_from_source:
            tstar = tstar + (_shallow_loss(self._times, tstar) * self._times[0] - tstar[0])
        return ShotCurve(
            depths=self.depths,
            times=self.vertical_times,
            tstar=tstar * self._cosines,
            variances=self.spectra.variances,
            mixed=self._separation.mixed_levels if self._separation else 1.0,
        )

    def support(self, residuals: Array, depths: Array, layers: Sequence[float], smooth: tuple[int, int]) -> Support:
        """What this shot's signal gives the Q at these depths. Beyond its own levels it gives nothing."""
        if len(layers):
            layer = np.searchsorted(np.sort(layers), self.depths, "right")
            intervals = np.c_[np.searchsorted(layer, layer, "left"), np.searchsorted(layer, layer, "right")]
        else:
            reach = sum(smooth) // 2 + 1
            intervals = (np.arange(len(self.depths))[:, None] + [-reach, reach + 1]).clip(0, len(self.depths))
        own = interval_support(self.spectra, residuals, self._times, intervals)
        inside = (depths >= self.depths[0]) & (depths <= self.depths[-1])
        below = np.searchsorted(self.depths, depths).clip(0, len(self.depths) - 1)
        return Support(has_signal=own.has_signal[below] & inside, departure=own.departure[below])

    def at_all_levels(self, values: Array) -> Array:
        """Back in the input's order, with NaN at the levels that were not kept."""
        whole = np.full((self._level_count, *values.shape[1:]), np.nan)
        whole[self._good] = values
        return whole
