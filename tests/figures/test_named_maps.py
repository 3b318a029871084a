"""A file of named maps is drawn as maps."""

import numpy as np

from qscatter import Axis, Dataset, plot


def test_each_map_gets_a_panel():
    maps = np.arange(24.0).reshape(2, 3, 4)
    axes = (Axis(4, label="Crossline"), Axis(3, label="Inline"), Axis(2, label="Curve"))
    figure = plot(Dataset(maps, axes, {"curves": "first,second", "label": "Change"}))
    shown = {panel.get_title(): panel.images[0].get_array().sum() for panel in figure.axes if panel.images}
    assert shown == {"first": maps[0].sum(), "second": maps[1].sum()}
