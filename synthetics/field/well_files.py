"""The files that a pad's operator holds beside the seismic: logs, checkshots, rough picks and temperatures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import lasio
import numpy as np
from pad_earth import BASE, LOGGED_X, LOGGED_Y, TOP, TOPS, VP, VS, Pad, in_reservoir

from qscatter import Axis

DEPTH = Axis(180, 0.0, 2.5, "Depth", "m")
STEP = 0.5  # m, of the logs and of the vertical integrals
FINE = np.arange(STEP / 2, DEPTH.last, STEP)

SONIC_DRIFT = 0.02  # by which the sonic is faster than the seismic waves
LOG_NOISE = 0.005  # RMS, as a share of each reading
CHECKSHOT_NOISE = 0.0003  # s, RMS
SEED_ERROR = 0.003  # s, at most
THERMOCOUPLE_NOISE = 1.0  # C, RMS


def column(x):
    return np.reshape(x, (-1, 1)).astype(float)


@dataclass(frozen=True)
class WellFiles:
    """Positions are x and y on the pad, in metres. `place` turns one into the two cells under `place_heading`."""

    pad: Pad
    rng: np.random.Generator
    folder: Path
    place_heading: str
    place: Callable[[float, float], str]

    def write_table(self, name, heading, rows):
        (self.folder / name).write_text("\n".join([heading, *rows, ""]))

    def two_way_time(self, depth, x, y):
        slowness = 1 / self.pad.cold(FINE, column(x), y).velocity[0]
        return np.interp(depth, FINE + STEP / 2, 2 * STEP * np.cumsum(slowness))

    def write_las(self):
        rock = self.pad.cold(FINE, column(LOGGED_X), LOGGED_Y)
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
            las.append_curve(mnemonic, values * self.rng.normal(1, LOG_NOISE, len(FINE)), unit)
        las.write(str(self.folder / "well.las"), version=2.0)

    def write_checkshots(self):
        depths = np.arange(40, DEPTH.last, 50)
        times = self.rng.normal(self.two_way_time(depths, LOGGED_X, LOGGED_Y), CHECKSHOT_NOISE)
        rows = [f"{depth:g},{1000 * time:.1f}" for depth, time in zip(depths, times, strict=True)]
        self.write_table("checkshots.csv", "MD (m),TWT (ms)", rows)

    def write_seeds(self, places):
        for name, depth in (("top", TOP), ("bottom", BASE)):
            rows = []
            for x, y in places:
                time = self.two_way_time(depth + self.pad.deepening(x, y), x, y)
                time += self.rng.uniform(-SEED_ERROR, SEED_ERROR)
                rows.append(f"{self.place(x, y)},{1000 * time:.1f}")
            self.write_table(f"{name}_seeds.csv", f"{self.place_heading},TWT (ms)", rows)

    def write_temperature_logs(self, wells):
        """`wells` gives the position of each observation well by its name."""
        depths = np.arange(170.0, 290.0, 2.0)
        rows = []
        for name, (x, y) in wells.items():
            readings = self.rng.normal(self.pad.temperature(depths, column(x), y)[0], THERMOCOUPLE_NOISE)
            deepening = self.pad.deepening(x, y)
            well = f"{name},{self.place(x, y)},{TOP + deepening:.1f},{BASE + deepening:.1f}"
            rows += [f"{well},{depth:g},{reading:.1f}" for depth, reading in zip(depths, readings, strict=True)]
        self.write_table("temperatures.csv", f"well,{self.place_heading.lower()},top,base,depth,temperature", rows)
