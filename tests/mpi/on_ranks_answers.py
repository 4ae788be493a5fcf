"""The serial answers, in about the serial counts."""

import os
import tracemalloc

import numpy as np
import pytest
from mpi.slices import COMM, LAST, LAYOUTS, METHODS, RANK, Cut, assert_alike, chain, residual

import perpsolve as ps
from perpsolve._api import _communicator

KINDS = {
    "equations": (ps.solve, {}),
    "box": (ps.solve, {"lower": -0.9, "upper": 2.0}),
    "ncp": (ps.solve_ncp, {}),
    "mcp": (ps.solve_mcp, {"lower": -0.2, "upper": 0.5}),
}
PAIRINGS = [(method, kind) for method in METHODS for kind in KINDS] + [("modulus", "ncp")]


def compare(cut, entry, fun, x0, *, slack=1.25, **keywords):
    serial, shared = entry(fun, x0, **keywords), cut.solve(entry, fun, x0, **keywords)
    assert serial.success and shared.success, shared.message
    found = residual(entry, fun, shared.x, keywords.get("lower"), keywords.get("upper"))
    assert found == shared.residual
    np.testing.assert_allclose(shared.x, serial.x, rtol=1e-6, atol=1e-7 * abs(serial.x).max())
    assert shared.nfev <= slack * serial.nfev + 3
    return shared


# Below 256 the verdict differs, above 1000 Broyden's memory, and above 8192 who owns the vectors.
@pytest.mark.parametrize(("n", "layout"), [(40, "empty"), (600, "even"), (20_000, "uneven")])
@pytest.mark.parametrize(("method", "kind"), PAIRINGS)
def test_every_method_and_kind(method, kind, n, layout):
    entry, bounds = KINDS[kind]
    assert (
        compare(Cut(n, layout), entry, chain, np.zeros(n), method=method, **bounds).residual < 1e-8
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [0, 1, 3])
def test_fewer_unknowns_than_ranks(method, n):
    result = Cut(n, "even").solve(ps.solve, lambda x: x**3 + x - 2, np.zeros(n), method=method)
    assert result.success
    np.testing.assert_allclose(result.x, np.ones(n))


def test_the_bounds_of_an_empty_slice_do_not_count():
    compare(Cut(9, "empty"), ps.solve_mcp, chain, np.ones(9), lower=np.zeros(9), method="modulus")


@pytest.mark.parametrize("method", ["auto", "pand-sr", "modulus"])
def test_large_with_an_empty_slice_and_badly_scaled_rows(method):
    n = 120_000
    weights = np.linspace(0.01, 1, n)
    fun = lambda x: weights * (np.exp(x) - 2)  # noqa: E731
    entry = ps.solve_ncp if method == "modulus" else ps.solve
    compare(Cut(n, "empty"), entry, fun, np.ones(n), method=method, slack=1.5)


@pytest.mark.parametrize(
    ("method", "kind"),
    [(method, "box") for method in ("broyden", "pand-sr", "pand-br", "psane")]
    + [("modulus", "ncp")],
)
def test_published_forms(method, kind):
    entry, bounds = KINDS[kind]
    options = {"published": True}
    compare(Cut(50), entry, chain, np.zeros(50), method=method, options=options, **bounds)


def test_the_published_broyden_on_an_ncp():
    keywords = {"method": "broyden", "options": {"published": True}, "tol": 0.1}
    fun = lambda x: x + np.arange(6) - 2.5  # noqa: E731
    result = Cut(6, "even").solve(ps.solve_ncp, fun, np.ones(6), **keywords)
    assert result.success and residual(ps.solve_ncp, fun, result.x) <= 0.1


def test_more_factors_than_one_message_holds():
    fun = lambda x: chain(x) - 0.98 * x - 0.3 * x**3  # noqa: E731
    keywords = {"method": "broyden", "options": {"memory": 200}}
    assert compare(Cut(300), ps.solve, fun, np.zeros(300), **keywords).nit > 40


def test_a_restart_that_never_comes():
    keywords = {"method": "pand-br", "options": {"restart": 10**6}}
    assert compare(Cut(12), ps.solve, chain, np.zeros(12), **keywords).success


def test_a_collection():
    unsolved = []
    for name in ps.problems.names("la-cruz-martinez-raydan"):
        problem = ps.problems.get(name, 1200)
        result = Cut(problem.n).solve(ps.solve, problem.fun, problem.x0, tol=1e-8, max_nfev=1000)
        assert result.success == (problem.residual(result.x) <= 1e-8)
        unsolved += [] if result.success else [name]
    assert len(unsolved) <= 4, unsolved  # the serial ladder has a banded Newton step for these


