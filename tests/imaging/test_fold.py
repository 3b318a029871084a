"""Sampling weights, the fold under a mute, and the mask of the energy ratio."""

import numpy as np
import pytest

from closed_forms import ricker, scattered
from qscatter import Axis, energy_ratio, migrate
from qscatter.imaging.fold import measure_fold
from qscatter.imaging.mask import meaningful
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.imaging.weights import sampling_weights
from qscatter.machine import slices

TIME = Axis(250, 0.0, 0.002)
LINE = Axis(241, 0.0, 5.0)
CANVAS = (TIME, LINE, Axis(1))
VELOCITY = 2000
PEAK = 50
RADII = [20, 5, 5]


def grid(x, y):
    return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2).astype(float)


def shot_line():
    shots, offsets = grid(np.arange(-200, 1401, 20), np.arange(-200, 201, 10)).T
    return np.column_stack([shots, 0 * shots, shots + offsets, 0 * shots])


def orthogonal():
    sources = grid(np.arange(10, 400, 100), np.arange(10, 400, 20))
    receivers = grid(np.arange(0, 401, 20), np.arange(0, 401, 80))
    return np.hstack([sources.repeat(len(receivers), 0), np.tile(receivers, (len(sources), 1))])


def stack(along=(0,)):
    return np.tile(grid(LINE.values, along), 2)


def fold_of(traces, surface, canvas=CANVAS, **settings):
    medium = Medium(*(np.full((1, 1), value, np.float32) for value in (VELOCITY, 0, 1, 0)))
    settings = MigrationSettings(taper=(1 / PEAK, 3 / PEAK), **settings)
    blocks = [(rows, traces[rows]) for rows in slices(len(traces), 100)]
    return measure_fold(lambda: blocks, TIME, canvas, surface, medium, settings)


@pytest.mark.parametrize("surface", [shot_line(), orthogonal(), stack(), stack(np.arange(0, 100, 10)), stack()[:1]])
def test_an_even_survey_has_weights_of_one_at_any_azimuth(surface):
    turned = (surface.reshape(-1, 2) @ [[0.8, 0.6], [-0.6, 0.8]] + [5e5, 6.2e6]).reshape(-1, 4)
    for positions in (surface, turned):
        assert sampling_weights(positions, np.ones(len(surface), bool), CANVAS) == pytest.approx(1, abs=1e-4)


def test_the_neighbours_of_a_lost_station_of_a_3d_survey_share_its_weight():
    surface = orthogonal()
    live = (surface[:, :2] != [110, 190]).any(1)
    weights = sampling_weights(surface, live, CANVAS)
    beside = (surface[:, 0] == 110) & (np.abs(surface[:, 1] - 190) == 20)
    assert weights[beside] / weights[0] == pytest.approx(1.5)
    assert weights[live & ~beside] == pytest.approx(weights[0]) and weights[live].mean() == pytest.approx(1)


def reflector_unevenness(seed):
    """The relative deviation of a reflector's amplitude when 30% of the shots are lost: plain, and with weights."""
    surface = shot_line()
    shots, shot_of = np.unique(surface[:, 0], return_inverse=True)
    surface = surface[(np.random.default_rng(seed).random(len(shots)) > 0.3)[shot_of]]
    sources, _, receivers, _ = surface.T
    traces = ricker(TIME.values - np.hypot(0.3, (receivers - sources)[:, None] / VELOCITY), PEAK)
    weights = sampling_weights(surface, np.ones(len(surface), bool), CANVAS)[:, None]
    canvas = [Axis(5, 0.296, TIME.d), LINE]
    images = [migrate(each, TIME, sources, receivers, canvas, VELOCITY).full for each in (traces, traces * weights)]
    return [image[:, 2].std() / image[:, 2].mean() for image in images]


def test_weights_flatten_a_reflector_under_lost_shots():
    plain, weighted = reflector_unevenness(seed=0)
    assert weighted < 0.05 and plain > 3 * weighted


