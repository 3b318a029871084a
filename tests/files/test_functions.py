"""The public readers and writers of SEG-Y, LAS and tables: against their programs, and with wrong arguments."""

import re
from dataclasses import replace
from pathlib import Path

import lasio
import numpy as np
import pytest
import segyio

from qscatter import Axis, Dataset, QscatterError, QscatterWarning, read_rsf, write_rsf
from qscatter.files.las.whole import read_las, write_las
from qscatter.files.segy.whole import read_segy, read_segy_text, write_segy
from qscatter.files.tables.whole import read_table, write_table

TIME = Axis(20, 0.0, 0.004, "Time", "s")
CROSSLINE = Axis(4, 5.0, 2.0, "Crossline")
INLINE = Axis(3, 10.0, 1.0, "Inline")
CUBE = Dataset(
    np.arange(240, dtype="f4").reshape(3, 4, 20),
    (TIME, CROSSLINE, INLINE),
    {"map_transform": "5e5,10,0,62e5,0,20", "length_unit": "m"},
)
WELL = """~V
VERS. 2.0 :
~W
WELL. Pad 7 : name
~C
DEPT. :
DT.US/M :
SLOW.US/M :
~A
100 400 121.92
101 410 -1
102 420 152.4
"""


@pytest.fixture
def files(sh):
    write_rsf("cube.rsf", *CUBE)
    write_segy("cube.sgy", CUBE, text="Surmont\nSecond line")
    write_segy("other.sgy", CUBE._replace(axes=(replace(TIME, o=0.008), CROSSLINE, replace(INLINE, o=11.0))))
    Path("well.las").write_text(WELL)
    Path("top.txt").write_text("5;10;7;40,5\n11;10;7;46,5\n5;12;7;60,5\n7;12;7;-1\n")


def assert_same(ours, theirs):
    assert ours.axes == theirs.axes
    assert ours.header == theirs.header
    np.testing.assert_array_equal(ours.data, theirs.data, strict=True)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        (
            "grid=y inlines=11,11 crosslines=7,11 times=0.01,0.05",
            {"grid": True, "inlines": (11, 11), "crosslines": [7, 11], "times": (0.01, 0.05)},
        ),
        ("common=other.sgy", {"common": Path("other.sgy")}),
        (
            "grid=y iline=193 xline=189 cdpx=185 cdpy=181 dt=0.002 delay=1 ns=20 format=2 endian=big",
            {"grid": True, "iline": 193, "xline": 189, "cdpx": 185, "cdpy": 181}
            | {"dt": 0.002, "delay": 1, "ns": 20, "format": 2, "endian": "big"},
        ),
        (
            "grid=y xline=29 offset=193 offsetstep=2",
            {"grid": True, "xline": 29, "offset": 193, "offsetstep": 2},
        ),
    ],
)
def test_read_segy_equals_its_program(sh, files, words, options):
    sh(f"sffromsegy tape=cube.sgy {words} tfile=h.rsf hfile=text.txt > a.rsf")
    assert_same(read_segy(Path("cube.sgy"), **options), read_rsf("a.rsf"))
    assert_same(read_segy("cube.sgy", trace_headers=True, **options), read_rsf("h.rsf"))
    assert read_segy_text("cube.sgy") == Path("text.txt").read_text()


def test_a_cube_and_its_text_come_back(files):
    np.testing.assert_array_equal(segyio.tools.cube("cube.sgy"), CUBE.data)
    cube = read_segy("cube.sgy", grid=True)
    assert cube.axes == CUBE.axes
    np.testing.assert_array_equal(cube.data, CUBE.data)
    assert read_segy_text("cube.sgy").startswith("C 1 Surmont\nC 2 Second line\nC 3\n")


def test_write_segy_equals_its_program(sh, files):
    sh("sffromsegy tape=cube.sgy tfile=h.rsf hfile=text.txt > a.rsf")
    sh("sftosegy < cube.rsf tape=plain.sgy; sftosegy < a.rsf tfile=h.rsf hfile=text.txt tape=full.sgy")
    write_segy("a.sgy", CUBE)
    write_segy("b.sgy", read_rsf("a.rsf"), trace_headers=read_rsf("h.rsf"), text=read_segy_text("cube.sgy"))
    assert Path("a.sgy").read_bytes() == Path("plain.sgy").read_bytes()
    assert Path("b.sgy").read_bytes() == Path("full.sgy").read_bytes() == Path("cube.sgy").read_bytes()


@pytest.mark.parametrize("grid", [False, True])
def test_headers_follow_a_window_that_is_transposed(files, grid):
    window = Dataset(
        CUBE.data[1:, ::2].swapaxes(0, 1), (TIME, Axis(2, 11, 1, "Inline"), Axis(2, 5, 4, "Crossline")), {}
    )
    write_segy("a.sgy", window, trace_headers=read_segy("cube.sgy", grid=grid, trace_headers=True))
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        lines = [(header[segyio.su.iline], header[segyio.su.xline]) for header in file.header]
        assert lines == [(11, 5), (12, 5), (11, 9), (12, 9)]
        assert file.trace.raw[:][:, 0].tolist() == [80, 160, 120, 200]


