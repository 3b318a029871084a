"""sffigure: what is drawn, read back from SVG, whose comments hold every piece of text."""

import re
from html import unescape
from pathlib import Path

import numpy as np

from qscatter import Axis, write_rsf
from qscatter.figures.panels import colour_limits

X, Y = Axis(20, 0.0, 10.0, "X", "m"), Axis(9, 0.0, 25.0, "Y", "m")


def texts():
    return {unescape(text) for text in re.findall("<!-- (.*?) -->", Path("a.svg").read_text())}


def test_a_map_has_labels_units_wells_and_literal_text(sh):
    write_rsf("a.rsf", np.arange(180.0).reshape(9, 20), [X, Y], {"label": r"Cost $\bad{$", "unit": "<b>"})
    Path("wells.csv").write_text("Well,X,Y\nPad_1,50,0\nPad_1,50,200\n")
    sh("sffigure < a.rsf fig=a.svg wells=wells.csv title='5$ & 6$'")
    assert {"X (m)", "Y (m)", r"Cost $\bad{$ (<b>)", "5$ & 6$", "Pad_1"} <= texts()


def test_sections_horizons_wiggles_and_curves(sh):
    write_rsf("a.rsf", np.random.default_rng(0).standard_normal((9, 20, 50)), [Axis(50, 0.0, 4.0, "Time", "ms"), X, Y])
    write_rsf("top.rsf", np.full((9, 20), 0.1), [X, Y], {"unit": "s"})
    write_rsf("c.rsf", np.arange(20.0), [X], {"label": "Loss"})
    sh("sffigure < a.rsf fig=a.svg over=top.rsf wiggle=a.rsf at=50")
    assert {"Time (ms)", "top", "Y 50 m", "Amplitude"} <= texts()
    sh("sffigure < c.rsf error=c.rsf fig=a.svg; sffigure < c.rsf fig=a.pdf; sffigure < top.rsf fig=a.png")
    assert "Loss" in texts() and Path("a.pdf").read_bytes()[:4] == b"%PDF" and Path("a.png").read_bytes()[1:4] == b"PNG"
    sh.refuses("sffigure < c.rsf fig=a.bmp", ".png")


def test_signed_values_get_a_centred_scale():
    assert colour_limits([np.array([-1.0, 4.0, np.nan])], percentile=100) == (-4, 4)
    assert colour_limits([np.array([1.0, 4.0])], percentile=100) == (1, 4)
