"""A migration that saves its partial images, and takes them up again.

Checkpoints store the text of `identity`, so that any change to it would have them refused.
"""

import hashlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qscatter.cluster import Cluster
from qscatter.files.checkpoint import load_checkpoint, save_checkpoint
from qscatter.files.rsf.reader import RsfReader
from qscatter.imaging.accumulation import Progress, Read, accumulate
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.signal.axes import Array, Axis

# Values that pass through trigonometry are rounded, since their last digits differ between machines.
_POSITION_DECIMALS = 3  # of a metre
_DIRECTION_DECIMALS = 6  # of a radian


def _digest(values: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()


def _grid(axis: Axis) -> str:
    return f"{axis.n} {axis.o:.9g} {axis.d:.9g}"


def _numbers(values: ArrayLike) -> str:
    return " ".join(f"{number:.9g}" for number in np.ravel(values).astype(float))


def data_digest(reader: RsfReader) -> str:
    reader.seek(0)
    digest = hashlib.sha256()
    for block in reader.blocks():
        digest.update(block.data)
    return digest.hexdigest()


def identity(
    operator: Kirchhoff, surface: Array, data: str, estimated_dips: bool, steps: Mapping[str, Any]
) -> dict[str, str]:
    """Everything that a partial image depends on, by name.

    `data` is the digest of the traces, and `steps` holds what is done to them before they are summed.
    """
    rounded = surface.round(_POSITION_DECIMALS) + 0.0  # The sum turns -0.0 into 0.0.
    positions, heights = np.hsplit(rounded, [4])
    parts = {
        "data": data,
        "time axis": _grid(operator.time),
        "geometry": _digest(positions),
        "canvas": ", ".join(map(_grid, operator.canvas)),
    }
    if heights.size:
        parts["datum or elevations"] = _digest(heights)
    for name, values in operator.medium.arrays().items():
        if estimated_dips and name in ("dip_x", "dip_y"):
            # They follow from the rest, but their last digits depend on the order of the sums.
            parts[name] = "estimated"
        elif name == "direction":
            parts[name] = _digest(values.astype("<f4").round(_DIRECTION_DECIMALS))
        else:
            parts[name] = _digest(values.astype("<f4"))
    for field in fields(operator.settings):
        setting = getattr(operator.settings, field.name)
        if isinstance(setting, Axis):
            parts[field.name] = _grid(setting)
        elif setting is not None:
            parts[field.name] = _numbers(setting)
    return parts | {name: _numbers(value) for name, value in steps.items()}


class ResumableRun:
    """One pass over the traces, whose `state` starts from the checkpoint at `path` if there is one."""

    def __init__(self, operator: Kirchhoff, path: str | None, identity: dict[str, str]) -> None:
        self._operator = operator
        self._path = path
        self._identity = identity
        saved = load_checkpoint(path, identity) if path else None
        self.state = saved or Progress(done=0, skipped=0, images=operator.empty())

    def steps(
        self,
        read: Read,
        surface: Array,
        *,
        interval: float,
        threads: int,
        cluster: Cluster | None,
        partition: str,
    ) -> Iterator[int]:
        """Migrate the remaining traces, saving every `interval` seconds and at the end. Yields the traces done."""
        last_save = time.monotonic()
        states = accumulate(
            self._operator, read, surface, self.state, threads=threads, cluster=cluster, partition=partition
        )
        for state in states:
            self.state = state
            due = state.done == len(surface) or time.monotonic() - last_save >= interval
            if self._path and due:
                save_checkpoint(self._path, self._identity, state)
                last_save = time.monotonic()
            yield state.done
