"""What was written against a release, or stored with it, still works.

`version_1/` was made by commit 1d94b24 and never changes. `interface.json` lists each program's parameters as
"kind; unit; default", each function's arguments (a star marks one that is given by keyword) and each result's fields.
`results.json` says what that commit read from the RSF files beside it.
"""

import dataclasses
import inspect
import json
import shutil
import zlib
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import qscatter
import qscatter.flows
from qscatter import Axis, read_rsf, write_rsf
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.rocks import load_template
from qscatter.sf import load_program

STORED = Path(__file__).parent / "version_1"
INTERFACE = json.loads((STORED / "interface.json").read_text())
RESULTS = json.loads((STORED / "results.json").read_text())
# A parameter may come to take more than it did.
WIDER_KINDS = {"file": ["files"], "output file": ["output files"], "number": ["number or file", "numbers"]}


@pytest.fixture
def stored(sh):
    shutil.copytree(STORED, sh.folder, dirs_exist_ok=True)


@pytest.mark.parametrize("name", INTERFACE["programs"])
def test_parameters(name):
    declared = load_program(name).parameters()
    released = INTERFACE["programs"][name]
    for key, description in released.items():
        kind, unit, default = description.split("; ")
        parameter = declared[key]
        keeps_choices = set(kind.split("/")) <= set(parameter.kind.split("/"))
        assert keeps_choices or parameter.kind in WIDER_KINDS.get(kind, []), key
        assert parameter.unit == unit, key
        assert default in ("required", parameter.default_text()), key
    assert not [key for key in declared.keys() - released.keys() if declared[key].default_text() == "required"]


def default_text(parameter):
    if dataclasses.is_dataclass(parameter.default):
        return f"{type(parameter.default).__name__}()"
    return repr(parameter.default)


@pytest.mark.parametrize("name", INTERFACE["calls"])
def test_arguments(name):
    function = attrgetter(name)(qscatter)
    released = INTERFACE["calls"][name]
    if released is None:
        assert issubclass(function, {"QscatterError": ValueError, "QscatterWarning": UserWarning}[name])
        return
    signature = inspect.signature(function)
    arguments = [argument.partition("=") for argument in released if not argument.startswith("**")]
    positional = [key for key, _, _ in arguments if not key.startswith("*")]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional)
    signature.bind(**{key.lstrip("*"): None for key, _, _ in arguments})
    signature.bind(**{key.lstrip("*"): None for key, optional, _ in arguments if not optional})
    for key, optional, default in arguments:
        assert not optional or default_text(signature.parameters[key.lstrip("*")]) == default, key


@pytest.mark.parametrize("name", INTERFACE["results"])
def test_results_unpack_as_they_did(name):
    result = inspect.signature(getattr(qscatter, name), eval_str=True).return_annotation
    assert list(result._fields) == INTERFACE["results"][name]


@pytest.mark.parametrize("name", RESULTS)
def test_stored_results_open_whole(stored, name):
    data, axes, header = read_rsf(f"{name}.rsf")
    assert zlib.crc32(data.tobytes()) == RESULTS[name]["crc"]
    assert [list(dataclasses.astuple(axis)) for axis in axes] == RESULTS[name]["axes"]
    assert RESULTS[name]["header"].items() <= header.items()


def test_a_stored_checkpoint_resumes(sh, stored):
    """It holds 12 of 32 traces. A mark in its partial image shows that they are not simply migrated again."""
    with np.load("checkpoint.npz") as archive:
        marked = dict(archive)
    marked["full"] = marked["full"] + 1
    np.savez("checkpoint.npz", **marked)
    sh("sfscatmig < gathers.rsf vel=2000 frequency=25 checkpoint=checkpoint.npz scatter=scatter.rsf > resumed.rsf")
    expected = read_rsf("image.rsf").data
    np.testing.assert_allclose(read_rsf("resumed.rsf").data - 1, expected, atol=1e-4 * np.abs(expected).max())


def test_a_stored_template_keeps_its_curves_and_its_rock(stored):
    program = SimpleNamespace(open=RsfReader)
    template, model = load_template(program, "template.rsf")
    np.testing.assert_array_equal(list(template.values()), read_rsf("template.rsf").data.swapaxes(0, 1))
    # Only the correction of the oil's density separates its model from its curves.
    cold = qscatter.steam_rock(10, porosity=template["PHI"][:, 0], clay=template["CLAY"][:, 0], model=model)
    np.testing.assert_allclose([cold.vp, cold.vs], [template["VP"][:, 0], template["VS"][:, 0]], 0.003)


def test_stored_results_feed_the_programs_that_took_them(sh, stored):
    sh("sfviscosity < change.rsf shift=shift.rsf template=template.rsf thickness=60 temperature=t.rsf > viscosity.rsf")
    temperature = read_rsf("t.rsf").data
    assert temperature.argmax() == 3  # the trace over the chamber
    sh("sfqlogs < q.rsf logs=logs.rsf > table.rsf")
    assert "VSH" in read_rsf("table.rsf").header["curves"]
    # The curve is of a VSP through Q = 50.
    write_rsf("spike.rsf", np.eye(150)[100], [Axis(150, 0.0, 0.004, "Time", "s")])
    sh("sfinverseq < spike.rsf q=q.rsf reference=30 > curve.rsf; sfinverseq < spike.rsf q=50 reference=30 > number.rsf")
    assert np.corrcoef(read_rsf("curve.rsf").data, read_rsf("number.rsf").data)[0, 1] > 0.99
