"""A program's manual, as terminal text and as the reference page."""

import inspect
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

from qscatter.sf._parameters import REQUIRED, Parameter

if TYPE_CHECKING:
    from qscatter.sf._program import Program


def _synopsis(program: "type[Program]") -> str:
    needed = [f"{name}=" for name, parameter in program.parameters().items() if parameter.default is REQUIRED]
    words = [program.name(), "< in.rsf" * bool(program.reads), program.takes, *needed, "[key=value ...]"]
    return " ".join(filter(None, [*words, "> out.rsf" * bool(program.writes)]))


def _streams(program: "type[Program]") -> list[str]:
    return [f"{title}: {what}." for title, what in (("Input", program.reads), ("Output", program.writes)) if what]


def terminal_manual(program: "type[Program]") -> str:
    lines = [f"{program.name()}: {inspect.getdoc(program)}", "", "SYNOPSIS", f"    {_synopsis(program)}"]
    for stream in _streams(program):
        lines += textwrap.wrap(stream, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
    lines += ["", "PARAMETERS"]
    for name, parameter in program.parameters().items():
        default = parameter.default_text()
        notes = [parameter.kind, parameter.unit, default if default in ("", "required") else f"default {default}"]
        lines.append(f"    {name}=  ({', '.join(filter(None, notes))})")
        lines += textwrap.wrap(parameter.help, 100, initial_indent=" " * 8, subsequent_indent=" " * 8)
    lines += ["    par=  (file)", "        file of further key=value words"]
    return "\n".join([*lines, "", "EXAMPLE", f"    {program.example}", ""])


def _table(parameters: Mapping[str, Parameter]) -> list[str]:
    rows = [
        f"| `{name}=` | {parameter.kind} | {parameter.unit} | {parameter.default_text()} | {parameter.help} |"
        for name, parameter in parameters.items()
    ]
    return ["| Parameter | Takes | Unit | Default | Meaning |", "|---|---|---|---|---|", *rows, ""] if rows else []


def reference_page() -> str:
    from qscatter.sf import load_program, program_names
    from qscatter.sf._program import Program

    common = Program.parameters()
    lines = ["# Programs", "", "This page is made from the programs' declarations by `python -m qscatter.sf`.", ""]
    lines += [" ".join(f"[{name}](#{name})" for name in program_names()), ""]
    lines += [
        "Every program takes `--help`, `--version`, `par=` (a file of more parameters) and these:",
        "",
        *_table(common),
    ]
    for program in map(load_program, program_names()):
        lines += [f"## {program.name()}", "", inspect.getdoc(program) or "", "", " ".join(_streams(program)), ""]
        lines += ["```text", program.example, "```", ""]
        lines += _table({name: value for name, value in program.parameters().items() if name not in common})
    return "\n".join(lines)
