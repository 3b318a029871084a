"""IBM floats, judged by the standard's definition and by segyio."""

import sys
from fractions import Fraction

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from qscatter import read_rsf
from qscatter.files.segy.ibm import ibm_to_ieee

NORMALISED = {0x00000000: 0, 0x41100000: 1, 0x40280000: 0.15625, 0xC276A000: -118.625}
UNNORMALISED = {0x40000000: 0, 0x7F000000: 0, 0x42010000: 1, 0xC6000003: -3}


@pytest.mark.parametrize("values", [NORMALISED, UNNORMALISED])
@pytest.mark.parametrize("order", "<>")
def test_words_of_known_value(values, order):
    words = np.array([list(values)], order + "u4")
    assert ibm_to_ieee(words).tolist() == [list(values.values())]


@given(sign=st.integers(0, 1), exponent=st.integers(0, 127), fraction=st.integers(0, 2**24 - 1))
def test_any_word_has_the_value_that_the_standard_defines(sign, exponent, fraction):
    exact = float((-1) ** sign * Fraction(fraction, 2**24) * Fraction(16) ** (exponent - 64))
    expected = np.float32(exact) if abs(exact) < 2.0**128 else np.nan
    word = sign << 31 | exponent << 24 | fraction
    np.testing.assert_array_equal(ibm_to_ieee(np.array([[word]], ">u4")), expected)


def test_a_file_is_read_as_segyio_reads_it_but_with_no_part_of_segyio(sh):
    random = np.random.default_rng(0)
    shape = (50, 1000)
    traces = random.standard_normal(shape) * 10.0 ** random.integers(-30, 30, shape)
    segyio.tools.from_array2D("a.sgy", traces.astype("f4"), format=segyio.SegySampleFormat.IBM_FLOAT_4_BYTE)
    script = (
        "import sys; sys.modules['segyio'] = None; import qscatter; "
        "qscatter.write_rsf('a.rsf', *qscatter.read_segy('a.sgy'))"
    )
    sh(f'{sys.executable} -c "{script}"')
    with segyio.open("a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(read_rsf("a.rsf").data, file.trace.raw[:])
