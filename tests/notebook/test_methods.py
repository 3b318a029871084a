"""Labelled calls give the numbers of plain ones, on the right grid and in the right unit."""

import inspect
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import qscatter as qs
from qscatter.timelapse import warping

pytestmark = pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")

TIME = qs.Axis(500, 0.0, 0.002, "Time", "s")
X = qs.Axis(4, 100.0, 10.0, "X", "m")
Y = qs.Axis(3, 0.0, 25.0, "Y", "m")
DEPTH = qs.Axis(30, 100.0, 10.0, "Depth", "m")
KEYS = {"label": "Amplitude", "unit": "Pa", "map_transform": "1,2,3,4,5,6"}


def arrival(delay, tstar=0.0):
    """A 40 Hz Ricker wavelet after `delay` seconds, with its spectrum scaled by exp(-pi f t*)."""
    f = np.fft.rfftfreq(TIME.n, TIME.d)
    delay, tstar = np.asarray(delay)[..., None], np.asarray(tstar)[..., None]
    return np.fft.irfft(f**2 * np.exp(-((f / 40) ** 2) - np.pi * f * tstar - 2j * np.pi * f * delay))


DELAY = 0.002 + 0.0002 * np.arange(12).reshape(3, 4)
BASE = qs.Dataset(np.tile(arrival(0.3) + arrival(0.7), (3, 4, 1)), (TIME, X, Y), KEYS)
MONITOR = qs.Dataset(arrival(0.3) + arrival(0.7 + DELAY, DELAY), (TIME, X, Y), KEYS)
PICKS = DEPTH.values / 2000
VSP = qs.Dataset(arrival(PICKS, PICKS / 40), (TIME, DEPTH), {})


def awkward(dataset):
    """A DataArray with time first, and in ms."""
    return dataset._replace(axes=(dataset.axes[0].to("ms"), *dataset.axes[1:])).to_xarray().transpose("time", ...)


def test_datasets_give_datasets():
    shift, strain, aligned = qs.warp(BASE, MONITOR)
    assert_allclose(shift.data, qs.warp(BASE.data, MONITOR.data, TIME).shift)
    assert shift.axes == BASE.axes and shift.header["map_transform"] == KEYS["map_transform"]
    assert (shift.header["unit"], strain.header["unit"], aligned.header) == ("s", "", KEYS)


def test_dataarrays_keep_their_order_units_and_coordinates():
    base = awkward(BASE).assign_coords(easting=(("y", "x"), DELAY), vintage=2010)
    shift = qs.warp(base, MONITOR.to_xarray().transpose("x", "time", "y"), rect=(1, 1)).shift
    assert shift.dims == base.dims and shift.coords.identical(base.coords) and shift.units == "s"
    assert_allclose(shift.sel(time=700), DELAY, atol=3e-4)


def test_horizons_may_be_positional_named_or_labelled():
    expected = qs.relative_spectrum_4d(BASE.data, MONITOR.data, TIME, 0.3, 0.7, window=0.1)
    lower = qs.Dataset(np.full((3, 4), 700.0), (X.to("km"), Y), {"unit": "ms"})
    for found in (
        qs.relative_spectrum_4d(BASE, MONITOR, 0.3, 0.7, window=0.1),
        qs.relative_spectrum_4d(BASE, MONITOR, TIME, 0.3, 0.7, window=0.1),
        qs.relative_spectrum_4d(baseline=BASE, monitor=MONITOR, t1=0.3, t2=lower.to_xarray().T, window=0.1),
    ):
        assert_allclose(found.value.data, expected.value, rtol=1e-5)
        assert found.error.axes == (X, Y) and found.band == expected.band
    plain = qs.relative_spectrum_4d(BASE.data, MONITOR.data, TIME, 0.3, lower, window=0.1).value
    assert type(plain) is np.ndarray and np.allclose(plain, expected.value)


def test_a_dataarray_with_its_axis_is_a_plain_array():
    assert type(qs.perturb(xr.DataArray(BASE.data), TIME, gain=2)) is np.ndarray


def test_axes_that_share_a_label():
    twins = BASE._replace(axes=(TIME, X, qs.Axis(3, 0.0, 25.0, "X", "m")))
    assert qs.perturb(twins).axes == twins.axes


