"""Reflection moveout, with anellipticity and an azimuthal ellipse, in the form that the migration uses."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qscatter.imaging.settings import Medium
from qscatter.signal.axes import Array


class Spread(NamedTuple):
    """Offsets x at azimuths a, from the canvas's x towards its y, in m^2. Means of these stand for a class."""

    squared: Array  # x^2
    cosine: Array  # x^2 cos 2a
    sine: Array  # x^2 sin 2a

    @classmethod
    def of(cls, vectors: Array) -> "Spread":
        x = vectors[..., 0].astype(np.float32)
        y = vectors[..., 1].astype(np.float32)
        return cls(squared=x * x + y * y, cosine=x * x - y * y, sine=2 * x * y)

    def at(self, index: Any) -> "Spread":
        return Spread(*(values[index] for values in self))


@dataclass(frozen=True)
class Moveout:
    """1 / v(a)^2 = (1 - cosine cos 2a - sine sin 2a) / velocity^2. Each field is a number or an array."""

    velocity: Any  # m/s
    eta: Any = 0.0
    cosine: Any = 0.0
    sine: Any = 0.0

    def traveltime(self, vertical_time: Any, spread: Spread) -> Array:
        """The two-way time of a flat reflector."""
        squared_offset = spread.squared
        if np.any(self.cosine) or np.any(self.sine):
            squared_offset = squared_offset - self.cosine * spread.cosine - self.sine * spread.sine
        vertical = vertical_time**2
        horizontal = squared_offset / self.velocity**2
        if not np.any(self.eta):
            return np.sqrt(vertical + horizontal)
        # Fomel (2004), with H the hyperbola of the horizontal velocity:
        # t^2 = ((3 + 4 eta) H + sqrt(H^2 + 16 eta (1 + eta) vertical horizontal)) / (4 (1 + eta))
        horizontal = horizontal / (1 + 2 * self.eta)
        hyperbola = vertical + horizontal
        root = np.sqrt(hyperbola**2 + 16 * self.eta * (1 + self.eta) * vertical * horizontal)
        return np.sqrt(((3 + 4 * self.eta) * hyperbola + root) / (4 * (1 + self.eta)))

    def medium(self) -> Medium:
        """The same, as the fastest velocity, the slowest over it, and its direction."""
        strength = np.hypot(self.cosine, self.sine)

        def field(values: Any) -> Array:
            return np.atleast_2d(values).astype(np.float32)

        return Medium(
            velocity=field(self.velocity / np.sqrt(1 - strength)),
            eta=field(self.eta),
            ellipse=field(np.sqrt((1 - strength) / (1 + strength))),
            direction=field(np.arctan2(self.sine, self.cosine) / 2),
        )
