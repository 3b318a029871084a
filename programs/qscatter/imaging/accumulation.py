"""Feeding traces through a migration, on this machine's threads or on a cluster."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qscatter.cluster import Cluster
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.machine import slices
from qscatter.signal.axes import Array

PARTITIONS = ("input", "canvas", "both")

_LARGEST_CHUNK = 1 << 22  # samples
_LOCAL_CHUNKS = 50  # over a whole run, each a chance to show progress and to save it
_FEWEST_BLOCKS = 6  # in a chunk, since the filtering of its first block overlaps no summing
_TASKS_PER_SLOT = 6  # over a whole run, so that the workers finish at about the same time
_WORKER_THREADS = 1  # for each task, since a worker runs several


class Prepared(NamedTuple):
    """Some traces, ready to be summed."""

    traces: Array
    residuals: Array | None  # what is left of them for the scatter image, if reflections are subtracted


Blocks = Callable[[], Iterable[tuple[slice, Array]]]  # starts a pass over all traces, each block with its rows
Read = Callable[[slice], Prepared]  # gives those traces; it is asked for them in order


class Progress(NamedTuple):
    """Images that hold the first `done` traces, but for `skipped` of them with NaN or infinity."""

    done: int
    skipped: int
    images: Images


class _Chunk(NamedTuple):
    """A run of traces that has been added to the images."""

    stop: int
    skipped: int


def accumulate(
    operator: Kirchhoff,
    read: Read,
    surface: Array,
    start: Progress,
    *,
    threads: int = 1,
    cluster: Cluster | None = None,
    partition: str = "input",
) -> Iterator[Progress]:
    """Add the remaining traces to the images of `start`, in place. Yields whenever they hold whole traces."""
    if cluster is None:
        chunks = _on_threads(operator, read, surface, start, threads)
    else:
        chunks = _on_cluster(operator, read, surface, start, cluster, partition)
    skipped = start.skipped
    for chunk in chunks:
        skipped += chunk.skipped
        yield Progress(done=chunk.stop, skipped=skipped, images=start.images)


def _most_traces(operator: Kirchhoff) -> int:
    return max(1, _LARGEST_CHUNK // operator.time.n)


def _on_threads(operator: Kirchhoff, read: Read, surface: Array, start: Progress, threads: int) -> Iterator[_Chunk]:
    blocks = max(_FEWEST_BLOCKS, len(surface) // _LOCAL_CHUNKS // operator.block_traces)
    step = min(_most_traces(operator), blocks * operator.block_traces)
    for rows in slices(len(surface), step, start.done):
        traces, residuals = read(rows)
        skipped = operator.add(start.images, traces, surface[rows], threads, residuals)
        yield _Chunk(stop=rows.stop, skipped=skipped)


def _migrate_chunk(operator: Kirchhoff, chunk: tuple[Array, Array | None, Array]) -> tuple[Images, int]:
    """On a worker: the images of some traces alone, and how many of them were skipped."""
    traces, residuals, surface = chunk
    images = operator.empty()
    skipped = operator.add(images, traces, surface, _WORKER_THREADS, residuals)
    return images, skipped


def _canvas_parts(points: int, slots: int, partition: str) -> list[slice]:
    pieces = {"input": 1, "both": math.ceil(math.sqrt(slots)), "canvas": slots}[partition]
    edges = np.unique(np.linspace(0, points, pieces + 1).astype(int))
    return list(map(slice, edges[:-1].tolist(), edges[1:].tolist()))


def _on_cluster(
    operator: Kirchhoff, read: Read, surface: Array, start: Progress, cluster: Cluster, partition: str
) -> Iterator[_Chunk]:
    count = len(surface)
    sent: deque[tuple[slice, slice]] = deque()  # the traces and the part of the canvas of each task in flight

    def tasks() -> Iterator[tuple[Any, Any]]:
        """Each chunk of traces is cut to suit the workers that there are when its turn comes."""
        parts: list[slice] = []
        first = start.done
        while first < count:
            wanted = _canvas_parts(operator.points, cluster.slots, partition)
            if len(wanted) > len(parts):
                parts = wanted
                operators = [cluster.share(operator.part(part)) for part in parts]
            step = min(_most_traces(operator), math.ceil(count * len(parts) / (_TASKS_PER_SLOT * cluster.slots)))
            rows = slice(first, min(first + step, count))
            chunk = cluster.share((*read(rows), surface[rows]))
            for part, handle in zip(parts, operators, strict=True):
                sent.append((rows, part))
                yield handle, chunk
            first = rows.stop

    # Results come in the order sent, so a chunk is whole once the last part of the canvas has it.
    for partial_images, skipped in cluster.map(_migrate_chunk, tasks()):
        rows, part = sent.popleft()
        for name, image in partial_images.items():
            start.images[name][part] += image
        if part.stop == operator.points:
            yield _Chunk(stop=rows.stop, skipped=skipped)
