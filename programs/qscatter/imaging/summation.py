"""The Kirchhoff sum over a block of traces, and its adjoint.

    image(x, t0) = sum over traces of  taper * 2 (cos_s + cos_g) / v^(dimensions - 1) * trace(ts + tg)

ts and tg are the one-way times from the image point to the source and the receiver. cos_s and cos_g are the cosines
of those rays, each its vertical time over its traveltime. The rest of the weight is in the trace bank.

`sweep`, at the end, runs the code in `stages/` (aperture, traveltime, look-up) and accumulates. Times count input
samples and lengths are metres. The work is tiled: GROUP image traces by TILE samples stay in the first-level cache
while every trace of the block is added to them. Arguments that are None are pruned when the kernel is compiled, so the
plain migration pays nothing for anisotropy, dips, topography or gathers.

Two rules keep the inner loops in vector instructions. Every number in them is cast to 32 bits, and the stages that run
for each trace take pointers, which have no reference count, in place of arrays. Most stages have a short loop of their
own, since the processor overlaps more turns of a short loop than of a long one.
"""

from pathlib import Path

from numpy import float32 as f4

from qscatter.compiled import address, inline, kernel
from qscatter.imaging.stages.aperture import find_aperture, seen_from, taper_aperture, within_reach
from qscatter.imaging.stages.lookup import add_weighted, look_up
from qscatter.imaging.stages.tile import (
    GROUP,
    LANES,
    TILE,
    Constants,
    Contributions,
    Ends,
    Pointer,
    Tile,
    load_anisotropy,
    load_dips,
    load_image,
    load_times,
    load_velocity,
    new_contributions,
    new_group,
    new_tile,
    smoothstep,
    store,
)
from qscatter.imaging.stages.traveltime import Earth, find_places, find_tau, find_times
from qscatter.signal.axes import Array


@inline
def _read_bank(contributions: Contributions, bank: Pointer, size: int, begin: int, stop: int) -> None:
    """Fetch each contribution's sample from one trace's bank, which holds `size` of them."""
    for k in range(begin, stop, LANES):
        look_up(contributions.sample, contributions.place, k, bank, size)


@inline
def _add_to_full(
    tile: Tile, member: int, contributions: Contributions, bank: Pointer, size: int, begin: int, stop: int
) -> None:
    """As `_read_bank`, and each vector of samples is summed while it is still in a register."""
    for k in range(begin, stop, LANES):
        look_up(contributions.sample, contributions.place, k, bank, size)
        add_weighted(tile.full, member * TILE + k, contributions.weight, contributions.sample, k)


@inline
def _add_to_scatter(
    tile: Tile, member: int, contributions: Contributions, begin: int, stop: int, constants: Constants
) -> None:
    """Contributions are tapered from taumin to taumax."""
    for k in range(begin, stop):
        share = smoothstep((contributions.tau[k] - constants.taumin) * constants.per_tau_taper)
        tile.scatter[member * TILE + k] += contributions.weight[k] * contributions.sample[k] * share


@inline
def _bin_by_tau(
    bins: Array,
    top: int,
    tile: Tile,
    member: int,
    contributions: Contributions,
    begin: int,
    stop: int,
    constants: Constants,
) -> None:
    """Share each contribution between the two nearest of `bins` (tau, time). The end bins take all beyond."""
    for k in range(begin, stop):
        position = min(max(contributions.tau[k] * constants.per_tau_bin, f4(0)), f4(len(bins) - 1))
        below = min(int(position), len(bins) - 2)
        value = contributions.weight[k] * contributions.sample[k] * tile.gain[member * TILE + k]
        bins[below, top + k] += value * (below + 1 - position)
        bins[below + 1, top + k] += value * (position - below)


@inline
def _spread(tile: Tile, member: int, contributions: Contributions, samples: Pointer, begin: int, stop: int) -> None:
    """The adjoint of `_add_to_full`."""
    for k in range(begin, stop):
        samples[contributions.place[k]] += contributions.weight[k] * tile.full[member * TILE + k]


