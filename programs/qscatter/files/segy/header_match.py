"""Which row of a file of trace headers belongs to each trace, after either was windowed, reversed or transposed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.axis_history import OURS, Record, follow_to_end
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import COLUMN
from qscatter.files.segy.survey_grid import node_indices
from qscatter.signal.axes import Array, Axis, describe_grid, same_axis, sample_indices, shape_of

_COUNTING_LABELS = ("", "trace")  # Such an axis numbers traces, and says nothing of where they are.
_FIELD_OF_LABEL = {"inline": "iline", "crossline": "xline"}
_BLOCK_TRACES = 8192


class _Source(NamedTuple):
    """The earliest grid that a file's traces can be followed back to, and the number of each trace on it.

    `resorted` says that a program such as sfintbin made that grid by putting the same traces in an order of its own.
    """

    axes: list[Axis]
    traces: Array
    is_first: bool
    resorted: bool = False


def _long(axes: Sequence[Axis]) -> list[Axis]:
    return [axis for axis in axes if axis.n > 1]


def _kind(axis: Axis) -> str:
    """An axis's label, or nothing for one that only counts traces."""
    return "" if axis.label.lower() in _COUNTING_LABELS else axis.label.lower()


def _flat_indices(steps: Sequence[Array]) -> Array:
    """Trace numbers of a grid, from what each sample of each axis adds to the number, fastest axis first."""
    numbers = np.zeros(1, np.int64)
    for step in steps:
        numbers = (step[:, None] + numbers).ravel()
    return numbers


def _stride(axes: Sequence[Axis], position: int) -> int:
    return math.prod(shape_of(axes[:position]))


def _trace_count(record: Record) -> int:
    return math.prod(shape_of(record.axes[1:]))


def _kept_traces(records: Sequence[Record]) -> Array | None:
    """The number that each trace of the last record had in the first, if the records tell."""
    before, after = records[0], records[-1]
    steps = {}
    for position, axis in enumerate(before.axes[1:], 1):
        if axis.n > 1:
            followed = follow_to_end(records, position)
            if followed is None or followed.position == 0 or followed.position in steps:
                break
            steps[followed.position] = followed.indices * _stride(before.axes[1:], position - 1)
    else:
        kept = _flat_indices([steps[position] for position in sorted(steps)])
        if len(kept) == _trace_count(after):
            return kept
    reshaped = after.program in ("sfput", OURS) and _trace_count(before) == _trace_count(after)
    renamed = after.program != "sftransp" and shape_of(before.axes[1:]) == shape_of(after.axes[1:])
    return np.arange(_trace_count(after)) if reshaped or renamed else None


def _source(reader: RsfReader) -> _Source:
    records = reader.records
    traces = np.arange(reader.traces)
    last = len(records) - 1
    while last > 0:
        after = records[last]
        # While axis 1 is transposed away the rows are not traces, so that stretch is followed as one step.
        turns = [k for k in range(last, 0, -1) if records[k].program == "sftransp" and records[k].sets("n", 0)]
        for start in turns if last in turns else [last]:
            if (kept := _kept_traces(records[start - 1 : last + 1])) is not None:
                break
        else:
            resorted = _trace_count(records[last - 1]) == _trace_count(after)
            return _Source(_placing(after), traces, is_first=False, resorted=resorted)
        traces = kept[traces]
        last = start - 1
    return _Source(_placing(records[0]), traces, is_first=True)


def _placing(record: Record) -> list[Axis]:
    """The axes after the first that say something of a trace."""
    kept = [axis for k, axis in enumerate(record.axes) if k and k not in record.left_over]
    return [axis for axis in kept if axis.n > 1 or axis.label]


def _through_sources(traces: _Source, headers: _Source) -> Array | None:
    """Rows for two files that started with their traces in one order."""
    rows = np.full(math.prod(shape_of(headers.axes)), -1)
    rows[headers.traces] = np.arange(len(headers.traces))
    found: Array = rows[traces.traces]
    return found if (found >= 0).all() else None


