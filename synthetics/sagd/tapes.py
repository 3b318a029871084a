"""Write each angle stack of both surveys as a SEG-Y line."""

import numpy as np
import segyio
from segyio import TraceField

from scoring import folder, load

IEEE_FLOAT = 5  # SEG-Y's code for the sample format

for survey in ("base", "monitor"):
    gathers, (time, angles, cdps), _ = load(f"{survey}_noisy")
    spec = segyio.spec()
    spec.format = IEEE_FLOAT
    spec.samples = np.rint(1000 * time.values)
    spec.tracecount = cdps.n
    for angle, stack in zip(angles.values, gathers.swapaxes(0, 1), strict=True):
        with segyio.create(folder() / f"{survey}_{angle:g}.sgy", spec) as tape:
            for k, cdp in enumerate(cdps.values):
                tape.header[k] = {TraceField.CDP: int(cdp), TraceField.DelayRecordingTime: round(1000 * time.o)}
                tape.trace[k] = np.array(stack[k], np.float32)
