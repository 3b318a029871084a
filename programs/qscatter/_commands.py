"""Turning the text of a flow into a shell command, and finding what that command depends on."""

import hashlib
import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from qscatter.errors import QscatterError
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


def named_inputs(flow: str) -> list[str]:
    """Files that a flow gives outright to input parameters of qscatter programs, as in tape=base.sgy."""
    files, declared = [], {}
    for word, named in _words(flow):
        if named:
            declared = load_program(_prefixed(word)).parameters() if _prefixed(word) in program_names() else {}
            continue
        key, _, value = word.partition("=")
        value = value[1:-1] if value[:1] in "\"'" and value[-1:] == value[:1] else value
        if value and "$" not in value and key == "par":
            files.append(value)
        elif value and "$" not in value and key in declared and declared[key].role == "input":
            with suppress(ValueError):
                files += declared[key].files(declared[key].convert(value))
    return files


@cache
def package_signature() -> str:
    """A digest of the installed source, so that results are remade when it changes."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def add_dependencies(env: Any, targets: Any, flow: str) -> None:
    """Make SCons targets depend on the package and on the files that their flow names."""
    env.Depends(targets, env.Value(package_signature()))
    for file in named_inputs(flow):
        node = env.File(os.path.abspath(file))
        if node not in targets and (os.path.exists(file) or node.has_builder()):
            env.Depends(targets, node)
