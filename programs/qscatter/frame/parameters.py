"""Parameter declarations, and the parsing and checks that follow from them.

The constructors return `Any` so that a program can annotate each attribute with the type of its parsed value.
"""

import difflib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qscatter.errors import QscatterError
from qscatter.files.rsf.words import parse_pairs
from qscatter.files.text import decode

REQUIRED: Any = object()
_DEEPEST_PAR = 8  # par= files within one another
# sfdottest, sfconjgrad and sfomp hand their own parameters on to the program that they run.
_PASSED_ALONG = frozenset(
    ["mod", "dat", "niter", "x0", "mod0", "mwt", "known", "split", "join", "verb", "--dryrun", "--readwrite"]
)


@dataclass(frozen=True)
class Parameter:
    kind: str
    help: str
    default: Any
    unit: str
    convert: Callable[[str], Any]
    role: str = ""  # "input" or "output" where the value names files

    def files(self, value: Any) -> list[str]:
        """The file names in a parsed value."""
        items = value if isinstance(value, tuple) else (value,)
        return [item for item in items if isinstance(item, str)] if self.role else []

    def default_text(self) -> str:
        if self.default is REQUIRED:
            return "required"
        if isinstance(self.default, bool):
            return "y" if self.default else "n"
        items = self.default if isinstance(self.default, tuple) else (self.default,)
        return ",".join(f"{item:g}" if isinstance(item, float) else str(item) for item in items if item is not None)


def _bounded(whole: bool, above: float | None, least: float | None, most: float | None) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            value = float(text.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in text or (whole and value != int(value)):
            raise ValueError("must be a whole number" if whole else "must be a number")
        if above is not None and value <= above:
            raise ValueError("must be positive" if above == 0 else f"must be above {above:g}")
        if least is not None and value < least:
            raise ValueError(f"must be at least {least:g}")
        if most is not None and value > most:
            raise ValueError(f"must be at most {most:g}")
        return int(value) if whole else value

    return convert


def _listed(convert: Callable[[str], Any], count: int | None = None) -> Callable[[str], tuple[Any, ...]]:
    def convert_all(text: str) -> tuple[Any, ...]:
        items = tuple(convert(item.strip()) for item in text.split(","))
        if count and len(items) != count:
            raise ValueError(f"must be {count} values with commas between them")
        return items

    return convert_all


def number(
    help: str,
    default: Any = None,
    unit: str = "",
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> Any:
    return Parameter("number", help, default, unit, _bounded(False, above, least, most))


def integer(help: str, default: Any = None, unit: str = "", least: int | None = None, most: int | None = None) -> Any:
    return Parameter("integer", help, default, unit, _bounded(True, None, least, most))


def numbers(
    help: str, default: Any = None, unit: str = "", count: int | None = None, above: float | None = None
) -> Any:
    return Parameter("numbers", help, default, unit, _listed(_bounded(False, above, None, None), count))


def flag(help: str, default: bool | None = False) -> Any:
    def convert(text: str) -> bool:
        if text.lower() not in ("y", "yes", "true", "1", "n", "no", "false", "0"):
            raise ValueError("must be y or n")
        return text[0].lower() in "yt1"

    return Parameter("y/n", help, default, "", convert)


def choice(help: str, options: Sequence[str], default: Any = None) -> Any:
    def convert(text: str) -> str:
        if text.lower() not in options:
            raise ValueError(f"must be one of {', '.join(options)}")
        return text.lower()

    return Parameter("/".join(options), help, default, "", convert)


def text(help: str, default: Any = None) -> Any:
    return Parameter("text", help, default, "", str)


def texts(help: str) -> Any:
    return Parameter("texts", help, (), "", _listed(str))


def input_file(help: str, default: Any = None) -> Any:
    return Parameter("file", help, default, "", os.path.expanduser, "input")


def input_files(help: str, default: Any = ()) -> Any:
    return Parameter("files", help, default, "", _listed(os.path.expanduser), "input")


def output_file(help: str, default: Any = None) -> Any:
    return Parameter("output file", help, default, "", os.path.expanduser, "output")


def number_or_file(help: str, default: Any = None, unit: str = "") -> Any:
    def convert(text: str) -> float | str:
        try:
            float(text)
        except ValueError:
            return os.path.expanduser(text)
        return _bounded(False, None, None, None)(text)

    return Parameter("number or file", help, default, unit, convert, "input")


def numbers_or_files(help: str, default: Any = None, unit: str = "") -> Any:
    return Parameter("numbers or files", help, default, unit, _listed(number_or_file(help).convert), "input")


def read_par(path: str, depth: int = 0) -> tuple[list[str], dict[str, str]]:
    """The files that a par= file draws on, itself among them, and the values that they give."""
    if depth > _DEEPEST_PAR:
        raise QscatterError(f"par={path} includes itself")
    try:
        content = decode(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise QscatterError(f"cannot read par={path}: {getattr(error, 'strerror', error)}") from error
    files = [path]
    given: dict[str, str] = {}
    for key, value in parse_pairs(content, comments=True):
        if key == "par":
            included, values = read_par(value, depth + 1)
            files += included
            given |= values
        else:
            given[key.lower()] = value
    return files, given


def gather_words(declared: Mapping[str, Parameter], words: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Split a command line into the text of each declared parameter, the last one winning, and bare words."""
    given: dict[str, str] = {}
    bare = []
    for word in words:
        key, equals, value = word.partition("=")
        key = "out" if key == "--out" else key
        if not equals:
            bare.append(word)
        elif key == "par":
            _, values = read_par(value)
            given |= {name: content for name, content in values.items() if name in declared}
        elif key in declared:
            given[key] = value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value
        elif key not in _PASSED_ALONG:
            near = difflib.get_close_matches(key.lower().lstrip("-"), declared, 1, 0.5)
            advice = f"did you mean {near[0]}=?" if near else "see --help"
            raise QscatterError(f"unknown parameter {key}=; {advice}")
    return given, bare


def is_dry_run(words: Sequence[str]) -> bool:
    """Whether Madagascar's sfomp or sfmpi asks for the header of the result alone."""
    return any(word.lower() in ("--dryrun=y", "--dryrun=1") for word in words)


def convert_values(declared: Mapping[str, Parameter], given: Mapping[str, str]) -> dict[str, Any]:
    """The value of every declared parameter. An empty value stands for the default."""
    values = {}
    for name, parameter in declared.items():
        if given.get(name):
            try:
                values[name] = parameter.convert(given[name])
            except ValueError as error:
                raise QscatterError(f"{name}={given[name]} {error}") from None
        elif parameter.default is REQUIRED:
            raise QscatterError(f"{name}= is required: {parameter.help}")
        else:
            values[name] = parameter.default
    return values
