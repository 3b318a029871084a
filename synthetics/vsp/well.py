"""A well like that at Ross Lake: models for Devito, blocky and thin-layered, and a LAS file of each."""

import sys
from pathlib import Path

import lasio
import numpy as np
from scipy.ndimage import gaussian_filter1d

from qscatter import Axis
from scoring import folder, store

FORMATIONS = {"Till": 0, "Bearpaw": 200, "Belly River": 390, "Milk River": 610, "Colorado": 780, "Mannville": 1020}
TOPS = np.array(list(FORMATIONS.values()))
LAYERS = {
    "vp": [1900, 2000, 2200, 2500, 2800, 3200],
    "vs": [720, 780, 920, 1150, 1380, 1750],
    "qp": [23, 20, 35, 55, 120, 85],
    "qs": [20, 10, 18, 32, 80, 55],
    "porosity": [0.3, 0.26, 0.22, 0.17, 0.08, 0.16],
    "shale": [0.6, 0.55, 0.45, 0.7, 0.95, 0.1],
}
FREQUENCY, SONIC, OFFSET = {"p": 60.0, "s": 30.0}, 10000.0, 54.0
DEPTH, ACROSS = Axis(661, 0.0, 2.0, "Depth", "m"), Axis(48, -20.0, 2.0, "X", "m")


def blocky(name, depths):
    return np.array(LAYERS[name], float)[np.searchsorted(TOPS, depths, "right") - 1]


def write_las(path, rock, rng):
    """Sonic logs see the dispersion of constant Q; the others follow the porosity and the shale, with tool noise."""

    def noisy(values, spread):
        return values + spread * rng.standard_normal(DEPTH.n)

    las = lasio.LASFile()
    las.well["WELL"].value = "Synthetic"
    las.append_curve("DEPT", DEPTH.values, "M")
    for mnemonic, wave in (("DTCO", "p"), ("DTSM", "s")):
        fast = rock[f"v{wave}"] * (SONIC / FREQUENCY[wave]) ** (np.arctan(1 / rock[f"q{wave}"]) / np.pi)
        las.append_curve(mnemonic, 0.3048e6 / fast * noisy(1, 0.003), "US/F")
    shale, porosity = noisy(rock["shale"], 0.03).clip(0, 1), rock["porosity"]
    las.append_curve("GR", 25 + 110 * shale, "GAPI")
    las.append_curve("RHOZ", noisy(rock["rho"], 4) / 1000, "G/C3")
    las.append_curve("TNPH", 100 * noisy(porosity + 0.33 * shale, 0.005), "PU")
    las.append_curve("ILD", 1 / (porosity**2 / 0.3 + shale / 3), "OHMM")
    las.write(str(path), version=2.0)


if __name__ == "__main__":
    rng = np.random.default_rng(int(sys.argv[2]))
    rock = {
        name: gaussian_filter1d(
            blocky(name, DEPTH.values + 1) / 2 + blocky(name, DEPTH.values - 1 + 2 * (DEPTH.values < 1)) / 2, 0.6
        )
        for name in LAYERS
    }
    rock["rho"] = 2650 - 1650 * (rock["porosity"] + 0.1 * rock["shale"])
    beds = gaussian_filter1d(rng.standard_normal(DEPTH.n), 0.9) * (DEPTH.values > 100)
    thin = rock | {
        "vp": rock["vp"] * np.exp(0.05 * beds / beds.std()),
        "rho": rock["rho"] * np.exp(0.04 * beds / beds.std()),
    }
    for name, values in (
        {key: rock[key] for key in ("vp", "vs", "rho", "qp", "qs")} | {"thin_vp": thin["vp"], "thin_rho": thin["rho"]}
    ).items():
        store(name, np.tile(values, (ACROSS.n, 1)), [DEPTH, ACROSS])
    write_las(folder() / "well.las", rock, rng)
    write_las(folder() / "thin.las", thin, rng)
    Path(folder(), "tops.csv").write_text(
        "Formation,Depth (m)\n" + "".join(f"{name},{top}\n" for name, top in FORMATIONS.items())
    )
