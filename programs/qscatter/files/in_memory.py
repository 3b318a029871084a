"""Datasets in place of RSF files, so that a public function and its program run the same code."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.arguments import wrong_argument
from qscatter.files.rsf.axis_history import Record, read_records
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.whole import Dataset
from qscatter.files.rsf.writer import header_text
from qscatter.signal.axes import Array, Axis, shape_of


def new_dataset(data: Array, axes: Sequence[Axis], header: Mapping[str, str]) -> Dataset:
    """A dataset as `read_rsf` gives it: with at least one axis, and no trailing one of one sample and no label."""
    kept = list(axes) or [Axis(1)]
    while len(kept) > 1 and kept[-1].n == 1 and not kept[-1].label:
        kept.pop()
    return Dataset(data.reshape(shape_of(kept)), tuple(kept), dict(header))


def checked_dataset(dataset: object, name: str = "dataset") -> Dataset:
    """A caller's dataset, with an array of numbers in the shape of its axes and a header of texts."""
    if not isinstance(dataset, Dataset):
        raise wrong_argument(name, "a Dataset(data, axes, header)", dataset)
    axes = dataset.axes
    if not isinstance(axes, Sequence) or not axes or not all(isinstance(axis, Axis) for axis in axes):
        raise wrong_argument(f"{name}.axes", "a tuple of Axis, with axis 1 first", axes)
    if not isinstance(dataset.header, Mapping):
        raise wrong_argument(f"{name}.header", "a dict", dataset.header)
    data = _number_array(dataset.data, f"{name}.data")
    if [n for n in shape_of(axes) if n != 1] != [n for n in data.shape if n != 1]:
        raise QscatterError(f"the axes of {name} describe the shape {shape_of(axes)} but its array has {data.shape}")
    header = {key: str(value) for key, value in dataset.header.items()}
    return Dataset(data.reshape(shape_of(axes)), tuple(axes), header)


def _number_array(values: object, name: str) -> Array:
    """Masked samples become NaN, and booleans 0 and 1."""
    problem = QscatterError(f"{name} must be an array of numbers, with at least one sample")
    try:
        data = np.asarray(values)
    except ValueError:
        raise problem from None
    if data.dtype.kind not in "biufc" or not data.size:
        raise problem
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        return np.where(values.mask, np.nan, data)
    if data.dtype.kind == "b":
        return data.astype(np.int32)
    return data


def require_real_samples(data: Array, name: str) -> None:
    if data.dtype.kind == "c":
        raise QscatterError(f"{name} is complex; real samples are needed")


class DatasetReader:
    """The traces of a dataset, handed out as an `RsfReader` hands out those of a file."""

    def __init__(self, dataset: Dataset, name: str) -> None:
        self.name = name
        self.axes = dataset.axes
        self.keys = dataset.header
        self.samples = self.axes[0].n
        self.traces = math.prod(shape_of(self.axes[1:]))
        self._rows = dataset.data.reshape(self.traces, self.samples)
        self._next = 0

    @property
    def records(self) -> list[Record]:
        """A dataset has no history, so its one record is the one that `write_rsf` would give it."""
        return read_records(header_text(self.axes, np.float32, {}))

    def seek(self, trace: int) -> None:
        self._next = trace

    def blocks(self, count: int) -> Iterator[Array]:
        """Yield the remaining traces, `count` at a time."""
        while self._next < self.traces:
            block = self._rows[self._next : self._next + count]
            self._next += len(block)
            yield block

    def take(self, traces: Array) -> Array:
        return self._rows[traces]


TraceSource = RsfReader | DatasetReader
