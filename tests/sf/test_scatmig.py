"""sfscatmig: layouts, gathers, recovery, clusters and refusals."""

import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from closed_forms import envelope, ricker
from qscatter import Axis, demigrate, migrate, read_rsf, write_rsf

TIME = Axis(250, 0.0, 0.002, "Time", "s")
MIDPOINT, HALF = Axis(80, 100.0, 10.0, "Midpoint", "m"), Axis(6, 0.0, 30.0, "Half-offset", "m")
IDENTITY = {
    "data": "89a9393ef0aeb8d749375054ab99cf7d127657990e8b580e370994a972c63dd1",
    "time axis": "64 0 0.004",
    "geometry": "ef7bb2aab109a079b9aec7eef04ecdb734ab3ea3932d893bf98f32884262b152",
    "canvas": "64 0 0.004, 4 0 10, 1 0 10",
    "velocity": "b4e9f1ce0fcefb3d5e92e015582a2b865684a4885391db3df336de10f8f3a6d2",
    "eta": "df3f619804a92fdb4057192dc43dd748ea778adc52bc498ce80524c014b81119",
    "ellipse": "e00e5eb9444182f352323374ef4e08ebcb784725fdd4fd612d7730540b3e0c8c",
    "direction": "01db2fdf113f39f0184327e89211ca0e7ae6f0b874c3cba07f774b827b6ee4b0",
    "angle": "60",
    "radius": "inf",
    "antialias": "1",
    "oversample": "4",
    "plane": "0",
}


def close(name, reference="full.rsf"):
    image, expected = (read_rsf(n).data if isinstance(n, str) else n for n in (name, reference))
    assert (np.isnan(image) == np.isnan(expected)).all()
    assert np.nanmax(np.abs(image - expected)) <= 1e-4 * np.nanmax(np.abs(expected)) > 0


@pytest.fixture
def survey(sh):
    """A diffractor at x = 500 m and 0.25 s in noise, as line.rsf, with its images; returns traces and their ends."""
    middle, half = np.meshgrid(MIDPOINT.values, HALF.values)
    arrival = sum(np.hypot(0.125, (middle + side * half - 500) / 2000) for side in (-1, 1))
    traces = ricker(TIME.values - arrival[..., None], 40)
    traces += 0.05 * np.random.default_rng(0).standard_normal(traces.shape)
    write_rsf("line.rsf", traces, [TIME, MIDPOINT, HALF])
    sh("sfscatmig < line.rsf vel=2000 scatter=scatter.rsf threads=2 > full.rsf")
    return traces.reshape(-1, TIME.n), np.c_[(middle - half).ravel(), (middle + half).ravel()]


def test_gathers_sum_to_the_image(sh, survey):
    outputs = "taugather=t.rsf offsetgather=o.rsf scan=v.rsf scatter=s.rsf"
    sh(f"cat line.rsf | sfscatmig vel=2000 threads=1 {outputs} > f.rsf")
    close("f.rsf")
    close("s.rsf", "scatter.rsf")
    tau, offsets, scan = map(read_rsf, ("t.rsf", "o.rsf", "v.rsf"))
    close(tau.data.sum(1))
    close(offsets.data.sum(1))
    close(scan.data[:, 5])
    assert offsets.axes[1] == Axis(6, 0.0, 60.0, "Offset", "m")
    assert np.abs(envelope(offsets.data[40]).argmax(-1) - 125).max() <= 1
    assert envelope(scan.data[40]).max(-1).argmax() == 5


