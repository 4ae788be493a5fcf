"""Whatever goes wrong on one rank ends the solve on all."""

import ctypes
import signal
import time

import numpy as np
import pytest
from mpi.slices import COMM, LAST, METHODS, RANK, Cut, assert_alike, chain, residual
from mpi4py import MPI

import perpsolve as ps
from perpsolve._api._driver import DRIVER

FAULTY = RANK == LAST
ALL_METHODS = [*METHODS, "modulus"]
several = pytest.mark.skipif(COMM.size == 1, reason="needs two ranks")


def solve(fault=None, at=4, n=3000, layout="uneven", **keywords):
    """`fault(f)` replaces F's value on the last rank, from evaluation `at` on."""
    cut = Cut(n, layout)
    sound = cut.function(chain)

    def fun(x):
        f = sound(x)
        return fault(f) if fault and FAULTY and cut.calls >= at else f

    entry = ps.solve_ncp if keywords.get("method") == "modulus" else ps.solve
    result = entry(fun, keywords.pop("x0", np.zeros(n)[cut.own]), comm=COMM, **keywords)
    assert_alike(result)
    assert result.nfev == cut.calls
    if np.isfinite(result.residual):
        assert result.residual == residual(entry, chain, cut.whole(result.x))
    return result


def raising(error):
    def fault(*_):
        raise error

    return fault


def on_last(**keywords):
    return keywords if FAULTY else {}


@pytest.fixture(autouse=True)
def leaves_the_ranks_in_step():
    yield
    assert solve(n=40).success


@pytest.mark.parametrize("method", ALL_METHODS)
def test_nan_at_the_start_is_named_by_its_global_index(method):
    result = solve(lambda f: np.append(f[:-1], np.nan), at=1, method=method)
    assert result.status == ps.Status.NOT_FINITE
    assert f"component 2999 (on rank {LAST})" in result.message


@pytest.mark.parametrize("method", ALL_METHODS)
def test_lasting_nan_fails_with_the_best_point(method):
    result = solve(lambda f: f * np.nan, method=method, max_nfev=300)
    assert not result.success and np.isfinite(result.residual)


@pytest.mark.parametrize("tol", [None, 1e-8, "each"])
def test_the_worst_component_has_its_global_index(tol):
    fun = lambda x: np.where(np.arange(500) == 496, x**2 + 1, x - 1)  # noqa: E731
    tol = np.full(500, 1e-8) if tol == "each" else tol
    result = Cut(500).solve(ps.solve, fun, np.full(500, 0.3), tol=tol, method="anderson")
    assert not result.success and f"component 496 (on rank {LAST})" in result.message


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize(("n", "layout"), [(40, "empty"), (20_000, "even")])
def test_one_domain_error_only_shortens_a_step(method, n, layout):
    errors = [ZeroDivisionError()]

    def once(f):
        if errors:
            raise errors.pop()
        return f

    assert solve(once, n=n, layout=layout, method=method).success


def test_a_domain_error_on_an_empty_slice_counts_and_is_raised_after_a_failure():
    with pytest.raises(OverflowError, match="too far") as raised:
        solve(raising(OverflowError("too far")), n=40, layout="empty", max_nfev=50)
    assert raised.value.result.x.size == np.diff(Cut(40, "empty").ends)[RANK]
    assert_alike(raised.value.result)


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("at", [1, 2, 5])
def test_an_exception_is_raised_on_all(method, at):
    own = KeyError("no such market")
    with pytest.raises(KeyError, match="no such market") as raised:
        solve(raising(own), at=at, method=method)
    assert raised.value is own if FAULTY else f"rank {LAST}" in raised.value.__notes__[-1]


def test_an_exception_at_every_evaluation_of_a_solve():
    for at in range(1, solve(n=40).nfev + 1):
        with pytest.raises(KeyError):
            solve(raising(KeyError()), at=at, n=40)


