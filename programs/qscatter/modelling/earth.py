"""Earth models on the solver's grid.

A model is drawn on a finer grid and low-passed onto the solver's, because an interface sampled as a staircase would
diffract, and would lie only at whole cells.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.machine import require_memory
from qscatter.modelling.geology import Barrier, Chambers, Layers, Relief, Rock
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of

# The default earth, a shallow oil-sands reservoir under its cap rock.
TOPS = (0, 110, 220, 310, 360, 410)  # m
VELOCITIES = (1950, 2200, 2050, 2400, 2450, 3000)  # m/s
DENSITIES = (1950, 2200, 1950, 2080, 2150, 2400)  # kg/m3
_PLAIN_DENSITY = (2000.0,)  # kg/m3, for other layers than those
_FLAT = Relief()

_FINE_IN_DEPTH = 16  # fine cells to one of the solver's
_FINE_ACROSS = 4
_REACH = 4  # cells either way, of the low-pass filter
_CUTOFF = 0.9  # of the grid's Nyquist wavenumber


class EarthModel(NamedTuple):
    """An earth on a grid.

    Parameters
    ----------
    velocity : array (x, depth) or (y, x, depth), m/s
        The velocity at each node.
    density : array like `velocity`, kg/m3
        The density at each node.
    q : array like `velocity`, no unit
        The quality factor at each node.
    """

    velocity: Array
    density: Array
    q: Array


def _finer(axis: Axis, factor: int) -> Axis:
    """The centres of `factor` cells in each of the axis's, out to the filter's reach beyond both ends."""
    if factor == 1:
        return axis
    cells_before = _REACH + 0.5 - 0.5 / factor
    return replace(axis, n=(axis.n + 2 * _REACH) * factor, o=axis.o - cells_before * axis.d, d=axis.d / factor)


def _low_pass(axis: Axis, fine: Axis, positive: bool) -> Array:
    """Weights (node, fine cell): a Lanczos-windowed sinc, or a triangle where ringing could change a sign."""
    cells = (axis.values[:, None] - fine.values) / axis.d
    if positive or fine == axis:
        kernel = np.clip(1 - np.abs(cells), 0, None)
    else:
        kernel = np.sinc(_CUTOFF * cells) * np.sinc(cells / _REACH) * (np.abs(cells) < _REACH)
    return kernel / kernel.sum(1, keepdims=True)


def band_limited(draw: Callable[[Array, Array], Rock], depth: Axis, across: Axis, sharp_sides: bool = False) -> Rock:
    """Sample `draw(z, x)` as arrays (x, z). With `sharp_sides` it is low-passed along x as well as z."""
    z = _finer(depth, _FINE_IN_DEPTH)
    x = across
    if sharp_sides:
        x = _finer(across, _FINE_ACROSS)
    fine = draw(z.values, x.values[:, None])

    def reduced(values: Array, positive: bool) -> Array:
        values = np.broadcast_to(values, (x.n, z.n)) @ _low_pass(depth, z, positive).T
        if sharp_sides:
            values = _low_pass(across, x, positive) @ values
        return values

    # Reflectivity is linear in the logarithms, so filtering those leaves reflections in the band as they are.
    return Rock(
        velocity=np.exp(reduced(np.log(fine.velocity), positive=False)),
        density=np.exp(reduced(np.log(fine.density), positive=False)),
        loss=reduced(fine.loss, positive=True),
    )


@dataclass(frozen=True)
class Earth:
    """Layers, chambers and perhaps a barrier, folded together, on axes of depth, x and perhaps y, in metres."""

    axes: Sequence[Axis]
    layers: Layers
    chambers: Chambers
    barrier: Barrier | None
    relief: Relief = _FLAT

    def __post_init__(self) -> None:
        depth, across = self.axes[:2]
        # Bytes for the fine grid, and for the filter's matrix.
        size = 5000 * depth.n * across.n + 400 * max(depth.n, across.n) ** 2
        require_memory(size, "this model", "make it smaller")

    def _draw(self, y: float, z: Array, x: Array) -> Rock:
        if self.relief.height:
            z = z - self.relief.deepening(x, y)
        rock = self.layers.draw(z, x, y)
        if len(self.chambers.wells):
            rock = self.chambers.apply(rock, z, x, y)
        if self.barrier:
            rock = self.barrier.apply(rock, z, x)
        return rock

    def sections(self) -> Iterator[EarthModel]:
        """The model (x, depth) at each y in turn. With no axis of y, that at y = 0."""
        depth, across, along = (*self.axes, Axis(1))[:3]
        for y in along.values:
            rock = band_limited(partial(self._draw, y), depth, across, sharp_sides=self.barrier is not None)
            with np.errstate(divide="ignore"):
                q = 1 / rock.loss
            yield EarthModel(rock.velocity, rock.density, q)


def layer_densities(density: Sequence[float] | None, default_tops: bool) -> Sequence[float]:
    """The densities that were given, else the default earth's, which suit its own tops alone."""
    if density is not None:
        return density
    if default_tops:
        return DENSITIES
    return _PLAIN_DENSITY


def whole_span(across: Axis) -> tuple[float, float]:
    """Ends for a barrier that lie beyond the filter's reach from the model, so that they do not diffract."""
    margin = (_REACH + 1) * across.d
    return across.o - margin, across.last + margin


def _listed(values: float | Sequence[float]) -> list[float]:
    return np.ravel(values).tolist()


