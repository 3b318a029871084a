"""The survey, its velocity, the maps along the barrier with the true holes outlined, and a section through them."""

import sys
from dataclasses import replace

import land_earth as earth
import numpy as np
from matplotlib.patches import Circle

from qscatter import Axis
from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import colour_limits, draw_image
from qscatter.files.segy.keys import COLUMN
from scoring import load, samples, show

SECTION_Y = earth.WELL[1] + earth.HOLE_SPACING / 2  # m, along a row of holes
GROUND_STEP = 5.0  # m
MARK_HEIGHT = 0.04  # of a section, for the marks below its holes

land = earth.Land(int(sys.argv[2]))


def from_corner(east, north):
    corner_east, corner_north = earth.CORNER
    return replace(east, o=east.o - corner_east), replace(north, o=north.o - corner_north)


def draw_map(panel, values, axes, label, title, **style):
    draw_image(panel, values, axes, label, title=title, **style)
    panel.set_aspect("equal")


def draw_holes_map(panel, name, title, label="RMS amplitude", limits=None):
    values, axes, _ = load(name)
    draw_map(panel, values, from_corner(*axes), label, title, limits=limits)
    for centre, diameter in zip(*land.holes, strict=True):
        panel.add_patch(Circle(centre, diameter / 2, fill=False, color="red", linewidth=0.8))


def draw_layout(panel):
    count = round(earth.WIDTH / GROUND_STEP) + 1
    east, north = (Axis(count, 0.0, GROUND_STEP, label, "m") for label in "XY")
    ground = earth.DATUM + land.height(earth.lattice(east.values, north.values)).reshape(count, count)
    draw_map(panel, ground, [east, north], "Elevation (m)", "Sources (red) and receivers (black)", colours="BrBG_r")
    for stations, colour in ((land.sources, "red"), (land.receivers, "black")):
        x, y, _ = stations.position.T
        panel.plot(x, y, ".", color=colour, markersize=3)


def draw_shot(panel):
    traces, (time, _), _ = load("holes_shots")
    record = 1 + np.linalg.norm(land.sources.position[:, :2] - earth.WELL, axis=1).argmin()
    shot = traces[samples("holes_headers")[:, COLUMN["fldr"]] == record]
    channels = Axis(len(shot), 1.0, 1.0, "Channel")
    limits = colour_limits([shot], percentile=98)
    draw_image(panel, shot, [time, channels], limits=limits, colours="gray", title="The raw shot nearest the well")


def draw_survey():
    figure, (layout_panel, shot_panel, fold_panel) = new_figure(1, 3, size=(5.2, 3.9))
    draw_layout(layout_panel)
    draw_shot(shot_panel)
    fold, (time, *axes), _ = load("fold")
    sample = round((earth.vertical_time(earth.BARRIER_DEPTH) - time.o) / time.d)
    draw_map(fold_panel, fold[..., sample], from_corner(*axes), "Traces in a bin", "Fold at the barrier")
    show(figure, "1_survey")


def draw_velocity():
    figure, (panel,) = new_figure(size=(5.5, 5))
    semblance, axes, _ = load("semblance")
    draw_image(panel, semblance, axes, "Semblance", colours="magma", title="Velocity from the raw shots")
    picked, (time,), _ = load("velocity")
    panel.plot(picked, time.values, color="cyan", label="picked")
    after_zero = time.values[1:]
    panel.plot(earth.rms_velocity(after_zero), after_zero, "--", color="lime", label="true RMS velocity")
    panel.legend(loc="lower left")
    show(figure, "2_velocity")


def draw_maps():
    figure, (scatter_panel, ratio_panel, full_panel) = new_figure(1, 3, size=(5, 4.2))
    draw_holes_map(scatter_panel, "holes_map", "Scatter along the barrier, and the true holes")
    draw_holes_map(ratio_panel, "ratio_map", "Ratio", label="Scattered over full energy")
    draw_holes_map(full_panel, "full_map", "Full image")
    show(figure, "3_maps")


def draw_controls():
    """The map without subtraction is so much brighter that it has its own scale."""
    figure, panels = new_figure(2, 2, size=(6.5, 2.5))
    shared = colour_limits([samples("holes_map")])
    cases = {
        "holes": "With subtraction",
        "unsubtracted": "Without subtraction",
        "whole": "A barrier with no holes",
        "no_datum": "Elevations ignored",
    }
    for panel, (case, title) in zip(panels, cases.items(), strict=True):
        draw_holes_map(panel, f"{case}_map", title, limits=None if case == "unsubtracted" else shared)
    panels[0].set_ylim(panels[1].get_ylim())
    show(figure, "4_controls")


def along_section(name):
    """A file's values on the section, and its other axes."""
    values, (*vertical, east, north), _ = load(name)
    east, north = from_corner(east, north)
    return values[round((SECTION_Y - north.o) / north.d)], [*vertical, east]


def draw_sections():
    figure, panels = new_figure(3, 1, size=(9, 2.4))
    horizon, (east,) = along_section("barrier")
    x, y = land.holes.centre.T
    half_chords = np.sqrt(np.maximum((land.holes.diameter / 2) ** 2 - (y - SECTION_Y) ** 2, 0))
    crossed = half_chords > 0
    titles = {
        "holes_full": f"Full image at y = {SECTION_Y:g} m, with the picked barrier and the true holes (green)",
        "unsubtracted_scatter": "Scatter image without subtraction",
        "holes_scatter": "Scatter image with subtraction",
    }
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        draw_image(panel, *along_section(name), title=title)
        panel.plot(east.values, horizon, "k", linewidth=0.6)
        for middle, half_chord in zip(x[crossed], half_chords[crossed], strict=True):
            panel.axvspan(middle - half_chord, middle + half_chord, ymax=MARK_HEIGHT, color="lime")
    show(figure, "5_sections")


draw_survey()
draw_velocity()
draw_maps()
draw_controls()
draw_sections()