def test_an_exception_that_cannot_be_pickled():
    class Local(Exception):
        pass

    with pytest.raises(Local if FAULTY else RuntimeError, match="stays here"):
        solve(raising(Local("stays here")))


@pytest.mark.parametrize(
    "keywords",
    [
        lambda fail: {"callback": fail},
        lambda fail: {"method": "newton-krylov", "options": {"preconditioner": fail}},
        lambda fail: {"method": "pand-sr", "options": {"eta": fail}},
    ],
)
def test_an_exception_in_another_function(keywords):
    with pytest.raises(KeyError):
        solve(**keywords(raising(KeyError()) if FAULTY else lambda given: given))


def test_a_value_of_the_wrong_length():
    with pytest.raises(ValueError, match="fun"):
        solve(lambda f: f[1:])


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"x0": [np.nan]}, ValueError, "x0"),
        ({"lower": 1, "upper": 0}, ValueError, "lower"),
        ({"tol": -1}, ValueError, "tol"),
        ({"tol": [1e-8, 1e-8]}, ValueError, "tol has 2"),
        ({"max_iter": "3"}, TypeError, "max_iter"),
        ({"options": {"unknown": 1}}, ValueError, "unknown"),
        ({"method": "newton"}, ValueError, "needs a matrix.*newton-krylov"),
        ({"method": "inexact-lm"}, ValueError, "cannot be used with comm"),
        ({"jac": np.diag}, ValueError, "jac cannot.*preconditioner"),
        ({"jac_sparsity": np.eye(2)}, ValueError, "jac_sparsity cannot"),
        ({"project": abs}, ValueError, "project cannot"),
        ({"square": False}, ValueError, "square=False cannot"),
        ({"workspace": ps.Workspace()}, ValueError, "workspace cannot"),
        ({"sensitivity": True}, ValueError, "sensitivity cannot"),
        ({"options": {"linear_solver": abs}}, ValueError, "linear_solver"),
        ({"method": "broyden", "x0": [0, 0], "options": {"B0": np.eye(2)}}, ValueError, "B0"),
    ],
)
def test_a_wrong_argument_on_one_rank_is_refused_on_all(keywords, error, words):
    with pytest.raises(error, match=words):
        solve(**on_last(**keywords))


@several
@pytest.mark.parametrize("keywords", [{"method": "psane"}, {"tol": 0.1}, {"options": {"seed": 1}}])
def test_settings_that_differ_are_refused(keywords):
    with pytest.raises(ValueError, match=f"must be the same on every rank.* on rank {LAST}"):
        solve(**on_last(**keywords))


def test_a_method_that_does_not_suit_one_ranks_bounds():
    with pytest.raises(ValueError, match="does not solve"):
        ps.solve_mcp(abs, np.ones(3), lower=0, method="modulus", comm=COMM, **on_last(upper=1))


@pytest.mark.parametrize(("comm", "error"), [("world", TypeError), (MPI.COMM_NULL, TypeError)])
def test_what_is_no_communicator(comm, error):
    with pytest.raises(error, match="comm"):
        ps.solve(abs, [1], comm=comm)


def test_entry_points_that_cannot_share_refuse():
    for call in (ps.reference.solve, lambda *args, comm: ps.find_all(ps.solve, *args, comm=comm)):
        with pytest.raises(ValueError, match="comm"):
            call(abs, [1], comm=COMM)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_limits_on_one_rank(method):
    by_steps, by_calls = (
        solve(method=method, **on_last(**{k: 3})) for k in ("max_iter", "max_nfev")
    )
    assert by_steps.nit <= 3 and by_steps.status == ps.Status.MAX_ITER
    assert by_calls.nfev == 3 and by_calls.status == ps.Status.MAX_NFEV
    assert solve(method=method, **on_last(time_limit=0)).status == ps.Status.TIME_LIMIT
    slow = solve(lambda f: time.sleep(0.2) or f, method=method, **on_last(time_limit=0.1))
    assert slow.status == ps.Status.TIME_LIMIT and slow.nfev <= 5