def test_one_trace_and_an_uneven_choice_of_traces():
    monitor = MONITOR.to_xarray()
    every = qs.relative_spectrum(monitor, 0.3, 0.7, window=0.1, fmin=20, fmax=70).value
    for choice in ({"x": [0, 1, 3]}, {"x": 1, "y": 2}):
        some = qs.relative_spectrum(monitor.isel(choice), 0.3, 0.7, window=0.1, fmin=20, fmax=70).value
        xr.testing.assert_allclose(some, every.isel(choice), rtol=0.02)


@pytest.mark.parametrize(
    ("method", "unit"),
    [
        (lambda *survey: qs.inverse_q(*survey, 50), "Pa"),
        (lambda *survey: qs.energy_absorption(*survey).alpha, "s"),
        (lambda *survey: qs.perturb(*survey, snr=20), "Pa"),
    ],
)
def test_methods_of_one_survey(method, unit):
    found = method(awkward(MONITOR))
    expected = method(MONITOR.data, TIME)
    assert found.dims == ("time", "y", "x") and found.units == unit
    assert_allclose(found.transpose(..., "time"), expected, atol=1e-5 * np.nanmax(expected))


def test_shifts_in_ms_and_velocities_in_km_per_s():
    shift = qs.Dataset(np.broadcast_to(10 * TIME.values, (3, 4, 500)), BASE.axes, {"unit": "ms"})  # a strain of 1%
    vp = qs.update_model(shift, qs.Dataset(np.full(500, 2.02), (TIME,), {"unit": "km/s"})).vp
    assert vp.header["unit"] == "m/s" and np.allclose(vp.data[..., 250], 2000, atol=0.5)
    assert_allclose(qs.apply_shift(BASE, shift).data, qs.apply_shift(BASE.data, shift.data / 1000, TIME), atol=1e-4)
    nrms = qs.repeatability(awkward(BASE), 3 * awkward(BASE)).nrms
    assert nrms.dims == ("y", "x") and np.allclose(nrms, 100)
    assert qs.repeatability(BASE, MONITOR, window=0.1).nrms.axes == BASE.axes


def test_a_vsp_gives_its_own_depths():
    vsp = awkward(VSP._replace(axes=(TIME, DEPTH.to("ft"))))
    picks = qs.pick_first_arrivals(vsp)
    assert picks.dims == ("depth",) and np.allclose(picks, PICKS, atol=5e-4)
    assert_allclose(qs.interval_velocity(picks), 2000, rtol=0.01)
    down = qs.downgoing_wave(vsp, picks, "median", 3)
    assert down.equals(qs.downgoing_wave(vsp, DEPTH.values, picks, "median", 3))
    assert (down.attrs["separation"], down.attrs["separation_length"]) == ("median", 3)
    assert qs.downgoing_wave(VSP, PICKS).axes == VSP.axes
    found = qs.interval_q(vsp, picks)
    assert found.spectra.dims == ("depth", "frequency") and found.q.median() == pytest.approx(40, rel=0.05)
    velocity = qs.Dataset(2 + np.arange(600.0) / 1000, (qs.Axis(600, 0.0, 1.0, "Depth", "m"),), {"unit": "km/s"})
    beside = qs.q_against_logs(found.q, {"VP": velocity}, flag=found.flag, length=10).curves["VP"]
    assert beside.units == "m/s" and np.allclose(beside, 2000 + DEPTH.values, atol=1)
    restored = qs.inverse_q(BASE, found.q, reference=40).data
    assert_allclose(restored, qs.inverse_q(BASE.data, TIME, 40, reference=40), atol=0.1 * restored.max())


def test_components_in_any_place_and_sweeps():
    motion = np.array([0.8, 0.6, 0.0])[:, None] * VSP.data[:, None]
    turned = qs.rotate_components(qs.Dataset(motion, (TIME, qs.Axis(3, label="Component"), DEPTH), {}), PICKS)
    assert turned.inclination.axes == (DEPTH,) and np.allclose(turned.inclination.data, np.degrees(np.arccos(0.8)))
    assert np.median(qs.interval_q(turned.components).q.data) == pytest.approx(40, rel=0.05)
    sweep = qs.Dataset(np.hanning(101), (qs.Axis(101, 0.0, 2.0, "Time", "ms"),), {})
    correlated = qs.correlate_sweep(awkward(VSP), sweep).transpose(..., "time")
    assert_allclose(correlated, qs.correlate_sweep(VSP.data, sweep.data))
    with pytest.raises(qs.QscatterError, match=r"sampled at 0\.004"):
        qs.correlate_sweep(VSP, sweep._replace(axes=(qs.Axis(101, 0.0, 0.004),)))


