"""Captions for the report of an SConstruct, under qscatter.flows or Madagascar's rsf.proj.

They reach sfreport in a file, so neither SCons nor the shell reads their quotes and dollar signs.
"""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

__all__ = ["Captions"]


def _write(target: Any, source: Any, env: Any) -> None:
    Path(target[0].abspath).write_text(source[0].read(), "utf-8")


def Captions(target: str, captions: Mapping[str, str]) -> Any:
    """Make the table that sfreport takes as `captions=`, and return its node.

    Parameters
    ----------
    target : str, no unit
        The name of the table, such as "captions.csv".
    captions : dict, no unit
        The text for each file, named as it is given to sfreport, or for each folder.
    """
    from SCons.Script import Action, Environment

    table = io.StringIO()
    csv.writer(table, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows([("name", "caption"), *captions.items()])
    env = Environment(tools=[])
    return env.Command(target, env.Value(table.getvalue()), Action(_write, "Writing $TARGET"))
