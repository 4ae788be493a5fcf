import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import perpsolve as ps

COST = np.array([10.0, 30, 60])
START = {"output": np.ones(3), "price": 1.0}
BOUNDS = {"lower": 0, "upper": {"output": [40, 30, 30]}}
UPPER = [40, 30, 30, np.inf]


def market(x, peak=70.0):
    """In another order than that of the unknowns."""
    excess = x["output"].sum() - peak * np.exp(-x["price"] / 200)
    return {"price": excess, "output": COST + 0.2 * x["output"] - x["price"]}


def slopes(x, peak=70.0):
    return {
        "price": {"output": np.ones(3), "price": peak / 200 * np.exp(-x["price"] / 200)},
        "output": {"output": sparse.csr_array(0.2 * np.eye(3)), "price": -np.ones(3)},
    }


def flat_market(x, peak=70.0):
    f = market({"output": x[:3], "price": x[3]}, peak)
    return np.append(f["output"], f["price"])


def joined(blocks):
    return np.concatenate([np.ravel(block) for block in blocks.values()])


@pytest.mark.parametrize("entry", [ps.solve, ps.solve_ncp, ps.solve_mcp, ps.solve_vi])
def test_blocks_give_the_bits_of_the_flat_problem(entry):
    bounded, states = entry in (ps.solve_mcp, ps.solve_vi), []
    named = entry(market, START, callback=states.append, **(BOUNDS if bounded else {}))
    flat = entry(flat_market, np.ones(4), **({"lower": 0, "upper": UPPER} if bounded else {}))
    assert named.success and named.nfev == flat.nfev and np.shape(named.x["price"]) == ()
    assert_array_equal(joined(named.x), flat.x)
    assert_array_equal(joined(named.fun), flat.fun)
    assert list(states[0].x) == list(states[0].fun) == list(START)
    assert "'price': " in repr(pickle.loads(pickle.dumps(named)))


def test_jacobians_and_patterns_in_blocks():
    expected = joined(ps.solve_mcp(market, START, **BOUNDS).x)
    for fun, keywords in [
        (market, {"jac": slopes}),
        (lambda x: (market(x), slopes(x)), {"jac": True}),
        (market, {"jac_sparsity": slopes(START)}),
        (market, {"jac_sparsity": ps.find_sparsity(market, START)}),
    ]:
        assert_allclose(joined(ps.solve_mcp(fun, START, **BOUNDS, **keywords).x), expected)
    assert ps.check_jacobian(market, slopes, START, lower={"price": 0})
    check = ps.check_jacobian(market, lambda x: slopes(x, 1.0), START)
    assert "price by price is" in repr(check) and check.wrong[0][:2] == (3, 3)


def test_equations_have_names_of_their_own():
    calls = []

    def fun(x):
        calls.append(x)
        return {"sum": x["a"].sum() - 3, "rest": x["a"].ravel()[1:] - x["b"], "top": x["b"] - 0.5}

    start = {"a": np.zeros((2, 2)), "b": 0}
    result = ps.solve(fun, start, tol={"top": 1e-3, "rest": 1e-9, "sum": 1e-9})
    assert result.nfev == len(calls) and list(result.fun) == ["sum", "rest", "top"]
    assert_allclose(result.x["a"], [[1.5, 0.5], [0.5, 0.5]], atol=1e-2)
    assert "row top cannot" in ps.solve(fun, start, upper={"b": 0}, max_iter=20).message
    assert ps.solve_inequalities(lambda x: {"low": 1 - x["a"]}, start).x["a"].min() >= 1 - 1e-8


def test_projections_constraints_and_partial_scales():
    def fun(x):
        return {"a": x["a"] - 3, "b": x["b"] - 4}

    start = {"a": 0, "b": 0}
    disc = NonlinearConstraint(lambda x: x["a"] ** 2 + x["b"] ** 2, 0, 1)
    assert_allclose(joined(ps.solve_vi(fun, start, constraints=disc).x), [0.6, 0.8])
    assert ps.solve(fun, start, project=lambda x: x | {"a": max(x["a"], 1)}).success
    tiny = ps.solve(lambda x: fun(x) | {"b": x["b"] - 1e-12}, start, x_scale={"a": 1e3})
    assert_allclose(joined(tiny.x), [3, 1e-12])


