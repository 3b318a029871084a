"""A cold well's logs and checkshots, and an interpreter's seeds, each with the errors of its kind."""

import lasio
import numpy as np

LOGGED = (30.0, 550.0)  # m
SONIC_DRIFT = 0.02  # sonic velocities exceed seismic ones by this share
LOG_NOISE = 0.01  # relative standard deviation of each reading
CHECKSHOT_DEPTHS = np.arange(50.0, 551.0, 50.0)  # m
CHECKSHOT_NOISE = 0.0005  # s, standard deviation of a two-way time
SEED_CDPS = (30, 150, 270)
SEED_ERROR = 0.003  # s, at most


def write_logs(path, depths, vp, vs, density, rng):
    logged = (depths >= LOGGED[0]) & (depths <= LOGGED[1])
    las = lasio.LASFile()
    las.append_curve("DEPT", depths[logged], "M")
    for name, unit, values in (
        ("DT", "US/M", 1e6 / (vp * (1 + SONIC_DRIFT))),
        ("DTS", "US/M", 1e6 / (vs * (1 + SONIC_DRIFT))),
        ("RHOB", "K/M3", density),
    ):
        las.append_curve(name, values[logged] * rng.normal(1, LOG_NOISE, logged.sum()), unit)
    las.write(str(path), version=2.0)


def write_checkshots(path, depths, times, rng):
    picks = rng.normal(np.interp(CHECKSHOT_DEPTHS, depths, times), CHECKSHOT_NOISE)
    np.savetxt(path, np.c_[CHECKSHOT_DEPTHS, 1000 * picks], "%.1f", header="MD(m) TWT(ms)", comments="")


def write_seeds(path, cdps, horizon, rng):
    picks = np.interp(SEED_CDPS, cdps, horizon) + rng.uniform(-SEED_ERROR, SEED_ERROR, len(SEED_CDPS))
    np.savetxt(path, np.c_[SEED_CDPS, 1000 * picks], "%d %.1f", header="CDP TWT(ms)", comments="")
