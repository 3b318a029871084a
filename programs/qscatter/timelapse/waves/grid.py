"""The traces of one tile, padded so that waves do not wrap round it, and the lateral operations on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qscatter.signal.axes import Array


@dataclass(frozen=True)
class Grid:
    """Arrays on a grid end in the axes (line, trace). A single line has a first axis of length one."""

    live: tuple[int, int]  # the real traces, which come first on each axis
    shape: tuple[int, int]  # with the padding
    spacing: tuple[float, float]  # m
    wave_axes: tuple[int, ...]  # the axes along which waves travel: (-1,) or (-2, -1)
    padding: float  # m

    @classmethod
    def around(cls, live: Sequence[int], spacing: Sequence[float], padding: float, dimensions: int) -> "Grid":
        """A grid with `padding` metres or more beyond the real traces. In 2-D, no wave crosses between lines."""
        from scipy.fft import next_fast_len

        lines, traces = live
        line_spacing, trace_spacing = spacing
        padded_traces = next_fast_len(traces + math.ceil(padding / trace_spacing))
        padded_lines = lines
        wave_axes: tuple[int, ...] = (-1,)
        if lines > 1 and dimensions == 3:
            padded_lines = next_fast_len(lines + math.ceil(padding / line_spacing))
            wave_axes = (-2, -1)
        return cls((lines, traces), (padded_lines, padded_traces), (line_spacing, trace_spacing), wave_axes, padding)

    def pad(self, values: Array) -> Array:
        """Values on the real traces, with the nearer edge's repeated over the padding."""
        for axis in (-2, -1):
            live = self.live[axis]
            extra = self.shape[axis] - live
            source = np.concatenate([np.arange(live), np.full(extra // 2, live - 1), np.zeros(extra - extra // 2, int)])
            values = values.take(source, axis)
        return values

    def crop(self, values: Array) -> Array:
        return values[..., : self.live[0], : self.live[1]]

    @cached_property
    def real_traces(self) -> Array:
        real = np.zeros(self.shape, bool)
        self.crop(real)[...] = True
        return real

    @cached_property
    def wavenumbers(self) -> Array:
        """(ky, kx) of each node of a transformed array, in rad/m. Where no wave crosses between lines, ky is zero."""
        ky, kx = (2 * np.pi * np.fft.fftfreq(count, step) for count, step in zip(self.shape, self.spacing, strict=True))
        if -2 not in self.wave_axes:
            ky = np.zeros(1)
        return np.array(np.meshgrid(ky, kx, indexing="ij"), np.float32)

    def transform(self, field: Array) -> Array:
        """From positions to wavenumbers. The transform is its own transpose, and so is its inverse."""
        from scipy import fft

        return fft.fft(field) if len(self.wave_axes) == 1 else fft.fft2(field)

    def inverse(self, field: Array) -> Array:
        from scipy import fft

        return fft.ifft(field) if len(self.wave_axes) == 1 else fft.ifft2(field)

    def smooth(self, values: Array, length: float) -> Array:
        """A Gaussian mean with this standard deviation, in m. It is its own transpose."""
        from scipy.ndimage import gaussian_filter1d

        for axis in (-2, -1):
            if self.shape[axis] > 1:
                mode = "wrap" if axis in self.wave_axes else "reflect"
                values = gaussian_filter1d(values, length / self.spacing[axis], axis, mode=mode)
        return values

    def total_variation(self, values: Array, rounding: float, weight: Array | float = 1.0) -> tuple[float, Array]:
        """The sum of weight |grad values|, per metre, and its gradient. Slopes under `rounding` count as squares."""
        slopes = {}
        for axis in (-2, -1):
            if self.shape[axis] > 1:
                slopes[axis] = (np.roll(values, -1, axis) - values) / self.spacing[axis]
                if axis not in self.wave_axes:
                    slopes[axis][..., -1, :] = 0  # Unpadded, the last line is no neighbour of the first.
        size = np.sqrt(sum(slope**2 for slope in slopes.values()) + rounding**2)
        gradient = np.zeros(values.shape)
        for axis, slope in slopes.items():
            pull = weight * slope / size / self.spacing[axis]
            gradient += np.roll(pull, 1, axis) - pull
        return float(np.sum(weight * (size - rounding))), gradient
