"""Files that Madagascar's general programs have stacked, windowed, reversed or transposed.

Each test runs twice: with the records that those programs add to a header written out here, and with the programs.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from closed_forms import arrivals, ricker
from qscatter import Axis, read_rsf, write_rsf, write_segy
from qscatter.files.rsf.axis_history import read_records
from qscatter.signal.axes import sample_indices

TIME = Axis(5, 0.0, 0.004, "Time", "s")
CROSSLINE = Axis(4, 20.0, 2.0, "Crossline")
INLINE = Axis(3, 7.0, 1.0, "Inline")
DEPTH = Axis(4, 100.0, 10.0, "Depth", "m")
MAP = {"map_transform": "1000,10,0,5000,0,25", "length_unit": "m"}


class Step(NamedTuple):
    """A command, the keys that it writes, and what it does to the samples."""

    command: str
    record: str
    change: object


def words(number, axis):
    n, o, d, label, unit = (f"{name}{number}" for name in ("n", "o", "d", "label", "unit"))
    return f'{n}={axis.n} {o}={axis.o:g} {d}={axis.d:g} {label}="{axis.label}" {unit}="{axis.unit}" '


def grid(*axes, first=1):
    return "".join(words(number, axis) for number, axis in enumerate(axes, first))


def part(axis, first, count, jump=1):
    return Axis(count, axis.o + first * axis.d, axis.d * jump, axis.label, axis.unit)


@pytest.fixture(params=["stored", "madagascar"])
def through(request, sh):
    """Makes `target` from `source` by some steps."""

    def by_hand(source, target, *steps):
        data, text = read_rsf(source).data, Path(source).read_text()
        for step in steps:
            data = step.change(data)
            keys = "".join(f"\t{key}\n" for key in step.record.split())
            text += f"4.3-git\t{step.command.split()[0]}\tdata:\tuser@host\tMon Jan  5 12:00:00 2026\n\n{keys}\n"
        np.ascontiguousarray(data).tofile(f"{target}.bin")
        Path(target).write_text(f'{text}\tin="{target}.bin"\n')

    def by_programs(source, target, *steps):
        sh(f"< {source} {' | '.join(step.command for step in steps)} > {target}")

    if request.param == "stored":
        return by_hand
    request.getfixturevalue("madagascar")
    return by_programs


def table(sh, name):
    sh(f"sftotable < {name} table=t.csv")
    heading, *rows = Path("t.csv").read_text().splitlines()
    return dict(zip(heading.split(","), np.array([row.split(",") for row in rows], float).T, strict=True))


# Left-over axes


def test_a_map_stacked_from_a_cube_keeps_its_inlines(sh, through):
    write_rsf("a.rsf", np.ones((3, 4, 5)), [TIME, CROSSLINE, INLINE], MAP)
    through("a.rsf", "b.rsf", Step("sfstack axis=1", grid(CROSSLINE, INLINE) + "n3=1", lambda a: a.mean(-1)))
    assert read_rsf("b.rsf").axes == (CROSSLINE, INLINE)
    columns = table(sh, "b.rsf")
    assert list(columns) == ["Inline", "Crossline", "X (m)", "Y (m)", "value"]
    np.testing.assert_array_equal(columns["Y (m)"], 5000 + 25 * np.repeat([7, 8, 9], 4))


ONE_INLINE = part(INLINE, 1, 1)
KEEP_INLINE = Step("sfwindow n3=1 f3=1 squeeze=n", grid(TIME, CROSSLINE, ONE_INLINE), lambda a: a[1:2])
STACK_CROSSLINES = Step("sfstack axis=2", words(2, INLINE) + "n3=1", lambda a: a.mean(1))


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([Step("sfstack axis=3", "n3=1", lambda a: a.mean(0))], [TIME, CROSSLINE]),
        ([Step("sfmax axis=3", "n3=1", lambda a: a.max(0))], [TIME, CROSSLINE]),
        ([Step("sfput n2=12 n3=1", "n2=12 n3=1", np.ravel)], [TIME, part(CROSSLINE, 0, 12)]),
        ([Step("sfstack axis=0", "n1=1 n2=1 n3=1", np.mean)], [Axis(1)]),
        (
            [STACK_CROSSLINES, Step("sfstack axis=2", words(2, part(INLINE, 0, 1)) + "n3=1", lambda a: a.mean(0))],
            [TIME],
        ),
        (
            [STACK_CROSSLINES, Step("sftransp plane=23", grid(part(INLINE, 0, 1), INLINE, first=2), np.ravel)],
            [TIME, Axis(1), INLINE],
        ),
        (
            [STACK_CROSSLINES, Step("sfput o3=22 label3=Crossline", "o3=22 label3=Crossline", np.ravel)],
            [TIME, INLINE, Axis(1, 22.0, 1.0, "Crossline")],
        ),
        ([KEEP_INLINE], [TIME, CROSSLINE, ONE_INLINE]),
        ([KEEP_INLINE, Step("sfwindow n3=1", grid(TIME, CROSSLINE) + "n3=1", np.ravel)], [TIME, CROSSLINE, ONE_INLINE]),
        (
            [KEEP_INLINE, Step("sfstack axis=1", grid(CROSSLINE, ONE_INLINE) + "n3=1", lambda a: a.mean(-1))],
            [CROSSLINE, ONE_INLINE],
        ),
        (
            [Step("sfwindow n2=1 f2=2", grid(TIME, INLINE, part(CROSSLINE, 2, 1)), lambda a: a[:, 2])],
            [TIME, INLINE, part(CROSSLINE, 2, 1)],
        ),
    ],
)
def test_left_over_axes_go_and_real_ones_stay(sh, through, steps, expected):
    write_rsf("a.rsf", np.ones((3, 4, 5)), [TIME, CROSSLINE, INLINE])
    through("a.rsf", "b.rsf", *steps)
    data, axes, header = read_rsf("b.rsf")
    assert list(axes) == expected
    write_rsf("c.rsf", data, axes, header)
    assert list(read_rsf("c.rsf").axes) == expected


def test_a_left_over_axis_is_known_without_the_history(sh):
    write_rsf("a.rsf", np.ones((3, 4)), [CROSSLINE, INLINE, part(INLINE, 0, 1)])
    assert read_rsf("a.rsf").axes == (CROSSLINE, INLINE)


RECORD = Axis(120, 0.0, 0.004, "Time", "s")
MIDPOINT = Axis(30, 2000.0, 10.0, "Midpoint", "m")
OFFSET = Axis(2, 100.0, 100.0, "Offset", "m")
HALF = Axis(2, 100.0, 100.0, "Half-offset", "m")
X = Axis(2, 900.0, 10.0, "X", "m")


@pytest.mark.parametrize(
    ("axes", "step", "meant"),
    [
        ([OFFSET, MIDPOINT], Step("sfstack axis=2", words(2, MIDPOINT) + "n3=1", lambda a: a.mean(1)), []),
        ([MIDPOINT, HALF], Step("sfstack axis=3", "n3=1", lambda a: a.mean(0)), []),
        ([X, MIDPOINT], Step("sfwindow n2=1", grid(RECORD, MIDPOINT, part(X, 0, 1)), lambda a: a[:, 0]), []),
        (
            [OFFSET, MIDPOINT],
            Step("sfwindow n2=1 f2=1", grid(RECORD, MIDPOINT, part(OFFSET, 1, 1)), lambda a: a[:, 1]),
            [part(HALF, 0, 1)],
        ),
        (
            [MIDPOINT, HALF],
            Step("sfwindow n3=1 f3=1", grid(RECORD, MIDPOINT, part(HALF, 1, 1)), lambda a: a[1]),
            [part(HALF, 1, 1)],
        ),
    ],
)
def test_migration_takes_an_offset_only_from_a_real_axis(sh, through, axes, step, meant):
    section = ricker(RECORD.values - np.hypot(0.3, (MIDPOINT.values[:, None] - 2150) / 1000), 25)
    write_rsf("a.rsf", np.stack([section, section], int(axes[1] == MIDPOINT)), [RECORD, *axes])
    write_rsf("plain.rsf", section, [RECORD, MIDPOINT, *meant])
    through("a.rsf", "b.rsf", step)
    sh("sfscatmig < b.rsf vel=2000 > image.rsf; sfscatmig < plain.rsf vel=2000 > expected.rsf")
    image, expected = read_rsf("image.rsf"), read_rsf("expected.rsf")
    assert image.axes == expected.axes and expected.data.max() > 0.5
    np.testing.assert_allclose(image.data, expected.data, atol=1e-4)


# Trace headers


def survey(sh, options):
    """A cube whose samples spell out their inline and crossline, as read from SEG-Y."""
    spelled = 100 * INLINE.values[:, None] + CROSSLINE.values
    write_rsf("made.rsf", spelled[..., None] * np.ones(5), [TIME, CROSSLINE, INLINE], MAP)
    write_segy("a.sgy", read_rsf("made.rsf"))
    sh(f"sffromsegy tape=a.sgy {options} tfile=h.rsf > a.rsf")


def assert_headers_fit(sh, traces, headers="h.rsf"):
    sh(f"sftosegy < {traces} tfile={headers} tape=b.sgy")
    with segyio.open("b.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:][:, 0], 100 * file.attributes(189)[:] + file.attributes(193)[:])


TRANSPOSE = Step("sftransp plane=23", grid(INLINE, CROSSLINE, first=2), lambda a: a.swapaxes(0, 1))
REVERSE = Step("sfreverse which=2", "o2=26 d2=-2", lambda a: a[:, ::-1])
WINDOW = Step("sfwindow j2=2 f3=1", grid(TIME, part(CROSSLINE, 0, 2, 2), part(INLINE, 1, 2)), lambda a: a[1:, ::2])
FOLD = Step("sfput n2=4 n3=3", "n2=4 n3=3", lambda a: a.reshape(3, 4, -1))
TRACES = Axis(12, 0.0, 1.0, "Trace")


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ("grid=y", [TRANSPOSE]),
        ("grid=y", [REVERSE]),
        (
            "grid=y",
            [
                Step("sftransp plane=13", words(1, INLINE) + words(3, TIME), np.transpose),
                Step("sftransp", grid(CROSSLINE, INLINE), lambda a: a.swapaxes(1, 2)),
                Step("sftransp plane=13", words(1, TIME) + words(3, CROSSLINE), np.transpose),
                Step("sfput n2=12 n3=1", "n2=12 n3=1", np.ravel),
            ],
        ),
        ("grid=y", [Step("sfreverse which=2 opt=n", "o2=-26", lambda a: a[:, ::-1])]),
        ("grid=y", [WINDOW]),
        ("grid=y", [KEEP_INLINE]),
        ("grid=y", [Step("sfwindow n2=1 f2=2", grid(TIME, INLINE, part(CROSSLINE, 2, 1)), lambda a: a[:, 2])]),
        ("grid=y", [TRANSPOSE, Step("sfput n2=12 n3=1", "n2=12 n3=1", np.ravel)]),
        ("", [Step("sfreverse which=2", "o2=11 d2=-1", lambda a: a[::-1])]),
        (
            "",
            [
                Step("sfreverse which=2", "o2=11 d2=-1", lambda a: a[::-1]),
                Step("sftransp", grid(part(TRACES, 11, 12, -1), TIME), np.transpose),
                Step("sfwindow n1=7", grid(part(TRACES, 11, 7, -1), TIME), lambda a: a[:, :7]),
                Step("sftransp", grid(TIME, part(TRACES, 11, 7, -1)), np.transpose),
            ],
        ),
        ("", [Step("sfwindow n2=5", grid(TIME, part(TRACES, 0, 5)), lambda a: a[:5])]),
        ("", [Step("sfput d2=12.5 label2=X", "d2=12.5 label2=X", np.ravel)]),
        (
            "",
            [
                FOLD,
                Step("sftransp plane=23", 'n2=3 n3=4 o3=0 d3=1 label3="Trace" unit3=""', lambda a: a.swapaxes(0, 1)),
            ],
        ),
    ],
)
def test_headers_follow_their_traces(sh, through, options, steps):
    survey(sh, options)
    through("a.rsf", "b.rsf", *steps)
    assert_headers_fit(sh, "b.rsf")


def test_changed_headers_are_matched_too(sh, through):
    survey(sh, "grid=y")
    through("h.rsf", "turned.rsf", REVERSE)
    through("a.rsf", "b.rsf", TRANSPOSE)
    assert_headers_fit(sh, "b.rsf", "turned.rsf")


def test_headers_are_matched_without_the_history(sh):
    survey(sh, "grid=y")
    write_rsf("b.rsf", read_rsf("a.rsf").data.swapaxes(0, 1), [TIME, INLINE, CROSSLINE])
    assert_headers_fit(sh, "b.rsf")
    sh("sffromsegy tape=a.sgy tfile=flat.rsf > c.rsf")
    assert_headers_fit(sh, "b.rsf", "flat.rsf")


def test_headers_of_other_traces_are_refused(sh, through):
    survey(sh, "grid=y inlines=7,8")
    sh("sffromsegy tape=a.sgy grid=y inlines=8,9 > later.rsf")
    sh.refuses("sftosegy < later.rsf tfile=h.rsf tape=b.sgy", "do not match", "Inline: 2 from 7", "Inline: 2 from 8")
    sh("sffromsegy tape=a.sgy inlines=7,8 tfile=h.rsf > a.rsf; sffromsegy tape=a.sgy inlines=8,9 > later.rsf")
    sh.refuses("sftosegy < later.rsf tfile=h.rsf tape=b.sgy", "other line numbers")
    survey(sh, "grid=y")
    through("a.rsf", "b.rsf", STACK_CROSSLINES)
    sh.refuses("sftosegy < b.rsf tfile=h.rsf tape=b.sgy", "12 traces", "the 3")
    through("a.rsf", "b.rsf", Step("sfreverse which=2 opt=i", "esize=4", lambda a: a[:, ::-1]))
    assert "wrong headers" in sh("sftosegy < b.rsf tfile=h.rsf tape=b.sgy").stderr


def test_traces_in_an_unrecorded_order_are_refused(sh):
    survey(sh, "")
    record = "4.3-git\tsfintbin\tdata:\n\n\tn2=3\n\to2=7\n\tn3=4\n\to3=20\n"
    Path("b.rsf").write_text(Path("a.rsf").read_text() + record)
    sh.refuses("sftosegy < b.rsf tfile=h.rsf tape=b.sgy", "do not match")


def test_migration_matches_headers(sh, through):
    traces = np.random.default_rng(0).standard_normal((30, 2, 120))
    write_rsf("made.rsf", traces, [RECORD, OFFSET, MIDPOINT])
    sh("sftosegy < made.rsf tape=a.sgy; sffromsegy tape=a.sgy tfile=h.rsf > a.rsf")
    through("a.rsf", "b.rsf", Step("sfreverse which=2", "o2=59 d2=-1", lambda a: a[::-1]))
    sh("sfscatmig < a.rsf tfile=h.rsf vel=2000 > x.rsf; sfscatmig < b.rsf tfile=h.rsf vel=2000 > y.rsf")
    np.testing.assert_allclose(read_rsf("y.rsf").data, read_rsf("x.rsf").data, atol=1e-3)


def test_a_vsp_matches_headers(sh, through):
    depths, time = np.arange(200.0, 600, 20), Axis(400, 0.0, 0.001, "Time", "s")
    headers = np.zeros((20, 91), int)
    headers[:, 12] = -depths
    write_rsf("h.rsf", headers)
    write_rsf("a.rsf", ricker(time.values - depths[:, None] / 2000, 50), [time, Axis(20)])
    window = Step("sfwindow f2=4", grid(time, Axis(16, 4.0)), lambda a: a[4:])
    through("a.rsf", "b.rsf", window, Step("sfreverse which=2", "o2=19 d2=-1", lambda a: a[::-1]))
    sh("sfvsppick < b.rsf tfile=h.rsf > picks.rsf")
    picks = read_rsf("picks.rsf")
    np.testing.assert_allclose(picks.axes[0].values, depths[:3:-1])
    np.testing.assert_allclose(picks.data, depths[:3:-1] / 2000, atol=2e-4)


# Keys that list samples

CURVE = Axis(3, label="Curve")
LOGS = {"VP (m/s)": 2400.0, "VS (m/s)": 1100.0, "RHOB (kg/m3)": 2100.0}
REVERSE_CURVES = Step("sfreverse which=2", "o2=2 d2=-1", lambda a: a[::-1])


def write_logs(curve=CURVE):
    values = np.array(list(LOGS.values()))[:, None] + DEPTH.values
    write_rsf("a.rsf", values, [DEPTH, curve], {"curves": "VP,VS,RHOB", "units": "m/s,m/s,kg/m3", "mnemonics": "P,S,D"})


@pytest.mark.parametrize(
    ("steps", "kept"),
    [
        ([REVERSE_CURVES], [2, 1, 0]),
        ([Step("sfreverse which=2 opt=n", "o2=-2", lambda a: a[::-1])], [2, 1, 0]),
        ([Step("sfreverse which=1", "o1=130 d1=-10", lambda a: a[:, ::-1])], [0, 1, 2]),
        ([Step("sfwindow n2=1 f2=1", grid(DEPTH, part(CURVE, 1, 1)), lambda a: a[1])], [1]),
        ([Step("sfwindow j2=2", grid(DEPTH, part(CURVE, 0, 2, 2)), lambda a: a[::2])], [0, 2]),
        ([Step("sfwindow n1=1 f1=2", grid(CURVE, part(DEPTH, 2, 1)), lambda a: a[:, 2])], [0, 1, 2]),
        ([Step("sftransp", grid(CURVE, DEPTH), np.transpose)], [0, 1, 2]),
        ([Step("sfput o2=1 label2=Log", "o2=1 label2=Log", np.ravel)], [0, 1, 2]),
        ([REVERSE_CURVES, Step("sfwindow f2=1", grid(DEPTH, Axis(2, 1.0, -1.0, "Curve")), lambda a: a[1:])], [1, 0]),
    ],
)
def test_curves_keep_their_names(sh, through, steps, kept):
    write_logs()
    through("a.rsf", "b.rsf", *steps)
    data, axes, header = read_rsf("b.rsf")
    assert header["mnemonics"] == ",".join("PSD"[k] for k in kept)
    write_rsf("again.rsf", data, axes, header)
    for name in ("b.rsf", "again.rsf"):
        columns = table(sh, name)
        depths = columns.pop("Depth (m)")
        assert list(columns) == [list(LOGS)[k] for k in kept]
        assert all((values == LOGS[heading] + depths).all() for heading, values in columns.items())
    sh("sfpetro < b.rsf > rocks.rsf")
    rocks = table_with_gaps("rocks.rsf")
    for name in {"VP", "VS"} & set(header["curves"].split(",")):
        np.testing.assert_allclose(rocks[name], LOGS[f"{name} (m/s)"] + depths)


def table_with_gaps(name):
    data, _, header = read_rsf(name)
    return dict(zip(header["curves"].split(","), data, strict=True))


@pytest.mark.parametrize("curve", [Axis(3), Axis(3, 1.0, 1.0, "Curve"), Axis(3, 10.0, 5.0, "Log")])
def test_curves_on_an_axis_of_the_users_own(sh, through, curve):
    write_logs(curve)
    assert read_rsf("a.rsf").axes[1] == curve and read_rsf("a.rsf").header["curves"] == "VP,VS,RHOB"
    through("a.rsf", "b.rsf", Step("sfwindow n2=1 f2=2", grid(DEPTH, part(curve, 2, 1)), lambda a: a[2]))
    assert "RHOB [kg/m3]: min 2200" in sh("sfdescribe < b.rsf").stdout


def test_transposed_logs_are_drawn_as_logs(sh, through):
    write_logs()
    through("a.rsf", "b.rsf", Step("sftransp", grid(CURVE, DEPTH), np.transpose))
    sh("sffigure < a.rsf fig=a.png; sffigure < b.rsf fig=b.png")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes()


def test_names_that_cannot_be_followed_are_dropped(sh, through):
    write_logs()
    through("a.rsf", "b.rsf", Step("sfstack axis=2", "n2=1", lambda a: a.mean(0)))
    assert list(table(sh, "b.rsf")) == ["Depth (m)", "value"]
    through("a.rsf", "b.rsf", Step("sfreverse which=2 opt=i", "esize=4", lambda a: a[::-1]))
    assert "which of its curves" in sh("sfdescribe < b.rsf").stderr
    sh.refuses("sfpetro < b.rsf > c.rsf", "curves=")


@pytest.mark.parametrize("uneven", [False, True])
def test_a_q_curve_keeps_its_times(sh, through, uneven):
    axis = Axis(4, 1.0, 1.0, "Level") if uneven else DEPTH
    keys = {"depths": "100,105,120,130" * uneven, "vertical_times": "0.05,0.1,0.15,0.2"}
    q = np.array([20.0, 40, 80, 160])
    write_rsf("a.rsf", q, [axis], keys)
    write_rsf("by_time.rsf", q[[1, 3]], [Axis(2, 0.2, 0.2, "Time", "s")])
    write_rsf("trace.rsf", arrivals(120, 0.004, 30, np.array([[0.3]]), 1.0, np.array([[0.005]])), [RECORD])
    reverse = Step("sfreverse which=1", f"o1={axis.last:g} d1={-axis.d:g}", lambda a: a[::-1])
    through("a.rsf", "b.rsf", reverse, Step("sfwindow j1=2", grid(part(axis, 3, 2, -2)), lambda a: a[::2]))
    assert read_rsf("b.rsf").header["vertical_times"] == "0.2,0.1"
    sh("sfinverseq < trace.rsf q=b.rsf > x.rsf; sfinverseq < trace.rsf q=by_time.rsf > y.rsf")
    np.testing.assert_allclose(read_rsf("x.rsf").data, read_rsf("y.rsf").data, atol=1e-5)


@given(st.integers(1, 400), st.floats(-5e3, 5e3), st.floats(0.1, 50), st.data())
def test_a_window_is_found_despite_six_digits(count, origin, step, data):
    first = data.draw(st.integers(0, count - 1))
    jump = data.draw(st.sampled_from([-3, -1, 1, 2]))
    indices = np.arange(count)[first::jump]
    window = Axis(len(indices), float(f"{origin + first * step:g}"), float(f"{jump * step:g}"))
    np.testing.assert_array_equal(sample_indices(window, Axis(count, origin, step)), indices)


TITLES = [f"\n4.3\t{name}\t.\n" for name in ("sfstack", "sfwindow", "sftransp", "sfput")] + ["\nqscatter-1\tpython\n"]
KEYS = [f" {key}{k}={value}" for key in ("n", "o", "d", "label") for k in (1, 2, 9) for value in ("1", "0", "3", "x")]


@given(st.lists(st.sampled_from(TITLES + KEYS), max_size=40))
def test_only_axes_of_one_sample_are_ever_left_over(pieces):
    assert all(record.axes[k].n == 1 for record in read_records("".join(pieces)) for k in record.left_over)