def test_fold_counts_live_samples_after_moveout():
    offsets = np.array([0.0, 240, 320, 100, 100, 100])
    surface = np.column_stack([600 - offsets / 2, 0 * offsets, 600 + offsets / 2, 0 * offsets])
    traces = np.ones((6, TIME.n)) * (TIME.values > 0.199)
    traces[3] = 0
    traces[4, 7] = np.nan
    surface[5] = np.nan
    volume = fold_of(traces, surface).volume
    # A mute at 0.2 s moves out to 0.2, 0.16 and 0.12 s, and the record's end to 0.498, 0.483 and 0.472 s.
    times = np.array([0.11, 0.13, 0.17, 0.21, 0.46, 0.478, 0.49])
    assert volume[120, np.rint(times / TIME.d).astype(int)].tolist() == [0, 1, 2, 3, 3, 2, 1]
    assert not np.delete(volume, 120, 0).any()


def test_ground_above_the_datum_moves_the_fold_up():
    surface = np.array([[600.0, 0, 600, 0, 30, 10]])
    volume = fold_of(np.ones((1, TIME.n)) * (TIME.values > 0.199), surface, replacement=1000).volume
    assert TIME.values[volume[120].argmax()] == pytest.approx(0.16)


def field_like_stack(seed):
    """Beds under a strong sea floor, with noise, a mute that cuts one corner, and a diffractor at 700 m and 0.3 s."""
    rng = np.random.default_rng(seed)
    x = LINE.values[:, None]
    beds = np.arange(0.2, 0.5, 0.025) + rng.uniform(-0.005, 0.005, 12)
    traces = 4 * ricker(TIME.values - 0.16, PEAK) + sum(ricker(TIME.values - bed, PEAK) for bed in beds)
    times = np.hypot(0.3, 2 * (x - 700) / VELOCITY)
    traces = traces + scattered(TIME.n, TIME.d, PEAK, times, 0.2 * (0.3 / times) ** 1.5, 0.5)
    traces += 0.05 * rng.normal(size=traces.shape)
    return traces * (TIME.values > np.maximum(0.04, 0.35 - x / 1000))


def ratio_and_mask(traces, line=LINE):
    canvas = (TIME, line, Axis(1))
    full, scatter, _ = migrate(traces, TIME, LINE.values, LINE.values, canvas[:2], VELOCITY, frequency=PEAK)
    mask = meaningful(fold_of(traces, stack(), canvas), full, scatter, period=1 / PEAK, radii=RADII)
    return energy_ratio(scatter, full, RADII), mask


def peak_is_at_the_diffractor(ratio):
    point, sample = np.unravel_index(ratio.argmax(), ratio.shape)
    return abs(LINE.values[point] - 700) <= 20 and abs(TIME.values[sample] - 0.3) <= 0.02


def test_the_highest_ratio_is_at_the_diffractor_only_under_the_mask():
    traces = field_like_stack(seed=0)
    ratio, mask = ratio_and_mask(traces)
    assert peak_is_at_the_diffractor(ratio * mask) and not peak_is_at_the_diffractor(ratio)
    assert not mask[traces == 0].any() and not mask[-15:, 50:].any()
    assert mask[90:190, 80:230].all()


def test_a_weak_diffractor_above_a_reflector_is_not_taken_for_its_ghost():
    x = LINE.values[:, None]
    times = np.hypot(0.3, 2 * (x - 700) / VELOCITY)
    traces = ricker(TIME.values - 0.35, PEAK) + scattered(TIME.n, TIME.d, PEAK, times, 0.1 * (0.3 / times) ** 1.5, 0.5)
    ratio, mask = ratio_and_mask(traces)
    assert mask[140, 150] and ratio[80, 150] > ratio[140, 150]
    assert mask[40:200, 175].all() and not mask[40:100, 150].any()


def test_the_edges_are_the_survey_s_and_its_gaps_not_the_canvas_s():
    traces = field_like_stack(seed=0)
    assert ratio_and_mask(traces, Axis(81, 500.0, 2.5))[1][:, 80:230].all()
    traces[[60, 180]] = 0
    traces[110:135] = 0
    _, mask = ratio_and_mask(traces)
    assert not mask[100:145, 100:].any() and mask[180, 80:230].all()


def test_a_small_survey_keeps_its_middle():
    side = Axis(21, 0.0, 5.0)
    surface = np.tile(grid(side.values, side.values), 2)
    fold = fold_of(np.ones((len(surface), TIME.n)), surface, (TIME, side, side))
    image = np.ones((21, 21, TIME.n))
    mask = meaningful(fold, image, 0.1 * image, period=1 / PEAK, radii=RADII)
    assert (
        mask[4:17, 4:17, :235].all()
        and not mask[..., 241:].any()
        and not mask[:3, :, 50:].any()
        and not mask[:, -3:, 50:].any()
    )
