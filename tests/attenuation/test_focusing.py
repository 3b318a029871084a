"""The warning that the delays between two surveys are those of a lens."""

import warnings

import numpy as np
import pytest

import vintages
from closed_forms import arrivals, steam_pair, with_noise
from qscatter import Axis, Dataset, QscatterError, read_segy, relative_spectrum_4d, write_rsf

TIME = Axis(200, 0.0, 0.002, "Time", "s")
WINDOWS = (0.12, 0.29)


def chambers(spacing, width=70.0):
    """Up to 10 ms of delay along 1 km, under three chambers of this width at half height."""
    x = np.arange(0, 1000, spacing)[:, None]
    return 0.01 * np.exp(-np.log(2) * (2 * (x - [300, 500, 700]) / width) ** 4).max(1)


def surveys(delay, seed=0, statics=0.0, decibels=20.0):
    """Two reflectors at 50 Hz, of which the monitor has the lower one later by `delay`."""
    rng = np.random.default_rng(seed)
    times = np.zeros((*delay.shape, 1)) + WINDOWS
    later = times + delay[..., None] * [0, 1] + statics * rng.standard_normal((*delay.shape, 1))
    return [with_noise(arrivals(TIME.n, TIME.d, 50, each, 1.0, 0.0), decibels, rng) for each in (times, later)]


def warning(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        relative_spectrum_4d(*arguments, **options)
    return "".join(str(each.message) for each in caught if "sfwave4d" in str(each.message))


@pytest.mark.parametrize("spacing", [5.0, 12.5, 25.0])
def test_narrow_chambers_are_told_from_wide_ones(spacing):
    narrow = surveys(chambers(spacing), statics=0.002)
    assert "Fresnel" in warning(*narrow, TIME, *WINDOWS, spacing=[spacing])
    assert "spacing is not given" in warning(*narrow, TIME, *WINDOWS, method="ratio")
    wide = surveys(chambers(spacing, width=500), statics=0.002)
    assert not warning(*wide, TIME, *WINDOWS, spacing=[spacing])


def test_a_steep_but_even_slope_is_no_lens():
    assert not warning(*surveys(np.linspace(-0.015, 0.015, 40)), TIME, *WINDOWS)


def test_dead_traces_hide_no_lens():
    baseline, monitor = surveys(chambers(5))
    monitor[::2] = 0
    assert warning(baseline, monitor, TIME, *WINDOWS, spacing=[5])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("decibels", [20, 0, -20])
def test_noise_statics_gaps_and_cycle_skips_are_no_lens(seed, decibels):
    rng = np.random.default_rng(seed)
    delay = np.zeros(300)
    delay[rng.choice(300, 10)] = 0.018
    delay[100:112] = -0.018
    baseline, monitor = surveys(delay, seed, statics=0.003, decibels=decibels)
    monitor[rng.choice(300, 30)] = 0
    monitor[200:250] = rng.standard_normal((50, TIME.n))
    assert not warning(baseline, monitor, TIME, *WINDOWS, method="ratio")


def test_gentle_steam_is_no_lens():
    time = Axis(600, 0.0, 0.001)
    baseline, monitor, _ = steam_pair(0)
    assert not warning(baseline, monitor, time, 0.22, 0.42)
    earth = vintages.earth(2)
    rng = np.random.default_rng(2)
    baseline, monitor = (vintages.record(each, rng, statics=0.001) for each in (earth.baseline, earth.monitor))
    assert not warning(baseline, monitor, time, earth.t1, earth.t2)


@pytest.mark.parametrize(
    ("across", "keys", "warns"),
    [
        (Axis(100, 0.0, 10.0, "Y", "m"), {}, True),
        (Axis(100, 0.0, 0.1, "Y", "km"), {}, False),
        (Axis(100, 0.0, 10.0, "Offset", "m"), {}, False),
        (Axis(100, 1.0, 2.0, "Inline"), {"map_transform": "0,4,-3,0,3,4"}, True),
        (Axis(100, 1.0, 2.0, "Inline"), {"map_transform": "0,4,-30,0,3,40"}, False),
    ],
)
def test_the_header_gives_the_spacing_across_lines(sh, across, keys, warns):
    axes = [TIME, Axis(2, 1.0, 1.0, "Crossline"), across]
    baseline, monitor = surveys(np.tile(chambers(10)[:, None], 2))
    write_rsf("base.rsf", baseline, axes, keys)
    write_rsf("monitor.rsf", monitor, axes, keys)
    said = sh("sfrelspec4d < base.rsf monitor=monitor.rsf t1=0.12 t2=0.29 > dq.rsf").stderr
    labelled = warning(Dataset(baseline, axes, keys), Dataset(monitor, axes, keys), *WINDOWS)
    assert ("sfwave4d" in said) == bool(labelled) == warns
    assert labelled in said
    assert "not given" not in said


def test_a_spacing_of_zero_is_refused():
    with pytest.raises(QscatterError, match="positive distance"):
        relative_spectrum_4d(*surveys(np.zeros(3)), TIME, *WINDOWS, spacing=[0])


def test_the_poorly_repeated_overburden_at_sleipner_is_no_lens(data):
    surveys = [read_segy(data / "sleipner" / f"{year}.sgy") for year in (1994, 2001)]
    pairs = [(0.3, 0.5), (0.3, 0.7), (0.4, 0.6), (0.4, 0.75), (0.5, 0.7), (0.6, 0.75)]

    def alarms(**options):
        return sum(bool(warning(*surveys, *pair, window=0.1, method="ratio", **options)) for pair in pairs)

    assert alarms(spacing=[12.5]) == 0
    # The files give no spacing. In one pair a few neighbours are late together, as under a lens in bins of 25 m.
    assert alarms() <= 1