@pytest.mark.parametrize("n", [20, 2000])
@pytest.mark.parametrize(("unit", "weight"), [(1e-9, 1), (1e7, 1), (1, 1e-12), (1, 1e10)])
def test_success_is_in_the_problems_own_units(n, unit, weight):
    truth = unit * ps.solve(chain, np.zeros(n), tol=1e-13).x
    fun = lambda x: weight * chain(x / unit)  # noqa: E731
    result = Cut(n).solve(ps.solve, fun, np.full(n, 0.5 * unit))
    assert result.success
    np.testing.assert_allclose(result.x, truth, atol=1e-6 * unit)


@pytest.mark.parametrize("n", [8, 400])
def test_no_success_where_f_only_fades(n):
    result = Cut(n).solve(ps.solve, lambda x: np.exp(-x), np.zeros(n), max_nfev=1500)
    assert not result.success


def test_single_precision_on_one_rank():
    cut = Cut(300, "even")
    exact = cut.function(chain)
    fun = lambda x: exact(x).astype(np.float32 if RANK == LAST else float)  # noqa: E731
    result = ps.solve(fun, np.zeros(300)[cut.own], method="newton-krylov", comm=COMM)
    assert_alike(result)
    assert result.success and residual(ps.solve, chain, cut.whole(result.x)) < 1e-6


@pytest.mark.parametrize("layout", LAYOUTS)
def test_bounds_on_one_rank_alone_and_a_tolerance_for_each_row(layout):
    n = 500
    lower, tol = np.where(np.arange(n) > 490, 0.1, -np.inf), np.geomspace(1e-3, 1e-11, n)
    result = Cut(n, layout).solve(ps.solve_mcp, chain, np.zeros(n), lower=lower, tol=tol)
    assert result.success and (abs(np.minimum(chain(result.x), result.x - lower)) <= tol).all()


@pytest.mark.parametrize("method", ["auto", "newton-krylov"])
@pytest.mark.parametrize("entry", [ps.solve, ps.solve_ncp])
@pytest.mark.parametrize("layout", ["even", "empty"])
def test_a_local_preconditioner(method, entry, layout):
    n = 400
    cut = Cut(n, layout)
    source = np.random.default_rng(0).normal(0, 0.01, n)
    stiff = lambda x: 1e-3 * (x + x**3) - np.diff(np.pad(x, 1), 2) - source  # noqa: E731
    size = cut.own.stop - cut.own.start
    block = np.linalg.inv(2.001 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1))
    options = {"preconditioner": block}
    helped = cut.solve(entry, stiff, np.zeros(n), method=method, options=options)
    assert helped.success and residual(entry, stiff, helped.x) < 1e-8
    if entry is ps.solve:  # an inverse of all of J says little about its free rows
        assert helped.nfev < entry(stiff, np.zeros(n), method="newton-krylov").nfev


def test_slices_keep_their_shape_and_get_args():
    x0 = np.zeros((RANK + 1, 3))
    result = ps.solve(lambda x, level: x**3 + x - level, x0, args=(2.0,), comm=COMM)
    np.testing.assert_allclose(result.x, np.ones_like(x0))


def test_two_communicators_solve_side_by_side():
    half = COMM.Split(RANK % 2)
    level = 2.0 if RANK % 2 else 10.0
    result = ps.solve(lambda x: x**3 + x - level, np.zeros(100), comm=half)
    half.Free()
    np.testing.assert_allclose(result.x, 1 if RANK % 2 else 2)


def test_the_same_bits_twice():
    first, second = (Cut(30_000).solve(ps.solve, chain, np.zeros(30_000)) for _ in range(2))
    assert first.x.tobytes() == second.x.tobytes()


@pytest.fixture
def parts(monkeypatch):
    """The keywords and the object of each solve's `Ranks`."""
    made, make = [], _communicator.Ranks

    def record(*args, **keywords):
        made.append((keywords, make(*args, **keywords)))
        return made[-1][1]

    monkeypatch.setattr(_communicator, "Ranks", record)
    return made


@pytest.mark.parametrize("method", ["auto", "broyden", "pand-sr", "pand-br", "psane", "anderson"])
def test_an_evaluation_takes_about_two_messages(method, parts):
    for limit in (5, 15):
        Cut(5000).solve(ps.solve, chain, np.zeros(5000), method=method, tol=0.0, max_nfev=limit)
    (_, short), (_, long) = parts
    assert 20 <= long.messages - short.messages <= 26


def test_ranks_on_one_machine_share_its_cores(parts, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(_communicator, "available_cores", lambda: 12)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(12)), raising=False)
    Cut(10).solve(ps.solve, chain, np.zeros(10))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(12 * RANK, 12 * RANK + 12)))
    Cut(10).solve(ps.solve, chain, np.zeros(10))
    assert [keywords["threads"] for keywords, _ in parts] == [12 // COMM.size, 12]


def test_numpys_memory_follows_the_slice():
    x0 = np.zeros(200_000 if RANK == LAST else 1000)
    tracemalloc.start()
    result = ps.solve(lambda x: x**3 + x - 2, x0, comm=COMM)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 12 * x0.nbytes + 100_000