def earth_model(
    axes: Sequence[Axis],
    *,
    tops: float | Sequence[float] | None = None,
    velocity: float | Sequence[float] = VELOCITIES,
    density: float | Sequence[float] | None = None,
    quality: float | Sequence[float] = 90.0,
    thinbeds: float = 0.0,
    bed: float = 4.0,
    lateral: float = 0.0,
    bedlength: float = 150.0,
    relief: float = 0.0,
    fold: float = 600.0,
    seed: int = 0,
    wells: float | Sequence[float] = (),
    heat: float | Sequence[float] = 1.0,
    reservoir: tuple[float, float] = (310, 360),
    width: float = 160.0,
    hotvelocity: float = -0.12,
    hotdensity: float = -0.04,
    hotq: float = 15.0,
    barrier: float | None = None,
    span: tuple[float, float] | None = None,
    thickness: float = 2.0,
    dip: float = 0.0,
    contrast: float = 0.15,
    period: float = 0.0,
    gap: float = 0.0,
) -> EarthModel:
    """Build a layered earth with relief, thin beds, steam chambers and a broken barrier, as sfearthmodel does.

    Interfaces are band-limited, so that they do not diffract. The defaults describe a shallow oil-sands reservoir.

    Parameters
    ----------
    axes : sequence of 2 or 3 Axis, m unless they state a unit
        Depth, x and perhaps y. A 2-D model is the section at y = 0.
    tops : sequence of float, m, default None
        The depth of each layer's top. None gives 0, 110, 220, 310, 360 and 410 m.
    velocity : float or sequence of float, m/s, default (1950, 2200, 2050, 2400, 2450, 3000)
        The velocity of each layer, or of all.
    density : float or sequence of float, kg/m3, default None
        The density of each layer, or of all. None gives the default earth's, or 2000 kg/m3 if `tops` is given.
    quality : float or sequence of float, no unit, default 90.0
        The Q of each layer, or of all.
    thinbeds : float, no unit, default 0.0
        The strongest thin-bed reflection, over that of the strongest top.
    bed : float, m, default 4.0
        The mean thickness of the thin beds.
    lateral : float, no unit, default 0.0
        The RMS variation of each thin bed's strength along x and y, over the RMS strength of the beds.
    bedlength : float, m, default 150.0
        The distance over which the correlation of that variation falls to 1/e.
    relief : float, m, default 0.0
        The height of the folds, from the highest crest to the deepest trough. Layers, chambers and the barrier are
        folded together about their stated depths.
    fold : float, m, default 600.0
        The wavelength of the main fold.
    seed : int, no unit, default 0
        The seed of the thin beds, of the folds and of the chambers' unevenness.
    wells : sequence of float, m, default ()
        The x of each well pair. The pairs run along y.
    heat : float or sequence of float, no unit, default 1.0
        The state of each well pair, or of all, from 0 (cold) to 1 (steamed).
    reservoir : pair of float, m, default (310, 360)
        The top and base of the reservoir.
    width : float, m, default 160.0
        The width of a chamber at the top of the reservoir.
    hotvelocity : float, no unit, default -0.12
        The fractional change of velocity in steamed rock.
    hotdensity : float, no unit, default -0.04
        The fractional change of density in steamed rock.
    hotq : float, no unit, default 15.0
        The Q of steamed rock.
    barrier : float, m, default None
        The depth of the middle of a thin barrier. None leaves it out.
    span : pair of float, m, default None
        The x of the barrier's ends. None takes it across the model.
    thickness : float, m, default 2.0
        The barrier's thickness.
    dip : float, degrees, default 0.0
        The barrier's dip, deepening with x.
    contrast : float, no unit, default 0.15
        The fractional excess of the barrier's density.
    period : float, m, default 0.0
        The distance from one gap in the barrier to the next.
    gap : float, m, default 0.0
        The width of each gap.

    Returns
    -------
    EarthModel
        `(velocity, density, q)`, each shaped (x, depth) or (y, x, depth), ready for `model_shots`.
    """
    if len(axes) not in (2, 3) or any(axis.d <= 0 or axis.n < 1 for axis in axes):
        raise QscatterError(f"the model must have 2 or 3 axes with positive steps, not {describe_grid(axes)}")
    axes = [axis.to("m") for axis in axes]
    densities = None
    if density is not None:
        densities = _listed(density)
    layers = Layers(
        tops=TOPS if tops is None else _listed(tops),
        velocity=_listed(velocity),
        density=layer_densities(densities, default_tops=tops is None),
        q=_listed(quality),
        thin=thinbeds,
        bed=bed,
        seed=seed,
        variation=lateral,
        length=bedlength,
    )
    chambers = Chambers(
        wells=_listed(wells),
        heat=_listed(heat),
        reservoir=reservoir,
        width=width,
        velocity_change=hotvelocity,
        density_change=hotdensity,
        q=hotq,
        seed=seed,
    )
    thin_bed = None
    if barrier is not None:
        thin_bed = Barrier(barrier, span or whole_span(axes[1]), thickness, dip, contrast, period, gap)

    folds = Relief(height=relief, wavelength=fold, seed=seed)
    sections = list(Earth(axes, layers, chambers, thin_bed, folds).sections())
    return EarthModel(*(np.reshape(values, shape_of(axes)) for values in zip(*sections, strict=True)))
