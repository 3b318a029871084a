"""Nothing on a figure hides anything else."""

from io import BytesIO
from itertools import combinations, pairwise

import numpy as np
from matplotlib.image import imread

from qscatter import Axis, Dataset, plot
from qscatter.figures.canvas import png_bytes

TIME = Axis(200, 0.0, 0.004, "Time", "s")
X = Axis(120, 512000.0, 10.0, "X", "m")
Y = Axis(100, 6150000.0, 10.0, "Y", "m")
TRACES = Dataset(np.sin(40 * np.pi * TIME.values + 0.02 * X.values[:, None]), (TIME, X), {})


def inside(box, frame):
    return frame.padded(1).contains(*box.min) and frame.padded(1).contains(*box.max)


def test_names_titles_and_ticks_fit():
    names = [f"Producer ${k}$" for k in range(8)]
    wells = {"Well": names, "X": 513100 + 10 * np.arange(8), "Y": [6150900] * 8}
    words = "The change of attenuation over the pad between the baseline and the second monitor survey"
    loss = Dataset(np.ones((100, 120)), (X, Y), {"label": words})
    figure = plot(loss, beside=loss, names=[words, words], title=2 * words, wells=wells, size=(4, 3.4))
    figure.draw_without_rendering()
    panel, other, bar, _ = figure.axes
    labels = [text for text in panel.texts if text.get_text()]
    assert [text.get_text() for text in labels] == names and all(text.get_visible() for text in labels)
    boxes = [text.get_window_extent() for text in labels]
    assert all(inside(box, panel.bbox) for box in boxes)
    titles = [text.get_window_extent() for text in (panel.title, other.title, bar.yaxis.label, *figure.texts)]
    assert all(inside(box, figure.bbox) for box in titles) and panel.get_title().split() == words.split()
    assert not any(one.overlaps(another) for one, another in combinations(boxes + titles, 2))
    ticks = panel.get_xticklabels()
    assert all(len(tick.get_text()) == 6 for tick in ticks)
    assert not any(one.get_window_extent().overlaps(another.get_window_extent()) for one, another in pairwise(ticks))


def test_logs_state_their_scale_once():
    logs = {"Well": list("AABB"), "X": [512300, 512300, 512320, 512320], "Time": [0.2, 0.4] * 2, "T (C)": [10, 234] * 2}
    figure = plot(TRACES, logs=logs)
    figure.draw_without_rendering()
    texts = [text for text in figure.axes[0].texts if text.get_text()]
    assert [text.get_text() for text in texts] == ["T (C), from 10 at each well to 234", "A", "B"]
    assert not any(one.get_window_extent().overlaps(two.get_window_extent()) for one, two in combinations(texts, 2))


def test_wiggles_leave_most_of_the_colour():
    def brightness(**options):
        figure = plot(TRACES._replace(data=np.zeros((120, 200))), **options)
        page = imread(BytesIO(png_bytes(figure)))[::-1]
        left, bottom, right, top = (figure.axes[0].get_position().extents * np.tile(page.shape[1::-1], 2)).astype(int)
        return page[bottom:top, left:right, :3].mean()

    assert 0.85 < brightness(wiggle=TRACES) / brightness() < 0.98
