import numpy as np
import pytest
from support import assert_same_iterates, natural_residual, published_count

import perpsolve as ps
from perpsolve import problems


@pytest.mark.parametrize("tau", ["0.3", "1"])
@pytest.mark.parametrize("larger", [False, True], ids=["smaller", "larger"])
def test_stable_rows_of_tables_1_to_3(implementation, stable_rows, tau, larger):
    rows = stable_rows("table-broyden.csv")
    assert len(rows) == 97
    for row in rows:
        if row["tau"] != tau or (int(row["n"]) >= 900) != larger:
            continue
        problem, printed = problems.get(row["problem"], int(row["n"])), int(row["iterations"])
        keywords = {"method": "broyden", "using": implementation, "options": {"tau": float(tau)}}
        obtained = published_count(problem, float(row["start"]), 1e-10, printed, **keywords)
        assert obtained and obtained[0] == printed, row


@pytest.mark.parametrize(
    ("tau", "printed"), [(0.3, [15, 15, 19, 23, 23]), (1, [15, 15, 19, 28, 28])]
)
def test_table_4(implementation, tau, printed):
    problem = problems.get("TZS5.1", 9)
    options = {"tau": tau, "gamma": 0.9, "rho": 1e-3, "sigma": 1e-3, "delta": 0.01}
    keywords = {"method": "broyden", "using": implementation, "options": options}
    counts = [published_count(problem, x0, 1e-10, 40, **keywords)[0] for x0 in problem.starts]
    # The second and third starts move with rounding.
    assert np.all(np.abs(np.subtract(counts, printed)) <= [0, 2, 2, 0, 0])


@pytest.mark.parametrize(
    ("fun", "start"),
    [
        (np.expm1, lambda t: t),
        (lambda x: x + 0.1 * np.sin(x) - 5, lambda t: 10 * t - 20),
        (lambda x: x**3 + x - 2, lambda t: 3 + 0 * t),
    ],
)
def test_iterations_do_not_grow_with_the_size(fun, start):
    counts = []
    for n in (10**3, 10**6):
        result = ps.solve(fun, start(np.linspace(0, 1, n)), method="broyden")
        assert np.abs(fun(result.x)).max() <= 1e-8
        counts.append(result.nit)
    assert counts[1] <= counts[0] + 3


def test_iterates_do_not_depend_on_the_units_of_f(implementation):
    problem = problems.get("B11", 50)
    plain = implementation.solve(problem.fun, problem.x0, method="broyden")
    scaled = implementation.solve(
        lambda x: 2.0**40 * problem.fun(x), problem.x0, method="broyden", tol=2.0**40 * 1e-8
    )
    assert problem.residual(plain.x) <= 1e-8
    np.testing.assert_array_equal(plain.x, scaled.x)


MATRIX = np.array([[4.0, 1, 0], [-2, 5, 1], [0, 3, -6]])


@pytest.mark.parametrize(
    ("matrix", "first"), [(MATRIX, MATRIX), (np.diag([2.0, 3, -4]), [2, 3, -4]), (7 * np.eye(3), 7)]
)
def test_an_exact_first_matrix_takes_one_step(implementation, matrix, first):
    result = implementation.solve(
        lambda x: matrix @ x - 1, np.zeros(3), method="broyden", options={"B0": first}
    )
    assert result.nit == 1
    np.testing.assert_allclose(matrix @ result.x, 1)


def test_eta_sets_the_increase_allowed(implementation):
    asked = []
    problem = problems.get("B5", 4)
    options = {"tau": 1, "eta": lambda k: asked.append(k) or 0.0}
    result = problem.solve(method="broyden", options=options, max_iter=6, using=implementation)
    assert asked[:3] == [0, 1, 2]
    assert np.all(np.diff(result.history["merit"]) < 0)


def random_ncp(seed, n=30):
    rng = np.random.default_rng(seed)
    root, skew = rng.normal(size=(2, n, n))
    matrix = root.T @ root / [n, 1][seed % 2] + 0.1 * np.eye(n) + (skew - skew.T) * (seed % 3) / 4
    q, weights = 3 * rng.normal(size=n), rng.random(n)
    return (lambda x: matrix @ x + q + weights * (np.arctan(x) + 0.1 * x**3)), 5 * rng.random(n)


