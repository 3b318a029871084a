"""Statistics of samples that arrive in blocks."""

import math

import numpy as np

from qscatter.signal.axes import Array


class Statistics:
    """The range, mean and RMS of the finite samples, and a count of the others. Complex ones count as magnitudes."""

    def __init__(self) -> None:
        self.count = 0
        self.undefined = 0
        self.total = 0.0
        self.squares = 0.0
        self.low = math.inf
        self.high = -math.inf

    def add(self, block: Array) -> "Statistics":
        values = block[np.isfinite(block)]
        if values.dtype.kind == "c":
            values = np.abs(values)
        values = values.astype(float)
        self.count += values.size
        self.undefined += block.size - values.size
        self.total += values.sum()
        self.squares += values @ values
        self.low = values.min(initial=self.low)
        self.high = values.max(initial=self.high)
        return self

    def __str__(self) -> str:
        gaps = f"{self.undefined} NaN or infinite"
        if not self.count:
            return gaps
        mean = self.total / self.count
        rms = math.sqrt(self.squares / self.count)
        return f"min {self.low:.6g}, max {self.high:.6g}, mean {mean:.6g}, rms {rms:.6g}, {gaps}"
