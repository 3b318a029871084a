"""What defines a Kirchhoff operator besides its geometry: the medium, and the settings of the sum."""

import math
from dataclasses import dataclass, fields

import numpy as np

from qscatter.errors import QscatterError
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis

DEFAULT_ANGLE = 60.0  # degrees from the vertical
MOST_ANTIALIAS = 100  # times the trace spacing
MOST_OVERSAMPLE = 32  # bank samples in one input sample
SAMPLE_BYTES = 4

# The open range of each field of a medium, and how a message words it. Other fields need only be finite.
_RANGES = {
    "velocity": (0, np.inf, "positive"),
    "eta": (-0.3, 1, "between -0.3 and 1"),
    "ellipse": (0.2, 1 + 1e-6, "between 0.2 and 1"),
}


@dataclass(frozen=True)
class Medium:
    """Fields shaped (point or 1, time or 1). Checkpoints store their names."""

    velocity: Array  # RMS, in m/s; the fastest, where it varies with azimuth
    eta: Array  # effective VTI anellipticity
    ellipse: Array  # the slow over the fast velocity
    direction: Array  # of the fast velocity, in radians from x towards y
    dip_x: Array | None = None  # slope of two-way time, in s/m
    dip_y: Array | None = None

    @property
    def isotropic(self) -> bool:
        return not self.eta.any() and bool((self.ellipse == 1).all())

    def arrays(self) -> dict[str, Array]:
        """The fields that are given, by name."""
        named = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values for name, values in named.items() if values is not None}

    def check(self) -> None:
        for name, values in self.arrays().items():
            low, high, rule = _RANGES.get(name, (-np.inf, np.inf, "finite"))
            if not (values.min() > low and values.max() < high):
                raise QscatterError(
                    f"{name} must be {rule} everywhere; it runs from {values.min():g} to {values.max():g}"
                )


@dataclass(frozen=True)
class MigrationSettings:
    """How traces are summed, and into which images. Checkpoints store the name and value of each field but None."""

    angle: float = DEFAULT_ANGLE  # of the aperture, in degrees from the vertical
    radius: float = math.inf  # of the aperture, in m
    antialias: float = 1.0  # factor on the trace spacing
    oversample: int = 4  # bank samples in one input sample
    dimensions: int | None = None  # None leaves it to the geometry
    plane: bool = False  # whether the source is one vertical plane wave
    taper: tuple[float, float] | None = None  # taumin and taumax, in s: asks for the scatter image
    tau: Axis | None = None  # in s: asks for the tau gather, which needs `taper`
    offsets: Axis | None = None  # in m: asks for the offset gather
    scan: Axis | None = None  # factors on the velocity: asks for the scan gather
    tiles_x: Axis | None = None  # receiver less source along x, in m: with `tiles_y`, asks for the tile gather
    tiles_y: Axis | None = None
    replacement: float | None = None  # velocity between the datum and the stations, in m/s

    def __post_init__(self) -> None:
        if not 0 < self.angle <= 90:
            raise QscatterError(f"angle={self.angle:g} must lie between 0 and 90 degrees")
        if not self.radius > 0:
            raise QscatterError(f"radius={self.radius:g} must be positive")
        if not 0 <= self.antialias <= MOST_ANTIALIAS:
            raise QscatterError(f"antialias={self.antialias:g} must lie between 0 and {MOST_ANTIALIAS}")
        if not isinstance(self.oversample, int | np.integer) or not 1 <= self.oversample <= MOST_OVERSAMPLE:
            raise QscatterError(f"oversample={self.oversample} must be an integer from 1 to {MOST_OVERSAMPLE}")
        if self.dimensions not in (None, 2, 3):
            raise QscatterError(f"dimensions={self.dimensions} must be 2 or 3")
        if self.tau and (self.tau.o or self.tau.n < 2 or self.tau.d <= 0):
            raise QscatterError(f"the tau axis ({self.tau}) must rise from zero in two bins or more")
        if (self.tiles_x is None) != (self.tiles_y is None):
            raise QscatterError("offset-vector tiles need an axis along x and one along y")
        if self.replacement is not None and not 0 < self.replacement < math.inf:
            raise QscatterError(f"replacement={self.replacement:g} must be a positive velocity")

    def bins(self) -> dict[str, tuple[int, ...]]:
        """The images that these settings make, and the length of each one's gather axis."""
        bins: dict[str, tuple[int, ...]] = {"full": ()}
        if self.taper:
            bins["scatter"] = ()
        for name, axis in {"tau": self.tau, "offset": self.offsets, "scan": self.scan}.items():
            if axis:
                bins[name] = (axis.n,)
        if self.tiles_x and self.tiles_y:
            bins["tiles"] = (self.tiles_y.n * self.tiles_x.n,)
        return bins

    def require_room(self, samples: int, working_copies: int) -> None:
        """Refuse a canvas of `samples` if its images, and that many more copies of it, do not fit in memory."""
        copies = sum(math.prod(shape) for shape in self.bins().values()) + working_copies
        remedy = "migrate it in parts, each with its own n2= o2= n3= o3=, or ask for fewer gathers"
        require_memory(float(SAMPLE_BYTES) * samples * copies, f"a canvas of {samples} samples", remedy)
