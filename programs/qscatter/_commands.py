"""Turning the text of a flow into a shell command, and finding the files that it names."""

import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from qscatter.errors import QscatterError
from qscatter.frame.parameters import Parameter, read_par
from qscatter.sf import load_program, program_names

_WORD = re.compile(r"""\|\||\||&&|(?:[^\s|&"']+|&(?!&)|"[^"]*"|'[^']*'|["'])+""")
_SEPARATORS = ("|", "||", "&&")
_RUN_ANOTHER = ("sfconjgrad", "sfdottest", "sfomp")


def _prefixed(word: str) -> str:
    return word if word.startswith("sf") else "sf" + word


def own_program(word: str) -> str | None:
    """The path of the qscatter program that a word names, with or without its sf."""
    name = _prefixed(word)
    if name not in program_names():
        return None
    folders = [sysconfig.get_path("scripts"), sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))]
    path = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), *folders])) or shutil.which(name)
    if path is None:
        raise QscatterError(f"{name} is not installed beside {sys.executable} or on PATH: reinstall qscatter")
    return path


def madagascar_program(word: str) -> str | None:
    root = os.environ.get("RSFROOT")
    return shutil.which(_prefixed(word), path=str(Path(root, "bin"))) if root and "/" not in word else None


def _words(flow: str) -> Iterator[tuple[str, bool]]:
    """Each word of a flow, and whether it stands where a program's name does."""
    expected = True
    for word in _WORD.findall(flow):
        named = expected and word not in _SEPARATORS and "=" not in word
        yield word, named
        expected = word in _SEPARATORS or (_prefixed(word) in _RUN_ANOTHER if named else expected)


def resolve(flow: str, find: Callable[[str], str | None]) -> str:
    """The flow on one line, with the programs that `find` knows replaced by their paths."""
    return " ".join(shlex.quote(path) if named and (path := find(word)) else word for word, named in _words(flow))


def last_program(flow: str) -> str:
    return _prefixed([word for word, named in _words(flow) if named][-1])


def _own_name(word: str) -> str | None:
    """The qscatter program that a word names, also by its path, as rsf.proj does when it splits a flow."""
    name = _prefixed(Path(word.strip("'")).name)
    return name if name in program_names() and ("/" not in word or word.strip("'") == own_program(name)) else None


def uses_own_program(flow: str) -> bool:
    return any(named and _own_name(word) for word, named in _words(flow))


def uses_other_program(flow: str) -> bool:
    return any(named and not _own_name(word) for word, named in _words(flow))


def _inputs_of(declared: Mapping[str, Parameter], key: str, value: str) -> list[str]:
    """The files that one parameter reads. A par= file counts, with all that it names."""
    if key == "par":
        files = [value]
        with suppress(QscatterError):  # The program will say what is wrong with it.
            included, pairs = read_par(value)
            files = included + [file for pair in pairs.items() for file in _inputs_of(declared, *pair)]
        return files
    if key in declared and declared[key].role == "input":
        with suppress(ValueError):
            return declared[key].files(declared[key].convert(value))
    return []


def named_inputs(flow: str) -> list[str]:
    """Files that a flow gives outright to input parameters of qscatter programs, as in tape=base.sgy."""
    files, declared = [], {}
    for word, named in _words(flow):
        if named:
            name = _own_name(word)
            declared = load_program(name).parameters() if name else {}
            continue
        key, _, value = word.partition("=")
        value = value[1:-1] if value[:1] in "\"'" and value[-1:] == value[:1] else value
        if value and "$" not in value:
            # sfomp splits the file of a parameter that starts with an underscore.
            files += _inputs_of(declared, key.removeprefix("_"), value)
    return files