def test_a_callback_on_one_rank_stops_all():
    seen = []

    def callback(state):
        seen.append((state.nit, state.x.size))
        if state.nit == 2:
            raise StopIteration

    result = solve(**on_last(callback=callback))
    assert (result.status, result.nit) == (ps.Status.STOPPED, 2)
    assert seen == ([(1, result.x.size), (2, result.x.size)] if FAULTY else [])


@pytest.mark.parametrize("answer", [1, -1])
def test_the_answers_of_a_compiled_function_on_one_rank(answer):
    doubles, calls = ctypes.POINTER(ctypes.c_double), []

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, doubles, doubles, ctypes.c_void_p)
    def compiled(n, x, f, _):
        calls.append(n)
        for i in range(n):
            f[i] = x[i] ** 3 + x[i] - 2
        return answer if len(calls) == 3 else 0

    fun = compiled if FAULTY else lambda x: x**3 + x - 2
    result = ps.solve(fun, np.zeros(40 if FAULTY else 9000), comm=COMM)
    assert_alike(result)
    assert result.status == (ps.Status.SOLVED if answer > 0 else ps.Status.STOPPED)


@pytest.mark.parametrize("method", ALL_METHODS)
def test_ctrl_c_on_one_rank_just_before_it_communicates(method):
    cut = Cut(3000)
    sound = cut.function(chain)

    def fun(x):
        if FAULTY and cut.calls == 2:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.06)  # the core looks 20 times a second
        return sound(x)

    with pytest.raises(KeyboardInterrupt):
        ps.solve_ncp(fun, np.zeros(3000)[cut.own], method=method, comm=COMM)
    assert cut.calls <= 5
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@several
def test_an_exception_of_another_signals_handler_during_a_wait():
    cut = Cut(3000)
    sound = cut.function(chain)

    def fun(x):
        f = sound(x)
        if cut.calls == 2 and FAULTY:
            signal.setitimer(signal.ITIMER_REAL, 0.05)
        elif cut.calls == 2:
            time.sleep(0.4)
        return f

    previous = signal.signal(signal.SIGALRM, raising(TimeoutError("alarm")))
    try:
        with pytest.raises(TimeoutError, match="alarm"):
            ps.solve(fun, np.zeros(3000)[cut.own], method="pand-sr", comm=COMM)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert cut.calls <= 4


def test_a_handler_that_does_not_raise_lets_the_solve_go_on():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    try:
        result = solve(lambda f: signal.raise_signal(signal.SIGINT) or f)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    assert result.success and bool(heard) == FAULTY


@pytest.mark.parametrize("method", ALL_METHODS)
@pytest.mark.parametrize("n", [40, 20_000])
def test_each_allocation_is_refused_in_turn(method, n, monkeypatch):
    for allocation in range(1, 25):
        monkeypatch.setattr(DRIVER, "failing_allocation", allocation if FAULTY else 0)
        try:
            outcome = solve(n=n, method=method, callback=lambda _: COMM.Barrier()).success
        except MemoryError:
            outcome = "refused"
        assert set(COMM.allgather(outcome)) in ({"refused"}, {allocation > 1})
        if outcome is True:
            break
    monkeypatch.undo()


def test_a_request_beyond_one_ranks_memory():
    x0 = np.zeros(4_000_000 if FAULTY else 10)
    options = {"restart": 20_000}
    with pytest.raises(MemoryError, match="GB"):
        ps.solve(lambda x: x**3 - 1, x0, method="pand-br", options=options, comm=COMM)


@pytest.mark.parametrize("everywhere", [True, False])
def test_only_rank_0_prints(everywhere, capsys):
    result = solve(verbose=everywhere or FAULTY)
    printed = capsys.readouterr().out
    assert printed.endswith(f"{result.message}\n") if RANK == 0 else printed == ""
