"""Write the files of the manual's walk-through: two 3-D surveys of a SAGD pad, and its wells.

    python synthetics/tour/survey.py FOLDER [SEED]

The pad is six well pairs of the experiment `field`. Its true temperature goes into FOLDER/truth.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "field"))

from pad_earth import COLD, LOGGED_X, LOGGED_Y, PAIRS, Pad, in_reservoir
from plane_wave import migrate, record
from well_files import DEPTH, FINE, WellFiles, column

from qscatter import Axis, Dataset, perturb, write_rsf, write_segy
from qscatter.modelling.earth import band_limited
from qscatter.modelling.geology import Rock
from qscatter.signal.wavelets import ricker_spectrum
from qscatter.signal.windows import ramp

# Positions on the pad are x across the well pairs and y along them, in metres.
BIN = 10.0
ACROSS = Axis(80, 300.0, BIN)
ALONG = Axis(54, -160.0, BIN)
MARGIN = 6  # bins on every side that are modelled and dropped, since the waves wrap around the edges
DRILLED = PAIRS[3:9]  # two under the whole barrier, and four under the broken one, of which the third has no steam
HEEL, TOE = -40.0, 240.0  # where the pairs begin and end
END_WIDTH = 60.0  # over which the heat dies away there
BESIDE_PAIR = 50.0  # halfway to the next pair, which no chamber reaches
SEED_PLACES = ((400, -70), (600, 50), (850, 150), (1000, 290))
OBSERVATION_WELLS = {"OB1": (460, 30), "OB2": (760, 170), "OB3": (960, 100)}

# The pad on the map.
EASTING, NORTHING = 498_000.0, 6_250_000.0  # m, UTM, of x = y = 0
ROTATION = np.radians(20)  # of x from east towards north
CROSSLINES = Axis(ACROSS.n - 2 * MARGIN, 201, 1, "Crossline")
INLINES = Axis(ALONG.n - 2 * MARGIN, 101, 1, "Inline")

TIME = Axis(220, 0.0, 0.002, "Time", "s")
FREQUENCIES = np.arange(2.0, 160.0, 2.0)  # Hz; the traces repeat after 0.5 s, which is below the deepest reflector
PEAK = 60.0  # Hz, of the baseline's Ricker source
MIGRATION_VELOCITY = 2150.0  # m/s
SNR = 20.0  # dB

# How the monitor differs, with no help from the steam.
MONITOR_PEAK = 55.0  # Hz
MONITOR_PHASE = np.radians(35)
MONITOR_DELAY = 0.004  # s
MONITOR_STATICS = 0.0005  # s, RMS
MONITOR_GAIN = 1.3


class DrilledPad(Pad):
    """Only the drilled pairs are steamed, and only from heel to toe."""

    def temperature(self, z, x, y):
        along_wells = ramp(min(y - HEEL, TOE - y) / END_WIDTH + 0.5)
        among_wells = (x > DRILLED[0] - BESIDE_PAIR) & (x < DRILLED[-1] + BESIDE_PAIR)
        return COLD + (super().temperature(z, x, y) - COLD) * along_wells * among_wells


def on_map(x, y):
    east = EASTING + x * np.cos(ROTATION) - y * np.sin(ROTATION)
    north = NORTHING + x * np.sin(ROTATION) + y * np.cos(ROTATION)
    return np.array([east, north])


def map_cells(x, y):
    return ",".join(f"{metres:.0f}" for metres in on_map(x, y))


def map_keys():
    """The header keys that give X and Y to line numbers."""
    per_crossline = on_map(BIN, 0) - on_map(0, 0)
    per_inline = on_map(0, BIN) - on_map(0, 0)
    first_trace = on_map(ACROSS.values[MARGIN], ALONG.values[MARGIN])
    origin = first_trace - CROSSLINES.o * per_crossline - INLINES.o * per_inline
    matrix = np.column_stack([origin, per_crossline, per_inline])
    return {"map_transform": ",".join(map(str, matrix.ravel())), "length_unit": "m"}


def migrated(draw, source):
    """The traces (inline, crossline, time) of the earth `draw(z, x, y)`, for a source's spectrum."""
    lines = np.array([band_limited(partial(draw, y=y), DEPTH, ACROSS) for y in ALONG.values])
    rock = Rock(*np.ascontiguousarray(lines.transpose(1, 3, 0, 2)))  # from (y, property, x, depth)
    response = record(rock, DEPTH.d, BIN, FREQUENCIES, reference=PEAK)
    # The top cell is centred on the surface, so the waves have crossed half a cell too much each way.
    earlier = np.exp(2j * np.pi * FREQUENCIES * DEPTH.d / rock.velocity[0].mean())
    traces = migrate(response * (source * earlier)[:, None, None], FREQUENCIES, TIME, MIGRATION_VELOCITY, BIN)
    return traces[MARGIN:-MARGIN, MARGIN:-MARGIN]


