"""Faults of logs become gaps, and real beds and made-up logs do not."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qscatter as qs
from qscatter.files.rsf.labelled import Labelled
from qscatter.notebook.logs import rock_properties

COUNT = 200
# The mean and the scatter of each log in oil sand.
SAND = {"GR": (60, 12), "RHOB": (2150, 30), "NPHI": (0.34, 0.015), "DT": (430, 10), "RT": (20, 2), "CALI": (205, 2)}
RESULTS = {"GR": "VSH", "RHOB": "RHO", "DT": "VP", "NPHI": "CBW", "RT": "SW"}


def well(seed=0):
    rng = np.random.default_rng(seed)
    logs = {}
    for name, (mean, scatter) in SAND.items():
        logs[name] = mean + scatter * np.convolve(rng.standard_normal(COUNT + 3), np.full(4, 0.5), "valid")
    return logs


def rocks(logs, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        curves = qs.petrophysics(logs, **options).curves
    return curves, " ".join(str(warning.message) for warning in caught)


def gaps(values):
    return np.flatnonzero(np.isnan(values)).tolist()


@pytest.mark.parametrize(
    ("name", "start", "stop", "value", "cause"),
    [
        ("NPHI", 0, 130, 0, "zero padding"),
        ("NPHI", 199, 200, 0, "zero padding"),
        ("GR", 80, 90, 0, "zero padding"),
        ("RHOB", 150, 200, 0, "zero padding"),
        ("RHOB", 0, 150, 2650, "flat runs"),
        ("DT", 60, 85, 431.5, "flat runs"),
        ("GR", 170, 200, 55, "flat runs"),
        ("DT", 50, 53, 17, "outside"),
        ("DT", 50, 58, 1200, "outside"),
        ("RHOB", 50, 51, 9000, "outside"),
        ("NPHI", 50, 52, 1.4, "outside"),
        ("GR", 50, 52, -20, "outside"),
        ("RT", 50, 52, -1, "outside"),
        ("DT", 50, 52, 800, "spikes"),
        ("DT", 0, 2, 180, "spikes"),
        ("RHOB", 50, 53, 1400, "spikes"),
        ("NPHI", 50, 51, 0.9, "spikes"),
        ("GR", 50, 51, 700, "spikes"),
    ],
)
def test_a_fault_becomes_a_counted_gap(name, start, stop, value, cause):
    logs = well()
    logs[name][start:stop] = value
    curves, said = rocks(logs)
    assert gaps(curves[RESULTS[name]]) == list(range(start, stop))
    assert f"{name} has {stop - start} " in said and cause in said


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_a_sound_well_loses_nothing(seed):
    curves, said = rocks(well(seed))
    assert not said and not gaps(curves["IP"] + curves["SW"] + curves["CBW"])


@pytest.mark.parametrize("thickness", [1, 3])
@pytest.mark.parametrize(
    "bed", [{"RHOB": 1350, "NPHI": 0.6, "DT": 480, "RT": 200}, {"RHOB": 2680, "NPHI": 0.04, "DT": 200, "RT": 300}]
)
def test_coal_and_cemented_streaks_stay(bed, thickness):
    logs = well()
    for name, value in bed.items():
        logs[name][90 : 90 + thickness] = value
    curves, said = rocks(logs)
    assert not said and (curves["RHO"][90], curves["VP"][90]) == (bed["RHOB"], 1e6 / bed["DT"])


def test_spikes_that_contradict_each_other_are_no_bed():
    logs = well()
    logs["RHOB"][90] = 1350
    logs["DT"][90] = 200
    curves, _ = rocks(logs)
    assert gaps(curves["RHO"]) == gaps(curves["VP"]) == [90]


@pytest.mark.parametrize(
    "velocity",
    [
        np.full(COUNT, 2500.0),
        np.repeat([2000.0, 3000.0], 100),
        np.repeat([2000.0, 2600, 2300, 3100, 2200], 40),
        np.interp(np.arange(COUNT), [80, 120], [2000, 3000]),
        np.convolve(np.repeat([2000.0, 2600, 2300, 3100], 51), np.full(5, 0.2), "valid"),
        np.round(2500 + 100 * np.sin(np.arange(COUNT) / 30), -1),
    ],
)
def test_made_up_blocked_and_rounded_logs_stay(velocity):
    curves, said = rocks({"VP": velocity})
    assert not said and np.array_equal(curves["VP"], velocity)


def test_logs_that_reach_the_end_of_their_scale_stay():
    logs = well()
    logs["RT"] = np.minimum(logs["RT"] * np.exp(6 * np.exp(-(((np.arange(COUNT) - 100) / 25) ** 2))), 2000)
    logs["DPHI"] = (2650 - logs.pop("RHOB")) / 1650
    logs["DPHI"][150:] = 0
    logs["NPHI"][150:] /= 10
    assert np.count_nonzero(logs["RT"] == 2000) > 15
    curves, said = rocks(logs)
    assert not said and (curves["RHO"][150:] == 2650).all()


@pytest.mark.parametrize(
    ("scale", "stop", "more", "options"),
    [(1, 60, {}, {}), (1 / 25.4, 60, {}, {}), (1, 170, {"BS": 200}, {}), (1, 170, {}, {"bitsize": 200})],
)
def test_washouts_take_the_pad_logs_only(scale, stop, more, options):
    logs = well() | more
    logs["CALI"][40:stop] += 90
    logs["CALI"] *= scale
    curves, said = rocks(logs, **options)
    assert gaps(curves["RHO"]) == gaps(curves["PHIT"]) == list(range(40, stop))
    assert not gaps(curves["VP"]) and "washouts" in said


@pytest.mark.parametrize("options", [{}, {"bitsize": 200}])
def test_a_wider_section_of_hole_is_no_washout(options):
    logs = {name: np.tile(values, 4) for name, values in well().items()}
    logs["CALI"][:350] += 110
    assert not rocks(logs, **options)[1]


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_large_density_correction(scale):
    correction = np.full(COUNT, 0.02)
    correction[30:36] = 0.3
    curves, _ = rocks(well() | {"DRHO": scale * correction})
    assert gaps(curves["RHO"]) == list(range(30, 36)) and not gaps(curves["PHIT"])


def test_shear_waves_cannot_outrun_their_rock():
    assert gaps(rocks({"VP": [2500, 2500], "VS": [1000, 2400]})[0]["VS"]) == [1]


def test_methods_that_take_velocities_get_them_screened():
    velocity = 1e6 / well()["DT"]
    velocity[7] = 1.5e6
    axes = [qs.Axis(COUNT, 100.0, 0.25, "Depth", "m"), qs.Axis(2, label="Curve")]
    keys = {"curves": "VP,RHO", "units": "m/s,kg/m3"}
    values = np.array([velocity, well()["RHOB"]])
    with pytest.warns(qs.QscatterWarning, match="VP has 1 outside"):
        assert gaps(rock_properties(Labelled.from_rsf(values, axes, keys, "logs"))["VP"]) == [7]
    assert not gaps(rock_properties(Labelled.from_rsf(values, axes, keys | {"raw": "y"}, "logs"))["VP"])


def test_the_pipe_equals_the_functions_and_can_keep_raw_values(sh):
    logs = well()
    logs["DT"][[20, 70]] = [17, 800]
    logs["CALI"][40:170] += 90
    units = ["GAPI", "K/M3", "V/V", "US/M", "OHMM", "MM"]
    curves = "".join(f"{name}.{unit} :\n" for name, unit in zip(logs, units, strict=True))
    header = f"~V\nVERS. 2.0 :\n~P\nBS.IN 7.875 :\n~C\nDEPT.M :\n{curves}~A"
    np.savetxt("a.las", np.c_[np.arange(COUNT), *logs.values()], "%.5f", header=header, comments="")
    said = sh("sffromlas las=a.las | sfpetro > rocks.rsf; sffromlas las=a.las raw=y | sfpetro > raw.rsf").stderr
    assert said.count("made gaps") == 2 and "DT has 1 outside" in said and "RHOB has 130 in washouts" in said
    with warnings.catch_warnings(action="ignore"):
        expected = qs.petrophysics(qs.read_las("a.las")).curves
    assert gaps(expected["VP"].data) == [20, 70]
    np.testing.assert_allclose(qs.read_rsf("rocks.rsf").data[:11], [curve.data for curve in expected.values()], 1e-5)
    raw = qs.petrophysics(qs.read_las("a.las", raw=True)).curves["VP"]
    np.testing.assert_allclose([raw.data, qs.read_rsf("raw.rsf").data[5]], [1e6 / logs["DT"]] * 2, 1e-5)
    assert raw.header["raw"] == "y"
