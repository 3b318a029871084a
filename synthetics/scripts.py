"""Running an experiment's own Python scripts under SCons, and collecting its results for the report."""

import shlex
import sys

from SCons.Script import Dir, File

from qscatter.flows import Flow

REPORTED = []  # for each argument of sfreport, its files
CAPTIONS = {}  # the text for each of those arguments, and for each experiment's folder


def _files(item):
    if "," in item:
        return [File(f"{name}.rsf") for name in item.split(",")]
    if "." in item:
        return [File(item)]
    return [File(f"Fig/{item}.png")]


def argument(files):
    """What sfreport is given for one figure."""
    return ",".join(node.path for node in files)


def report(*items, introduction=""):
    """Put figures (by name) and RSF results (truth and estimate, with a comma) into the report, and then the scores.

    An item may come as a pair with its caption, which says what to see.
    """
    CAPTIONS[Dir(".").path] = introduction
    for item in (*items, "scores.rsf"):
        name, caption = (item, "") if isinstance(item, str) else item
        files = _files(name)
        REPORTED.append(files)
        CAPTIONS[argument(files)] = caption


def script(name, targets, sources, arguments=""):
    """Run `name` with the experiment's build folder as its first argument."""
    sources = [name, "#synthetics/scoring.py", *sources.split()]
    command = f"{shlex.quote(sys.executable)} $SOURCE ${{TARGET.dir}} {arguments}"
    return Flow(targets, sources, command, stdin=0, stdout=-1)
