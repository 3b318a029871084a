"""Running an experiment's own Python scripts under SCons."""

import shlex
import sys

from qscatter.flows import Flow


def script(name, targets, sources, arguments=""):
    """Run `name` with the experiment's build folder as its first argument."""
    sources = [name, "#synthetics/scoring.py", *sources.split()]
    command = f"{shlex.quote(sys.executable)} $SOURCE ${{TARGET.dir}} {arguments}"
    return Flow(targets, sources, command, stdin=0, stdout=-1)
