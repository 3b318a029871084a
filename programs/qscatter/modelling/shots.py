"""Shot records over an earth model, from arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.modelling.acquisition import shots_over_lines
from qscatter.modelling.survey import Medium, ModellingSettings, Survey
from qscatter.signal.axes import Array, Axis, shape_of

_MECHANISMS = range(2, 7)  # one cannot hold Q constant over a band


def model_shots(
    velocity: ArrayLike,
    axes: Sequence[Axis],
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    frequency: float,
    *,
    density: ArrayLike = 2000.0,
    q: ArrayLike = math.inf,
    reference: float | None = None,
    plane: bool = False,
    direct: bool = True,
    point: bool = False,
    wave: str = "p",
    components: bool = False,
    lines: bool = False,
    mechanisms: int = 3,
    vmax: float | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
) -> Array:
    """Model viscoacoustic records in 2-D or 3-D, as sfviscomod does.

    Q is constant from 0.2 to 2.6 times the peak frequency, and every edge absorbs. Needs the modelling extra and a C
    compiler.

    Parameters
    ----------
    velocity : float or array (x, depth) or (y, x, depth), m/s
        The phase velocity at the `reference` frequency.
    axes : sequence of 2 or 3 Axis, m unless they state a unit
        The model's depth, x and perhaps y.
    time : Axis, s unless it states a unit
        The records' axis, which starts at 0. The wavelet is centred on that time.
    sources : array (shot, coordinate), m
        Rows of (z, x) or (z, x, y).
    receivers : array (receiver, coordinate) or (shot, receiver, coordinate), m
        One spread for all shots, or one for each.
    frequency : float, Hz
        The Ricker wavelet's peak frequency.
    density : float or array like `velocity`, kg/m3, default 2000.0
        The density.
    q : float or array like `velocity`, no unit, default inf
        The quality factor.
    reference : float, Hz, default None
        The frequency at which the velocity holds. None is the peak frequency.
    plane : bool, default False
        Fire a vertical plane wave from each source's depth.
    direct : bool, default True
        Keep the direct wave. False subtracts a run in the rock found at the source.
    point : bool, default False
        Correct 2-D records to those of a point source (2.5-D).
    wave : "p" or "sh", default "p"
        P waves, recorded as pressure, or SH waves, recorded as displacement. For those `velocity` is the shear one.
    components : bool, default False
        Record the particle velocity of P waves along z, x and, in 3-D, y.
    lines : bool, default False
        Treat each y of the model as a separate 2-D line, on which positions are (z, x).
    mechanisms : int, no unit, default 3
        The number of relaxation mechanisms, from 2 to 6.
    vmax : float, m/s, default None
        Choose the time step for this velocity, so that a baseline and its monitor share it.
    scheduler : str, default None
        The address of a Dask scheduler, over whose workers the shots are spread.
    threads : int, no unit, default None
        The number of threads. None takes OMP_NUM_THREADS, else every core.

    Returns
    -------
    array (shot, receiver, time)
        The records. `components` adds an axis before that of the receivers, and `lines` one before that of the shots.
    """
    if wave not in ("p", "sh"):
        raise QscatterError(f'wave={wave!r} must be "p" or "sh"')
    if mechanisms not in _MECHANISMS:
        raise QscatterError(f"mechanisms={mechanisms} must be from {_MECHANISMS[0]} to {_MECHANISMS[-1]}")
    grid = axes
    if lines:
        grid = axes[:2]

    def by_line(values: ArrayLike) -> Array:
        return np.broadcast_to(np.asarray(values, np.float32), shape_of(axes)).reshape(-1, *shape_of(grid))

    medium = Medium(velocity=by_line(velocity), density=by_line(density), q=by_line(q))
    origins = np.atleast_2d(np.asarray(sources, float))
    spread = np.atleast_2d(np.asarray(receivers, float))
    if origins.shape[-1] != len(grid) or spread.shape[-1] != len(grid):
        raise QscatterError(f"sources and receivers need {len(grid)} coordinates each, depth first")
    spreads = np.broadcast_to(spread, (len(origins), *spread.shape[-2:]))
    shots = shots_over_lines(origins, spreads, lines=len(medium.velocity))
    settings = ModellingSettings(
        frequency=frequency,
        reference=reference,
        plane=plane,
        direct=direct,
        point=point,
        shear=wave == "sh",
        components=components,
        mechanisms=mechanisms,
        vmax=vmax,
    )
    records = np.array(list(Survey(grid, medium, time, shots, settings, threads).records(scheduler)))

    if components:
        records = records.reshape(len(shots), len(grid), -1, time.n)
    if lines:
        records = records.reshape(-1, len(origins), *records.shape[1:])
    return records
