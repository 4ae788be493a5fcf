"""`perpsolve.jax` under each of JAX's transformations."""

import itertools
import os
import pickle
import subprocess
import sys
from functools import reduce

import numpy as np
import pytest
from layers import models
from numpy.testing import assert_allclose
from scipy import sparse

jax = pytest.importorskip("jax", reason="needs JAX; `make test-layers` installs it")
import jax.numpy as jnp  # noqa: E402
from jax.experimental.sparse import BCOO, BCSR  # noqa: E402

import perpsolve.jax as psj  # noqa: E402
from perpsolve import Status  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def tolerance(request):
    """Sets the precision, which is double unless the test asks for "single"."""
    double = getattr(request, "param", "double") == "double"
    before = jax.config.read("jax_enable_x64")
    jax.config.update("jax_enable_x64", double)
    yield 1e-7 if double else 2e-5
    jax.config.update("jax_enable_x64", before)


both_precisions = pytest.mark.parametrize("tolerance", ["single", "double"], indirect=True)


def cube_root(p):
    return psj.solve(lambda x, p: x**3 - p, 1.0, args=(p,)).x


@both_precisions
@pytest.mark.parametrize("kind", ["equations", "mcp", "lcp"])
def test_derivatives_by_args_and_bounds_match_differences(kind, tolerance):
    def solution(*data):
        return models.solve_with(psj, kind, jnp.zeros(4), *data).x

    data = tuple(map(jnp.asarray, models.DATA))
    assert solution(*data).dtype == data[0].dtype
    expected = [models.by_solves(kind, position) for position in range(4)]
    assert kind == "equations" or (expected[2].any() and expected[3].any())
    for jacobian in (jax.jacfwd, jax.jacrev):
        found = jax.jit(jacobian(solution, (0, 1, 2, 3)))(*data)
        for ours, theirs in zip(found, expected, strict=True):
            assert_allclose(ours, theirs, atol=tolerance)


@both_precisions
def test_transformations_compose(tolerance):
    p = jnp.array([1.0, 8.0, 27.0])
    slopes = p ** (-2 / 3) / 3
    for found in (
        jnp.stack([jax.grad(cube_root)(each) for each in p]),
        jax.vmap(jax.grad(cube_root))(p),
        jax.jit(jax.grad(lambda p: jax.vmap(cube_root)(p).sum()))(p),
        jax.jvp(jax.jit(jax.vmap(cube_root)), (p,), (jnp.ones(3),))[1],
        jax.jit(jax.jacrev(jax.vmap(jax.vmap(cube_root))))(jnp.stack([p, p])).sum((0, 1, 2)) / 2,
        jax.grad(lambda p: jax.lax.map(jax.checkpoint(cube_root), p).sum())(p),
    ):
        assert_allclose(found, slopes, rtol=tolerance)


def linearized(f):
    return lambda p: jax.linearize(f, p)[1](1.0)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_every_composition_to_third_order(order):
    exact = [1 / 12, -1 / 144, 10 / 6912][order - 1]
    for ways in [*itertools.product([jax.grad, jax.jacfwd], repeat=order), [linearized] * order]:
        derivative = reduce(lambda f, way: way(f), ways, cube_root)
        assert_allclose(jax.jit(derivative)(8.0), exact, rtol=1e-6)
    assert_allclose(derivative(8.0), exact, rtol=1e-6)


def test_second_derivatives_by_a_bound():
    def loss(lower):
        data = *models.DATA[:2], lower, models.UPPER
        return jnp.sum(models.solve_with(psj, "mcp", jnp.zeros(4), *data, tol=1e-13).x ** 2)

    gradient, move = jax.jit(jax.grad(loss)), 1e-5 * np.eye(4)[1]
    expected = (gradient(models.LOWER + move) - gradient(models.LOWER - move)) / 2e-5
    assert_allclose(jax.jit(jax.hessian(loss))(models.LOWER)[1], expected, atol=1e-7)


def test_pytrees_closures_and_what_has_no_derivative():
    def fun(x, tree, word, index, key):
        assert word == "static" and x.shape == (1, 2)
        return x * tree["gain"] - tree["loads"][0][index] - 0 * jax.random.normal(key)

    def total(tree, closed_over, index):
        args = tree, "static", index, jax.random.key(0)
        return psj.solve(lambda *a: fun(*a) - closed_over, [[0, 0]], args=args).x.sum()

    tree = {"gain": 2.0, "loads": [jnp.array([1.0, 5.0])]}
    each = jax.jit(jax.vmap(jax.grad(total, (0, 1)), (None, None, 0)))
    by_tree, by_closure = each(tree, 3.0, jnp.arange(2))
    assert_allclose(by_tree["gain"], [-2, -4])
    assert_allclose(by_tree["loads"][0], np.eye(2))
    assert_allclose(by_closure, 1)


