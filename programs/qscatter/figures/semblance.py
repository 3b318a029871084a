"""The semblance of a velocity analysis, with its pick."""

import numpy as np
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.imaging.focusing.picking import PickedVelocity
from qscatter.signal.axes import Axis, in_seconds

_PANEL_SIZE = (5.0, 6.0)  # inches
_SIDE_WIDTH = 2.6  # inches
_MEASURES = {"flatness": "Semblance of migrated gathers", "focusing": "Sharpest focus: energy over its surroundings'"}


def draw_semblance(picked: PickedVelocity, time: Axis, velocity_unit: str = "m/s", scale: float = 1.0) -> Figure:
    """`time` is the canvas's, and `scale` takes m/s to `velocity_unit`. Anisotropy is drawn if it was fitted."""
    sides = []
    if np.isfinite(picked.eta_error).any():
        sides.append(("Eta", picked.eta, picked.eta_error))
    if np.isfinite(picked.ellipse_error).any():
        sides.append(("Slowest over fastest velocity", picked.ellipse, picked.ellipse_error))
    if (picked.ellipse < 1).any():
        azimuth = np.where(picked.ellipse < 1, picked.azimuth, np.nan)
        error = np.degrees(picked.ellipse_error / 2 / np.where(picked.ellipse < 1, 1 - picked.ellipse, np.nan))
        sides.append(("Fast azimuth (degrees)", azimuth, error))
    width, height = _PANEL_SIZE
    widths = [width, *[_SIDE_WIDTH] * len(sides)]
    figure, (main, *panels) = new_figure(1, len(widths), (sum(widths) / len(widths), height))
    main.get_gridspec().set_width_ratios(widths)  # type: ignore[union-attr,unused-ignore]

    times = time.values
    velocities = picked.velocity_axis.values * scale
    extent = (velocities[0], velocities[-1], time.last + time.d / 2, time.o - time.d / 2)
    image = main.imshow(picked.semblance.T, extent=extent, aspect="auto", cmap="magma", vmin=0)
    traces = picked.velocity.reshape(-1, time.n) * scale
    middle = traces.mean(0)
    error = picked.error.reshape(-1, time.n).mean(0) * scale
    main.plot(middle, times, color="cyan", label="Picked velocity")
    main.plot(middle - error, times, middle + error, times, color="cyan", linestyle=":", linewidth=0.8)
    main.lines[-1].set_label("95% interval")
    if len(traces) > 1:
        main.fill_betweenx(times, traces.min(0), traces.max(0), color="white", alpha=0.2, label="Lateral range")
    event_times = picked.picks["time"] * time.d / in_seconds(time).d
    main.plot(picked.picks["measured"] * scale, event_times, "o", color="lime", fillstyle="none", label="Events")
    main.set(
        xlim=extent[:2], ylim=extent[2:], xlabel=f"RMS velocity ({velocity_unit})", ylabel=f"Time ({time.unit or 's'})"
    )
    main.legend(loc="upper right")
    figure.colorbar(image, ax=main, label=_MEASURES[picked.method])

    for panel, (label, values, errors) in zip(panels, sides, strict=True):
        panel.sharey(main)
        panel.plot(values, times, color="black")
        panel.fill_betweenx(times, values - errors, values + errors, color="0.8")
        panel.set(xlabel=label)
    return figure
