"""The plane waves that stand for a migrated stack, and how much each pair of directions adds to it.

A stack holds every source and receiver up to some offset. Seen from the image point, a wave that comes down along the
slope tan(a) and goes up along tan(b) belongs to a half-offset of (tan a + tan b) / 2 times the depth. So the stack does
not limit the incident angle, but that mean: a wave that a chamber bends by 30 degrees is still recorded if it came in
15 degrees from the other side. Limiting the incident angle alone loses such waves, and the fit then calls them loss.
"""

import math
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.windows import ramp

# Steps in the sine of the incident angle, and how far those sines reach beyond the stack's own, by the number of
# lateral dimensions. Over an area the waves must be few to be affordable, which adds about a tenth to the loss found.
_SINE_STEP = {1: 0.1, 2: 0.22}
_BEYOND_STACK = {1: 0.36, 2: 0.15}
_EDGE_STEPS = {1: 2.0, 2: 1.3}  # over which the offsets fade out; the rows of a lattice fill in each other's steps
_STEEPEST_SINE = 0.85
_APERTURE = math.radians(58)  # a usual migration's, from the vertical to the midpoint
_APERTURE_TAPER = math.radians(12)
_GRAZING_SINE = 0.97  # beyond which no wave reaches the surface
_GRAZING_TAPER = 0.15
WIDENING_UNIT = 0.2  # the share by which one unit of `widening` opens the stack's angles


class AngleRange(NamedTuple):
    """The reflection angles that a stack holds, in radians. A plane wave has zero for both."""

    least: float
    most: float

    def scaled(self, factor: float) -> "AngleRange":
        return AngleRange(self.least * factor, self.most * factor)


def _length(vectors: Array) -> Array:
    return np.sqrt((vectors**2).sum(0))


def _slopes(sines: Array) -> Array:
    """tan(angle) as a vector, from sin(angle) as one."""
    return sines / np.sqrt(1 - np.minimum((sines**2).sum(0), 0.98))


class Illumination:
    """Incident plane waves for a range of angles. `sines` is shaped (y and x, wave, 1, 1, 1), to meet a wavefield."""

    def __init__(self, angles: AngleRange, lateral_dimensions: int) -> None:
        self.angles = angles
        self._step = _SINE_STEP[lateral_dimensions]
        self._beyond = _BEYOND_STACK[lateral_dimensions]
        self._dimensions = lateral_dimensions
        self.sines = self._directions().astype(np.float32)[..., None, None, None]
        # A wave outside the stack's range is recorded only once it is bent, and then reflects at the range's edge.
        reflection_sines = _length(self.sines).clip(math.sin(angles.least), math.sin(angles.most))
        self.reflection_cosines = np.sqrt(1 - reflection_sines**2)

    def _directions(self) -> Array:
        """Evenly spaced along a line, and on a hexagonal lattice over an area."""
        if self.angles.most == 0:
            return np.zeros((2, 1))
        reach = min(math.sin(self.angles.most) + self._beyond, _STEEPEST_SINE) + self._step / 4
        count = math.ceil(2 * reach / self._step)
        column = np.arange(-count, count + 1)
        row = column[:, None] if self._dimensions == 2 else np.zeros((1, 1))
        lattice = self._step * np.array(np.broadcast_arrays(row * math.sqrt(3) / 2, column + row / 2)).reshape(2, -1)
        return lattice[:, _length(lattice) <= reach]

    def _within_offsets(self, half_offset: Array, angles: AngleRange) -> Array:
        """One inside the stack's offsets, with edges as soft as the sampling of the incident waves needs."""
        edge = _EDGE_STEPS[self._dimensions] * self._step
        inside = ramp((math.tan(angles.most) - half_offset) / edge + 0.5)
        if angles.least > 0:
            inside = inside - ramp((math.tan(angles.least) - half_offset) / edge + 0.5)
        return inside

    def _strength(self, frequencies: Array) -> Array:
        """How strongly each incident wave shows at these image frequencies, which count in dominant ones.

        Moveout stretches the image of a wave reflected at an angle by 1 / cos. So the far offsets are poor in high
        frequencies, and the stack is narrower there. The wavelet is taken to fall off as Ricker's does.
        """
        stretch = 1 / self.reflection_cosines**2
        return stretch * np.exp(-(frequencies**2) * (stretch - 1))

    def _weights(self, emergent: Array, frequencies: Array, angles: AngleRange) -> Array:
        down = _slopes(self.sines)
        up = _slopes(emergent)
        if angles.most == 0:
            return ramp((_APERTURE - np.arctan(_length(up))) / _APERTURE_TAPER)
        # Offsets are evenly spaced in the tangent and the waves in the sine; the weights of flat reflectors sum to 1.
        density = (1 + (down**2).sum(0)) * self._strength(frequencies)
        total = np.sum(density * self._within_offsets(_length(down), angles), 0)
        weights = density / total * self._within_offsets(_length(down + up) / 2, angles)
        weights = weights * ramp((_APERTURE - np.arctan(_length(down - up) / 2)) / _APERTURE_TAPER)
        weights = weights * ramp((_GRAZING_SINE - _length(emergent)) / _GRAZING_TAPER)
        # By reciprocity, a path and its reverse give one image. Count twice the one that comes down more steeply.
        return weights * 2 * ramp((_length(emergent) - _length(self.sines)) / (2 * self._beyond) + 0.5)

    def weights(self, emergent: Array, frequencies: Array) -> Array:
        """The weight in the stack of each wave that leaves along these sines, (y and x, wave, ...)."""
        return self._weights(emergent, frequencies, self.angles).astype(np.float32)

    def widening(self, emergent: Array, frequencies: Array) -> Array:
        """How those weights change when the stack's angles open by WIDENING_UNIT."""
        wider = self._weights(emergent, frequencies, self.angles.scaled(1 + WIDENING_UNIT))
        narrower = self._weights(emergent, frequencies, self.angles.scaled(1 - WIDENING_UNIT))
        return ((wider - narrower) / 2).astype(np.float32)
