"""How a stack's spectrum changes with time: the Q that it gives, and what an inverse Q filter does to it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.attenuation.inverse_q_effect import Effect
from qscatter.attenuation.q_profile import HIGHEST_Q, QLayers
from qscatter.attenuation.stack_spectra import STEPS_IN_WINDOW, local_mean
from qscatter.figures.canvas import new_figure
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.constant_q import time_in_layers

_SPECTRUM_SIZE = (4.0, 3.2)  # inches
_PROFILE_SIZE = (3.3, 5.5)  # inches
_SPECTRUM_TIMES = (0.15, 0.4, 0.65, 0.9)  # as shares of the live part of the trace
_SHOWN_RANGE = 50.0  # dB below the peak
_STAGES = (("Before", "0.45"), ("After", "tab:red"))
_Q_TICKS = (5, 10, 20, 50, 100, 200, 500, 1000)


def draw_effect(effect: Effect, time: Axis) -> Figure:
    """Spectra at four times, and the centroid and level at all. `time` is the input's axis, in its own unit."""
    figure, panels = new_figure(2, 3, _SPECTRUM_SIZE)
    unit = time.unit or "s"
    times = effect.times * time.d / in_seconds(time).d
    power = local_mean(effect.power, STEPS_IN_WINDOW, 1)
    decibels = 10 * np.log10(np.maximum(power / power[0].max(1, keepdims=True), np.finfo(float).tiny))
    windows = [round(share * (len(times) - 1)) for share in _SPECTRUM_TIMES]
    highest = effect.frequencies[(decibels[:, windows] > -_SHOWN_RANGE).any((0, 1))][-1]
    top = decibels[:, windows].max() + 3

    for panel, window in zip([*panels[:2], *panels[3:5]], windows, strict=True):
        _before_and_after(panel, effect.frequencies, decibels[:, window])
        panel.set(xlim=(0, highest), ylim=(-_SHOWN_RANGE, top), title=f"Spectrum at {times[window]:.4g} {unit}")
        panel.set(xlabel="Frequency (Hz)", ylabel="Power (dB from the input's peak)")
    panels[0].legend()
    _before_and_after(panels[2], times, effect.centroid)
    panels[2].set(title="Spectral centroid", xlabel=f"Time ({unit})", ylabel="Frequency (Hz)")
    _before_and_after(panels[5], times, effect.level)
    panels[5].set(title="RMS level", xlabel=f"Time ({unit})", ylabel="Level (dB)")
    return figure


def _before_and_after(panel: Axes, positions: Array, curves: Array) -> None:
    for curve, (label, colour) in zip(curves, _STAGES, strict=True):
        panel.plot(positions, curve, color=colour, label=label)
    panel.grid(alpha=0.3)


def draw_q_layers(layers: QLayers, time: Axis) -> Figure:
    """The spectra, the t* that they give, and 1/Q and Q with their intervals, side by side against time."""
    figure, panels = new_figure(1, 4, _PROFILE_SIZE)
    spectra_panel, tstar_panel, loss_panel, q_panel = panels
    scale = time.d / in_seconds(time).d
    model = layers.model
    fit = layers.fit
    times = model.times * scale

    shape = np.maximum(model.signal / model.signal.max(1, keepdims=True), np.finfo(float).tiny)
    decibels = np.where(fit.used, 10 * np.log10(shape), np.nan)
    image = spectra_panel.pcolormesh(model.frequencies, times, decibels, vmin=-30, vmax=0, cmap="viridis")
    figure.colorbar(image, ax=spectra_panel, label="dB from each window's peak", location="bottom")
    spectra_panel.set(title="Signal that was fitted", xlabel="Frequency (Hz)", ylabel=f"Time ({time.unit or 's'})")

    fitted = fit.loss @ time_in_layers(model.times, fit.boundaries, model.times[0])
    tstar_panel.plot(1000 * fit.window_tstar, times, ".", color="0.45", label="Each window")
    tstar_panel.plot(1000 * fitted, times, color="tab:blue", label="Fit")
    tstar_panel.set(title="Accumulated loss of the stack", xlabel="t* from the first window (ms)")
    tstar_panel.legend()

    top, base = layers.span
    edges = np.repeat(np.r_[top, fit.boundaries, base], 2)[1:-1] * scale
    loss = np.repeat(layers.loss, 2)
    error = np.repeat(layers.loss_error, 2)
    loss_panel.fill_betweenx(edges, loss - error, loss + error, alpha=0.25, label="95% interval")
    loss_panel.plot(loss, edges, color="tab:blue", label="Result")
    loss_panel.axvline(0, color="black", linewidth=0.6)
    if layers.vsp:
        loss_panel.plot(np.repeat(fit.loss, 2), edges, "--", color="0.45", label="Stack alone")
        loss_panel.set_xlim(loss_panel.get_xlim())  # A VSP's wild levels must not set the scale.
        loss_panel.plot(layers.vsp.loss, layers.vsp.times * scale, color="tab:red", label="VSP")
    loss_panel.set(title="Loss", xlabel="1/Q")
    loss_panel.locator_params(axis="x", nbins=4)
    loss_panel.legend()

    lowest, highest = (np.repeat(bound, 2) for bound in layers.interval)
    q_panel.fill_betweenx(edges, lowest, highest, alpha=0.25)
    q_panel.plot(np.repeat(layers.q, 2), edges, color="tab:blue")
    q_panel.set(title=f"Q, held to at most {HIGHEST_Q:g}", xlabel="Q", xscale="log")
    q_panel.set_xticks(_Q_TICKS, [str(tick) for tick in _Q_TICKS])
    q_panel.set_xticks([], minor=True)
    q_panel.set_xlim(lowest.min() / 2, highest.max() * 2)
    for panel in panels:
        panel.set_ylim(base * scale, top * scale)
    return figure