def random_wlcp(seed, n=30):
    rng, m = np.random.default_rng(seed), [0, n // 3][seed % 2]
    root, rows = rng.normal(size=(n, n)), rng.normal(size=(m, n))
    P = np.vstack([rows, root.T @ root / n + 0.1 * np.eye(n)])
    Q = np.vstack([np.zeros((m, n)), -np.eye(n)])
    R = np.vstack([np.zeros((m, m)), -rows.T])
    d = np.concatenate([rows @ rng.random(n), 3 * rng.normal(size=n)])
    return P, Q, R, d, rng.random(n) * (rng.random(n) >= seed % 3 / 2)


def random_inequalities(seed, n=30):
    rng, m = np.random.default_rng(seed), [n, n // 3, 2 * n, 5 * n][seed % 4]
    rows, inside = rng.normal(size=(m, n)), rng.normal(size=n)
    curvature, slack = rng.random(m) * (seed % 3) / 2, rng.random(m) * (seed % 5) / 4

    def fun(x):
        level = rows @ (x - inside)
        return level + curvature * (np.tanh(level) + 0.02 * np.sum((x - inside) ** 2)) - slack

    return fun, 5 * rng.normal(size=n)


def seeds_for(implementation):
    return range(100 if implementation is ps else 6)


def test_strongly_monotone_ncps(implementation):
    for seed in seeds_for(implementation):
        fun, x0 = random_ncp(seed)
        x = implementation.solve_ncp(fun, x0, method="broyden").x
        assert natural_residual(x, fun(x)) <= 1e-8, seed


def test_weighted_lcps(implementation):
    for seed in seeds_for(implementation):
        P, Q, R, d, w = random_wlcp(seed)
        result = implementation.solve_wlcp(P, Q, R, d, w, method="broyden")
        assert min(result.x.min(), result.s.min()) >= 0
        assert np.abs(P @ result.x + Q @ result.s + R @ result.y - d).max() <= 1e-8, seed
        assert np.abs(result.x * result.s - w).max() <= 1e-8, seed


def test_feasible_inequalities(implementation):
    for seed in seeds_for(implementation):
        fun, x0 = random_inequalities(seed)
        assert fun(implementation.solve_inequalities(fun, x0, method="broyden").x).max() <= 1e-8


def test_many_square_inequalities_need_no_matrix():
    def fun(x):
        return 3 * x - np.roll(x, 1) + np.sin(x) - 1

    result = ps.solve_inequalities(fun, np.linspace(-3, 5, 100_000), method="broyden")
    assert fun(result.x).max() <= 1e-8
    assert result.nfev < 200


def test_the_published_merits_are_the_papers(implementation):
    published = {"method": "broyden", "max_iter": 0, "options": {"published": True}}
    ncp = implementation.solve_ncp(lambda x: x + 1, [3.0], **published)
    assert ncp.history["merit"][0] == pytest.approx((5 - 7) ** 2 / 2)
    weighted = implementation.solve_wlcp([[1]], [[-1]], None, [0], [7], **published)
    assert weighted.history["merit"][0] == pytest.approx((4 - 2) ** 2 / 2)
    inequalities = implementation.solve_inequalities(lambda x: x, [2.0, -5.0], **published)
    assert inequalities.history["merit"][0] == pytest.approx(16)


def test_the_published_form_refuses_what_it_does_not_define(implementation):
    published = {"method": "broyden", "options": {"published": True}}
    with pytest.raises(ValueError, match="as many inequalities"):
        implementation.solve_inequalities(np.sum, [1, 1], **published)
    with pytest.raises(ValueError, match="bounds 0 and infinity"):
        implementation.solve_mcp(np.exp, [1, 1], lower=-1, **published)


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize(
    "solve",
    [
        lambda module, **more: problems.get("B11", 20).solve(using=module, **more),
        lambda module, **more: problems.get("B12", 50).solve(using=module, **more),
        lambda module, **more: module.solve_ncp(*random_ncp(0, 8), **more),
        lambda module, **more: module.solve_wlcp(*random_wlcp(1, 6), **more),
        lambda module, **more: module.solve_inequalities(*random_inequalities(4, 6), **more),
    ],
    ids=["dense", "factored", "ncp", "wlcp", "inequalities"],
)
@pytest.mark.parametrize("memory", [None, 3])
def test_core_and_reference_agree(solve, published, memory):
    options = {"published": published, "memory": memory}
    keywords = {"method": "broyden", "max_iter": 8, "tol": 1e-5, "options": options}
    assert_same_iterates(lambda module, **more: solve(module, **keywords, **more), rtol=1e-5)
