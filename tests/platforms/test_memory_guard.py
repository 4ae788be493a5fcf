"""Whole solves in a mock cgroup, whose files a preloaded `fopen` puts in the place of /proc's."""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = [
    pytest.mark.unsanitized,
    pytest.mark.skipif(
        sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux's cc"
    ),
]

REDIRECT = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <string.h>
void *fopen64(const char *path, const char *mode) {
    void *(*real)(const char *, const char *) = dlsym(RTLD_NEXT, "fopen64");
    int mocked = !strcmp(path, "/proc/self/cgroup") || !strcmp(path, "/proc/self/mountinfo");
    return real(mocked ? path + strlen("/proc/self/") : path, mode);
}
"""
PREAMBLE = f"""
import re, sys
sys.path[:] = {sys.path}
from pathlib import Path
import numpy as np, perpsolve as ps

def status(name):
    return 1024 * int(re.search(name + r":\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

def account():
    Path("memory.current").write_text(str(status("VmRSS")))

def cubic(x):
    f = x * x * x + x - 1
    account()
    return f

def outcome(room, fun, x0, **keywords):
    # With this many bytes left in the group, which would kill a process that passed its limit.
    Path("/proc/self/clear_refs").write_text("5")
    limit = status("VmRSS") + int(room)
    Path("memory.max").write_text(str(limit))
    account()
    try:
        word = "solved" if ps.solve(fun, x0, **keywords).success else "failed"
    except MemoryError:
        word = "refused"
    return word if status("VmHWM") <= limit else "killed"
"""


@pytest.fixture
def in_a_cgroup(tmp_path):
    (tmp_path / "redirect.c").write_text(REDIRECT)
    build = ["cc", "-shared", "-fPIC", "redirect.c", "-ldl", "-o", "redirect.so"]
    subprocess.run(build, cwd=tmp_path, check=True)
    (tmp_path / "cgroup").write_text("0::/\n")
    (tmp_path / "mountinfo").write_text(f"30 23 0:26 / {tmp_path} rw - cgroup2 cgroup2 rw\n")
    preload = {"LD_PRELOAD": str(tmp_path / "redirect.so"), "MALLOC_MMAP_THRESHOLD_": "1000000"}

    def run(script):
        command = [sys.executable, "-c", PREAMBLE + script]
        environment = os.environ | preload
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return run


@pytest.mark.parametrize("method", ["auto", "pand-sr", "broyden"])
def test_a_solve_is_refused_before_it_passes_the_limit(in_a_cgroup, method):
    outcomes = in_a_cgroup(f"""
x0 = np.linspace(0, 1, 1_500_000)
for vectors in (3, 5, 7, 9, 12, 60):
    print(outcome(vectors * x0.nbytes, cubic, x0, method="{method}"))
""")
    assert set(outcomes) == {"refused", "solved"}
    assert (outcomes[0], outcomes[-1]) == ("refused", "solved")


def test_what_the_function_comes_to_hold_is_counted(in_a_cgroup):
    assert in_a_cgroup("""
def hoarding(x):
    if not tables:
        tables.append(np.ones(10 * x.size))
    return cubic(x)

x0, tables = np.linspace(0, 1, 2_200_000), []
for fun in (cubic, hoarding):
    print(outcome(14.5 * x0.nbytes, fun, x0, method="pand-sr"))
""") == ["solved", "refused"]
