"""One shot of a VSP: its downgoing wave, picks and source position."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.levels import depth_order
from qscatter.attenuation.vsp.picking import pick_first_arrivals
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds


class Shot(NamedTuple):
    """The arguments of `vsp_shot`, with the hum removed, the picks made and time in seconds."""

    traces: Array
    time: Axis
    depths: Array
    picks: Array
    offset: float
    bearing: float | None
    separation: tuple[str, int] | None


def vsp_shot(
    traces: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    picks: ArrayLike | None = None,
    *,
    offset: float = 0.0,
    bearing: float | None = None,
    separation: tuple[str, int] | None = None,
    dehum: bool = True,
) -> Shot:
    """A further shot into the same well, for the `shots` of `interval_q`.

    Parameters
    ----------
    traces : array (level, time), any unit
        The shot's downgoing wave.
    time : Axis, s or the unit that it states
        The traces' time axis.
    depths : array (level), m
        The levels' depths, in any order. They need not be those of the other shots.
    picks : array (level), s, default None
        First-arrival times, with NaN at levels to leave out. None picks them.
    offset : float, m, default 0.0
        Distance from the well head to the source.
    bearing : float, degrees, default None
        Direction from the well head to the source, which a deviated well needs.
    separation : pair of str and int, levels, default None
        The method and length of any `downgoing_wave` that the traces have had.
    dehum : bool, default True
        Whether to remove mains hum, if there is any.

    Returns
    -------
    Shot
        What `interval_q` needs of the shot.
    """
    time = in_seconds(time)
    records = np.asarray(traces, np.float32)
    if records.ndim != 2:
        raise QscatterError(f"a shot is (level, time), and this one has the shape {records.shape}")
    order = depth_order(depths, len(records))
    if picks is not None and np.shape(picks) != order.shape:
        raise QscatterError(f"there are {np.size(picks)} picks for {len(order)} levels")
    if dehum:
        records = remove_hum(records, time)
    if picks is None:
        picks = pick_first_arrivals(records, time, depths, dehum=False)
    return Shot(records, time, np.asarray(depths, float), np.asarray(picks, float), offset, bearing, separation)