def test_migration_takes_its_canvas_from_the_velocity():
    line = qs.Dataset(BASE.data[0], (TIME, X), {})
    velocity = qs.Dataset(np.full((4, 500), 2.0), (TIME.to("ms"), X.to("km")), {"unit": "km/s"})
    tau = qs.Axis(4, 0.0, 0.01)
    found = qs.migrate(line, X.values, X.values, velocity, tau=tau, horizon=0.3, scan=True, nscan=3)
    expected = qs.migrate(line.data, TIME, X.values, X.values, [TIME, X], 2000, tau=tau)
    assert_allclose(found.full.data, expected.full, atol=1e-4 * expected.full.max())
    assert [axis.label for axis in found.gather.axes] == ["Time", "Tau", "X"]
    assert found.ratio.axes == (X,) and found.scan_gather.axes[1].values == pytest.approx([0.9, 1, 1.1])
    assert qs.migrate(line, X.values, X.values, 2000).full.axes == line.axes
    assert qs.energy_ratio(found.scatter, found.full, [5, 1]).axes == found.full.axes
    traces = qs.demigrate(found.full.to_xarray(), TIME, X.values, X.values, 2000)
    assert traces.dims == ("trace", "time")
    assert_allclose(traces, qs.demigrate(found.full.data, TIME, X.values, X.values, [TIME, X], 2000), atol=1e-2)


def test_a_model_gives_its_axes():
    depth, across = qs.Axis(30, 0.0, 10.0, "Depth", "m"), qs.Axis(20, 0.0, 10.0, "X", "m")
    model = qs.Dataset(np.full((20, 30), 2.0), (depth.to("km"), across), {"unit": "km/s"}).to_xarray().T
    record = qs.model_shots(model, qs.Axis(100, 0.0, 0.002, "Time", "s"), [[50, 100]], [[250, 100]], 20, plane=True)
    assert record.dims == ("shot", "receiver", "time")
    assert abs(record).idxmax("time").item() == pytest.approx(200 / 2000, abs=0.015)


def test_angles_come_from_their_axis():
    time = qs.Axis(40, 0.0, 0.002, "Time", "s")
    stacks = 0.005 * np.random.default_rng(0).standard_normal((4, 3, 40))
    labelled = qs.Dataset(stacks, (time, qs.Axis(3, 5.0, 10.0, "Angle", "deg"), X), {}).to_xarray().T
    model = 2500.0, 1100.0, 2100.0, [-0.4, 1, -0.4]
    found = qs.invert_angles(labelled, *model).p
    assert found.dims == ("time", "x")
    assert_allclose(found.T, qs.invert_angles(stacks, [5, 15, 25], *model).p)
    wavelet = qs.estimate_wavelet(labelled, *model[:3])
    assert_allclose(wavelet, qs.estimate_wavelet(stacks, time, [5, 15, 25], *model[:3]))
    assert abs(wavelet).idxmax() == pytest.approx(0)


