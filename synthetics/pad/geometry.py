"""The x of each trace's source and receiver."""

import numpy as np

from qscatter import Axis
from scoring import load, store

_, offset, shot = load("stack_base_raw").axes
sources, offsets = np.meshgrid(shot.values, offset.values, indexing="ij")
positions = np.column_stack([sources.ravel(), (sources + offsets).ravel()])
store("geometry", positions, [Axis(2, label="Source and receiver"), Axis(len(positions), label="Trace")], unit="m")
