"""sfscatmig on land data: elevations, velocity tables, tiles, the masked ratio, and recovery with every option."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from land_lines import land_survey, line_stations
from qscatter import Axis, Dataset, QscatterError, QscatterWarning, demigrate, migrate, read_rsf, write_rsf
from qscatter.files.segy.keys import COLUMN

pytestmark = pytest.mark.filterwarnings("ignore:.*values of the ratio")

FOOT = 0.3048
DATUM = 450.0
TIME = Axis(150, 0.0, 0.002, "Time", "s")
CANVAS = [TIME, Axis(51, 0.0, 10.0, "X", "m")]
GRID = "o2=0 d2=10 n2=51"
STEPS = {"tpow": 0.5, "balance": True, "statics": True, "subtract": True, "length": 150, "weights": True}
EVERY_OPTION = STEPS | {"band": (10, 140), "mute": (2500, 0.01), "dips": True, "adaptive": True, "tile": (100,)}
OUTPUTS = "scatter=s.rsf taugather=t.rsf tilegather=v.rsf ratio=r.rsf fold=n.rsf stations=st.csv"
EVERY_WORD = " ".join(f"{key}={value}" for key, value in STEPS.items()) + " band=10,140 mute=2500,0.01 dip=y adaptive=y"
LAND = f"sfscatmig geometry=g.csv vel=2000 datum=450 {GRID} {EVERY_WORD} tile=100 {OUTPUTS}"
# The program in chunks of 200 traces, dying once the main pass has saved its first.
DYING = """
import os
from qscatter.frame import resumable
from qscatter.imaging import accumulation
from qscatter.sf.scatmig import main

save = resumable.save_checkpoint
def save_and_die(path, *rest):
    save(path, *rest)
    if path.endswith(".npz"):
        os._exit(9)
