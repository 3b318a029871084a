"""The package's one error, one warning and notes; and the import of extras, whose failures become that error."""

import importlib
import importlib.util
import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from types import ModuleType

NOTES = logging.getLogger("qscatter")
_ONE_IMPORT_AT_A_TIME = threading.Lock()
# PyLops imports each of these if it is installed, and fails if that does. With Devito come a package named `examples`,
# which any folder of that name hides, and pytest. Nothing that qscatter takes from PyLops needs any of them.
_PYLOPS_OPTIONS = "astra cupy curvelets devito dtcwt jax mkl_fft numba pyfftw pytensor pywt skfmm spgl1 sympy torch"


class QscatterError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy."""


class QscatterWarning(UserWarning):
    """The work went on, but under an assumption or with gaps that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, QscatterWarning, stacklevel=3)


def note(message: str) -> None:
    """Say what was chosen for the user. It is logged, at the lowest level that Python shows unless told otherwise."""
    NOTES.warning("%s", message)


def _forget_pylops() -> None:
    for name in list(sys.modules):
        if name.partition(".")[0] == "pylops":
            del sys.modules[name]


@contextmanager
def _pylops_alone() -> Iterator[None]:
    """PyLops, if imported in here, finds none of its options. The user's own import of it later starts afresh."""
    find_spec = importlib.util.find_spec
    hidden = _PYLOPS_OPTIONS.split()
    _forget_pylops()  # An import that failed leaves parts behind.
    importlib.util.find_spec = lambda name, package=None: None if name in hidden else find_spec(name, package)
    try:
        yield
    finally:
        importlib.util.find_spec = find_spec
        _forget_pylops()


@cache
def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, apart from the others; or say which extra brings it, or why it is broken."""
    package = module.partition(".")[0]
    install = f'in the qscatter checkout, run pip install ".[{extra}]"'
    absent = f"{package} is not installed: {install}"
    try:
        with _ONE_IMPORT_AT_A_TIME:
            needs_isolation = package == "pylops" and package not in sys.modules
            with _pylops_alone() if needs_isolation else nullcontext():
                imported = importlib.import_module(module)
    except Exception as error:  # A package's own code runs here, and may raise anything.
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            raise QscatterError(absent) from error
        raise QscatterError(
            f"{package} is installed but fails to import ({type(error).__name__}: {error}): "
            f"mend that, or make a new environment and, {install}"
        ) from error
    if getattr(imported, "__file__", None) is None:  # Python took a plain folder of that name for the package.
        raise QscatterError(absent)
    return imported
