import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from support import PROTOTYPE, natural_residual

import perpsolve as ps


def cubic(x, p):
    return x**3 + x + 0.5 * np.roll(x, 1, -1) - p


def cubic_jacobian(x, p):
    identity = np.eye(x.shape[-1])
    return (3 * x**2 + 1)[..., None] * identity + 0.5 * np.roll(identity, 1, 0)


def targets(count, n):
    return np.random.default_rng(n).uniform(-10, 10, (count, n))


def solve(fun, x0, entry=ps.batch.solve, **keywords):
    return entry(fun, x0, vectorized=True, **keywords)


class Counted:
    """Takes the problems' indices as its last argument."""

    def __init__(self, function, count):
        self.function, self.rows, self.sizes = function, np.zeros(count, int), []

    def __call__(self, x, *args):
        np.add.at(self.rows, args[-1], 1)
        self.sizes.append(len(x))
        return self.function(x, *args[:-1])


@pytest.mark.parametrize("n", [1, 2, 7, 30])
@pytest.mark.parametrize("jacobian", ["differences", "given", "with F"])
def test_one_call_serves_all_unfinished_problems(n, jacobian):
    p, count = targets(203, n), 203
    both = jacobian == "with F"
    fun = Counted((lambda x, p: (cubic(x, p), cubic_jacobian(x, p))) if both else cubic, count)
    jac = Counted(cubic_jacobian, count)
    given = {"differences": None, "given": jac, "with F": True}[jacobian]
    result = solve(fun, np.ones_like(p), args=(p, range(count)), jac=given)
    assert result.success.all() and set(result.method) == {"newton"}
    np.testing.assert_allclose(result.fun, cubic(result.x, p), atol=1e-13)
    np.testing.assert_array_equal(result.residual, abs(result.fun).max(axis=1))
    assert result.residual.max() <= 1e-8
    np.testing.assert_array_equal(result.nfev, fun.rows)
    assert result.njev.min() > 0 if both else (result.njev == jac.rows).all()
    assert fun.sizes[0] == count > fun.sizes[-1] and len(fun.sizes) < 4 * result.nfev.max()


@pytest.mark.parametrize("entry", [ps.batch.solve, ps.batch.solve_mcp])
def test_bounds_are_kept_and_chunks_change_no_bit(entry):
    p, rng = targets(101, 5), np.random.default_rng(0)
    centre = rng.normal(size=p.shape)
    p = cubic(centre, 0) if entry is ps.batch.solve else p
    lower, upper = centre + rng.choice([0, 0.5, np.inf], (2, *p.shape)) * [[[-1]], [[1]]]

    def fun(x, p, lower, upper):
        assert ((lower <= x) & (x <= upper)).all()
        return cubic(x, p)

    keywords = {"lower": lower, "upper": upper, "args": (p, lower, upper)}
    result = solve(fun, np.zeros_like(p), entry, **keywords)
    assert result.success.all() and not result.errors
    assert natural_residual(result.x, cubic(result.x, p), lower, upper) <= 1e-8
    other = solve(fun, np.zeros_like(p), entry, chunk_size=11, workers=2, **keywords)
    for name in ("x", "nit", "nfev"):
        np.testing.assert_array_equal(result[name], other[name])


def test_each_problem_is_judged_in_its_own_units():
    rng = np.random.default_rng(1)
    p, rows, units = targets(60, 2), *(10 ** rng.uniform(-k, k, (60, 2)) for k in (12, 9))
    p[:10, 0] = p[:10, 1] = 0
    exact = solve(cubic, np.ones_like(p), args=p, tol=1e-13).x
    result = solve(lambda x, p, r, u: r * cubic(x / u, p), units, args=(p, rows, units))
    assert result.success.all()
    np.testing.assert_allclose(result.x / units, exact, rtol=1e-5, atol=1e-9)
    hopeless = solve(lambda x, r: r * (x**2 + 1), np.ones(2), args=([1e-12, 1e12],))
    assert not hopeless.success.any()


@pytest.mark.parametrize(
    "fun",
    [
        lambda x, p: 1e12 * cubic(x, p),
        lambda x, p: cubic(x.astype(np.float32), p.astype(np.float32)),
        lambda x, p: cubic(x, 0 * p),
    ],
    ids=["large terms", "single precision", "a root at zero"],
)
def test_awkward_units_need_no_call_for_each_problem(fun):
    p, fun = targets(300, 3), Counted(fun, 300)
    result = solve(fun, np.ones_like(p), args=(p, range(300)))
    # A problem with a row that starts near 0 is doubtful, and gets the whole test by itself.
    assert result.success.all() and np.sum(result.nfev > 60) <= 3
    assert sum(size > 1 for size in fun.sizes) < 100 and len(fun.sizes) < 400
    single = ps.solve(fun.function, np.ones(3), args=(p[7],))
    np.testing.assert_allclose(result.x[7], single.x, rtol=1e-4, atol=1e-9)


def test_a_given_tol_is_absolute_and_may_differ_between_rows():
    p = targets(50, 2)
    result = solve(cubic, np.ones_like(p), args=p, tol=[1e-1, 1e-3])
    assert (abs(cubic(result.x, p)) <= [1e-1, 1e-3]).all() and result.residual.max() > 1e-3
    assert solve(lambda x: 1e-9 * (x - 5), np.zeros(3), tol=1e-8).nfev.tolist() == [1, 1, 1]


def test_what_the_quick_method_misses_gets_the_default_method():
    def hard(x, c):
        return np.where(x < 30, 1 + x**2 / (1 + x**2), 0) + (x >= 30) * (c - x) / 8

    c, fun = np.array([46.0, 50, 60]), Counted(hard, 3)
    result = solve(fun, [0, 40, 1], args=(c, range(3)))
    alone = ps.batch.solve(hard, [0, 40, 1], args=(c,))
    assert alone.success.all() and result.success.all()
    np.testing.assert_allclose(result.x, c)
    np.testing.assert_array_equal(result.nfev, fun.rows)


