"""`solve_vi`: the forms that constraints and Jacobians take, and what comes back."""

import ctypes

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from random_vis import random_vi
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import perpsolve as ps
from perpsolve import problems
from perpsolve._vi import variational
from perpsolve._vi._derivatives import accurate_jacobian

METHODS = ["auto", "newton", "broyden-kkt"]
DOUBLES = ctypes.POINTER(ctypes.c_double)
NATIVE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, DOUBLES, DOUBLES, ctypes.c_void_p)
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: 2 * x)


def towards(x, target=(3, 4)):
    return x - target


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("with_jacobians", [True, False])
@pytest.mark.parametrize("name", problems.names("VI"))
def test_published_problems(name, with_jacobians, method):
    problem = problems.get(name)
    constraints = [
        c if with_jacobians or type(c) is LinearConstraint else type(c)(c.fun, c.lb, c.ub)
        for c in problem.constraints
    ]
    result = ps.solve_vi(
        problem.fun, problem.x0, lower=problem.lower, constraints=constraints, method=method
    )
    assert result.success
    assert problem.residual(result.x, result.multipliers) <= 1.001e-8
    assert_allclose(result.x, problem.solutions[0], atol=1e-6)
    assert_array_equal(result.fun, problem.fun(result.x))


@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix, sparse.csr_array])
def test_signs_of_multipliers(implementation, form):
    lower, upper = [-1, -1, -1, 2, -np.inf], [1, 1, 1, 2, np.inf]
    rows = LinearConstraint(form(np.eye(5)), lower, upper)
    result = implementation.solve_vi(
        towards, np.zeros(5), constraints=rows, args=([3, -4, 0, 0, 7],)
    )
    assert_allclose(result.x, [1, -1, 0, 2, 7], atol=1e-7)
    assert_allclose(result.multipliers, [[2, -3, 0, -2, 0]], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_bounds_objects_are_kept_like_bounds(method):
    def fun(x):
        assert (x >= 0).all() and x[0] <= 1
        return x - [3, -2, 5]

    constraints = [Bounds(0, [1, 9, 9]), LinearConstraint([0, 0, 1], ub=4), Bounds(-1, 8)]
    result = ps.solve_vi(fun, [7, -7, 0], constraints=constraints, method=method)
    assert_allclose(result.x, [1, 0, 4], atol=1e-7)
    for found, expected in zip(result.multipliers, ([2, -2, 0], [1], [0, 0, 0]), strict=True):
        assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_box_alone(method):
    result = ps.solve_vi(towards, [0, 0], upper=3.5, method=method)
    assert result.multipliers == []
    assert_allclose([result.x, result.fun], [[3, 3.5], [0, -0.5]], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_nonlinear_equality(method):
    circle = NonlinearConstraint(lambda x: x @ x, 100, 100)
    result = ps.solve_vi(towards, [1, 1], constraints=circle, method=method)
    assert_allclose(result.x, [6, 8], atol=1e-7)
    assert_allclose(result.multipliers, [[-0.25]], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("source", ["dense", "sparse", "operator", "paired", "pattern"])
def test_jacobians_of_f(source, method):
    problem, calls = random_vi(6, 8), []

    def fun(x):
        calls.append(x.copy())
        return (problem.fun(x), problem.jac(x)) if source == "paired" else problem.fun(x)

    keywords = {
        "dense": {"jac": problem.jac},
        "sparse": {"jac": lambda x: sparse.csc_matrix(problem.jac(x))},
        "operator": {"jac": lambda x: aslinearoperator(problem.jac(x))},
        "paired": {"jac": True},
        "pattern": {"jac_sparsity": np.ones((8, 8))},
    }[source]
    box = {"lower": problem.lower, "upper": problem.upper}
    result = ps.solve_vi(
        fun, problem.x0, constraints=problem.constraints, method=method, **box, **keywords
    )
    assert problem.residual(result.x, result.multipliers) <= 1.001e-8
    assert result.nfev == len(calls)
    assert np.all((problem.lower <= calls) & (calls <= problem.upper))


@pytest.mark.parametrize("given", ["nothing", "dense", "sparse", "hess"])
def test_the_kkt_jacobian_and_pattern(given):
    n = 7

    def gradients(x):
        return sparse.diags([x[1:] + np.exp(x[:-1]), x[:-1]], [0, 1], shape=(n - 1, n))

    def hessian(x, v):
        return sparse.diags([v, np.append(v * np.exp(x[:-1]), 0), v], [-1, 0, 1])

    derivatives = {
        "nothing": {},
        "dense": {"jac": lambda x: gradients(x).toarray()},
        "sparse": {"jac": gradients},
        "hess": {"jac": gradients, "hess": hessian},
    }[given]
    chain = NonlinearConstraint(lambda x: x[:-1] * x[1:] + np.exp(x[:-1]), -1, 1, **derivatives)
    posed = (np.sin, np.zeros(n), None, None, [chain, LinearConstraint(np.ones(n), 1, 1)], ())
    problem = variational(*posed, lambda x: sparse.diags(np.cos(x)), None)
    z = np.random.default_rng(0).normal(size=problem.rows)
    columns = [problem.fun(z + step) - problem.fun(z - step) for step in 1e-4 * np.eye(z.size)]
    expected = np.transpose(columns)[: z.size] / 2e-4
    assert_allclose(problem.jac(z).toarray(), expected, atol=1e-4)
    pattern = variational(*posed, None, sparse.identity(n)).pattern.value.toarray() != 0
    assert pattern[np.abs(expected) > 1e-4].all()
    assert given == "nothing" or not np.triu(pattern[:n, :n], 2).any()


@pytest.mark.parametrize("x", [1e-7, 1e-3, 1, 1.9999, 2, 2e-7])
@pytest.mark.parametrize("lower", [0, 1e-7])
def test_differences_are_accurate_and_stay_in_the_box(x, lower):
    def levels(v):
        assert lower <= v[0] <= 2 and v[1] == 5
        with np.errstate(divide="ignore"):
            return np.array([np.log(v[0]), np.sin(20 * v[0]) + v[1]])

    point, box = np.array([x, 5.0]), np.array([[lower, 5], [2, 5]])
    jacobian = accurate_jacobian(levels, point, levels(point), *box)
    assert_allclose(jacobian, [[1 / x, 0], [20 * np.cos(20 * x), 0]], rtol=1e-9)


def test_shapes_callbacks_and_spoiled_arguments(implementation):
    target, states = np.array([[3.0, 0], [0, 4]]), []

    def spoiling(function):
        def wrapped(x):
            assert x.shape == (2, 2)
            value = function(x)
            x[:] = np.nan
            return value

        return wrapped

    sphere = NonlinearConstraint(
        spoiling(lambda x: (x * x).sum()), -np.inf, 1, jac=spoiling(lambda x: 2 * x)
    )
    result = implementation.solve_vi(
        spoiling(lambda x: x - target), np.ones((2, 2)), constraints=sphere, callback=states.append
    )
    assert_allclose(result.x, target / 5, atol=1e-7)
    assert len(states) == result.nit
    for field in ("x", "fun", "multipliers"):
        assert_array_equal(states[-1][field], result[field])


def test_compiled_functions(implementation):
    answers = []

    @NATIVE
    def fun(n, x, f, data):
        f[0], f[1] = x[0] - 3, x[1] - 4
        return answers.pop(0) if answers else 0

    @NATIVE
    def jac(n, x, values, data):
        values[0] = values[1] = 1
        return 0

    answers[:] = [0, 1]
    result = implementation.solve_vi(fun, [0, 0], constraints=DISC, jac=jac, jac_sparsity=np.eye(2))
    assert_allclose(result.x, [0.6, 0.8], atol=1e-7)
    answers[:] = [0, -1]
    assert implementation.solve_vi(fun, [0, 0], constraints=DISC).status == ps.Status.STOPPED


def test_an_exception_in_a_constraint_comes_through():
    def level(x):
        if x.any():
            raise KeyError("mine")
        return 0

    with pytest.raises(KeyError, match="mine"):
        ps.solve_vi(towards, [0, 0], constraints=NonlinearConstraint(level, -1, 1))


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_set_is_a_failure_that_names_a_constraint(method):
    apart = [LinearConstraint([1, 0], ub=0), LinearConstraint([1, 0], lb=50)]
    result = ps.solve_vi(towards, [0, 0], constraints=apart, method=method, max_iter=300)
    assert not result.success
    assert "row 0 of constraints[" in result.message


@pytest.mark.parametrize(
    ("constraint", "error", "words"),
    [
        ({"type": "ineq", "fun": sum}, TypeError, r"constraints\[0\] must be a LinearConstraint"),
        ([DISC, sum], TypeError, r"constraints\[1\] must be"),
        (LinearConstraint(np.ones((1, 3)), 0, 1), ValueError, r"constraints\[0\].A has shape"),
        (LinearConstraint([1, np.nan], 0, 1), ValueError, "must be finite"),
        (LinearConstraint([1, 1], 2, 1), ValueError, r"limits .* of constraints\[0\]"),
        (NonlinearConstraint(sum, np.nan, 1), ValueError, "limits"),
        (NonlinearConstraint(sum, [0, 0], 1), ValueError, "limits"),
        (NonlinearConstraint(lambda x: 1j, 0, 1), TypeError, "must be real"),
        (NonlinearConstraint(sum, 0, 1, jac=lambda x: [1, 1, 1]), ValueError, r"\.jac has shape"),
        ([Bounds(0, 1), Bounds(2, 3)], ValueError, "leave no value"),
    ],
)
def test_misuse_raises(constraint, error, words):
    with pytest.raises(error, match=words):
        ps.solve_vi(towards, [0, 0], constraints=constraint)


@pytest.mark.parametrize("source", ["jac", "jac_sparsity"])
def test_traffic_equilibrium_with_thousands_of_links(source):
    side = 25
    grid = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([grid[:, :-1], grid[:-1]], axis=None)
    heads = np.concatenate([grid[:, 1:], grid[1:]], axis=None)
    tails, heads = np.append(tails, heads), np.append(heads, tails)
    n, rng = tails.size, np.random.default_rng(0)
    links = np.tile(np.arange(n), 2)
    # The last node is everyone's destination.
    balance = sparse.csr_array((np.repeat([1.0, -1], n), (np.append(tails, heads), links)))[:-1]
    demand, free_time = rng.uniform(0, 0.1, side * side - 1), rng.uniform(1, 2, n)
    opposite = sparse.diags([0.02, 0.05], [-n // 2, n // 2], shape=(n, n))

    def cost(flow):
        return free_time * (1 + 0.1 * flow + 0.15 * (flow / 5) ** 4) + opposite @ flow

    def slopes(flow):
        return sparse.diags(free_time * (0.1 + 0.12 * (flow / 5) ** 3)) + opposite

    conservation = LinearConstraint(balance, demand, demand)
    derivative = slopes if source == "jac" else slopes(np.ones(n))
    result = ps.solve_vi(
        cost, np.zeros(n), lower=0, constraints=conservation, **{source: derivative}
    )
    excess = cost(result.x) + balance.T @ result.multipliers[0]
    assert np.abs(np.minimum(result.x, excess)).max() <= 1.001e-8
    assert np.abs(balance @ result.x - demand).max() <= 1.001e-8
    assert result.nfev < 2000
