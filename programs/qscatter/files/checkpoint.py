"""Partial images on the disk.

A checkpoint is an uncompressed NumPy .npz archive: one array for each image, and `record`, JSON text with the keys
`format`, `version`, `done`, `skipped` and `identity`. A new version must keep reading the old ones.
"""

import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.staging import Staging
from qscatter.signal.axes import Array

_FORMAT, VERSION = "qscatter migration checkpoint", 1


class Progress(NamedTuple):
    done: int  # the images hold this many traces, from the first on
    skipped: int
    images: dict[str, Array]


def save_checkpoint(path: str, identity: Mapping[str, str], progress: Progress) -> None:
    record = {"format": _FORMAT, "version": VERSION, "done": progress.done, "skipped": progress.skipped}
    arrays: dict[str, Array] = {"record": np.array(json.dumps(record | {"identity": identity})), **progress.images}
    with Staging() as staging, staging.stage(path).open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type,unused-ignore]
        file.flush()
        os.fsync(file.fileno())


def load_checkpoint(path: str, identity: Mapping[str, str]) -> Progress | None:
    """What an earlier run saved, if the file exists. It must have been made under the same `identity`."""
    if not Path(path).exists():
        return None
    remedy = "remove it to start again, or name another"
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            record = json.loads(str(archive["record"]))
            if record["format"] != _FORMAT:
                raise ValueError
            if record["version"] > VERSION:
                raise QscatterError(f"checkpoint={path} has format version {record['version']}: upgrade qscatter")
            if changed := [
                key for key in {**identity, **record["identity"]} if record["identity"].get(key) != identity.get(key)
            ]:
                raise QscatterError(
                    f"checkpoint={path} was made from other data or parameters "
                    f"(it differs in {', '.join(changed)}): {remedy}"
                )
            return Progress(
                record["done"], record["skipped"], {name: archive[name] for name in archive if name != "record"}
            )
    except QscatterError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise QscatterError(f"checkpoint={path} is damaged or is not a checkpoint: {remedy}") from error
