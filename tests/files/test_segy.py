"""SEG-Y and SU through sffromsegy and sftosegy, judged by segyio and by files built here."""

from pathlib import Path

import numpy as np
import pytest
import segyio

from qscatter import Axis, read_rsf, write_rsf
from qscatter.files.segy.keys import COLUMN

F = segyio.TraceField
B = segyio.BinField


def build(path, places, samples=20, interval=4000, binary=(), headers=lambda inline, crossline: {}):
    """A file whose trace at (inline, crossline) holds 100 inline + crossline + sample / 100."""
    spec = segyio.spec()
    spec.format = segyio.SegySampleFormat.IEEE_FLOAT_4_BYTE
    spec.samples = np.arange(samples)
    spec.tracecount = len(places)
    with segyio.create(path, spec) as file:
        file.bin.update({B.Interval: interval, **dict(binary)})
        for trace, (inline, crossline) in enumerate(places):
            file.header[trace] = {
                F.INLINE_3D: inline,
                F.CROSSLINE_3D: crossline,
                F.TRACE_SAMPLE_COUNT: samples,
                F.TRACE_SAMPLE_INTERVAL: interval,
                **headers(inline, crossline),
            }
            file.trace[trace] = np.float32(100 * inline + crossline + np.arange(samples) / 100)


def grid(inlines, crosslines):
    return [(inline, crossline) for inline in inlines for crossline in crosslines]


def labelled_right(name):
    cube, (_, crossline, inline), _ = read_rsf(name)
    return np.floor(cube[..., 0]) == 100 * inline.values[:, None] + crossline.values


FILES = "Format1lsb Format1msb Format2msb Format5lsb Format6msb Format8msb delay-scalar f3-lsb f3 multi-text small-ps"


@pytest.mark.parametrize(
    "name", [*(f"{n}.sgy" for n in FILES.split()), "penobscot_xl1155.sgy", "ex1_missing_traces_75x71x26.segy"]
)
def test_public_files_agree_with_segyio(sh, data, name):
    sh(f"sffromsegy tape=$D/segy/{name} > a.rsf")
    traces, axes, _ = read_rsf("a.rsf")
    with segyio.open(data / "segy" / name, ignore_geometry=True, endian="little" if "lsb" in name else "big") as file:
        np.testing.assert_array_equal(traces.reshape(-1, axes[0].n), file.trace.raw[:].astype("f4"))
        np.testing.assert_allclose(axes[0].values * 1000, file.samples)


def test_headers_equal_those_of_sfsegyread(sh, data):
    sh("sffromsegy tape=$D/segy/f3.sgy tfile=h.rsf > a.rsf")
    np.testing.assert_array_equal(read_rsf("h.rsf").data, read_rsf(data / "rsf/f3_headers.rsf").data)
    np.testing.assert_array_equal(read_rsf("a.rsf").data, read_rsf(data / "rsf/f3.rsf").data)


@pytest.mark.parametrize("name", ["small.su", "small-lsb.su", "rotated-small-rev2.sgy", "stanzas-unknown-count.sgy"])
def test_files_that_segyio_cannot_judge(sh, data, name):
    """Their samples spell out inline.crossline and the sample number."""
    if name.endswith(".su"):
        sh.refuses(f"sffromsegy tape=$D/segy/{name} > a.rsf", "sample interval", "dt=")
    sh(f"sffromsegy tape=$D/segy/{name} dt=0.004 tfile=h.rsf > a.rsf")
    traces = read_rsf("a.rsf").data
    lines = read_rsf("h.rsf").data[:, [COLUMN["iline"], COLUMN["xline"]]]
    assert np.allclose(np.diff(traces), 1e-5, atol=2e-6)
    assert len(np.unique(lines, axis=0)) == len(traces)
    assert len(np.unique(traces[:, 0].round(3))) == len(traces)


def test_unsorted_missing_and_dead_traces_land_on_their_lines(sh):
    places = grid([10, 12, 14], [5, 8, 11, 14])[1:]
    build("a.sgy", places[::-1], headers=lambda i, x: {F.TraceIdentificationCode: 2 if (i, x) == (12, 8) else 1})
    assert "1 of the 12" in sh("sffromsegy tape=a.sgy grid=y > a.rsf").stderr
    assert np.argwhere(~labelled_right("a.rsf")).tolist() == [[0, 0], [1, 1]]
    assert not read_rsf("a.rsf").data[[0, 1], [0, 1]].any()


