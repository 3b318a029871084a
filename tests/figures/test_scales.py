"""Axes and colour scales: what sets them, what shares them, and what marks the values beyond them."""

import numpy as np
import pytest

from qscatter import Axis, Dataset, plot
from qscatter.figures.limits import robust_range

TIME = Axis(60, 0.0, 0.004, "Time", "s")
X = Axis(40, 0.0, 10.0, "X", "m")
DEPTH = Axis(40, 100.0, 15.0, "Depth", "m")
NOISE = np.random.default_rng(0).standard_normal((40, 60))


def section(values):
    return Dataset(values, (TIME, X), {})


def curve(values, label="Q", unit=""):
    return Dataset(np.asarray(values, float), (DEPTH,), {"label": label, "unit": unit})


def images(figure):
    return [panel.images[0] for panel in figure.axes if panel.images]


def marks(panel):
    return [tuple(point) for each in panel.collections if each.get_gid() == "outside" for point in each.get_offsets()]


def test_a_robust_range_leaves_out_only_outliers():
    assert robust_range([*range(21), 8000, -8000, np.nan, np.inf]) == (-1, 21)
    assert robust_range([1, 8001]) == (-399, 8401)


def test_a_spike_is_marked_at_the_edge_and_an_anomaly_is_kept():
    values = NOISE[:, 0].copy()
    values[5:7] = -9999
    values[20:23] = 200
    panel = plot(curve(values, "Change")).axes[0]
    low, high = panel.get_xlim()
    assert -20 < low < -2 and 200 < high < 220 and marks(panel) == [(low, 175), (low, 190)]


def test_a_wild_trace_does_not_set_the_colours():
    values = NOISE.copy()
    values[7] *= 1e4
    (image,) = images(plot(section(values)))
    assert 2 < image.norm.vmax < 4 and image.colorbar.extend == "both"
    (image,) = images(plot(section(values), pclip=100))
    assert image.norm.vmax == np.abs(values).max() and image.colorbar.extend == "neither"


def test_an_anomaly_among_sparse_picks_sets_the_colours():
    values = np.full((40, 60), np.nan)
    values[::2, ::2] = NOISE[::2, ::2]
    values[10:20:2, 10:20:2] = 100
    assert images(plot(section(values)))[0].norm.vmax == 100


def test_q_that_passes_through_infinity_is_drawn_as_its_inverse():
    loss = np.linspace(0.05, -0.004, 40)
    q = curve(1 / loss)
    panel = plot(q, error=curve(0.01 / loss**2), over=curve(np.full(40, 50))).axes[0]
    assert panel.get_xlabel() == "1/Q"
    np.testing.assert_allclose([line.get_xdata() for line in panel.lines], [loss, np.full(40, 0.02)])
    band = panel.collections[0].get_paths()[0].vertices[:, 0]
    np.testing.assert_allclose([band.min(), band.max()], [-0.014, 0.06])
    panel = plot(q, inverse=False).axes[0]
    assert panel.get_xlabel() == "Q" and np.abs(panel.get_xlim()).max() < 1000 < np.abs(q.data).max() and marks(panel)
    assert plot(q, xlim=(0, 100)).axes[0].get_xlabel() == "Q"


@pytest.mark.parametrize(("error", "label"), [(10, "Q"), (120, "1/Q")])
def test_q_stays_q_while_its_bar_is_bounded(error, label):
    q = 100 + NOISE[:, 0]
    q[20:22] = 20
    panel = plot(curve(q), error=curve(np.full(40, error))).axes[0]
    assert panel.get_xlabel() == label and not marks(panel)


def test_compared_curves_have_one_scale():
    small, large = curve(20 + NOISE[:, 0], "Loss"), curve(90 + NOISE[:, 1], "Loss")
    first, second = plot(small, beside=large).axes
    assert first.get_xlim() == second.get_xlim() and first.get_xlim()[0] < 20 and first.get_xlim()[1] > 90
    assert plot(small, beside=large, shared=False).axes[0].get_xlim()[1] < 30


def test_resistivity_is_logarithmic_with_plain_labels():
    values = np.stack([np.geomspace(0.5, 800, 40), np.linspace(20, 120, 40)])
    logs = Dataset(values, (DEPTH, Axis(2, label="Curve")), {"curves": "RT,GR", "units": "OHMM,gAPI"})
    resistivity, gamma = plot(logs, beside=logs).axes
    assert (resistivity.get_xscale(), gamma.get_xscale(), len(gamma.lines)) == ("log", "linear", 2)
    assert resistivity.get_xlim() == (0.1, 1000)
    assert all(float(label.get_text()) > 0 for label in resistivity.get_xticklabels())
    assert plot(curve(values[0], "RT", "ohm.m")).axes[0].get_xscale() == "log"
    assert plot(logs, xlim=(0, 200)).axes[0].get_xlim() == (0, 200)


def test_a_weak_panel_has_its_own_scale_and_says_so():
    others = [section(0.6 * NOISE), section(NOISE / 50), section(0 * NOISE)]
    strong, like, weak, blank = images(plot(section(NOISE), beside=others))
    assert strong.get_clim() == like.get_clim() == blank.get_clim() and not like.axes.texts
    assert weak.norm.vmax == pytest.approx(np.percentile(np.abs(NOISE / 50), 99.5))
    assert weak.axes.texts[0].get_text().startswith("Own colour scale")
    strong, weak = images(plot(section(NOISE), beside=others[1], weak="shared"))
    assert strong.get_clim() == weak.get_clim() and not weak.axes.texts


def test_a_vsp_is_balanced_and_against_depth():
    depths = [500.0, 420, 400, 380, 360]
    traces = NOISE[:5] * np.geomspace(1e-4, 1, 5)[:, None]
    levels = Axis(5, 1.0, 1.0, "Level")
    keys = {"depths": ",".join(map(str, depths))}
    vsp = Dataset(traces, (TIME, levels), keys)
    (image,) = images(plot(vsp, over=Dataset(np.full(5, 0.1), (levels,), keys)))
    assert image.axes.get_xlabel() == "Depth (m)" and image.axes.lines[0].get_xdata().tolist() == depths
    left, right, *_ = image.get_extent()
    columns = image.get_array().filled(np.nan).T
    shown = columns[((np.array([*depths, 460]) - left) / (right - left) * len(columns)).astype(int)]
    np.testing.assert_allclose(shown[:5], traces / np.abs(traces).max(1, keepdims=True))
    assert np.isnan(shown[5]).all()
    (image,) = images(plot(vsp, xlim=(1, 4), limits=(-1, 1)))
    assert image.axes.get_xlabel() == "Level" and np.array_equal(image.get_array(), traces.T)
