"""Points 1 to 3: success means one thing, failure returns, and F stays in its domain."""

import pickle

import numpy as np
import pytest
from contract.pairings import (
    CORE,
    LEAVE_THE_BOUNDS,
    REFERENCE,
    every_function,
    every_pairing,
    for_each,
)
from scipy.optimize import OptimizeResult

from perpsolve import Status
from perpsolve._binding._methods import METHODS, ProblemClass

FIELDS = {"x", "fun", "residual", "success", "status", "message"}
FIELDS |= {"nit", "nfev", "njev", "method", "history", "unresolved"}
WITH_BOUNDS = ProblemClass.MCP | ProblemClass.MIXED_LCP | ProblemClass.BOUNDED


@every_pairing
def test_the_result_is_whole_and_true(case):
    result = case.solve()
    case.assert_solved(result)
    assert isinstance(result, OptimizeResult)
    assert FIELDS <= set(result) <= FIELDS | {"s", "y", "multipliers"}
    assert result.method in METHODS
    assert result.history.dtype.names == ("residual", "merit", "step", "nfev")
    assert result.history["residual"][-1] == result.residual
    assert np.all(np.diff(result.history["nfev"]) >= 0)
    assert result.history["nfev"][-1] <= result.nfev
    if case.problem_class != ProblemClass.WEIGHTED_LCP:
        np.testing.assert_allclose(result.fun, case.fun(result.x), atol=1e-14)
    copy = pickle.loads(pickle.dumps(result))
    assert (type(copy), copy.status, repr(copy)) == (type(result), result.status, repr(result))


@every_pairing
def test_the_smallest_sizes(case):
    for n in (1, 2):
        case.resized(n).assert_solved(case.resized(n).solve())
    keywords = {"constraints": ()} if case.problem_class == ProblemClass.VI else {}
    empty = case.resized(0).solve(**keywords)
    assert (empty.success, empty.residual, empty.x.shape) == (True, 0, (0,))


@for_each([case for case in CORE + REFERENCE if case.problem_class & WITH_BOUNDS])
def test_fixed_variables(case):
    result = case.solve(lower=0.25, upper=0.25)
    np.testing.assert_array_equal(result.x, 0.25)
    assert result.success == (case.problem_class != ProblemClass.BOUNDED)

    partly, solution = case.resized(case.n), case.solve().x
    partly.lower = np.where(np.arange(case.n) % 2, solution, case.lower)
    partly.upper = np.where(np.arange(case.n) % 2, solution, case.upper)
    partly.assert_solved(partly.solve(tol=1e-6), 1e-6)


@every_pairing
def test_a_tolerance_out_of_reach_ends_honestly(case):
    result = case.solve(tol=0, max_iter=300, max_nfev=600)
    case.assert_honest(result, tol=0)
    assert result.residual <= 1e-8
    assert result.residual <= np.nanmin(result.history["residual"])


@every_function
def test_a_problem_without_a_solution_says_what_to_try(case):
    def fun(x):
        sign = 1 if case.problem_class == ProblemClass.INEQUALITIES else -1
        return sign * (1 + np.cos(x) ** 2) if case.upper == np.inf else np.full(case.n, np.nan)

    if case.problem_class == ProblemClass.VI:  # bounded, so it has one
        fun = lambda x: np.full(case.n, np.inf)  # noqa: E731
    result = case.solve(fun, max_nfev=1500)
    assert not result.success
    assert "component" in result.message
    assert "Try" in result.message
    np.testing.assert_allclose(result.residual, case.residual(result, fun(result.x)))


@every_function
def test_f_sees_only_its_domain(case):
    seen = []

    def fun(x):
        seen.append(x)
        return case.fun(x)

    case.assert_solved(case.solve(fun, np.linspace(-9, 9, case.n)))
    assert np.isfinite(seen).all()
    if case.method not in LEAVE_THE_BOUNDS:
        assert np.all((case.lower <= np.array(seen)) & (np.array(seen) <= case.upper))
    if case.problem_class == ProblemClass.CONVEX:
        assert np.linalg.norm(seen, axis=1).max() <= 2 * np.sqrt(case.n) * (1 + 1e-12)


@every_function
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_undefined_trial_shortens_the_step(case, value):
    def fun(x):
        return case.fun(x) if np.abs(x).max() <= 2 else np.full(case.n, value)

    case.assert_solved(case.solve(fun))


@every_function
def test_one_nan_is_never_success(case):
    result = case.solve(lambda x: np.where(np.arange(case.n) == 4, np.nan, 0.0))
    assert result.status == Status.NOT_FINITE
    assert np.isnan(result.residual)
    assert "component 4" in result.message


def test_a_huge_x_does_not_hide_f(implementation):
    result = implementation.solve_ncp(lambda x: [1.0], [1e30], max_iter=0)
    assert (result.success, result.residual) == (False, 1)