def _by_labels(axes: Sequence[Axis], table_axes: Sequence[Axis], windowed: bool) -> Array | None:
    """Rows by the values along axes of the same label. `windowed` lets a mere count of traces be a part."""
    unmatched = list(range(len(table_axes)))
    steps = []
    for axis in axes:
        position = next((k for k in unmatched if _kind(table_axes[k]) == _kind(axis)), None)
        if position is None and axis.n == 1:
            continue
        if position is None or (indices := sample_indices(axis, table_axes[position])) is None:
            return None
        is_part = not _kind(axis) and axis.n < table_axes[position].n
        if is_part and (not windowed or np.array_equal(indices, np.arange(axis.n))):
            return None  # Nothing shows that these are not the headers of some longer file.
        unmatched.remove(position)
        steps.append(indices * _stride(table_axes, position))
    return None if any(table_axes[k].n > 1 for k in unmatched) else _flat_indices(steps)


def _by_fields(axes: Sequence[Axis], table: RsfReader) -> Array | None:
    """Rows by what the headers hold, for axes named after header fields, if each trace has exactly one."""
    fields = [_FIELD_OF_LABEL.get(axis.label.lower(), axis.label.lower()) for axis in axes]
    if not fields or not set(fields) <= set(COLUMN):
        return None
    columns = [COLUMN[field] for field in fields]
    table.seek(0)
    values = np.concatenate([block[:, columns] for block in table.blocks(_BLOCK_TRACES)])
    nodes = node_indices(list(values.T), axes)
    rows = np.flatnonzero(nodes >= 0)
    if not np.array_equal(np.sort(nodes[rows]), np.arange(math.prod(shape_of(axes)))):
        return None
    return rows[np.argsort(nodes[rows])]


def _contradict(first: Sequence[Axis], second: Sequence[Axis]) -> bool:
    """Whether two grids cannot be the same traces in the same order."""
    if math.prod(shape_of(first)) != math.prod(shape_of(second)):
        return True
    long = _long(first), _long(second)
    if min(map(len, long)) > 1 and shape_of(long[0]) != shape_of(long[1]):
        return True
    labels = [[axis.label.lower() for axis in axes] for axes in (first, second)]
    shared = [[label for label in own if label in labels[0] and label in labels[1]] for own in labels]
    named = [label for label in shared[0] if label not in _COUNTING_LABELS and shared[0].count(label) == 1]
    if any(not same_axis(first[labels[0].index(label)], second[labels[1].index(label)]) for label in named):
        return True
    orders = [[axis.label.lower() for axis in axes if axis.label.lower() in named] for axes in long]
    return orders[0] != orders[1]


def _matching_rows(traces: RsfReader, table: RsfReader) -> Array | None:
    source, table_source = _source(traces), _source(table)
    one_order = not _contradict(source.axes, table_source.axes)
    alike = one_order and [a.label for a in _long(source.axes)] == [a.label for a in _long(table_source.axes)]
    if (
        alike
        and source.resorted == table_source.resorted
        and all(map(same_axis, _long(source.axes), _long(table_source.axes)))
    ):
        return _through_sources(source, table_source)
    axes, table_axes = _placing(traces.records[-1]), _placing(table.records[-1])
    rows = _by_labels(axes, table_axes, windowed=source.is_first)
    if rows is None:
        rows = _by_fields(axes, table)
    if rows is None and one_order and source.resorted == table_source.resorted:
        rows = _through_sources(source, table_source)
    return rows


def header_rows(traces: RsfReader, table: RsfReader) -> Array:
    """The row of `table` for each trace. Files that cannot be matched are refused."""
    orders = [reader.keys.get("trace_order") for reader in (traces, table)]
    rows = _matching_rows(traces, table)
    # Traces that were put on a grid of line numbers keep the key of their first order.
    counted = not any(map(_kind, traces.axes[1:]))
    if counted and all(orders) and orders[0] != orders[1]:
        raise QscatterError(
            f"tfile={table.name} holds other line numbers than {traces.name}, or the same ones in another order: "
            "give the headers that were read with these traces"
        )
    if rows is None:
        raise QscatterError(
            f"tfile={table.name} has headers for {table.traces} traces on {describe_grid(table.axes[1:])}, which do "
            f"not match the {traces.traces} of {traces.name} on {describe_grid(traces.axes[1:])}: "
            "window and sort the headers as the traces were"
        )
    hiding = [[record.program for record in reader.records if record.hides_order] for reader in (traces, table)]
    if hiding[0] != hiding[1]:
        warn(
            f"{traces.name} and tfile={table.name} did not both go through {max(hiding, key=len)[-1]}, which does not "
            "record what it moved: if it moved traces, they get the wrong headers"
        )
    return rows