def write_surveys(pad, folder):
    baseline = migrated(pad.cold, ricker_spectrum(FREQUENCIES, PEAK))
    turn_and_delay = np.exp(1j * (MONITOR_PHASE - 2 * np.pi * FREQUENCIES * MONITOR_DELAY))
    monitor = migrated(pad.steamed, ricker_spectrum(FREQUENCIES, MONITOR_PEAK) * turn_and_delay)
    surveys = {
        "base": perturb(baseline, TIME, snr=SNR, seed=2 * pad.seed),
        "monitor": perturb(monitor, TIME, snr=SNR, statics=MONITOR_STATICS, gain=MONITOR_GAIN, seed=2 * pad.seed + 1),
    }
    for name, traces in surveys.items():
        write_segy(folder / f"{name}.sgy", Dataset(traces, [TIME, CROSSLINES, INLINES], map_keys()))


def write_wells(pad, folder):
    files = WellFiles(pad, np.random.default_rng(pad.seed), folder, place_heading="X,Y", place=map_cells)
    files.write_las()
    files.write_checkshots()
    files.write_seeds(SEED_PLACES)
    files.write_temperature_logs(OBSERVATION_WELLS)
    rows = [f"P{number},{map_cells(x, y)}" for number, x in enumerate(DRILLED, 1) for y in (HEEL, TOE)]
    vertical_wells = {"LOG": (LOGGED_X, LOGGED_Y), **OBSERVATION_WELLS}
    rows += [f"{name},{map_cells(x, y)}" for name, (x, y) in vertical_wells.items()]
    files.write_table("wells.csv", "well,x,y", rows)


def write_truth(pad, folder):
    """The reservoir's mean temperature at every trace, and how far across the pad the nearest observation well is."""
    x = column(ACROSS.values[MARGIN:-MARGIN])
    temperature = [
        pad.temperature(FINE, x, y).mean(1, where=in_reservoir(FINE - pad.deepening(x, y)))
        for y in ALONG.values[MARGIN:-MARGIN]
    ]
    distance = np.abs(x - [across for across, _ in OBSERVATION_WELLS.values()]).min(1)
    for name, values, unit in (("temperature", temperature, "C"), ("distance", [distance] * INLINES.n, "m")):
        keys = {"label": name.capitalize(), "unit": unit, **map_keys()}
        write_rsf(folder / f"{name}.rsf", np.array(values), [CROSSLINES, INLINES], keys)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where to write; it is made if need be")
    parser.add_argument("seed", type=int, nargs="?", default=0, help="another number gives other beds, folds and noise")
    arguments = parser.parse_args()
    pad = DrilledPad(arguments.seed)
    (arguments.folder / "truth").mkdir(parents=True, exist_ok=True)
    write_surveys(pad, arguments.folder)
    write_wells(pad, arguments.folder)
    write_truth(pad, arguments.folder / "truth")


main()
