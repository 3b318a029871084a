"""Which row of a file of trace headers belongs to each trace, after either was windowed, reversed or transposed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.in_memory import TraceSource
from qscatter.files.rsf.axis_history import OURS, Record, follow_to_end
from qscatter.files.segy.keys import COLUMN
from qscatter.files.segy.survey_grid import node_indices
from qscatter.signal.axes import Array, Axis, describe_grid, same_axis, sample_indices, shape_of

_COUNTING_LABELS = ("", "trace")  # Such an axis numbers traces, and says nothing of where they are.
_FIELD_OF_LABEL = {"inline": "iline", "crossline": "xline"}
_BLOCK_TRACES = 8192


class _Origin(NamedTuple):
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
    label = axis.label.lower()
    return "" if label in _COUNTING_LABELS else label


def _labels(axes: Sequence[Axis]) -> list[str]:
    return [axis.label.lower() for axis in axes]


def _flat_indices(steps: Sequence[Array]) -> Array:
    """Trace numbers of a grid, from what each sample of each axis adds to the number, fastest axis first."""
    numbers = np.zeros(1, np.int64)
    for step in steps:
        numbers = (step[:, None] + numbers).ravel()
    return numbers


def _node_count(axes: Sequence[Axis]) -> int:
    return math.prod(shape_of(axes))


def _trace_count(record: Record) -> int:
    return _node_count(record.axes[1:])


def _followed_traces(records: Sequence[Record]) -> Array | None:
    """The number that each trace of the last record had in the first, if every axis of traces can be followed."""
    first = records[0]
    steps = {}  # by an axis's last position: what each of its samples adds to the first trace number
    for position, axis in enumerate(first.axes[1:], 1):
        if axis.n == 1:
            continue
        followed = follow_to_end(records, position)
        if followed is None or followed.position == 0 or followed.position in steps:
            return None
        stride = _node_count(first.axes[1:position])
        steps[followed.position] = followed.indices * stride
    traces = _flat_indices([steps[position] for position in sorted(steps)])
    return traces if len(traces) == _trace_count(records[-1]) else None


def _kept_traces(records: Sequence[Record]) -> Array | None:
    """The number that each trace of the last record had in the first, if the records tell."""
    followed = _followed_traces(records)
    if followed is not None:
        return followed
    # Axes that were only described anew leave the traces where they were.
    before = records[0]
    after = records[-1]
    reshaped = after.program in ("sfput", OURS) and _trace_count(before) == _trace_count(after)
    renamed = after.program != "sftransp" and shape_of(before.axes[1:]) == shape_of(after.axes[1:])
    if reshaped or renamed:
        return np.arange(_trace_count(after))
    return None


def _step_back(records: Sequence[Record], last: int) -> tuple[int, Array] | None:
    """The nearest earlier record whose rows were traces, and the number that each trace of record `last` had in it."""
    # While axis 1 is transposed away the rows are not traces, so that stretch is followed as one step.
    turns = [k for k in range(last, 0, -1) if records[k].program == "sftransp" and records[k].sets("n", 0)]
    starts = turns if last in turns else [last]
    for start in starts:
        earlier = start - 1
        kept = _kept_traces(records[earlier : last + 1])
        if kept is not None:
            return earlier, kept
    return None


def _origin(reader: TraceSource) -> _Origin:
    records = reader.records
    traces = np.arange(reader.traces)
    last = len(records) - 1
    while last > 0:
        step = _step_back(records, last)
        if step is None:
            resorted = _trace_count(records[last - 1]) == _trace_count(records[last])
            return _Origin(_placing(records[last]), traces, is_first=False, resorted=resorted)
        last, kept = step
        traces = kept[traces]
    return _Origin(_placing(records[0]), traces, is_first=True)


def _placing(record: Record) -> list[Axis]:
    """The axes after the first that say something of a trace."""
    kept = [axis for position, axis in enumerate(record.axes) if position > 0 and position not in record.left_over]
    return [axis for axis in kept if axis.n > 1 or axis.label]


def _through_origins(traces: _Origin, headers: _Origin) -> Array | None:
    """Rows for two files that started with their traces in one order."""
    row_at_node = np.full(_node_count(headers.axes), -1)
    row_at_node[headers.traces] = np.arange(len(headers.traces))
    rows: Array = row_at_node[traces.traces]
    return rows if (rows >= 0).all() else None


def _by_labels(axes: Sequence[Axis], table_axes: Sequence[Axis], windowed: bool) -> Array | None:
    """Rows by the values along axes of the same label. `windowed` lets a mere count of traces be a part."""
    unmatched = list(range(len(table_axes)))
    steps = []
    for axis in axes:
        position = next((k for k in unmatched if _kind(table_axes[k]) == _kind(axis)), None)
        if position is None and axis.n == 1:
            continue
        if position is None:
            return None
        indices = sample_indices(axis, table_axes[position])
        if indices is None:
            return None
        is_part = not _kind(axis) and axis.n < table_axes[position].n
        if is_part and (not windowed or np.array_equal(indices, np.arange(axis.n))):
            return None  # Nothing shows that these are not the headers of some longer file.
        unmatched.remove(position)
        stride = _node_count(table_axes[:position])
        steps.append(indices * stride)
    if any(table_axes[position].n > 1 for position in unmatched):
        return None
    return _flat_indices(steps)


def _by_fields(axes: Sequence[Axis], table: TraceSource) -> Array | None:
    """Rows by what the headers hold, for axes named after header fields, if each trace has exactly one."""
    fields = [_FIELD_OF_LABEL.get(label, label) for label in _labels(axes)]
    if not fields or not set(fields) <= set(COLUMN):
        return None
    columns = [COLUMN[field] for field in fields]
    table.seek(0)
    values = np.concatenate([block[:, columns] for block in table.blocks(_BLOCK_TRACES)])
    nodes = node_indices(list(values.T), axes)
    rows = np.flatnonzero(nodes >= 0)
    if not np.array_equal(np.sort(nodes[rows]), np.arange(_node_count(axes))):
        return None
    return rows[np.argsort(nodes[rows])]


def _contradict(first: Sequence[Axis], second: Sequence[Axis]) -> bool:
    """Whether two grids cannot be the same traces in the same order."""
    if _node_count(first) != _node_count(second):
        return True
    first_long = _long(first)
    second_long = _long(second)
    # A plain list of traces may be a grid laid flat, but two grids must have one shape.
    if len(first_long) > 1 and len(second_long) > 1 and shape_of(first_long) != shape_of(second_long):
        return True
    # Axes that both grids name must have the same samples, and come in the same order.
    first_labels = _labels(first)
    second_labels = _labels(second)
    shared = [
        label
        for label in first_labels
        if label in second_labels and label not in _COUNTING_LABELS and first_labels.count(label) == 1
    ]
    for label in shared:
        if not same_axis(first[first_labels.index(label)], second[second_labels.index(label)]):
            return True
    first_order = [label for label in _labels(first_long) if label in shared]
    second_order = [label for label in _labels(second_long) if label in shared]
    return first_order != second_order


def _same_grid(first: Sequence[Axis], second: Sequence[Axis]) -> bool:
    first = _long(first)
    second = _long(second)
    same_labels = [axis.label for axis in first] == [axis.label for axis in second]
    return same_labels and all(map(same_axis, first, second))


def _matching_rows(traces: TraceSource, table: TraceSource) -> Array | None:
    """The strongest evidence decides: one origin, the axes, the header fields, then origins that could be one."""
    origin = _origin(traces)
    table_origin = _origin(table)
    may_share_order = origin.resorted == table_origin.resorted and not _contradict(origin.axes, table_origin.axes)
    if may_share_order and _same_grid(origin.axes, table_origin.axes):
        return _through_origins(origin, table_origin)
    axes = _placing(traces.records[-1])
    rows = _by_labels(axes, _placing(table.records[-1]), windowed=origin.is_first)
    if rows is None:
        rows = _by_fields(axes, table)
    if rows is None and may_share_order:
        rows = _through_origins(origin, table_origin)
    return rows


def _hiding_programs(reader: TraceSource) -> list[str]:
    return [record.program for record in reader.records if record.hides_order]


def header_rows(traces: TraceSource, table: TraceSource, called: str | None = None) -> Array:
    """The row of `table` for each trace, or a refusal. `called` is what messages call the table."""
    called = called or f"tfile={table.name}"
    # Traces that were put on a grid of line numbers keep the key of their first order, which then says nothing.
    only_counted = not any(map(_kind, traces.axes[1:]))
    order = traces.keys.get("trace_order")
    table_order = table.keys.get("trace_order")
    if only_counted and order and table_order and order != table_order:
        raise QscatterError(
            f"{called} holds other line numbers than {traces.name}, or the same ones in another order: "
            "give the headers that were read with these traces"
        )
    rows = _matching_rows(traces, table)
    if rows is None:
        raise QscatterError(
            f"{called} has headers for {table.traces} traces on {describe_grid(table.axes[1:])}, which do "
            f"not match the {traces.traces} of {traces.name} on {describe_grid(traces.axes[1:])}: "
            "window and sort the headers as the traces were"
        )
    hiding = _hiding_programs(traces)
    table_hiding = _hiding_programs(table)
    if hiding != table_hiding:
        program = max(hiding, table_hiding, key=len)[-1]
        warn(
            f"{traces.name} and {called} did not both go through {program}, which does not "
            "record what it moved: if it moved traces, they get the wrong headers"
        )
    return rows
