"""The picture of a well tie."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.interpretation.well_tie import WellTie
from qscatter.signal.axes import Array, Axis

_TRACK_SIZE = (1.9, 7.0)  # inches
_MARGIN = 0.1  # of the window, shown above and below it
_REPEATS = 4  # copies of each trace
_MS_PER_S = 1e3
_DRIFT_DECIMALS = 6  # of a millisecond; with no drift, the track would otherwise magnify rounding errors


def _draw_repeated(panel: Axes, times: Array, trace: Array, first: float, colour: str) -> None:
    for position in first + np.arange(_REPEATS):
        panel.plot(position + trace, times, colour, linewidth=0.6)
        panel.fill_betweenx(
            times, position, position + trace, where=list(trace > 0), color=colour, interpolate=True, lw=0
        )


def draw_tie(tie: WellTie, trace: Array, time: Axis, logs: Mapping[str, Array], depths: Array, title: str) -> Figure:
    """Logs, drift, synthetic and trace against two-way time, and the wavelet. `time` is in seconds."""
    figure, panels = new_figure(1, 6, _TRACK_SIZE)
    vp, density, drift, wiggles, overlay, wavelet = panels
    first, last = tie.window
    margin = _MARGIN * (last - first)
    in_view = (tie.time >= first - margin) & (tie.time <= last + margin)
    tracks = (
        (vp, logs["VP"], "Vp (m/s)"),
        (density, logs["RHO"], "Density (kg/m3)"),
        (drift, np.round(_MS_PER_S * tie.drift, _DRIFT_DECIMALS), "Tied less sonic time (ms)"),
    )
    for panel, values, caption in tracks:
        panel.plot(values[in_view], tie.time[in_view], "k", linewidth=0.6)
        panel.set_xlabel(caption)
        panel.locator_params(axis="x", nbins=3)

    shown = (time.values >= first - margin) & (time.values <= last + margin)
    times = time.values[shown]
    peak = np.nanmax(np.abs(trace[shown][(times >= first) & (times <= last)]))
    _draw_repeated(wiggles, times, tie.synthetic[shown] / peak, 0, "tab:blue")
    _draw_repeated(wiggles, times, trace[shown] / peak, _REPEATS + 0.5, "black")
    wiggles.set_xticks([(_REPEATS - 1) / 2, 1.5 * _REPEATS], ["Synthetic", "Seismic"])
    overlay.plot(trace[shown] / peak, times, "k", tie.synthetic[shown] / peak, times, "tab:blue", linewidth=0.9)
    overlay.set_xlabel("Both, over the peak")
    for panel in panels[:-1]:
        panel.set_ylim(last + margin, first - margin)
        panel.tick_params(labelleft=panel is vp)
        for edge in tie.window:
            panel.axhline(edge, color="tab:red", linewidth=0.6, linestyle="--")
    vp.set_ylabel("Two-way time (s)")

    marks = np.array([mark for mark in vp.get_yticks() if tie.time[in_view].min() <= mark <= tie.time[in_view].max()])
    labels = [f"{depth:.0f}" for depth in np.interp(marks, tie.time[in_view], depths[in_view])]
    overlay.secondary_yaxis("right", ylabel="Measured depth (m)").set_ticks(marks, labels)

    lags = _MS_PER_S * time.d * (np.arange(len(tie.wavelet)) - len(tie.wavelet) // 2)
    wavelet.plot(lags, tie.wavelet, "tab:blue")
    wavelet.axvline(0, color="0.7", linewidth=0.6)
    wavelet.set(xlabel="Lag (ms)", title="Wavelet", box_aspect=1)
    figure.suptitle(title)
    return figure
