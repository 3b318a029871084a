"""The solver's C compiler, its cache and its threads."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from qscatter import Axis, model_shots, read_rsf, write_rsf
from qscatter.modelling import propagator

pytestmark = pytest.mark.system

SHOOT = "sfviscomod < v.rsf frequency=30 nt=60 dt=0.002"
FROM_PYTHON = """
import os
import devito
from qscatter import Axis, model_shots

before = dict(os.environ)
model_shots(2000, [Axis(20, 0.0, 5.0)] * 2, Axis(60, 0.0, 0.002), [0, 50], [[0, 20]], 30)
assert dict(os.environ) == before
"""


@pytest.fixture
def model(sh):
    write_rsf("v.rsf", np.full((20, 20), 2000.0), [Axis(20, 0.0, 5.0, unit="m")] * 2)


@pytest.fixture
def cold_cache(sh):
    Path("tmp").mkdir()
    sh.env["TMPDIR"] = str(Path("tmp").resolve())


def test_no_compiler(sh, model, cold_cache):
    programs = sh.env["PATH"].split(":")[0]
    sh.refuses(f"PATH={programs} {SHOOT} > a.rsf", "C compiler", "install GCC")
    sh.refuses(f"PATH={programs} DEVITO_ARCH=gcc {SHOOT} > a.rsf", "C compiler", "install GCC")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo 'In operator.c:' >&2; echo 'fatal error: omp.h: No such file' >&2; exit 1", "omp.h"),
        ('for last; do :; done; case "$last" in *.so) echo nonsense > "$last";; esac', "cannot be loaded"),
    ],
    ids=["no OpenMP", "bad output"],
)
def test_a_broken_compiler(sh, model, cold_cache, script, cause):
    Path("broken").write_text(f"#!/bin/sh\n{script}\n")
    Path("broken").chmod(0o755)
    sh.refuses(f"CC=$PWD/broken {SHOOT} > a.rsf", "C compiler", cause, "install GCC")
    assert not list(Path("tmp").rglob("*.sha256"))


def test_a_damaged_library_is_compiled_again(sh, model, cold_cache):
    sh(f"{SHOOT} > a.rsf")
    (library,) = Path("tmp").rglob("*.so")
    with library.open("r+b") as file:
        file.seek(4096)
        file.write(bytes(16384))
    sh(f"{SHOOT} > b.rsf")
    sh(f"CC=absent {SHOOT} > c.rsf")  # A sound library needs no compiler.
    for name in ("b.rsf", "c.rsf"):
        np.testing.assert_array_equal(read_rsf(name).data, read_rsf("a.rsf").data)


def test_the_c_code_does_not_depend_on_the_order_in_which_devito_meets_the_fields(monkeypatch):
    """That order changes from run to run, and the cache is keyed by the code."""
    from devito.ir.support.basic import Scope

    operators = []
    monkeypatch.setattr(propagator, "load_operator", operators.append)
    fields_of = Scope.indexeds.func
    point = propagator.Points(number=1, on_nodes=True)
    for reverse in (False, True):
        in_order = property(lambda scope, reverse=reverse: tuple(sorted(fields_of(scope), key=str, reverse=reverse)))
        monkeypatch.setattr(Scope, "indexeds", in_order)
        propagator.Propagator(
            shape=(20, 20),
            spacing=(5.0, 5.0),
            step=0.001,
            steps=10,
            relaxation_times=np.array([0.01]),
            sources=point,
            receivers=point,
            threads=1,
        )
    first, second = map(str, operators)
    assert first == second


def test_modelling_leaves_subnormal_numbers_to_the_caller():
    model_shots(2000, [Axis(20, 0.0, 5.0)] * 2, Axis(60, 0.0, 0.002), [0, 50], [[0, 20]], 30)
    assert sys.float_info.min / 2 > 0


def spins(sh, command):
    """How often an idle thread spins before it sleeps, as GCC's OpenMP runtime itself reports it."""
    for name in ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT"):
        sh.env.pop(name, None)
    report = sh(f"OMP_DISPLAY_ENV=verbose {command}").stderr
    return int(re.search(r"GOMP_SPINCOUNT = '(\d+)'", report)[1])


def test_idle_threads_sleep_unless_the_user_says_otherwise(sh, model):
    Path("shoot.py").write_text(FROM_PYTHON)
    assert spins(sh, f"{SHOOT} > a.rsf") <= 1000
    assert spins(sh, "python shoot.py") <= 1000
    assert spins(sh, f"OMP_WAIT_POLICY=active {SHOOT} > a.rsf") > 1e6
    assert spins(sh, "GOMP_SPINCOUNT=12345 python shoot.py") == 12345
