"""Score the modelled waves, the velocity, the stations' terms, the horizon, and the maps of the holes."""

import sys

import check
import land_earth as earth
import numpy as np
from detection import FALSE_ALARMS, Detection

from scoring import Scores, correlation, folder, load

LEAST_AUC = 0.9
MOST_STATIC_ERROR = 0.5  # ms, a quarter of the statics
MOST_STRUCTURE = 1.0  # ms, half a sample
MILLISECONDS = 1000
STRIP = "whole_map"  # the part of the area that the controls image

land = earth.Land(int(sys.argv[2]))
scores = Scores()


def score_waves():
    """A plane's stationary-phase value is itself wrong by about 1 / (k z), which is 2.5% here."""
    scores.add(
        "Model: share of the reflection left by a wide hole", check.left_by_hole(land, check.WIDE_HOLE), most=0.05
    )
    scores.add("Model: error of a time against a traced ray in ms", MILLISECONDS * check.ray_time_error(), most=0.01)


def score_velocity():
    picked, (time,), _ = load("velocity")
    depths, _ = np.transpose(earth.REFLECTORS)
    times = earth.vertical_time(np.append(depths, earth.BARRIER_DEPTH))
    errors = np.interp(times, time.values, picked) / earth.rms_velocity(times) - 1
    scores.add("Velocity: largest relative error at a reflector", np.abs(errors).max(), most=0.02)


def terms_of(case, kind, stations):
    """The rows of a flow's table for these stations, in their order."""
    columns = ("x", "y", "kind", "static", "gain")
    path = folder() / f"{case}_stations.csv"
    table = np.genfromtxt(path, dtype=None, delimiter=",", skip_header=1, names=columns, encoding="utf-8")
    rows = table[table["kind"] == kind]
    places = np.column_stack([rows["x"], rows["y"]]) - earth.CORNER
    return rows[np.linalg.norm(stations.position[:, None, :2] - places, axis=-1).argmin(1)]


def static_error(case, kind, stations):
    """In ms. A delay that all sources share cannot be told from the beds' depth, so the mean error is left out."""
    return MILLISECONDS * np.std(terms_of(case, kind, stations)["static"] - stations.static)


def score_stations():
    """Without a datum, the statics take up the hills."""
    for kind, stations in (("source", land.sources), ("receiver", land.receivers)):
        name = f"{kind.capitalize()}s"
        error = static_error("holes", kind, stations)
        scores.add(f"{name}: RMS error of the statics in ms", error, most=MOST_STATIC_ERROR)
        scores.add(f"{name} with no datum: the same", static_error("no_datum", kind, stations), least=MOST_STATIC_ERROR)
        alike = correlation(np.log(terms_of("holes", kind, stations)["gain"]), np.log(stations.gain))
        scores.add(f"{name}: correlation of the gains with the coupling", alike, least=0.9)


def false_structure(horizon):
    """In ms. A thin bed's peak comes before its top, so the mean error is left out."""
    picked, (east, north), _ = load(horizon)
    _, _, depth = land.on_bed(earth.BARRIER_DEPTH, earth.lattice(east.values, north.values) - earth.CORNER).T
    return MILLISECONDS * np.nanstd(picked.ravel() - earth.vertical_time(depth))


def score_horizon():
    scores.add("Horizon: RMS false structure in ms", false_structure("barrier"), most=MOST_STRUCTURE)
    scores.add("Horizon with no datum: the same", false_structure("no_datum_barrier"))


def score_holes():
    scatter = Detection("holes_map", land.holes)
    scores.add("Scatter map: AUC of holes against whole barrier", scatter.auc().mean(), least=LEAST_AUC)
    scores.add("Ratio map: AUC", Detection("ratio_map", land.holes).auc().mean(), least=LEAST_AUC)
    scores.add("Dimming of the full image: AUC", Detection("full_map", land.holes, sign=-1).auc().mean())
    for diameter in earth.DIAMETERS:
        sized = scatter.diameters == diameter
        found = f"found of {sized.sum()}, with {FALSE_ALARMS:.0%} of whole barrier above the threshold"
        scores.add(f"Holes of {diameter} m: {found}", scatter.found()[sized].sum())
    for diameter in earth.DIAMETERS:
        scores.add(f"Holes of {diameter} m: AUC", scatter.auc()[scatter.diameters == diameter].mean())


def score_controls():
    """A map that knows nothing of the holes has an AUC of a half."""
    for case, name, limits in (
        ("holes", "the advised flow", {"least": LEAST_AUC}),
        ("whole", "a barrier with no holes", {"most": 0.7}),
        ("unsubtracted", "no subtraction", {"most": LEAST_AUC}),
        ("no_datum", "no datum", {}),
    ):
        detection = Detection(f"{case}_map", land.holes, within=STRIP)
        scores.add(f"Strip, {name}: AUC", detection.auc().mean(), **limits)
        scores.add(f"Strip, {name}: places of holes found, of {len(detection.diameters)}", detection.found().sum())


score_waves()
score_velocity()
score_stations()
score_horizon()
score_holes()
score_controls()
scores.finish()