def test_a_function_that_reads_a_changing_variable_is_not_stale():
    def fun(x):
        return x - level

    for level in (1.0, 2.0, np.array([3.0]), np.array([4.0])):
        assert_allclose(psj.solve(fun, jnp.zeros(1)).x, level)


@both_precisions
@pytest.mark.parametrize(
    ("n", "patterned"), [(30, True), (20_000, True), (2100, False), (20_000, False)]
)
def test_sparse_and_large_problems(n, patterned, tolerance):
    pattern, load = models.chain_pattern(n) if patterned else None, models.chain_load(n)

    def loss(load):
        fun = models.chain(jnp.roll)
        return jnp.sum(psj.solve_ncp(fun, jnp.zeros(n), args=load, jac_sparsity=pattern).x ** 2)

    assert_allclose(jax.jit(jax.grad(loss))(load), models.chain_gradient(load), atol=tolerance)


@pytest.mark.parametrize("form", [BCOO, BCSR])
def test_a_sparse_matrix_has_a_gradient_for_its_entries(form):
    matrix = form.fromdense(models.MATRIX, nse=14)  # two more than it needs

    def first(values):
        parts = (values, matrix.indices) + ((matrix.indptr,) if form is BCSR else ())
        return models.solve_with(psj, "lcp", None, form(parts, shape=(4, 4)), *models.DATA[1:]).x[0]

    expected = models.by_solves("lcp", 0)[0][models.MATRIX != 0]
    assert_allclose(jax.jit(jax.grad(first))(matrix.data), np.append(expected, [0, 0]), atol=1e-7)


def test_a_scipy_matrix_and_a_scalar_bound():
    def total(lower):
        return psj.solve_lcp(
            sparse.identity(3), [1, 2, -3], lower=lower, upper=[None, 5, 5]
        ).x.sum()

    assert jax.value_and_grad(total)(0.5) == (4, 2)


@pytest.mark.parametrize("paired", [False, True])
def test_a_given_jacobian_and_projection(paired):
    def jac(x, p):
        return BCOO((2 * x, jnp.array([[0, 0], [1, 1]])), shape=(2, 2))

    def fun(x, p):
        return (x**2 - p, jnp.diag(2 * x)) if paired else x**2 - p

    def root(p):
        keywords = {"jac": paired or jac, "project": lambda x: jnp.minimum(x, -0.1)}
        return psj.solve(fun, jnp.ones(2), args=(p,), **keywords).x.sum()

    assert_allclose(jax.grad(root)(jnp.array([4.0, 9.0])), [-1 / 4, -1 / 6], 1e-7)


@both_precisions
def test_a_failure_has_nan_derivatives_and_leaves_the_rest_of_a_batch(tolerance):
    def loss(p, upper):
        result = psj.solve_mcp(lambda x: -(x**2) - p, 0.5, lower=0, upper=upper, max_iter=20)
        return result.x**2, result

    p, upper = jnp.array([1.0, 1.0]), jnp.array([jnp.inf, 3])
    gradients, result = jax.jit(jax.vmap(jax.grad(loss, (0, 1), has_aux=True)))(p, upper)
    assert result.success.tolist() == [False, True] and result.residual[0] >= 1
    assert_allclose(gradients, [[np.nan, 0], [np.nan, 6]], atol=tolerance)
    assert np.isnan(jax.jvp(lambda q: psj.solve_lcp([[-1]], q).x, (-p[:1],), (0 * p[:1],))[1])


def test_an_infinite_slope_at_a_held_unknown_does_no_harm():
    def fun(x, p):
        return [x[0] - p + jnp.sqrt(x[1]), jnp.sqrt(x[1]) + 1]

    assert_allclose(jax.grad(lambda p: psj.solve_ncp(fun, [1, 0], args=p).x[0])(2.0), 1)


def test_a_degenerate_solution_warns():
    with pytest.warns(RuntimeWarning, match="degenerate"):
        assert jax.grad(lambda q: psj.solve_lcp([[1]], q).x[0])(0.0) == 0


