"""Fade a migrated stack towards its mute and its ends, where demigration would make each cut reflector diffract."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from qscatter.signal.windows import ramp
from scoring import load, store

FADE = 40  # traces: 500 m, the width of a Fresnel zone at 1 s
APART = 1e6  # as a step in time, so that distances are measured sideways alone

stack = load("penobscot")
traces = stack.data.squeeze()
live = np.logical_or.accumulate(traces != 0, axis=1)
to_edge = distance_transform_edt(np.pad(live, ((1, 1), (0, 0))), sampling=(1, APART))[1:-1]
faded = traces * ramp(to_edge / FADE)
store("penobscot_faded", faded.reshape(stack.data.shape), stack.axes, map_transform=stack.header["map_transform"])
