"""RSF headers and samples, against files that Madagascar wrote and under any input."""

import contextlib
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qscatter import Axis, QscatterError, read_rsf, write_rsf
from qscatter.files.rsf.words import format_pair, parse_pairs

TEXT = st.text(st.characters(exclude_categories=("Cc", "Cs", "Zl", "Zp"), exclude_characters="\ufeff"), max_size=40)


@pytest.mark.parametrize(
    "name", ["float", "ascii", "xdr", "piped", "int", "short", "complex", "ascii_complex", "history"]
)
def test_files_from_madagascar(data, name):
    samples, axes, _ = read_rsf(data / "rsf" / f"{name}.rsf")
    first, second = axes[0].values, axes[1].values[:, None]
    expected = 1000 * second + axes[0].to("m").values if name == "history" else 1000 * first + second
    np.testing.assert_allclose(
        samples, expected * (1 + 2j if "complex" in name else 1), atol=0.501 * (samples.dtype.kind == "i") + 1e-3
    )


@pytest.mark.parametrize("dtype", ["f4", "c8", "i4", "i2", "u1"])
def test_round_trip_keeps_nine_axes_and_every_digit(sh, dtype):
    axes = [Axis(2, 6200000.125 + k, 0.1 / 3, f"Été {k}", "m") for k in range(9)]
    samples = (np.arange(512) % 200).astype(dtype).reshape([2] * 9)
    write_rsf("a b.rsf", samples, axes, {"note": 'say "n1=7" $(x)'})
    back = read_rsf("a b.rsf")
    assert back.axes == tuple(axes) and back.data.dtype == dtype and back.header["note"] == 'say "n1=7" $(x)'
    np.testing.assert_array_equal(back.data, samples)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_header_edited_on_windows_and_moved_with_its_binary(sh, encoding):
    Path("new place").mkdir()
    np.arange(6, dtype="f4").tofile("new place/données.bin")
    header = 'n1=9 n1 = 3\r\nn2=2 d1=0.004\r\nlabel1="Temps écoulé"\r\nin="C:\\old place\\données.bin"\r\n'
    Path("new place/a.rsf").write_bytes(header.encode(encoding))
    samples, axes, _ = read_rsf("new place/a.rsf")
    assert samples.tolist() == [[0, 1, 2], [3, 4, 5]] and axes[0] == Axis(3, 0.0, 0.004, "Temps écoulé")


def test_a_copied_folder_reads_its_own_samples(sh):
    Path("old").mkdir()
    write_rsf("old/a.rsf", [1.0, 2.0])
    shutil.copytree("old", "copy")
    write_rsf("old/a.rsf", [8.0, 9.0])
    assert read_rsf("copy/a.rsf").data.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("n1=7 in=b", "truncated"),
        ("n1=1000000 n2=1000000000 in=b", "truncated"),
        ("n1=6 in=gone", "missing"),
        ("n1=6", "in="),
        ("n1=six in=b", "not a number"),
        ("n1=6 in=b data_format=ibm_float", "data_format"),
        ("", "empty"),
    ],
)
def test_bad_headers_name_their_cause(sh, header, cause):
    np.zeros(6, "f4").tofile("b")
    Path("a.rsf").write_text(header)
    with pytest.raises(QscatterError, match=cause):
        read_rsf("a.rsf")


@given(TEXT, st.integers(1, 80))
def test_any_text_stays_one_value(text, repeats):
    assert parse_pairs(format_pair("label", text * repeats)) == [("label", text * repeats)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any")


KEYS = st.sampled_from(["n1", "n2", "n9", "o1", "d1", "in", "esize", "data_format", "label1"])
VALUES = (
    st.sampled_from(
        ["1", "2", "0", "-1", "1e400", "nan", "stdin", "ascii_int", "xdr_short", "ascii_complex", '"', "\0"]
    )
    | TEXT
)


@given(st.lists(st.tuples(KEYS, VALUES), max_size=6), st.binary(max_size=30), st.booleans())
def test_any_file_gives_a_result_or_our_error(folder, pairs, tail, plausible):
    words = "n1=2 in=stdin " * plausible + " ".join(f"{key}={value}" for key, value in pairs)
    (folder / "a.rsf").write_bytes(words.encode() + b"\n\x0c\x0c\x04" + tail)
    with contextlib.suppress(QscatterError), warnings.catch_warnings(action="ignore"):
        samples, axes, _ = read_rsf(folder / "a.rsf")
        assert samples.shape == tuple(axis.n for axis in reversed(axes))
