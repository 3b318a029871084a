"""Regular grids that land on a survey, and maps that go out as ZMAP+."""

from pathlib import Path

import numpy as np
import pytest

from qscatter import Axis, Dataset, QscatterError, write_rsf
from qscatter.files.tables.whole import read_table, write_table

TIME = Axis(100, 0.0, 0.004, "Time", "s")
GRID = (Axis(21, 1.0, 1.0, "Crossline"), Axis(16, 1.0, 1.0, "Inline"))
IL, XL = np.mgrid[1:17, 1:22]
EAST = 512345.678
NORTH = 6234567.891

pytestmark = [pytest.mark.usefixtures("sh"), pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")]


def plane(x, y):
    """In s. Bilinear interpolation is exact for it, and the nearest node is not."""
    return 0.2 + 1e-4 * (x - EAST) - 6e-5 * (y - NORTH)


def survey(degrees):
    """A cube with bins of 10 by 15 m, and the plane on it."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix = [EAST, 10 * cos, -15 * sin, NORTH, 10 * sin, 15 * cos]
    header = {"map_transform": ",".join(map(str, matrix)), "length_unit": "m"}
    times = plane(EAST + 10 * cos * XL - 15 * sin * IL, NORTH + 10 * sin * XL + 15 * cos * IL)
    cube = Dataset(np.zeros((*IL.shape, TIME.n)), (TIME, *GRID), header)
    return cube, Dataset(times, GRID, header | {"label": "Top", "unit": "s"})


def read_by_the_description(path):
    """X, Y and values, by fixed fields: columns run from west to east, each from the north and on new lines."""
    first, second, third, _, end, *body = (line for line in Path(path).read_text().splitlines() if line[0] != "!")
    assert first[0] == end == "@" and first.split(",")[1].strip() == "GRID"
    width, null, *_ = second.split(",")
    rows, columns, west, east, south, north = map(float, third.split(","))
    assert len(body) == columns * np.ceil(rows / int(first.split(",")[2]))
    fields = [line[start : start + int(width)] for line in body for start in range(0, len(line), int(width))]
    assert all("." in field for field in fields)
    values = np.array(fields, float).reshape(int(columns), int(rows))
    y, x = np.meshgrid(np.linspace(north, south, int(rows)), np.linspace(west, east, int(columns)))
    return x, y, np.where(values == float(null), np.nan, values)


@pytest.mark.parametrize("degrees", [0, 90, 180, 33, -117])
def test_a_map_goes_out_in_true_x_and_y_and_comes_back(degrees):
    cube, top = survey(degrees)
    top.data[7, 9] = np.nan
    write_table("top.zmap", top)
    x, y, values = read_by_the_description("top.zmap")
    known = np.isfinite(values)
    np.testing.assert_allclose(values[known], plane(x, y)[known], atol=5e-6)
    back = read_table("top.zmap", like=cube).data
    if degrees % 90:
        assert known.sum() * (x[1, 0] - x[0, 0]) ** 2 == pytest.approx(200 * 225 - 20 * 30, rel=0.02)
        assert np.isnan(back[7, 9]) and np.isnan(back[1:-1, 1:-1]).sum() <= 9
        np.testing.assert_allclose(back[np.isfinite(back)], top.data[np.isfinite(back)], atol=1e-5)
    else:
        assert values.size == top.data.size
        np.testing.assert_allclose(back, top.data, atol=1e-7)


def test_an_attribute_comes_back_as_one(sh):
    cube, top = survey(0)
    write_rsf("a.rsf", 1000 * top.data, GRID, top.header | {"label": "RMS amplitude\n@", "unit": ""})
    sh("sftotable < a.rsf table=a.zmap")
    np.testing.assert_allclose(read_table("a.zmap", like=cube).data, 1000 * top.data, rtol=1e-6)


def test_what_is_no_map_is_refused():
    cube, top = survey(0)
    with pytest.raises(QscatterError, match="one map"):
        write_table("a.zmap", cube)
    with pytest.raises(QscatterError, match="no X and Y"):
        write_table("a.zmap", top._replace(header={}))


@pytest.mark.parametrize(("spacing", "degrees"), [(50, 0), (7, 0), (900, 0), (40, 20)])
def test_a_grid_on_its_own_spacing_is_interpolated(spacing, degrees):
    cube, top = survey(33)
    steps = np.arange(-900, 901, spacing)
    points = (steps + 1j * steps[:, None]).ravel() * np.exp(1j * np.radians(degrees))
    x = (EAST + 3 + points.real).round(2)
    y = (NORTH + 4 + points.imag).round(2)
    np.savetxt("grid.xyz", np.column_stack([x, y, 1000 * plane(x, y)]), "%.5f")
    np.testing.assert_allclose(read_table("grid.xyz", like=cube).data, top.data, atol=1e-5)


def test_a_crooked_line_goes_out_and_comes_back_by_x_and_y():
    header = {"map_line": "CDP,10,1,500000,6000000,11,500100,6000000,21,500100,6000100", "length_unit": "m"}
    cdp = Axis(21, 1.0, 1.0, "CDP")
    times = 0.2 + 0.001 * cdp.values
    write_table("top.xyz", Dataset(times, (cdp,), header | {"unit": "s"}))
    np.testing.assert_allclose(np.loadtxt("top.xyz")[15], [500100, 6000050, 0.216], rtol=1e-9)
    back = read_table("top.xyz", like=Dataset(np.zeros((21, TIME.n)), (TIME, cdp), header))
    np.testing.assert_allclose(back.data, times, rtol=1e-6)
    assert back.header["map_line"] == header["map_line"]
