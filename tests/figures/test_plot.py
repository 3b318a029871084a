"""plot: what its figure holds, and that sffigure draws the same."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest

import qscatter as qs
from qscatter.figures.canvas import png_bytes

TIME = qs.Axis(50, 0.0, 4.0, "Time", "ms")
X = qs.Axis(20, 0.0, 10.0, "X", "m")
Y = qs.Axis(9, 0.0, 25.0, "Y", "m")
CUBE = qs.Dataset(np.random.default_rng(0).standard_normal((9, 20, 50)).astype("f4"), (TIME, X, Y), {})
TOP = qs.Dataset(np.full((9, 20), 0.125), (X, Y), {"label": "Top", "unit": "s"})


def test_a_section_runs_down_whatever_the_order_of_dimensions():
    panel = qs.plot(
        CUBE.to_xarray().transpose("time", ...), at=50, over=TOP, wells={"Well": ["A"], "X (km)": [0.07]}
    ).axes[0]
    assert np.array_equal(panel.images[0].get_array(), CUBE.data[2].T)
    assert panel.get_ylim() == (198, -2) and panel.get_ylabel() == "Time (ms)" and panel.get_title() == "Y 50 m"
    horizon, well = panel.lines
    assert np.allclose(horizon.get_ydata(), 125) and np.allclose(well.get_xdata(), 70)
    assert [text.get_text() for text in panel.texts] == ["Top", "A"]


def test_the_program_equals_the_function(sh):
    qs.write_rsf("cube.rsf", CUBE)
    qs.write_rsf("top.rsf", TOP)
    Path("logs.csv").write_text("X,Time (ms),GR\n50,40,20\n50,120,90\n")
    sh(
        "sffigure < cube.rsf fig=a.png beside=cube.rsf over=top.rsf names=A,B,C at=75 logs=logs.csv color=gray "
        "pclip=90 columns=1 ylim=20,150 title=Pad"
    )
    options = {"at": 75, "logs": "logs.csv", "color": "gray", "pclip": 90, "columns": 1, "ylim": (20, 150)}
    figure = qs.plot(CUBE, beside=[CUBE], over=TOP, names=["A", "B", "C"], title="Pad", **options)
    assert png_bytes(figure) == Path("a.png").read_bytes()


def test_it_shows_in_a_notebook_and_leaves_the_users_settings():
    with matplotlib.rc_context({"text.parse_math": True, "font.size": 14}):
        assert qs.plot(np.arange(5.0), title=r"$\bad{$")._repr_png_().startswith(b"\x89PNG")
        assert matplotlib.rcParams["text.parse_math"] and matplotlib.rcParams["font.size"] == 14


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data": "cube.rsf"}, "read the file first"),
        ({"kind": "contour"}, "one of auto"),
        ({"limits": 3}, "two numbers"),
        ({"beside": [None]}, "beside must be an array"),
        ({"wells": 3}, "dict of columns"),
        ({"wells": "absent.csv"}, "cannot read absent.csv"),
        ({"over": TOP._replace(axes=(X.to("ft"), Y), header={"unit": "m"})}, "does not convert"),
    ],
)
def test_wrong_arguments_are_named(sh, options, cause):
    with pytest.raises(qs.QscatterError, match=cause):
        qs.plot(**{"data": CUBE} | options)