def test_the_program_equals_its_function_in_every_output(sh, survey):
    traces, ends = survey
    options = {"angle": 50, "radius": 300, "antialias": 1.5, "oversample": 8, "taumin": 0.02, "frequency": 45}
    options |= {"ntau": 9, "dtau": 0.03, "noffset": 3, "doffset": 120, "nscan": 3, "window": 0.3, "horizon": 0.25}
    words = " ".join(f"{key}={value}" for key, value in options.items())
    outputs = "scatter=s.rsf taugather=t.rsf offsetgather=o.rsf scan=v.rsf dipout=d.rsf ratio=r.rsf"
    sh(f"sfscatmig < line.rsf vel=2000 {words} scales=0.8,1 rect=9,3 dip=y adaptive=y {outputs} > f.rsf")
    options |= {"scales": (0.8, 1), "rect": (9, 3), "dips": True, "adaptive": True, "offsetgather": True, "scan": True}
    result = migrate(traces, TIME, *ends.T, [TIME, MIDPOINT], 2000, **options)
    close("f.rsf", result.full)
    close("s.rsf", result.scatter)
    close("t.rsf", result.gather)
    close("o.rsf", result.offset_gather)
    close("v.rsf", result.scan_gather)
    close("d.rsf", result.dipx)
    close("r.rsf", result.ratio)
    assert read_rsf("t.rsf").axes[1] == result.tau_axis
    assert read_rsf("o.rsf").axes[1] == result.offset_axis


def test_the_program_equals_its_functions_by_default_and_for_a_plane_wave(sh, survey):
    traces, ends = survey
    setup = (TIME, *ends.T, [TIME, MIDPOINT], 2000)
    full, scatter, _ = migrate(traces, *setup)
    close("full.rsf", full)
    close("scatter.rsf", scatter)
    options = {"source": "plane", "dimensions": 3, "antialias": 0.5, "radius": 200}
    words = " ".join(f"{key}={value}" for key, value in options.items())
    sh(f"sfscatmig < line.rsf vel=2000 {words} > f.rsf")
    close("f.rsf", migrate(traces, *setup, **options).full)
    sh(f"sfscatmig < full.rsf vel=2000 {words} adj=n dat=line.rsf > m.rsf")
    close(read_rsf("m.rsf").data.reshape(traces.shape), demigrate(full, *setup, **options))


def test_a_dry_run_migrates_nothing(sh):
    write_rsf("d.rsf", np.eye(4, 64), [Axis(64, 0.0, 0.004, unit="s"), Axis(4, 0.0, 10.0, unit="m")])
    header = sh("sfscatmig < d.rsf vel=2000 n2=9 checkpoint=part.npz --dryrun=y").stdout
    assert "n2=9" in header.split()
    assert not Path("part.npz").exists()


def test_order_and_form_of_the_geometry_do_not_matter(sh, survey):
    traces, ends = survey
    order = np.random.default_rng(1).permutation(len(traces))
    write_rsf("any.rsf", traces[order], [TIME, Axis(len(traces))])
    np.savetxt(
        "ends.csv", ends[order, ::-1] / 0.3048, delimiter=",", header="Receiver X (ft),Source X (ft)", comments=""
    )
    sh("sfscatmig < any.rsf geometry=ends.csv vel=2000 scatter=s.rsf > f.rsf")
    close("f.rsf")
    close("s.rsf", "scatter.rsf")
    assert read_rsf("f.rsf").axes[1].o == pytest.approx(100)
    sh("sffromtable table=ends.csv > g.rsf; sfscatmig < any.rsf geometry=g.rsf vel=2000 > f.rsf")
    close("f.rsf")
    sh("sftosegy < line.rsf tape=a.sgy; sffromsegy tape=a.sgy tfile=h.rsf | cat > a.rsf")
    sh("sfscatmig < a.rsf tfile=h.rsf vel=2000 > f.rsf; sffromsegy tape=a.sgy grid=y | sfscatmig vel=2000 > c.rsf")
    close("f.rsf")
    close("c.rsf")


def test_an_oblique_line_in_map_coordinates(sh, survey):
    traces, ends = survey
    write_rsf("any.rsf", traces, [TIME, Axis(len(traces))])
    np.savetxt("ends.txt", (ends[..., None] * [0.6, -0.8] + [512000, 6200000]).reshape(-1, 4), "%.3f")
    sh("sfscatmig < any.rsf geometry=ends.txt vel=2000 > f.rsf")
    assert np.corrcoef(read_rsf("f.rsf").data.ravel(), read_rsf("full.rsf").data.ravel())[0, 1] > 0.9999


