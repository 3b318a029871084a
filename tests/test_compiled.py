"""The compile cache, when it is cold, crowded, damaged or cannot be written."""

from pathlib import Path

import numpy as np
import pytest

from qscatter import Axis, read_rsf, write_rsf

pytestmark = pytest.mark.system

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


KERNEL = """
import sys
import numpy as np
from qscatter.compiled import kernel

@kernel()
def total(values):
    result = 0.0
    for value in values:
        result += 2 * value
    return result

assert total(np.arange(5.0)) == 20 and total(np.arange(5)) == 20
print(sum(total.stats.cache_hits.values()), "numba.np.linalg" in sys.modules)
"""


@pytest.fixture
def script(sh):
    """Runs a kernel for two types, and gives how many came from the cache and whether the compiler was set up."""
    sh.env["NUMBA_CACHE_DIR"] = str(Path("cache").resolve())
    Path("script.py").write_text(KERNEL)

    def run():
        hits, compiler = sh("python script.py").stdout.split()
        return int(hits), compiler == "True"

    return run


def test_a_warm_cache_is_used_without_the_compiler(script):
    """This fails if a new Numba closes the private route, and leaves the kernels with its public cache."""
    assert script() == (0, True)
    assert script() == (2, False)
    Path("script.py").write_text(KERNEL.replace("2 * value", "3 * value").replace("20", "30"))
    assert script() == (0, True)


def test_a_change_in_an_inlined_helper_is_compiled_again(script):
    helper = "from qscatter.compiled import inline\n@inline\ndef twice(value):\n    return 2 * value\n"
    Path("stages").mkdir()
    Path("stages/helper.py").write_text(helper)
    source = KERNEL.replace("2 * value", "twice(value)").replace("kernel()", "kernel(helpers=Path('stages'))")
    Path("script.py").write_text("from pathlib import Path\nfrom stages.helper import twice\n" + source)
    assert [script()[0], script()[0]] == [0, 2]
    Path("stages/helper.py").write_text(helper.replace("2 * value", "value + value + 0"))
    assert script()[0] == 0


def test_damaged_or_swapped_code_is_compiled_again(script):
    script()
    first, second = Path("cache").rglob("*.nbc")
    code = first.read_bytes()
    start = code.index(b"\x7fELF") + 64  # The machine code follows this header, and the file still unpickles.
    first.write_bytes(code[:start] + bytes(512) + code[start + 512 :])
    assert script()[0] == 1
    first.write_bytes(second.read_bytes())
    assert script()[0] == 1
    assert script()[0] == 2


def test_the_public_cache_serves_when_the_private_interface_changes(script):
    change = (
        "from numba.core.caching import IndexDataCacheFile as Files\n"
        "load = Files.load\nFiles.load = lambda self, key, novelty=None: load(self, key)\n"
    )
    Path("script.py").write_text(change + KERNEL)
    script()
    assert script() == (2, True)
    assert list(Path("cache").rglob("*.nbi"))


def test_a_cache_that_cannot_be_saved_costs_only_time(script):
    script()
    for path in list(Path("cache").rglob("*.nbc")):
        path.unlink()
        path.mkdir()
    assert script()[0] == 0
