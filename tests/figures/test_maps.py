"""Time slices, and maps in true X and Y."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import qscatter as qs
from qscatter.figures.canvas import png_bytes
from qscatter.files.segy.map_line import MapLine

TIME = qs.Axis(6, 100.0, 4.0, "Time", "ms")
GRID = (qs.Axis(12, 200.0, 2.0, "Crossline"), qs.Axis(8, 50.0, 1.0, "Inline"))
HEADER = {"map_transform": "510000,8,-15,6150000,6,20", "length_unit": "m"}
CUBE = qs.Dataset(np.random.default_rng(0).standard_normal((8, 12, 6)).astype("f4"), (TIME, *GRID), HEADER)
MAP = qs.Dataset(CUBE.data[..., 0], GRID, HEADER)


def position(crossline, inline):
    return 510000 + 8 * crossline - 15 * inline, 6150000 + 6 * crossline + 20 * inline


def test_a_time_slice_shows_each_trace_at_its_x_and_y():
    cube = CUBE._replace(data=CUBE.data.copy())
    cube.data[0, 0] = 0
    figure = qs.plot(cube, time=[104, 113], color="viridis")
    panel = figure.axes[1]
    assert (panel.get_title(), panel.get_aspect(), panel.get_xlabel()) == ("Time 112 ms", 1, "X (m)")
    figure.set_dpi(110)
    page = imread(BytesIO(png_bytes(figure)))

    def colour(crossline, inline):
        x, y = panel.transData.transform(position(crossline, inline))
        return page[int(len(page) - y), int(x)]

    np.testing.assert_allclose(colour(218, 52), panel.images[0].to_rgba(cube.data[2, 9, 3]), atol=0.01)
    np.testing.assert_allclose(colour(200, 50), [0.7, 0.7, 0.7, 1], atol=0.01)
    assert all(len(label.get_text()) == 7 for label in panel.get_yticklabels())


def test_wells_by_position_and_by_line_numbers_agree():
    x, y = position(206, 53)
    for wells in ({"Well": ["A"], "X": [x], "Y": [y]}, {"Well": ["A"], "Inline": [53], "Crossline": [206]}):
        np.testing.assert_allclose(qs.plot(MAP, wells=wells).axes[0].lines[0].get_xydata(), [[x, y]], rtol=1e-12)
    on_and_off = {"Well": ["A", "B"], "X": [x, position(210, 57)[0]], "Y": [y, position(210, 57)[1]]}
    (well,) = qs.plot(CUBE, at=53, wells=on_and_off).axes[0].lines
    np.testing.assert_allclose(well.get_xdata(), 206)


def test_limits_in_line_numbers_keep_the_map_in_them():
    panel = qs.plot(MAP, xlim=(204, 212)).axes[0]
    assert (panel.get_xlabel(), panel.get_xlim()) == ("Crossline", (204, 212))
    panel = qs.plot(MAP, xlim=(510800, 510900)).axes[0]
    assert (panel.get_xlabel(), panel.get_xlim()) == ("X (m)", (510800, 510900))


def test_axes_of_length_have_one_scale():
    axes = (qs.Axis(12, 0.0, 10.0, "X", "m"), qs.Axis(8, 0.0, 0.02, "Y", "km"))
    assert qs.plot(qs.Dataset(MAP.data, axes, {})).axes[0].get_aspect() == 1000


def test_a_crooked_line_is_coloured_along_its_path():
    cdps = qs.Axis(41, 1.0, 1.0, "CDP")
    places = np.column_stack([5e5 + 10 * cdps.values, 6e6 + 10 * np.abs(cdps.values - 21)])
    keys = {"map_line": str(MapLine.fit("CDP", cdps.values, places))}
    beside_it = {"Well": ["A"], "X (km)": [500.2], "Y (km)": [6000.15]}
    panel = qs.plot(qs.Dataset(cdps.values, (cdps,), keys), kind="map", wells=beside_it).axes[0]
    (pieces,) = panel.collections
    assert np.abs(np.mean(pieces.get_segments(), axis=1) - places).max() <= 5
    assert np.array_equal(pieces.get_array(), cdps.values) and panel.get_aspect() == 1
    np.testing.assert_allclose(panel.lines[-1].get_xydata(), [[500200, 6000150]])


def test_the_program_slices_a_pipe_as_the_function_does(sh):
    qs.write_rsf("cube.rsf", CUBE)
    sh("cat cube.rsf | sffigure time=108 coordinates=lines weak=shared fig=a.png")
    assert png_bytes(qs.plot(CUBE, time=108, coordinates="lines", weak="shared")) == Path("a.png").read_bytes()


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (CUBE, {"time": 0.1}, "outside the axis"),
        (MAP, {"time": 200}, "not time or depth"),
        (CUBE, {"time": 104, "over": MAP}, "take no over="),
        (MAP._replace(header={}), {"coordinates": "xy"}, "read with coordinates"),
        (MAP, {"coordinates": "utm"}, "one of auto, xy, lines"),
    ],
)
def test_what_cannot_be_drawn_is_refused(data, options, cause):
    with pytest.raises(qs.QscatterError, match=cause):
        qs.plot(data, **options)
