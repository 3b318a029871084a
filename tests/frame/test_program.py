"""What every program shares: parameters, help, outputs and failure."""

import contextlib
import signal
import subprocess
import time
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qscatter import Axis, QscatterError, read_rsf, write_rsf
from qscatter.frame.parameters import convert_values, gather_words
from qscatter.sf import load_program, program_names


@pytest.fixture
def traces(sh):
    samples = np.random.default_rng(0).standard_normal((300, 400)).astype("f4")
    write_rsf("in.rsf", samples, [Axis(400, 0.0, 0.002, "Time", "s"), Axis(300)])
    return samples


def listing():
    return sorted(path.name for path in Path().iterdir())


def test_every_program_is_installed():
    installed = [
        point.name for point in entry_points(group="console_scripts") if point.module.startswith("qscatter.sf.")
    ]
    assert sorted(installed) == program_names()


@pytest.mark.parametrize("name", program_names())
def test_help_is_complete_and_imports_nothing_heavy(sh, name):
    result = sh(f"PYTHONPROFILEIMPORTTIME=1 {name} --help")
    assert all(f"    {key}=" in result.stdout for key in load_program(name).parameters())
    assert f"{name} " in result.stdout.partition("EXAMPLE")[2]
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert not imported & {"scipy", "numba", "matplotlib", "devito", "CoolProp", "pylops", "lasio", "distributed"}


def test_parameters_and_par_files(sh, traces):
    sh.refuses("sfperturb < in.rsf gian=2 > o.rsf", "gian=", "gain=")
    sh.refuses("sfperturb < in.rsf gain=two > o.rsf", "gain=two", "number")
    Path("my par.txt").write_bytes("# réglages\r\ngain=3 # triple\r\nother=1\r\n".encode("cp1252"))
    sh("sfperturb < in.rsf gain=2 par='my par.txt' > o.rsf")
    np.testing.assert_allclose(read_rsf("o.rsf").data, 3 * traces, 1e-6)
    assert "made by: sfperturb gain=3" in sh("sfdescribe < o.rsf").stdout


def test_where_the_samples_go(sh, traces):
    sh("mkdir env file key; export DATAPATH=env/; sfperturb < in.rsf > a.rsf; echo datapath=file/ > .datapath")
    sh("sfperturb < in.rsf > b.rsf; sfperturb < in.rsf datapath=key/ > c.rsf; sfperturb < in.rsf --out=d.bin > d.rsf")
    sh("sfperturb < in.rsf out=stdout > e.rsf; sfperturb < in.rsf | sfperturb | cat > f.rsf")
    assert all(
        Path(name).stat().st_size == traces.nbytes for name in ("env/a.rsf@", "file/b.rsf@", "key/c.rsf@", "d.bin")
    )
    assert all(np.array_equal(read_rsf(f"{name}.rsf").data, traces) for name in "abcdef")


def test_failures_leave_nothing_that_looks_finished(sh, traces):
    sh("sfperturb < in.rsf out=stdout | head -c 100000 > cut.rsf")
    before = listing()
    sh.refuses("cat cut.rsf | sfperturb > o.rsf", "truncated")
    sh.refuses("false | sfperturb > o.rsf", "empty")
    sh.refuses("sfperturb < in.rsf > /dev/full", "No space")
    sh.refuses("trap '' XFSZ; ulimit -f 100; sfperturb < in.rsf > o.rsf", "too large")
    assert listing() == sorted([*before, "o.rsf"]) and not Path("o.rsf").read_bytes()


def test_an_input_is_never_an_output(sh, traces):
    sh.refuses("sfrelspec < in.rsf t1=0.2 t2=0.5 error=in.rsf > o.rsf", "both an input and an output")
    sh.refuses("sfperturb < in.rsf out=in.rsf@ > o.rsf", "both an input and an output")
    sh.refuses("sfrelspec < in.rsf t1=0.2 t2=0.5 error=o.rsf > o.rsf", "two outputs")
    np.testing.assert_array_equal(read_rsf("in.rsf").data, traces)


def test_a_reader_may_leave_early(sh, traces):
    assert not sh("sfperturb < in.rsf | head -c 10").stderr


def test_interrupt(sh, traces):
    packed = subprocess.run("sfperturb < in.rsf", shell=True, env=sh.env, capture_output=True, check=True).stdout
    with Path("o.rsf").open("wb") as out:
        job = subprocess.Popen(
            ["sfperturb"],
            stdin=subprocess.PIPE,
            stdout=out,
            stderr=subprocess.PIPE,
            env=sh.env,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        job.stdin.write(packed[:200000])
        job.stdin.flush()
        while not list(Path().glob(".*.part")):
            time.sleep(0.01)
        job.send_signal(signal.SIGINT)
        assert job.communicate()[1].decode().splitlines() == ["sfperturb: interrupted; no result was written"]
        assert job.returncode == 130
    assert listing() == ["in.rsf", "in.rsf@", "o.rsf"] and not Path("o.rsf").read_bytes()


def test_a_missing_extra_is_named(sh):
    Path("devito.py").write_text("raise ImportError")
    sh("sfearthmodel n1=20 n2=20 > v.rsf")
    sh.refuses("PYTHONPATH=. sfviscomod < v.rsf frequency=30 nt=50 > o.rsf", "[modelling]")


@given(st.sampled_from(program_names()), st.data())
def test_any_words_give_values_or_our_error(name, data):
    declared = load_program(name).parameters()
    value = st.sampled_from(["1", "-1", "y", "1,2", "1e999", "nan", ",", '"', "1_0", "0x1", "\0"]) | st.text(max_size=5)
    words = data.draw(st.lists(st.tuples(st.sampled_from([*declared, "par", "zz"]), value).map("=".join), max_size=4))
    with contextlib.suppress(QscatterError):
        values = convert_values(declared, gather_words(declared, words)[0])
        assert all(np.isfinite(v) for v in values.values() if isinstance(v, float))
