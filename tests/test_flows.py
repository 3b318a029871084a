"""SCons, with and without Madagascar."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import qscatter
from qscatter import Axis, read_rsf, write_rsf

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


SMALL_PROJECT = 'Flow("twice", "given", "{double}")\nEnd()\n'
SCRIPT_HEADS = {
    "qscatter": "from qscatter.flows import *\n",
    "madagascar": "from rsf.proj import *\nimport qscatter.madagascar\n",
}


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("flows", "double"),
    [("qscatter", "perturb gain=2"), ("qscatter", "scale dscale=2"), ("madagascar", "perturb gain=2")],
)
def test_cleaning_a_copy_leaves_the_original_whole(sh, request, flows, double, shared):
    if flows == "madagascar" or "scale" in double:
        request.getfixturevalue("madagascar")
    # rsf.proj tells projects apart by their last three folders alone.
    sh("mkdir -p store first/a/b/c")
    if shared:
        sh.env["DATAPATH"] = f"{Path('store').resolve()}/"
    Path("first/a/b/c/SConstruct").write_text(SCRIPT_HEADS[flows] + SMALL_PROJECT.format(double=double))
    write_rsf("given.rsf", [1.0, 3.0], [Axis(2, 0.0, 0.004, "Time", "s")])
    sh("sfperturb < given.rsf | cat > first/a/b/c/given.rsf; cd first/a/b/c; scons")
    sh("cp -r first second; cd second/a/b/c; scons -c; scons; scons -c")
    assert not list(Path("second").rglob("*twice*"))
    np.testing.assert_allclose(read_rsf("first/a/b/c/twice.rsf").data, [2, 6])
    sh("cd first/a/b/c; scons -c")
    assert not list(Path().rglob("*twice*"))


def test_inputs_named_in_a_par_file_or_made_by_a_later_flow(sh):
    Path("SConstruct").write_text(
        SCRIPT_HEADS["qscatter"] + 'Flow("a", None, "fromtable par=outer.par")\n' + 'Flow("z.txt", "top.txt", "cat")\n'
    )
    Path("outer.par").write_text("par=inner.par")
    Path("inner.par").write_text("table=z.txt")
    for depth in (4, 5):
        Path("top.txt").write_text(f"1 2\n3 {depth}\n")
        sh("scons a.rsf")
        assert read_rsf("a.rsf").data.max() == depth


def write_cube_and_q(q):
    time = Axis(100, 0.0, 0.004, "Time", "s")
    write_rsf("cube.rsf", np.random.default_rng(0).standard_normal((4, 3, 100)), [time, Axis(3), Axis(4)])
    write_rsf("q.rsf", np.full(100, q), [time])


def test_the_pieces_of_a_split_flow_name_their_inputs():
    """rsf.proj hands each piece back with the program's path in place of its name."""
    from qscatter._commands import named_inputs, own_program

    assert named_inputs(f"window n3=1 f3=2 | {own_program('inverseq')} q=q.rsf") == ["q.rsf"]


@pytest.mark.parametrize("pieces", ["4", "'omp'"])
def test_a_split_flow_follows_the_files_that_it_names(sh, madagascar, pieces):
    sh.env["OMP_NUM_THREADS"] = "2"  # With one thread, sfomp fails even on Madagascar's own programs.
    flow = f'Flow("sharp", "cube", "inverseq q=q.rsf reference=30", split=[3, {pieces}])\nEnd()'
    Path("SConstruct").write_text(SCRIPT_HEADS["madagascar"] + flow)
    for q in (30.0, 90.0):
        write_cube_and_q(q)
        sh("scons -j2; sfinverseq < cube.rsf q=q.rsf reference=30 > whole.rsf")
        np.testing.assert_allclose(read_rsf("sharp.rsf").data, read_rsf("whole.rsf").data, atol=1e-3)


@pytest.mark.parametrize("flows", ["qscatter", "madagascar"])
def test_figures_are_viewed_and_locked(sh, request, flows):
    if flows == "madagascar":
        request.getfixturevalue("madagascar")
    sh("mkdir bin; printf '#!/bin/sh\\necho \"$1\" > viewed' > bin/xdg-open; chmod +x bin/xdg-open")
    sh.env |= {"PATH": f"{Path('bin').resolve()}:{sh.env['PATH']}", "RSFFIGS": str(Path("locked").resolve())}
    Path("top.txt").write_text("1 2\n3 4\n")
    Path("SConstruct").write_text(SCRIPT_HEADS[flows] + FLOWS)
    if flows == "qscatter":
        sh("scons .")
        assert not Path("viewed").exists()
    sh("scons view")
    assert Path(Path("viewed").read_text().strip()).samefile("Fig/vp.png")
    if flows == "madagascar":
        sh("scons lock")
        assert [path.name for path in Path("locked").rglob("*.png")] == ["vp.png"]


def test_a_folder_of_results_is_built_twice(sh):
    flows = 'Flow("sub/vp", None, "earthmodel n1=20 n2=5")\nAlias("all", "sub")\n'
    Path("SConstruct").write_text(SCRIPT_HEADS["qscatter"] + flows)
    assert [len(commands(sh("scons all"))) for _ in range(2)] == [1, 0]


def test_a_source_that_a_later_flow_makes_is_not_rebuilt(sh):
    flows = 'Flow("a.txt", "vp", "describe")\nFlow("vp", None, "earthmodel n1=20 n2=5")\n'
    Path("SConstruct").write_text(SCRIPT_HEADS["qscatter"] + flows)
    assert [len(commands(sh("scons"))) for _ in range(2)] == [2, 0]
