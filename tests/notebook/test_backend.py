"""xarray opens RSF files, lazily, and Datasets go to DataArrays and back."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import qscatter as qs
from qscatter.files.rsf.reader import RsfReader

TIME = qs.Axis(6, 100.0, 4.0, "Time", "ms")
CROSSLINE = qs.Axis(5, 20.0, 2.0, "Crossline")
INLINE = qs.Axis(4, 7.0, -1.0, "Inline")
CUBE = np.arange(120.0).reshape(4, 5, 6)
KEYS = {"label": "Amplitude", "unit": "Pa", "map_transform": "1,2,3,4,5,6"}
LOGS = qs.Dataset(
    np.array([[30.0, 60, 90], [2100, 2200, 2300]]),
    (qs.Axis(3, 200.0, 0.5, "Depth", "m"), qs.Axis(2, label="Curve")),
    {"curves": "GR,RHOB", "units": "gAPI,kg/m3"},
)


@pytest.fixture
def cube(sh):
    qs.write_rsf("cube.rsf", CUBE, [TIME, CROSSLINE, INLINE], KEYS)
    with xr.open_dataarray("cube.rsf") as array:
        yield array


def test_coordinates_are_named_and_have_units(cube):
    assert cube.dims == ("inline", "crossline", "time")
    assert cube.time.attrs == {"long_name": "Time", "units": "ms"}
    assert cube.attrs == {"long_name": "Amplitude", "units": "Pa", "map_transform": "1,2,3,4,5,6"}
    assert cube.sel(inline=6, crossline=24, time=104) == 30 + 2 * 6 + 1
    assert list(xr.open_dataset("cube.rsf").data_vars) == ["amplitude"]


@pytest.mark.parametrize(
    "choice",
    [
        {"time": 2},
        {"inline": [3, 0, 3], "time": slice(None, None, -2)},
        {"crossline": slice(3, 3)},
        {"inline": -1, "crossline": [4, 1], "time": [5, 0]},
        {"inline": xr.DataArray([0, 2], dims="well"), "crossline": xr.DataArray([4, 1], dims="well")},
    ],
)
def test_selections_equal_numpys(cube, choice):
    assert np.array_equal(cube.isel(choice), xr.DataArray(CUBE, dims=cube.dims).isel(choice))


def test_only_the_traces_asked_for_are_read(cube, monkeypatch):
    counts = []
    read = RsfReader.read
    monkeypatch.setattr(RsfReader, "read", lambda reader, count: counts.append(count) or read(reader, count))
    line = xr.open_dataarray("cube.rsf").sel(crossline=22)
    assert not counts
    assert np.array_equal(line, CUBE[:, 1]) and sum(counts) == 4


def test_pickled_and_chunked_arrays_read_from_any_folder(cube, monkeypatch):
    chunked = xr.open_dataarray("cube.rsf", chunks={"inline": 1})
    monkeypatch.chdir("..")
    assert np.array_equal(pickle.loads(pickle.dumps(cube)), CUBE)
    assert chunked.sum().compute() == 119 * 120 / 2


@pytest.mark.parametrize(
    ("form", "samples"),
    [("ascii_float", b"1 2 3\n4 5 6\n"), ("xdr_int", np.arange(1, 7, dtype=">i4").tobytes())],
)
def test_other_forms_packed_and_unlabelled(sh, form, samples):
    Path("a.rsf").write_bytes(f'n1=3 n2=2 data_format={form} in="stdin"\n'.encode() + b"\x0c\x0c\x04" + samples)
    assert xr.open_dataarray("a.rsf").isel(axis2=1).values.tolist() == [4, 5, 6]


def test_bad_files_are_refused(sh):
    Path("a.rsf").write_text("n1=3\n")
    for name, cause in (("a.rsf", "no in="), ("absent.rsf", "cannot read")):
        with pytest.raises(qs.QscatterError, match=cause):
            xr.open_dataarray(name, engine="rsf")


def test_curves_are_named_and_keep_their_units_through_a_selection(sh):
    qs.write_rsf("logs.rsf", LOGS)
    logs = xr.open_dataarray("logs.rsf")
    assert logs.sel(curve="RHOB", depth=200.5) == 2200
    assert qs.Dataset.from_xarray(logs.sel(curve="RHOB")).header == {"label": "RHOB", "unit": "kg/m3"}
    turned = qs.Dataset.from_xarray(logs.sel(curve=["RHOB", "GR"]).T)
    assert turned.header == {"curves": "RHOB,GR", "units": "kg/m3,gAPI"} and turned.axes == LOGS.axes


def test_uneven_levels_keep_their_depths_and_times():
    keys = {"depths": "100,110,135", "vertical_times": "0.05,0.055,0.07"}
    curve = qs.Dataset(np.arange(3.0), (qs.Axis(3, 1.0, 1.0, "Level"),), keys).to_xarray()
    assert curve.depth.values.tolist() == [100, 110, 135]
    assert qs.Dataset.from_xarray(curve[::-1]).header == {"depths": "135,110,100", "vertical_times": "0.07,0.055,0.05"}


def test_writers_take_a_dataarray_in_any_order(cube):
    qs.write_rsf("again.rsf", cube.transpose("time", ...))
    again = qs.read_rsf("again.rsf")
    assert np.array_equal(again.data, CUBE) and again.axes == (TIME, CROSSLINE, INLINE) and again.header == KEYS
    qs.write_segy("cube.sgy", cube.sortby("inline").transpose("time", ...))
    assert np.array_equal(qs.read_segy("cube.sgy", grid=True).data, CUBE[::-1])
    qs.write_table("map.csv", cube.sel(time=104))
    assert np.array_equal(qs.read_table("map.csv", like=cube).data, CUBE[..., 1])
    qs.write_las("well.las", LOGS.to_xarray().T)
    assert np.allclose(qs.read_las("well.las").data, LOGS.data)
    with pytest.raises(qs.QscatterError, match=r"crossline .* not a row of evenly spaced"):
        qs.write_rsf("uneven.rsf", cube.isel(crossline=[0, 1, 4]))


@given(st.integers(2, 3000), st.floats(-1e7, 1e7), st.floats(1e-3, 1e3), st.sampled_from([-1, 1]))
def test_an_axis_survives_the_round_trip(count, origin, step, sign):
    axis = qs.Axis(count, origin, sign * step, "X", "m")
    (back,) = qs.Dataset.from_xarray(qs.Dataset(np.zeros(count), (axis,), {}).to_xarray()).axes
    assert np.abs(back.values - axis.values).max() < 1e-4 * step and (back.label, back.unit) == ("X", "m")


def test_imports_stay_light(sh):
    Path("light.py").write_text(
        "import sys, qscatter\n"
        "assert 'numpy' not in sys.modules\n"
        "qscatter.write_rsf('a.rsf', [1.0, 2.0])\n"
        "qscatter.perturb(qscatter.read_rsf('a.rsf').data, qscatter.Axis(2, 0, 0.002))\n"
        "import qscatter.sf.figure, qscatter.sf.report\n"
        "assert not {'xarray', 'matplotlib'} & set(sys.modules)\n"
    )
    Path("backend.py").write_text(
        "import sys, qscatter.notebook.backend\n"
        "assert not [name for name in sys.modules if name.startswith('qscatter.files')]\n"
    )
    sh("python light.py && python backend.py")