def test_the_higher_precision_wins():
    start = jnp.zeros(2, jnp.float32)
    assert psj.solve(lambda x: x - 1, start).x.dtype == jnp.float32
    assert psj.solve(lambda x: x - jnp.ones(2), start).x.dtype == jnp.float64


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"fun": lambda x: x[:1]}, ValueError, "fun has 1 value"),
        ({"fun": lambda x: x * 1j}, TypeError, "must be real"),
        ({"fun": 3}, TypeError, "callable"),
        ({"x0": np.zeros(2, np.float16)}, TypeError, "single or double"),
        ({"x0": [np.nan, 0]}, ValueError, "x0 must be finite"),
        ({"lower": [0, 0, 0]}, ValueError, "lower has shape"),
        ({"jac_sparsity": np.eye(3)}, ValueError, "jac_sparsity has shape"),
        ({"method": "nonesuch"}, ValueError, "unknown method"),
        ({"sensitivity": True}, TypeError, "differentiate its x"),
    ],
)
def test_misuse_raises(keywords, error, words):
    with pytest.raises(error, match=words):
        psj.solve(**{"fun": lambda x: x - 1, "x0": np.zeros(2)} | keywords)


SIDE_BY_SIDE = """
import os
if hasattr(os, "sched_setaffinity"):  # so that few solves occupy all of XLA's threads
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
import time, jax, jax.numpy as jnp, perpsolve.jax as psj

def fun(x, a):
    return x + 1e-3 * jnp.tanh(a @ (a * x)).mean(0) + 1e-3 * jnp.sin((a * x) @ a.T).mean(1) - 1

@jax.jit
def solve_all(a):
    matrices = [jnp.sin(jnp.cos(k * a) @ a @ a) / 200 for k in range(1, 5)]
    keywords = {"method": "anderson", "tol": 1e-5, "callback": lambda _: time.sleep(0.02)}
    return [psj.solve(fun, jnp.zeros(200), args=m, **keywords) for m in matrices]

for _ in range(4):
    assert all(result.success for result in solve_all(jnp.ones((200, 200))))
"""


def test_solves_side_by_side_in_one_computation_do_not_deadlock():
    subprocess.run([sys.executable, "-c", SIDE_BY_SIDE], check=True, timeout=300)


@pytest.mark.parametrize("mode", ["jvp", "vjp"])
def test_functions_that_differ_only_in_a_rule_for_their_derivative(mode):
    def solution(p, slope):
        if mode == "jvp":
            same = jax.custom_jvp(lambda p: p)
            same.defjvps(lambda tangent, *_: slope * tangent)
        else:
            same = jax.custom_vjp(lambda p: p)
            same.defvjp(lambda p: (p, None), lambda _, cotangent: (slope * cotangent,))
        return psj.solve(lambda x, p: x - same(p), jnp.zeros(()), args=(p,)).x

    assert_allclose([jax.grad(solution)(1.0, slope) for slope in (1.0, 3.0)], [1, 3])


def test_a_function_with_a_rule_for_its_derivative_is_compiled_once(monkeypatch):
    monkeypatch.setattr(psj, "_layers", {})
    for p in 1.0, 2.0:
        args = jnp.asarray(p), jnp.asarray(2)
        result = psj.solve(lambda x, p, k: k * jax.nn.relu(x) - p, jnp.ones(()), args=args)
        assert_allclose(result.x, p / 2)
    assert len(psj._layers) == 1


def test_rules_that_differ_only_in_their_own_derivative():
    def second_derivative(bend):
        slope = jax.custom_jvp(lambda x: jnp.ones_like(x))
        slope.defjvps(lambda tangent, *_: bend * tangent)
        same = jax.custom_jvp(lambda x: x)
        same.defjvps(lambda tangent, _, x: slope(x) * tangent)
        return jax.hessian(lambda p: psj.solve(lambda x: same(x) - p, jnp.zeros(())).x)(1.0)

    assert_allclose([second_derivative(bend) for bend in (1.0, 3.0)], [-1, -3])


def each_model_has_its_own_root():
    for form in np.asarray, jnp.asarray:
        for gain in 2.0, 4.0:
            matrix = form(gain * np.eye(20))
            for fun in (lambda x, m=matrix: m @ x - 1), jax.jit(lambda x, m=matrix: m @ x - 1):
                assert_allclose(psj.solve(fun, jnp.zeros(20)).x, 1 / gain, rtol=1e-5)


