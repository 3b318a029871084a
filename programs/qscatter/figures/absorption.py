"""Mitchell's windows marked on their trace, beside each one's spectrum and the exponential fitted to it."""

from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.attenuation.spectral_decay import AbsorptionSpectra
from qscatter.errors import QscatterError
from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import axis_caption
from qscatter.signal.axes import Array, Axis
from qscatter.signal.fits import fit_line

_MOST_WINDOWS = 10  # one for each of Matplotlib's colours
_ROW_SIZE = (4.2, 1.35)  # inches, of a spectrum's panel
_LEAST_HEIGHT = 3.5  # inches
_FIRST_BAR = 1.25  # where the windows' bars start, in peak amplitudes of the trace
_BAR_SPACING = 0.22
_DECIBELS = (-50, 5)  # the spectra's scale, against the largest amplitude


def draw_windows(
    trace: Array, time: Axis, centres: Array, window: float, curves: AbsorptionSpectra, title: str
) -> Figure:
    """`centres` and the length `window` are in the unit of `time`, and `curves` holds a row for each centre."""
    count = len(centres)
    if count > _MOST_WINDOWS:
        raise QscatterError(f"a picture holds up to {_MOST_WINDOWS} windows, and times= lists {count}")
    if not (np.nanmax(curves.spectra, axis=1) > 0).all():
        raise QscatterError("the trace is dead in one of the windows: choose another with at=, or other times=")
    trace = np.nan_to_num(trace)
    width, height = _ROW_SIZE
    figure, panels = new_figure(count, 2, (width, max(height, _LEAST_HEIGHT / count)))
    grid = panels[0].get_gridspec()
    assert grid is not None
    for panel in panels[0::2]:
        panel.remove()
    _draw_trace(figure.add_subplot(grid[:, 0]), trace, time, centres, window, title)

    spectrum_panels = panels[1::2]
    for k, panel in enumerate(spectrum_panels):
        name = f"{ascii_uppercase[k]}: {centres[k]:g} {time.unit}".strip()
        _draw_spectrum(panel, curves, k, name)
        panel.tick_params(labelbottom=k == count - 1)
    spectrum_panels[0].set_title("Spectra, and exp(-alpha w) dashed")
    spectrum_panels[-1].set_xlabel("Frequency (Hz)")
    return figure


def _draw_trace(panel: Axes, trace: Array, time: Axis, centres: Array, window: float, title: str) -> None:
    shown = (time.values >= centres.min() - window) & (time.values <= centres.max() + window)
    times = time.values[shown]
    swing = trace[shown] / np.abs(trace[shown]).max()
    panel.plot(swing, times, "k", linewidth=1)
    panel.fill_betweenx(times, 0, swing, swing > 0, interpolate=True, color="k", linewidth=0)
    for k, centre in enumerate(centres):
        place = _FIRST_BAR + k * _BAR_SPACING
        start = centre - window / 2
        panel.plot([place, place], [start, start + window], color=f"C{k}", linewidth=5, solid_capstyle="butt")
        panel.plot([-1, place], [centre, centre], ":", color=f"C{k}", linewidth=0.9)
        panel.text(place, start, ascii_uppercase[k], color=f"C{k}", ha="center", va="bottom", weight="bold")
    panel.set(xlim=(-1.1, _FIRST_BAR + len(centres) * _BAR_SPACING), ylim=(times[-1], times[0]), xticks=[-1, 0, 1])
    panel.set(xlabel="Amplitude over its peak", ylabel=axis_caption(time), title=title)


def _draw_spectrum(panel: Axes, curves: AbsorptionSpectra, k: int, name: str) -> None:
    """All windows share one scale of decibels, on which the exponential is a line."""
    frequencies = curves.frequencies
    largest = np.nanmax(curves.spectra)
    spectrum, fit = (20 * np.log10(amplitude[k] / largest) for amplitude in (curves.spectra, curves.fits))
    panel.plot(frequencies, spectrum, color=f"C{k}", linewidth=1.5)
    panel.plot(frequencies, fit, "k--", linewidth=1.1)
    last = frequencies[~np.isnan(spectrum)].max()
    panel.set(xlim=(0, last), ylim=_DECIBELS, ylabel="Amplitude (dB)")
    panel.grid(alpha=0.3)

    fitted = np.isfinite(curves.fits[k])
    alpha = -float(fit_line(2 * np.pi * frequencies[fitted], np.log(curves.fits[k, fitted])).slope)
    backing = {"facecolor": "w", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    panel.text(0.02, 0.08, f"{name}, alpha {1000 * alpha:.1f} ms", transform=panel.transAxes, bbox=backing)
