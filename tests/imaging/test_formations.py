"""Formations with known numbers of scatterers, energies by hand, and the coverage of the intervals."""

import csv

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import qscatter as qs
from closed_forms import ricker, scattered
from qscatter import Axis, QscatterError, QscatterWarning
from qscatter.signal.lateral_means import mean_error

TIME = Axis(260, 0.0, 0.002, "Time", "s")
LINE = Axis(500, 0.0, 5.0, "X", "m")
VELOCITY = 2000
PEAK = 50
HORIZONS = [0.12, 0.24, 0.36]


def imaged_formations(counts, seed):
    """Two formations of like beds, each with its count of like scatterers."""
    rng = np.random.default_rng(seed)
    x = LINE.values
    traces = sum(ricker(TIME.values - bed, PEAK) for bed in (0.15, 0.2, 0.27, 0.32)) * np.ones((LINE.n, 1))
    for top, count in zip(HORIZONS, counts, strict=False):
        apex = rng.uniform(top + 0.015, top + 0.105, count)
        times = np.hypot(apex, 2 * (x[:, None] - rng.uniform(0, LINE.last, count)) / VELOCITY)
        amplitudes = 0.02 * rng.choice([-1, 1], count) * apex / times**1.5
        traces = traces + scattered(TIME.n, TIME.d, PEAK, times, amplitudes, 0.5)
    full, scatter, _ = qs.migrate(traces, TIME, x, x, [TIME, LINE], VELOCITY, frequency=PEAK, threads=1)
    return scatter[60:-60], full[60:-60]


def kept_share(vertical):
    """A diffractor's energy is even in the sine of the angle. The scatter image has it from the middle of the tau
    taper, at two periods, to the middle of the aperture's, at 54 degrees."""
    return np.sin(np.radians(54)) - np.sin(np.arccos(vertical / (vertical + 2 / PEAK)))


@pytest.mark.parametrize("counts", [(100, 400), (400, 100), (250, 250)])
def test_the_contrast_is_that_of_the_scatterers_density(counts):
    """Like formations are the control: they differ only by what the taper keeps at their depths."""
    by_depth = 10 * np.log10(kept_share(0.3) / kept_share(0.18))
    by_density = 10 * np.log10(counts[1] / counts[0])
    _, lower = qs.compare_formations(*imaged_formations(counts, seed=0), TIME, HORIZONS).table
    assert lower.contrast == pytest.approx(by_density + by_depth, abs=2)
    assert (abs(lower.contrast - by_depth) > lower.contrast_error) == bool(by_density)


@pytest.mark.parametrize(("shape", "widths"), [((600,), 6), ((60, 80), (1, 4))])
def test_intervals_cover_the_mean_of_correlated_maps_as_those_of_independent_traces_do_not(shape, widths):
    rng = np.random.default_rng(0)
    maps = [gaussian_filter(rng.normal(size=shape), widths) for _ in range(300)]
    assert 0.91 < np.mean([abs(each.mean()) < mean_error(each) for each in maps]) < 0.99
    assert np.mean([abs(each.mean()) < 1.96 * each.std() / each.size**0.5 for each in maps]) < 0.5


def test_energies_by_hand_with_fractional_horizons_and_gaps():
    time = Axis(6, 100.0, 4.0, unit="ms")
    scatter = np.tile([9.0, 1, 2, 3, 4, 9], (6, 1))
    full = np.full((6, 6), 2.0)
    mask = np.ones((6, 6))
    scatter[1, 2] = np.nan
    mask[2, 1:3] = [0, np.nan]
    full[3] = 0
    base = [0.112, 0.112, 0.112, 0.112, np.nan, 0.1]
    with pytest.warns(QscatterWarning, match="4 of 6"):
        result = qs.compare_formations(scatter, full, time, [0.102, base], mask=mask)
    energy = [(1 + 4 + 9 / 2) / 2.5, (1 + 9 / 2) / 1.5, *[np.nan] * 4]
    assert result.energy[0] == pytest.approx(energy, nan_ok=True)
    assert result.ratio[0] == pytest.approx(np.divide(energy, 4), nan_ok=True)
    assert result.table[0].traces == 2 and np.isnan(result.table[0].ratio_low)


@pytest.mark.parametrize(
    ("horizons", "more", "cause"),
    [
        ([0.1], {}, "at least two"),
        ([0.2, 0.1], {}, "from the top down"),
        ([100, 200], {}, "check the unit"),
        ([0.1, np.ones(3)], {}, "shaped"),
        ([0.1, 0.2], {"names": ["a", "b"]}, "bound 1 formations"),
        ([0.1, 0.2, 0.3], {"names": ["a", "a"]}, "differ"),
        ([0.1, 0.2], {"mask": 0}, "masked"),
    ],
)
def test_bad_arguments_are_refused(horizons, more, cause):
    image = np.ones((4, TIME.n))
    with pytest.raises(QscatterError, match=cause):
        qs.compare_formations(image, image, TIME, horizons, **more)


def test_the_program_equals_the_function_on_a_cube_in_milliseconds(sh):
    axes = [Axis(300, 100.0, 2.0, "Time", "ms"), Axis(50, 0.0, 10.0, "X", "m"), Axis(40, 0.0, 10.0, "Y", "m")]
    scatter, full, mask = np.random.default_rng(0).normal(size=(3, 40, 50, 300))
    for name, values in {"s": scatter, "f": full, "m": np.where(mask > -1, 1, np.nan)}.items():
        qs.write_rsf(f"{name}.rsf", values, axes)
    qs.write_rsf("h.rsf", 0.3 + 0.001 * np.arange(2000).reshape(40, 50) / 20, axes[1:], {"unit": "s"})
    sh(
        "cat s.rsf | sfscatcompare full=f.rsf mask=m.rsf horizons=200,h.rsf,600 names='Grand Rapids,=1+1' "
        "energy=e.rsf table=t.csv fig=c.png > r.rsf"
    )
    scatter, full, mask, horizon = (qs.read_rsf(f"{name}.rsf") for name in "sfmh")
    result = qs.compare_formations(scatter, full, [0.2, horizon, 0.6], names=["Grand Rapids", "=1+1"], mask=mask)
    for name, expected in {"r.rsf": result.ratio, "e.rsf": result.energy}.items():
        assert qs.read_rsf(name).data == pytest.approx(expected.data, rel=1e-5)
        assert qs.read_rsf(name).header["curves"] == expected.header["curves"]
    _, *rows = csv.reader((sh.folder / "t.csv").read_text().splitlines())
    assert [row[0] for row in rows] == ["Grand Rapids", "'=1+1"]
    assert np.array(rows)[:, 1:].astype(float) == pytest.approx(np.array([row[1:] for row in result.table]), rel=1e-4)
    assert (sh.folder / "c.png").stat().st_size > 10000
