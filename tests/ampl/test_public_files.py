"""Files that AMPL and Pyomo wrote."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import perpsolve as ps

EQUATIONS = [
    *("aircrfta", "argtrig", "artif", "bdvalue", "booth", "broydn3d", "cbratu2d", "chandheq"),
    *("chemrcta", "chemrctb", "cluster", "coolhans", "gottfr", "hypcir", "integreq"),
]
SQUARE = [f"equations/{name}" for name in EQUATIONS] + ["mcp/billups", "mcp/kojshin", "mcp/munson1"]


@pytest.mark.parametrize("stub", SQUARE)
def test_solved(public_files, stub):
    problem = ps.read_nl(public_files / stub)
    result = ps.solve_mcp(problem)
    x, f = result.x, problem.fun(result.x)
    assert result.success, result.message
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    if stub.startswith("mcp"):
        f = np.clip(f, x - problem.upper, x - problem.lower)
    assert np.abs(f).max() <= 1e-8


@pytest.mark.parametrize("stub", SQUARE)
def test_the_jacobian_agrees_with_differences(public_files, stub):
    problem = ps.read_nl(public_files / stub)
    random = np.random.default_rng(0)
    x = problem.x0 + random.uniform(0.1, 0.2, problem.x0.size)
    jacobian = problem.jac(x)
    for direction in random.normal(size=(3, x.size)):
        step = 1e-6 * direction
        error = (problem.fun(x + step) - problem.fun(x - step)) / 2 - jacobian @ step
        assert np.all(np.abs(error) <= 1e-6 * (abs(jacobian) @ np.abs(step)))


def test_a_known_solution_under_its_names(public_files):
    problem = ps.read_nl(public_files / "mcp/munson1.nl")
    values = dict(zip(problem.names, ps.solve_mcp(problem).x, strict=True))
    assert_allclose([values[name] for name in ("x1", "x2", "x3")], [1, 0, 0], atol=1e-8)


@pytest.mark.parametrize(
    "stub", ["binary/brownden", "binary/hs13", "mpec/bard1", "mpec/bilevel1m", "mpec/outrata31"]
)
def test_optimisation_problems_are_refused(public_files, stub):
    with pytest.raises(ValueError, match=r"\.nl: the model has an objective .* is not square"):
        ps.read_nl(public_files / stub)
