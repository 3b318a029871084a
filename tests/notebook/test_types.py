"""What a type checker sees of the public names."""

import re
from pathlib import Path

import pytest

import qscatter

pytestmark = pytest.mark.system

SNIPPET = """\
from typing import assert_type

import numpy as np
import xarray as xr

import qscatter as qs
from qscatter.timelapse.warping import Warped

time = qs.Axis(5)
traces = np.zeros((2, 5))
assert_type(qs.warp(traces, traces, time, maxshift=0.01), Warped)
assert_type(qs.read_table("a.csv"), qs.Dataset)
qs.warp(qs.read_rsf("a.rsf"), qs.read_segy("b.sgy")).shift.axes
qs.write_segy("a.sgy", qs.inverse_q(xr.DataArray(traces), 50))
qs.write_segy("a.sgy", xr.DataArray(traces))
qs.warp(traces, traces)  # wrong
qs.warp(traces, traces, 0.002)  # wrong
qs.warp(traces, traces, time, max_shift=0.01)  # wrong
qs.warp(traces, traces, time).shifts  # wrong
qs.wrap  # wrong
"""


def test_mypy_sees_the_real_types(sh, request):
    lines = [*SNIPPET.splitlines(), *(f"reveal_type(qs.{name})" for name in qscatter.__all__)]
    Path("snippet.py").write_text("\n".join(lines))
    sh.env["MYPYPATH"] = str(Path(qscatter.__file__).parents[1])
    cache = request.config.rootpath / ".mypy_cache" / "public"
    settings = request.config.rootpath / "pyproject.toml"
    report = sh.run(f"python -m mypy --config-file '{settings}' --cache-dir '{cache}' snippet.py").stdout
    failed = {int(line) for line in re.findall(r"^snippet.py:(\d+): error", report, re.MULTILINE)}
    assert failed == {number for number, line in enumerate(lines, 1) if line.endswith("# wrong")}, report
    revealed = re.findall('Revealed type is "(.*)"', report)
    assert len(revealed) == len(qscatter.__all__) and "Any" not in revealed


def test_the_names_listed_are_the_names_loaded():
    assert sorted(qscatter._HOME) == sorted(qscatter.__all__) == dir(qscatter)
