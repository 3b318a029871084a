"""Flow, Result and End for an SConstruct, with Madagascar's syntax and no need of Madagascar.

    from qscatter.flows import End, Flow, Result

    Flow("base", "base.sgy", "fromsegy tape=$SOURCE grid=y", stdin=0)
    Result("base", 'figure title="Baseline"')
    End()

Programs are looked for in qscatter, then under RSFROOT, then on PATH.
"""

import os
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from qscatter._commands import madagascar_program, own_program, resolve, uses_other_program
from qscatter._targets import add_dependencies, announce, clean_samples, depend_on_samples, view_target
from qscatter.files.rsf.datapath import datapath_prefix, path_tag
from qscatter.machine import thread_count

__all__ = ["End", "Flow", "Result"]

_Names = str | Sequence[Any] | None


def _spawn(shell: str, escape: object, command: str, words: list[str], environment: dict[str, str]) -> int:
    """Run a command so that a failure anywhere in its pipe fails it."""
    bash = shutil.which("bash")
    return subprocess.call([*([bash, "-o", "pipefail"] if bash else [shell]), "-c", " ".join(words)], env=environment)


@cache
def _environment() -> Any:
    from SCons.Script import DefaultEnvironment, Environment, GetOption

    DefaultEnvironment(tools=[])
    threads = max(1, thread_count() // GetOption("num_jobs"))
    return Environment(tools=[], ENV={"OMP_NUM_THREADS": str(threads), **os.environ}, SPAWN=_spawn)


def _nodes(names: _Names, suffix: str) -> list[Any]:
    listed = names.split() if isinstance(names, str) else _environment().Flatten(names or [])
    return [
        _environment().File(name + suffix * ("." not in Path(name).name)) if isinstance(name, str) else name
        for name in listed
    ]


def _variables(env: Any, flow: str) -> dict[str, str]:
    """The environment of a flow.

    Madagascar's programs name their samples after the header alone, so projects that share a DATAPATH would overwrite
    each other's. A prefix of the project's own keeps them apart.
    """
    prefix = datapath_prefix()
    if not prefix or not uses_other_program(flow):
        return env["ENV"]
    return {**env["ENV"], "DATAPATH": f"{prefix}{path_tag(Path(env.Dir('#').abspath))}."}


def Flow(
    target: _Names,
    source: _Names,
    flow: str,
    stdout: int = 1,
    stdin: int = 1,
    suffix: str = ".rsf",
    src_suffix: str = ".rsf",
) -> Any:
    """Make `target` from `source` with a pipe of programs, and return the target nodes.

    Names are lists, or strings split at spaces; one with no dot gets `.rsf`. The first source is standard input unless
    `stdin=0`. The first target is standard output, which `stdout=0` discards and `stdout=-1` leaves on the terminal.
    The others appear in the flow as `${SOURCES[1]}` and `${TARGETS[1]}`.
    """
    env = _environment()
    targets, sources = _nodes(target, suffix), _nodes(source, src_suffix)
    command = resolve(flow, lambda word: own_program(word) or madagascar_program(word))
    command = "< $SOURCE " * bool(stdin and sources) + command + {1: " > $TARGET", 0: " > /dev/null"}.get(stdout, "")
    built = env.Command(targets, sources, command, ENV=_variables(env, flow))
    add_dependencies(env, built, flow)
    announce(env, built)
    for node in sources:
        depend_on_samples(env, built, node)
    clean_samples(env, built)
    env.Default(built)
    return built


def Result(target: str, source: _Names, flow: str | None = None, suffix: str = ".png", stdin: int = 1) -> Any:
    """Draw `Fig/target.png` with a flow that ends in `figure`. Given two arguments, the target is also the source."""
    if flow is None:
        source, flow = target, str(source)
    picture = Flow([f"Fig/{target}{suffix}"], source, f"{flow} fig=$TARGET", stdout=-1, stdin=stdin)
    env = _environment()
    env.Alias("view", view_target(env, target, picture))
    return picture


def End() -> None:
    """Close the script: `scons results` then makes the figures alone."""
    env = _environment()
    env.Alias("results", env.Dir("Fig"))
