"""Feeding traces through a migration, on this machine's threads or on a cluster."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from qscatter.cluster import Cluster
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.machine import slices
from qscatter.signal.axes import Array

Read = Callable[[slice], Array]
_LARGEST_CHUNK = 1 << 22  # samples


def _migrate_chunk(operator: Kirchhoff, chunk: tuple[Array, Array]) -> tuple[Images, int]:
    images = operator.empty()
    return images, operator.add(images, *chunk)


def accumulate(
    operator: Kirchhoff,
    images: Images,
    read: Read,
    surface: Array,
    first: int = 0,
    threads: int = 1,
    cluster: Cluster | None = None,
    partition: str = "input",
) -> Iterator[tuple[int, int]]:
    """Add the traces from `first` on. Each yield gives the traces now in the images, and how many were just skipped."""
    count = len(surface)
    most = max(1, _LARGEST_CHUNK // operator.time.n)
    if cluster is None:
        step = min(most, operator.block_traces * max(6, count // 50 // operator.block_traces))
        for rows in slices(count, step, first):
            yield rows.stop, operator.add(images, read(rows), surface[rows], threads)
        return
    pieces = {"input": 1, "both": math.ceil(math.sqrt(cluster.slots)), "canvas": cluster.slots}[partition]
    edges = np.unique(np.linspace(0, operator.points, pieces + 1).astype(int))
    parts = list(map(slice, edges[:-1].tolist(), edges[1:].tolist()))
    operators = [cluster.share(operator.part(part)) for part in parts]
    step = min(most, math.ceil(count * len(parts) / (6 * cluster.slots)))
    chunks = slices(count, step, first)
    shared = (cluster.share((read(rows), surface[rows])) for rows in chunks)
    results = cluster.map(_migrate_chunk, ((handle, chunk) for chunk in shared for handle in operators))
    for rows in chunks:
        for part in parts:
            partial, skipped = next(results)
            for name, image in partial.items():
                images[name][part] += image
        yield rows.stop, skipped