def test_find_all_and_sensitivities():
    found = ps.find_all(ps.solve, lambda x: {"f": x["a"] ** 2 - 1}, {"a": 0.3}, upper={"a": 2})
    assert sorted(round(each.x["a"]) for each in found) == [-1, 1]

    def fun(x, p):
        return market(x, p["peak"] * p["factor"])

    p = {"factor": 1.0, "peak": 70.0}
    named = ps.solve_mcp(fun, START, args=(p,), sensitivity=True, **BOUNDS).sensitivity
    flat = ps.solve_mcp(flat_market, np.ones(4), lower=0, upper=UPPER, args=70.0, sensitivity=True)
    expected, named = flat.sensitivity @ [1.0], pickle.loads(pickle.dumps(named))
    assert_allclose(joined(named @ {"peak": 1}), expected, atol=1e-7)
    assert_allclose(named @ np.array([0.0, 1]), expected, atol=1e-7)
    assert_allclose((named.T @ {"price": 1})["factor"], 70 * expected[3])


def test_pandas_blocks_keep_their_labels():
    pd = pytest.importorskip("pandas")
    level = pd.Series([3.0, 1, 2], ["west", "east", "north"])
    table = pd.DataFrame([[1.0, 2.0], [3.0, 4.0]], ["b", "a"], [2030, 2020])

    def fun(x):
        return {"p": (x["p"] - level).sort_index(), "t": (x["t"] - table).iloc[::-1, ::-1]}

    start = {"p": 0 * level, "t": 0 * table}
    result = ps.solve_mcp(fun, start, upper={"p": level.sort_index().clip(upper=2.5)})
    pd.testing.assert_series_equal(result.x["p"], level.clip(upper=2.5))
    pd.testing.assert_frame_equal(result.x["t"], table)
    assert "p['west']" in ps.solve(fun, start, upper={"p": 2.5}, max_iter=5).message
    assert "t['a', 2020]" in ps.solve(fun, start, upper={"t": 3.5}, max_iter=5).message
    with pytest.raises(ValueError, match=r"fun\(x\)\['p'\].*'west' is missing"):
        ps.solve_ncp(lambda x: x | {"p": x["p"].iloc[1:]}, start)


@pytest.mark.parametrize(
    ("fun", "keywords", "words"),
    [
        (lambda x: {"output": x["output"]}, {}, "lacks 'price'"),
        (lambda x: x | {"tax": 0}, {}, "has 'tax', which x0 does not"),
        (lambda x: x | {"output": np.ones((3, 1))}, {}, r"\['output'\] has shape \(3, 1\)"),
        (lambda x: x | {"price": None}, {}, r"\['price'\] must hold real numbers"),
        (lambda x: [1, 2, 3, 4], {}, "must be a dict"),
        (market, {"lower": {"prise": 0}}, "lower has 'prise'"),
        (market, {"upper": {"output": [1, 2]}}, r"upper\['output'\] has shape"),
        (market, {"lower": {"price": 2}, "upper": {"price": 1}}, "above upper for price"),
        (market, {"x_scale": {"price": 0}}, "is not for price"),
        (market, {"tol": {"price": 1e-3}}, "tol lacks 'output'"),
        (market, {"jac": lambda x: {"price": {"output": np.ones(2)}}}, r"\['price'\]\['output'\]"),
    ],
)
def test_misuse_raises_by_name(fun, keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ps.solve_mcp(fun, START, **keywords)


def test_a_function_may_change_its_blocks():
    def fun(x):
        x["output"] -= COST
        x["price"] -= 1
        return x

    start = {"output": np.ones(3), "price": 5}
    assert_allclose(joined(ps.solve(fun, start).x), [*COST, 1])
    assert_array_equal(joined(start), [1, 1, 1, 5])


@pytest.mark.parametrize("form", [None, np.array, sparse.csr_array, aslinearoperator])
def test_complex_unknowns(form):
    target = np.array([-4, 2j])
    jac = form and (lambda z: form(np.diag(2 * z)))
    result = ps.solve(lambda z: z**2 - target, [1j, 2 + 1j], jac=jac)
    assert_allclose(result.x, [2j, 1 + 1j], atol=1e-8)
    assert result.success and result.fun.dtype == complex


def test_complex_blocks_and_bounds():
    result = ps.solve(lambda x: {"f": x["v"] * np.conj(x["v"] + 1) - (3 + 1j)}, {"v": 1 + 1j})
    assert_allclose(result.x["v"], 1 + 1j)
    with pytest.raises(TypeError, match="x0 is complex"):
        ps.solve(np.sin, [1j], lower=0)
