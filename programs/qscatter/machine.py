"""Threads and memory of the machine that runs the work."""

import os
import re
import resource
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from qscatter.errors import QscatterError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ALWAYS_AVAILABLE = 1 << 24  # bytes: less than Python itself takes, and not worth reading the limits for
_USABLE_SHARE = 0.8  # of the memory; the rest is left to Python, its libraries and the system
_SLURM_UNITS = {"K": 2**10, "": 2**20, "M": 2**20, "G": 2**30, "T": 2**40}  # bytes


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


class _MemoryLimit(NamedTuple):
    size: int  # bytes
    source: str  # the words that lead up to the size in a message


class _CgroupMount(NamedTuple):
    version: int
    group: str  # the control group that the folder shows; in a container it is not the topmost
    folder: str


def _lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).splitlines()
    except OSError:
        return []


def _cgroup_mounts(root: Path) -> set[_CgroupMount]:
    """Where memory is controlled: the usual places, and those in mountinfo, whose fields proc(5) describes."""
    mounts = {_CgroupMount(2, "/", "/sys/fs/cgroup"), _CgroupMount(1, "/", "/sys/fs/cgroup/memory")}
    for line in _lines(root / "proc/self/mountinfo"):
        if match := re.fullmatch(r"\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)", line):
            group, folder, kind, options = (
                re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field) for field in match.groups()
            )
            if kind == "cgroup2":
                mounts.add(_CgroupMount(2, group, folder))
            elif "memory" in options.split(","):
                mounts.add(_CgroupMount(1, group, folder))
    return mounts


def _cgroup_folders(root: Path) -> Iterator[Path]:
    """The folders of this process's control groups and of every group above them, since each one's limit binds."""
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            groups[2] = group
        elif "memory" in controllers.split(","):
            groups[1] = group
    for mount in _cgroup_mounts(root):
        own = PurePosixPath(groups.get(mount.version, mount.group))
        if own.is_relative_to(mount.group):
            below = own.relative_to(mount.group)
            yield from (root / mount.folder.lstrip("/") / level for level in (below, *below.parents))


@cache
def _cgroup_limits(root: Path = Path("/")) -> list[_MemoryLimit]:
    sizes = []
    for folder in _cgroup_folders(root):
        sizes += _lines(folder / "memory.max")  # version 2
        sizes += _lines(folder / "memory.limit_in_bytes")  # version 1
        # Version 1 also gives the least limit of the groups above, which a container cannot see.
        statistics = _lines(folder / "memory.stat")
        sizes += [line.partition(" ")[2] for line in statistics if line.startswith("hierarchical_memory_limit ")]
    return [_MemoryLimit(int(size), "this job's control group allows") for size in sizes if size.isdecimal()]


def _slurm_size(name: str) -> int:
    match = re.fullmatch(r"(\d+)([KMGT]?)B?", os.environ.get(name, "").strip().upper())
    return int(match[1]) * _SLURM_UNITS[match[2]] if match else 0


def _slurm_count(*names: str) -> int:
    """The first of these that is set. A list for several nodes, as in 4(x2),8, gives its first number."""
    for name in names:
        if match := re.match(r"\d+", os.environ.get(name, "")):
            return int(match[0])
    return 1


def _slurm_limits() -> list[_MemoryLimit]:
    """Slurm may enforce these without a control group. A size of zero asks for the whole node."""
    cpus = _slurm_count("SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE", "SLURM_CPUS_PER_TASK")
    sizes = {
        "--mem": _slurm_size("SLURM_MEM_PER_NODE"),
        "--mem-per-cpu": _slurm_size("SLURM_MEM_PER_CPU") * cpus,
        "--mem-per-gpu": _slurm_size("SLURM_MEM_PER_GPU") * _slurm_count("SLURM_GPUS_ON_NODE"),
    }
    return [_MemoryLimit(size, f"Slurm's {option} allows this job") for option, size in sizes.items() if size]


def _process_limits() -> list[_MemoryLimit]:
    sizes = {"-v": resource.getrlimit(resource.RLIMIT_AS)[0], "-d": resource.getrlimit(resource.RLIMIT_DATA)[0]}
    return [_MemoryLimit(size, f"ulimit {option} allows") for option, size in sizes.items() if size > 0]


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse, before allocating, `size` bytes that would take over 80% of the memory that this process may use."""
    if size < _ALWAYS_AVAILABLE:
        return
    installed = _MemoryLimit(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), "this machine has")
    limit = min([installed, *_cgroup_limits(), *_slurm_limits(), *_process_limits()])
    if size > _USABLE_SHARE * limit.size:
        raise QscatterError(f"{what} needs {size / 1e9:.3g} GB and {limit.source} {limit.size / 1e9:.3g} GB: {remedy}")
