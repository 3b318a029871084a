"""SEG-Y and SU through sffromsegy and sftosegy, judged by segyio and by files built here."""

from pathlib import Path

import numpy as np
import pytest
import segyio

from qscatter import Axis, read_rsf, write_rsf

F = segyio.TraceField


def build(path, places, samples=20, interval=4000, binary=(), headers=lambda inline, crossline: {}):
    """A file whose trace at (inline, crossline) holds 100 inline + crossline + sample / 100."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, np.arange(samples), len(places)
    with segyio.create(path, spec) as file:
        file.bin.update({segyio.BinField.Interval: interval, **dict(binary)})
        for k, (inline, crossline) in enumerate(places):
            file.header[k] = {
                189: inline,
                193: crossline,
                115: samples % 32768,
                117: interval,
                **headers(inline, crossline),
            }
            file.trace[k] = np.float32(100 * inline + crossline + np.arange(samples) / 100)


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
    traces, headers = read_rsf("a.rsf").data, read_rsf("h.rsf").data
    assert np.allclose(np.diff(traces), 1e-5, atol=2e-6)
    assert (
        len({tuple(row) for row in headers[:, 73:75].tolist()})
        == len(traces)
        == len(set(traces[:, 0].round(3).tolist()))
    )


def test_unsorted_missing_and_dead_traces_land_on_their_lines(sh):
    places = grid([10, 12, 14], [5, 8, 11, 14])[1:]
    build("a.sgy", places[::-1], headers=lambda i, x: {29: 2 if (i, x) == (12, 8) else 1})
    assert "1 of the 12" in sh("sffromsegy tape=a.sgy grid=y > a.rsf").stderr
    assert np.argwhere(~labelled_right("a.rsf")).tolist() == [[0, 0], [1, 1]]
    assert not read_rsf("a.rsf").data[[0, 1], [0, 1]].any()


def test_vintages_are_paired_by_lines_and_times(sh):
    build("a.sgy", grid([1, 2, 3], [1, 2, 3]))
    build("b.sgy", grid([4, 3, 2], [2, 3, 4]), headers=lambda i, x: {109: 80, 215: -10})
    sh("sffromsegy tape=a.sgy common=b.sgy > a.rsf; sffromsegy tape=b.sgy common=a.sgy > b.rsf")
    first, second = read_rsf("a.rsf"), read_rsf("b.rsf")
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
            71: scalar,
            181: (500000 + 8 * crossline - 12 * inline) * -scalar,
            185: (6200000 + 6 * crossline + 16 * inline) * -scalar,
        }

    build("a.sgy", grid([1, 2, 3], [7, 8, 9, 10]), binary={3255: 2}, headers=place)
    sh("sffromsegy tape=a.sgy grid=y tfile=h.rsf > a.rsf")
    sh("sftosegy < a.rsf tfile=h.rsf tape=b.sgy; sftosegy < a.rsf tape=c.sgy")
    with segyio.open("a.sgy") as a, segyio.open("b.sgy") as b, segyio.open("c.sgy") as c:
        assert [dict(header) for header in b.header] == [dict(header) for header in a.header]
        np.testing.assert_array_equal(segyio.tools.cube(c), segyio.tools.cube(a))
        assert b.bin[3255] == c.bin[3255] == 2
        for header in c.header:
            assert header[F.CDP_X] / -header[F.SourceGroupScalar] == 500000 + 8 * header[193] - 12 * header[189]


@pytest.mark.parametrize("time", [Axis(40000, 0.0, 0.00025), Axis(9, -0.0125, 0.0005), Axis(9, 40.0, 0.004)])
def test_sampling_survives_writing(sh, time):
    traces = np.random.default_rng(0).standard_normal((2, time.n)).astype("f4")
    write_rsf("a.rsf", traces, [time, Axis(2)])
    sh("sftosegy < a.rsf tape=a.sgy; sffromsegy tape=a.sgy > b.rsf")
    back = read_rsf("b.rsf")
    assert (back.axes[0].n, back.axes[0].o, back.axes[0].d) == (time.n, time.o, time.d)
    np.testing.assert_array_equal(back.data, traces)


def test_doubts_are_voiced(sh):
    build("a.sgy", grid([1], [1, 2]), binary={3217: 2000})
    sh.refuses("sffromsegy tape=a.sgy > a.rsf", "2000", "4000", "dt=")
    Path("cut.sgy").write_bytes(Path("a.sgy").read_bytes()[:-9])
    sh.refuses("sffromsegy tape=cut.sgy > a.rsf", "truncated", "1 traces")
    write_rsf("n.rsf", np.random.default_rng(0).standard_normal((9, 200)), [Axis(200, 0.0, 0.004), Axis(9)])
    sh("sftosegy < n.rsf tape=n.sgy")
    raw = bytearray(Path("n.sgy").read_bytes())
    raw[3225], raw[:3200] = 1, bytes(range(256)) * 12 + bytes(128)
    Path("n.sgy").write_bytes(raw)
    assert "format=5" in sh("sffromsegy tape=n.sgy hfile=text.txt > a.rsf").stderr
    sh("sffromsegy tape=n.sgy format=5 > a.rsf")
    np.testing.assert_array_equal(read_rsf("a.rsf").data, read_rsf("n.rsf").data)
