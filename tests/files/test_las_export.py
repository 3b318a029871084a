"""LAS that sftotable writes, judged by lasio and lascheck."""

import lascheck
import lasio
import numpy as np
import pytest

from qscatter import Axis, write_rsf


@pytest.mark.parametrize("depths", ["100,110,135,140", "140,135,110,100", "110,100,140,135"])
@pytest.mark.parametrize("curves", ["", "Q"])
def test_uneven_levels_have_a_step_of_zero(sh, monkeypatch, depths, curves):
    levels = np.array(depths.split(","), float)
    write_rsf("a.rsf", levels / 2, [Axis(4, 1.0, 1.0, "Level")], {"depths": depths, "curves": curves})
    sh("sftotable < a.rsf table=a.las")
    las = lasio.read("a.las")
    assert [las.well[key].value for key in ("STRT", "STOP", "STEP")] == [las.index[0], las.index[-1], 0]
    assert las.index.tolist() in (sorted(levels), sorted(levels, reverse=True))
    np.testing.assert_array_equal(las.data[:, 1], las.index / 2)
    # lascheck 0.1.5 divides by STEP, even by the zero that LAS 2.0 prescribes here. Its other rules apply.
    monkeypatch.setattr(lascheck.spec.ValidDepthDividedByStep, "check", lambda las: True)
    assert lascheck.read("a.las").get_non_conformities() == []


@pytest.mark.parametrize(
    ("depth", "unit", "step"),
    [
        (Axis(3, 100.0, 0.5, "Depth", "m"), "M", 0.5),
        (Axis(3, 0.1, -0.01, "Depth", "Km"), "M", -10),
        (Axis(3, 100.0, 2.0, "Depth", "feet"), "FT", 2),
    ],
)
def test_even_depths_conform(sh, depth, unit, step):
    write_rsf("a.rsf", np.ones(3), [depth, Axis(1, 7.0, 1.0, "Inline")])
    sh("sftotable < a.rsf table=a.las")
    las = lasio.read("a.las")
    assert (las.curves[0].unit, las.well["STRT"].value, las.well["STEP"].value) == (unit, 100, step)
    assert lascheck.read("a.las").check_conformity()
