"""Small SEG-Y, LAS and text files such as a user brings, under the names that the manual and the starters use."""

from functools import cache
from pathlib import Path

import lasio
import numpy as np
import segyio

from closed_forms import arrivals, ricker, steam_pair
from repeated_vsp import steamed_well

_steamed_well = cache(steamed_well)


def write_segy(path, traces, interval, headers):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 1, np.arange(traces.shape[1]) * interval * 1000, len(traces)
    with segyio.create(path, spec) as file:
        for k, trace in enumerate(traces):
            file.header[k], file.trace[k] = headers(k), trace.astype(np.float32)


def write_cold_well(folder):
    """Logs and checkshots through the beds of `steam_pair(0)`, and rough seeds on its two markers."""
    rng = np.random.default_rng(0)  # the first two draws of steam_pair
    beds = np.r_[0.22, 0.42, rng.uniform(0.05, 0.55, 125)]
    coefficients = 0.05 * np.r_[1.0, -1.0, rng.uniform(-0.4, 0.4, 125)]
    times = np.arange(0, 0.6, 0.0001)
    # The logarithm of impedance steps by twice each coefficient. Velocity takes three quarters, and density the rest.
    impedance = np.exp(2 * (times[:, None] >= beds) @ coefficients)
    vp = 2400 * impedance**0.75
    density = 2100 * impedance**0.25
    depths = np.cumsum(vp * 0.0001 / 2)

    las = lasio.LASFile()
    logged = np.arange(60, 650, 0.25)
    las.append_curve("DEPT", logged, "M")
    las.append_curve("DT", 1e6 / np.interp(logged, depths, vp), "US/M")
    las.append_curve("RHOB", np.interp(logged, depths, density), "K/M3")
    las.write(str(folder / "cold.las"), version=2.0)
    levels = np.arange(100, 601, 100)
    checkshots = np.c_[levels, 1000 * np.interp(levels, depths, times)]
    np.savetxt(folder / "checkshots.txt", checkshots, "%.1f", header="MD(m) TWT(ms)", comments="")
    for name, marker in {"upper_seeds.txt": 220, "lower_seeds.txt": 420}.items():
        seeds = [[10, 102, marker + 2], [11, 110, marker - 2], [12, 117, marker + 1]]
        np.savetxt(folder / name, seeds, "%d", header="Inline Crossline TWT(ms)", comments="")


def write_repeated_vsp(folder):
    """Two surveys of a well that is steamed from 300 to 330 m. The monitor starts two levels deeper."""
    baseline, monitor, depths = _steamed_well(0, spacing=5)
    elevations = -depths.astype(int)
    write_segy(folder / "vsp_base.sgy", baseline, 0.001, lambda k: {41: elevations[k]})
    write_segy(folder / "vsp_monitor.sgy", monitor[2:], 0.001, lambda k: {41: elevations[k + 2]})


def write_all(folder):
    def cube(name, traces):
        def headers(k):
            return {189: 10 + k // 20, 193: 100 + k % 20, 181: 500000 + 10 * (k % 20), 185: 6200000 + 20 * (k // 20)}

        write_segy(folder / f"{name}.sgy", np.broadcast_to(traces, (60, 600)), 0.001, headers)

    baseline, monitor, _ = steam_pair(0, 60)
    for names, traces in (("base base_near base_far stack", baseline), ("monitor monitor_near monitor_far", monitor)):
        for name in names.split():
            cube(name, traces)
    for name, value in (("vp", 2400), ("vs", 1050), ("rho", 2100)):
        cube(name, value)
    for name, milliseconds in {"top.dat": 220, "upper.txt": 220, "lower.txt": 420}.items():
        Path(folder, name).write_text("".join(f"{10 + k // 20} {100 + k % 20} {milliseconds}\n" for k in range(60)))
    write_cold_well(folder)
    write_repeated_vsp(folder)

    sources, offsets = (
        values.ravel() for values in np.meshgrid(np.arange(0, 600, 20), np.arange(-100, 101, 20), indexing="ij")
    )
    times = np.hypot(sources - 300, 200) / 2000 + np.hypot(sources + offsets - 300, 200) / 2000
    shots = ricker(np.arange(250) * 0.002 - times[:, None], 40)
    write_segy(
        folder / "shots.sgy", shots, 0.002, lambda k: {73: sources[k], 81: sources[k] + offsets[k], 37: offsets[k]}
    )

    depths = np.arange(200, 1000, 20)
    slant = np.hypot(depths, 54)[:, None] / 2400
    vsp = arrivals(600, 0.001, 60, slant, 1.0, slant / 50)[:, None] * [[0.95], [0.2], [0.2]]
    write_segy(folder / "vsp.sgy", vsp.reshape(-1, 600), 0.001, lambda k: {41: -depths[k // 3]})
    las, logged = lasio.LASFile(), np.arange(150, 1050, 1.0)
    las.append_curve("DEPT", logged, "M")
    for name, unit, mean, swing in (
        ("DT", "US/M", 400, 8),
        ("RHOB", "K/M3", 2200, 30),
        ("GR", "GAPI", 70, 40),
        ("NPHI", "V/V", 0.3, 0.03),
    ):
        las.append_curve(name, mean + swing * np.sin(logged / 90), unit)
    las.write(str(folder / "well.las"), version=2.0)


if __name__ == "__main__":
    write_all(Path())
