"""The writers, and the landing of a table on a grid, which take a DataArray where they take a Dataset."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Protocol, cast, overload

from qscatter.files.las import whole as las
from qscatter.files.rsf.whole import as_dataset
from qscatter.files.rsf.xarrays import is_xarray
from qscatter.files.segy import whole as segy
from qscatter.files.staging import PathLike
from qscatter.files.tables import whole as tables
from qscatter.notebook.calls import Arguments, DataArrayLike, Returned


class FileFunction(Protocol[Arguments, Returned]):
    __name__: str

    @overload
    def __call__(self, path: PathLike, dataset: DataArrayLike | Mapping[str, Any], **kwargs: Any) -> Returned: ...
    @overload
    def __call__(self, path: PathLike, *, like: DataArrayLike, **kwargs: Any) -> Returned: ...
    @overload
    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned: ...


def _converting(function: Callable[Arguments, Returned], *names: str) -> FileFunction[Arguments, Returned]:
    """The function, with DataArrays and dicts of curves made into Datasets for the arguments `names`."""

    @functools.wraps(function)
    def converted(*args: Any, **keywords: Any) -> Any:
        bound = inspect.signature(function).bind(*args, **keywords)
        for name in bound.arguments.keys() & names:
            value = bound.arguments[name]
            if is_xarray(value) or is_xarray(value, "Dataset") or isinstance(value, dict):
                bound.arguments[name] = as_dataset(value, name)
        return function(*bound.args, **bound.kwargs)

    converted.__module__ = "qscatter"  # where pickle finds it
    return cast(FileFunction[Arguments, Returned], converted)


write_segy = _converting(segy.write_segy, "dataset", "trace_headers")
write_las = _converting(las.write_las, "dataset")
write_table = _converting(tables.write_table, "dataset")
read_table = _converting(tables.read_table, "like")