resumable.save_checkpoint = save_and_die
accumulation._LARGEST_CHUNK = 200 * 150
main()
"""


def close(image, expected, tolerance=1e-4):
    image = read_rsf(image).data if isinstance(image, str) else image
    assert image.shape == expected.shape and (np.isnan(image) == np.isnan(expected)).all()
    assert np.nanmax(np.abs(image - expected)) <= tolerance * np.nanmax(np.abs(expected)) > 0


@pytest.fixture(scope="module")
def line():
    """Sparse shots over hills, with statics; `setup` and `ground` are the arguments that describe it."""
    rng = np.random.default_rng(0)
    survey = land_survey(
        rng, line_stations(rng, 500), [[250, 0, 180]], nt=TIME.n, spread=250, depths=(130, 230), hills=12, statics=1e-3
    )
    sx, _, gx, _, source_height, receiver_height = survey.surface.T
    ground = {"selev": DATUM + source_height, "gelev": DATUM + receiver_height, "datum": DATUM}
    return SimpleNamespace(traces=survey.traces, sx=sx, gx=gx, setup=(TIME, sx, gx, CANVAS, 2000), ground=ground)


@pytest.fixture(scope="module")
def everything(line):
    return migrate(line.traces, *line.setup, **line.ground, **EVERY_OPTION, tilegather=True, ratio=True, fold=True)


@pytest.fixture
def files(sh, line):
    write_rsf("shots.rsf", line.traces, [TIME, Axis(len(line.traces), label="Trace")])
    columns = np.c_[line.ground["gelev"] / FOOT, line.sx, line.ground["selev"], line.gx]
    np.savetxt("g.csv", columns, delimiter=",", header="gelev (ft),sx,Source elevation (m),gx", comments="")


def same_as_files(result):
    named = {"f": result.full, "s": result.scatter, "t": result.gather, "v": result.tile_gather, "n": result.fold}
    for name, expected in named.items():
        close(f"{name}.rsf", expected, 1e-3)
    close("r.rsf", result.ratio, 1e-2)


def test_a_piped_program_equals_its_function_with_every_option(sh, files, everything):
    ran = sh(f"sfperturb < shots.rsf | {LAND} threads=2 > f.rsf")
    same_as_files(everything)
    assert f"{np.sum(everything.ratio == 0)} of {everything.ratio.size} values" in ran.stderr
    assert read_rsf("v.rsf").axes[1:3] == everything.tile_axes
    header = read_rsf("s.rsf").header
    assert (float(header["datum"]), float(header["replacement"])) == (450, 2000)
    rows = list(csv.DictReader(Path("st.csv").read_text().splitlines()))
    assert [row["kind"] for row in rows] == list(everything.stations.kind)
    np.testing.assert_allclose([float(row["x (m)"]) for row in rows], everything.stations.x, atol=1e-3)
    np.testing.assert_allclose([float(row["static (s)"]) for row in rows], everything.stations.static, atol=1e-6)


def test_an_interrupted_run_resumes_with_every_option(sh, files, line, everything):
    Path("dying.py").write_text(DYING)
    command = f"{LAND} checkpoint=part.npz interval=0 < shots.rsf > f.rsf"
    assert sh.run(command.replace("sfscatmig", "python dying.py")).returncode == 9
    with np.load("part.npz") as archive:
        assert 0 < json.loads(str(archive["record"]))["done"] < len(line.traces)
    others = "datum=455 replacement=1900 tpow=1 band= mute=2400,0 balance=n weights=n length=200 ratio= fold="
    sh.refuses(f"{command} {others}", "datum", "replacement", "tpow", "band", "mute", "balance", "weights", "length")
    assert "resuming from part.npz," in sh(command).stderr
    same_as_files(everything)


@pytest.mark.parametrize("options", [{}, {"adaptive": True, "dips": True, "statics": True}])
def test_subtraction_changes_the_scatter_image_alone(line, options):
    options = options | line.ground | {"offsetgather": True, "taugather": True}
    plain = migrate(line.traces, *line.setup, **options)
    subtracted = migrate(line.traces, *line.setup, **options, subtract=True)
    close(subtracted.full, plain.full)
    close(subtracted.offset_gather, plain.offset_gather)
    assert subtracted.scatter.std() < 0.5 * plain.scatter.std()
    assert subtracted.gather.std() < 0.5 * plain.gather.std()


def test_elevations_from_headers_in_feet_with_buried_sources(sh, files, line):
    headers = np.zeros((len(line.traces), len(COLUMN)), np.int32)
    metres = {"sx": line.sx, "gx": line.gx, "selev": line.ground["selev"] + 6, "sdepth": 6}
    for key, values in (metres | {"gelev": line.ground["gelev"]}).items():
        headers[:, COLUMN[key]] = np.rint(values / FOOT * 1000)
    stored = {key: headers[:, column] * FOOT / 1000 for key, column in COLUMN.items()}
    setup = (TIME, stored["sx"], stored["gx"], CANVAS, 2000)
    hills = {"selev": stored["selev"] - stored["sdepth"], "gelev": stored["gelev"], "datum": DATUM, "replacement": 1800}
    headers[:, [COLUMN["scalco"], COLUMN["scalel"]]] = -1000
    write_rsf("h.rsf", headers, None, {"length_unit": "ft"})
    write_rsf("ms.rsf", line.traces, [TIME.to("ms"), Axis(len(line.traces), label="Trace")], {"length_unit": "ft"})
    Path("picks").write_text(f"0 {2000 / FOOT}\n300 {2000 / FOOT}\n")
    command = f"sfscatmig tfile=h.rsf vel=picks o2=0 d2={10 / FOOT} n2=51"
    ground = f"datum={DATUM / FOOT} replacement={1800 / FOOT}"
    ran = sh(f"{command} {ground} < ms.rsf > f.rsf; {command} {ground} adj=n dat=ms.rsf < f.rsf > m.rsf")
    assert "times in ms and velocities in ft/s" in ran.stderr and "warning" not in ran.stderr
    full = migrate(line.traces, *setup, **hills).full
    close("f.rsf", full, 1e-3)
    close("m.rsf", demigrate(full, *setup, **hills), 1e-3)

    assert "give datum=" in sh(f"{command} < ms.rsf > f.rsf").stderr
    flat = migrate(line.traces, *setup).full
    close("f.rsf", flat, 1e-3)
    # The first reflector lies 130 m under the datum, and stacks only if the hills are allowed for.
    assert np.abs(full[15:35, 65]).mean() > 2 * np.abs(flat[15:35, 65]).mean()


def test_shots_over_an_area_need_no_line_numbers(sh):
    headers = np.zeros((12, len(COLUMN)), np.int32)
    headers[:, [COLUMN["sx"], COLUMN["sy"]]] = 1000
    headers[:, COLUMN["gx"]] = 1020 + 20 * (np.arange(12) % 4)
    headers[:, COLUMN["gy"]] = 1020 + 20 * (np.arange(12) // 4)
    write_rsf("h.rsf", headers)
    write_rsf("shots.rsf", np.eye(12, TIME.n, 50), [TIME, Axis(12, label="Trace")])
    sh("sfscatmig < shots.rsf tfile=h.rsf vel=2000 > f.rsf")
    assert read_rsf("f.rsf").axes[1:] == (Axis(4, 1010.0, 10.0, "X", "m"), Axis(3, 1010.0, 10.0, "Y", "m"))


def test_stations_of_an_oblique_line_are_listed_on_the_map(sh, files, line):
    source, receiver = (x[:, None] * [0.6, -0.8] + [512000, 6200000] for x in (line.sx, line.gx))
    np.savetxt("map.txt", np.c_[source, receiver], "%.3f")
    sh("sfscatmig < shots.rsf geometry=map.txt vel=2000 d2=10 stations=st.csv > f.rsf")
    rows = [row for row in csv.DictReader(Path("st.csv").read_text().splitlines()) if row["kind"] == "source"]
    listed = sorted((float(row["x (m)"]), float(row["y (m)"])) for row in rows)
    np.testing.assert_allclose(listed, np.unique(source, axis=0), rtol=0, atol=0.01)


def test_labelled_traces_give_labelled_tiles_and_fold(line):
    traces = Dataset(line.traces, (TIME, Axis(len(line.traces), label="Trace")), {}).to_xarray()
    feet = {
        name: traces[:, 0].copy(data=line.ground[name] / FOOT).assign_attrs(units="ft") for name in ("selev", "gelev")
    }
    options = {"datum": DATUM, "tilegather": True, "fold": True, "statics": True}
    result = migrate(traces, *line.setup[1:], **feet, **options)
    plain = migrate(line.traces, *line.setup, **line.ground | options)
    close(result.tile_gather.values, plain.tile_gather, 1e-3)
    np.testing.assert_allclose(result.tile_gather[result.tile_gather.dims[2]], plain.tile_axes[0].values)
    assert result.fold.dims == result.full.dims and len(result.stations.x) == len(plain.stations.x)


def test_missing_elevations_are_never_misread(line):
    def run(**changes):
        return demigrate(np.ones((51, TIME.n)), *line.setup, **line.ground | changes)

    some = np.arange(len(line.sx)) % 50 == 0
    selev = line.ground["selev"]
    gelev = line.ground["gelev"]
    refused = {
        "there are none": {"selev": None, "gelev": None},
        "each need one": {"gelev": None},
        f"selev is zero on {len(some)}": {"selev": 0},
        f"gelev is zero on {some.sum()}": {"gelev": np.where(some, 0, gelev)},
        f"lacks an elevation for {some.sum()}": {"gelev": np.where(some, np.nan, gelev)},
        "give datum= with it": {"selev": 450, "gelev": 450, "datum": None, "replacement": 1800},
    }
    for cause, changes in refused.items():
        with pytest.raises(QscatterError, match=cause):
            run(**changes)
    doubted = {
        "are ignored": {"datum": None},
        "m above the datum": {"datum": 0},
        "null values": {"selev": np.where(some, -999, selev)},
        "taken as true": {"selev": 0, "gelev": gelev - DATUM, "datum": 0},
    }
    for cause, changes in doubted.items():
        with pytest.warns(QscatterWarning, match=cause):
            run(**changes)


def test_tiles_hold_the_traces_of_their_offset_vector():
    rng = np.random.default_rng(1)
    middle = rng.uniform(0, 60, (60, 2))
    vectors = rng.uniform(-140, 140, (60, 2))
    traces = rng.standard_normal((60, TIME.n))
    axes = [TIME, Axis(4, 0.0, 20.0), Axis(3, 0.0, 20.0)]
    setup = (TIME, middle - vectors / 2, middle + vectors / 2, axes, 2000)
    result = migrate(traces, *setup, tilegather=True, tile=(100, 60))
    assert [(axis.n, axis.o, axis.d) for axis in result.tile_axes] == [(3, -100, 100), (5, -120, 60)]
    own = (np.abs(vectors - [100, -60]) < [50, 30]).all(1)
    close(result.tile_gather[:, :, 1, 2], migrate(traces * own[:, None], *setup).full)
    default = migrate(traces, *setup, tilegather=True)
    assert default.tile_gather.shape == (3, 4, 5, 5, TIME.n)
    close(default.tile_gather.sum((2, 3)), result.full)


def test_the_mask_changes_no_value_that_it_keeps(line):
    def ratio(**options):
        return migrate(line.traces, *line.setup, **line.ground, ratio=True, **options).ratio

    whole = ratio(mask=False)
    masked = ratio(fill=np.nan)
    gaps = np.isnan(masked)
    close(ratio(), np.where(gaps, 0, whole))
    assert np.isfinite(whole).all() and gaps[0, 65] and not gaps[25, 65]
    close(masked, np.where(gaps, np.nan, whole))
    horizon = np.r_[np.full(49, 0.13), np.nan, 9]
    with pytest.warns(QscatterWarning, match="2 of 51 nodes have no horizon.*mask=n.*set to -1") as caught:
        along = ratio(horizon=horizon, fill=-1)
    assert len(caught) == 1
    close(along, np.r_[np.nan_to_num(masked[:49, 65], nan=-1), -1, -1])


def test_a_table_of_several_functions_and_rsf_by_any_name(sh, files, line):
    Path("v.rsf").write_text("X (km);TWT;Vrms\n0,4;100;2,2\n0,1;0;1,8\n0,1;200;2,0\n")
    first = np.interp(TIME.values, [0, 0.2], [1800, 2000])
    share = np.interp(CANVAS[1].values, [100, 400], [0, 1])[:, None]
    field = first + share * (2200 - first)
    write_rsf("v.txt", field, CANVAS)
    sh(f"for v in v.rsf v.txt; do sfscatmig < shots.rsf geometry=g.csv vel=$v {GRID} > f_$v.rsf; done")
    expected = migrate(line.traces, *line.setup[:-1], field).full
    close("f_v.rsf.rsf", expected, 1e-3)
    close("f_v.txt.rsf", expected, 1e-3)


def test_a_short_canvas_is_a_window_of_the_whole_image(sh, files, line):
    """The statics, the subtraction and the replacement velocity all need velocities from outside the window."""
    Path("v.txt").write_text("0 1700\n0.1 2000\n0.2 2000\n0.3 2300\n")
    velocity = np.interp(TIME.values, [0, 0.1, 0.2, 0.3], [1700, 2000, 2000, 2300])
    write_rsf("v.rsf", velocity, [TIME])
    options = line.ground | {"subtract": True, "statics": True, "antialias": 0}
    expected = migrate(line.traces, *line.setup[:-1], velocity, **options).scatter[:, 80:100]
    window = (TIME, line.sx, line.gx, [Axis(20, 0.16, 0.002), CANVAS[1]])
    close(migrate(line.traces, *window, velocity, **options).scatter, expected, 1e-3)
    held = migrate(line.traces, *window, velocity[80:100], **options, replacement=1700).scatter
    assert np.abs(held - expected).max() > 0.01 * np.abs(expected).max()
    words = f"geometry=g.csv {GRID} o1=0.16 n1=20 datum=450 subtract=y statics=y antialias=0 scatter=s.rsf"
    for name in ("v.txt", "v.rsf"):
        sh(f"sfscatmig < shots.rsf vel={name} {words} > f.rsf")
        close("s.rsf", expected, 1e-3)


def test_refusals(sh, files, line):
    np.savetxt("flat.txt", np.c_[line.sx, line.gx])
    np.savetxt("half.txt", np.c_[line.sx, line.gx, line.ground["selev"]], header="sx gx selev")
    command = f"sfscatmig < shots.rsf vel=2000 {GRID} > f.rsf"
    sh.refuses(f"{command} geometry=flat.txt datum=450", "datum=", "selev and gelev")
    sh.refuses(f"{command} geometry=half.txt datum=450", "half.txt", "no column gelev")
    sh.refuses(f"{command} geometry=flat.txt subtract=y", "subtract=y", "scatter=")
    sh.refuses(f"{command} geometry=flat.txt adj=n weights=y subtract=n", "adj=n", "weights=")
