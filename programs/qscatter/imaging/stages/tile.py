"""What the kernel works on: its constants, and a tile of the image with its medium, held on the stack."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f4
from numpy import int32 as i4

from qscatter.compiled import address, inline, stack_array
from qscatter.signal.axes import Array

Pointer = Any  # to 32-bit values
Float = Any  # of 32 bits

TILE = 256  # samples of an image trace that are worked on at once
GROUP = 16  # image traces that are worked on at once: the "members" of a group
UNLIMITED = 1e9  # m or samples: stands for infinity, which the kernel must not meet
_CELLS = GROUP * TILE
LANES = 16  # floats in the widest vector; loops start and stop on multiples of it

LEAST_SQUARED_TIME = 1e-6  # samples^2: keeps 1 / time finite at the surface


class Constants(NamedTuple):
    """What holds for every trace and image point of a sweep."""

    bank_length: np.int32  # samples in one level of the bank
    bank_rate: Float  # bank samples in one input sample
    bank_origin: Float  # the bank sample of time zero, plus a half so that truncation rounds
    latest: Float  # the time at which the bank ends
    coarsest: Float  # the squared shift between traces from which the bank's last level serves
    step_x: Float  # trace spacing, for anti-aliasing
    step_y: Float
    outer_cotangent: Float  # of the aperture angle
    inner_cotangent: Float  # of the angle at which the aperture's taper starts
    radius: Float  # of the aperture
    half_width: Float  # how far along y a midpoint may lie from an image point
    point_source: Float  # 1, or 0 for a vertical plane wave
    taumin: Float
    per_tau_taper: Float  # 1 / (taumax - taumin)
    per_tau_bin: Float  # 1 / the width of a bin of the tau gather
    velocity_factor: Float
    replacement: Float  # the velocity between the datum and the stations
    volume: bool  # whether the weights are those of 3-D


class Ends(NamedTuple):
    """A trace's source and receiver."""

    sx: Float
    sy: Float
    gx: Float
    gy: Float
    source_height: Float  # above the datum
    receiver_height: Float


class Group(NamedTuple):
    """One value for each member of the group."""

    x: Pointer
    y: Pointer
    reach: Pointer  # beyond which no midpoint adds to it
    slowest: Pointer  # velocities within the tile
    fastest: Pointer
    # The aperture of the present trace. Its limits count vectors from the top of the tile.
    distance: Pointer  # to the midpoint
    begin: Pointer
    taper_end: Pointer
    stop: Pointer


class Tile(NamedTuple):
    """The image and medium of a group. Sample k of a member is the cell `member * TILE + k`."""

    # For each sample.
    time: Pointer  # two-way vertical time, t0
    one_way: Pointer  # t0 / 2
    vertical: Pointer  # (t0 / 2)^2
    velocity: Pointer  # of the member that is being loaded
    # For each cell.
    sloth: Pointer  # 1 / v^2
    depth: Pointer  # v t0 / 2
    gain: Pointer  # the part of the weight that all traces share: t0, or 2 over topography, over v^(dimensions - 1)
    full: Pointer
    scatter: Pointer
    # For each cell of an anisotropic medium: the quadratic form of 1 / (horizontal velocity)^2, and two terms in eta.
    sloth_xx: Pointer
    sloth_xy: Pointer
    sloth_yy: Pointer
    root_share: Pointer  # 1 / (4 (1 + eta))
    cross_term: Pointer  # 16 eta (1 + eta)
    # For each cell under a dip field.
    slope_x: Pointer
    slope_y: Pointer
    dip_cosine_squared: Pointer


class Contributions(NamedTuple):
    """What one trace gives to each sample of one member."""

    time: Pointer
    source_curvature: Pointer  # of that leg, as `traveltime` defines it
    receiver_curvature: Pointer
    place: Pointer  # in the trace's bank
    weight: Pointer  # the part that is not in the gain, tapered
    tau: Pointer
    sample: Pointer  # the bank's value at `place`


@inline
def new_group() -> Group:
    return Group(
        x=stack_array(GROUP, f4),
        y=stack_array(GROUP, f4),
        reach=stack_array(GROUP, f4),
        slowest=stack_array(GROUP, f4),
        fastest=stack_array(GROUP, f4),
        distance=stack_array(GROUP, f4),
        begin=stack_array(GROUP, i4),
        taper_end=stack_array(GROUP, i4),
        stop=stack_array(GROUP, i4),
    )


@inline
def new_tile() -> Tile:
    return Tile(
        time=stack_array(TILE, f4),
        one_way=stack_array(TILE, f4),
        vertical=stack_array(TILE, f4),
        velocity=stack_array(TILE, f4),
        sloth=stack_array(_CELLS, f4),
        depth=stack_array(_CELLS, f4),
        gain=stack_array(_CELLS, f4),
        full=stack_array(_CELLS, f4),
        scatter=stack_array(_CELLS, f4),
        sloth_xx=stack_array(_CELLS, f4),
        sloth_xy=stack_array(_CELLS, f4),
        sloth_yy=stack_array(_CELLS, f4),
        root_share=stack_array(_CELLS, f4),
        cross_term=stack_array(_CELLS, f4),
        slope_x=stack_array(_CELLS, f4),
        slope_y=stack_array(_CELLS, f4),
        dip_cosine_squared=stack_array(_CELLS, f4),
    )


