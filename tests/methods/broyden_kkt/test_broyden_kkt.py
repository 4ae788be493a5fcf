"""`broyden-kkt`, compiled and in NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_vis import random_vi
from scipy.optimize import LinearConstraint, NonlinearConstraint

import perpsolve as ps
from perpsolve import problems
from perpsolve.reference._lemke import solve_mixed_lcp

PUBLISHED = {"published": True}
ROUNDED_TOL = 1.001e-8  # the residual is recomputed with its sums in another order


def solve(problem, using=ps, **keywords):
    return problem.solve(using=using, method="broyden-kkt", **keywords)


@pytest.mark.parametrize("options", [None, PUBLISHED], ids=["default", "published"])
@pytest.mark.parametrize("name", problems.names("VI"))
def test_published_problems(implementation, name, options):
    problem = problems.get(name)
    result = solve(problem, implementation, options=options)
    assert problem.residual(result.x, result.multipliers) <= ROUNDED_TOL
    assert_allclose(result.x, problem.solutions[0], atol=1e-6)


def test_a_hundred_strongly_monotone_problems_with_a_superlinear_finish(implementation):
    for seed in range(100 if implementation is ps else 14):
        problem = random_vi(seed)
        result = solve(problem, implementation)
        assert problem.residual(result.x, result.multipliers) <= ROUNDED_TOL
        residuals = result.history["residual"]
        assert min(residuals[-3:][1:] / residuals[-3:][:-1]) < 0.05
        assert result.nit <= 25


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_units_of_f_do_not_matter(scale):
    for seed in range(21):
        plain = random_vi(seed)
        problem = replace(plain, fun=lambda x, fun=plain.fun: scale * fun(x))
        result = solve(problem)
        assert problem.residual(result.x, result.multipliers) <= ROUNDED_TOL


@pytest.mark.parametrize("options", [None, PUBLISHED], ids=["default", "published"])
def test_both_implementations_take_the_same_iterates(options):
    cases = [problems.get(name) for name in problems.names("VI")]
    # As published, the fifth has an indefinite B, where the two forms of Lemke differ.
    seeds = [seed for seed in range(7) if not (options and seed == 4)]
    for problem in cases + [random_vi(seed, 4) for seed in seeds]:
        core, twin = (
            solve(problem, using, jac=problem.jac, max_iter=8, tol=1e-6, options=options)
            for using in (ps, ps.reference)
        )
        assert (core.status, core.nit) == (twin.status, twin.nit)
        # As published, rounding decides whether a point on a bound is evaluated again, projected.
        assert abs(core.nfev - twin.nfev) <= (core.nit if options else 0)
        assert_allclose(core.history["merit"], twin.history["merit"], rtol=1e-4, atol=1e-9)
        assert_allclose(core.history["step"], twin.history["step"])
        assert_allclose(core.x, twin.x, atol=1e-6)


def test_the_way_on_where_the_subproblem_has_no_solution(implementation):
    # The start violates three constraints, which (2.7) holds as equations in two unknowns.
    posed = {"constraints": LinearConstraint([[1, 0], [0, 1], [1, 1]], ub=[1, 1, 3])}
    posed |= {"fun": lambda x: x - 2, "x0": [5, 5], "method": "broyden-kkt"}
    assert "subproblem" in implementation.solve_vi(**posed, options=PUBLISHED).message
    assert_allclose(implementation.solve_vi(**posed).x, [1, 1], atol=1e-8)


def test_redundant_equalities_and_a_fixed_variable(implementation):
    twice = LinearConstraint([[1, 1, 1], [2, 2, 2]], [3, 6], [3, 6])
    box = {"lower": [None, None, 2], "upper": [None, None, 2]}
    result = implementation.solve_vi(
        np.sinh, [4, -3, 0], constraints=twice, method="broyden-kkt", **box
    )
    assert_allclose(result.x, [0.5, 0.5, 2], atol=1e-7)


def test_a_constraint_whose_linearisation_is_empty(implementation):
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x)
    result = implementation.solve_vi(
        lambda x: x - [3, 4], [0, 0], constraints=circle, method="broyden-kkt"
    )
    assert result.success
    assert_allclose(np.abs(result.x), [0.6, 0.8], atol=1e-7)


def test_the_references_lemke_on_mixed_bounds():
    rng = np.random.default_rng(0)
    for _ in range(50):
        root, offset = rng.integers(-2, 3, (6, 6)), rng.integers(-2, 3, 6).astype(float)
        matrix = root.T @ root + root - root.T + 0.1 * np.eye(6)
        lower, upper = rng.choice([-np.inf, -1, 0], 6), rng.choice([np.inf, 1, 2], 6)
        x = solve_mixed_lcp(matrix, offset, lower, upper)
        assert np.abs(np.clip(matrix @ x + offset, x - upper, x - lower)).max() <= 1e-9
    assert solve_mixed_lcp(-np.eye(1), -np.ones(1), np.zeros(1), np.full(1, np.inf)) is None
