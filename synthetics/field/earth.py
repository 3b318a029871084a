"""The pad's models on three lines, the files that its operator would hold, and the truth for the scores."""

import sys
from functools import partial

import lasio
import numpy as np
from pad_earth import BASE, LOGGED_X, LOGGED_Y, TOP, TOPS, VP, VS, Pad, in_reservoir

from qscatter import Axis
from qscatter.modelling.earth import band_limited
from scoring import folder, store

DEPTH = Axis(180, 0.0, 2.5, "Depth", "m")
ACROSS = Axis(481, 0.0, 2.5, "X", "m")
ALONG = Axis(3, 0.0, 50.0, "Y", "m")
TRACE_SPACING = 5.0  # m
STEP = 0.5  # m, of the logs and of the vertical integrals
FINE = np.arange(STEP / 2, DEPTH.last, STEP)

SONIC_DRIFT = 0.02  # by which the sonic is faster than the seismic waves
LOG_NOISE = 0.005  # RMS, as a share of each reading
CHECKSHOT_NOISE = 0.0003  # s, RMS
SEED_ERROR = 0.003  # s, at most
THERMOCOUPLE_NOISE = 1.0  # C, RMS
# Positions as x and y in metres. The observation wells stand 5 to 15 m from a well pair.
SEED_PLACES = ((200, 0), (600, 50), (1000, 100))
OBSERVATION_WELLS = {"OB1": (460, 0), "OB2": (765, 50), "OB3": (955, 100)}

seed = int(sys.argv[2])
pad = Pad(seed)
rng = np.random.default_rng(seed)


def column(x):
    return np.reshape(x, (-1, 1)).astype(float)


def line_numbers(x, y):
    return f"{y / ALONG.d + 1:g},{x / TRACE_SPACING + 1:g}"


def two_way_time(depth, x, y):
    slowness = 1 / pad.cold(FINE, column(x), y).velocity[0]
    return np.interp(depth, FINE + STEP / 2, 2 * STEP * np.cumsum(slowness))


def write_table(name, heading, rows):
    (folder() / name).write_text("\n".join([heading, *rows, ""]))


def write_models():
    for survey, draw in (("base", pad.cold), ("monitor", pad.steamed)):
        lines = [band_limited(partial(draw, y=y), DEPTH, ACROSS) for y in ALONG.values]
        velocity, density, loss = np.swapaxes(lines, 0, 1)
        for name, values, unit in (("vp", velocity, "m/s"), ("rho", density, "kg/m3"), ("q", 1 / loss, "")):
            store(f"{survey}_{name}", values, [DEPTH, ACROSS, ALONG], label=name, unit=unit)

    from_well = Axis(30, -25.0, 2.5, "X", "m")
    rock = band_limited(lambda z, x: pad.cold(z, x + LOGGED_X, LOGGED_Y), DEPTH, from_well)
    for name, values in (("vp", rock.velocity), ("rho", rock.density), ("q", 1 / rock.loss)):
        store(f"well_{name}", values, [DEPTH, from_well])


def write_las():
    rock = pad.cold(FINE, column(LOGGED_X), LOGGED_Y)
    vp = rock.velocity[0] * (1 + SONIC_DRIFT)
    layer = np.searchsorted(TOPS, FINE, "right") - 1
    vs = vp * (VS / VP)[layer]
    gamma_ray = np.where(in_reservoir(FINE), 30.0, 100.0)
    las = lasio.LASFile()
    las.append_curve("DEPT", FINE, "M")
    for mnemonic, values, unit in (
        ("DT", 1e6 / vp, "US/M"),
        ("DTS", 1e6 / vs, "US/M"),
        ("RHOB", rock.density[0], "K/M3"),
        ("GR", gamma_ray, "GAPI"),
    ):
        las.append_curve(mnemonic, values * rng.normal(1, LOG_NOISE, len(FINE)), unit)
    las.write(str(folder() / "well.las"), version=2.0)


def write_checkshots():
    depths = np.arange(40, DEPTH.last, 50)
    times = rng.normal(two_way_time(depths, LOGGED_X, LOGGED_Y), CHECKSHOT_NOISE)
    rows = [f"{depth:g},{1000 * time:.1f}" for depth, time in zip(depths, times, strict=True)]
    write_table("checkshots.csv", "MD (m),TWT (ms)", rows)


def write_seeds():
    for name, depth in (("top", TOP), ("bottom", BASE)):
        rows = []
        for x, y in SEED_PLACES:
            time = two_way_time(depth + pad.deepening(x, y), x, y) + rng.uniform(-SEED_ERROR, SEED_ERROR)
            rows.append(f"{line_numbers(x, y)},{1000 * time:.1f}")
        write_table(f"{name}_seeds.csv", "Inline,Crossline,TWT (ms)", rows)


def write_temperature_logs():
    depths = np.arange(170.0, 290.0, 2.0)
    rows = []
    for name, (x, y) in OBSERVATION_WELLS.items():
        readings = rng.normal(pad.temperature(depths, column(x), y)[0], THERMOCOUPLE_NOISE)
        deepening = pad.deepening(x, y)
        well = f"{name},{line_numbers(x, y)},{TOP + deepening:.1f},{BASE + deepening:.1f}"
        rows += [f"{well},{depth:g},{reading:.1f}" for depth, reading in zip(depths, readings, strict=True)]
    write_table("temperatures.csv", "well,inline,crossline,top,base,depth,temperature", rows)


def write_truth():
    """Vertical integrals at every trace of the migrated surveys, and how far across the pad the nearest well is."""
    x = column(np.arange(0, ACROSS.last + 1, TRACE_SPACING))
    maps = {"temperature": [], "delay": [], "tstar": [], "thickness": [], "distance": []}
    for y in ALONG.values:
        cold = pad.cold(FINE, x, y)
        hot = pad.steamed(FINE, x, y)
        inside = in_reservoir(FINE - pad.deepening(x, y))
        maps["temperature"].append(pad.temperature(FINE, x, y).mean(1, where=inside))
        maps["delay"].append(2 * STEP * (1 / hot.velocity - 1 / cold.velocity).sum(1))
        maps["tstar"].append(2 * STEP * (hot.loss / hot.velocity - cold.loss / cold.velocity).sum(1))
        maps["thickness"].append(STEP * inside.sum(1))
        maps["distance"].append(np.abs(x - [place for place, _ in OBSERVATION_WELLS.values()]).min(1))
    grid = [Axis(len(x), 1.0, 1.0, "Crossline"), Axis(ALONG.n, 1.0, 1.0, "Inline")]
    for name, label, unit in (
        ("temperature", "Temperature", "C"),
        ("delay", "Delay", "s"),
        ("tstar", "Change of t*", "s"),
        ("thickness", "Thickness", "m"),
        ("distance", "Distance", "m"),
    ):
        store(f"true_{name}", maps[name], grid, label=label, unit=unit, signed=name == "tstar")


write_models()
write_las()
write_checkshots()
write_seeds()
write_temperature_logs()
write_truth()
