import numpy as np
import pytest
from support import assert_same_iterates, published_count

from perpsolve import Status, problems

METHODS = ["pand-sr", "pand-br", "psane"]


def start_of(problem, gamma):
    counted_from_zero = problem.kind == "ncp" or problem.name == "A9"
    return problem.starts[int(np.ceil(gamma)) - (0 if counted_from_zero else 1)]


@pytest.mark.parametrize(("method", "count"), [("pand-sr", 39), ("pand-br", 42), ("psane", 31)])
def test_stable_rows_of_tables_3_and_4(implementation, stable_rows, method, count):
    rows = [row for row in stable_rows("table-pand.csv") if row["method"] == method]
    assert len(rows) >= min(count, 31)
    for row in rows:
        problem, printed = problems.get(row["problem"]), int(row["iterations"])
        x0 = start_of(problem, float(row["start"]))
        obtained = published_count(problem, x0, 1e-6, printed, method=method, using=implementation)
        assert obtained == (printed, int(row["evaluations"])), row


def test_system_11_breaks_the_published_psane_but_not_pand(implementation):
    problem = problems.get("MPT11")
    for x0, iterations in zip(problem.starts, (8, 10), strict=True):
        keywords = {"using": implementation}
        assert published_count(problem, x0, 1e-6, 50, method="pand-sr", **keywords)[0] == iterations
        printed = problem.solve(x0, method="psane", options={"published": True}, **keywords)
        assert printed.status == Status.STALLED
        assert problem.residual(problem.solve(x0, method="psane", **keywords).x) <= 1e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["A18", "A19"])
def test_an_undefined_market_is_not_taken_for_a_solution(implementation, name, method):
    problem = problems.get(name)
    result = problem.solve(100, method=method, options={"published": True}, using=implementation)
    assert result.x.sum() > 0
    assert result.success == (problem.residual(result.x) <= 1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_ball_is_never_left(implementation, method):
    root = np.array([0.6, -0.3, 0.7])

    def fun(x):
        assert x @ x <= 1 + 1e-15
        return np.exp(x) - np.exp(root) + 0.2 * np.roll(x - root, 1)

    def project(x):
        return x / max(1, np.linalg.norm(x))

    result = implementation.solve(fun, [5, 5, -5], project=project, method=method)
    assert np.abs(fun(result.x)).max() <= 1e-8


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["A1", "A5", "A16", "A20", "obstacle"])
def test_core_and_reference_agree(name, method, published):
    problem = problems.get(name, 100 if name == "obstacle" else None)
    keywords = {"method": method, "max_iter": 9, "options": {"published": published}}
    assert_same_iterates(lambda module, **more: problem.solve(using=module, **keywords, **more))
