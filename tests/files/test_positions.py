"""The geometry and velocity tables of sfscatmig are read by evidence, and its default canvas suits the survey."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qscatter as qs
from qscatter import Axis, QscatterError, QscatterWarning
from qscatter.files.positions import header_positions, table_positions
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import COLUMN
from qscatter.files.velocity_table import read_velocity_table
from qscatter.frame.canvas import default_axes, natural_bin

STATIONS = 20.0 * np.arange(30)
ENDS = np.column_stack([np.full(30, 480_100.0), np.full(30, 6_200_050.0), 480_000 + STATIONS, 6_200_000 + STATIONS])


def geometry(folder, rows, heading=""):
    np.savetxt(folder / "geometry.txt", rows, "%.6f", header=heading, comments="")
    return table_positions(str(folder / "geometry.txt"), len(rows))


@settings(max_examples=20)
@given(
    st.permutations(range(4)),
    st.sampled_from(["sx sy gx gy", "SOU_X SOU_Y REC_X REC_Y", "ShotEasting ShotNorthing RecEasting RecNorthing"]),
    st.sampled_from([("", 1), ("# Coordinates in feet\n", 0.3048), ("# Units: km\n", 1000)]),
)
def test_named_columns_in_any_order_and_unit(tmp_path_factory, order, names, unit):
    comment, metres = unit
    heading = comment + " ".join(np.array(names.split())[order])
    listing = geometry(tmp_path_factory.mktemp("geometry"), ENDS[:, order] / metres, heading)
    np.testing.assert_allclose(listing.surface, ENDS, rtol=0, atol=0.01)


def test_unnamed_columns_take_the_order_that_is_possible(tmp_path, caplog):
    np.testing.assert_array_equal(geometry(tmp_path, ENDS).surface, ENDS)
    assert not caplog.text
    np.testing.assert_array_equal(geometry(tmp_path, ENDS[:, [0, 2, 1, 3]]).surface, ENDS)
    assert "sx, gx, sy, gy" in caplog.text
    np.testing.assert_allclose(geometry(tmp_path, ENDS / 0.3048, "# X and Y in feet").surface, ENDS)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (0 * ENDS, "all zero"),
        (ENDS * [1, 1, 0, 0], "km from their receivers"),
        (ENDS / 1e5 - [116, 5] * 2, "latitudes"),
    ],
)
def test_impossible_coordinates_are_refused(tmp_path, rows, cause):
    with pytest.raises(QscatterError, match=cause):
        geometry(tmp_path, rows, "sx sy gx gy")


def test_a_few_wild_coordinates_are_skipped(tmp_path):
    rows = ENDS.copy()
    rows[4, :2] = 0
    rows[9, 3] *= 10
    with pytest.warns(QscatterWarning, match="2 traces lie far"):
        surface = geometry(tmp_path, rows).surface
    assert np.flatnonzero(np.isnan(surface).any(axis=1)).tolist() == [4, 9]


def test_arc_seconds_are_believed_only_if_they_are_possible(tmp_path):
    def read(ends):
        headers = np.zeros((len(ends), len(COLUMN)), np.int32)
        headers[:, [COLUMN[key] for key in ("sx", "sy", "gx", "gy")]] = ends
        headers[:, COLUMN["counit"]] = 2
        qs.write_rsf(tmp_path / "headers.rsf", headers, [Axis(len(COLUMN)), Axis(len(ends))])
        with RsfReader(tmp_path / "headers.rsf") as reader:
            return header_positions(reader).surface

    np.testing.assert_array_equal(read(ENDS), ENDS)
    with pytest.raises(QscatterError, match="as angles"):
        read(ENDS / 30)


def velocities(folder, text):
    (folder / "picks.txt").write_text(text)
    table = read_velocity_table(str(folder / "picks.txt"), Axis(500, 0, 0.002, "Time", "s"), Axis(9, 0, 5), "m")
    return table.on(np.array([0.3, 0.5]), np.zeros(1))[0]


@pytest.mark.parametrize(
    "text",
    [
        "1524 300\n1828.8 500\n",
        "# Velocities are in ft/s\n300 5000\n500 6000\n",
        "time twt vnmo vrms\n150 300 1600 1524\n250 500 1900 1828.8\n",
    ],
)
def test_velocity_columns_and_units_go_by_evidence(tmp_path, text):
    np.testing.assert_allclose(velocities(tmp_path, text), [1524, 1828.8])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# Interval velocities of the pad\n300 1500\n500 1800\n", "convert them to RMS"),
        ("# Picked in one-way time\n150 1500\n250 1800\n", "double them"),
        ("time vnmo vmig\n300 1500 1450\n500 1800 1700\n", "vnmo.* or .*vmig"),
    ],
)
def test_velocities_in_doubt_are_refused(tmp_path, text, cause):
    with pytest.raises(QscatterError, match=cause):
        velocities(tmp_path, text)


@pytest.mark.parametrize("scatter", [0, 1.5])
def test_the_default_canvas_has_the_natural_bin_and_not_the_rounding(scatter):
    generator = np.random.default_rng(3)
    along, across = (values.ravel() for values in np.meshgrid(20.0 * np.arange(15), 60.0 * np.arange(5)))
    sources, receivers = (
        (np.column_stack(pair) + generator.normal(0, scatter, (75, 2))).round(1)
        for pair in ((across, along), (along, across))
    )
    surface = np.hstack([sources.repeat(75, axis=0), np.tile(receivers, (75, 1))])
    middle = (surface[:, :2] + surface[:, 2:]) / 2
    axes = default_axes(middle, {}, "m", lambda: natural_bin(surface, middle))
    assert [axis.d for axis in axes] == pytest.approx([10, 10], rel=0.1)
