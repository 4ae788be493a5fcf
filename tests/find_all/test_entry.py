import _thread
import itertools
import pickle

import numpy as np
import pytest
from find_all import known
from release.record import MODEL

import perpsolve as ps


def counting(function):
    def counted(x):
        counted.calls += 1
        return function(x)

    counted.calls = 0
    return counted


@pytest.mark.parametrize("limit", [1, 2, 30, 101, 500])
def test_the_limits_hold_for_the_whole_search(limit):
    fun = counting(known.himmelblau_gradient)
    found = ps.find_all(ps.solve, fun, [0, 0], max_nfev=limit)
    assert (found.nfev, fun.calls, found.status) == (limit, limit, ps.Status.MAX_NFEV)
    assert all(abs(fun(result.x)).max() <= 1e-8 for result in found)
    found = ps.find_all(ps.solve, fun, [0, 0], max_iter=limit)
    assert (found.nit, found.status) == (limit, ps.Status.MAX_ITER)


def test_an_endless_search_ends_at_its_time_limit():
    found = ps.find_all(ps.solve, np.sin, 1.0, time_limit=0.05, max_solutions=10**9)
    assert found.status == ps.Status.TIME_LIMIT and "time_limit" in found.message
    found = ps.find_all(ps.solve_lcp, -np.eye(16), np.ones(16), time_limit=0.05)
    assert (found.status, found.complete) == (ps.Status.TIME_LIMIT, False)


def test_a_callback_stops_the_search_and_keeps_what_was_found():
    iterations = itertools.count(1)

    def callback(state):
        if next(iterations) == 60:
            raise StopIteration

    found = ps.find_all(ps.solve, np.sin, 1.0, callback=callback)
    assert (found.status, found.nit) == (ps.Status.STOPPED, 60)
    assert found and all(abs(np.sin(result.x)) <= 1e-8 for result in found)


def test_ctrl_c_and_other_exceptions_come_through():
    for act, error in [(_thread.interrupt_main, KeyboardInterrupt), ({}.popitem, KeyError)]:
        calls = itertools.count()

        def fun(x, act=act, calls=calls):
            if next(calls) == 200:
                act()
            return np.sin(x)

        with pytest.raises(error):
            ps.find_all(ps.solve, fun, 1.0, max_solutions=10**9)
    with pytest.raises(ZeroDivisionError):
        ps.find_all(ps.solve, lambda x: 1 / 0, 1.0)


def test_the_seed_fixes_the_result():
    def roots(**keywords):
        return [
            float(r.x) for r in ps.find_all(ps.solve, np.sin, 1.0, max_solutions=30, **keywords)
        ]

    assert roots() == roots(seed=0) != roots(seed=1)
    assert roots(options={"seed": 1}) == roots(options={"seed": 1}) != roots()


def test_the_first_result_is_that_of_the_entry_point(capsys):
    found = ps.find_all(ps.solve, np.cos, 1.0, max_solutions=2, verbose=True)
    assert found[0].x == ps.solve(np.cos, 1.0).x
    assert len(capsys.readouterr().out.splitlines()) == 3
    copy = pickle.loads(pickle.dumps(found))
    assert (copy[1].x, copy.message) == (found[1].x, found.message)


def test_misuse_raises_before_any_call():
    fun = counting(np.sin)
    for error, words, entry, keywords in [
        (TypeError, "entry must be", ps.root, {}),
        (TypeError, "entry must be", np.sin, {}),
        (TypeError, "colour", ps.solve, {"colour": 1}),
        (ValueError, "max_solutions", ps.solve, {"max_solutions": 0}),
        (ValueError, "seed", ps.solve, {"seed": -1}),
        (ValueError, "unknown method", ps.solve, {"method": "deflation"}),
        (ValueError, "bounds", ps.solve_mcp, {"lower": 1, "upper": 0}),
    ]:
        with pytest.raises(error, match=words):
            ps.find_all(entry, fun, 1.0, **keywords)
    assert fun.calls == 0


def test_solve_ncp_refuses_a_model_in_a_search_too():
    with pytest.raises(TypeError, match="fun must be callable"):
        ps.find_all(ps.solve_ncp, ps.read_nl(MODEL), np.ones(3))


@pytest.mark.filterwarnings("error")
def test_the_largest_float_as_a_bound():
    huge = np.finfo(float).max
    found = ps.find_all(
        ps.solve, lambda x: x * x - 1, 0.5, lower=-huge, upper=huge, max_solutions=2
    )
    assert sorted(result.x for result in found) == pytest.approx([-1, 1])
