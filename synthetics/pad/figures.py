"""The pad with the truth and both estimates, the fit to the monitor, and the maps of the 3-D case."""

import numpy as np

from qscatter.figures.canvas import new_figure
from scoring import correlation, load, samples, show

MS = 1000  # in a second
TRUTH_COLOUR = "0.1"
METHODS = {
    "relspec": ("sfrelspec4d, trace by trace", "#d55e00"),
    "wave": ("sfwave4d, fitting the waves", "#0072b2"),
}
EARTHS = {"monitor": "Chambers with Q = 15", "twin": "The same, with no added loss"}
HORIZON_COLOUR = "#f0c419"
SHOWN_X = (100, 900)  # m
SHOWN_TIMES = (0.44, 0.19)  # s, from the bottom of a panel to its top
SHOWN_DEPTHS = (450, 190)  # m
CLIP = 98  # the percentile of the amplitudes at which the greys saturate


def extent(across, upward):
    return [edge for axis in (across, upward) for edge in (axis.o - axis.d / 2, axis.last + axis.d / 2)]


def draw_earth(panel):
    velocity, (depth, across), _ = load("line_monitor_vp")
    image = panel.imshow(velocity.T, extent=extent(across, depth), origin="lower", aspect="auto", cmap="magma_r")
    panel.set(xlim=SHOWN_X, ylim=SHOWN_DEPTHS, xlabel="X (m)", ylabel="Depth (m)")
    panel.set_title("The earth: five well pairs, the middle one cold")
    panel.figure.colorbar(image, ax=panel, label="Velocity (m/s)", pad=0.02)


def draw_section(panel, traces, axes, title, clip):
    time, across = axes
    edges = extent(across, time)
    panel.imshow(traces.T, extent=edges, origin="lower", aspect="auto", cmap="gray", vmin=-clip, vmax=clip)
    for horizon in ("line_top", "line_bottom"):
        panel.plot(across.values, samples(horizon), color=HORIZON_COLOUR, linewidth=0.9, linestyle="--")
    panel.set(xlim=SHOWN_X, ylim=SHOWN_TIMES, xlabel="X (m)", ylabel="Time (s)", title=title)


def clip_of(traces, time):
    latest, earliest = SHOWN_TIMES
    return np.percentile(np.abs(traces[:, (time.values > earliest) & (time.values < latest)]), CLIP)


def draw_estimate(panel, x, estimate, error, colour):
    panel.fill_between(x, estimate - error, estimate + error, color=colour, alpha=0.25, linewidth=0, label="95% bar")
    panel.plot(x, estimate, color=colour, linewidth=1.6, label="Estimate")


def write_note(panel, note, colour):
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    panel.text(0.02, 0.98, note, transform=panel.transAxes, va="top", color=colour, fontweight="bold", bbox=backing)


def draw_row(panels, kind, survey):
    """The truth and each method's estimate, over one earth."""
    truth, (across,), _ = load(f"line_{survey}_true_tstar")
    x = across.values
    first, *others = panels
    first.fill_between(x, MS * truth, color="0.82", linewidth=0)
    first.plot(x, MS * truth, color=TRUTH_COLOUR, linewidth=1.4)
    first.set_ylabel("Change of t* (ms)")
    write_note(first, EARTHS[survey], TRUTH_COLOUR)
    for panel, (method, (_, colour)) in zip(others, METHODS.items(), strict=True):
        estimate = samples(f"{kind}_{survey}_{method}_tstar")
        panel.plot(x, MS * truth, color=TRUTH_COLOUR, linewidth=0.9, label="Truth")
        draw_estimate(panel, x, MS * estimate, MS * samples(f"{kind}_{survey}_{method}_error"), colour)
        if survey == "monitor":
            slope, _ = np.polyfit(truth, estimate, 1)
            note = f"Correlation {correlation(estimate, truth):.2f}, slope {slope:.2f}"
        else:
            false_peak = np.abs(estimate - truth).max() / samples("line_monitor_true_tstar").max()
            note = f"False anomaly {false_peak:.2f} times the real peak"
        write_note(panel, note, colour)


def shared_limits(kind):
    """One range, in ms, that holds every curve and leaves room for a line of text above."""
    names = [f"{kind}_{survey}_{method}_tstar" for survey in EARTHS for method in METHODS]
    curves = MS * np.array([samples(name) for name in (*names, "line_monitor_true_tstar")])
    lowest = np.nanmin(curves)
    highest = np.nanmax(curves)
    return lowest - 0.08 * (highest - lowest), highest + 0.3 * (highest - lowest)


