"""The arguments of `continuation`, its limits, and what it returns."""

import math
import pickle
import signal

import numpy as np
import pytest
from support import PROTOTYPE

import perpsolve as ps


def cubic(x, p, bend=3):
    return x**3 - bend * x - p


def follow(fun=cubic, x0=-2.5, span=(-4, 4), entry=ps.solve, **keywords):
    return ps.continuation(entry, fun, x0, span, **keywords)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"entry": ps.solve_lcp}, TypeError, "entry"),
        ({"fun": 3}, TypeError, "fun"),
        ({"fun": PROTOTYPE(lambda *_: 0)}, TypeError, "compiled"),
        ({"x0": np.nan}, ValueError, "x0"),
        ({"x0": []}, ValueError, "x0"),
        ({"span": (1, 1)}, ValueError, "span"),
        ({"span": (0, np.inf)}, ValueError, "span"),
        ({"span": 3}, ValueError, "span"),
        ({"at": [5]}, ValueError, "at must"),
        ({"start": 5}, ValueError, "start"),
        ({"direction": 0}, ValueError, "direction"),
        ({"direction": -1}, ValueError, "direction"),
        ({"stability": True}, ValueError, "stability"),
        ({"project": abs}, TypeError, "project"),
        ({"entry": ps.solve_ncp, "lower": 0}, TypeError, "lower"),
        ({"lower": 1, "upper": 0}, ValueError, "lower"),
        ({"max_iter": -1}, ValueError, "max_iter"),
        ({"method": "none"}, ValueError, "method"),
    ],
)
def test_misuse_raises_before_any_call(keywords, error, words):
    with pytest.raises(error, match=words):
        follow(**{"fun": lambda x, p: pytest.fail("F was called"), **keywords})


def test_only_a_branch_point_starts_a_branch():
    with pytest.raises(ValueError, match="kind 'branch'"):
        follow(x0=follow().events[0])


@pytest.mark.parametrize("exact", [False, True])
def test_calls_are_counted_and_stay_inside(exact):
    seen, jacobians = [], []

    def fun(x, p, bend):
        assert x.shape == (1, 2) and type(p) is float
        seen.append([*x.ravel(), p])
        f = cubic(x, p, bend)
        x[:] = np.nan
        return f

    def jac(x, p, bend):
        jacobians.append(p)
        return np.diag(3 * x.ravel() ** 2 - bend.ravel())

    x0, bend = np.full((1, 2), -1.5), np.array([[3, -1]])
    keywords = {"lower": -2, "upper": 1.5, "args": bend, "jac": jac if exact else None}
    branch = follow(fun, x0, (-4, 4), ps.solve_mcp, **keywords)
    assert branch.success and branch.x.shape == (branch.parameter.size, 1, 2)
    assert (branch.nfev, branch.njev) == (len(seen), len(jacobians)) and (x0 == -1.5).all()
    assert (np.min(seen, 0) >= [-2, -2, -4]).all() and (np.max(seen, 0) <= [1.5, 1.5, 4]).all()


def test_limits_keep_what_there_is():
    whole = follow()
    short = follow(max_iter=5)
    assert short.status == ps.Status.MAX_ITER and np.array_equal(short.x, whole.x[:6])
    for most in range(1, 150):
        branch = follow(max_nfev=most)
        assert branch.status == ps.Status.MAX_NFEV and branch.nfev <= most
        assert abs(cubic(branch.x, branch.parameter)).max(initial=0) <= 1e-8
    assert follow(time_limit=0).status == ps.Status.TIME_LIMIT


@pytest.mark.parametrize("tol", [1e-2, 1e-13, [1e-12]])
def test_tol_holds_at_every_point(tol):
    branch = follow(tol=tol)
    assert [event.parameter for event in branch.events] == pytest.approx([2, -2], abs=1e-12)
    assert (abs(cubic(branch.x, branch.parameter)) <= tol).all()


def test_a_wrong_jacobian_is_noticed_at_a_fold():
    assert "misplaced" not in follow(jac=lambda x, p: 3 * x**2 - 3).message
    assert "misplaced" in follow(jac=lambda x, p: 3 * x**2 - 2.7).message


def test_no_first_point():
    branch = follow(lambda x, p: x**2 - p, 1.0)
    assert not branch.success and branch.x.shape == (0,) and "no first point" in branch.message


def test_progress(capsys):
    def stop(state):
        assert state.fun == cubic(state.x, state.parameter)
        if state.x > 0:
            raise StopIteration

    branch = follow(callback=stop, verbose=True)
    assert branch.status == ps.Status.STOPPED and branch.x[-2] <= 0 < branch.x[-1]
    assert "fold" in (printed := capsys.readouterr().out) and branch.message in printed


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_exceptions_come_through(error, collector_paused):
    def fun(x, p):
        if p > 0 and error is KeyError:
            raise KeyError
        if p > 0:
            signal.raise_signal(signal.SIGINT)
        return cubic(x, p)

    with pytest.raises(error):
        follow(fun)


def test_the_edge_of_the_domain_raises_with_the_branch():
    with pytest.raises(ValueError) as caught:
        follow(lambda x, p: x - p + 0 * math.sqrt(1 - p), 0.0, (0, 2))
    assert caught.value.result.parameter[-1] == pytest.approx(1)


def test_named_blocks():
    def fun(x, p):
        return {"copies": x["copies"] - x["root"], "root": cubic(x["root"], p)}

    x0, seen = {"root": -2.5, "copies": np.zeros(2)}, []
    keywords = {"upper": {"copies": [1.5, 9]}, "callback": lambda state: seen.append(state.x)}
    branch = follow(fun, x0, entry=ps.solve_mcp, tol={"root": 1e-9, "copies": 1e-9}, **keywords)
    assert [event.kind for event in branch.events] == ["fold", "fold", "bound"]
    assert branch.events[-1].x["root"] == pytest.approx(1.5) and seen[-1]["copies"][0] == 1.5
    assert branch.x["copies"] == pytest.approx(np.minimum(branch.x["root"][:, None], [1.5, 9]))
    again = pickle.loads(pickle.dumps(branch))
    assert np.array_equal(again.x["root"], branch.x["root"]) and repr(again) == repr(branch)

    def pitchfork(x, p):
        return {"balance": p * x["tilt"] - x["tilt"] ** 3}

    (event,) = follow(pitchfork, {"tilt": 0.0}).events
    assert abs(follow(pitchfork, event).x["tilt"][-1]) == pytest.approx(2)


def test_plot():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    branch = follow(stability=-1)
    ax = branch.plot(ax=figure.subplots())
    *pieces, folds = ax.lines
    assert [line.get_linestyle() for line in pieces] == ["-", "--", "-"]
    assert pieces[1].get_xdata()[[0, -1]] == pytest.approx([2, -2])
    assert folds.get_xydata() == pytest.approx(np.array([[2, -1], [-2, 1]]), abs=1e-6)
    assert branch.plot(abs, ax=figure.subplots()).lines[0].get_ydata().min() > 0
    with pytest.raises(ValueError, match="y must"):
        branch.plot(1)