def test_a_failed_write_leaves_the_old_file_alone(files):
    headers = read_segy("cube.sgy", grid=True, trace_headers=True)
    too_large = headers.data.astype(np.int64)
    too_large[-1, -1, 0] = 2**31
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(QscatterError, match="tracl has 4 bytes"):
        write_segy("cube.sgy", CUBE, trace_headers=headers._replace(data=too_large))
    with pytest.raises(QscatterError, match="against depth"):
        write_las("well.las", CUBE)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_read_las_equals_its_program(sh, files):
    sh("sffromlas las=well.las use=dt:slow units=slow:us/ft depthunit=ft null=-1 fill=0 > a.rsf")
    logs = read_las(Path("well.las"), use={"dt": "slow"}, units={"slow": "us/ft"}, depthunit="ft", null=-1, fill=0)
    assert_same(logs, read_rsf("a.rsf"))
    assert logs.header["curves"] == "DT_1,DT"
    np.testing.assert_allclose(logs.data[1], [400, 0, 500])
    np.testing.assert_allclose(logs.axes[0].values, [30.48, 30.7848, 31.0896])


def test_write_las_equals_its_program(sh, files):
    logs = read_las("well.las", depthunit="m", null=-1)
    write_rsf("a.rsf", *logs)
    sh("sftotable < a.rsf table=program.las")
    write_las("function.txt", logs)
    assert Path("function.txt").read_text() == Path("program.las").read_text()
    write_las("named.las", logs, well="Pad 8")
    written = lasio.read("named.las")
    assert written.well["WELL"].value == "Pad 8"
    np.testing.assert_allclose(written["SLOW"], [121.92, np.nan, 152.4], rtol=1e-6)


@pytest.mark.parametrize("like", [CUBE, "cube.rsf"])
def test_a_landed_table_equals_its_program(sh, files, like):
    words = "columns=xl,il,q,t value=t unit=ms decimal=comma null=-1 interpolate=y fill=9"
    sh(f"sffromtable table=top.txt like=cube.rsf {words} > a.rsf")
    options = {"value": "t", "unit": "ms", "decimal": "comma", "null": -1, "interpolate": True, "fill": 9}
    with pytest.warns(QscatterWarning, match="nodes have no value"):
        top = read_table("top.txt", like=like, columns=["xl", "il", "q", "t"], **options)
    assert_same(top, read_rsf("a.rsf"))
    np.testing.assert_allclose(top.data[1], [0.0505, 0.0525, 9, 9])


@pytest.mark.parametrize(("words", "options"), [("", {}), ("value=4 unit=ms", {"value": 4, "unit": "ms"})])
def test_columns_equal_those_of_the_program(sh, files, words, options):
    sh(f"sffromtable table=top.txt {words} > a.rsf")
    assert_same(read_table(Path("top.txt"), **options), read_rsf("a.rsf"))


@pytest.mark.parametrize("ending", ["csv", "xyz", "npy"])
def test_write_table_equals_its_program(sh, ending):
    top = Dataset(CUBE.data[..., 0], (CROSSLINE, INLINE), CUBE.header | {"label": "Top", "unit": "ms"})
    write_rsf("a.rsf", *top)
    sh(f"sftotable < a.rsf table=program.{ending}")
    write_table(Path(f"function.{ending}"), top)
    assert Path(f"function.{ending}").read_bytes() == Path(f"program.{ending}").read_bytes()


def test_masked_samples_are_gaps(sh):
    write_table("a.csv", Dataset(np.ma.masked_equal([1, 7], 7), (Axis(2, label="Row"),), {}))
    assert Path("a.csv").read_text() == "Row,value\n0.0,1.0\n1.0,\n"


@pytest.mark.parametrize("read", [read_segy, read_segy_text, read_las, read_table])
@pytest.mark.parametrize(
    ("path", "cause"), [("absent", "cannot read absent"), (".", "cannot read ."), (3, "path must")]
)
def test_what_is_no_file_is_refused(sh, read, path, cause):
    with pytest.raises(QscatterError, match=re.escape(cause)):
        read(path)


@pytest.mark.parametrize(
    ("read", "path", "options", "cause"),
    [
        (read_segy, "cube.sgy", {"grid": "n"}, "True or False"),
        (read_segy, "cube.sgy", {"common": "absent"}, "cannot read absent"),
        (read_segy, "cube.sgy", {"inlines": 10}, "two numbers"),
        (read_segy, "cube.sgy", {"iline": 240}, "1 to 239"),
        (read_segy, "cube.sgy", {"dt": 0}, "positive"),
        (read_segy, "cube.sgy", {"format": 4}, "format must be one of"),
        (read_segy, "cube.sgy", {"endian": "native"}, "'big', 'little'"),
        (read_las, "well.las", {"use": "DT:SLOW"}, "dict"),
        (read_las, "well.las", {"depthunit": "s"}, "'m', 'ft'"),
        (read_table, "top.txt", {"columns": "x,y,z"}, "list of names"),
        (read_table, "top.txt", {"like": CUBE.data}, "Dataset"),
        (read_table, "top.txt", {"like": "absent"}, "cannot read absent"),
        (read_table, "top.txt", {"fill": "0"}, "number"),
    ],
)
def test_wrong_options_are_refused(files, read, path, options, cause):
    with pytest.raises(QscatterError, match=cause):
        read(path, **options)


@pytest.mark.parametrize("write", [write_segy, write_las, write_table])
@pytest.mark.parametrize(
    ("path", "dataset", "cause"),
    [
        ("a.csv", CUBE.data, "must be a Dataset"),
        ("a.csv", CUBE._replace(data=CUBE.data.T), "shape"),
        ("a.csv", CUBE._replace(data=CUBE.data * 1j), "complex"),
        ("a.csv", CUBE._replace(data=CUBE.data.astype(str)), "numbers"),
        ("a.csv", CUBE._replace(axes=(20, 4, 3)), "Axis"),
        ("absent/a.csv", CUBE, "cannot write"),
        (CUBE, "a.csv", "path must"),
    ],
)
def test_what_cannot_be_written_is_refused(sh, write, path, dataset, cause):
    with pytest.raises(QscatterError, match=cause):
        write(path, dataset)
    assert not list(Path().iterdir())