def test_vintages_are_paired_by_lines_and_times(sh):
    build("a.sgy", grid([1, 2, 3], [1, 2, 3]))
    build(
        "b.sgy", grid([4, 3, 2], [2, 3, 4]), headers=lambda i, x: {F.DelayRecordingTime: 80, F.ScalarTraceHeader: -10}
    )
    sh("sffromsegy tape=a.sgy common=b.sgy > a.rsf; sffromsegy tape=b.sgy common=a.sgy > b.rsf")
    first = read_rsf("a.rsf")
    second = read_rsf("b.rsf")
    assert first.axes == second.axes and first.axes[0] == Axis(18, 0.008, 0.004, "Time", "s")
    np.testing.assert_allclose(first.data - second.data, 0.02, atol=1e-4)
    build("c.sgy", grid([3, 2, 1], [1, 2, 3]))
    sh("sffromsegy tape=a.sgy > a.rsf; sffromsegy tape=c.sgy > c.rsf")
    sh.refuses("sfrelspec4d < a.rsf monitor=c.rsf t1=0.02 t2=0.05 window=0.02 > q.rsf", "another order", "grid=y")


def test_line_numbers_in_other_bytes(sh):
    build("a.sgy", grid([1, 2], [3, 4]), headers=lambda i, x: {189: 0, 193: 0, 9: i, 17: x})
    sh.refuses("sffromsegy tape=a.sgy grid=y > a.rsf", "iline=")
    sh("sffromsegy tape=a.sgy grid=y iline=9 xline=17 > a.rsf")
    assert labelled_right("a.rsf").all()


def test_a_result_loads_at_the_right_place(sh):
    def place(inline, crossline):
        scalar = -10 if inline % 2 else -100
        return {
            F.SourceGroupScalar: scalar,
            F.CDP_X: (500000 + 8 * crossline - 12 * inline) * -scalar,
            F.CDP_Y: (6200000 + 6 * crossline + 16 * inline) * -scalar,
        }

    build("a.sgy", grid([1, 2, 3], [7, 8, 9, 10]), binary={B.MeasurementSystem: 2}, headers=place)
    sh("sffromsegy tape=a.sgy grid=y tfile=h.rsf > a.rsf")
    sh("sftosegy < a.rsf tfile=h.rsf tape=b.sgy; sftosegy < a.rsf tape=c.sgy")
    with segyio.open("a.sgy") as a, segyio.open("b.sgy") as b, segyio.open("c.sgy") as c:
        assert [dict(header) for header in b.header] == [dict(header) for header in a.header]
        np.testing.assert_array_equal(segyio.tools.cube(c), segyio.tools.cube(a))
        assert b.bin[B.MeasurementSystem] == c.bin[B.MeasurementSystem] == 2
        for header in c.header:
            assert (
                header[F.CDP_X] / -header[F.SourceGroupScalar]
                == 500000 + 8 * header[F.CROSSLINE_3D] - 12 * header[F.INLINE_3D]
            )


@pytest.mark.parametrize("time", [Axis(40000, 0.0, 0.00025), Axis(9, -0.0125, 0.0005), Axis(9, 40.0, 0.004)])
def test_sampling_survives_writing(sh, time):
    traces = np.random.default_rng(0).standard_normal((2, time.n)).astype("f4")
    write_rsf("a.rsf", traces, [time, Axis(2)])
    sh("sftosegy < a.rsf tape=a.sgy; sffromsegy tape=a.sgy > b.rsf")
    back = read_rsf("b.rsf")
    assert (back.axes[0].n, back.axes[0].o, back.axes[0].d) == (time.n, time.o, time.d)
    np.testing.assert_array_equal(back.data, traces)


def test_doubts_are_voiced(sh):
    build("a.sgy", grid([1], [1, 2]), binary={B.Interval: 2000})
    sh.refuses("sffromsegy tape=a.sgy > a.rsf", "2000", "4000", "dt=")
    Path("cut.sgy").write_bytes(Path("a.sgy").read_bytes()[:-9])
    sh.refuses("sffromsegy tape=cut.sgy > a.rsf", "truncated", "1 traces")
    write_rsf("n.rsf", np.random.default_rng(0).standard_normal((9, 200)), [Axis(200, 0.0, 0.004), Axis(9)])
    sh("sftosegy < n.rsf tape=n.sgy")
    raw = bytearray(Path("n.sgy").read_bytes())
    raw[B.Format] = 1  # The low byte of the format code says IBM.
    raw[:3200] = bytes(range(256)) * 12 + bytes(128)  # The text header holds every byte there is.
    Path("n.sgy").write_bytes(raw)
    assert "format=5" in sh("sffromsegy tape=n.sgy hfile=text.txt > a.rsf").stderr
    sh("sffromsegy tape=n.sgy format=5 > a.rsf")
    np.testing.assert_array_equal(read_rsf("a.rsf").data, read_rsf("n.rsf").data)


