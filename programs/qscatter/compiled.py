"""Numba kernels, with a disk cache that damage, a read-only install or a crowd of processes cannot break."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

# Everything in fastmath but the promise that there is no NaN or infinity.
_RELAXED = {"nsz", "arcp", "contract", "afn", "reassoc"}
# What a change in Numba's private interface would raise.
_INTERFACE_CHANGED = (ImportError, AttributeError, TypeError)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _CheckedFiles:
    """One kernel's machine code: a file for each key (argument types and processor), which starts with a checksum.

    Numba's own files have none, so that it runs damaged code, and they share an index in which two processes can swap
    their entries. Here a file that is damaged, half written or out of date fails its checksum and is compiled again.
    """

    def __init__(self, stem: Path, source_stamp: object, dumps: Callable[[Any], bytes]) -> None:
        self._stem = stem
        self._dumps = dumps
        # This file counts as source too, since the compiler's options and the intrinsics are in it.
        self._origin = repr((numba.__version__, source_stamp)).encode() + Path(__file__).read_bytes()

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _checksum(self, key: object, code: bytes) -> bytes:
        return hashlib.sha256(self._origin + repr(key).encode() + code).digest()

    def load(self, key: object) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        code = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != self._checksum(key, code):
            return None
        return pickle.loads(code)

    def save(self, key: object, data: Any) -> None:
        code = self._dumps(data)
        self._path(key).unlink(missing_ok=True)  # In a shared folder it may be another user's, and closed to writing.
        self._path(key).write_bytes(self._checksum(key, code) + code)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)


def _harden_cache(dispatcher: Any, helpers: Path | None) -> None:
    """Give a kernel's cache checksums and a quick start. All use of Numba's private cache interface is in here.

    Everything is looked up before anything is replaced, so a Numba that differs keeps its own cache, whole.
    """
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

    cache = dispatcher._cache
    stamps = [cache._impl.locator.get_source_stamp()]
    if helpers:
        stamps += [hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(helpers.glob("*.py"))]
    files = _CheckedFiles(Path(cache.cache_path, cache._impl.filename_base), stamps, dumps)
    for method in ("load", "save", "flush"):
        theirs, ours = (inspect.signature(getattr(store, method)) for store in (cache._cache_file, files))
        if list(theirs.parameters) != list(ours.parameters):
            raise TypeError(f"Numba's cache files have {method}{theirs}")
    load_with_compiler = cache.load_overload
    save = cache.save_overload

    def load_without_compiler(signature: Any, context: Any) -> Any:
        """Machine code needs only the runtime. Numba would first set up its whole compiler, which takes longer."""
        try:
            rtsys.initialize(context)
            return cache._load_overload(signature, context)
        except _INTERFACE_CHANGED:
            return load_with_compiler(signature, context)

    def save_if_possible(signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk costs only the next run's time.
            save(signature, compiled)

    cache._cache_file = files
    cache.load_overload = load_without_compiler
    cache.save_overload = save_if_possible


def kernel(finite: bool = False, helpers: Path | None = None) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function that releases the GIL. With `finite`, it must never meet NaN or infinity.

    `helpers` is the folder of any inlined code that is not in the function's own file: a change there recompiles it.
    """
    options = {"nogil": True, "error_model": "numpy", "fastmath": finite or _RELAXED}

    def compile_function(function: Callable[..., Any]) -> Any:
        try:
            dispatcher = numba.njit(function, cache=True, **options)
        except RuntimeError:  # No folder is writable: compile on every run.
            return numba.njit(function, **options)
        with suppress(*_INTERFACE_CHANGED):  # Numba's public cache remains, and tests/test_compiled.py fails.
            _harden_cache(dispatcher, helpers)
        return dispatcher

    return compile_function


def inline(function: Callable[..., Any]) -> Any:
    """A helper for the kernels of its own module, or for those that name its folder as their `helpers`."""
    return numba.njit(function, inline="always", error_model="numpy", fastmath=True)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator,unused-ignore]
def stack_array(typing: Any, size: Any, dtype: Any) -> Any:
    """A pointer to `size` (a constant) values on the stack.

    LLVM knows that these alias nothing, and so vectorises a loop that gathers from an array and stores here.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), size.literal_value)
        pointer.align = 64
        return pointer

    return types.CPointer(dtype.dtype)(size, dtype), build


@intrinsic  # type: ignore[untyped-decorator,unused-ignore]
def address(typing: Any, array: Any) -> Any:
    """A pointer to a contiguous array. Indexing it skips the test for negative indices, and keeps them 32 bits wide."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), build
