"""Each step against a closed form, and raw shots that image only with all of them."""

from dataclasses import replace

import numpy as np
import pytest

from closed_forms import ricker
from qscatter import Axis, QscatterError, migrate
from qscatter.imaging.conditioning import Conditioning

TIME = Axis(300, 0.0, 0.002)
VELOCITY = 2000
PEAK = 50
REFLECTORS = (0.2, 0.3, 0.42)  # s
ALL_STEPS = Conditioning(tpow=1, band=(18, 30, 100, 140), mute=(1700, 0.03), balance=True)


def raw_shots(seed):
    """Three like reflectors under spreading, with first breaks, ground roll and one wild trace."""
    rng = np.random.default_rng(seed)
    shots, offsets = np.meshgrid(np.arange(0.0, 801, 20), np.arange(-235.0, 240, 10), indexing="ij")
    distance = np.abs(offsets).reshape(-1, 1)
    arrivals = [np.hypot(vertical, distance / VELOCITY) for vertical in REFLECTORS]
    traces = sum(0.2 / arrival * ricker(TIME.values - arrival, PEAK) for arrival in arrivals)
    traces += 3000 / (distance + 20) * ricker(TIME.values - distance / 1700, PEAK)
    traces += 300 / np.sqrt(distance + 20) * ricker(TIME.values - 0.05 - distance / 400, 8)
    traces += 0.02 * rng.normal(size=traces.shape)
    traces[rng.integers(900, 1100)] = 1000 * rng.normal(size=TIME.n)
    zeros = np.zeros(len(traces))
    return traces, np.column_stack([shots.ravel(), zeros, (shots + offsets).ravel(), zeros])


def misfit(conditioning, seed=0):
    """The share of the image's energy that the earth's reflectors do not explain."""
    traces, surface = raw_shots(seed)
    traces = conditioning.apply(traces, TIME, surface)
    canvas = [replace(TIME, n=250), Axis(41, 200.0, 10.0)]
    image = migrate(traces, TIME, surface[:, 0], surface[:, 2], canvas, VELOCITY, frequency=PEAK, threads=1).full
    earth = np.broadcast_to(sum(ricker(canvas[0].values - time, PEAK) for time in REFLECTORS), image.shape)
    return 1 - np.corrcoef(image.ravel(), earth.ravel())[0, 1] ** 2


def test_raw_shots_image_with_every_step_and_not_without():
    best = misfit(ALL_STEPS)
    assert best < 0.05
    assert misfit(Conditioning()) > 0.9
    for without in ({"tpow": 0}, {"band": None}, {"mute": None}, {"balance": False}):
        assert misfit(replace(ALL_STEPS, **without)) > 3 * best


def test_the_gain_counts_from_time_zero():
    gained = Conditioning(tpow=2).apply(np.ones((1, 3)), Axis(3, 0.5, 0.5), np.zeros((1, 4)))
    assert gained[0] == pytest.approx([0.25, 1, 2.25])


@pytest.mark.parametrize("band", [(30, 80), (15, 30, 80, 120)])
def test_the_band_pass_keeps_phase_and_does_not_ring_at_the_end_of_the_record(band):
    def wave(frequency):
        return np.cos(2 * np.pi * frequency * TIME.values + 1)[None]

    passed = Conditioning(band=band).apply(wave(50) + wave(180) + 10 * wave(5) + 100, TIME, np.zeros((1, 4)))
    assert np.abs(passed - wave(50))[0, 40:-40].max() < 0.02
    assert np.abs(Conditioning(band=band).apply(wave(5), TIME, np.zeros((1, 4)))).max() < 0.02


def test_the_mute_follows_the_slant_distance():
    surface = np.array([[0, 0, 180, 240, 0, 0], [0, 0, 180, 240, -100, 300]], float)
    muted = Conditioning(mute=(2000, 0.021)).apply(np.ones((2, TIME.n)), TIME, surface)
    assert TIME.values[(muted > 0).argmax(1)] == pytest.approx([0.172, 0.272])
    assert np.diff(muted).max() < 0.2 and (muted[:, -1] == 1).all()


def test_balance_is_blind_to_spikes_and_to_the_length_of_the_mute():
    traces = np.tile(np.cos(np.arange(TIME.n)), (3, 1)) * [[1], [1e-6], [50]]
    traces[1, :200] = 0
    traces[2, 10] = 1e7
    balanced = Conditioning(balance=True).apply(traces, TIME, np.zeros((3, 4)))
    assert np.abs(balanced[:, 200:]).max(1) == pytest.approx(1, abs=0.05)


def test_gaps_stay_gaps_and_the_input_is_untouched():
    traces = np.ones((3, TIME.n), np.float32)
    traces[0] = 0
    traces[1, 5] = np.inf
    traces[2, :100] = 0
    before = traces.copy()
    result = ALL_STEPS.apply(traces, TIME, np.zeros((3, 4)))
    assert not result[0].any() and np.isnan(result[1]).all() and not result[2, :100].any()
    assert np.array_equal(traces, before) and not Conditioning()


@pytest.mark.parametrize(
    "bad", [{"band": (80, 10)}, {"band": (1, 2, 3)}, {"band": (300, 400)}, {"mute": (0, 1)}, {"tpow": np.nan}]
)
def test_bad_values_are_refused_by_name(bad):
    with pytest.raises(QscatterError, match=next(iter(bad))):
        Conditioning(**bad).apply(np.ones((1, TIME.n)), TIME, np.zeros((1, 4)))
