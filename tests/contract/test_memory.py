"""Point 7: memory follows the job, and none is left behind."""

import ctypes
import gc
import os
import platform
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from contract.faults import inject
from contract.pairings import CORE

pytestmark = [
    pytest.mark.unsanitized,
    pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's accounts of memory"),
]
SOLVES = int(os.environ.get("PERPSOLVE_FAULTS", "1000"))

PREAMBLE = """
import re, resource, sys, numpy as np, perpsolve as ps

def status(name):
    return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

def peak_of(solve):
    open("/proc/self/clear_refs", "w").write("5")
    before = status("VmRSS")
    return solve(), status("VmHWM") - before
"""


def run(script):
    """In a fresh process, which returns freed vectors to the system at once."""
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "1000000"}
    script = f"sys.path[:] = {sys.path}\n{textwrap.dedent(script)}"
    command = [sys.executable, "-c", PREAMBLE + script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is glibc that returns pages")
def test_the_temporaries_of_f_keep_their_pages():
    script = """
faults, x0 = [], np.linspace(0, 2, 60_000)

def fun(x):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    f = sum([x * share for share in range(6)]) + x * x * x - 1
    faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
    return f

assert abs(fun(ps.solve(fun, x0, method="pand-sr").x)).max() <= 1e-8
print(np.median(faults) / (x0.nbytes / resource.getpagesize()))
"""
    untuned = {k: v for k, v in os.environ.items() if not k.startswith("MALLOC_")}  # Dask sets one
    vectors = subprocess.check_output([sys.executable, "-c", PREAMBLE + script], env=untuned)
    assert float(vectors) < 0.5


@pytest.mark.parametrize(("tol", "for_the_test"), [(1e-8, 0), (None, 4)])
def test_peak_memory(tol, for_the_test):
    output = run(f"""
        def fun(x):  # ill-conditioned, so that every point and factor is used
            f = np.expm1(x)
            f *= weights
            return f

        n = 10**6
        weights, x0 = np.geomspace(1e-3, 1, n), np.ones(n)
        for method in ("pand-sr", "psane", "modulus", "broyden"):
            solve = ps.solve_ncp if method == "modulus" else ps.solve
            result, peak = peak_of(lambda: solve(fun, x0, method=method, max_iter=45, tol={tol}))
            print(peak / (8 * n))
            del result
    """)
    *spectral, broyden = map(float, output.split())
    assert max(spectral) <= 8.2 + for_the_test  # vectors, F's own output included
    assert broyden * 8e6 < 1e9


def test_an_oversized_request_is_refused_under_a_cap():
    output = run("""
        x0 = np.zeros(10**6)
        ps.solve(np.exp, x0, max_iter=1)
        resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + 2**30,) * 2)
        for solve in (
            lambda: ps.solve(np.exp, x0, method="broyden", options={"memory": 1000}),
            lambda: ps.solve(np.exp, x0, method="pand-br", options={"restart": 10**6}),
            lambda: ps.solve_inequalities(lambda x: np.exp(x[1:]), x0, method="broyden"),
        ):
            try:
                solve()
            except MemoryError as error:
                print(error)
        assert ps.solve(lambda x: x - 1, x0).success
    """)
    assert len(output.splitlines()) == 3
    for message in output.splitlines():
        assert " GB for 1000000 unknowns" in message
        assert "method=" in message


def test_no_method_forms_a_square_array_for_a_sparse_problem():
    output = run("""
        from contract.pairings import CORE, Case, sparse

        n = 20_000  # the array would take 3.2 GB
        matrix = sparse.diags([-0.5, 4, -1], [-1, 0, 1], shape=(n, n), format="csr")
        resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + 2**30,) * 2)
        for easy in CORE:
            case = Case(easy.problem_class, easy.method, n=n, matrix=matrix)
            for keywords in [{}] if case.linear else [{}, {"jac": case.jac}]:
                try:
                    case.assert_honest(case.solve(max_iter=2, **keywords))
                except MemoryError:
                    print(case.method)
    """)
    assert set(output.split()) == {"broyden-kkt"}  # whose matrices are dense, as in its paper


class MallocInfo(ctypes.Structure):
    _fields_ = [("words", ctypes.c_size_t * 10)]


def bytes_and_blocks_in_use():
    library = ctypes.CDLL(None)
    if not hasattr(library, "mallinfo2"):
        pytest.skip("the C library has no mallinfo2")
    library.mallinfo2.restype = MallocInfo
    sys._clear_type_cache()  # it keeps up to 4096 attribute names alive
    gc.collect()
    words = library.mallinfo2().words
    return np.array([words[4] + words[7], sys.getallocatedblocks()])  # mapped, and on the heap


def test_faulted_solves_leave_nothing_behind():
    seeds = 500
    for seed in range(seeds):  # fills every cache
        inject(seed)
    before = bytes_and_blocks_in_use()
    for k in range(SOLVES):
        inject(k % seeds)
    grown = bytes_and_blocks_in_use() - before
    print("bytes and blocks gained:", grown)
    assert np.all(grown < [200_000, 300])


def test_reference_counts_stay_flat():
    def raises(state):
        raise KeyError

    for case in CORE:
        fun, jac = case.fun, case.jac
        keywords = {} if case.linear else {"fun": fun, "jac": jac}
        held = [fun, jac, raises, case.x0, case.matrix, case.q, case.solve().history.dtype]
        gc.collect(1)
        before = list(map(sys.getrefcount, held))
        for _ in range(3):
            case.solve(**keywords)
            case.solve(max_nfev=1, **keywords)
            with pytest.raises(KeyError):
                case.solve(callback=raises, **keywords)
        gc.collect(1)
        assert list(map(sys.getrefcount, held)) <= before, case
