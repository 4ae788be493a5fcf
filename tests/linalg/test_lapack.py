"""SciPy's routines are called with the integers that their signatures name, or not at all."""

import ctypes
from collections import Counter

import numpy as np
import pytest
from scipy.linalg import cython_blas, cython_lapack

import perpsolve as ps
from perpsolve._binding import _machine
from perpsolve._binding._factorisation import Factorisation
from perpsolve._binding._lapack import ARGUMENTS, name_in_core

SCIPYS = cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__
VOID = ctypes.c_void_p
signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, VOID, ctypes.c_char_p, VOID)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def wide_routine(name):
    """NumPy's wheels hold an OpenBLAS with 64-bit integers."""
    library = ctypes.CDLL(np.linalg._umath_linalg.__file__)
    for symbol in (f"scipy_{name}_64_", f"{name}_64_"):
        if hasattr(library, symbol):
            return getattr(library, symbol)
    pytest.skip("this NumPy shows no LAPACK with 64-bit integers")


@pytest.fixture
def lend():
    """Lends routines under SciPy's signatures with another integer, and counts their calls."""
    kept, calls = [], Counter()

    def capsule(name, integer, routine):
        def counted(*addresses):
            calls[name] += 1
            routine(*map(VOID, addresses))

        function = ctypes.CFUNCTYPE(None, *[VOID] * len(ARGUMENTS[name]))(counted)
        signature = signature_of(SCIPYS[name]).replace(b"int64_t *", b"int *")
        kept.append((function, signature := signature.replace(b"int *", integer + b" *")))
        return new_capsule(ctypes.cast(function, VOID), signature, None)

    def lend_routines(integer, find, names=ARGUMENTS):
        _machine.lend_routines(SCIPYS | {n: capsule(n, integer, find(n)) for n in names})
        return calls

    yield lend_routines
    _machine.lend_routines(SCIPYS)


def assert_factors(n):
    rng = np.random.default_rng(n)
    general, b = rng.normal(size=(n, n)), rng.normal(size=n)
    definite = general + general.T + 4 * n**0.5 * np.eye(n)
    for matrix, structure in ((general, "general"), (definite, "positive definite")):
        factors = Factorisation(matrix, structure=structure)
        assert np.abs(matrix @ factors.solve(b) - b).max() < 1e-8
        assert np.abs(matrix.T @ factors.solve(b, transpose=True) - b).max() < 1e-8


def test_the_installed_signatures_are_known():
    assert all(name_in_core(name, signature_of(SCIPYS[name]).decode()) for name in ARGUMENTS)


def test_wide_integers(lend):
    calls = lend(b"int64_t", wide_routine)
    assert_factors(50)
    assert calls == {"dgetrf": 1, "dpotrf": 1}
    assert_factors(1450)  # by panels
    assert calls.keys() == ARGUMENTS.keys()


def test_wide_integers_in_a_solve(lend):
    calls = lend(b"int64_t", wide_routine)
    matrix = np.random.default_rng(0).normal(size=(90, 60))
    b = matrix @ np.ones(60)
    x = ps.solve(lambda x: matrix @ x - b, np.zeros(60), jac=lambda x: matrix, square=False).x
    assert np.abs(matrix @ x - b).max() <= 1e-8 and calls["dpotrf"] and calls["dsyrk"]


@pytest.mark.parametrize("names", [ARGUMENTS, ["dgetrf"], ["dsyrk"]])
def test_an_unknown_signature_is_never_called(lend, names):
    calls = lend(b"blas_int", lambda name: lambda *addresses: None, names)
    assert_factors(50)
    assert not calls


@pytest.mark.parametrize(
    ("signature", "expected"),
    [
        ("void (char *, int *, double *, int *, int *)", "dpotrf"),
        ("void (char *, int64_t *, double *, int64_t *, int64_t *)", "dpotrf_64"),
        ("void (char *, int64_t *, double *, int64_t *, int *)", None),
        ("void (char *, int *, float *, int *, int *)", None),
        ("void (char *, int *, double *, int *, int *, size_t)", None),
        ("", None),
    ],
)
def test_signatures(signature, expected):
    assert name_in_core("dpotrf", signature) == expected
