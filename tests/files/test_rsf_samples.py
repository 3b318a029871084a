"""Every header keeps its own samples, and one that has lost them says so."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from qscatter import Axis, QscatterError, read_rsf, write_rsf

# What a Madagascar program adds to the header of its input.
FOREIGN_RECORD = """4.3	sfscale	line/7:	user@host	Sat Dec 19 02:14:05 2026

	data_format="native_float"
	esize=4
	in="{binary}"
"""


def values(path):
    return read_rsf(path).data.ravel().tolist()


@pytest.fixture
def one(sh):
    write_rsf("one.rsf", [1.0, 1.0], [Axis(2, 0.0, 0.004, "Time", "s")])
    sh("mkdir store a b sub")
    sh.env["ONE"] = str(Path("one.rsf").resolve())


@pytest.mark.parametrize("order", ["sub/x x", "x sub/x", "a/x b/x a/x", "a/x b/x x b/x"])
def test_headers_of_one_name_under_one_datapath(sh, one, order):
    sh.env["DATAPATH"] = f"{Path('store').resolve()}/"
    gains = {}
    for gain, name in enumerate(order.split(), 2):
        sh(f"cd {Path(name).parent}; sfperturb < $ONE gain={gain} > x.rsf")
        gains[name] = gain
    assert {name: values(f"{name}.rsf")[0] for name in gains} == gains
    assert len(list(Path("store").glob("*@"))) == len(gains)


def test_samples_that_madagascar_left_in_the_datapath_are_not_overwritten(sh, one):
    Path("store/x.rsf@").write_bytes(b"theirs")
    sh("sfperturb < one.rsf datapath=store/ gain=2 > x.rsf")
    assert Path("store/x.rsf@").read_bytes() == b"theirs"
    assert values("x.rsf") == [2, 2]


@pytest.mark.parametrize("datapath", ["./", "store/"])
@pytest.mark.parametrize("keep", ["mv", "cp"])
def test_a_result_kept_under_another_name_survives_reruns(sh, one, datapath, keep):
    sh.env["DATAPATH"] = datapath
    sh(f"sfperturb < one.rsf gain=2 > x.rsf; {keep} x.rsf first.rsf")
    sh(f"sfperturb < one.rsf gain=3 > x.rsf; {keep} x.rsf second.rsf")
    sh("sfperturb < one.rsf gain=4 > x.rsf")
    assert [values(f"{name}.rsf")[0] for name in ("first", "second", "x")] == [2, 3, 4]


def test_replaced_samples_are_refused(sh, one):
    sh("sfperturb < one.rsf gain=2 > x.rsf; mv x.rsf sub/; sfperturb < one.rsf gain=3 > x.rsf")
    sh.refuses("sfperturb < sub/x.rsf > y.rsf", "replaced", "x.rsf@")
    np.array([5, 6], "f4").tofile("one.rsf@")
    with pytest.raises(QscatterError, match="replaced"):
        read_rsf("one.rsf")
    sh("sed -i /qscatter_checksum/d one.rsf")
    assert values("one.rsf") == [5, 6]


def test_samples_that_lost_only_their_time_are_read(sh, one):
    os.utime("one.rsf@", (0, 0))
    assert values("one.rsf") == [1, 1]


def test_an_inherited_checksum_is_not_trusted(sh, one):
    """Madagascar rewrites one.rsf into the data path, and the older samples of that name still lie beside it."""
    np.array([7, 8], "f4").tofile("store/one.rsf@")
    with Path("one.rsf").open("a") as header:
        header.write(FOREIGN_RECORD.format(binary=Path("store/one.rsf@").resolve()))
    assert values("one.rsf") == [7, 8]


def test_madagascar_rewrites_a_file_of_ours(sh, one, madagascar):
    sh("sfscale < one.rsf dscale=3 out=stdout > y.rsf; DATAPATH=$PWD/store/ sfscale < y.rsf dscale=1 > one.rsf")
    assert values("one.rsf") == [3, 3]


def start_a_writer(sh, name):
    """A program that has begun its output, and waits for the rest of its input."""
    packed = subprocess.run("sfperturb < one.rsf", shell=True, env=sh.env, capture_output=True, check=True).stdout
    with Path(name).open("wb") as out:
        job = subprocess.Popen(["sfperturb"], stdin=subprocess.PIPE, stdout=out, env=sh.env)
    job.stdin.write(packed[:-4])
    job.stdin.flush()
    while not list(Path().glob(f".{name}*.part")):
        time.sleep(0.01)
    return job, packed[-4:]


def test_what_a_killed_program_left_is_removed_and_a_living_ones_is_not(sh, one):
    killed, _ = start_a_writer(sh, "killed.rsf")
    living, rest = start_a_writer(sh, "living.rsf")
    killed.kill()
    killed.communicate()
    shutil.copy("one.rsf", ".film.99999999.part")
    sh("sfperturb < one.rsf > other.rsf")
    assert sorted(path.name.split(".")[1] for path in Path().glob(".*.part")) == ["film", "living"]
    living.communicate(rest)
    assert values("living.rsf") == [1, 1]
