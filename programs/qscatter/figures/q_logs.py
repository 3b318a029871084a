"""Zhang and Stewart's pictures of a VSP beside its logs: tracks against depth."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.graphs import hold_wild_q, inverted, needs_inverse, share_value_axis, use_log_scale
from qscatter.figures.panels import Curve
from qscatter.figures.wells import CAPTIONS, MS_PER_S, draw_tracks
from qscatter.rocks.q_relations import QAgainstLogs
from qscatter.signal.axes import Array

_TRACKED = ("VP", "VS", "VPVS", "VSH", "PHIE", "CBW", "RT")
_Q_RATIO = "Qp/Qs"


class WellCurves:
    """The curves of a result and of the logs behind it, ready for tracks."""

    def __init__(self, result: QAgainstLogs, levels: Array, logs: Mapping[str, Array], log_depths: Array) -> None:
        self._order = np.argsort(levels)
        self._levels = levels[self._order]
        self._at_levels = {**result.curves, **result.comparison}
        self._logs = logs
        self._log_depths = log_depths

    def at_levels(self, name: str, legend: str, factor: float = 1.0, error: Array | None = None) -> list[Curve]:
        """The result's curve of this name, if it has one with values."""
        values = self._at_levels.get(name)
        if values is None or np.isnan(values).all():
            return []
        if error is not None:
            error = error[self._order]
        return [Curve(self._levels, factor * values[self._order], legend, error)]

    def logged(self, name: str) -> list[Curve]:
        """The log of this name, over the depths of the VSP."""
        if name not in self._logs:
            return []
        spanned = (self._log_depths >= self._levels[0]) & (self._log_depths <= self._levels[-1])
        return [Curve(self._log_depths[spanned], self._logs[name][spanned], "log")]


def draw_q_tracks(well: WellCurves, *, wave: str, error: Array | None, tops: Mapping[str, float]) -> Figure:
    """Q with its `error`, the logs with their averages, the drift and Qp/Qs, as far as the result has them.

    Where Q's bar has no upper end, or Q is negative, the first track shows 1/Q.
    """
    q_curves = well.at_levels("Q", f"Q{wave}", error=error) + well.at_levels("QS", "Qs")
    tracks = {"Q": q_curves}
    if needs_inverse(q_curves):
        tracks = {"1/Q": [inverted(curve) for curve in q_curves]}
    for name in _TRACKED:
        tracks[CAPTIONS[name]] = well.logged(name) + well.at_levels(name, "mean")
    tracks[CAPTIONS[f"V{wave.upper()}"]] += well.at_levels("VVSP", "VSP")
    tracks["Drift (ms)"] = well.at_levels("DRIFT", "measured", MS_PER_S) + well.at_levels("DRIFTQ", "from Q", MS_PER_S)
    tracks[_Q_RATIO] = well.at_levels("QPQS", "VSP") + well.at_levels("MAVKO", "Mavko")
    figure = draw_tracks(tracks, tops)
    for panel in figure.axes:
        caption = panel.get_xlabel()
        if caption in ("Q", _Q_RATIO):
            hold_wild_q([panel], tracks[caption], down=True)
        elif caption == CAPTIONS["RT"]:
            use_log_scale(panel, tracks[caption], down=True)
    return figure


def _with_mean(curves: list[Curve]) -> list[Curve]:
    """A curve of percentages, and a straight line at its mean."""
    if not curves:
        return []
    (curve,) = curves
    mean = np.nanmean(curve.values)
    return [curve, Curve(curve.along[[0, -1]], np.full(2, mean), f"mean {mean:.1f}%")]


def draw_velocities(well: WellCurves, tops: Mapping[str, float]) -> Figure:
    """Each sonic log against the VSP's velocity, their difference in percent, and Vp/Vs from both (Figures 9, 12)."""
    tracks = {}
    differences = {}
    for name in ("VP", "VS", "VPVS"):
        if from_vsp := well.at_levels(f"{name}VSP", "VSP"):
            tracks[CAPTIONS[name]] = well.logged(name) + well.at_levels(f"{name}SONIC", "log, smoothed") + from_vsp
        if difference := _with_mean(well.at_levels(f"{name}DIFF", "each level")):
            caption = f"{name.title()}: log less VSP (%)"
            tracks[caption] = difference
            differences[caption] = difference[0]
    if not tracks:
        raise QscatterError("the picture of velocities needs first arrivals: give picks=")
    figure = draw_tracks(tracks, tops)
    panels = [panel for panel in figure.axes if panel.get_xlabel() in differences]
    share_value_axis(panels, list(differences.values()), down=True)
    for panel in panels:
        panel.axvline(0, color="0.3", linewidth=0.6)
    return figure
