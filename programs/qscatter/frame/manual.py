"""A program's manual, as terminal text and as the reference page."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qscatter.frame.parameters import REQUIRED, Parameter

_WIDTH = 100  # columns of the terminal manual


class Declaration(NamedTuple):
    """All that a program says of itself."""

    name: str
    purpose: str
    reads: str  # what standard input holds
    writes: str  # what standard output holds
    takes: str  # what bare arguments stand for
    example: str
    parameters: Mapping[str, Parameter]


def _synopsis(program: Declaration) -> str:
    needed = [f"{name}=" for name, parameter in program.parameters.items() if parameter.default is REQUIRED]
    words = [program.name, "< in.rsf" * bool(program.reads), program.takes, *needed, "[key=value ...]"]
    return " ".join(filter(None, [*words, "> out.rsf" * bool(program.writes)]))


def _streams(program: Declaration) -> list[str]:
    return [f"{title}: {what}." for title, what in (("Input", program.reads), ("Output", program.writes)) if what]


def terminal_manual(program: Declaration) -> str:
    lines = [f"{program.name}: {program.purpose}", "", "SYNOPSIS", f"    {_synopsis(program)}"]
    for stream in _streams(program):
        lines += textwrap.wrap(stream, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
    lines += ["", "PARAMETERS"]
    for name, parameter in program.parameters.items():
        default = parameter.default_text()
        notes = [parameter.kind, parameter.unit, default if default in ("", "required") else f"default {default}"]
        lines.append(f"    {name}=  ({', '.join(filter(None, notes))})")
        lines += textwrap.wrap(parameter.help, _WIDTH, initial_indent=" " * 8, subsequent_indent=" " * 8)
    lines += ["    par=  (file)", "        file of further key=value words"]
    return "\n".join([*lines, "", "EXAMPLE", f"    {program.example}", ""])


def _table(parameters: Mapping[str, Parameter]) -> list[str]:
    rows = [
        f"| `{name}=` | {parameter.kind} | {parameter.unit} | {parameter.default_text()} | {parameter.help} |"
        for name, parameter in parameters.items()
    ]
    return ["| Parameter | Takes | Unit | Default | Meaning |", "|---|---|---|---|---|", *rows, ""] if rows else []


def reference_page(programs: Sequence[Declaration], common: Mapping[str, Parameter]) -> str:
    """The page of every program. `common` holds the parameters that they all take."""
    lines = ["# Programs", "", "This page is made from the programs' declarations by `python -m qscatter.sf`.", ""]
    lines += [" ".join(f"[{program.name}](#{program.name})" for program in programs), ""]
    lines += [
        "Every program takes `--help`, `--version`, `par=` (a file of more parameters) and these:",
        "",
        *_table(common),
    ]
    for program in programs:
        lines += [f"## {program.name}", "", program.purpose, "", " ".join(_streams(program)), ""]
        lines += ["```text", program.example, "```", ""]
        lines += _table({name: value for name, value in program.parameters.items() if name not in common})
    return "\n".join(lines)