def test_models_that_differ_only_in_a_large_constant():
    each_model_has_its_own_root()
    program = "from layers.test_jax import each_model_has_its_own_root as check; check()"
    settings = {"JAX_USE_SIMPLIFIED_JAXPR_CONSTANTS": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", program], env=os.environ | settings, check=True)


def test_a_kept_model_whose_constant_was_changed_serves_no_other():
    def root(matrix):
        return psj.solve(jax.jit(lambda x: matrix @ x - 1), jnp.zeros(20)).x

    first = 5 * np.eye(20)
    root(first), root(first.copy())
    first *= 2
    assert_allclose(root(5 * np.eye(20)), 0.2)


def test_the_status_passes_through_transformations_and_the_result_is_still_a_triple():
    def solve(p):
        return psj.solve(lambda x, p: x**2 - p, 1.0, args=(p,), max_iter=0)

    p = jnp.array([1.0, 4.0])
    result = jax.jit(jax.vmap(solve, out_axes=psj.LayerResult(0, 0, 0)))(p)
    for kept in result, result._replace(x=None), pickle.loads(pickle.dumps(result)):
        assert kept.status.tolist() == [Status.SOLVED, Status.MAX_ITER]
    _, success, _ = result
    assert success.tolist() == [True, False]
    skipped = jax.lax.cond(p[0] > 2, solve, lambda p: psj.LayerResult(p, True, 0 * p), p[1])
    assert skipped.x == 4 and skipped.status == Status.SOLVED


def test_a_large_model_with_a_dense_row_and_no_pattern():
    """It is too ill-conditioned for a Krylov method without a preconditioner."""
    n = 2100
    t = np.arange(1, n + 1) / (n + 1)

    def fun(u, load):
        return -jnp.diff(jnp.pad(u, 1), 2) * (n + 1) ** 2 - load + (u - t * (1 - t)).mean()

    result = psj.solve(fun, jnp.zeros(n), args=(2.0,), max_iter=5, tol=1e-6)
    assert result.success
    assert_allclose(result.x, t * (1 - t), atol=1e-7)


def test_without_jit():
    with jax.disable_jit():
        assert_allclose(jax.value_and_grad(cube_root)(8.0), [2, 1 / 12])


@pytest.mark.parametrize("tolerance", ["single"], indirect=True)
def test_double_precision_in_one_thread_reaches_a_callback_in_another(tolerance):
    with jax.enable_x64(True):
        both, large = jax.jit(jax.value_and_grad(cube_root)), jnp.ones((1000, 1000))
        for _ in range(2):  # once it is compiled, its input is still pending
            found = both(9 + 0 * (large @ large @ large)[0, 0])
            assert_allclose(np.array(found), [9 ** (1 / 3), 9 ** (-2 / 3) / 3], rtol=1e-8)


ON_A_MESH = """
import jax, jax.numpy as jnp, numpy as np, pytest, perpsolve.jax as psj
from jax.sharding import AxisType, NamedSharding, PartitionSpec as P
jax.config.update("jax_num_cpu_devices", 2)

def roots(p, gain):
    return psj.solve(lambda x, p, g: g * x**3 - p, jnp.ones(p.shape), args=(p, gain)).x

def check(roots, p):
    total, (by_p, by_gain) = jax.jit(jax.value_and_grad(lambda *a: roots(*a).sum(), (0, 1)))(p, 1.0)
    np.testing.assert_allclose([total, by_gain], [10, -10 / 3], rtol=1e-4)
    np.testing.assert_allclose(by_p, 1 / (3 * np.arange(1, 5) ** 2), rtol=1e-4)

for kind in AxisType.Auto, AxisType.Explicit:
    mesh = jax.make_mesh((2,), ("i",), axis_types=(kind,))
    with jax.set_mesh(mesh):
        p = jax.device_put(np.arange(1.0, 5) ** 3, NamedSharding(mesh, P("i")))
        np.testing.assert_allclose(roots(p, 1.0), [1, 2, 3, 4], rtol=1e-4)
        check(roots, p)
        sharded = jax.shard_map(in_specs=(P("i"), P()), out_specs=P("i"))
        check(sharded(roots), p)
        with pytest.raises(TypeError, match="collectives"):
            check(sharded(lambda p, _: psj.solve(lambda x: jax.lax.psum(x, "i") - p, p).x), p)
"""


def test_on_a_mesh_and_within_shard_map():
    subprocess.run([sys.executable, "-c", ON_A_MESH], check=True, timeout=300)
