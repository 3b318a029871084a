"""Feeding traces through a migration, on this machine's threads or on a cluster."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qscatter.cluster import Cluster
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.machine import slices
from qscatter.signal.axes import Array

Read = Callable[[slice], Array]
_LARGEST_CHUNK = 1 << 22  # samples
_TASKS_PER_SLOT = 6  # over a whole run, so that the workers finish at about the same time


def _migrate_chunk(operator: Kirchhoff, chunk: tuple[Array, Array]) -> tuple[Images, int]:
    images = operator.empty()
    return images, operator.add(images, *chunk)


def _canvas_parts(points: int, slots: int, partition: str) -> list[slice]:
    pieces = {"input": 1, "both": math.ceil(math.sqrt(slots)), "canvas": slots}[partition]
    edges = np.unique(np.linspace(0, points, pieces + 1).astype(int))
    return list(map(slice, edges[:-1].tolist(), edges[1:].tolist()))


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
    sent: deque[tuple[slice, slice]] = deque()  # the traces and the part of the canvas of each task in flight

    def tasks() -> Iterator[tuple[Any, Any]]:
        """Each chunk of traces is cut to suit the workers that there are when its turn comes."""
        parts: list[slice] = []
        start = first
        while start < count:
            wanted = _canvas_parts(operator.points, cluster.slots, partition)
            if len(wanted) > len(parts):
                parts = wanted
                operators = [cluster.share(operator.part(part)) for part in parts]
            step = min(most, math.ceil(count * len(parts) / (_TASKS_PER_SLOT * cluster.slots)))
            rows = slice(start, min(start + step, count))
            chunk = cluster.share((read(rows), surface[rows]))
            for part, handle in zip(parts, operators, strict=True):
                sent.append((rows, part))
                yield handle, chunk
            start = rows.stop

    for partial, skipped in cluster.map(_migrate_chunk, tasks()):
        rows, part = sent.popleft()
        for name, image in partial.items():
            images[name][part] += image
        if part.stop == operator.points:
            yield rows.stop, skipped
