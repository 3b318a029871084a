"""Checks of what a Python caller hands to the readers and writers. The programs' declarations do the same for them."""

import math
import os
import reprlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real

import numpy as np

from qscatter.errors import QscatterError


def wrong_argument(name: str, expected: str, value: object) -> QscatterError:
    shown = f"a {type(value).__name__}"
    if value is None or type(value) in (str, bool, int, float, tuple, list, dict):
        shown = reprlib.repr(value)
    return QscatterError(f"{name} must be {expected}, not {shown}")


def file_name(path: object, name: str = "path") -> str:
    """A path as text, with ~ expanded."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise wrong_argument(name, "a file's name, as a str or a Path", path)
    return os.path.expanduser(text)


@contextmanager
def file_errors(action: str, path: str) -> Iterator[None]:
    """Turn a failure of the file system into the package's error. `action` is "read" or "write"."""
    try:
        yield
    except OSError as error:
        culprit = error.filename if action == "read" and error.filename else path
        raise QscatterError(f"cannot {action} {culprit}: {error.strerror or error}") from error


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_flags(**flags: object) -> None:
    """A text such as "n" would count as true, so only booleans pass."""
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_):
            raise wrong_argument(name, "True or False", value)


def check_numbers(**numbers: object) -> None:
    """Each is None or a finite number."""
    for name, value in numbers.items():
        if value is not None and not _is_finite(value):
            raise wrong_argument(name, "a finite number", value)


def check_texts(**texts: object) -> None:
    """Each is None or a str."""
    for name, value in texts.items():
        if value is not None and not isinstance(value, str):
            raise wrong_argument(name, "text", value)


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """The value is None or one of the choices."""
    if value is not None and not (isinstance(value, str | int | np.integer) and value in choices):
        raise wrong_argument(name, f"one of {', '.join(map(repr, choices))}", value)


def counting_number(name: str, value: object, most: int | None = None) -> int:
    """A whole number from 1 up to `most`."""
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if is_whole and 1 <= (number := int(str(value))) <= (most or math.inf):
        return number
    expected = f"a whole number from 1 to {most}" if most else "a positive whole number"
    raise wrong_argument(name, expected, value)


def number_pair(name: str, value: object) -> tuple[float, float] | None:
    if value is None:
        return None
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, tuple | list) or len(items) != 2 or not all(map(_is_finite, items)):
        raise wrong_argument(name, "two numbers, the first and the last", value)
    return float(items[0]), float(items[1])


def text_list(name: str, value: object) -> list[str]:
    if not isinstance(value, tuple | list) or not all(isinstance(item, str) for item in value):
        raise wrong_argument(name, "a list of names", value)
    return list(value)


def text_mapping(name: str, value: object, example: str) -> dict[str, str]:
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(item, str) for item in (*value, *value.values())):
        raise wrong_argument(name, f"a dict of texts, such as {example}", value)
    return dict(value)
