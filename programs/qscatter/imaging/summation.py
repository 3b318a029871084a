"""The Kirchhoff sum over a block of traces, and its adjoint.

    image(x, t0) = sum over traces of  taper * t0 (1 / ts + 1 / tg) / v^(dimensions - 1) * trace(ts + tg)

ts and tg are the one-way times from the image point to the source and the receiver. Since t0 / 2 over a one-way time
is the cosine of its ray, the weight holds the obliquity. The rest of the weight is in the trace bank.

`sweep`, at the end, runs the stages: aperture, traveltime, anti-alias level, accumulation. Times count input samples
and lengths are metres. The work is tiled: GROUP image traces by TILE samples stay in the first-level cache while every
trace of the block is added to them. Arguments that are None are pruned when the kernel is compiled, so the plain
migration pays nothing for anisotropy, dips or gathers.

Two rules keep the inner loops in vector instructions. Every number in them is cast to 32 bits, and the stages that run
for each trace take pointers, which have no reference count, in place of arrays.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f4
from numpy import int32 as i4

from qscatter.compiled import address, inline, kernel, stack_array
from qscatter.signal.axes import Array

Pointer = Any  # to 32-bit values
Float = Any  # of 32 bits

TILE = 256  # samples of an image trace that are worked on at once
GROUP = 16  # image traces that are worked on at once: the "members" of a group
UNLIMITED = 1e9  # m or samples: stands for infinity, which the kernel must not meet
_CELLS = GROUP * TILE
_LANES = 16  # floats in the widest vector; loops start and stop on multiples of it

_RADIUS_TAPER = 0.2  # the outer share of the aperture's radius that is tapered
_LEAST_SQUARED_TIME = 1e-6  # samples^2: keeps 1 / time finite at the surface
_LEAST_DISTANCE = 1e-9  # m: keeps 1 / distance finite under the midpoint

# IEEE 754 single precision: the bit pattern of 1.0, and the bits that lie below the exponent.
_BITS_OF_ONE = 0x3F800000
_MANTISSA_BITS = 23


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
    volume: bool  # whether the weights are those of 3-D


class _Ends(NamedTuple):
    """A trace's source and receiver."""

    sx: Float
    sy: Float
    gx: Float
    gy: Float


class _Group(NamedTuple):
    """One value for each member of the group."""

    x: Pointer
    y: Pointer
    slowest: Pointer  # velocities within the tile
    fastest: Pointer
    # The aperture of the present trace. Its limits count vectors from the top of the tile.
    distance: Pointer  # to the midpoint
    begin: Pointer
    taper_end: Pointer
    stop: Pointer


class _Tile(NamedTuple):
    """The image and medium of a group. Sample k of a member is the cell `member * TILE + k`."""

    # For each sample.
    time: Pointer  # two-way vertical time, t0
    vertical: Pointer  # (t0 / 2)^2
    velocity: Pointer  # of the member that is being loaded
    # For each cell.
    sloth: Pointer  # 1 / v^2
    depth: Pointer  # v t0 / 2
    gain: Pointer  # t0 / v^(dimensions - 1), the part of the weight that all traces share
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


class _Contributions(NamedTuple):
    """What one trace gives to each sample of one member."""

    place: Pointer  # in the trace's bank
    weight: Pointer  # 1 / ts + 1 / tg, tapered; once accumulated, times the trace's sample
    tau: Pointer


@inline
def _new_group() -> _Group:
    return _Group(
        x=stack_array(GROUP, f4),
        y=stack_array(GROUP, f4),
        slowest=stack_array(GROUP, f4),
        fastest=stack_array(GROUP, f4),
        distance=stack_array(GROUP, f4),
        begin=stack_array(GROUP, i4),
        taper_end=stack_array(GROUP, i4),
        stop=stack_array(GROUP, i4),
    )