@pytest.mark.parametrize(
    ("unit", "size", "system"),
    [
        ("Km", 1000, 1),
        ("kilometres", 1000, 1),
        ("cm", 0.01, 1),
        ("M", 1, 1),
        ("feet", 1, 2),
        ("FT", 1, 2),
        ("Ft.", 1, 2),
        ("kft", 1000, 2),
    ],
)
def test_lengths_are_written_in_metres_or_feet(sh, unit, size, system):
    axes = [Axis(2, 100 / size, 5 / size, label, unit) for label in ("Depth", "Offset", "X")]
    write_rsf("a.rsf", np.ones((2, 2, 2)), axes)
    sh("sftosegy < a.rsf tape=a.sgy")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        header = file.header[3]
        assert file.bin[B.MeasurementSystem] == system and file.samples.tolist() == [100, 105]
        assert header[F.offset] == header[F.CDP_X] / -header[F.SourceGroupScalar] == 105


def test_mixed_lengths_are_brought_to_one_unit(sh):
    time = Axis(2, 0.0, 4.0, "Time", "MSEC")
    offset = Axis(1, 1000.0, 1.0, "Offset", "feet")
    write_rsf(
        "a.rsf",
        np.ones(2),
        [time, offset, Axis(1, 3.0, 1.0, "CDP")],
        {"map_transform": "0,2,0,0,0,0", "length_unit": "KM"},
    )
    sh("sftosegy < a.rsf tape=a.sgy")
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        assert (file.bin[B.MeasurementSystem], file.header[0][F.offset], file.header[0][F.CDP_X]) == (1, 305, 600000)


@pytest.mark.parametrize(("start", "scalar"), [(0.0, -10), (0.008, -10), (0.00025, -100)])
def test_times_in_headers_keep_their_values(sh, start, scalar):
    """The first trace has a static of 12.5 ms in tenths, and the second one of 12 ms with no scalar."""
    by_crossline = {
        1: {F.SourceStaticCorrection: 125, F.MuteTimeEND: 400, F.ScalarTraceHeader: -10},
        2: {F.SourceStaticCorrection: 12, F.MuteTimeEND: 40},
    }
    fields = (F.SourceStaticCorrection, F.DelayRecordingTime, F.MuteTimeEND)
    build("a.sgy", grid([1], [1, 2]), headers=lambda inline, crossline: by_crossline[crossline])
    sh("sffromsegy tape=a.sgy tfile=h.rsf > a.rsf")
    write_rsf("b.rsf", read_rsf("a.rsf").data, [Axis(20, start, 0.004), Axis(2)])
    messages = sh("sftosegy < b.rsf tfile=h.rsf tape=b.sgy").stderr
    assert ("scalar" in messages) == (start != 0)
    with segyio.open("b.sgy", ignore_geometry=True) as file:
        assert file.header[0][F.ScalarTraceHeader] == scalar
        times = [[header[byte] / (-header[F.ScalarTraceHeader] or 1) for byte in fields] for header in file.header]
    assert times == [[12.5, 1000 * start, 40], [12, 1000 * start, 40]]
    write_rsf("late.rsf", np.ones((2, 20)), [Axis(20, 40.0, 0.004), Axis(2)])
    sh.refuses("sftosegy < late.rsf tfile=h.rsf tape=c.sgy", "time scalar", "sstat=12.5")


@pytest.mark.parametrize(
    ("time", "warning"),
    [
        (Axis(9, 0.1, 0.032767), ""),
        (Axis(9, 0.0, 0.032768), "32767"),
        (Axis(9, 0.0, 50.0, "Depth", "m"), "32767"),
        (Axis(32768, 0.0, 0.001), "32767"),
        (Axis(9, 0.0125, 0.004), "scalar"),
        (Axis(9, 40.0, 0.004), "scalar"),
    ],
)
def test_what_other_readers_will_misread_is_warned_of(sh, time, warning):
    write_rsf("a.rsf", np.ones(time.n), [time])
    messages = sh("sftosegy < a.rsf tape=a.sgy").stderr
    assert warning in messages and len(messages.splitlines()) == bool(warning)
