"""Dask clusters on loopback whose workers differ, come late or die, and whose scheduler dies."""

import json
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import lenses
import qscatter
from land_lines import land_survey, line_stations
from qscatter import Axis, QscatterError, cluster, migrate, read_rsf, write_rsf

pytestmark = pytest.mark.system

LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
MIGRATE = "sfscatmig < line.rsf vel=2000"
# Loaded by a worker, this records each chunk that it takes, and holds it while the file NAME.hold exists.
WATCHER = """
import os, time
from qscatter.imaging.kirchhoff import Kirchhoff

def dask_setup(worker):
    add = Kirchhoff.add
    def watched(*arguments):
        open(f"{worker.name}.worked", "w").close()
        while os.path.exists(f"{worker.name}.hold"):
            time.sleep(0.02)
        return add(*arguments)
    Kirchhoff.add = watched
"""


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Site:
    """A scheduler that has no qscatter, and the processes around it."""

    def __init__(self, sh):
        self.sh = sh
        self.processes = []

    def start(self, command, log):
        with Path(log).open("w") as file:
            process = subprocess.Popen(
                ["bash", "-c", f"exec {command}"], env=self.sh.env, stdin=subprocess.DEVNULL, stderr=file
            )
        self.processes.append(process)
        return process

    def open(self):
        command = f"dask scheduler --port 0 {LOOPBACK} --scheduler-file dask.json"
        self.scheduler = self.start(f"env PYTHONPATH={other_copy('none')} {command}", "scheduler.log")
        wait_until(lambda: Path("dask.json").exists() and Path("dask.json").read_text().endswith("}"))
        self.address = json.loads(Path("dask.json").read_text())["address"]

    def worker(self, name, copy=None):
        command = f"dask worker {self.address} --name {name} --nthreads 1 --no-nanny {LOOPBACK} --local-directory w"
        command = f"env PYTHONPATH={other_copy(copy)} {command}" if copy else f"{command} --preload watcher.py"
        process = self.start(command, f"{name}.log")
        wait_until(lambda: "Registered to" in Path(f"{name}.log").read_text())
        return process

    def migrate(self, options=""):
        return self.start(f"{MIGRATE} scheduler={self.address} {options} > there.rsf", "job.log")

    def held_migration(self, options=""):
        """A job that has begun, on a worker that holds its first chunk."""
        Path("first.hold").touch()
        worker = self.worker("first")
        job = self.migrate(options)
        wait_until(Path("first.worked").exists)
        return job, worker


