"""The package's one error and one warning."""

import importlib
import warnings
from types import ModuleType


class QscatterError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy."""


class QscatterWarning(UserWarning):
    """The work went on, but under an assumption or with gaps that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, QscatterWarning, stacklevel=3)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QscatterError(
            f'{module} is not installed: in the qscatter checkout, run pip install ".[{extra}]"'
        ) from error
