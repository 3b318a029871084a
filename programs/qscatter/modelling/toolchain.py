"""Compiling Devito's C code, and running it on a machine that others use too."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qscatter.errors import QscatterError

_REMEDY = (
    "modelling needs gcc with OpenMP on PATH, so install GCC (on Debian or Ubuntu, apt install build-essential) "
    "or load its module; CC, if it is set, must name a compiler that works"
)
# The threads meet several times in every step. By default the first to arrive spins for milliseconds, on the core that
# a late thread needs. With these settings it sleeps after a spin that is about as long as waking it would take.
_BRIEF_WAITS = {"OMP_WAIT_POLICY": "passive", "GOMP_SPINCOUNT": "300"}
_WAIT_SETTINGS = (*_BRIEF_WAITS, "KMP_BLOCKTIME", "KMP_LIBRARY")
_FENV_BYTES = 256  # ample for C's fenv_t, which takes 32 on x86-64


@contextmanager
def compiler_faults() -> Iterator[None]:
    """Devito asks gcc for its version, on import and for each operator, and has no error of its own for a failure."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause:
            if any(frame.name == "sniff_compiler_version" for frame in traceback.extract_tb(cause.__traceback__)):
                raise QscatterError(f"the C compiler does not work ({cause}): {_REMEDY}") from error
            cause = cause.__cause__
        raise


@contextmanager
def brief_waits() -> Iterator[None]:
    """An OpenMP runtime that starts in here lets idle threads sleep, unless the user has chosen how they wait."""
    if any(os.environ.get(name) for name in _WAIT_SETTINGS):
        yield
        return
    os.environ.update(_BRIEF_WAITS)
    try:
        yield
    finally:
        for name in _BRIEF_WAITS:
            os.environ.pop(name, None)


@contextmanager
def arithmetic_restored() -> Iterator[None]:
    """Put the processor's floating-point mode back afterwards, so that the caller's own arithmetic is unchanged.

    Devito's code makes its thread flush subnormal numbers to zero, for speed, and leaves it so. Built by GCC 12 or
    older, it does that as soon as it is loaded.
    """
    c_library = ctypes.CDLL(None)
    mode = ctypes.create_string_buffer(_FENV_BYTES)
    c_library.fegetenv(mode)
    try:
        yield
    finally:
        c_library.fesetenv(mode)


def _checksum(library: Path) -> bytes:
    return hashlib.sha256(library.read_bytes()).digest()


def _is_intact(library: Path) -> bool:
    try:
        return library.with_suffix(".sha256").read_bytes() == _checksum(library)
    except OSError:
        return False


def _compile(compiler: Any, source: Path, library: Path) -> None:
    command = [*compiler._cmdline([str(source)]), "-o", str(library)]
    try:
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise QscatterError(f"the C compiler {compiler.cc} cannot be run ({error.strerror}): {_REMEDY}") from error
    if result.returncode or not library.exists():
        lines = result.stderr.strip().splitlines() or [f"status {result.returncode} and no output"]
        complaint = next((line for line in lines if "error" in line or "cannot" in line), lines[0])
        raise QscatterError(f"the C compiler {compiler.cc} failed ({complaint}): {_REMEDY}")


def load_operator(operator: Any) -> None:
    """Load an operator's machine code from Devito's cache, compiling it first if it is absent or damaged.

    Left to itself, Devito runs a damaged library, waits for ever on the lock of a compilation that was killed, and
    lets the compiler write to the terminal. It takes up a library that it finds in its cache, so one is put there.
    """
    compiler = operator._compiler
    library = Path(compiler.get_jit_dir(), operator._soname + compiler.so_ext)
    checksum = library.with_suffix(".sha256")
    if not _is_intact(library):
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            source = Path(folder, f"operator.{compiler.src_ext}")
            source.write_text(str(operator))
            fresh = Path(folder, library.name)
            _compile(compiler, source, fresh)
            checksum.write_bytes(_checksum(fresh))
            fresh.replace(library)
    try:
        with brief_waits(), arithmetic_restored():
            compiler.load(operator._soname)
    except OSError as error:
        checksum.unlink(missing_ok=True)
        raise QscatterError(
            f"what the C compiler {compiler.cc} made cannot be loaded ({error}): {_REMEDY}; "
            f"if programs may not run from {library.parent}, set TMPDIR to another folder"
        ) from error
