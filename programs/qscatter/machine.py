"""Threads and memory of the machine that runs the work."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from qscatter.errors import QscatterError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def thread_count(threads: int | None = None) -> int:
    """Return `threads`, else OMP_NUM_THREADS, else the cores that this process may use."""
    if threads:
        return threads
    setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if setting.isdigit() and int(setting) > 0:
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ordered_map(work: Callable[[Item], Outcome], items: Iterable[Item], threads: int) -> Iterator[Outcome]:
    """Map on threads, in order, holding no more than one item per thread and one in reserve."""
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Outcome]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


def slices(count: int, step: int, start: int = 0) -> list[slice]:
    return [slice(first, min(first + step, count)) for first in range(start, count, step)]


def _next_task(queue: deque[Callable[[], None]]) -> Callable[[], None] | None:
    try:
        return queue.popleft()
    except IndexError:
        return None


def run_all(tasks: Iterable[Callable[[], None]], threads: int) -> None:
    """Start the tasks in order, on threads that are kept between calls, and wait for them all."""
    queue = deque(tasks)

    def drain() -> None:
        try:
            while task := _next_task(queue):
                task()
        finally:
            queue.clear()  # After a failure or an interrupt, the other threads stop too.

    helpers = [_pool(threads - 1).submit(drain) for _ in range(threads - 1)]
    drain()
    for helper in helpers:
        helper.result()


def spread(work: Callable[[slice], None], count: int, step: int, threads: int) -> None:
    """Do work on every slice of `step` out of `count` items."""
    run_all([partial(work, some) for some in slices(count, step)], threads)


def _memory_limit() -> int:
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return limit


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse, before allocating, `size` bytes that would take over 80% of the machine's memory."""
    limit = _memory_limit()
    if size > 0.8 * limit:
        raise QscatterError(f"{what} needs {size / 1e9:.3g} GB and this machine has {limit / 1e9:.3g} GB: {remedy}")
