"""Header words wherever and however files keep them; depth; the ends of files; and the look before loading."""

import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

from qscatter import Axis, QscatterError, QscatterWarning, read_rsf, read_segy, read_segy_text, scan_segy, write_segy
from qscatter.files.segy.keys import COLUMN, scaled_column
from qscatter.files.segy.text_header import stated_bytes
from segy_bytes import PLACES, SAMPLES, lines_at, position, positions_at, running_cdp, tape

pytestmark = pytest.mark.usefixtures("strict_folder")
CUBE = (Axis(5, 201.0, 1.0, "Crossline"), Axis(4, 101.0, 1.0, "Inline"))
POSITIONS = np.array([position(*place) for place in PLACES])
F = segyio.TraceField


@pytest.fixture
def strict_folder(sh):
    """A folder to work in, where any warning that a test does not expect is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def assert_cube(path, placed=True, **options):
    """The traces, the map transform and the headers that are handed on all have the right lines and positions."""
    cube = read_segy(path, grid=True, **options)
    headers = read_segy(path, grid=True, trace_headers=True, **options).data.reshape(len(PLACES), -1)
    assert tuple(cube.axes[1:]) == CUBE
    assert cube.data[..., 0].ravel().tolist() == [1000 * inline + crossline for inline, crossline in PLACES]
    np.testing.assert_array_equal(headers[:, [COLUMN["iline"], COLUMN["xline"]]], PLACES)
    assert ("map_transform" in cube.header) == placed
    if placed:
        transform = np.array(cube.header["map_transform"].split(","), float).reshape(2, 3)
        fitted = [transform @ [1, crossline, inline] for inline, crossline in PLACES]
        np.testing.assert_allclose(fitted, POSITIONS, atol=0.01, rtol=0)
        keys = ("cdpx", "cdpy") if headers[:, COLUMN["cdpx"]].any() else ("sx", "sy")
        np.testing.assert_array_equal(np.transpose([scaled_column(headers, key) for key in keys]), POSITIONS)


def test_an_ordinary_file_is_read_in_silence(caplog):
    assert_cube(tape("a.sgy", lines_at(), positions_at(factor=100, scalar=-100), running_cdp))
    assert not caplog.messages


@pytest.mark.parametrize("order", "<>")
def test_coordinates_of_eight_bytes(order):
    def doubles(inline, crossline):
        x, y = position(inline, crossline)
        return {205: ("double", x), 213: ("double", y)}

    assert_cube(tape("a.sgy", lines_at(), doubles, order=order), cdpx=205, cdpy=213)


@pytest.mark.parametrize("copies", [(181, 185), (185, 181), (73, 77)])
def test_line_numbers_in_the_words_of_x_and_y_are_no_coordinates(copies):
    assert_cube(tape("a.sgy", lines_at(), lines_at(*copies)), placed=False)


@settings(max_examples=60)
@given(
    byte=st.one_of(st.integers(1, 21), st.integers(121, 173), st.integers(197, 233)),
    kind=st.sampled_from(["int16", "int32", "ieee", "ibm"]),
    order=st.sampled_from("<>"),
    places=st.permutations(PLACES),
)
def test_lines_of_any_type_at_any_byte(byte, kind, order, places):
    next_byte = byte + (2 if kind == "int16" else 4)
    tape("a.sgy", lines_at(byte, next_byte, kind), places=places, order=order)
    assert_cube("a.sgy", placed=False, iline=byte, xline=next_byte)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("neighbour", [0, 7, "varying"])
def test_a_short_word_is_told_from_its_neighbour(order, neighbour):
    def neighbours(inline, crossline):
        value = inline * crossline % 17 if neighbour == "varying" else neighbour
        return {171: ("int16", value), 239: ("int16", crossline)}

    tape("a.sgy", lines_at(169, 239, "int16"), neighbours, order=order)
    assert_cube("a.sgy", placed=False, iline=169, xline=239)


def test_a_line_number_is_no_scalar_of_times():
    places = [(inline, crossline) for inline in (99, 100) for crossline in (1, 2)]
    tape("a.sgy", lines_at(213, 217), {109: ("int16", 8)}, places=places)
    assert read_segy("a.sgy", grid=True, iline=213, xline=217).axes[0] == Axis(SAMPLES, 0.008, 0.002, "Time", "s")


def test_words_in_the_other_byte_order():
    def swapped(inline, crossline):
        return {189: ("swapped", inline), 193: ("swapped", crossline)}

    assert_cube(tape("a.su", swapped), placed=False)


def test_a_stated_type_overrules_the_values():
    tape("a.sgy", lambda inline, crossline: {189: inline << 16, 193: crossline})
    assert read_segy("a.sgy", grid=True).axes[2].o == 101
    assert read_segy("a.sgy", grid=True, types={"iline": "int32"}).axes[2].o == 101 << 16
    with pytest.raises(QscatterError, match="int16, uint16"):
        read_segy("a.sgy", types={"iline": "short"})


@pytest.mark.parametrize("pair", [(9, 13), (17, 21), (181, 185), (5, 21), (17, 13), (221, 21), (205, 229)])
@pytest.mark.parametrize("position_byte", [73, 81])
def test_lines_are_found_elsewhere(caplog, pair, position_byte):
    assert_cube(tape("a.sgy", running_cdp, lines_at(*pair), positions_at(position_byte)))
    assert f"bytes {pair[0]} (int32) and {pair[1]} (int32)" in caplog.text


def test_lines_and_positions_that_changed_places():
    assert_cube(tape("a.sgy", lines_at(181, 185), positions_at(189)))


def test_coordinates_are_found_elsewhere():
    assert_cube(tape("a.sgy", lines_at(), positions_at(201)))
    assert_cube(
        tape("a.sgy", lines_at(), running_cdp, positions_at(73), lambda inline, crossline: {181: 7 * crossline})
    )


def test_the_text_settles_what_the_values_cannot():
    words = (lines_at(9, 21), lambda inline, crossline: {13: crossline - 200}, positions_at(201))
    tape("a.sgy", *words)
    with pytest.raises(QscatterError, match=r"13 \(int32\) or .* 21 \(int32\): give iline= and xline="):
        read_segy("a.sgy", grid=True)
    assert len(read_segy("a.sgy").data) == len(PLACES)
    assert_cube("a.sgy", iline=9, xline=21, cdpx=201, cdpy=205)
    assert_cube(tape("a.sgy", *words, text=["INLINE BYTES 9-12, XLINE BYTES 21-24", "CDP_X 201 CDP_Y 205"]))


@pytest.mark.parametrize(
    "cards",
    [
        ["Inline number : bytes 9-12", "Xline number : bytes 21-24", "X coordinate : 73-76", "Y coordinate : 77-80"],
        ["BYTES 009-012 IN-LINE   021-024 CROSS-LINE", "073-076 BIN EASTING   077-080 BIN NORTHING"],
        ["INLINE/XLINE IN BYTES 9/21, X/Y IN 73/77", "INLINES 101-301"],
        ["ILINE_NO 9 4I  XLINE_NO 21 4I", "CDP-X 73 4R  CDP-Y 77 4R  SCALAR 71 2I"],
        ["3D LINE: BYTE 9 (4 BYTE)", "3D TRACE NUMBER: BYTE 21", "CDPX 73", "CDPY 77", "SOURCE X 81"],
    ],
)
def test_bytes_as_text_headers_state_them(cards):
    stated = stated_bytes("".join(f"C{number:2} {card}".ljust(80) for number, card in enumerate(cards, 1)))
    assert [stated[key] for key in ("iline", "xline", "cdpx", "cdpy")] == [[9], [21], [73], [77]]


def test_shots_and_crooked_lines_stay_what_they_are(caplog):
    def shots(shot, channel):
        source = 480000 + 20 * shot
        offset = 20 * (channel - 200)
        return {9: shot, 13: channel, 21: 2 * shot + channel, 37: offset, 73: source, 81: source + offset}

    with pytest.warns(QscatterWarning, match="no trace"):
        assert [axis.label for axis in read_segy(tape("a.sgy", shots), grid=True).axes] == ["Time", "Offset", "CDP"]

    def crooked(record, channel):
        cdp = running_cdp(record, channel)[21]
        return {21: cdp, 181: 480000 + 60 * np.cos(cdp / 6), 185: 6200000 + 60 * np.sin(cdp / 6)}

    line = read_segy(tape("a.sgy", lines_at(9, 13), crooked), grid=True)
    assert line.axes[1] == Axis(20, 1.0, 1.0, "CDP")
    assert "inline" not in caplog.text


def test_shots_and_channels_are_no_lines():
    def cross_spread(shot, channel):
        ends = {73: 480000, 77: 6200000 + 20 * shot, 81: 480000 + 20 * channel, 85: 6200000}
        return {9: shot, 17: shot, 13: channel, 37: 20 * np.hypot(shot, channel), **ends}

    assert not read_segy(tape("a.sgy", cross_spread), trace_headers=True).data[:, COLUMN["iline"]].any()
    stacked = [(shot, channel) for shot in range(30) for channel in (1, 2)]
    tape("a.sgy", lines_at(9, 13), lambda shot, channel: {21: 2 * shot + channel}, places=stacked)
    assert read_segy("a.sgy", grid=True).axes[1] == Axis(60, 1.0, 1.0, "CDP")


def test_unusual_bytes_that_nothing_bears_out_are_only_proposed():
    tape("a.sgy", lines_at(205, 229))
    with pytest.raises(QscatterError, match="give iline=205 xline=229"):
        read_segy("a.sgy", grid=True)
    assert "give iline=205 xline=229" in str(scan_segy("a.sgy"))


def test_a_running_cdp_over_an_area_is_no_line():
    with pytest.warns(QscatterWarning) as said:
        read_segy(tape("a.sgy", running_cdp, positions_at()), grid=True)
    assert any("cover an area" in str(warning.message) for warning in said)


@pytest.mark.parametrize("kind", ["ieee", "ibm"])
@pytest.mark.parametrize("byte", [181, 73])
@pytest.mark.parametrize(("factor", "scalar"), [(1, 1), (1, 0), (1, -100), (1, -10), (10, -10)])
def test_floats_as_coordinates(kind, byte, factor, scalar):
    if (kind, factor) == ("ibm", 10):
        factor, scalar = 2, -2  # Ten times a northing needs more digits than an IBM float has.
    assert_cube(tape("a.sgy", lines_at(), positions_at(byte, kind, factor, scalar)))


def test_large_integers_are_no_floats(caplog):
    """Feet in thousandths, whose bits are those of floats near 1000."""

    def state_plane(inline, crossline):
        return {71: ("int16", -1000), 181: 1150000123 + 110000 * crossline, 185: 1200000456 + 110000 * inline}

    transform = read_segy(tape("a.sgy", lines_at(), state_plane), grid=True).header["map_transform"]
    np.testing.assert_allclose(np.array(transform.split(","), float)[:2], [1150000.123, 110], rtol=1e-9)
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["int32", "ieee"])
def test_one_bad_coordinate_changes_no_choice(recwarn, kind):
    def bad(inline, crossline):
        return {73: 2**31 - 1, 77: 5} if (inline, crossline) == (102, 203) else {}

    cube = read_segy(tape("a.sgy", running_cdp, lines_at(9, 13), positions_at(73, kind), bad), grid=True)
    transform = np.array(cube.header["map_transform"].split(","), float).reshape(2, 3)
    np.testing.assert_allclose(transform @ [1, 203, 102], position(102, 203), atol=0.01, rtol=0)


def test_the_chosen_words_are_written_in_their_standard_places():
    text = ["INLINE BYTE 181, CROSSLINE BYTE 185"]
    tape("a.sgy", lines_at(181, 185), positions_at(73, "ibm"), text=text)
    headers = read_segy("a.sgy", trace_headers=True)
    write_segy("b.sgy", read_segy("a.sgy"), trace_headers=headers, text=read_segy_text("a.sgy"))
    with segyio.open("b.sgy") as file:
        assert (file.ilines[0], file.xlines[0]) == PLACES[0]
        stored = [[row[F.CDP_X], row[F.CDP_Y], row[F.SourceX], row[F.SourceGroupScalar]] for row in file.header]
    assert stored == [[100 * x, 100 * y, 100 * x, -100] for x, y in POSITIONS]
    assert "Inline at byte 189" in read_segy_text("b.sgy")
    assert_cube("b.sgy")


@pytest.mark.parametrize(
    ("code", "size", "unit"), [(2, 3600, "seconds of arc"), (3, 1, "degrees"), (0, 1, "degrees")], ids=str
)
def test_angles_are_no_metres(code, size, unit):
    def angles(inline, crossline):
        longitude = size * (-111 + (crossline - 201) / 5000)
        latitude = size * (56 + (inline - 101) / 5000)
        factor = 100 if code == 2 else 10000
        return {71: ("int16", -factor), 89: ("int16", code), 181: factor * longitude, 185: factor * latitude}

    tape("a.sgy", lines_at(), angles)
    with pytest.warns(QscatterWarning, match=unit):
        assert_cube("a.sgy", placed=False)
    assert set(read_segy("a.sgy", trace_headers=True).data[:, COLUMN["counit"]]) == {code or 3}
    assert "map_transform" in read_segy("a.sgy", grid=True, counit=1).header


def test_lengths_that_are_marked_as_angles_are_lengths():
    assert_cube(tape("a.sgy", lines_at(), positions_at(), {89: ("int16", 3)}))
    assert set(read_segy("a.sgy", trace_headers=True).data[:, COLUMN["counit"]]) == {1}


@pytest.mark.parametrize("order", "<>")
def test_the_words_of_su(order):
    own = {181: ("ieee", 0.004), 185: ("ieee", 0.1), 189: ("ieee", 12.5), 193: ("ieee", 100.0)}
    tape("a.su", own, running_cdp, interval=0, order=order)
    line = read_segy("a.su", grid=True)
    assert tuple(line.axes) == (Axis(SAMPLES, 0.1, 0.004, "Time", "s"), Axis(20, 1.0, 1.0, "CDP"))
    assert "map_transform" not in line.header
    assert not read_segy("a.su", trace_headers=True).data[:, COLUMN["cdpx"] :].any()
    assert_cube(tape("a.su", own, lines_at(9, 13), positions_at(73), order=order))
    assert_cube(tape("a.sgy", own, lines_at(9, 13), positions_at(73), order=order, interval=4000))
    tape("a.su", {29: ("int16", 130), 181: ("ieee", 7.5), 185: ("ieee", 30.0)}, order=order)
    assert read_segy("a.su").axes[0] == Axis(SAMPLES, 30.0, 7.5, "Depth", "m")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("extensions", [0, 1])
def test_the_survey_type_is_no_count(order, extensions):
    binary = {3501: 0x0201 if order == ">" else 0x0102, 3507: extensions, 3509: 1}
    assert_cube(tape("a.sgy", lines_at(), binary=binary, order=order, extension=240 * extensions), placed=False)


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize(
    "tail",
    [
        bytes(1),
        bytes(400),
        bytes(560),
        b"\x1a",
        b"\xff" * 999,
        "END OF DATA".ljust(3200).encode("cp037"),
        b"EOF\r\n",
        bytes(range(200)),
    ],
    ids=lambda tail: str(len(tail)),
)
def test_padding_is_left_out(name, tail):
    with pytest.warns(QscatterWarning, match=f"20 whole traces, and then {len(tail)} bytes"):
        assert_cube(tape(name, {1: 1 << 24}, lines_at(), tail=tail), placed=False)


def test_samples_that_spell_text_are_no_trailer():
    """The float 2 is an @ and three zeros, and these headers give no sample count."""
    tape("a.sgy", {1: 64, 115: 0}, places=[(0, 2)] * 5)
    assert read_segy("a.sgy").data.shape == (5, SAMPLES)


@settings(max_examples=40)
@given(cut=st.integers(1, 279), name=st.sampled_from(["a.sgy", "a.su"]))
def test_a_cut_trace_is_an_error(cut, name):
    whole = Path(tape(name, lines_at(), running_cdp)).read_bytes()
    Path(name).write_bytes(whole[:-cut])
    with pytest.raises(QscatterError, match=r"truncated.*partial=y"):
        read_segy(name)
    with pytest.warns(QscatterWarning, match="19 whole traces"):
        assert read_segy(name, partial=True).data[-1, 0] == 104204


@pytest.mark.parametrize(
    ("text", "options", "unit"),
    [
        (["PSDM STACK", "DOMAIN: DEPTH   SAMPLE INTERVAL 5 M"], {}, "m"),
        (["FIELD SAMPLE RATE 2 MS", "OUTPUT SAMPLE RATE: 5 FT"], {}, "ft"),
        (["Type: 3D seismic", "Depth min: -145.00 max: -100.00 delta: 45.00"], {"binary": {3255: 2}}, "ft"),
        (["Z UNIT: METRES"], {"interval": 5}, "m"),
        (["DEPTH CONVERTED WITH WELL VELOCITIES"], {}, "m"),
        (["5 FT SAMPLE INTERVAL"], {}, "ft"),
        (["DATA IN DEPTH, UNITS FEET"], {}, "ft"),
        (["DEPTH SAMPLING 5 M"], {}, "m"),
        (["GROUPS AT 5 M  SAMPLE RATE 5 MS"], {}, "s"),
        (["PSDM", "DEPTH STEP 5 M"], {}, "m"),
        (["DECON IN THE TIME DOMAIN. DEPTH OF SHOTS 9 M"], {}, "s"),
        (["PSDM STRETCHED TO TIME", "SAMPLE INTERVAL 5 MS"], {}, "s"),
        (["ZERO OFFSET VSP, DEPTH 100 TO 390 M", "DEPTH INTERVAL 5 M, DEPTH UNIT: M", "SOURCE DEPTH 5 M"], {}, "s"),
    ],
)
def test_the_vertical_axis_follows_the_text(text, options, unit):
    tape("a.sgy", {109: ("int16", 100)}, text=text, **{"interval": 5000, **options})
    expected = Axis(SAMPLES, 0.1, 0.005, "Time", "s") if unit == "s" else Axis(SAMPLES, 100.0, 5.0, "Depth", unit)
    assert read_segy("a.sgy").axes[0] == expected


@pytest.mark.parametrize("hint", ["KIRCHHOFF PSDM", "VELOCITIES CONVERTED TO DEPTH", "VERTICAL UNIT: METRE"])
def test_a_hint_of_depth_is_voiced_and_settled(hint):
    tape("a.sgy", text=[hint], interval=5000)
    with pytest.warns(QscatterWarning, match="domain=depth"):
        assert read_segy("a.sgy").axes[0].unit == "s"
    assert read_segy("a.sgy", domain="time").axes[0].unit == "s"
    assert read_segy("a.sgy", depthunit="ft", times=(10, 20)).axes[0] == Axis(3, 10.0, 5.0, "Depth", "ft")


@pytest.mark.parametrize("system", [1, 2])
@pytest.mark.parametrize("text", [None, "", "DOMAIN: TIME"])
def test_depth_and_time_are_written_back(system, text):
    tape("a.sgy", lines_at(), {29: ("int16", 25)}, interval=2500, binary={3255: system, 3501: 0x0200})
    cube = read_segy("a.sgy", grid=True)
    assert cube.axes[0] == Axis(SAMPLES, 0.0, 2.5, "Depth", {1: "m", 2: "ft"}[system])
    write_segy("b.sgy", cube, text=text)
    assert read_segy("b.sgy", grid=True).axes == cube.axes
    in_time = cube._replace(axes=(Axis(SAMPLES, 0.0, 0.004, "Time", "s"), *cube.axes[1:]))
    headers = read_segy("a.sgy", grid=True, trace_headers=True)
    write_segy("c.sgy", in_time, trace_headers=headers, text=read_segy_text("b.sgy"))
    assert read_segy("c.sgy").axes[0] == in_time.axes[0]


def test_the_programs_take_the_same_words(sh):
    tape("a.sgy", lines_at(213, 217), positions_at(73, "ibm"), tail=b"\1\2\3")
    words = "iline=213 xline=217 cdpx=73 cdpy=77 types=iline:int32,cdpx:ibm scalco=1 counit=1 depthunit=ft partial=y"
    sh(f"sffromsegy tape=a.sgy grid=y {words} > a.rsf")
    with pytest.warns(QscatterWarning, match="3 bytes"):
        cube = read_segy("a.sgy", grid=True, depthunit="ft", partial=True)
    assert read_rsf("a.rsf").axes == cube.axes
    assert read_rsf("a.rsf").header["map_transform"] == cube.header["map_transform"]
    sh.refuses("sfeaa < a.rsf > b.rsf", "in depth", "domain=time")


def test_the_scan_gives_a_command_that_works(sh):
    name = tape("a b.sgy", running_cdp, lines_at(9, 13), positions_at(73, "ieee"), text=["\x1b[2J\x07SURMONT\x9b"])
    found = scan_segy(name)
    assert sh(f"sfscansegy tape={shlex.quote(name)}").stdout == f"{found}\n"
    assert "SURMONT" in found.text and str(found).replace("\n", "").isprintable()
    assert list(found.ranges) == ["fldr", "tracf", "cdp", "sx", "sy"] and found.ranges["tracf"] == (201, 205)
    assert found.words["iline"] == (9, "int32", 101, 104)
    assert found.words["cdpy"] == (77, "ieee", POSITIONS[:, 1].min(), POSITIONS[:, 1].max())
    sh(found.command)
    assert tuple(read_rsf("a b.rsf").axes[1:]) == CUBE


def test_the_scan_sees_files_that_are_refused(recwarn):
    found = scan_segy(tape("cut.sgy", lines_at(), interval=0, tail=b"\1\2\3"))
    assert found.command == "sffromsegy tape=cut.sgy partial=y dt=INTERVAL grid=y > cut.rsf"
    assert len(found.problems) == 2 and found.ranges["iline"] == (101, 104)
    found = scan_segy(tape("gain.sgy", text=["OLD TAPE"], binary={3225: 4}))
    assert "OLD TAPE" in str(found) and "fixed point" in found.problems[0] and not found.command


def test_the_scan_of_a_huge_file_reads_a_sample():
    """The file is sparse: 280 MB of blank traces, and then twenty real ones."""
    real = Path(tape("a.sgy", lines_at())).read_bytes()
    with Path("a.sgy").open("r+b") as file:
        file.seek(3600 + 280 * 10**6)
        file.write(real[3600:])
    found = scan_segy("a.sgy")
    Path("a.sgy").unlink()
    assert found.facts["traces"].startswith("1000020,") and found.facts["headers read"].startswith("32768,")


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), share=st.sampled_from([0.02, 0.3, 1.0]), traces=st.sampled_from([1, 2, 20]))
def test_headers_of_noise_break_nothing(seed, share, traces):
    warnings.simplefilter("ignore", QscatterWarning)
    random = np.random.default_rng(seed)
    raw = np.fromfile(tape("a.sgy", places=PLACES[:traces]), np.uint8)
    headers = raw[3600:].reshape(traces, -1)[:, :240]
    noisy = random.random(240) < share
    headers[:, noisy] = random.integers(0, random.choice([3, 256]), (traces, noisy.sum()))
    raw.tofile("a.sgy")
    assert scan_segy("a.sgy").command.startswith("sffromsegy")
    assert read_segy("a.sgy", dt=0.002, delay=0).data.size == traces * SAMPLES
