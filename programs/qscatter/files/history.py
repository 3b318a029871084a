"""The commands that an RSF header records."""

import re
from typing import NamedTuple

from qscatter.files.rsf_writer import COMMAND_KEY
from qscatter.files.words import parse_pairs

# Both qscatter and Madagascar open a record with their version, a tab and the program's name.
_RECORD = re.compile(r"^(\S*\d\S*)\t([^\s=]+)(?:\t.*)?$", re.MULTILINE)


class Step(NamedTuple):
    version: str
    command: str


def history(header: str) -> list[Step]:
    """The programs that made a file, along the chain of standard inputs. Madagascar records no parameters."""
    pieces = _RECORD.split(header)
    steps = []
    for version, program, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        ours = version.startswith("qscatter-")
        command = dict(parse_pairs(body)).get(COMMAND_KEY, program) if ours else program
        steps.append(Step(version.replace("-", " ", 1) if ours else f"Madagascar {version}", command))
    return steps
