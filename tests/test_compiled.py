"""The compile cache, when it is cold, crowded, damaged or cannot be written."""

from pathlib import Path

import numpy as np
import pytest

from qscatter import Axis, read_rsf, write_rsf

COMMAND = "sfwarp4d < a.rsf shift=s.rsf"


@pytest.fixture
def inputs(sh):
    write_rsf("a.rsf", np.eye(3, 20, 5), [Axis(20, 0.0, 0.002), Axis(3)])
    write_rsf("s.rsf", np.full(20, 0.004), [Axis(20, 0.0, 0.002)])
    sh.env["NUMBA_CACHE_DIR"] = str(Path("cache").resolve())


def shifted(name):
    return np.allclose(read_rsf(name).data, np.eye(3, 20, 3), atol=1e-5)


def test_twelve_programs_on_a_cold_cache_and_one_on_a_damaged_one(sh, inputs):
    assert not sh(f"for k in $(seq 12); do {COMMAND} > o$k.rsf & done; wait").stderr
    assert all(shifted(f"o{k}.rsf") for k in range(1, 13))
    saved = list(Path("cache").rglob("*.nb?"))
    assert saved
    for path in saved:
        path.write_bytes(path.read_bytes()[:50])
    sh(f"{COMMAND} > o.rsf")
    assert shifted("o.rsf")


def test_no_folder_can_be_written(sh, inputs):
    """Permissions do not bind root, so the refusal is made where Numba tries each folder."""
    Path("sitecustomize.py").write_text(
        "import os\nmake = os.makedirs\n"
        "def refuse(path, *more, **options):\n    raise PermissionError(13, 'Read-only file system', path)\n"
        "os.makedirs = refuse\n"
    )
    sh(f"PYTHONPATH=. {COMMAND} > o.rsf")
    assert shifted("o.rsf") and not Path("cache").exists()
