"""Imports run one way, and the public names resolve."""

import ast
import graphlib
import inspect
from pathlib import Path

import qscatter

ROOT = Path(qscatter.__file__).parent
# Each part may import those on earlier lines, and itself.
LAYERS = [
    "__init__ errors",
    "signature evidence",
    "machine compiled",
    "cluster",
    "signal",
    "modelling imaging attenuation",
    "rocks",
    "timelapse",
    "interpretation",
    "files",
    "figures",
    "notebook",
    "frame",
    "sf",
    "_commands",
    "_targets",
    "flows madagascar captions",
]
RANK = {part: rank for rank, line in enumerate(LAYERS) for part in line.split()}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom | ast.Import):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from (module.split(".")[1] for module in modules if module.startswith("qscatter."))


def test_imports_run_one_way():
    pairs = {
        (path.relative_to(ROOT).parts[0].removesuffix(".py"), part)
        for path in ROOT.rglob("*.py")
        for part in imported_parts(path)
    }
    assert ("sf", "files") in pairs
    assert not [(user, used) for user, used in pairs if user != used and RANK[used] >= RANK[user]]


def test_public_names_are_documented():
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    assert not [
        name for name in qscatter.__all__ if not inspect.getdoc(getattr(qscatter, name)) or f"`{name}`" not in manual
    ]


def test_sf_holds_programs_alone():
    modules = [path for path in (ROOT / "sf").glob("*.py") if not path.name.startswith("__")]
    assert modules and all("\nmain = " in path.read_text() for path in modules)


def test_no_two_modules_import_each_other():
    imports = {}
    for path in ROOT.rglob("*.py"):
        name = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
        imports[name] = {
            node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)
        }
    graphlib.TopologicalSorter(imports).prepare()
