"""What the binding assumes of Python's reference counts and its GIL, which versions change."""

import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import perpsolve as ps

START = np.zeros(10_000)  # large enough for the core to borrow F's arrays


def cubic(x):
    return x**3 + x - 1


def test_an_output_that_nothing_else_holds_is_not_copied():
    addresses = []

    def fun(x):
        f = cubic(x)
        addresses.append((f.ctypes.data, f[0]))
        return f

    result = ps.solve(fun, START, method="pand-sr")
    assert (result.fun.ctypes.data, result.fun[0]) in addresses


def test_what_a_suspended_generator_holds_is_not_overwritten():
    def hold(x):
        f = cubic(x)
        then = x[0], f[0]
        yield f
        yield (x[0], f[0]) == then

    def fun(x):
        held.append(hold(x))
        return next(held[-1])

    held = []
    assert ps.solve(fun, START, method="pand-sr").success
    assert all(map(next, held))


def test_a_function_may_work_on_another_thread():
    with ThreadPoolExecutor(1) as pool:
        result = ps.solve(lambda x: pool.submit(cubic, x).result(), START)
    np.testing.assert_array_equal(result.x, ps.solve(cubic, START).x)


@pytest.mark.skipif(
    not sysconfig.get_config_var("Py_GIL_DISABLED") or sys.version_info < (3, 14),
    reason="needs free-threaded Python",
)
def test_no_module_brings_the_gil_back():
    program = """
import importlib, pkgutil, sys, perpsolve._binding as binding
for module in pkgutil.iter_modules(binding.__path__, "perpsolve._binding."):
    importlib.import_module(module.name)
sys.exit(sys._is_gil_enabled())
"""
    subprocess.run([sys.executable, "-c", program], check=True)
