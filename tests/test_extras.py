"""Extras that are absent, broken, or installed beside something that is."""

import sys
from pathlib import Path

import pytest

from qscatter import QscatterError
from qscatter.errors import import_extra

pytestmark = pytest.mark.system

INVERSION = """
import numpy as np
from qscatter import invert_angles

stacks = 0.005 * np.random.default_rng(0).standard_normal((2, 3, 40))
result = invert_angles(stacks, [5, 15, 25], 2500.0, 1100.0, 2100.0, [-0.4, 1, -0.4])
assert np.allclose(result.p, 2500 * 2100, rtol=0.3) and result.p.std() > 0
"""
EXTRAS = [("devito", "modelling"), ("pylops", "inversion"), ("CoolProp.CoolProp", "steam"), ("distributed", "cluster")]
WITHOUT_PYTEST = "import sys\nsys.modules['pytest'] = None\n"


def run(sh, script):
    """Python puts the script's folder first on its path, as it does a user's."""
    Path("script.py").write_text(script)
    sh("python script.py")


def package(name, source):
    Path(name).mkdir()
    Path(name, "__init__.py").write_text(source)


@pytest.mark.parametrize("order", [EXTRAS, EXTRAS[::-1]], ids=["devito first", "devito last"])
def test_every_pair_of_extras_without_pytest(sh, order):
    imports = f"from qscatter.errors import import_extra\nfor extra in {order}:\n    import_extra(*extra)\n"
    run(sh, WITHOUT_PYTEST + imports + INVERSION)


def test_inversion_ignores_an_examples_folder_and_broken_neighbours(sh):
    for name in ("examples", "devito", "torch", "jax", "cupy", "pywt", "distributed", "CoolProp"):
        package(name, "raise SystemExit(f'{__name__} was imported')")
    run(sh, WITHOUT_PYTEST + INVERSION)


def test_inversion_after_the_users_own_import_of_pylops_failed(sh):
    package("examples", "")
    run(sh, "try:\n    import pylops\nexcept ImportError:\n    pass\nelse:\n    raise SystemExit(1)\n" + INVERSION)


def test_the_users_own_pylops_keeps_its_options(sh):
    run(sh, INVERSION + "import pylops\nassert pylops.utils.deps.devito_enabled and pylops.utils.deps.numba_enabled")


@pytest.mark.parametrize(
    ("source", "cause"),
    [("import its_own_dependency", "its_own_dependency"), ("pytest", "NameError"), ("from . import lost", "lost")],
)
def test_a_broken_extra_is_not_called_absent(sh, monkeypatch, source, cause):
    package("broken_extra", source)
    monkeypatch.syspath_prepend(sh.folder)
    with pytest.raises(QscatterError, match=f"broken_extra is installed but fails to import.*{cause}"):
        import_extra("broken_extra", "steam")


def test_an_absent_extra_is_named_even_beside_a_folder_of_its_name(sh, monkeypatch):
    Path("plain_folder").mkdir()
    monkeypatch.syspath_prepend(sh.folder)
    for module in ("absent_extra", "absent_extra.part", "plain_folder"):
        with pytest.raises(QscatterError, match=r"is not installed.*\[steam\]"):
            import_extra(module, "steam")
    del sys.modules["plain_folder"]
