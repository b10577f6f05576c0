"""The limits of control groups, read from mock files that are laid out as the kernel's are."""

import math

import pytest

from mcx._parallel import cpus
from mcx._util import control_groups, limits

VERSION_2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"


def version_1(top):
    return "".join(
        f"33 32 0:30 {top} /sys/fs/cgroup/{name} rw - cgroup cgroup rw,{name}\n"
        for name in ("cpuset", "cpu,cpuacct", "memory")
    )


def quota_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100000}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    def write(groups, mounts, files):
        below = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
        for name, value in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **below}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(f"{value}\n".encode())
        cpus._quota.cache_clear()

    monkeypatch.setattr(control_groups, "_ROOT", tmp_path)
    yield write
    cpus._quota.cache_clear()


NO_LIMIT_1 = 2**63 - 4096
LAYOUTS = {
    "a container": ("0::/", VERSION_2, {"cpu.max": "150000 100000", "memory.max": 7000}, 1.5, 7000),
    "no limit": ("0::/", VERSION_2, {"cpu.max": "max 100000", "memory.max": "max"}, math.inf, math.inf),
    "the tightest of nested groups": (
        "0::/job/step/task",
        VERSION_2,
        {
            **{"job/cpu.max": "400000 100000", "job/step/cpu.max": "150000 50000", "job/step/task/cpu.max": "max 1000"},
            **{"job/memory.max": 5000, "job/step/task/memory.max": 9000, "other/memory.max": 1, "other/cpu.max": "1 9"},
        },
        3,
        5000,
    ),
    "a group outside the namespace": ("0::/../other", VERSION_2, {"cpu.max": "1 9", "memory.max": 1}, *[math.inf] * 2),
    "a space in a path": (
        "0::/a b",
        VERSION_2.replace("cgroup rw", r"cgroup/x\040y rw"),
        {"x y/a b/cpu.max": "2 1"},
        2,
        math.inf,
    ),
    "damaged files": ("junk\n0::/", f"junk\n - \n{VERSION_2}", {"cpu.max": "5 0", "memory.max": ""}, *[math.inf] * 2),
    "a container of version 1": (
        "4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f",
        version_1("/docker/1f"),
        {**quota_1("cpu,cpuacct", 50000), "memory/memory.limit_in_bytes": 7000},
        0.5,
        7000,
    ),
    "nested groups of version 1, beside an empty tree of version 2": (
        "5:cpuset:/other\n4:memory:/docker/1f/m/n\n3:cpu,cpuacct:/docker/1f/a/b\n0::/",
        version_1("/docker/1f") + VERSION_2.replace("cgroup rw", "cgroup/unified rw"),
        {
            **quota_1("cpu,cpuacct", -1),
            **quota_1("cpu,cpuacct/a", 200000),
            **quota_1("cpu,cpuacct/a/b", -1),
            **quota_1("cpuset", 1),
            "memory/memory.limit_in_bytes": NO_LIMIT_1,
            "memory/m/memory.limit_in_bytes": 6000,
            "memory/m/n/memory.limit_in_bytes": NO_LIMIT_1,
        },
        2,
        6000,
    ),
}


@pytest.mark.parametrize(("groups", "mounts", "files", "quota", "memory"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_limits_that_are_read(lay_out, groups, mounts, files, quota, memory):
    lay_out(groups, mounts, files)
    assert (control_groups.cpu_quota(), control_groups.memory_limit()) == (quota, memory)


@pytest.mark.usefixtures("lay_out")
def test_a_system_without_control_groups_has_no_limit():
    assert control_groups.cpu_quota() == control_groups.memory_limit() == math.inf


@pytest.mark.parametrize(("quota", "expected"), [("10 100", 1), ("250 100", 3), ("9900 100", 16), ("max 100", 16)])
def test_the_quota_is_rounded_up_to_whole_cpus(lay_out, monkeypatch, quota, expected):
    monkeypatch.setattr(cpus, "_given_to_python", lambda: 0)
    monkeypatch.setattr(cpus, "_in_affinity_mask", lambda: 16)
    lay_out("0::/job", VERSION_2, {"job/cpu.max": quota})
    assert cpus.usable_cpus() == expected


def test_a_problem_too_large_for_an_outer_group_is_refused(lay_out):
    lay_out("0::/job/step", VERSION_2, {"job/memory.max": 10**8})
    with pytest.raises(MemoryError, match=r"there are 0\.1"):
        limits.check_room(2 * 10**7, "this", "ask for less")
