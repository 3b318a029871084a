"""Functions that take the labelled results of others, or give results on axes of their own."""

import numpy as np
import pytest

import qscatter as qs
from closed_forms import steam_pair

TIME = qs.Axis(600, 0.0, 0.001, "Time", "s")
AXES = (TIME, qs.Axis(12, 0.0, 10.0, "X", "m"))


@pytest.fixture(scope="module")
def pair():
    baseline, monitor, _ = steam_pair(0, 12)
    return qs.Dataset(baseline, AXES, {}), qs.Dataset(monitor, AXES, {})


def test_viscosity_takes_its_windows_and_convention_from_the_map(pair):
    change = qs.relative_spectrum_4d(*pair, 0.22, 0.42, published=True).value
    shift = qs.warp(*pair).shift
    labelled = qs.estimate_viscosity(change, shift, 60.0)
    plain = qs.estimate_viscosity(change.data, shift.data, 60.0, t1=0.22, t2=0.42, time=TIME, published=True)
    np.testing.assert_allclose(labelled.temperature.data, plain.temperature, 1e-6)


def test_spectra_lie_on_their_frequencies(pair):
    baseline, monitor = pair
    reflectors = qs.reflector_spectra(baseline.to_xarray(), 0.22, 0.42, monitor=monitor.to_xarray())
    assert reflectors.upper.dims == ("x", "survey", "frequency")
    np.testing.assert_allclose(reflectors.upper["frequency"], reflectors.frequencies)
    windows = qs.absorption_spectra(baseline, [0.22, 0.42])
    np.testing.assert_array_equal(windows.fits.data, qs.absorption_spectra(baseline.data, TIME, [0.22, 0.42]).fits)
    np.testing.assert_allclose(windows.fits.axes[0].values, windows.frequencies)


def test_a_slice_along_a_horizon_in_milliseconds():
    ramp = qs.Dataset(np.tile(np.arange(600.0), (12, 1)), AXES, {})
    horizon = qs.Dataset(np.arange(100.0, 112.0), AXES[1:], {"unit": "ms"})
    assert qs.horizon_slice(ramp, horizon).data.tolist() == list(range(100, 112))