@inline
def _new_tile() -> _Tile:
    return _Tile(
        time=stack_array(TILE, f4),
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
def _smoothstep(x: Float) -> Float:
    """A cubic taper from 0 at x <= 0 to 1 at x >= 1."""
    held = min(max(x, f4(0)), f4(1))
    return held * held * (f4(3) - f4(2) * held)


# Loading a tile.


@inline
def _at(field: Array, point: int, sample: int) -> Float:
    """The value of a field shaped (point or 1, time or 1)."""
    return field[min(point, field.shape[0] - 1), min(sample, field.shape[1] - 1)]


@inline
def _load_times(tile: _Tile, times: Array, top: int) -> None:
    for k in range(TILE):
        time = times[top + k]
        tile.time[k] = time
        tile.vertical[k] = time * time * f4(0.25) + f4(_LEAST_SQUARED_TIME)


@inline
def _load_velocity(
    tile: _Tile, group: _Group, member: int, velocity: Pointer, top: int, inside: int, constants: Constants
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
        if constants.volume:
            tile.gain[cell] = max(tile.time[k], f4(0)) * tile.sloth[cell]
        else:
            tile.gain[cell] = max(tile.time[k], f4(0)) / speed
        tile.full[cell] = 0
        tile.scatter[cell] = 0
        slowest = min(slowest, speed)
        fastest = max(fastest, speed)
    group.slowest[member] = slowest
    group.fastest[member] = fastest


@inline
def _load_anisotropy(
    tile: _Tile, group: _Group, member: int, anisotropy: tuple[Array, Array, Array], point: int, top: int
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
def _load_dips(tile: _Tile, member: int, dips: tuple[Array, Array], point: int, top: int) -> None:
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


# Aperture.


@inline
def _within_reach(surface: Array, points: Array, reach: Array, point_source: Float) -> bool:
    """Whether any trace's midpoint is within the reach of any of the points."""
    for sx, sy, gx, gy, _, _ in surface:
        x = (sx * point_source + gx) / (1 + point_source)
        y = (sy * point_source + gy) / (1 + point_source)
        for point in range(len(points)):
            if (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 < reach[point] ** 2:
                return True
    return False


@inline
def _seen_from(ends: _Ends, x: Float, y: Float, point_source: Float) -> _Ends:
    """The ends relative to an image point. A plane wave comes from straight above every point."""
    return _Ends((ends.sx - x) * point_source, (ends.sy - y) * point_source, ends.gx - x, ends.gy - y)


@inline
def _vector_of(sample: Float) -> Any:
    """The vector of a tile in which a sample lies, held within the tile."""
    return i4(min(max(sample * f4(1 / _LANES), f4(0)), f4(TILE // _LANES)))


@inline
def _find_aperture(group: _Group, ends: _Ends, top_time: Float, per_sample: Float, constants: Constants) -> None:
    """For all members at once, bound the samples that lie in a trace's aperture and arrive before the trace ends.

    The bounds are generous, since they use the tile's extreme velocities: the taper draws the exact edge. Conditions
    are factors of 0 or 1, so that the loop has no branch.
    """
    latest = constants.latest
    legs = f4(1) + constants.point_source  # those that are not vertical
    for member in range(GROUP):
        sx, sy, gx, gy = _seen_from(ends, group.x[member], group.y[member], constants.point_source)
        distance = np.sqrt((sx + gx) * (sx + gx) + (sy + gy) * (sy + gy)) / legs + f4(_LEAST_DISTANCE)
        fastest = group.fastest[member]

        # A cone of angle a holds the midpoint from t0 = 2 distance cot(a) / v on.
        begin_time = f4(2) * distance * constants.outer_cotangent / fastest
        taper_end_time = f4(2) * distance * constants.inner_cotangent / group.slowest[member]
        taper_end_time += f4(UNLIMITED) * f4(distance > f4(1 - _RADIUS_TAPER) * constants.radius)

        # Solve ts + tg = latest for t0, where ts^2 = (t0 / 2)^2 + to_source and tg^2 = (t0 / 2)^2 + to_receiver.
        least_sloth = f4(1) / (fastest * fastest)
        to_source = (sx * sx + sy * sy) * least_sloth
        to_receiver = (gx * gx + gy * gy) * least_sloth
        source_time = max(latest + (to_source - to_receiver) / latest, f4(0)) * f4(0.5)
        stop_time = f4(2) * np.sqrt(max(source_time * source_time - to_source, f4(0)))
        stop_time *= f4(distance < constants.radius and to_receiver < latest * latest)
        stop_time *= f4(abs(sy + gy) < constants.half_width * legs)

        group.distance[member] = distance
        group.begin[member] = _vector_of((begin_time - top_time) * per_sample)
        group.taper_end[member] = _vector_of((taper_end_time - top_time) * per_sample + f4(_LANES + 1))
        group.stop[member] = _vector_of((stop_time - top_time) * per_sample + f4(_LANES))


@inline
def _taper_aperture(
    contributions: _Contributions, tile: _Tile, group: _Group, member: int, begin: int, stop: int, constants: Constants
) -> None:
    """Fade the weights towards the aperture's radius, and towards its angle, whose cotangent is depth / distance."""
    taper_end = group.taper_end[member] * _LANES
    if begin < taper_end:
        distance = group.distance[member]
        radial = _smoothstep((f4(1) - distance / constants.radius) * f4(1 / _RADIUS_TAPER))
        per_cotangent = f4(1) / (constants.inner_cotangent - constants.outer_cotangent)
        per_depth = per_cotangent / distance
        edge = constants.outer_cotangent * per_cotangent
        for k in range(begin, min(stop, taper_end)):
            contributions.weight[k] *= radial * _smoothstep(tile.depth[member * TILE + k] * per_depth - edge)


# Traveltime.


@inline
def _squared_time(tile: _Tile, cell: int, k: int, x: Float, y: Float, anisotropic: bool) -> Float:
    """The square of the one-way time from a cell to the surface at (x, y) from it."""
    vertical = tile.vertical[k]
    if not anisotropic:
        return vertical + (x * x + y * y) * tile.sloth[cell]
    # Fomel (2004), with H the hyperbola of the horizontal velocity:
    # t^2 = ((3 + 4 eta) H + sqrt(H^2 + 16 eta (1 + eta) vertical horizontal)) / (4 (1 + eta))
    horizontal = tile.sloth_xx[cell] * x * x + tile.sloth_xy[cell] * x * y + tile.sloth_yy[cell] * y * y
    hyperbola = vertical + horizontal
    root = np.sqrt(max(hyperbola * hyperbola + tile.cross_term[cell] * vertical * horizontal, f4(0)))
    return hyperbola + tile.root_share[cell] * (root - hyperbola)


@inline
def _specular_time(
    tile: _Tile, cell: int, k: int, ends: _Ends, point_source: Float, anisotropic: bool, dipping: bool
) -> Float:
    """The time, at the trace's offset and azimuth, of the reflection from a plane through the cell."""
    half_x = (ends.gx - ends.sx) * f4(0.5) * point_source
    half_y = (ends.gy - ends.sy) * f4(0.5) * point_source
    flat = f4(4) * _squared_time(tile, cell, k, half_x, half_y, anisotropic)
    if not dipping:
        return np.sqrt(flat)
    # Under a dipping plane, t0^2 gives way to the product of the normal-incidence times at the two ends.
    # Each is the vertical time down to the plane, times the cosine of the dip.
    under_source = tile.time[k] + tile.slope_x[cell] * ends.sx + tile.slope_y[cell] * ends.sy
    under_receiver = tile.time[k] + tile.slope_x[cell] * ends.gx + tile.slope_y[cell] * ends.gy
    normal_times = tile.dip_cosine_squared[cell] * under_source * under_receiver
    return np.sqrt(max(flat + normal_times - f4(4) * tile.vertical[k], f4(_LEAST_SQUARED_TIME)))


# Anti-alias level.


@inline
def _antialias_level(
    ends: _Ends, per_source_time: Float, per_receiver_time: Float, sloth: Float, constants: Constants
) -> Any:
    """The level of the bank whose low-pass suits the operator's slope."""
    # From one trace to the next along x, the operator shifts by step_x (sx / ts + gx / tg) / v^2 samples.
    along_x = ends.sx * constants.step_x * per_source_time + ends.gx * constants.step_x * per_receiver_time
    along_y = ends.sy * constants.step_y * per_source_time + ends.gy * constants.step_y * per_receiver_time
    squared_shift = (along_x * along_x + along_y * along_y) * (sloth * sloth)
    # Levels are half an octave of shift apart, so level = floor(log2(shift^2)): the exponent of the float.
    bits = i4(f4(min(max(squared_shift, f4(1)), constants.coarsest)).view(i4))
    return i4(i4(bits - i4(_BITS_OF_ONE)) >> i4(_MANTISSA_BITS))


@inline
def _place_in_bank(time: Float, level: Any, constants: Constants) -> Any:
    """The nearest sample of a level. Times beyond the trace fall on its end samples, which are zero."""
    last = f4(constants.bank_length - 1)
    sample = i4(min(max(time * constants.bank_rate + constants.bank_origin, f4(0)), last))
    return i4(i4(level * constants.bank_length) + sample)


# Accumulation.


@inline
def _accumulate(
    tile: _Tile,
    member: int,
    contributions: _Contributions,
    samples: Pointer,
    residuals: Pointer,
    begin: int,
    stop: int,
    scattering: bool,
    subtracting: bool,
    constants: Constants,
) -> None:
    """Add a trace to a member's full image and, tapered from taumin to taumax, to its scatter image."""
    for k in range(begin, stop):
        value = contributions.weight[k] * samples[contributions.place[k]]
        tile.full[member * TILE + k] += value
        if subtracting:
            value = contributions.weight[k] * residuals[contributions.place[k]]
        contributions.weight[k] = value
        if scattering:
            share = _smoothstep((contributions.tau[k] - constants.taumin) * constants.per_tau_taper)
            tile.scatter[member * TILE + k] += value * share


@inline
def _bin_by_tau(
    bins: Array,
    top: int,
    tile: _Tile,
    member: int,
    contributions: _Contributions,
    begin: int,
    stop: int,
    constants: Constants,
) -> None:
    """Share each accumulated value between the two nearest of `bins` (tau, time). The end bins take all beyond."""
    for k in range(begin, stop):
        position = min(max(contributions.tau[k] * constants.per_tau_bin, f4(0)), f4(len(bins) - 1))
        below = min(int(position), len(bins) - 2)
        value = contributions.weight[k] * tile.gain[member * TILE + k]
        bins[below, top + k] += value * (below + 1 - position)
        bins[below + 1, top + k] += value * (position - below)


@inline
def _spread(tile: _Tile, member: int, contributions: _Contributions, samples: Pointer, begin: int, stop: int) -> None:
    """The adjoint of `_accumulate` for the full image."""
    for k in range(begin, stop):
        samples[contributions.place[k]] += contributions.weight[k] * tile.full[member * TILE + k]


@inline
def _store(image: Array, first_row: int, members: int, top: int, inside: int, sums: Pointer, gain: Pointer) -> None:
    """Add a tile's sums to an image."""
    for member in range(members):
        for k in range(inside):
            cell = member * TILE + k
            image[first_row + member, top + k] += sums[cell] * gain[cell]


@inline
def _load_image(tile: _Tile, member: int, trace: Array, top: int, inside: int) -> None:
    """The adjoint of `_store`, for one member."""
    for k in range(inside):
        cell = member * TILE + k
        tile.full[cell] = trace[top + k] * tile.gain[cell]


# The stages in order.


@inline
def _find_contributions(
    contributions: _Contributions,
    tile: _Tile,
    member: int,
    ends: _Ends,
    begin: int,
    stop: int,
    anisotropic: bool,
    dipping: bool,
    scattering: bool,
    constants: Constants,
) -> None:
    """Where in a trace each sample of a member lies, with what weight, and at what tau. `ends` are seen from it."""
    for k in range(begin, stop):
        cell = member * TILE + k
        source_squared = _squared_time(tile, cell, k, ends.sx, ends.sy, anisotropic)
        receiver_squared = _squared_time(tile, cell, k, ends.gx, ends.gy, anisotropic)
        # One reciprocal root for each leg gives both its time, as t^2 / t, and its obliquity.
        per_source_time = f4(1) / np.sqrt(source_squared)
        per_receiver_time = f4(1) / np.sqrt(receiver_squared)
        time = source_squared * per_source_time + receiver_squared * per_receiver_time
        level = _antialias_level(ends, per_source_time, per_receiver_time, tile.sloth[cell], constants)
        contributions.place[k] = _place_in_bank(time, level, constants)
        contributions.weight[k] = per_source_time + per_receiver_time
        if scattering:
            specular = _specular_time(tile, cell, k, ends, constants.point_source, anisotropic, dipping)
            contributions.tau[k] = time - specular


@kernel(finite=True)
def sweep(
    bank: Array,
    surface: Array,
    points: Array,
    first: int,
    last: int,
    reach: Array,
    times: Array,
    velocity: Array,
    constants: Constants,
    image: Array,
    anisotropy: tuple[Array, Array, Array] | None,
    dips: tuple[Array, Array] | None,
    scatter: Array | None,
    gather: Array | None,
    residual_bank: Array | None,
    modelling: bool | None,
) -> None:
    """Add the traces in `bank` (trace, level, sample) to image traces `first` to `last`; `modelling` does the reverse.

    The images hold those traces alone, and `gather` needs `scatter`. `surface` holds sx, sy, gx, gy and `points` x, y;
    no midpoint beyond its `reach` adds to a point. `times` are two-way, padded to whole tiles. `velocity` is shaped
    (point or 1, time) and the other fields (point or 1, time or 1): `anisotropy` has eta, the slow over the fast
    velocity and the fast direction's angle from x; `dips` has the slopes of time along x and y.
    """
    anisotropic = anisotropy is not None
    dipping = dips is not None
    scattering = scatter is not None
    count = image.shape[1]
    per_sample = f4(1 / (times[1] - times[0]))
    group = _new_group()
    tile = _new_tile()
    contributions = _Contributions(place=stack_array(TILE, i4), weight=stack_array(TILE, f4), tau=stack_array(TILE, f4))

    for leader in range(first, last, GROUP):
        members = min(GROUP, last - leader)
        rows = slice(leader, leader + members)
        if not _within_reach(surface, points[rows], reach[rows], constants.point_source):
            continue
        for top in range(0, count, TILE):
            inside = min(TILE, count - top)
            _load_times(tile, times, top)
            # A short group is filled up with its last point, since the aperture is found for a whole group.
            for member in range(GROUP):
                point = min(leader + member, last - 1)
                group.x[member] = points[point, 0]
                group.y[member] = points[point, 1]
                speeds = address(velocity[min(point, len(velocity) - 1)])
                _load_velocity(tile, group, member, speeds, top, inside, constants)
                if anisotropy is not None:
                    _load_anisotropy(tile, group, member, anisotropy, point, top)
                if dips is not None:
                    _load_dips(tile, member, dips, point, top)
                if modelling is not None:
                    _load_image(tile, member, image[point - first], top, inside)

            for trace in range(len(bank)):
                samples = address(bank[trace])
                residuals = samples
                if residual_bank is not None:
                    residuals = address(residual_bank[trace])
                ends = _Ends(surface[trace, 0], surface[trace, 1], surface[trace, 2], surface[trace, 3])
                _find_aperture(group, ends, tile.time[0], per_sample, constants)
                for member in range(members):
                    begin = group.begin[member] * _LANES
                    stop = group.stop[member] * _LANES
                    if begin >= stop:
                        continue
                    seen = _seen_from(ends, group.x[member], group.y[member], constants.point_source)
                    _find_contributions(
                        contributions, tile, member, seen, begin, stop, anisotropic, dipping, scattering, constants
                    )
                    _taper_aperture(contributions, tile, group, member, begin, stop, constants)
                    if modelling is not None:
                        _spread(tile, member, contributions, samples, begin, stop)
                    else:
                        _accumulate(
                            tile,
                            member,
                            contributions,
                            samples,
                            residuals,
                            begin,
                            stop,
                            scattering,
                            residual_bank is not None,
                            constants,
                        )
                    if gather is not None:
                        bins = gather[leader + member - first]
                        _bin_by_tau(bins, top, tile, member, contributions, begin, min(stop, inside), constants)

            if modelling is None:
                _store(image, leader - first, members, top, inside, tile.full, tile.gain)
            if scatter is not None:
                _store(scatter, leader - first, members, top, inside, tile.scatter, tile.gain)
