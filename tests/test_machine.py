"""The memory that a job may use, under control groups, Slurm and ulimit."""

import os
from functools import partial

import pytest

from qscatter import QscatterError, machine

MEBIBYTE = 2**20
LIMIT = 100 * MEBIBYTE
UNLIMITED_V1 = 9223372036854771712
CGROUPS = {
    "version 2, at the top": {"proc/self/cgroup": "0::/", "sys/fs/cgroup/memory.max": LIMIT},
    "version 2, without /proc": {"sys/fs/cgroup/memory.max": LIMIT},
    "version 2, set on a group above": {
        "proc/self/cgroup": "0::/slurm/job_7/step_0/task_0",
        "sys/fs/cgroup/slurm/memory.max": 4 * LIMIT,
        "sys/fs/cgroup/slurm/job_7/memory.max": LIMIT,
        "sys/fs/cgroup/slurm/job_7/step_0/task_0/memory.max": "max",
        "sys/fs/cgroup/slurm/job_8/memory.max": 1,
    },
    "version 1, beside version 2": {
        "proc/self/cgroup": "5:cpu:/other\n4:memory:/slurm/job:7/step_0\n0::/",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": UNLIMITED_V1,
        "sys/fs/cgroup/memory/other/memory.limit_in_bytes": 1,
        "sys/fs/cgroup/memory/slurm/job:7/memory.limit_in_bytes": LIMIT,
        "sys/fs/cgroup/memory/slurm/job:7/step_0/memory.limit_in_bytes": UNLIMITED_V1,
    },
    "version 1, set above a container": {
        "proc/self/cgroup": "4:memory:/pod/container",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": UNLIMITED_V1,
        "sys/fs/cgroup/memory/memory.stat": f"cache 1\nhierarchical_memory_limit {LIMIT}",
    },
    "version 1, mounted in part and elsewhere": {
        "proc/self/cgroup": "4:cpu,memory:/docker/a/job",
        "proc/self/mountinfo": r"36 32 0:33 /docker/a /my\040groups rw shared:9 - cgroup cgroup rw,cpu,memory",
        "my groups/job/memory.limit_in_bytes": LIMIT,
    },
    "version 2, mounted elsewhere": {
        "proc/self/cgroup": "0::/job",
        "proc/self/mountinfo": "nonsense\n42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw",
        "sys/fs/cgroup/unified/job/memory.max": LIMIT,
    },
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    """A folder that stands for the file system of a machine without Slurm."""
    monkeypatch.setattr(machine, "_cgroup_limits", partial(machine._cgroup_limits, tmp_path))
    for name in list(os.environ):
        if name.startswith("SLURM_"):
            monkeypatch.delenv(name)
    return tmp_path


def assert_limited_by(source):
    machine.require_memory(0.79 * LIMIT, "this", "shrink it")
    with pytest.raises(QscatterError, match=f"{source} allows.* 0.105 GB: shrink it"):
        machine.require_memory(0.81 * LIMIT, "this", "shrink it")


@pytest.mark.parametrize("layout", CGROUPS)
def test_control_groups(root, layout):
    for name, content in CGROUPS[layout].items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{content}\n")
    assert_limited_by("control group")


@pytest.mark.parametrize(
    ("option", "settings"),
    [
        ("--mem", {"MEM_PER_NODE": "100", "CPUS_ON_NODE": "4"}),
        ("--mem", {"MEM_PER_NODE": "102400K"}),
        ("--mem-per-cpu", {"MEM_PER_CPU": "25", "CPUS_ON_NODE": "4", "CPUS_PER_TASK": "2"}),
        ("--mem-per-cpu", {"MEM_PER_CPU": "25", "JOB_CPUS_PER_NODE": "4(x2),8"}),
        ("--mem-per-cpu", {"MEM_PER_CPU": "50", "CPUS_PER_TASK": "2"}),
        ("--mem-per-gpu", {"MEM_PER_GPU": "50", "GPUS_ON_NODE": "2"}),
    ],
)
def test_slurm(root, monkeypatch, option, settings):
    for name, value in settings.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert_limited_by(option)


@pytest.mark.parametrize("value", ["0", "", "plenty", "-1", "999T"])
def test_a_slurm_setting_that_limits_nothing(root, monkeypatch, value):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", value)
    machine.require_memory(LIMIT, "this", "shrink it")
    with pytest.raises(QscatterError, match="this machine has"):
        machine.require_memory(1e15, "this", "shrink it")


def test_a_program_names_the_limit(sh):
    command = "sfearthmodel n1=1000 n2=1000 d1=1 > v.rsf"
    sh.refuses(f"SLURM_MEM_PER_NODE=500 {command}", "Slurm", "0.524 GB")
    sh.refuses(f"ulimit -v 1000000; {command}", "ulimit -v", "1.02 GB")