def test_units_and_canvas(sh, survey):
    axes = [Axis(250, 0.0, 2.0, "Time", "ms"), MIDPOINT.to("km"), HALF.to("km")]
    write_rsf("km.rsf", survey[0].reshape(6, 80, -1), axes)
    write_rsf(
        "vel.rsf",
        np.full((20, 100), 2.0),
        [Axis(100, 0.1, 0.002, unit="s"), Axis(20, 400.0, 10.0, unit="m")],
        {"unit": "km/s"},
    )
    sh("sfscatmig < km.rsf vel=0.002 > f.rsf; sfscatmig < km.rsf vel=vel.rsf > v.rsf")
    sh("sfscatmig < line.rsf vel=vel.rsf n2=5 o2=480 > w.rsf")
    full = read_rsf("full.rsf").data
    for name, part in (("f", full), ("v", full[30:50, 50:150]), ("w", full[38:43, 50:150])):
        assert np.abs(read_rsf(f"{name}.rsf").data - part).max() < 2e-3 * np.abs(full).max()


def test_zero_offset_cube_on_a_rotated_grid(sh):
    axes = [TIME, Axis(41, 100.0, 2.0, "Crossline"), Axis(31, 7.0, 1.0, "Inline")]
    distance = np.hypot((np.arange(41) - 22) * 15, (np.arange(31)[:, None] - 14) * 20)
    keys = {"map_transform": "5e5,4.5,-16,6e6,6,12"}
    write_rsf("cube.rsf", ricker(TIME.values - np.hypot(0.25, distance / 1000)[..., None], 30), axes, keys)
    sh("sfscatmig < cube.rsf vel=2000 > f.rsf; sfscatmig < cube.rsf vel=2000 bin=15,20 d2=2 > b.rsf")
    image = read_rsf("f.rsf")
    assert image.axes == tuple(axes)
    assert np.unravel_index(envelope(image.data).argmax(), image.data.shape) == (14, 22, 125)


def test_a_single_crossline_and_a_bare_line_are_two_dimensional(sh, survey):
    traces = survey[0][:80]
    write_rsf("line.rsf", traces, [TIME, MIDPOINT])
    write_rsf(
        "cross.rsf",
        traces[:, None],
        [TIME, Axis(1, 55.0, 1.0, "Crossline"), Axis(80, 1.0, 1.0, "Inline")],
        {"map_transform": "0,0,6,0,0,8"},
    )
    write_rsf("bare.rsf", traces, [TIME, Axis(80, label="Trace")])
    sh("sfscatmig < line.rsf vel=2000 > full.rsf; sfscatmig < cross.rsf vel=2000 > c.rsf")
    sh("sfscatmig < bare.rsf vel=2000 bin=10 > b.rsf")
    close(read_rsf("c.rsf").data[:, 0])
    close("b.rsf")


def test_ratio_along_a_horizon(sh, survey):
    sh("sfscatmig < line.rsf vel=2000 ratio=v.rsf > f.rsf")
    sh("sfscatmig < line.rsf vel=2000 ratio=m.rsf horizon=0.25 > f.rsf")
    volume, along = read_rsf("v.rsf"), read_rsf("m.rsf")
    assert along.axes == (MIDPOINT,) and 0.02 < along.data[40] < 1
    np.testing.assert_allclose(np.nan_to_num(along.data), volume.data[:, 125], 1e-3)  # masked as NaN, and as zero


@pytest.fixture
def long_job(sh):
    """A migration of a second or two, and its plain images."""
    axes = [Axis(1000, 0.0, 0.002, unit="s"), Axis(300, 0.0, 5.0, unit="m"), Axis(12, 0.0, 20.0, unit="m")]
    write_rsf("long.rsf", np.random.default_rng(0).standard_normal((12, 300, 1000)), axes)
    sh("sfscatmig < long.rsf vel=2000 scatter=scatter.rsf > full.rsf")
    return "sfscatmig < long.rsf vel=2000 scatter=s.rsf checkpoint=part.npz interval=0"


