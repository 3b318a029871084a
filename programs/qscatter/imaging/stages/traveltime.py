"""Traveltimes from a tile to the ends of a trace, and from them each contribution's place, weight and tau.

A station at a height h above the datum adds a layer of the replacement velocity vr to its leg; below the datum, it
takes one away. With v the RMS velocity from the datum, the leg has

    the vertical time   T = t0 / 2 + h / vr,
    the RMS velocity    u^2 = (v^2 t0 / 2 + vr h) / T      (Dix's sum),
    the traveltime      t^2 = T^2 + x^2 / u^2.

This is exact where v = vr. The leg as a whole has the image point's eta and ellipse, and its weight has v.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f4
from numpy import int32 as i4

from qscatter.compiled import inline
from qscatter.imaging.stages.tile import LEAST_SQUARED_TIME, TILE, Constants, Contributions, Ends, Float, Tile

# IEEE 754 single precision: the bit pattern of 1.0, and the bits that lie below the exponent.
_BITS_OF_ONE = 0x3F800000
_MANTISSA_BITS = 23


class Earth(NamedTuple):
    """Which terms the traveltimes have. Each is a constant when the kernel is compiled."""

    anisotropic: bool
    dipping: bool
    topography: bool


class _Leg(NamedTuple):
    """The ray from a cell to one end of a trace."""

    time: Float
    curvature: Float  # v^2 / (u^2 t): the ray's slope dt/dx is this times x / v^2
    obliquity: Float  # its cosine; from a flat datum 1 / t, since the tile's gain has the rest


@inline
def _squared_time(tile: Tile, cell: int, vertical: Float, x: Float, y: Float, anisotropic: bool) -> Float:
    """The square of the one-way time from a cell to the surface at (x, y) from it, given that of the vertical."""
    if not anisotropic:
        return vertical + (x * x + y * y) * tile.sloth[cell]
    # Fomel (2004), with H the hyperbola of the horizontal velocity:
    # t^2 = ((3 + 4 eta) H + sqrt(H^2 + 16 eta (1 + eta) vertical horizontal)) / (4 (1 + eta))
    horizontal = tile.sloth_xx[cell] * x * x + tile.sloth_xy[cell] * x * y + tile.sloth_yy[cell] * y * y
    hyperbola = vertical + horizontal
    root = np.sqrt(max(hyperbola * hyperbola + tile.cross_term[cell] * vertical * horizontal, f4(0)))
    return hyperbola + tile.root_share[cell] * (root - hyperbola)


@inline
def _leg(tile: Tile, cell: int, k: int, x: Float, y: Float, height: Float, earth: Earth, constants: Constants) -> _Leg:
    """The ray to a station at (x, y) from the cell. It costs one reciprocal root and no division."""
    if not earth.topography:
        squared = _squared_time(tile, cell, tile.vertical[k], x, y, earth.anisotropic)
        per_time = f4(1) / np.sqrt(squared)
        return _Leg(time=squared * per_time, curvature=per_time, obliquity=per_time)
    # Stretched by u / v, the leg is one of velocity v. Its vertical time is then sqrt(D), and its traveltime sqrt(S).
    vertical_time = tile.one_way[k] + height / constants.replacement  # T
    moment = tile.one_way[k] + height * constants.replacement * tile.sloth[cell]  # T u^2 / v^2
    stretched_vertical = max(vertical_time * moment, f4(LEAST_SQUARED_TIME))  # D
    stretched = _squared_time(tile, cell, stretched_vertical, x, y, earth.anisotropic)  # S
    # t = T sqrt(S / D), and the cosine is sqrt(D / S).
    per_root = f4(1) / np.sqrt(stretched_vertical * stretched)
    curvature = vertical_time * per_root
    return _Leg(time=stretched * curvature, curvature=curvature, obliquity=stretched_vertical * per_root)


@inline
def _specular_time(tile: Tile, cell: int, k: int, ends: Ends, earth: Earth, constants: Constants) -> Float:
    """The time, at the trace's offset, azimuth and heights, of the reflection from a plane through the cell."""
    # By Dix's sum, the reflection from a flat plane is two legs to half the offset and the mean height.
    half_x = (ends.gx - ends.sx) * f4(0.5) * constants.point_source
    half_y = (ends.gy - ends.sy) * f4(0.5) * constants.point_source
    mean_height = (ends.source_height + ends.receiver_height) * f4(0.5)
    flat = f4(2) * _leg(tile, cell, k, half_x, half_y, mean_height, earth, constants).time
    if not earth.dipping:
        return flat
    # Under a dipping plane, the product of the vertical times at the two ends gives way to that of the
    # normal-incidence times. Each is the vertical time down to the plane, times the cosine of the dip.
    at_source = at_receiver = tile.time[k]
    if earth.topography:
        at_source += f4(2) * ends.source_height / constants.replacement
        at_receiver += f4(2) * ends.receiver_height / constants.replacement
    under_source = at_source + tile.slope_x[cell] * ends.sx + tile.slope_y[cell] * ends.sy
    under_receiver = at_receiver + tile.slope_x[cell] * ends.gx + tile.slope_y[cell] * ends.gy
    normal_times = tile.dip_cosine_squared[cell] * under_source * under_receiver
    return np.sqrt(max(flat * flat + normal_times - at_source * at_receiver, f4(LEAST_SQUARED_TIME)))