def other_copy(kind):
    """A folder whose qscatter, when it is first on the path, is absent or is not this one."""
    folder = Path(kind, "qscatter")
    if kind == "none":
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "__init__.py").write_text("raise ModuleNotFoundError(\"No module named 'qscatter'\")")
        return kind
    shutil.copytree(Path(qscatter.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__"))
    with (folder / {"version": "__init__.py", "source": "imaging/summation.py"}[kind]).open("a") as file:
        file.write('__version__ = "0.0.9"\n')
    return kind


@pytest.fixture
def site(sh):
    axes = [Axis(100, 0.0, 0.004, unit="s"), Axis(60, 0.0, 10.0, unit="m")]
    write_rsf("line.rsf", np.random.default_rng(0).standard_normal((60, 100)), axes)
    Path("watcher.py").write_text(WATCHER)
    site = Site(sh)
    try:
        site.open()
        yield site
    finally:
        for process in site.processes:
            process.kill()
            process.wait()


def assert_fails_in_one_line(job, *causes):
    assert job.wait(120) == 1
    (line,) = [line for line in Path("job.log").read_text().splitlines() if "warning: waiting" not in line]
    assert all(cause in line for cause in causes) and "unexpected" not in line, line
    assert not Path("there.rsf").read_bytes()


def assert_right_image(sh, job):
    assert job.wait(120) == 0, Path("job.log").read_text()
    sh(f"{MIGRATE} > here.rsf")
    expected = read_rsf("here.rsf").data
    np.testing.assert_allclose(read_rsf("there.rsf").data, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(("copy", "cause"), [("version", "0.0.9"), ("source", "source"), ("none", "no qscatter")])
def test_a_worker_with_another_qscatter_is_refused_late_or_early(site, copy, cause):
    job, _ = site.held_migration()
    site.worker("stranger", copy)
    assert_fails_in_one_line(job, "stranger at tcp://127.0.0.1:", cause)
    assert_fails_in_one_line(site.migrate(), "stranger", cause)


def test_each_task_checks_its_worker(site, monkeypatch):
    """A worker can take a task before the program has seen it join."""
    from distributed import Client

    site.worker("stranger", "none")
    monkeypatch.setattr(Client, "run", lambda *arguments, **options: {})
    with cluster.connect(site.address) as workers, pytest.raises(QscatterError, match=r"stranger .* no qscatter"):
        list(workers.map(str, [(workers.share(Axis(3)),)]))


@pytest.mark.parametrize("partition", ["input", "canvas"])
def test_a_late_worker_gets_work(sh, site, partition):
    job, _ = site.held_migration(f"partition={partition}")
    site.worker("late")
    wait_until(Path("late.worked").exists)
    Path("first.hold").unlink()
    assert_right_image(sh, job)


def test_a_wait_for_workers_is_announced_at_the_start(sh, site):
    job = site.migrate()
    wait_until(lambda: "waiting for a Dask worker" in Path("job.log").read_text())
    site.worker("late")
    assert_right_image(sh, job)


def test_a_wait_is_announced_when_the_last_worker_dies(sh, site):
    job, worker = site.held_migration()
    worker.kill()
    wait_until(lambda: "waiting for a Dask worker" in Path("job.log").read_text())
    site.worker("late")
    assert_right_image(sh, job)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_scheduler_that_dies_in_mid_run(site, stop):
    job, _ = site.held_migration()
    site.scheduler.send_signal(stop)
    assert_fails_in_one_line(job, "scheduler", site.address)


def test_a_scheduler_that_falls_silent(sh, site):
    Path("short").mkdir()
    Path("short/sitecustomize.py").write_text(
        "from qscatter import cluster\ncluster._REPLY_TIMEOUT = 3\ncluster._CLOSING_TIMEOUT = 0.2"
    )
    sh.env["PYTHONPATH"] = ":".join(filter(None, ["short", sh.env.get("PYTHONPATH")]))
    job, _ = site.held_migration()
    site.scheduler.send_signal(signal.SIGSTOP)
    assert_fails_in_one_line(job, "scheduler", site.address)


def test_a_scheduler_that_dies_during_the_wait_for_workers(site):
    job = site.migrate()
    wait_until(lambda: "waiting" in Path("job.log").read_text())
    site.scheduler.kill()
    assert_fails_in_one_line(job, "scheduler", site.address)


@pytest.mark.parametrize("listening", [False, True])
def test_no_scheduler_at_the_address(sh, listening):
    write_rsf("line.rsf", np.eye(8), [Axis(8, 0.0, 0.004, unit="s"), Axis(8, 0.0, 10.0, unit="m")])
    Path("sitecustomize.py").write_text("from qscatter import cluster\ncluster._CONNECTION_TIMEOUT = 1")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        sh.refuses(f"PYTHONPATH=. {MIGRATE} scheduler={address} > there.rsf", "no Dask scheduler", address)


def test_every_partition_takes_the_land_options(site):
    site.worker("first")
    site.worker("second")
    rng = np.random.default_rng(0)
    survey = land_survey(rng, line_stations(rng, 300), [[150, 0, 120]], nt=120, depths=(90, 170), hills=8, statics=1e-3)
    sx, _, gx, _, selev, gelev = survey.surface.T
    time = Axis(120, 0.0, 0.002)
    setup = (survey.traces, time, sx, gx, [time, Axis(31, 0.0, 10.0)], 2000)
    options = {"selev": selev, "gelev": gelev, "datum": 0, "tpow": 1, "band": (10, 140), "mute": (2500, 0)}
    options |= dict.fromkeys(["balance", "statics", "subtract", "weights", "taugather", "tilegather"], True)
    here = migrate(*setup, **options)
    for partition in ("input", "canvas", "both"):
        there = migrate(*setup, **options, scheduler=site.address, partition=partition)
        for name in ("full", "scatter", "gather", "tile_gather"):
            expected = getattr(here, name)
            np.testing.assert_allclose(getattr(there, name), expected, atol=1e-4 * np.abs(expected).max())
    assert list(Path().glob("*.worked")) and here.scatter.any()


def test_the_wave_fit_sends_its_tiles_to_a_worker(site):
    delay = 0.01 * lenses.strips(40, [160], 70)[0]
    time_axis = Axis(lenses.SAMPLES, 0.0, lenses.INTERVAL)
    arguments = (*lenses.surveys(delay, delay / 4), time_axis, lenses.TOP, lenses.BASE, lenses.VELOCITY, 0)
    site.worker("first")
    there = qscatter.fit_waves(*arguments, spacing=lenses.SPACING, scheduler=site.address)
    np.testing.assert_allclose(there.tstar, qscatter.fit_waves(*arguments, spacing=lenses.SPACING).tstar, atol=1e-6)
    site.worker("stranger", copy="source")
    with pytest.raises(QscatterError, match="stranger"):
        qscatter.fit_waves(*arguments, spacing=lenses.SPACING, scheduler=site.address)
