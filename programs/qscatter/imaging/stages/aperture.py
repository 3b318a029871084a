"""Which samples of an image trace a trace adds to, and the taper at the edge of that aperture."""

from typing import Any

import numpy as np
from numpy import float32 as f4
from numpy import int32 as i4

from qscatter.compiled import inline
from qscatter.imaging.stages.tile import (
    GROUP,
    LANES,
    TILE,
    UNLIMITED,
    Constants,
    Contributions,
    Ends,
    Float,
    Group,
    Tile,
    smoothstep,
)
from qscatter.signal.axes import Array

_RADIUS_TAPER = 0.2  # the outer share of the aperture's radius that is tapered
_LEAST_DISTANCE = 1e-9  # m: keeps 1 / distance finite under the midpoint


@inline
def within_reach(surface: Array, points: Array, reach: Array, point_source: Float) -> bool:
    """Whether any trace's midpoint is within the reach of any of the points."""
    for sx, sy, gx, gy, _, _ in surface:
        x = (sx * point_source + gx) / (1 + point_source)
        y = (sy * point_source + gy) / (1 + point_source)
        for point in range(len(points)):
            if (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 < reach[point] ** 2:
                return True
    return False


@inline
def seen_from(ends: Ends, x: Float, y: Float, point_source: Float) -> Ends:
    """The ends relative to an image point. A plane wave starts from the datum, straight above every point."""
    return Ends(
        sx=(ends.sx - x) * point_source,
        sy=(ends.sy - y) * point_source,
        gx=ends.gx - x,
        gy=ends.gy - y,
        source_height=ends.source_height * point_source,
        receiver_height=ends.receiver_height,
    )


@inline
def _midpoint_height(ends: Ends, constants: Constants) -> Float:
    """The height above the datum from which the aperture's cone opens. `ends` are seen from an image point."""
    return (ends.source_height + ends.receiver_height) / (f4(1) + constants.point_source)


@inline
def _ground_time(ends: Ends, constants: Constants) -> Float:
    """The image time, t0, of the lower of the two stations."""
    return f4(-2) * min(ends.source_height, ends.receiver_height) / constants.replacement


@inline
def _least_leg_sloth(height: Float, fastest: Float, top_time: Float, constants: Constants) -> Float:
    """A bound on 1 / (RMS velocity)^2 from a tile to a station. The replacement layer counts most at the tile's top."""
    delay = height / constants.replacement
    layer_share = min(delay / max(top_time * f4(0.5) + delay, f4(1)), f4(1))
    excess = (constants.replacement * constants.replacement - fastest * fastest) * layer_share
    return f4(1) / (fastest * fastest + max(excess, f4(0)))


@inline
def _vector_of(sample: Float) -> Any:
    """The vector of a tile in which a sample lies, held within the tile."""
    return i4(min(max(sample * f4(1 / LANES), f4(0)), f4(TILE // LANES)))


@inline
def find_aperture(
    group: Group, ends: Ends, top_time: Float, per_sample: Float, topography: bool, constants: Constants
) -> None:
    """For all members at once, bound the samples that lie in a trace's aperture and arrive before the trace ends.

    The bounds are generous, since they use the tile's extreme velocities: the taper draws the exact edge. Conditions
    are factors of 0 or 1, so that the loop has no branch.
    """
    latest = constants.latest
    legs = f4(1) + constants.point_source  # those that are not vertical
    for member in range(GROUP):
        seen = seen_from(ends, group.x[member], group.y[member], constants.point_source)
        sx, sy, gx, gy, source_height, receiver_height = seen
        distance = np.sqrt((sx + gx) * (sx + gx) + (sy + gy) * (sy + gy)) / legs + f4(_LEAST_DISTANCE)
        fastest = group.fastest[member]
        slowest = group.slowest[member]

        # A cone of angle a holds the midpoint from the depth distance cot(a) on, and t0 = 2 depth / v.
        begin_depth = distance * constants.outer_cotangent
        taper_end_depth = distance * constants.inner_cotangent
        if topography:
            begin_depth -= _midpoint_height(seen, constants)
            taper_end_depth -= _midpoint_height(seen, constants)
            ground_time = _ground_time(seen, constants)
            begin_time = max(f4(2) * min(begin_depth / fastest, begin_depth / slowest), ground_time)
            taper_end_time = max(f4(2) * max(taper_end_depth / fastest, taper_end_depth / slowest), ground_time)
            source_sloth = _least_leg_sloth(source_height, fastest, top_time, constants)
            receiver_sloth = _least_leg_sloth(receiver_height, fastest, top_time, constants)
        else:
            ground_time = f4(0)
            begin_time = f4(2) * begin_depth / fastest
            taper_end_time = f4(2) * taper_end_depth / slowest
            source_sloth = receiver_sloth = f4(1) / (fastest * fastest)
        taper_end_time += f4(UNLIMITED) * f4(distance > f4(1 - _RADIUS_TAPER) * constants.radius)

        # Solve ts + tg = latest for t0, where ts^2 = (t0 / 2)^2 + to_source and tg^2 = (t0 / 2)^2 + to_receiver.
        # Over topography that t0 counts from the lower station.
        to_source = (sx * sx + sy * sy) * source_sloth
        to_receiver = (gx * gx + gy * gy) * receiver_sloth
        source_time = max(latest + (to_source - to_receiver) / latest, f4(0)) * f4(0.5)
        stop_time = ground_time + f4(2) * np.sqrt(max(source_time * source_time - to_source, f4(0)))
        reached = i4(distance < group.reach[member]) * i4(to_receiver < latest * latest)
        reached *= i4(abs(sy + gy) < constants.half_width * legs)

        group.distance[member] = distance
        group.begin[member] = _vector_of((begin_time - top_time) * per_sample)
        group.taper_end[member] = _vector_of((taper_end_time - top_time) * per_sample + f4(LANES + 1))
        group.stop[member] = reached * _vector_of((stop_time - top_time) * per_sample + f4(LANES))


@inline
def taper_aperture(
    contributions: Contributions,
    tile: Tile,
    group: Group,
    member: int,
    ends: Ends,
    begin: int,
    stop: int,
    topography: bool,
    constants: Constants,
) -> None:
    """Fade the weights towards the aperture's radius, and towards its angle, whose cotangent is depth / distance.

    Samples above the source or the receiver get no weight. `ends` are seen from the member.
    """
    taper_end = group.taper_end[member] * LANES
    if begin < taper_end:
        distance = group.distance[member]
        radial = smoothstep((f4(1) - distance / constants.radius) * f4(1 / _RADIUS_TAPER))
        per_cotangent = f4(1) / (constants.inner_cotangent - constants.outer_cotangent)
        per_depth = per_cotangent / distance
        edge = constants.outer_cotangent * per_cotangent
        if topography:
            edge -= _midpoint_height(ends, constants) * per_depth
        for k in range(begin, min(stop, taper_end)):
            taper = radial * smoothstep(tile.depth[member * TILE + k] * per_depth - edge)
            if topography:
                taper *= f4(tile.time[k] > _ground_time(ends, constants))
            contributions.weight[k] *= taper
