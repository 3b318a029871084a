"""A well's logs, and several runs of them spliced into one."""

from dataclasses import dataclass, replace

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.files.las.even_depths import resampled
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import unit_factor

_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True)
class WellLogs:
    source: str
    well: str
    depth: Axis  # metres, downwards
    names: list[str]
    units: list[str]
    values: Array  # curve, depth
    descriptions: list[str]
    remarks: list[str]  # what else the header says of each curve
    bit_size: float | None  # mm


def _common_axis(runs: list[WellLogs], source: str) -> Axis:
    """The samples of the most finely sampled run, carried on over the others."""
    finest = min((run.depth for run in runs), key=lambda axis: (axis.n == 1, axis.d))
    first = round((min(run.depth.o for run in runs) - finest.o) / finest.d)
    last = round((max(float(run.depth.values[-1]) for run in runs) - finest.o) / finest.d)
    if last - first > _MOST_SAMPLES:
        raise QscatterError(f"the runs of {source} are too far apart for one axis: choose one with logrun=")
    return replace(finest, n=last - first + 1, o=finest.o + first * finest.d)


def spliced(runs: list[WellLogs], source: str) -> WellLogs:
    """Curves of one name are joined. Runs may meet at a depth, but must agree wherever they overlap by more."""
    depth = _common_axis(runs, source)
    spans = ", ".join(f"{k} ({run.depth.o:g} to {run.depth.values[-1]:g} m)" for k, run in enumerate(runs, 1))
    remedy = f"choose among runs {spans} with logrun="
    joined: dict[tuple[str, int], Array] = {}
    first_seen: dict[tuple[str, int], tuple[WellLogs, int]] = {}
    for run in runs:
        for column, values in enumerate(resampled(run.depth, run.values, depth)):
            name = run.names[column]
            key = (name, run.names[:column].count(name))
            first_run, first_column = first_seen.setdefault(key, (run, column))
            try:
                converted = values * unit_factor(run.units[column], first_run.units[first_column], name)
            except QscatterError as error:
                raise QscatterError(f"in a later run of {source}, {error}: {remedy}") from None
            earlier = joined.get(key, converted)
            differing = np.isfinite(earlier + converted) & ~np.isclose(earlier, converted)
            if np.count_nonzero(differing) > 1:
                raise QscatterError(f"the runs of {source} give different {name} at the same depths: {remedy}")
            joined[key] = np.where(np.isnan(earlier), converted, earlier)
    note(f"{source}: runs {spans} are spliced, every {depth.d:.4g} m")
    return replace(
        runs[0],
        depth=depth,
        names=[name for name, _ in joined],
        units=[run.units[column] for run, column in first_seen.values()],
        values=np.array(list(joined.values())),
        descriptions=[run.descriptions[column] for run, column in first_seen.values()],
        remarks=[run.remarks[column] for run, column in first_seen.values()],
    )
