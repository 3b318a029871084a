"""Importing this module lets a `from rsf.proj import *` script use qscatter's programs by their bare names.

A Result whose flow ends in `figure` makes `Fig/name.png`. Nothing is written under RSFROOT.
"""

from typing import Any

from qscatter._commands import add_dependencies, last_program, own_program, resolve
from qscatter.errors import QscatterError

__all__: list[str] = []

try:
    from rsf.proj import Project
except ImportError as error:
    raise QscatterError("Madagascar's rsf.proj cannot be imported; without it, use qscatter.flows") from error

_stock_flow, _stock_result = Project.Flow, Project.Result


def _flow(project: Any, target: Any, source: Any, flow: Any, *more: Any, **options: Any) -> Any:
    text = str(flow or "")
    resolved = resolve(text, own_program)
    if resolved == resolve(text, lambda word: None):
        return _stock_flow(project, target, source, flow, *more, **options)
    built = _stock_flow(project, target, source, resolved, *more, **options)
    if built:
        add_dependencies(project, built, text)
    return built


def _result(project: Any, target: str, source: Any, flow: Any = None, *more: Any, **options: Any) -> Any:
    if last_program(str(flow or source)) != "sffigure":
        return _stock_result(project, target, source, flow, *more, **options)
    options = {"suffix": ".png", **options, "stdout": -1}
    picture = f"{project.resdir}/{target}{options['suffix']}"
    return project.Flow([picture], source if flow else target, f"{flow or source} fig=$TARGET", **options)


Project.Flow, Project.Result = _flow, _result