def start(sh, command):
    return subprocess.Popen(
        ["bash", "-c", f"exec {command}"], env=sh.env, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def wait_for(path, process):
    while not Path(path).exists():
        assert process.poll() is None
        time.sleep(0.002)


def traces_done():
    with np.load("part.npz") as archive:
        return json.loads(str(archive["record"]))["done"]


def test_killed_and_resumed(sh, long_job):
    job = start(sh, f"{long_job} threads=1 > f.rsf")
    wait_for("part.npz", job)
    job.kill()
    job.wait()
    assert 0 < traces_done() < 3600 and not Path("s.rsf").exists()
    sh.refuses(f"{long_job} angle=50 > f.rsf", "part.npz", "angle")
    write_rsf("other.rsf", -read_rsf("long.rsf").data, read_rsf("long.rsf").axes)
    sh.refuses(f"{long_job.replace('long', 'other')} > f.rsf", "differs in data")
    assert "resuming" in sh(f"{long_job} > f.rsf").stderr
    close("f.rsf")
    close("s.rsf", "scatter.rsf")
    Path("part.npz").write_bytes(Path("part.npz").read_bytes()[:5000])
    sh.refuses(f"{long_job} > f.rsf", "damaged")


def test_a_version_1_checkpoint_is_resumed(sh):
    """The record is spelled out, as that version wrote it: its images must come back, with the rest added."""
    write_rsf("d.rsf", np.eye(4, 64), [Axis(64, 0.0, 0.004, unit="s"), Axis(4, 0.0, 10.0, unit="m")])
    record = {"format": "qscatter migration checkpoint", "version": 1, "done": 4, "skipped": 0, "identity": IDENTITY}
    np.savez("old.npz", record=json.dumps(record), full=np.full((4, 64), 7, np.float32))
    sh("sfscatmig < d.rsf vel=2000 checkpoint=old.npz > f.rsf")
    assert (read_rsf("f.rsf").data == 7).all()


def test_a_checkpoint_names_every_setting_as_version_1_did(sh):
    write_rsf("d.rsf", np.eye(4, 64), [Axis(64, 0.0, 0.004, unit="s"), Axis(4, 0.0, 10.0, unit="m")])
    outputs = "scatter=s.rsf taugather=t.rsf offsetgather=o.rsf scan=v.rsf"
    sh(f"sfscatmig < d.rsf vel=2000 frequency=25 dimensions=2 dip=y {outputs} checkpoint=part.npz > f.rsf")
    first_pass = IDENTITY | {"dimensions": "2"}
    main_pass = first_pass | {
        "dip_x": "estimated",
        "dip_y": "estimated",
        "taper": "0.04 0.12",
        "tau": "24 0 0.02",
        "offsets": "1 0 1",
        "scan": "11 0.9 0.02",
    }
    with np.load("part.npz.dip") as archive:
        assert json.loads(str(archive["record"]))["identity"] == first_pass
    with np.load("part.npz") as archive:
        assert json.loads(str(archive["record"]))["identity"] == main_pass
        assert set(archive) == {"record", "full", "scatter", "tau", "offset", "scan"}


@pytest.fixture
def cluster(sh):
    """A scheduler and two workers on loopback, as (address, worker processes)."""
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file dask.json"
    scheduler = start(sh, f"dask scheduler --port 0 {local}")
    worker = f"dask worker --nthreads 1 --no-nanny {local}"
    workers = [start(sh, f"{worker} --local-directory worker{k}") for k in (0, 1)]
    try:
        from distributed import Client

        with Client(scheduler_file="dask.json", timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, workers
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()


@pytest.mark.system
def test_cluster(sh, long_job, cluster):
    address, workers = cluster
    for partition in ("input", "canvas", "both"):
        sh(f"sfscatmig < long.rsf vel=2000 scatter=s.rsf scheduler={address} partition={partition} > f.rsf")
        close("f.rsf")
        close("s.rsf", "scatter.rsf")
    line = read_rsf("long.rsf")
    x = line.axes[1].values
    zero_offset = (line.data[0], line.axes[0], x, x, line.axes[:2], 2000)
    close(migrate(*zero_offset, scheduler=address, partition="both").full, migrate(*zero_offset).full)
    sh("sfearthmodel n1=60 n2=60 d1=5 > v.rsf")
    shoot = "sfviscomod < v.rsf frequency=30 nt=150 dt=0.002 ns=3 sx=50 dsx=80"
    sh(f"{shoot} > here.rsf; {shoot} scheduler={address} > there.rsf")
    close("there.rsf", "here.rsf")
    job = start(sh, f"{long_job} scheduler={address} > k.rsf")
    wait_for("part.npz", job)
    workers[0].send_signal(signal.SIGKILL)
    assert traces_done() < 3600
    assert job.wait(120) == 0
    close("k.rsf")


def test_refusals(sh, survey):
    traces, ends = survey
    write_rsf("any.rsf", traces, [TIME, Axis(len(traces), label="Trace")])
    write_rsf("zero.rsf", np.zeros((len(traces), 91), int))
    write_rsf("few.rsf", ends[:9])
    write_rsf("vel.rsf", np.r_[0, np.full(249, 2000.0)], [TIME])
    sh.refuses("sfscatmig < any.rsf vel=2000 > f.rsf", "tfile=", "geometry=")
    sh.refuses("sfscatmig < any.rsf vel=2000 tfile=zero.rsf > f.rsf", "all zero")
    sh.refuses("sfscatmig < any.rsf vel=2000 geometry=few.rsf > f.rsf", "9 traces", "480")
    sh.refuses("sfscatmig < line.rsf vel=2000 o2=50000 n2=10 > f.rsf", "no trace reaches", "100 to 890")
    sh.refuses("sfscatmig < line.rsf vel=vel.rsf > f.rsf", "velocity must be positive")
    sh.refuses("sfscatmig < line.rsf vel=2000 n2=1000000 n3=1000000 > f.rsf", "GB", "in parts")
    sh.refuses("sfscatmig < line.rsf vel=2000 scatter=no/s.rsf > f.rsf", "no/s.rsf")


def test_radar_line_focuses_at_a_plausible_velocity(sh, data):
    sh("sfscatmig < $D/gpr/line.rsf vel=0.1 scan=scan.rsf scales=0.5,2 nscan=7 scatter=s.rsf > f.rsf")
    scan = read_rsf("scan.rsf")
    spikiness = (scan.data[..., 60:] ** 4).mean((0, 2)) / (scan.data[..., 60:] ** 2).mean((0, 2)) ** 2
    print(spikiness)
    assert 0.07 <= 0.1 * scan.axes[1].values[spikiness.argmax()] <= 0.13
    assert read_rsf("s.rsf").axes[0].unit == "ns"


def test_dottest_and_conjgrad(sh, survey, madagascar):
    lines = sh("sfdottest sfscatmig vel=2000 mod=full.rsf dat=line.rsf").stderr.splitlines()
    forward, adjoint = (float(line.rpartition("=")[2]) for line in lines if "]*" in line)
    assert forward == pytest.approx(adjoint, rel=1e-3, abs=1e-2)
    sh("sfconjgrad sfscatmig vel=2000 nh=6 dh=30 mod=full.rsf niter=3 < line.rsf > ls.rsf")
    sh("sfscatmig < ls.rsf vel=2000 adj=n dat=line.rsf > again.rsf")
    observed = read_rsf("line.rsf").data
    assert np.linalg.norm(read_rsf("again.rsf").data - observed) < 0.6 * np.linalg.norm(observed)
