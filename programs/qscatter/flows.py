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
_REDIRECTIONS = {1: " > $TARGET", 0: " > /dev/null"}


def _spawn(shell: str, escape: object, command: str, words: list[str], environment: dict[str, str]) -> int:
    """Run a command so that a failure anywhere in its pipe fails it."""
    bash = shutil.which("bash")
    interpreter = [bash, "-o", "pipefail"] if bash else [shell]
    return subprocess.call([*interpreter, "-c", " ".join(words)], env=environment)


@cache
def _environment() -> Any:
    from SCons.Script import DefaultEnvironment, Environment, GetOption

    DefaultEnvironment(tools=[])
    threads = max(1, thread_count() // GetOption("num_jobs"))
    return Environment(tools=[], ENV={"OMP_NUM_THREADS": str(threads), **os.environ}, SPAWN=_spawn)


def _nodes(names: _Names, suffix: str) -> list[Any]:
    listed = names.split() if isinstance(names, str) else _environment().Flatten(names or [])
    nodes = []
    for name in listed:
        if not isinstance(name, str):
            nodes.append(name)
        elif "." in Path(name).name:
            nodes.append(_environment().File(name))
        else:
            nodes.append(_environment().File(name + suffix))
    return nodes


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

    Parameters
    ----------
    target : list, or string split at spaces; no unit
        The files to make. The first is standard output, and the others appear in the flow as `${TARGETS[1]}`.
    source : list, string split at spaces, or None; no unit
        The files to read. The first is standard input, and the others appear as `${SOURCES[1]}`.
    flow : str, no unit
        Programs with their parameters, joined by `|`. The prefix sf may be left out.
    stdout : int, no unit, default 1
        0 discards standard output, and -1 leaves it on the terminal.
    stdin : int, no unit, default 1
        0 leaves standard input alone.
    suffix : str, no unit, default '.rsf'
        Added to each target whose name has no dot.
    src_suffix : str, no unit, default '.rsf'
        The same for the sources.
    """
    env = _environment()
    targets = _nodes(target, suffix)
    sources = _nodes(source, src_suffix)
    command = resolve(flow, lambda word: own_program(word) or madagascar_program(word))
    if stdin and sources:
        command = f"< $SOURCE {command}"
    command += _REDIRECTIONS.get(stdout, "")
    built = env.Command(targets, sources, command, ENV=_variables(env, flow))
    add_dependencies(env, built, flow)
    announce(env, built)
    for node in sources:
        depend_on_samples(env, built, node)
    clean_samples(env, built)
    env.Default(built)
    return built


def Result(target: str, source: _Names, flow: str | None = None, suffix: str = ".png", stdin: int = 1) -> Any:
    """Draw `Fig/target.png` with a flow that ends in `figure`, and return its node.

    Parameters
    ----------
    target : str, no unit
        The picture's name.
    source : list, or string split at spaces; no unit
        The files to read, as for `Flow`. Given two arguments, this is the flow, and the target is the source.
    flow : str, no unit, default None
        Programs with their parameters, of which the last is `figure`.
    suffix : str, no unit, default '.png'
        The picture's format: .png, .pdf or .svg.
    stdin : int, no unit, default 1
        0 leaves standard input alone.
    """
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
