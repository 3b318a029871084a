"""The cold well among the user's files belongs to their stacks."""

from pathlib import Path

import lasio
import numpy as np

import qscatter as qs
from closed_forms import steam_pair
from qscatter.figures.well_tie import draw_tie
from qscatter.interpretation.well_tie import tie_well
from user_files import write_all, write_cold_well


def test_the_cold_well_ties_and_the_other_does_not(sh):
    write_all(Path())
    sh("sffromsegy tape=base_near.sgy grid=y > near.rsf")
    near = qs.read_rsf("near.rsf")
    cold = qs.read_las("cold.las")
    checkshots = np.loadtxt("checkshots.txt", skiprows=1) * [1, 0.001]
    assert qs.tie_well(near, cold, at=(110, 11), velocity=2400).correlation > 0.9
    assert qs.tie_well(near, cold, at=(110, 11), checkshots=checkshots).correlation > 0.9
    assert "poor" in sh("sftiewell < near.rsf at=110,11 logs=well.las velocity=2400 > tie.rsf").stderr


def test_a_tie_without_drift_is_drawn_without_drift(tmp_path):
    write_cold_well(tmp_path)
    las = lasio.read(tmp_path / "cold.las")
    logs = {"VP": 1e6 / las["DT"], "RHO": las["RHOB"]}
    trace = steam_pair(0, 60)[0][30]
    time = qs.Axis(600, 0, 0.001, "Time", "s")
    tie = tie_well(trace, time, logs, las.index, velocity=2400, maxstretch=0)
    _, _, drift, *_ = draw_tie(tie, trace, time, logs, las.index, "").axes
    assert np.ptp(drift.lines[0].get_xdata()) == 0