def test_rocks_logs_and_classes(sh):
    porosity = qs.Dataset(np.array([25.0, 28, 31, 34]), (X,), {"unit": "%"})
    assert_allclose(qs.steam_rock(60, porosity=porosity).vp.data, qs.steam_rock(60, porosity=porosity.data / 100).vp)
    delay = qs.Dataset(1000 * DELAY, (X, Y), {"unit": "ms"}).to_xarray()
    found = qs.estimate_temperature(0.002, delay, 25).temperature
    assert_allclose(found.sel(bound="high"), qs.estimate_temperature(0.002, DELAY, 25).temperature[2])
    logs = qs.Dataset(
        np.array([np.linspace(20, 120, 30), np.full(30, 2.155)]),
        (DEPTH, qs.Axis(2, label="Curve")),
        {"curves": "GR,RHOZ", "units": "gAPI,g/cc"},
    )
    curves = qs.petrophysics(logs).curves
    assert curves["PHIT"].axes == (DEPTH,) and np.allclose(curves["PHIT"].data, 0.3)
    qs.write_rsf("rock.rsf", curves)
    assert np.allclose(xr.open_dataarray("rock.rsf").sel(curve="RHO"), 2155)
    sh("sfsteamrock > template.rsf")
    change = qs.Dataset(-2e5 * np.arange(12.0).reshape(3, 4), (X, Y), {})
    density = change._replace(data=change.data / 1e7, header={"unit": "g/cc"})
    noise = np.diag([1e10, 400])
    classes, probabilities = qs.classify(change, density, qs.read_rsf("template.rsf"), noise=noise)
    expected = qs.classify(change.data, change.data / 1e4, qs.steam_template(), noise=noise)
    assert np.array_equal(classes.data, expected.classes)
    assert_allclose(probabilities.to_xarray().sel({"class": "Steam"}), expected.probabilities[5], atol=1e-3)


def moved(dataset, name, values):
    array = dataset.to_xarray()
    return array.assign_coords({name: array[name].copy(data=values)})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: qs.warp("base.rsf", "monitor.rsf"), "the path 'base.rsf': read the file first"),
        (lambda: qs.warp(BASE, Path("monitor.rsf")), "monitor of warp must be numbers"),
        (lambda: qs.warp(BASE, None), "not None"),
        (lambda: qs.warp(BASE.data, MONITOR.data), "needs time, the Axis"),
        (lambda: qs.warp(BASE.data, MONITOR.data, 0.002), "time of warp must be an Axis"),
        (lambda: qs.warp(BASE, MONITOR, 0.002), r"the call is warp\(baseline, monitor\)"),
        (lambda: qs.warp(BASE, MONITOR, qs.Axis(500, 0, 0.004)), "not the time axis"),
        (lambda: qs.warp(BASE, MONITOR, maxshift=BASE), "maxshift of warp must be a number or None, not a Dataset"),
        (lambda: qs.warp(BASE.data, MONITOR.data, TIME, maxshift=[0.1, 0.2]), "maxshift of warp must be a number"),
        (lambda: qs.warp(BASE.to_xarray().to_dataset(), MONITOR), "choose one of its variables"),
        (lambda: qs.warp([[1, 2], [3]], [[1, 2], [3]], TIME), "ragged"),
        (lambda: qs.warp(BASE, moved(MONITOR, "x", X.values + 10)), "grids differ"),
        (lambda: qs.warp(BASE, MONITOR.to_xarray().isel(y=0)), "grids differ"),
        (lambda: qs.perturb(moved(BASE, "time", TIME.values**2)), "not a row of evenly spaced"),
        (lambda: qs.perturb(xr.DataArray(BASE.data)), "no time coordinate"),
        (lambda: qs.perturb(xr.DataArray(np.ones(5), {"time": np.arange(5) * 2})), "step of 2 and no unit"),
        (lambda: qs.perturb(qs.Dataset(DELAY, (X, Y), {})), "must have a time axis"),
        (lambda: qs.apply_shift(BASE, MONITOR), "'Pa', which does not convert to s"),
        (lambda: qs.apply_shift(BASE, qs.repeatability(BASE, BASE)), "choose one of nrms"),
        (lambda: qs.relative_spectrum(BASE, 0.3), "needs t2"),
        (lambda: qs.pick_first_arrivals(VSP._replace(axes=(TIME, qs.Axis(30, label="Trace")))), "needs depths"),
        (lambda: qs.steam_template(BASE), "must be a RockModel"),
        (lambda: qs.read_rsf(BASE), "name of a file"),
        (lambda: qs.write_rsf("a.rsf", None), "data must be an array"),
    ],
)
def test_wrong_arguments_are_named(sh, call, cause):
    with pytest.raises(qs.QscatterError, match=cause):
        call()


def test_a_method_looks_like_its_function_and_pickles():
    assert str(inspect.signature(qs.warp)) == str(inspect.signature(warping.warp))
    assert qs.warp.__doc__ == warping.warp.__doc__
    assert pickle.loads(pickle.dumps(qs.warp)) is qs.warp