@inline
def find_times(
    contributions: Contributions,
    tile: Tile,
    member: int,
    ends: Ends,
    begin: int,
    stop: int,
    earth: Earth,
    constants: Constants,
) -> None:
    """The traveltime and weight of each sample of a member, from which `ends` are seen."""
    for k in range(begin, stop):
        cell = member * TILE + k
        down = _leg(tile, cell, k, ends.sx, ends.sy, ends.source_height, earth, constants)
        up = _leg(tile, cell, k, ends.gx, ends.gy, ends.receiver_height, earth, constants)
        contributions.time[k] = down.time + up.time
        contributions.weight[k] = down.obliquity + up.obliquity
        contributions.source_curvature[k] = down.curvature
        contributions.receiver_curvature[k] = up.curvature


@inline
def find_tau(
    contributions: Contributions,
    tile: Tile,
    member: int,
    ends: Ends,
    begin: int,
    stop: int,
    earth: Earth,
    constants: Constants,
) -> None:
    """How long after the specular reflection each contribution arrives."""
    for k in range(begin, stop):
        specular = _specular_time(tile, member * TILE + k, k, ends, earth, constants)
        contributions.tau[k] = contributions.time[k] - specular


@inline
def _antialias_level(ends: Ends, source: Float, receiver: Float, sloth: Float, constants: Constants) -> Any:
    """The level of the bank whose low-pass suits the operator's slope, given the curvatures of the two legs."""
    # From one trace to the next along x, the operator shifts by step_x (sx / ts + gx / tg) / v^2 samples.
    along_x = ends.sx * constants.step_x * source + ends.gx * constants.step_x * receiver
    along_y = ends.sy * constants.step_y * source + ends.gy * constants.step_y * receiver  # zero in a 2-D sum
    squared_shift = along_x * along_x + along_y * along_y
    squared_shift *= sloth * sloth
    # Levels are half an octave of shift apart, so level = floor(log2(shift^2)): the exponent of the float.
    bits = i4(f4(min(max(squared_shift, f4(1)), constants.coarsest)).view(i4))
    return i4(i4(bits - i4(_BITS_OF_ONE)) >> i4(_MANTISSA_BITS))


@inline
def find_places(
    contributions: Contributions, tile: Tile, member: int, ends: Ends, begin: int, stop: int, constants: Constants
) -> None:
    """The nearest sample of the right level. Times beyond the trace fall on a level's end samples, which are zero."""
    last = f4(constants.bank_length - 1)
    for k in range(begin, stop):
        source = contributions.source_curvature[k]
        receiver = contributions.receiver_curvature[k]
        level = _antialias_level(ends, source, receiver, tile.sloth[member * TILE + k], constants)
        sample = i4(min(max(contributions.time[k] * constants.bank_rate + constants.bank_origin, f4(0)), last))
        contributions.place[k] = i4(i4(level * constants.bank_length) + sample)
