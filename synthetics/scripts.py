"""Running an experiment's own Python scripts under SCons, and collecting its results for the report."""

import shlex
import sys

from SCons.Script import File

from qscatter.flows import Flow

REPORTED = []  # for each argument of sfreport, its files


def report(*items):
    """Put the scores into the report, then figures (by name) and RSF results (truth and estimate, with a comma)."""
    for item in ("scores.rsf", *items):
        if "," in item:
            names = [f"{name}.rsf" for name in item.split(",")]
        elif "." in item:
            names = [item]
        else:
            names = [f"Fig/{item}.png"]
        REPORTED.append([File(name) for name in names])


def script(name, targets, sources, arguments=""):
    """Run `name` with the experiment's build folder as its first argument."""
    sources = [name, "#synthetics/scoring.py", *sources.split()]
    command = f"{shlex.quote(sys.executable)} $SOURCE ${{TARGET.dir}} {arguments}"
    return Flow(targets, sources, command, stdin=0, stdout=-1)
