"""Outputs that appear whole or not at all, and never in place of an input."""

import os
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Self

from qscatter.errors import QscatterError

PathLike = str | os.PathLike[str]


class Staging:
    """Hands out temporary files and moves them into place when its `with` block ends without error."""

    def __init__(self) -> None:
        self._inputs: set[tuple[int, int]] = set()
        self._claimed: dict[Path, PathLike] = {}
        self._staged: dict[Path, Path] = {}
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
        temporary = final.with_name(f".{final.name[:200]}.{os.getpid()}.part")
        try:
            temporary.write_bytes(b"")
        except OSError as error:
            raise QscatterError(f"cannot write {path}: {error.strerror}") from error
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
