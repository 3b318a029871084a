"""The rule by which readers choose."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qscatter import QscatterError
from qscatter.evidence import Reading, Support, choose

ASKED = {"source": "top.txt", "what": "the time", "remedy": "give value="}
DEPTH = Reading(1, "column 1 (Depth)", unit=Support.EXACT, name=Support.EXACT, against="is a depth")
Z = Reading(2, "column 2 (Z)", name=Support.LOOSE)
TWT = Reading(3, "column 3 (TWT)", name=Support.EXACT, unit=Support.EXACT)
UNNAMED = Reading(4, "column 4")


@given(st.permutations([DEPTH, Z, TWT, UNNAMED]))
def test_the_best_supported_possible_reading_wins_in_any_order(readings):
    assert choose(readings, **ASKED) == 3


def test_a_choice_is_said_in_one_line_with_its_grounds(caplog):
    choose([Z, TWT], **ASKED)
    choose([DEPTH, UNNAMED], **ASKED)
    assert caplog.messages == [
        "top.txt: the time is taken to be column 3 (TWT), by its name and its unit",
        "top.txt: the time is taken to be column 4, by its values",
    ]


def test_the_only_reading_and_the_standard_one_are_no_news(caplog):
    assert choose([Z], **ASKED) == 2
    assert choose([Z, TWT], usual=3, **ASKED) == 3
    assert not caplog.messages


def test_a_tie_is_refused_unless_the_readings_come_to_the_same():
    twins = [UNNAMED, Reading(5, "column 5")]
    with pytest.raises(QscatterError, match="may be column 4 or column 5: give value="):
        choose(twins, **ASKED)
    assert choose(twins, same=lambda first, second: True, **ASKED) == 4


def test_no_support_saves_an_impossible_reading():
    with pytest.raises(QscatterError, match=r"column 1 \(Depth\) is a depth.*give value="):
        choose([DEPTH], **ASKED)