@inline
def new_contributions() -> Contributions:
    return Contributions(
        time=stack_array(TILE, f4),
        source_curvature=stack_array(TILE, f4),
        receiver_curvature=stack_array(TILE, f4),
        place=stack_array(TILE, i4),
        weight=stack_array(TILE, f4),
        tau=stack_array(TILE, f4),
        sample=stack_array(TILE, f4),
    )


@inline
def smoothstep(x: Float) -> Float:
    """A cubic taper from 0 at x <= 0 to 1 at x >= 1."""
    held = min(max(x, f4(0)), f4(1))
    return held * held * (f4(3) - f4(2) * held)


@inline
def _at(field: Array, point: int, sample: int) -> Float:
    """The value of a field shaped (point or 1, time or 1)."""
    return field[min(point, field.shape[0] - 1), min(sample, field.shape[1] - 1)]


@inline
def load_times(tile: Tile, times: Array, top: int) -> None:
    for k in range(TILE):
        time = times[top + k]
        tile.time[k] = time
        tile.one_way[k] = time * f4(0.5)
        tile.vertical[k] = time * time * f4(0.25) + f4(LEAST_SQUARED_TIME)


@inline
def load_velocity(
    tile: Tile,
    group: Group,
    member: int,
    velocity: Pointer,
    top: int,
    inside: int,
    topography: bool,
    constants: Constants,
) -> None:
    """Fill a member's cells from its velocity trace, and clear its images. `inside` samples lie on the canvas."""
    for k in range(inside):
        tile.velocity[k] = velocity[top + k] * constants.velocity_factor
    for k in range(inside, TILE):
        tile.velocity[k] = tile.velocity[inside - 1]
    slowest = f4(UNLIMITED)
    fastest = f4(0)
    for k in range(TILE):
        cell = member * TILE + k
        speed = tile.velocity[k]
        tile.sloth[cell] = f4(1) / (speed * speed)
        tile.depth[cell] = speed * tile.time[k] * f4(0.5)
        # The weight has twice the cosine of each ray. From a flat datum that is t0 / t, and t0 is kept here.
        obliquity = f4(2) if topography else max(tile.time[k], f4(0))
        if constants.volume:
            tile.gain[cell] = obliquity * tile.sloth[cell]
        else:
            tile.gain[cell] = obliquity / speed
        tile.full[cell] = 0
        tile.scatter[cell] = 0
        slowest = min(slowest, speed)
        fastest = max(fastest, speed)
    group.slowest[member] = slowest
    group.fastest[member] = fastest


@inline
def load_anisotropy(
    tile: Tile, group: Group, member: int, anisotropy: tuple[Array, Array, Array], point: int, top: int
) -> None:
    etas, ellipses, directions = anisotropy
    for k in range(TILE):
        cell = member * TILE + k
        eta = _at(etas, point, top + k)
        ellipse = _at(ellipses, point, top + k)
        direction = _at(directions, point, top + k)
        # The horizontal velocity is v sqrt(1 + 2 eta) in the fast direction, and `ellipse` times that across it.
        fast_sloth = tile.sloth[cell] / (1 + 2 * eta)
        excess = fast_sloth / (ellipse * ellipse) - fast_sloth
        cosine = np.cos(direction)
        sine = np.sin(direction)
        tile.sloth_xx[cell] = fast_sloth + excess * sine * sine
        tile.sloth_xy[cell] = -2 * excess * sine * cosine
        tile.sloth_yy[cell] = fast_sloth + excess * cosine * cosine
        tile.root_share[cell] = 0.25 / (1 + eta)
        tile.cross_term[cell] = 16 * eta * (1 + eta)
        group.fastest[member] = max(group.fastest[member], tile.velocity[k] * f4(np.sqrt(1 + 2 * abs(eta))))


@inline
def load_dips(tile: Tile, member: int, dips: tuple[Array, Array], point: int, top: int) -> None:
    slopes_x, slopes_y = dips
    for k in range(TILE):
        cell = member * TILE + k
        slope_x = _at(slopes_x, point, top + k)
        slope_y = _at(slopes_y, point, top + k)
        # tan(dip) = |slope of two-way time| v / 2
        tangent_squared = (slope_x * slope_x + slope_y * slope_y) * tile.velocity[k] * tile.velocity[k] / 4
        tile.slope_x[cell] = slope_x
        tile.slope_y[cell] = slope_y
        tile.dip_cosine_squared[cell] = 1 / (1 + tangent_squared)


@inline
def store(image: Array, first_row: int, members: int, top: int, inside: int, sums: Pointer, gain: Pointer) -> None:
    """Add a tile's sums to an image."""
    for member in range(members):
        trace = address(image[first_row + member])
        for k in range(inside):
            cell = member * TILE + k
            trace[top + k] += sums[cell] * gain[cell]


@inline
def load_image(tile: Tile, member: int, trace: Array, top: int, inside: int) -> None:
    """The adjoint of `store`, for one member."""
    for k in range(inside):
        cell = member * TILE + k
        tile.full[cell] = trace[top + k] * tile.gain[cell]
