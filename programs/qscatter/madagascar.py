"""Importing this module lets a `from rsf.proj import *` script use qscatter's programs by their bare names.

A Result whose flow ends in `figure` makes `Fig/name.png`. Nothing is written under RSFROOT, except by `scons lock`.
"""

import os
from pathlib import Path
from typing import Any

from SCons.Environment import CleanTargets

from qscatter._commands import last_program, own_program, resolve, uses_own_program
from qscatter._targets import add_dependencies, announce, clean_samples, view_target
from qscatter.errors import QscatterError
from qscatter.files.rsf.datapath import belongs_to_another

__all__: list[str] = []

try:
    from rsf.proj import Project
except ImportError as error:
    raise QscatterError("Madagascar's rsf.proj cannot be imported; without it, use qscatter.flows") from error

_stock_flow, _stock_result = Project.Flow, Project.Result


def _spare_other_projects(targets: Any) -> None:
    """rsf.proj cleans NAME.rsf@ under the data path unseen. It stays if it holds another header's samples."""
    headers = [Path(node.abspath) for node in targets]

    def is_anothers(file: Any) -> bool:
        return all(belongs_to_another(Path(file.abspath), header) for header in headers)

    for node in targets:
        CleanTargets[node] = [file for file in CleanTargets.get(node, []) if not is_anothers(file)]


def _flow(project: Any, target: Any, source: Any, flow: Any, *more: Any, **options: Any) -> Any:
    text = str(flow or "")
    ours = uses_own_program(text)
    # A flow with split= returns nothing: rsf.proj comes back here once for each piece, and once to join them.
    built = _stock_flow(project, target, source, resolve(text, own_program) if ours else flow, *more, **options)
    if built:
        announce(project, built)
    if built and ours:
        add_dependencies(project, built, text)
        _spare_other_projects(built)
        clean_samples(project, built)
    return built


def _register(project: Any, name: str, picture: Any, suffix: str) -> None:
    """Make a picture known to `scons view`, `lock` and `results`, as Madagascar's own plots are."""
    project.view.append(view_target(project, name, picture))
    locked = os.path.join(project.figdir, name + suffix)
    project.InstallAs(locked, picture)
    project.Alias(f"{name}.lock", locked)
    project.lock.append(locked)
    project.rest.append(name)


def _result(project: Any, target: str, source: Any, flow: Any = None, *more: Any, **options: Any) -> Any:
    if last_program(str(flow or source)) != "sffigure":
        return _stock_result(project, target, source, flow, *more, **options)
    options = {"suffix": ".png", **options, "stdout": -1}
    path = f"{project.resdir}/{target}{options['suffix']}"
    picture = project.Flow([path], source if flow else target, f"{flow or source} fig=$TARGET", **options)
    _register(project, target, picture, options["suffix"])
    return picture


Project.Flow, Project.Result = _flow, _result
