"""Partial images on the disk.

A checkpoint is an uncompressed NumPy .npz archive: one array for each image, and `record`, JSON text with the keys
`format`, `version`, `done`, `skipped` and `identity`. A new version must keep reading the old ones.
"""

import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.staging import Staging
from qscatter.imaging.accumulation import Progress
from qscatter.signal.axes import Array

VERSION = 1
_FORMAT = "qscatter migration checkpoint"
_REMEDY = "remove it to start again, or name another"


def save_checkpoint(path: str, identity: Mapping[str, str], progress: Progress) -> None:
    """Replace the file in one step, so that a crash leaves the earlier checkpoint whole."""
    record = {
        "format": _FORMAT,
        "version": VERSION,
        "done": progress.done,
        "skipped": progress.skipped,
        "identity": identity,
    }
    arrays: dict[str, Array] = {"record": np.array(json.dumps(record)), **progress.images}
    with Staging() as staging, staging.stage(path).open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type,unused-ignore]
        file.flush()
        os.fsync(file.fileno())


def load_checkpoint(path: str, identity: Mapping[str, str]) -> Progress | None:
    """What an earlier run saved, if the file exists. It must have been made under the same `identity`."""
    if not Path(path).exists():
        return None
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            record = json.loads(str(archive["record"]))
            if record["format"] != _FORMAT:
                raise ValueError("another kind of archive")
            if record["version"] > VERSION:
                raise QscatterError(f"checkpoint={path} has format version {record['version']}: upgrade qscatter")
            _require_same_identity(path, record["identity"], identity)
            images = {name: archive[name] for name in archive if name != "record"}
            return Progress(done=record["done"], skipped=record["skipped"], images=images)
    except QscatterError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise QscatterError(f"checkpoint={path} is damaged or is not a checkpoint: {_REMEDY}") from error


def _require_same_identity(path: str, stored: Mapping[str, str], present: Mapping[str, str]) -> None:
    changed = [name for name in {**present, **stored} if stored.get(name) != present.get(name)]
    if changed:
        raise QscatterError(
            f"checkpoint={path} was made from other data or parameters (it differs in {', '.join(changed)}): {_REMEDY}"
        )