@kernel(finite=True, helpers=Path(__file__).with_name("stages"))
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
    topography: bool | None,
    scatter: Array | None,
    gather: Array | None,
    residual_bank: Array | None,
    modelling: bool | None,
) -> None:
    """Add the traces in `bank` (trace, level, sample) to image traces `first` to `last`; `modelling` does the reverse.

    The images hold those traces alone, and `gather` needs `scatter`; those two are summed from `residual_bank` if it
    is given. `surface` holds sx, sy, gx, gy and the two heights, which only `topography` uses. `points` holds x, y;
    no midpoint beyond its `reach` adds to a point. `times` are two-way, padded to whole tiles. `velocity` is shaped
    (point or 1, time) and the other fields (point or 1, time or 1): `anisotropy` has eta, the slow over the fast
    velocity and the fast direction's angle from x; `dips` has the slopes of time along x and y.
    """
    earth = Earth(anisotropic=anisotropy is not None, dipping=dips is not None, topography=topography is not None)
    bank_size = bank.shape[1] * bank.shape[2]
    count = image.shape[1]
    per_sample = f4(1 / (times[1] - times[0]))
    group = new_group()
    tile = new_tile()
    contributions = new_contributions()

    for leader in range(first, last, GROUP):
        members = min(GROUP, last - leader)
        rows = slice(leader, leader + members)
        if not within_reach(surface, points[rows], reach[rows], constants.point_source):
            continue
        for top in range(0, count, TILE):
            inside = min(TILE, count - top)
            vectors = (inside + LANES - 1) // LANES  # that hold those samples
            load_times(tile, times, top)
            # A short group is filled up with its last point, since the aperture is found for a whole group.
            for member in range(GROUP):
                point = min(leader + member, last - 1)
                group.x[member] = points[point, 0]
                group.y[member] = points[point, 1]
                group.reach[member] = reach[point]
                speeds = address(velocity[min(point, len(velocity) - 1)])
                load_velocity(tile, group, member, speeds, top, inside, earth.topography, constants)
                if anisotropy is not None:
                    load_anisotropy(tile, group, member, anisotropy, point, top)
                if dips is not None:
                    load_dips(tile, member, dips, point, top)
                if modelling is not None:
                    load_image(tile, member, image[point - first], top, inside)

            for trace in range(len(bank)):
                samples = address(bank[trace])
                row = address(surface[trace])
                ends = Ends(row[0], row[1], row[2], row[3], row[4], row[5])
                find_aperture(group, ends, tile.time[0], per_sample, earth.topography, constants)
                for member in range(members):
                    begin = group.begin[member] * LANES
                    stop = min(group.stop[member], vectors) * LANES
                    if begin >= stop:
                        continue
                    seen = seen_from(ends, group.x[member], group.y[member], constants.point_source)
                    find_times(contributions, tile, member, seen, begin, stop, earth, constants)
                    find_places(contributions, tile, member, seen, begin, stop, constants)
                    taper_aperture(contributions, tile, group, member, seen, begin, stop, earth.topography, constants)
                    if modelling is not None:
                        _spread(tile, member, contributions, samples, begin, stop)
                        continue
                    _add_to_full(tile, member, contributions, samples, bank_size, begin, stop)
                    if residual_bank is not None:
                        _read_bank(contributions, address(residual_bank[trace]), bank_size, begin, stop)
                    if scatter is not None:
                        find_tau(contributions, tile, member, seen, begin, stop, earth, constants)
                        _add_to_scatter(tile, member, contributions, begin, stop, constants)
                    if gather is not None:
                        bins = gather[leader + member - first]
                        _bin_by_tau(bins, top, tile, member, contributions, begin, min(stop, inside), constants)

            if modelling is None:
                store(image, leader - first, members, top, inside, tile.full, tile.gain)
            if scatter is not None:
                store(scatter, leader - first, members, top, inside, tile.scatter, tile.gain)
