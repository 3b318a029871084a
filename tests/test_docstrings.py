"""Every public argument has an entry of its own, with its unit, its default and its meaning."""

import inspect
import re
from operator import attrgetter

import pytest

import qscatter
import qscatter.flows

PUBLIC = [*qscatter.__all__, *(f"flows.{name}" for name in qscatter.flows.__all__)]
# As in "window : float, s, default 0.04", with an indented line of meaning below it.
ENTRY = re.compile(r"^(\w+(?:, \w+)*) : (.+)\n +\S", re.MULTILINE)


def stated_defaults(default):
    """The ways in which a default may be written. A long one may be described in any words."""
    if len(repr(default)) > 30:
        return [""]
    spellings = [repr(default), repr(default).replace("'", '"')]
    if isinstance(default, float):
        spellings.append(f"{default:g}")
    return spellings


def faults(function):
    documented = inspect.getdoc(function).partition("\nReturns\n")[0]
    entries = {name: entry for names, entry in ENTRY.findall(documented) for name in names.split(", ")}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            continue
        if name not in entries:
            yield f"{name} has no entry"
            continue
        kind_and_unit, _, default = entries[name].partition("default ")
        numeric = re.search(r"\b(float|int|ArrayLike|ndarray)\b", str(parameter.annotation))
        outside_brackets = re.sub(r"\(.*?\)", "", kind_and_unit)
        if numeric and not re.search(r"[,;] \S", outside_brackets):
            yield f"{name} has no unit"
        if parameter.default is not parameter.empty:
            spellings = stated_defaults(parameter.default)
            if not default or not any(re.match(re.escape(text) + r"(?!\.?\d)", default) for text in spellings):
                yield f"{name} does not state its default, {parameter.default!r}"


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in ("QscatterError", "QscatterWarning")])
def test_every_argument_is_documented(name):
    assert not list(faults(attrgetter(name)(qscatter)))


def test_the_check_notices():
    def careless(traces, window: float = 0.04, taper: float = 0.3):
        """Parameters
        ----------
        window : float, default 0.04
            Its length.
        taper : float, no unit, default 0.35
            Its ends.
        """

    assert list(faults(careless)) == [
        "traces has no entry",
        "window has no unit",
        "taper does not state its default, 0.3",
    ]
