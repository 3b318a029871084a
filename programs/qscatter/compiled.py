"""Numba kernels, with a disk cache that a read-only install or a crowd of processes cannot break."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

# Everything in fastmath but the promise that there is no NaN or infinity.
_RELAXED = {"nsz", "arcp", "contract", "afn", "reassoc"}


class _LockedCache(FunctionCache):  # type: ignore[misc,unused-ignore]
    """Two processes that save different signatures at once can swap them in Numba's index; a lock prevents that."""

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with Path(self.cache_path, "qscatter.lock").open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception), self._locked():
            # Machine code needs only the runtime. Numba would first set up its whole compiler, which takes longer.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception), self._locked():
            try:
                super().save_overload(signature, compiled)
            except Exception:
                self.flush()  # The index is damaged: start a new one.
                super().save_overload(signature, compiled)


def kernel(finite: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function that releases the GIL. With `finite`, it must never meet NaN or infinity."""

    def compile_function(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(function, nogil=True, error_model="numpy", fastmath=finite or _RELAXED)
        with suppress(RuntimeError):  # No folder is writable: compile on every run.
            compiled._cache = _LockedCache(function)
        return compiled

    return compile_function


def inline(function: Callable[..., Any]) -> Any:
    """A helper for the kernels of its own module."""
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
