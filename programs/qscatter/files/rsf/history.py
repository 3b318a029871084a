"""The commands that an RSF header records."""

from typing import NamedTuple

from qscatter.files.rsf.axis_history import RECORD_TITLE
from qscatter.files.rsf.words import parse_pairs
from qscatter.files.rsf.writer import COMMAND_KEY


class Step(NamedTuple):
    version: str
    command: str


def history(header: str) -> list[Step]:
    """The programs that made a file, along the chain of standard inputs. Madagascar records no parameters."""
    pieces = RECORD_TITLE.split(header)
    steps = []
    for version, program, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        ours = version.startswith("qscatter-")
        command = dict(parse_pairs(body)).get(COMMAND_KEY, program) if ours else program
        steps.append(Step(version.replace("-", " ", 1) if ours else f"Madagascar {version}", command))
    return steps
