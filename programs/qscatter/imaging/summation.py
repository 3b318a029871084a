"""The Kirchhoff sum over a block of traces, and its adjoint.

Times count input samples and lengths are metres. The work is tiled: a few image traces by TILE samples stay in the
first-level cache while every trace of the block is added to them. Arguments that are None are pruned when the kernel
is compiled, so the plain migration pays nothing for anisotropy, dips or gathers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32 as f4
from numpy import int32 as i4

from qscatter.compiled import address, inline, kernel, stack_array
from qscatter.signal.axes import Array

TILE = 256
GROUP = 16
_LANES = 16
_CELLS = GROUP * TILE
_BITS_OF_ONE = 0x3F800000


class Constants(NamedTuple):
    start: float  # the time at which the bank begins
    rate: float  # bank samples in one input sample
    step_x: float  # trace spacing, for anti-aliasing
    step_y: float
    cotangent: float  # of the aperture angle
    sharpness: float  # one over the range of the cotangent across the aperture's taper
    radius: float
    width: float  # how far along y a midpoint may lie from an image point
    point_source: float  # 0 for a vertical plane wave
    taumin: float
    taumax: float
    dtau: float
    dimensions: float
    scale: float  # on the velocity


@inline
def _step(x: Any) -> Any:
    x = min(max(x, f4(0)), f4(1))
    return x * x * (f4(3) - f4(2) * x)


@inline
def _lanes(sample: Any) -> Any:
    """The vector of a tile in which a sample lies, held within the tile."""
    return i4(min(max(sample * f4(1 / _LANES), f4(0)), f4(TILE // _LANES)))


@inline
def _relative(ends: Any, x: Any, y: Any, point_source: Any) -> Any:
    return (ends[0] - x) * point_source, (ends[1] - y) * point_source, ends[2] - x, ends[3] - y


@inline
def _at(field: Any, point: int, sample: int) -> Any:
    return field[min(point, field.shape[0] - 1), min(sample, field.shape[1] - 1)]


@inline
def _vti_time(vertical: Any, x: Any, y: Any, medium: Any, cell: int) -> Any:
    """The square of a one-way time, in the form of Fomel (2004), for the NMO ellipse and eta of a cell."""
    across = medium[0, cell] * x * x + medium[1, cell] * x * y + medium[2, cell] * y * y
    total = vertical + across
    root = np.sqrt(max(total * total + medium[4, cell] * vertical * across, f4(0)))
    return total + medium[3, cell] * (root - total)


@inline
def _reached(surface: Any, points: Any, reach: Any, point_source: Any) -> bool:
    for sx, sy, gx, gy in surface:
        x, y = (sx * point_source + gx) / (1 + point_source), (sy * point_source + gy) / (1 + point_source)
        for point in range(len(points)):
            if (points[point, 0] - x) ** 2 + (points[point, 1] - y) ** 2 < reach[point] ** 2:
                return True
    return False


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
    modelling: bool | None,
) -> None:
    """Add the traces in `bank` (trace, level, sample) to image traces `first` to `last`; `modelling` does the reverse.

    The images hold those traces alone.
    `surface` holds sx, sy, gx, gy and `points` x, y; no midpoint beyond its `reach` adds to a point. `times` are
    two-way, padded to whole tiles. `velocity` is shaped (point or 1, time) and the other fields (point or 1, time or
    1): `anisotropy` has eta, the slow over the fast velocity and the fast direction's angle from x; `dips` has the
    slopes of time along x and y.
    """
    count, levels, length = image.shape[1], bank.shape[1], bank.shape[2]
    full, scattered = stack_array(_CELLS, f4), stack_array(_CELLS, f4)
    weights, taus, places = stack_array(TILE, f4), stack_array(TILE, f4), stack_array(TILE, i4)
    slownesses, depths, halves = stack_array(_CELLS, f4), stack_array(_CELLS, f4), stack_array(TILE, f4)
    factors = stack_array(_CELLS, f4)
    medium, planes = np.empty((5, _CELLS), f4), np.empty((3, _CELLS), f4)
    xs, ys, distances = stack_array(GROUP, f4), stack_array(GROUP, f4), stack_array(GROUP, f4)
    slowest, fastest = stack_array(GROUP, f4), stack_array(GROUP, f4)
    begins, wholes, stops = stack_array(GROUP, i4), stack_array(GROUP, i4), stack_array(GROUP, i4)
    rate, origin, end = f4(constants.rate), f4(0.5 - constants.start * constants.rate), f4(length - 1)
    cotangent, sharpness, point_source = f4(constants.cotangent), f4(constants.sharpness), f4(constants.point_source)
    taumin, per_tau = f4(constants.taumin), f4(1 / (constants.taumax - constants.taumin))
    step_x, step_y, radius = f4(constants.step_x), f4(constants.step_y), f4(constants.radius)
    coarsest, latest, inner = f4(2.0 ** (levels - 1)), (end - origin) / rate, cotangent + f4(1) / sharpness
    per_sample = f4(1 / (times[1] - times[0]))
    for group in range(first, last, GROUP):
        members = min(GROUP, last - group)
        if not _reached(surface, points[group : group + members], reach[group : group + members], point_source):
            continue
        for top in range(0, count, TILE):
            for k in range(TILE):
                halves[k] = times[top + k] * times[top + k] * f4(0.25) + f4(1e-6)
            earliest = times[top]
            for member in range(GROUP):
                point = min(group + member, last - 1)
                xs[member], ys[member] = points[point, 0], points[point, 1]
                speeds = address(velocity[min(point, len(velocity) - 1)])
                inside = min(TILE, count - top)
                for k in range(inside):
                    weights[k] = speeds[top + k] * f4(constants.scale)
                for k in range(inside, TILE):
                    weights[k] = speeds[count - 1] * f4(constants.scale)
                lowest, quickest = f4(1e30), f4(0)
                for k in range(TILE):
                    cell, speed = member * TILE + k, weights[k]
                    slownesses[cell], depths[cell] = f4(1) / (speed * speed), speed * times[top + k] * f4(0.5)
                    factors[cell] = max(times[top + k], f4(0)) * (
                        slownesses[cell] if constants.dimensions > 2 else f4(1) / speed
                    )
                    lowest = min(lowest, speed)
                    full[cell] = scattered[cell] = 0
                    if modelling is not None and top + k < count:
                        full[cell] = image[point - first, top + k] * factors[cell]
                    if dips is not None:
                        px, py = _at(dips[0], point, top + k), _at(dips[1], point, top + k)
                        planes[0, cell], planes[1, cell] = px, py
                        planes[2, cell] = 1 / (1 + (px * px + py * py) * speed * speed / 4)
                    if anisotropy is not None:
                        eta, ratio = _at(anisotropy[0], point, top + k), _at(anisotropy[1], point, top + k)
                        angle = _at(anisotropy[2], point, top + k)
                        fast = slownesses[cell] / (1 + 2 * eta)
                        extra, c, s = fast / (ratio * ratio) - fast, np.cos(angle), np.sin(angle)
                        medium[0, cell], medium[2, cell] = fast + extra * s * s, fast + extra * c * c
                        medium[1, cell] = -2 * extra * s * c
                        medium[3, cell], medium[4, cell] = 0.25 / (1 + eta), 16 * eta * (1 + eta)
                        speed *= f4(np.sqrt(1 + 2 * abs(eta)))
                    quickest = max(quickest, speed)
                slowest[member], fastest[member] = lowest, quickest
            for trace in range(len(bank)):
                samples = address(bank[trace])
                ends = surface[trace, 0], surface[trace, 1], surface[trace, 2], surface[trace, 3]
                # For the whole group at once: the samples that lie in the aperture and arrive before the trace ends.
                for member in range(GROUP):
                    sx, sy, gx, gy = _relative(ends, xs[member], ys[member], point_source)
                    away = np.sqrt((sx + gx) * (sx + gx) + (sy + gy) * (sy + gy)) / (f4(1) + point_source) + f4(1e-9)
                    least = f4(1) / (fastest[member] * fastest[member])
                    down, up = (sx * sx + sy * sy) * least, (gx * gx + gy * gy) * least
                    leg = max(latest + (down - up) / latest, f4(0)) * f4(0.5)
                    stop = f4(2) * np.sqrt(max(leg * leg - down, f4(0))) * f4(away < radius and up < latest * latest)
                    stop *= f4(abs(sy + gy) < f4(constants.width) * (f4(1) + point_source))
                    tapered = f4(2) * away * inner / slowest[member] + f4(1e9) * f4(away > f4(0.8) * radius)
                    distances[member] = away
                    begins[member] = _lanes((f4(2) * away * cotangent / fastest[member] - earliest) * per_sample)
                    wholes[member] = _lanes((tapered - earliest) * per_sample + f4(_LANES + 1))
                    stops[member] = _lanes((stop - earliest) * per_sample + f4(_LANES))
                for member in range(members):
                    begin, stop = begins[member] * _LANES, stops[member] * _LANES
                    if begin >= stop:
                        continue
                    sx, sy, gx, gy = _relative(ends, xs[member], ys[member], point_source)
                    to_source, to_receiver = sx * sx + sy * sy, gx * gx + gy * gy
                    hx, hy = (gx - sx) * f4(0.5) * point_source, (gy - sy) * f4(0.5) * point_source
                    for k in range(begin, stop):
                        cell = member * TILE + k
                        slowness, half = slownesses[cell], halves[k]
                        if anisotropy is None:
                            down, up = half + to_source * slowness, half + to_receiver * slowness
                        else:
                            down, up = _vti_time(half, sx, sy, medium, cell), _vti_time(half, gx, gy, medium, cell)
                        per_down, per_up = f4(1) / np.sqrt(down), f4(1) / np.sqrt(up)
                        time = down * per_down + up * per_up
                        # The exponent of the squared shift between traces numbers the half-octave of the filter.
                        slope_x = sx * step_x * per_down + gx * step_x * per_up
                        slope_y = sy * step_y * per_down + gy * step_y * per_up
                        shift = (slope_x * slope_x + slope_y * slope_y) * (slowness * slowness)
                        level = i4(i4(f4(min(max(shift, f4(1)), coarsest)).view(i4) - i4(_BITS_OF_ONE)) >> i4(23))
                        place = i4(i4(level * i4(length)) + i4(min(max(time * rate + origin, f4(0)), end)))
                        places[k], weights[k] = place, per_down + per_up
                        if scatter is not None:
                            if anisotropy is None:
                                specular = f4(4) * (half + (hx * hx + hy * hy) * slowness)
                            else:
                                specular = f4(4) * _vti_time(half, hx, hy, medium, cell)
                            if dips is not None:
                                px, py, vertical = planes[0, cell], planes[1, cell], times[top + k]
                                normals = (vertical + px * sx + py * sy) * (vertical + px * gx + py * gy)
                                specular = max(specular + planes[2, cell] * normals - f4(4) * half, f4(1e-6))
                            taus[k] = time - np.sqrt(specular)
                    if begin < wholes[member] * _LANES:
                        gain = _step(f4(5) - f4(5) * distances[member] / radius)
                        closeness = sharpness / distances[member]
                        for k in range(begin, min(stop, wholes[member] * _LANES)):
                            weights[k] *= gain * _step(depths[member * TILE + k] * closeness - cotangent * sharpness)
                    if modelling is not None:
                        for k in range(begin, stop):
                            samples[places[k]] += weights[k] * full[member * TILE + k]
                        continue
                    for k in range(begin, stop):
                        weights[k] *= samples[places[k]]
                        full[member * TILE + k] += weights[k]
                        if scatter is not None:
                            scattered[member * TILE + k] += weights[k] * _step((taus[k] - taumin) * per_tau)
                    if gather is not None:
                        bins = gather[group + member - first]
                        for k in range(begin, min(stop, count - top)):
                            position = min(max(taus[k] * f4(1 / constants.dtau), f4(0)), f4(len(bins) - 1))
                            below = min(int(position), len(bins) - 2)
                            value = weights[k] * factors[member * TILE + k]
                            bins[below, top + k] += value * (below + 1 - position)
                            bins[below + 1, top + k] += value * (position - below)
            if modelling is None:
                for member in range(members):
                    for k in range(min(TILE, count - top)):
                        cell = member * TILE + k
                        image[group + member - first, top + k] += full[cell] * factors[cell]
                        if scatter is not None:
                            scatter[group + member - first, top + k] += scattered[cell] * factors[cell]
