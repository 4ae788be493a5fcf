"""The limits of control groups, read from trees like those that Docker, Slurm and systemd make."""

import ctypes
import shutil
import subprocess
import sys
from math import inf
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has cgroups")

CORE = Path(__file__).parents[2] / "csrc"
GIB = 2**30
NO_LIMIT_V1 = 9223372036854771712
OTHER_MOUNTS = (
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n23 22 0:5 / /sys/fs/cgroup rw - tmpfs tmpfs rw\n"
)


def mount(folder, controllers=None, top="/"):
    kind = "cgroup2 cgroup2 rw" if controllers is None else f"cgroup cgroup rw,{controllers}"
    return f"30 23 0:26 {top} {folder} rw,nosuid shared:4 master:1 - {kind}\n"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs cc")
    path = tmp_path_factory.mktemp("cgroup") / "cgroup.so"
    flags = ["-shared", "-fPIC", "-D_GNU_SOURCE", f"-I{CORE}"]
    subprocess.run(["cc", *flags, CORE / "platform/cgroup.c", "-lm", "-o", path], check=True)
    library = ctypes.CDLL(str(path))
    library.ps_cgroup_memory.restype = library.ps_cgroup_cores.restype = ctypes.c_double
    return library


@pytest.fixture
def limits(library, tmp_path):
    """Bytes and cores, for a process in these groups."""

    def read(groups, mounts, files):
        own = {"proc/self/cgroup": groups, "proc/self/mountinfo": OTHER_MOUNTS + mounts}
        for name, text in (own | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return library.ps_cgroup_memory(bytes(tmp_path)), library.ps_cgroup_cores(bytes(tmp_path))

    return read


def test_without_proc(library, tmp_path):
    assert library.ps_cgroup_memory(bytes(tmp_path)) == inf
    assert library.ps_cgroup_cores(bytes(tmp_path)) == inf


def test_docker_v2(limits):
    files = {"sys/fs/cgroup/memory.max": 6 * GIB, "sys/fs/cgroup/cpu.max": "150000 100000"}
    assert limits("0::/", mount("/sys/fs/cgroup"), files) == (6 * GIB, 1.5)


def test_docker_v1_mounts_the_containers_own_group(limits):
    groups = "5:cpuset:/other\n4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n0::/docker/1f"
    mounts = "".join(mount(f"/g/{c}", c, "/docker/1f") for c in ("cpuset", "cpu,cpuacct", "memory"))
    files = {
        "g/memory/memory.limit_in_bytes": GIB,
        "g/cpu,cpuacct/cpu.cfs_quota_us": 25000,
        "g/cpu,cpuacct/cpu.cfs_period_us": 50000,
        "g/memory.limit_in_bytes": 1,  # above the mount
    }
    assert limits(groups, mounts, files) == (GIB, 0.5)


def test_slurm_v1_limits_the_job_and_not_the_task(limits):
    job = "slurm/uid_1000/job_7"
    groups = f"0::/system.slice/slurmd.service\n9:memory:/{job}/step_0/task_0\n2:cpuacct,cpu:/"
    mounts = mount("/g/unified") + mount("/g/cpu", "cpuacct,cpu") + mount("/g/memory", "memory")
    files = {
        f"g/memory/{job}/step_0/task_0/memory.limit_in_bytes": NO_LIMIT_V1,
        f"g/memory/{job}/memory.limit_in_bytes": 40 * GIB,
        "g/memory/slurm/uid_1000/job_8/memory.limit_in_bytes": GIB,
        "g/memory/memory.limit_in_bytes": NO_LIMIT_V1,
        "g/cpu/cpu.cfs_quota_us": -1,
        "g/cpu/cpu.cfs_period_us": 100000,
    }
    assert limits(groups, mounts, files) == (40 * GIB, inf)


def test_systemd_v2_takes_the_least_of_the_ancestors(limits):
    unit = r"user.slice/user-1000.slice/run:a\x2db.scope"
    files = {
        f"g/{unit}/memory.max": 8 * GIB,
        f"g/{unit}/cpu.max": "200000 100000",
        "g/user.slice/user-1000.slice/memory.max": "max",
        "g/user.slice/user-1000.slice/cpu.max": "max 100000",
        "g/user.slice/memory.max": 3 * GIB,
        "g/user.slice/cpu.max": "30000 10000",
    }
    assert limits(f"0::/{unit}", mount("/g"), files) == (3 * GIB, 2)


def test_v2_counts_what_is_used_but_not_cached_files(limits):
    cache = f"active_file {GIB}\ninactive_file {2 * GIB}\nslab_reclaimable {GIB}"
    files = {
        "g/job/memory.max": 9 * GIB,
        "g/job/memory.current": 8 * GIB,
        "g/job/memory.stat": f"anon {3 * GIB}\nfile {4 * GIB}\nshmem {GIB}\n{cache}",
    }
    assert limits("0::/job", mount("/g"), files)[0] == 5 * GIB
    crowded = {"g/memory.max": 20 * GIB, "g/memory.current": 19 * GIB}
    assert limits("0::/job", mount("/g"), crowded)[0] == GIB
    assert limits("0::/job", mount("/g"), {"g/memory.current": 21 * GIB})[0] == 0


def test_v1_counts_the_cached_files_of_the_groups_below_too(limits):
    files = {
        "g/memory.limit_in_bytes": 9 * GIB,
        "g/memory.usage_in_bytes": 8 * GIB,
        "g/memory.stat": f"active_file 5\ntotal_active_file {GIB}\ntotal_inactive_file {GIB}",
    }
    assert limits("4:memory:/", mount("/g", "memory"), files)[0] == 3 * GIB


def test_each_controller_has_its_own_version(limits):
    files = {"one/a/memory.limit_in_bytes": GIB, "two/b/memory.max": 1, "two/b/cpu.max": "3 1"}
    mounts = mount("/two") + mount("/one", "memory")
    assert limits("4:memory:/a\n0::/b", mounts, files) == (GIB, 3)


def test_a_mount_with_a_space_after_a_long_line(limits):
    overlay = f"9 1 0:9 / /o rw - overlay overlay lowerdir={'/layer:' * 3000}\n"
    mounts = overlay + mount(r"/my\040groups", top=r"/a\040b")
    assert limits("0::/a b/c", mounts, {"my groups/c/memory.max": GIB}) == (GIB, inf)


@pytest.mark.parametrize(("group", "top"), [("/jobs2", "/jobs"), ("/../b", "/"), ("/", "/a")])
def test_a_mount_that_does_not_hold_the_group_is_passed_over(limits, group, top):
    files = {"g/memory.max": 1, "g2/memory.max": 1, "b/memory.max": 1}
    assert limits(f"0::{group}", mount("/g", top=top), files) == (inf, inf)


@pytest.mark.parametrize("text", ["", "nonsense", "0 0", "-5", ":", "1:", "0::" + "/a" * 3000])
def test_malformed_files_set_no_limit(limits, text):
    files = {"g/memory.max": text.removeprefix("1"), "g/cpu.max": text}
    assert limits("0::/", mount("/g"), files) == (inf, inf)
    assert limits(text, f"{text} - cgroup2 \n" + mount("/g"), files) == (inf, inf)
