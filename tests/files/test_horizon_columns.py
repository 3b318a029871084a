"""Which columns place a table's rows, which holds the value, and in what unit."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qscatter import Axis, Dataset, QscatterError, QscatterWarning, read_rsf, write_rsf
from qscatter.figures.plot import plot
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.tables.placing import PlaceOptions
from qscatter.files.tables.reader import load_table
from qscatter.files.tables.value_columns import ValueOptions
from qscatter.files.tables.whole import read_table
from qscatter.frame.calibration_tables import read_viscosities, read_wells
from qscatter.frame.seeds import seed_map

TIME = Axis(301, 0.0, 0.002, "Time", "s")
GRID = (Axis(6, 31.0, 1.0, "Crossline"), Axis(5, 11.0, 1.0, "Inline"))
# Bins of 20 by 25 m, turned by the angle of a 3-4-5 triangle.
HEADER = {"map_transform": "510000,16,-15,6150000,12,20", "length_unit": "m"}
CUBE = Dataset(np.zeros((5, 6, TIME.n)), (TIME, *GRID), HEADER)
UNMAPPED = CUBE._replace(header={})
DEPTH_CUBE = CUBE._replace(axes=(Axis(TIME.n, 0.0, 2.0, "Depth", "m"), *GRID))

IL, XL = np.mgrid[11:16, 31:37].reshape(2, -1)
X = 510000.0 + 16 * XL - 15 * IL
Y = 6150000.0 + 12 * XL + 20 * IL
MS = np.round(310 + 1.5 * (XL - 31) + 4 * np.sin(IL), 2)
DEPTH = 1.1 * MS
AMPLITUDE = np.random.default_rng(0).normal(0, 900, MS.size).round(1)
ROW = np.arange(1, MS.size + 1)
LINES = {"Inline": IL, "Crossline": XL}

pytestmark = pytest.mark.usefixtures("sh")


def write(columns, title=""):
    """A dict gives named columns, and a list unnamed ones."""
    heading = ""
    if isinstance(columns, dict):
        heading = ",".join(columns) + "\n"
        columns = columns.values()
    rows = "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    Path("h.csv").write_text(title + heading + rows)
    return "h.csv"


def landed(columns, like=CUBE, title="", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QscatterWarning)
        return read_table(write(columns, title), like=like, **options)


def assert_holds(result, values, unit="s"):
    np.testing.assert_allclose(result.data.ravel(), values, rtol=1e-6)
    assert result.header["unit"] == unit


@pytest.mark.parametrize(
    "columns",
    [
        LINES | {"Depth": DEPTH, "Two Way Time (ms)": MS},
        LINES | {"Amplitude": MS + 9, "Top": MS},
        LINES | {"Z (m)": DEPTH, "TWT auto": -MS},
        LINES | {"OWT": MS / 2},
        LINES | {"One-way time (s)": MS / 2000, "Time thickness (ms)": MS / 9},
        LINES | {"OWT (ms)": MS / 2 + 1, "TWT": MS},
        LINES | {"Z": -MS, "Time (s)": MS / 1000},
        LINES | {"Depth (ms)": MS},
        {"No": ROW} | LINES | {"Pick": MS},
        {"Inline": XL, "Crossline": IL, "Z": MS},
        {"Line": ["SURVEY"] * MS.size, "Trace": ROW, "X": X, "Y": Y, "Time": MS},
        {"Inline": IL + 500, "Crossline": XL, "X": X, "Y": Y, "Time": MS},
        {"X": Y, "Y": X, "Z": MS},
        {"X": X / 0.3048, "Y": Y / 0.3048, "Z": MS},
        [X * 3937 / 1200, Y * 3937 / 1200, MS],
        [XL, IL, MS],
        [ROW, IL, XL, AMPLITUDE, MS],
        [MS, Y, X],
        [IL, XL, MS, DEPTH],
        [X, Y, IL + 300, XL + 300, MS],
        [IL + 300, XL + 300, X, Y, MS],
        {"Horizon": [1] * MS.size} | LINES | {"Top high amplitude zone": MS},
    ],
)
def test_the_time_is_found(columns):
    assert_holds(landed(columns), MS / 1000)


@pytest.mark.parametrize("unit", [None, "ms"])
@pytest.mark.parametrize("origin", [(0, 0), (510000, 6150500)], ids=["UTM", "local"])
def test_x_is_no_time_on_a_survey_without_coordinates(origin, unit):
    assert_holds(landed([IL, XL, X - origin[0], Y - origin[1], MS], UNMAPPED, unit=unit), MS / 1000)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.permutations(range(7)), st.booleans(), st.sampled_from([1, -1, 1e-3, -1e-3]))
def test_columns_may_come_in_any_order_sign_and_unit(order, named, scale):
    columns = list((LINES | {"X": X, "Y": Y, "TWT": scale * MS, "Amplitude": AMPLITUDE, "Row": ROW}).items())
    shuffled = dict(columns[index] for index in order)
    assert_holds(landed(shuffled if named else list(shuffled.values())), MS / 1000)


def test_a_choice_is_said_and_a_plain_file_is_quiet(caplog):
    read_table(write(LINES | {"X": X, "Y": Y, "TWT (ms)": MS, "Amplitude": AMPLITUDE}), like=CUBE)
    assert not caplog.messages
    read_table(write(LINES | {"Depth": DEPTH, "OWT (ms)": MS / 2}), like=CUBE)
    assert "column 4 (OWT)" in caplog.messages[0] and "doubled" in caplog.messages[1]


def test_a_comment_tells_one_way_time_and_depth():
    assert_holds(landed(LINES | {"Z": MS / 2}, title="# Picks in one-way time\n"), MS / 1000)
    assert_holds(landed([IL, XL, DEPTH], DEPTH_CUBE, title="# Depths in feet\n"), 0.3048 * DEPTH, "m")
    with pytest.raises(QscatterError, match="is a depth"):
        landed([IL, XL, DEPTH], title="# Depth structure\n")


@pytest.mark.parametrize("name", ["Depth", "TVDSS", "Elevation"])
def test_a_depth_is_no_time(name):
    with pytest.raises(QscatterError, match="value="):
        landed(LINES | {name: DEPTH, "Amplitude": MS})
    assert_holds(landed(LINES | {name: DEPTH}, value=name), DEPTH, "")
    with pytest.warns(QscatterWarning, match="lacks the time"):
        assert_holds(read_table(write(LINES | {f"{name} (m)": DEPTH}), like=CUBE), DEPTH, "m")


@pytest.mark.parametrize(
    "values",
    [{"TWT": MS, "Depth": DEPTH}, {"Z (ft)": -DEPTH / 0.3048}, {"Elevation": -DEPTH}, {"MD": MS, "TVD": DEPTH}],
)
def test_a_depth_cube_takes_depths(values):
    assert_holds(landed(LINES | values, DEPTH_CUBE), DEPTH, "m")


def test_a_time_is_no_depth():
    with pytest.raises(QscatterError, match="is a two-way time"):
        landed(LINES | {"TWT": MS}, DEPTH_CUBE)


def test_a_chosen_time_is_converted_and_an_attribute_is_not():
    columns = LINES | {"TWT": MS, "Temperature": DEPTH, "Shift (ms)": -MS / 100}
    assert_holds(landed(columns, value="TWT"), MS / 1000)
    assert_holds(landed(columns, value="Temperature"), DEPTH, "")
    assert_holds(landed(columns, value="Shift"), -MS / 1e5)
    assert_holds(landed([IL, XL, MS, AMPLITUDE], value=3), MS / 1000)
    assert_holds(landed([IL, XL, MS, AMPLITUDE], value=4), AMPLITUDE, "")
    assert_holds(landed(LINES | {"Thickness": DEPTH}), DEPTH, "")


@pytest.mark.parametrize("null", [9999900.0, 9999.0, 0.0, -1.0, 123456.0])
def test_outlying_nulls_are_counted_gaps(null):
    with pytest.warns(QscatterWarning) as caught:
        result = read_table(write([IL, XL, np.where(ROW < 4, null, MS)]), like=CUBE)
    assert_holds(result, np.where(ROW < 4, np.nan, MS / 1000))
    assert "3 of 30 nodes" in str(caught[-1].message)


def test_picks_off_the_traces_stay_with_a_warning():
    deep = np.where(ROW < 3, 700.0, MS)
    with pytest.warns(QscatterWarning, match="2 picks .* off the traces"):
        assert_holds(read_table(write([IL, XL, deep]), like=CUBE), deep / 1000)


def test_a_stated_unit_that_cannot_be_right_is_refused():
    with pytest.raises(QscatterError, match="unit=ms"):
        landed(LINES | {"TWT (s)": MS})
    assert_holds(landed(LINES | {"TWT (s)": MS}, unit="ms"), MS / 1000)


def test_line_numbers_are_compared_with_x_and_y():
    renumbered = {"Inline": IL + 1, "Crossline": XL, "X": X, "Y": Y, "Z": MS}
    with pytest.raises(QscatterError, match="place="):
        landed(renumbered)
    assert_holds(landed(renumbered, place=["x", "y"]), MS / 1000)
    assert landed(renumbered, place=["inline", "crossline"]).data[1, 0] == pytest.approx(MS[0] / 1000)
    with pytest.warns(QscatterWarning, match="X and Y lie off the survey"):
        assert_holds(read_table(write(LINES | {"X": X + 900, "Y": Y, "Z": MS}), like=CUBE), MS / 1000)


def test_two_kinds_of_foot_are_not_guessed_between():
    inner = (abs(IL - 13) < 2) & (abs(XL - 33.5) < 2)
    columns = [(X[inner] + 2) / 0.3048, (Y[inner] + 1) / 0.3048, MS[inner]]
    with pytest.raises(QscatterError, match="xyunit="):
        landed(columns)
    assert_holds(landed(columns, xyunit="ft"), np.where(inner, MS / 1000, np.nan))


@pytest.mark.parametrize(
    "columns",
    [
        {"Horizon": ["Top"] * 30 + ["Base"] * 30, "IL": [*IL, *IL], "XL": [*XL, *XL], "Z": [*MS, *MS + 50]},
        [["Top"] * 30 + ["Base"] * 30, [*IL, *IL], [*XL, *XL], [*MS, *MS + 50]],
        LINES | {"Top": MS, "Base": MS + 50},
        LINES | {"Top TWT": MS, "Base depth": DEPTH, "Base TWT": MS + 50},
    ],
)
def test_one_of_several_horizons_is_chosen(columns):
    with pytest.raises(QscatterError, match=r"Top.*Base.*horizon="):
        landed(columns)
    assert_holds(landed(columns, horizon="base"), (MS + 50) / 1000)


def test_lines_of_picks_land_on_a_cube_together_or_by_name():
    columns = [[f"L{inline}" for inline in IL], X, Y, MS]
    assert_holds(landed(columns), MS / 1000)
    assert_holds(landed(columns, line="L12"), np.where(IL == 12, MS / 1000, np.nan))


def test_a_line_is_chosen_by_name_or_by_its_place(sh):
    cdp = np.arange(201, 209)
    line = Dataset(np.zeros((8, TIME.n)), (TIME, Axis(8, 201.0, 1.0, "CDP")), {"map_transform": "5e5,10,0,6e6,0,0"})
    columns = {"Line": ["A"] * 8 + ["B"] * 8, "CDP": [*cdp, *cdp], "Time": MS[:16]}
    with pytest.raises(QscatterError, match="line="):
        landed(columns, line)
    write_rsf("line.rsf", *line)
    sh("sffromtable table=h.csv like=line.rsf line=B > b.rsf")
    assert_holds(read_rsf("b.rsf"), MS[8:16] / 1000)
    # A crosses B, whose traces the table counts from 1.
    places = {"X": [502030] * 8 + [*5e5 + 10 * cdp], "Y": [*6e6 + 10 * np.arange(8)] + [6e6] * 8}
    assert_holds(landed(columns | places, line), MS[8:16] / 1000)
    del columns["CDP"]
    assert_holds(landed(columns | {"Trace": ROW[:16] + 200} | places, line), MS[8:16] / 1000)


def test_seeds_follow_the_same_rule():
    def seeds(columns):
        return seed_map(load_table(write(columns)), CUBE.axes, HEADER, ValueOptions(), PlaceOptions())

    found = seeds({"Well": ["A", "B"], "Y": Y[:2], "X": X[:2], "TVD": DEPTH[:2], "OWT": MS[:2] / 2})
    np.testing.assert_allclose(found[np.isfinite(found)], MS[:2] / 1000, rtol=1e-6)
    for name in ("Depth", "Depth (m)", "Amplitude"):
        with pytest.raises(QscatterError, match="value="), warnings.catch_warnings(action="ignore"):
            seeds(LINES | {name: DEPTH})


def test_observation_wells_and_viscosities_follow_it_too():
    write_rsf("map.rsf", np.zeros((5, 6)), GRID, HEADER)
    places = {"Status": ["shut"] * 2, "Well Name": ["OB1", ""], "Northing": [Y[7]] * 2, "Easting": [X[7]] * 2}
    logged = {"MD": [220, 240], "TVD KB (ft)": [700, 750], "T (s)": [0.2, 0.3], "Fibre temp (F)": [50, 212]}
    with RsfReader("map.rsf") as maps:
        wells = read_wells(write(places | logged), maps)
        with pytest.raises(QscatterError, match=r"Temp 2019.*Temp 2021.*wells="):
            read_wells(write(places | {"Depth": [1, 2], "Temp 2019": [9, 9], "Temp 2021": [90, 99]}), maps)
    assert wells["well"].tolist() == ["OB1", "OB1"]
    np.testing.assert_allclose(wells["position"], [[32, 12]] * 2)
    np.testing.assert_allclose(wells["depth"], [213.36, 228.6])
    np.testing.assert_allclose(wells["temperature"], [10, 100])
    oil = {"Viscosity (cSt)": [9e5, 90], "Oil viscosity (Pa s)": [800, 0.08], "Temp": [15, 120]}
    np.testing.assert_allclose(read_viscosities(write(oil)), [[15, 8e5], [120, 80]])


def test_wells_and_logs_on_figures_follow_it_too():
    wells = {"Status": ["shut"] * 2, "Well": ["A", "B"], "X": Y[[7, 22]], "Y": X[[7, 22]]}
    panel = plot(Dataset(MS.reshape(5, 6), GRID, HEADER), wells=wells, coordinates="lines").axes[0]
    assert {text.get_text() for text in panel.texts} == {"A", "B"}
    np.testing.assert_allclose([line.get_xydata()[0] for line in panel.lines], [[32, 12], [35, 14]])
    section = Dataset(np.ones((6, TIME.n)), (TIME, GRID[0]), {})
    logs = {"OWT": [100, 150], "Crossline": [33, 33], "Depth": [210, 330], "GR": [20, 90]}
    np.testing.assert_allclose(plot(section, logs=logs).axes[0].lines[-1].get_ydata(), [0.2, 0.3])
