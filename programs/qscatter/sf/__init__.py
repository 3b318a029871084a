"""The programs: parameters in, library call, files out. Each module is one program."""

import importlib
import os
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qscatter.frame.program import Program

# Programs spread blocks over their own threads; a second pool inside BLAS would fight them for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def program_names() -> list[str]:
    return sorted(f"sf{module.name}" for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def load_program(name: str) -> "type[Program]":
    program: type[Program] = importlib.import_module(f"{__name__}.{name.removeprefix('sf')}").main.__self__
    return program
