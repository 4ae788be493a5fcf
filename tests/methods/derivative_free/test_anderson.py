import numpy as np
import pytest
from support import natural_residual

import perpsolve as ps
from perpsolve import problems


def test_a_fixed_point_model_takes_few_evaluations():
    problem = problems.get("A9")
    result = problem.solve(1, method="anderson")
    assert problem.residual(result.x) <= 1e-8
    assert result.nfev <= 12 + 2  # the test of success takes two


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("name", ["C13", "ZP5.1", "ZP5.13"])
def test_every_depth_solves(instruction_set, name, depth):
    problem = problems.get(name, 51 * 51)
    result = problem.solve(method="anderson", options={"depth": depth})
    assert problem.residual(result.x) <= 1e-8
    assert result.nfev <= 70


@pytest.mark.parametrize("unit", [1e-60, -1, 1e60])
def test_single_precision_does_not_limit_the_range(unit):
    problem = problems.get("C13", 100)

    def fun(x):
        return unit * problem.fun(x / abs(unit))

    result = ps.solve(fun, abs(unit) * problem.x0, method="anderson", tol=1e-14 * abs(unit))
    assert np.abs(fun(result.x)).max() <= 1e-14 * abs(unit)


def test_two_sided_bounds():
    problem = problems.get("obstacle", 400)
    result = problem.solve(method="anderson")
    assert natural_residual(result.x, problem.fun(result.x), problem.lower, problem.upper) <= 1e-8
