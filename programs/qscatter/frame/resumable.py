"""A migration that saves its partial images, and takes them up again."""

import hashlib
import time
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from qscatter.cluster import Cluster
from qscatter.files.checkpoint import Progress, load_checkpoint, save_checkpoint
from qscatter.files.rsf.reader import RsfReader
from qscatter.imaging.accumulation import accumulate
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.signal.axes import Array, Axis


def _digest(values: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()


def _grid(axis: Axis) -> str:
    return f"{axis.n} {axis.o:.9g} {axis.d:.9g}"


def data_digest(reader: RsfReader) -> str:
    reader.seek(0)
    digest = hashlib.sha256()
    for block in reader.blocks():
        digest.update(block.data)
    return digest.hexdigest()


def identity(operator: Kirchhoff, surface: Array, data: str, estimated_dips: bool) -> dict[str, str]:
    """Everything that a partial image depends on, by name. Checkpoints store it: change nothing that is here."""
    parts = {"data": data, "time axis": _grid(operator.time), "geometry": _digest(surface.round(3) + 0.0)}
    parts["canvas"] = ", ".join(map(_grid, operator.canvas))
    for name, values in operator.medium.arrays().items():
        # Estimated dips follow from the rest, but their last digits depend on the order of the sums.
        parts[name] = (
            "estimated"
            if estimated_dips and name.startswith("dip")
            else _digest(values.astype("<f4").round(6) if name == "direction" else values.astype("<f4"))
        )
    for name, value in asdict(operator.settings).items():
        if value is not None:
            parts[name] = (
                _grid(Axis(**value))
                if isinstance(value, dict)
                else " ".join(f"{v:.9g}" for v in np.ravel(value).astype(float))
            )
    return parts


class ResumableRun:
    def __init__(self, operator: Kirchhoff, path: str | None, identity: dict[str, str]) -> None:
        self._operator, self._path, self._identity = operator, path, identity
        self.state = (load_checkpoint(path, identity) if path else None) or Progress(0, 0, operator.empty())

    def steps(
        self, reader: RsfReader, surface: Array, interval: float, threads: int, cluster: Cluster | None, partition: str
    ) -> Iterator[int]:
        """Migrate the remaining traces, saving every `interval` seconds and at the end. Yields the traces done."""

        def read(rows: slice) -> Array:
            return reader.read(rows.stop - rows.start).astype(np.float32, copy=False)

        images, saved = self.state.images, time.monotonic()
        reader.go_to(self.state.done)
        for done, skipped in accumulate(
            self._operator, images, read, surface, self.state.done, threads, cluster, partition
        ):
            self.state = Progress(done, self.state.skipped + skipped, images)
            if self._path and (done == len(surface) or time.monotonic() - saved >= interval):
                save_checkpoint(self._path, self._identity, self.state)
                saved = time.monotonic()
            yield done
