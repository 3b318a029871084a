"""Regridding by X and Y, which only labelled arrays have."""

from typing import Any

import numpy as np

from qscatter.files import arguments
from qscatter.files.in_memory import DatasetReader, new_dataset, require_real_samples
from qscatter.files.rebinned import Rebinned
from qscatter.files.rsf.whole import Dataset, as_labelled, is_labelled
from qscatter.files.rsf.xarrays import is_xarray, to_xarray
from qscatter.files.segy.pairing import Located
from qscatter.notebook.calls import DataArrayLike
from qscatter.signal.axes import shape_of
from qscatter.timelapse.rebinning import METHODS


def _with_time_first(value: Any, name: str) -> Dataset:
    if not is_labelled(value):
        raise arguments.wrong_argument(name, "a Dataset or DataArray, whose header has its coordinates", value)
    return Dataset(*as_labelled(value, name).with_time_last().to_rsf())


def rebin(
    survey: Dataset | DataArrayLike,
    like: Dataset | DataArrayLike,
    *,
    method: str | None = None,
    time: bool = True,
    reach: float | None = None,
) -> Any:
    """Put a survey or a map on the grid of another by X and Y, as `sfrebin4d` does: `rebin(monitor, baseline)`.

    Parameters
    ----------
    survey : Dataset or DataArray, any unit
        A cube, a line or a map, with the coordinates that `read_segy(..., grid=True)` gives, or on axes of length.
    like : Dataset or DataArray, any unit
        The survey or map whose grid is wanted. Its samples are not used.
    method : "sinc", "linear" or "nearest", default None
        By default sinc for traces, linear for a map and nearest for classes.
    time : bool, default True
        Take the time samples of `like` as well.
    reach : float, m, default None
        How far beside a line `survey` a node may lie; by default half a bin.

    Returns
    -------
    Dataset or DataArray
        Of the kind and unit of `survey`. Nodes outside it, or nearest to a dead trace of it, are zero in traces and
        NaN in a map.
    """
    arguments.check_choice("method", method, METHODS)
    arguments.check_flags(time=time)
    arguments.check_numbers(reach=reach)
    if reach is not None and reach <= 0:
        raise arguments.wrong_argument("reach", "positive", reach)
    source = _with_time_first(survey, "survey")
    require_real_samples(source.data, "survey")
    target = _with_time_first(like, "like")
    wanted = Located("like", target.axes, target.header)
    rebinned = Rebinned(DatasetReader(source, "survey"), wanted, method=method, time=time, reach=reach)
    samples = np.empty(shape_of(rebinned.axes), np.float32).ravel()
    filled = 0
    for band in rebinned.bands():
        samples[filled : filled + band.size] = band.ravel()
        filled += band.size
    result = new_dataset(samples, rebinned.axes, {**source.header, **rebinned.keys})
    return to_xarray(as_labelled(result, "the result")) if is_xarray(survey) else result
