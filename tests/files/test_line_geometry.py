"""The spacing of a crooked line, and the offsets of an axis, as other programs take them from a header."""

import numpy as np
import pytest

from closed_forms import ricker
from qscatter import Axis, read_rsf, write_rsf
from qscatter.files.segy.keys import COLUMN
from qscatter.files.segy.trace_headers import headers_from_axes
from qscatter.files.trace_spacing import stated_spacing

TIME = Axis(60, 0.0, 0.002, "Time", "s")
CDPS = Axis(21, 101.0, 1.0, "CDP")
# Two legs of 500 ft, with ten CDPs to each.
DOG_LEG = {"map_line": "CDP,50,101,0,0,111,300,400,121,600,0", "length_unit": "ft"}


def test_a_crooked_line_states_its_spacing():
    assert stated_spacing([CDPS], DOG_LEG) == pytest.approx([15.24])


def test_a_crooked_line_migrates_at_its_own_spacing(sh):
    section = np.zeros((CDPS.n, TIME.n), np.float32)
    section[10] = ricker(TIME.values - 0.08, 40)
    write_rsf("line.rsf", section, [TIME, CDPS], header=DOG_LEG)
    assert "15.24 m" in sh("sfscatmig < line.rsf vel=2000 > own.rsf").stderr
    sh("sfscatmig < line.rsf vel=2000 bin=15.24 > told.rsf")
    image = read_rsf("own.rsf")
    assert image.data.any()
    np.testing.assert_allclose(image.data, read_rsf("told.rsf").data, atol=1e-6)
    assert image.header["map_line"] == DOG_LEG["map_line"]
    assert not image.header.get("map_transform")


@pytest.mark.parametrize(("label", "offsets"), [("Offset", [0, 50]), ("Half-offset", [0, 100]), ("h", [0, 100])])
def test_an_axis_of_offsets_fills_their_word(label, offsets):
    headers = headers_from_axes([Axis(2, 0.0, 50.0, label, "m"), CDPS], {}, np.arange(2))
    assert headers[:, COLUMN["offset"]].tolist() == offsets
