"""SCons, with and without Madagascar."""

import shutil
from pathlib import Path

import numpy as np

import qscatter
from qscatter import read_rsf

FLOWS = """
Flow("vp rho", None, "earthmodel n1=60 n2=30 rho=${TARGETS[1]}")
Flow("top", "top.txt", "fromtable table=$SOURCE", stdin=0)
Flow("named", None, "fromtable table=top.txt")
Result("vp", "vp rho", 'figure beside=${SOURCES[1]} title="Sand | shale"')
End()
"""


def commands(result):
    return [line for line in result.stdout.splitlines() if "/sf" in line]


def test_rebuilds_follow_commands_inputs_and_the_package(sh):
    shutil.copytree(Path(qscatter.__file__).parent, "copy/qscatter", ignore=shutil.ignore_patterns("__pycache__"))
    sh.env["PYTHONPATH"] = str(Path("copy").resolve())
    script = Path("SConstruct")
    script.write_text("from qscatter.flows import *" + FLOWS)
    Path("top.txt").write_text("1 2\n3 4\n")
    assert len(commands(sh("scons -j2"))) == 4 and Path("Fig/vp.png").exists()
    assert not commands(sh("scons"))
    Path("top.txt").write_text("1 2\n3 5\n")
    assert len(commands(sh("scons"))) == 2 and read_rsf("named.rsf").data.max() == 5
    script.write_text(script.read_text().replace("n2=30", "n2=31"))
    assert len(commands(sh("scons"))) == 2
    with Path("copy/qscatter/errors.py").open("a") as source:
        source.write("# changed\n")
    assert len(commands(sh("scons"))) == 4
    sh("scons -c")
    assert not list(Path().glob("*.rsf*")) and not Path("Fig/vp.png").exists()


def test_a_failure_upstream_fails_the_target_every_time(sh):
    Path("SConstruct").write_text('from qscatter.flows import *\nFlow("a", None, "earthmodel n1=x | cat")\n')
    assert all("n1=x" in result.stderr and result.returncode for result in (sh.run("scons"), sh.run("scons")))


def test_madagascar_before_and_after_in_a_pipe(sh, madagascar):
    sh("sfmath n1=50 n2=4 d1=0.004 output='x1+x2' | sfperturb gain=2 | sfwindow f2=1 n2=1 | sfscale dscale=0.5 > a.rsf")
    np.testing.assert_allclose(read_rsf("a.rsf").data, 1 + 0.004 * np.arange(50), 1e-6)
    sh("sfperturb < a.rsf > b.rsf; sfadd < b.rsf a.rsf scale=1,-1 > c.rsf")
    assert not read_rsf("c.rsf").data.any()


def test_no_name_is_taken_from_madagascar(madagascar):
    from qscatter.sf import program_names

    assert not [name for name in program_names() if (madagascar / "bin" / name).exists()]


def test_under_rsf_proj(sh, madagascar):
    def installed():
        return {
            path: path.stat().st_mtime
            for path in madagascar.rglob("*")
            if "__pycache__" not in str(path) and path.is_file()
        }

    before = installed()
    mixed = 'Flow("mixed", None, "spike n1=50 k1=9 | perturb gain=3 | window f1=8 n1=2")'
    Path("SConstruct").write_text(f"from rsf.proj import *\nimport qscatter.madagascar\n{mixed}{FLOWS}")
    Path("top.txt").write_text("1 2\n3 4\n")
    sh("scons")
    assert read_rsf("mixed.rsf").data.tolist() == [3, 0] and Path("Fig/vp.png").exists()
    assert not commands(sh("scons")) and installed() == before