def test_an_exception_or_nan_in_one_row_spoils_no_other():
    def root(x, c):
        unlucky, outside = (c == 13).any(), ((c == 0.25) & (x < 0)).any()
        x -= 1000  # the argument is the function's to spoil
        if unlucky or outside:
            raise KeyError("unlucky") if unlucky else ValueError("math domain error")
        return np.sqrt(x + 1000) - np.where(c == 7, np.nan, c)

    c, fun = np.array([2, 13, 3, 7, 0.25, 0.1, 5, 13, 4]), Counted(root, 9)
    with np.errstate(invalid="ignore"):
        result = solve(fun, np.full(9, 4.5), args=(c, range(9)), tol=1e-8)
    good = ~np.isin(c, [7, 13])
    np.testing.assert_array_equal(result.success, good)
    np.testing.assert_allclose(result.x[good], c[good] ** 2, atol=1e-7)
    assert list(result.errors) == [1, 7] and "unlucky" in result.message[1]
    assert result.status[3] == ps.Status.NOT_FINITE
    np.testing.assert_array_equal(result.nfev, fun.rows)
    with pytest.raises(KeyError):
        solve(root, np.ones(3), args=([13, 13, 13],))


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_nfev": 1}, ps.Status.MAX_NFEV),
        ({"max_nfev": 5}, ps.Status.MAX_NFEV),
        ({"max_iter": 0}, ps.Status.MAX_ITER),
        ({"max_iter": 2}, ps.Status.MAX_ITER),
        ({"time_limit": 0}, ps.Status.TIME_LIMIT),
    ],
)
def test_limits_hold_for_each_problem(limit, status):
    p, fun = targets(20, 3), Counted(cubic, 20)
    p[4] = cubic(np.ones(3), 0)
    result = solve(fun, np.ones_like(p), args=(p, range(20)), **limit)
    solved = [] if limit in ({"max_nfev": 1}, {"time_limit": 0}) else [4]  # its test needs F
    assert np.flatnonzero(result.status != status).tolist() == solved
    assert np.flatnonzero(result.success).tolist() == solved
    assert fun.rows.max() <= limit.get("max_nfev", np.inf)
    assert result.nit.max() <= limit.get("max_iter", np.inf)
    np.testing.assert_array_equal(result.nfev, fun.rows)
    np.testing.assert_allclose(result.residual, abs(cubic(result.x, p)).max(axis=1))
    assert next(iter(limit)) in result.message[0]


def test_shapes_shared_arguments_and_functions_that_change_them():
    def fun(x, c, power, name):
        assert (x.shape[1:], c.shape[1:], power, name) == ((2, 3), (), 2, "shared")
        c *= 4
        return (x**power - c[:, None, None]).tolist()

    c = np.array([1.0, 4, 9])
    result = solve(fun, np.ones((3, 2, 3)), args=(c, 2, "shared"))
    np.testing.assert_allclose(result.x, np.broadcast_to([[[2]], [[4]], [[6]]], (3, 2, 3)))
    assert c.tolist() == [1, 4, 9] and solve(fun, np.ones((0, 2))).x.shape == (0, 2)


@pytest.mark.parametrize(("n", "method"), [(4, "auto"), (4, "newton-krylov"), (70, "auto")])
def test_sparse_jacobians_other_methods_and_larger_problems(n, method):
    p = targets(3, n)
    jac = lambda x, p: [sparse.csr_array(matrix) for matrix in cubic_jacobian(x, p)]  # noqa: E731
    result = solve(cubic, np.ones_like(p), args=p, jac=jac, method=method)
    assert result.success.all() and abs(cubic(result.x, p)).max() <= 1e-8
    assert method == "auto" or set(result.method) == {method}


def test_the_progress_bar(capsys):
    solve(np.subtract, np.zeros(2000), args=np.linspace(1, 2, 2000), progress=True)
    assert "2000/2000, 0 not solved" in capsys.readouterr().err


@pytest.mark.unsanitized
def test_memory_beyond_the_result_is_bounded():
    p = targets(4000, 30)
    tracemalloc.start()
    result = solve(np.subtract, np.zeros_like(p), args=p, chunk_size=10**9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success.all() and peak < p.nbytes * 30 / 2  # half of all the Jacobians


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_comes_through(workers):
    calls = itertools.count()

    def fun(x):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return np.exp(x) - 5

    with pytest.raises(KeyboardInterrupt):
        solve(fun, np.zeros(100), workers=workers)


def test_misuse():
    p = targets(9, 2)
    with pytest.raises(ValueError, match=r"shape \(2, 9\).*needs \(9, 2\)"):
        solve(lambda x: np.array([x[:, 0] - 1, x[:, 1]]), p)
    with pytest.raises(ValueError, match=r"jac returned shape \(2, 2\)"):
        solve(cubic, p, args=p, jac=lambda x, p: np.eye(2))
    with pytest.raises(TypeError, match="complex"):
        solve(lambda x: x + 1j, p)
    with pytest.raises(TypeError, match="compiled"):
        solve(PROTOTYPE(lambda *_: 0), p)
    with pytest.raises(ValueError, match="through args"):
        solve(lambda x: cubic(x, p), np.ones_like(p))


def test_the_worst_row_is_the_one_furthest_above_its_own_tol():
    result = ps.batch.solve(
        lambda x: x * x - [4, 1.1], [[10, 1.3]], vectorized=True, max_iter=1, tol=[1e3, 1e-12]
    )
    assert "component 1 is the worst for its tol=1e-12" in result.message[0]
