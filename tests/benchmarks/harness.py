"""Timing whole processes and functions. Each benchmark is a script that prints ratios against a peer."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ["DATAPATH"] = "./"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.

# A child's peak memory starts from its parent's, so commands are started by a small process of their own.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(["bash", "-o", "pipefail", "-c", sys.argv[1]], check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def process(command, repeats=3):
    """The best time of a shell command, and its peak memory. With repeats, compiled kernels come from the cache."""
    runs = [subprocess.check_output([sys.executable, "-c", _LAUNCHER, command]).split() for _ in range(repeats)]
    return Cost(*(min(float(run[k]) for run in runs) for k in (0, 1)))


def best_time(function, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def madagascar(*names):
    """The folder of Madagascar's programs, if it has all of these."""
    folder = Path(os.environ.get("RSFROOT", "unset"), "bin")
    if all((folder / name).exists() for name in names):
        return folder
    print(f"skipped: RSFROOT does not name a Madagascar with {', '.join(names)}")
    return None


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield


def report(what, value, unit="times"):
    print(f"{value:9.3g} {unit:6s} {what}", flush=True)
