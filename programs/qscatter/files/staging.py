"""Outputs that appear whole or not at all, and never in place of an input."""

import fcntl
import os
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from qscatter.errors import QscatterError

PathLike = str | os.PathLike[str]

_SUFFIX = "qscatter.part"
_LONGEST_STEM = 200  # characters of an output's name that go into its temporary one


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True


def _remove_abandoned(final: Path) -> None:
    """Remove the temporary files that killed programs left in an output's folder.

    A living writer holds a lock on its file, which other machines see too. Its process number covers the moment
    before it takes the lock, and the unlocked files of the first release, known by their output's name.
    """
    stem = re.escape(final.name[:_LONGEST_STEM])
    temporary_name = re.compile(rf"\..+\.(\d+)\.{re.escape(_SUFFIX)}|\.{stem}\.(\d+)\.part")
    for path in final.parent.glob(".*.part"):
        match = temporary_name.fullmatch(path.name)
        if match and path.is_file() and not _is_running(int(match[1] or match[2])):
            with suppress(OSError), path.open("r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                path.unlink()


class Staging:
    """Hands out temporary files and moves them into place when its `with` block ends without error."""

    def __init__(self) -> None:
        self._inputs: set[tuple[int, int]] = set()
        self._claimed: dict[Path, PathLike] = {}
        self._staged: dict[Path, Path] = {}
        self._locks = ExitStack()
        self.before_commit: list[Callable[[], None]] = []
        self.after_commit: list[Callable[[], None]] = []

    def protect(self, source: PathLike | int) -> None:
        """Mark a file, given by path or descriptor, as an input."""
        if isinstance(source, int) or os.path.exists(source):
            status = os.stat(source)
            self._inputs.add((status.st_dev, status.st_ino))
            for path in self._claimed.values():
                self.refuse_input(path)

    def refuse_input(self, path: PathLike) -> None:
        if os.path.isfile(path):
            status = os.stat(path)
            if (status.st_dev, status.st_ino) in self._inputs:
                raise QscatterError(f"{path} is both an input and an output: give the output another name")

    def claim(self, path: PathLike) -> None:
        """Reserve the name of an output."""
        self.refuse_input(path)
        final = Path(path).resolve()
        if final in self._claimed:
            raise QscatterError(f"{path} is named for two outputs: give each its own name")
        self._claimed[final] = path

    def check_writable(self, path: PathLike | None) -> None:
        """Refuse, before long work, an output that could not be written after it."""
        if path is not None and not (os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)):
            self.refuse_input(path)
            if os.path.isdir(path) or not os.access(Path(path).resolve().parent, os.W_OK):
                raise QscatterError(f"cannot write {path}: it is a folder, or its folder is missing or read-only")

    def stage(self, path: PathLike) -> Path:
        """Return the file to write in place of `path`."""
        if os.path.isdir(path):
            raise QscatterError(f"cannot write {path}: it is a folder")
        if os.path.exists(path) and not os.path.isfile(path):
            return Path(path)  # A device or a named pipe must not be replaced.
        self.claim(path)
        final = Path(path).resolve()
        _remove_abandoned(final)
        temporary = final.with_name(f".{final.name[:_LONGEST_STEM]}.{os.getpid()}.{_SUFFIX}")
        try:
            held = self._locks.enter_context(temporary.open("wb"))
        except OSError as error:
            raise QscatterError(f"cannot write {path}: {error.strerror}") from error
        with suppress(OSError):  # Where the file system has no locks, nothing is taken for abandoned either.
            fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        self._staged[final] = temporary
        return temporary

    @property
    def file_count(self) -> int:
        return len(self._staged)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        try:
            if kind is None:
                for step in self.before_commit:
                    step()
                for final, temporary in self._staged.items():
                    temporary.replace(final)
                for step in self.after_commit:
                    step()
        finally:
            for temporary in self._staged.values():
                temporary.unlink(missing_ok=True)
            self._locks.close()