def comparison(kind, description):
    figure, (unused,) = new_figure(size=(11, 7.6))
    unused.remove()
    above, below = figure.subfigures(2, 1, height_ratios=(1, 1.75))
    earth_panel, monitor_panel = above.subplots(1, 2)
    draw_earth(earth_panel)
    monitor, axes, _ = load(f"{kind}_monitor")
    draw_section(monitor_panel, monitor, axes, f"The monitor: {description}", clip_of(monitor, axes[0]))

    panels = below.subplots(2, 3, sharex=True, sharey=True)
    for row, survey in zip(panels, EARTHS, strict=True):
        draw_row(row, kind, survey)
    for panel, title in zip(panels[0], ("Truth", *(title for title, _ in METHODS.values())), strict=True):
        panel.set_title(title)
    for panel in panels[1]:
        panel.set_xlabel("X (m)")
    for panel in panels.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(axis="y", color="0.92")
        panel.set_axisbelow(True)
    panels[0, 0].set(xlim=SHOWN_X, ylim=shared_limits(kind))
    panels[0, 0].locator_params(axis="x", nbins=5)
    panels[1, 2].legend(loc="upper left", bbox_to_anchor=(0, 0.88), ncols=3, frameon=False)
    return figure


def fit():
    figure, panels = new_figure(2, 3, (4.2, 3.0))
    monitor, axes, _ = load("stack_monitor")
    baseline = samples("stack_base")
    predicted = samples("stack_monitor_wave_predicted")
    clip = clip_of(monitor, axes[0])
    draw_section(panels[0], baseline, axes, "Baseline", clip_of(baseline, axes[0]))
    draw_section(panels[1], monitor, axes, "Observed monitor", clip)
    draw_section(panels[2], predicted, axes, "Predicted monitor", clip)
    draw_section(panels[5], samples("stack_monitor_wave_residual"), axes, "Observed less predicted", clip)

    x = axes[1].values
    delay_panel, misfit_panel = panels[3:5]
    colour = METHODS["wave"][1]
    delay_panel.plot(x, MS * samples("line_monitor_true_delay"), color=TRUTH_COLOUR, linewidth=0.9, label="Truth")
    delay = MS * samples("stack_monitor_wave_delay")
    draw_estimate(delay_panel, x, delay, MS * samples("stack_monitor_wave_delayerror"), colour)
    delay_panel.set(xlim=SHOWN_X, xlabel="X (m)", ylabel="Delay (ms)", title="Delay")
    delay_panel.margins(y=0.2)
    delay_panel.legend(loc="upper center", ncols=3, frameon=False)

    misfit = samples("stack_monitor_wave_misfit")
    flagged = samples("stack_monitor_wave_flag") == 1
    misfit_panel.plot(x, misfit, color=colour)
    misfit_panel.plot(x[flagged], misfit[flagged], ".", color=TRUTH_COLOUR, label="Flagged")
    misfit_panel.set(xlim=SHOWN_X, ylim=(0, None), xlabel="X (m)", ylabel="Misfit (%)", title="The misfit left")
    misfit_panel.legend(frameon=False)
    return figure


def maps():
    figure, panels = new_figure(2, 3, (3.9, 2.9))
    rows = (
        ("Change of t* (ms)", {"Truth": "true_tstar", "sfrelspec4d": "relspec_tstar", "sfwave4d": "wave_tstar"}),
        ("Delay (ms)", {"Truth": "true_delay", "sfwarp4d": "warp_delay", "sfwave4d": "wave_delay"}),
    )
    for row, (label, names) in zip((panels[:3], panels[3:]), rows, strict=True):
        truth, axes, _ = load(f"cube_monitor_{names['Truth']}")
        limit = 1.5 * MS * truth.max()
        for panel, (title, name) in zip(row, names.items(), strict=True):
            values = MS * samples(f"cube_monitor_{name}")
            image = panel.imshow(values, extent=extent(*axes), origin="lower", cmap="RdBu_r", vmin=-limit, vmax=limit)
            panel.set(xlabel="X (m)", ylabel="Y (m)", title=title)
        figure.colorbar(image, ax=row, label=label, extend="both", pad=0.02)
    return figure


show(comparison("stack", "a migrated stack of point shots"), "0_pad")
show(comparison("plane", "a migrated plane wave"), "1_plane_wave")
show(fit(), "2_fit")
show(maps(), "3_cube")
