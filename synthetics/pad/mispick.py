"""The reservoir's horizons, picked too early and too late."""

from scoring import load, store

MISPICK = 0.003  # s

for horizon in ("top", "bottom"):
    times, axes, _ = load(f"line_{horizon}")
    store(f"early_{horizon}", times - MISPICK, axes, label="Time", unit="s")
    store(f"late_{horizon}", times + MISPICK, axes, label="Time", unit="s")
