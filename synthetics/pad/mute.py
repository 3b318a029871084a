"""Mute the direct wave, so that the noise is scaled to the reflections."""

import sys

import numpy as np

from qscatter.modelling.earth import VELOCITIES
from qscatter.signal.windows import ramp
from scoring import load, store

MUTED_PERIODS = 1.5  # after the direct arrival; the traces then come back over one more period

name = sys.argv[2]
frequency = float(sys.argv[3])
traces, axes, _ = load(f"{name}_raw")
time, receivers = axes[:2]
arrival = 0.0  # of a plane wave
if receivers.label == "Offset":
    arrival = np.abs(receivers.values[:, None]) / VELOCITIES[0]
periods_after = (time.values - arrival) * frequency
store(f"{name}_muted", traces * ramp(periods_after - MUTED_PERIODS), axes, label="Pressure")
