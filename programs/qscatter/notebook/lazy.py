"""An RSF file behind an xarray variable, of which only the traces that are asked for are read."""

import os
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray, CachingFileManager
from xarray.core import indexing

from qscatter.files.rsf.labelled import Labelled, plain_name
from qscatter.files.rsf.reader import BLOCK_SAMPLES, RsfReader
from qscatter.files.rsf.whole import axes_and_keys, open_rsf
from qscatter.files.rsf.xarrays import to_xarray
from qscatter.signal.axes import Array, shape_of

# A reader has one position in its file, and Dask reads from several threads.
_ONE_READ_AT_A_TIME = threading.Lock()


def _open(path: str, mode: str) -> RsfReader:
    """xarray's file manager passes a mode, which is always for reading."""
    return open_rsf(path)


class _LazySamples(BackendArray):
    def __init__(self, file: "CachingFileManager[Any]") -> None:
        reader = file.acquire()
        self._file = file
        self.shape = shape_of(reader.axes)
        self.dtype = reader.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        """The samples at an integer, a slice or a list of indices along each dimension."""
        *places, samples = (np.arange(length)[part] for length, part in zip(self.shape, key, strict=True))
        traces = np.zeros((), np.int64)
        for length, indices in zip(self.shape, places, strict=False):
            traces = np.add.outer(traces * length, indices)
        numbers = traces.ravel()
        values = np.empty((len(numbers), *samples.shape), self.dtype)
        # A time slice touches every trace, so whole traces are held only a block at a time.
        block = max(1, BLOCK_SAMPLES // self.shape[-1])
        with _ONE_READ_AT_A_TIME, self._file.acquire_context() as reader:
            for first in range(0, len(numbers), block):
                values[first : first + block] = reader.take(numbers[first : first + block])[:, key[-1]]
        return values.reshape(traces.shape + samples.shape)


def open_lazily(path: Any, drop_variables: str | Iterable[str] | None) -> xarray.Dataset:
    """One variable, named after the label of the samples or else the file."""
    if isinstance(path, str | os.PathLike):
        path = os.path.abspath(os.path.expanduser(path))
    file: CachingFileManager[Any] = CachingFileManager(_open, path, mode="r")
    axes, keys = axes_and_keys(file.acquire())
    samples = indexing.LazilyIndexedArray(_LazySamples(file))
    array = to_xarray(Labelled.from_rsf(samples, axes, keys, path))
    name = array.name or plain_name(Path(path).stem) or "values"
    if name in array.coords:
        name = f"{name}_values"
    dataset = array.to_dataset(name=name).drop_vars(drop_variables or [], errors="ignore")
    dataset.set_close(file.close)
    return dataset
