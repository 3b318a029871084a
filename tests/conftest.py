"""Running the programs as users do, and finding what lies outside the project."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from qscatter.machine import thread_count

settings.register_profile("quick", max_examples=150, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# Workers of pytest-xdist share out the cores, since a BLAS thread that waits for a busy core spins. This must be set
# before NumPy is imported, and the programs that the tests start inherit it.
if workers := os.environ.get("PYTEST_XDIST_WORKER_COUNT"):
    os.environ.setdefault("OMP_NUM_THREADS", str(max(1, thread_count() // int(workers))))

DATA = Path(__file__).parents[2] / "shared" / "data"
# Without bytecode, every program that a test starts would compile the package again.
WITHHELD = ("DATAPATH", "RSFROOT", "PYTHONDONTWRITEBYTECODE")


class Shell:
    """Runs commands in a test's own folder, with the installed programs on PATH."""

    def __init__(self, folder):
        self.folder = folder
        self.env = {key: value for key, value in os.environ.items() if key not in WITHHELD}
        self.env |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "DATAPATH": "./"}

    def run(self, command):
        return subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )

    def __call__(self, command):
        result = self.run(command)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr
        return result

    def refuses(self, command, *causes):
        """The command fails with one line that names every cause."""
        result = self.run(command)
        lines = [line for line in result.stderr.splitlines() if ": warning: " not in line]
        assert result.returncode != 0
        assert len(lines) == 1, result.stderr
        assert lines[0].startswith("sf") and "unexpected" not in lines[0], lines[0]
        assert all(cause in lines[0] for cause in causes), lines[0]


@pytest.fixture
def sh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DATAPATH", "./")
    return Shell(tmp_path)


@pytest.fixture
def data(sh):
    """The public field data, which commands find as $D."""
    if not DATA.is_dir():
        pytest.skip("the public data are not in ../shared/data")
    sh.env["D"] = str(DATA)
    return DATA


@pytest.fixture
def madagascar(sh):
    """Puts Madagascar's programs on PATH, and its Python package on PYTHONPATH."""
    root = Path(os.environ.get("RSFROOT", "unset"))
    if not (root / "bin" / "sfmath").exists():
        pytest.skip("RSFROOT does not name a Madagascar installation")
    packages = os.pathsep.join(str(path.parent) for path in root.glob("lib*/python*/*-packages/rsf"))
    sh.env |= {"RSFROOT": str(root), "PATH": f"{sh.env['PATH']}{os.pathsep}{root / 'bin'}", "PYTHONPATH": packages}
    return root
