"""LAS 1.2, 2.0 and 3.0 well logs.

lasio reads the header. The rows are read here, because lasio reshapes a short or damaged block of data without a word.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.files.las.depth_index import depth_column, depths_in_metres
from qscatter.files.las.even_depths import on_even_depths
from qscatter.files.las.nulls import lacks_depth, without_nulls
from qscatter.files.las.options import LasOptions
from qscatter.files.las.rows import curve_numbers, split_rows
from qscatter.files.las.runs import WellLogs, spliced
from qscatter.files.las.sections import Item, Run, log_runs
from qscatter.files.text import decode
from qscatter.rocks.log_faults import hole_size_mm
from qscatter.rocks.log_kinds import BIT_SIZES
from qscatter.signal.axes import Array

_NOTHING_SAID = LasOptions()
_TEXT_FORMAT = re.compile(r"\{\s*(A?S\d*|[DMYhms/;\- ]{4,})\s*\}")  # of LAS 3.0: a string, a date or a time of day
# The rows may fall short of the announced range by so many of their largest steps, plus a rounding in m or ft.
_SHORTFALL_STEPS = 3
_SHORTFALL_ROUNDING = 0.5


def _warn_if_truncated(run: Run, depths: Array, source: str) -> None:
    start = run.item("STRT").number
    stop = run.item("STOP").number
    shortfall = abs(stop - start) - np.ptp(depths)
    largest_step = np.abs(np.diff(depths)).max(initial=0)
    if shortfall > _SHORTFALL_STEPS * largest_step + _SHORTFALL_ROUNDING:
        warn(
            f"{source} announces {start:g} to {stop:g}, "
            f"but its rows run from {depths[0]:g} to {depths[-1]:g}: is it truncated?"
        )


def _remarks(curve: Item, comments: Sequence[str]) -> list[str]:
    """What each comment that names the curve says of it, up to the end of the clause."""
    clause = re.compile(rf"\b{re.escape(curve.mnemonic)}\b[^,;]*", re.IGNORECASE)
    return [match[0] for comment in comments if (match := clause.search(comment))]


def _bit_size(run: Run) -> float | None:
    """In mm; the smallest, where the header gives one for each section of the hole."""
    stated = [item for item in run.items if item.mnemonic in BIT_SIZES.split()]
    sizes = [hole_size_mm(np.array([item.number]), item.unit)[0] for item in stated]
    return min((float(size) for size in sizes if size > 0), default=None)


def _curve_values(
    columns: Sequence[Sequence[str]], names: Sequence[str], nulls: Sequence[float], source: str, *, raw: bool
) -> Array:
    curves = []
    counts = []
    for cells, name in zip(columns, names, strict=True):
        values, undeclared = without_nulls(curve_numbers(cells, name, source), nulls, raw=raw)
        curves.append(values)
        if len(undeclared):
            counts.append(f"{len(undeclared)} in {name} ({undeclared[0]:g})")
    if counts:
        warn(f"{source} has nulls that it does not declare, which are gaps: {', '.join(counts)}")
    return np.array(curves)


def _read_run(run: Run, options: LasOptions, source: str, *, alone: bool) -> WellLogs:
    wrapped = run.item("WRAP").value.upper().startswith("Y")
    rows = split_rows(run.rows, run.first_line, len(run.curves), wrapped, source, run.delimiter)
    columns = list(zip(*rows, strict=True))
    nulls = [run.item("NULL").number]
    if options.null is not None:
        nulls.append(options.null)

    index = depth_column(run, columns, options, source)
    depths = curve_numbers(columns[index], run.curves[index].mnemonic, source)
    if missing := np.count_nonzero(lacks_depth(depths, nulls)):
        raise QscatterError(f"{missing} rows of {source} have no depth")
    metres = depths_in_metres(run, index, depths, options, source)
    if alone and index == 0:
        _warn_if_truncated(run, depths, source)

    texts = [column for column, curve in enumerate(run.curves) if _TEXT_FORMAT.search(curve.description)]
    kept = [column for column in range(len(columns)) if column != index and column not in texts]
    if not kept:
        raise QscatterError(f"{source} has no curves of numbers besides depth")
    if texts:
        note(f"{source}: curves of text are left out: {', '.join(run.curves[column].mnemonic for column in texts)}")
    curves = [run.curves[column] for column in kept]
    names = [curve.mnemonic or "UNNAMED" for curve in curves]
    values = _curve_values([columns[column] for column in kept], names, nulls, source, raw=options.raw)
    depth, values = on_even_depths(metres, values, source)
    return WellLogs(
        source=source,
        well=run.item("WELL").value,
        depth=depth,
        names=names,
        units=[curve.unit for curve in curves],
        values=values,
        descriptions=[curve.description for curve in curves],
        remarks=["; ".join([curve.value, *_remarks(curve, run.comments)]) for curve in curves],
        bit_size=_bit_size(run),
    )


def parse_las(text: str, source: str, options: LasOptions = _NOTHING_SAID) -> WellLogs:
    """The logs of the run that is asked for, or else of all the runs together."""
    runs = log_runs(text, source)
    alone = len(runs) == 1
    if options.logrun is not None:
        if options.logrun > len(runs):
            raise QscatterError(f"logrun={options.logrun} is beyond the last run of {source}, which is {len(runs)}")
        runs = [runs[options.logrun - 1]]
    wells = [_read_run(run, options, source, alone=alone) for run in runs]
    return wells[0] if len(wells) == 1 else spliced(wells, source)


def load_las(path: str, options: LasOptions = _NOTHING_SAID) -> WellLogs:
    """The curves as the file names them."""
    return parse_las(decode(Path(path).read_bytes()), path, options)
