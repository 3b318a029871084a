"""What a migration is to make, and the defaults that follow from the data's dominant period and offsets."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.imaging.geometry import lattice_step, offset_vectors, offsets, require_placed
from qscatter.imaging.kirchhoff import Canvas
from qscatter.imaging.settings import MigrationSettings
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.spectra import dominant_frequency, summed_power

SCAN_SCALES = (0.9, 1.1)  # factors on the velocity
SCAN_VELOCITIES = 11

_TAUMAX_OVER_TAUMIN = 3
_TAU_BINS = 24  # of half a period each
_ADAPTIVE_BIN_PERIODS = 2
_FEWEST_ADAPTIVE_BINS = 4
_MOST_ADAPTIVE_BINS = 32
_ADAPTIVE_WINDOW_PERIODS = 24
_SHORTEST_WINDOW_PERIODS = 8  # over fewer, a filter can match noise to any pilot
_MOST_REGULAR_OFFSETS = 64
_IRREGULAR_OFFSET_BINS = 16
_TILES = 5  # each way, by default
_THIN_SPREAD = 0.05  # of the offsets' span one way: a smaller span the other way is one tile
_OFFSET_DECIMALS = 6  # of a metre
_RATIO_PERIODS = 2  # smoothing radius of the energy ratio in time
_SHORTEST_RATIO_RADIUS = 2  # samples
_RATIO_TRACES = 5  # its radius along x and y

# Copies of the canvas that are held beside the images.
_VELOCITY_COPIES = 2  # in SI units and in the kernel's
_SMOOTHING_COPIES = 10  # while dips or the energy ratio are found


@dataclass(frozen=True)
class Request:
    """The outputs wanted beside the full image, in s, m and Hz. Each field is the argument of `migrate` so named."""

    scatter: bool = False
    taumin: float | None = None
    taumax: float | None = None
    frequency: float | None = None
    dips: bool = False
    ratio: bool = False
    rect: Sequence[float] = ()
    taugather: bool = False
    tau: Axis | None = None
    ntau: int | None = None
    dtau: float | None = None
    offsetgather: bool = False
    noffset: int | None = None
    doffset: float | None = None
    scan: bool = False
    scales: Sequence[float] = SCAN_SCALES
    nscan: int = SCAN_VELOCITIES
    adaptive: bool = False
    window: float | None = None
    tilegather: bool = False
    tile: Sequence[float] = ()
    subtract: bool = False
    length: float | None = None
    statics: bool = False
    weights: bool = False
    fold: bool = False
    mask: bool = True

    def __post_init__(self) -> None:
        for name in ("frequency", "dtau", "doffset", "window", "length"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise QscatterError(f"{name}={value:g} must be positive")
        for name, least in {"ntau": 2, "noffset": 1, "nscan": 2}.items():
            count = getattr(self, name)
            if count is not None and not (isinstance(count, int | np.integer) and count >= least):
                raise QscatterError(f"{name}={count} must be an integer, {least} or more")
        if np.shape(self.scales) != (2,) or not all(0 < scale < math.inf for scale in self.scales):
            raise QscatterError(f"scales={self.scales} must be two positive factors, the first and the last")
        if np.ndim(self.rect) != 1 or not all(0 < radius < math.inf for radius in self.rect):
            raise QscatterError(f"rect={self.rect} must list positive radii, for time, x and y")
        if np.ndim(self.tile) != 1 or len(self.tile) > 2 or not all(0 < size < math.inf for size in self.tile):
            raise QscatterError(f"tile={self.tile} must list one positive size, or those along x and y")
        if self.length and not self.predicts:
            raise QscatterError("length= sets how reflections are predicted: give subtract=y or statics=y with it")
        if self.tau and (self.ntau or self.dtau):
            raise QscatterError("give the tau axis, or ntau and dtau, but not both")

    @property
    def predicts(self) -> bool:
        """Whether reflections are to be predicted."""
        return self.subtract or self.statics

    @property
    def masks(self) -> bool:
        """Whether there is a ratio to mask."""
        return self.ratio and self.mask


@dataclass(frozen=True)
class Plan:
    """A request with every default settled. A step that is not wanted has None."""

    request: Request
    settings: MigrationSettings
    period: float | None  # dominant, in s; there if a step needs it
    adaptive_window: float | None  # s
    ratio_radii: list[int] | None  # samples along axes 1, 2 and 3


def plan_migration(
    request: Request,
    settings: MigrationSettings,
    time: Axis,
    canvas: Canvas,
    surface: Array,
    read_blocks: Callable[[], Iterable[Array]],
) -> Plan:
    """Add the requested images to `settings`, and refuse what cannot be done, before any trace is migrated.

    `read_blocks` gives all traces in blocks. It is called once if a default needs their period, and otherwise never.
    """

    @functools.cache
    def period() -> float:
        if request.frequency:
            return 1 / request.frequency
        power = sum((summed_power(block) for block in read_blocks()), np.zeros(1))
        return 1 / dominant_frequency(power, time.d)

    if request.dips and settings.plane:
        raise QscatterError("a dip field needs point sources, not a plane wave")

    if request.tau:
        settings = replace(settings, tau=request.tau)
    elif request.adaptive:
        span = _largest_tau(time, canvas[0], settings.angle)
        settings = replace(settings, tau=_adaptive_tau_axis(request, period(), span))
    elif request.taugather:
        settings = replace(settings, tau=Axis(request.ntau or _TAU_BINS, 0.0, request.dtau or period() / 2, "Tau", "s"))
    if request.scatter or request.ratio or settings.tau:
        settings = replace(settings, taper=_tau_taper(request.taumin, request.taumax, period))
    if request.offsetgather:
        settings = replace(settings, offsets=_offset_axis(surface, request.noffset, request.doffset))
    if request.tilegather:
        tiles_x, tiles_y = _tile_axes(surface, request.tile)
        settings = replace(settings, tiles_x=tiles_x, tiles_y=tiles_y)
    if request.subtract and not settings.taper:
        raise QscatterError("subtract=y changes the scatter image alone: ask for scatter=, ratio= or taugather=")
    if request.scan:
        first, last = request.scales
        step = (last - first) / (request.nscan - 1)
        settings = replace(settings, scan=Axis(request.nscan, first, step, "Velocity factor"))

    working_copies = _SMOOTHING_COPIES if request.dips or request.ratio else _VELOCITY_COPIES
    settings.require_room(math.prod(shape_of(canvas)), working_copies)
    needs_period = request.dips or request.adaptive or request.predicts or request.masks
    return Plan(
        request=request,
        settings=settings,
        period=period() if needs_period else None,
        adaptive_window=_adaptive_window(request.window, period()) if request.adaptive else None,
        ratio_radii=_ratio_radii(request.rect, canvas[0], period) if request.ratio else None,
    )


def _tau_taper(taumin: float | None, taumax: float | None, period: Callable[[], float]) -> tuple[float, float]:
    """By default the taper runs from one to three periods; one limit alone keeps that proportion."""
    if taumin is None:
        taumin = period() if taumax is None else taumax / _TAUMAX_OVER_TAUMIN
    if taumax is None:
        taumax = _TAUMAX_OVER_TAUMIN * (taumin or period())
    if not 0 <= taumin <= taumax:
        raise QscatterError(f"taumin={taumin:g} s must lie between 0 and taumax={taumax:g} s")
    return taumin, taumax


def _largest_tau(time: Axis, vertical: Axis, angle: float) -> float:
    """The largest tau that a zero-offset trace can give: t - t0, where t0 = t cos(angle)."""
    cosine = math.cos(math.radians(angle))
    latest = min(time.last, vertical.last / cosine)
    return latest * (1 - cosine)


def _adaptive_tau_axis(request: Request, period: float, span: float) -> Axis:
    """The adaptive operator needs bins that cover the whole `span` of tau, and widens them to do so."""
    count = request.ntau
    if count is None:
        needed = math.ceil(span / (request.dtau or _ADAPTIVE_BIN_PERIODS * period)) + 1
        count = min(max(needed, _FEWEST_ADAPTIVE_BINS), _MOST_ADAPTIVE_BINS)
    return Axis(count, 0.0, request.dtau or span / (count - 1), "Tau", "s")


def _adaptive_window(window: float | None, period: float) -> float:
    if window is None:
        return _ADAPTIVE_WINDOW_PERIODS * period
    shortest = _SHORTEST_WINDOW_PERIODS * period
    if window < shortest:
        raise QscatterError(f"an adaptive window of {window:g} s would fit noise: make it {shortest:.3g} s or more")
    return window


def _offset_axis(surface: Array, count: int | None, step: float | None) -> Axis:
    """Bins from the nearest offset on: by default one for each regular offset, if they are few."""
    distances = offsets(surface[require_placed(surface)])
    span = float(np.ptp(distances))
    if step is None:
        regular = lattice_step(distances)
        if regular and count is None and span / regular < _MOST_REGULAR_OFFSETS:
            step = regular
        else:
            intervals = max((count or _IRREGULAR_OFFSET_BINS) - 1, 1)
            step = span / intervals or 1.0  # A single offset has no span.
    if count is None:
        count = round(span / step) + 1
    nearest = round(float(distances.min()), _OFFSET_DECIMALS)
    return Axis(count, nearest, round(step, _OFFSET_DECIMALS), "Offset", "m")


def _tile_axes(surface: Array, sizes: Sequence[float]) -> tuple[Axis, Axis]:
    """Tiles of given sizes, one of them centred on zero offset; by default a few each way that span the offsets."""
    vectors = offset_vectors(surface[require_placed(surface)]).round(_OFFSET_DECIMALS)
    widest = float(np.ptp(vectors, axis=0).max())

    def tiles(components: Array, size: float, label: str) -> Axis:
        least = float(components.min())
        span = float(np.ptp(components))
        if size:
            first = round(least / size)
            return Axis(round((least + span) / size) - first + 1, first * size, size, label, "m")
        count = _TILES if span > _THIN_SPREAD * widest else 1
        size = round(span / count, _OFFSET_DECIMALS) or 1.0  # A single offset has no span.
        return Axis(count, round(least + span / count / 2, _OFFSET_DECIMALS), size, label, "m")

    along_x, along_y = vectors.T
    given = [*map(float, sizes)] or [0.0]
    return tiles(along_x, given[0], "Offset x"), tiles(along_y, given[-1], "Offset y")


def _ratio_radii(rect: Sequence[float], vertical: Axis, period: Callable[[], float]) -> list[int]:
    given = list(rect) or [max(_RATIO_PERIODS * period() / vertical.d, _SHORTEST_RATIO_RADIUS)]
    return [*map(round, given), _RATIO_TRACES, _RATIO_TRACES][:3]
