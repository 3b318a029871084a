"""The entry point by which xarray opens RSF files. xarray loads it for every file, so it imports nothing heavy."""

import os
from collections.abc import Iterable
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint


class RsfBackend(BackendEntrypoint):
    """Opens an RSF file as one variable, whose traces are read when they are asked for."""

    description = "Open Madagascar's RSF files, lazily"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).lower().endswith(".rsf")

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xarray.Dataset:
        from qscatter.notebook.lazy import open_lazily

        return open_lazily(filename_or_obj, drop_variables)
