"""What differs on Windows and macOS, as far as another system can imitate it."""

import ctypes
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import LowLevelCallable
from support import DOUBLES

import perpsolve as ps
from perpsolve._binding import _compiled

CORE = Path(__file__).parents[2] / "csrc"


def compiled(result, size):
    @ctypes.CFUNCTYPE(result, size, DOUBLES, DOUBLES, ctypes.c_void_p)
    def fun(n, x, f, data):
        f[0] = x[0] - 2
        return 0

    return fun


def test_ctypes_integers_are_known_by_size_and_not_by_name():
    windows_int = type("c_long", (ctypes.c_int,), {})
    for result, size in [(windows_int, ctypes.c_ssize_t), (ctypes.c_int32, ctypes.c_size_t)]:
        pointer = ctypes.cast(
            compiled(ctypes.c_int, ctypes.c_ssize_t), type(compiled(result, size))
        )
        assert ps.solve(pointer, 0.0).x == pytest.approx(2)
    for result, size in [
        (ctypes.c_int, windows_int),
        (ctypes.c_int64, ctypes.c_ssize_t),
        (ctypes.c_uint, ctypes.c_ssize_t),
        (ctypes.c_float, ctypes.c_ssize_t),
        (ctypes.c_int, ctypes.c_double),
    ]:
        with pytest.raises(TypeError, match="signature"):
            ps.solve(compiled(result, size), 0.0)


@pytest.mark.parametrize(
    ("long", "right", "wrong"),
    [(4, "long (longlong", "int (long"), (8, "int (long", "long (longlong")],
    ids=["Windows", "Linux"],
)
def test_a_signature_is_read_with_the_systems_long(monkeypatch, request, long, right, wrong):
    def solve(start):
        signature = f"{start}, double *, double *, void *)"
        pointer = compiled(ctypes.c_int, ctypes.c_ssize_t)
        return ps.solve(LowLevelCallable(pointer, signature=signature), 0.0)

    monkeypatch.setitem(_compiled._SIGNED, "long", long)
    _compiled._check_signature.cache_clear()
    request.addfinalizer(_compiled._check_signature.cache_clear)
    assert solve(right).x == pytest.approx(2)
    with pytest.raises(TypeError, match="signature"):
        solve(wrong)


@pytest.mark.unsanitized
@pytest.mark.parametrize("kilobytes", [512, 2000])
def test_endless_nesting_ends_before_a_small_stack_does(kilobytes):
    program = f"""
import sys, threading
sys.path[:] = {sys.path}
import perpsolve as ps

def fun(x, depth):
    deepest.append(depth)
    return ps.solve(fun, x, args=depth + 1).fun

def nest():
    try:
        fun([1.0, 1.0], 0)
    except RecursionError:
        print(max(deepest), ps.solve(lambda x: x - 1, 0.0).success)

deepest = []
sys.setrecursionlimit(10**5)
threading.stack_size({kilobytes} * 1024)
threading.Thread(target=nest).start()
"""
    depth, solved = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert int(depth) >= 10 and solved == "True"


FAKE_MACOS = """
#include <string.h>
#include <sys/utsname.h>
char release[32];
int fake_uname(struct utsname *names) { return !strcpy(names->release, release); }
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux's cc")
def test_no_avx512_before_macos_12_2(tmp_path):
    (tmp_path / "fake.c").write_text(FAKE_MACOS)
    sources = [tmp_path / "fake.c", CORE / "platform/posix.c", CORE / "platform/cgroup.c"]
    flags = ["-shared", "-fPIC", "-D_GNU_SOURCE", "-D__APPLE__", "-Duname=fake_uname", f"-I{CORE}"]
    subprocess.run(["cc", *flags, *sources, "-lm", "-o", tmp_path / "macos.so"], check=True)
    library = ctypes.CDLL(str(tmp_path / "macos.so"))
    library.ps_system_keeps_avx512.restype = ctypes.c_bool
    darwins = {"": False, "20.6.0": False, "21.2.0": False, "21.3.0": True, "22.1.0": True}
    for darwin, keeps in darwins.items():
        (ctypes.c_char * 32).in_dll(library, "release").value = darwin.encode()
        assert library.ps_system_keeps_avx512() == keeps
