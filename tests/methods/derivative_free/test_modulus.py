import numpy as np
import pytest
from support import assert_same_iterates, published_count

import perpsolve as ps
from perpsolve import problems


def iterations(implementation, name, n, x0=None):
    count = published_count(
        problems.get(name, n), x0, 1e-4, 100, method="modulus", using=implementation
    )
    return count and count[0]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("ZP5.4", [3, 2]),
        ("ZP5.5", [40, 81]),
        ("ZP5.6", [12, 14]),
        ("ZP5.7", [3, 3]),
        ("ZP5.8", [3, 3]),
        ("ZP5.9", [3, 3]),
        ("ZP5.10", [40, 81]),
        ("ZP5.14", [5, 5]),
    ],
)
def test_published_counts(implementation, name, counts):
    assert [iterations(implementation, name, n) for n in (5_000, 50_000)] == counts


@pytest.mark.parametrize(("n", "count"), [(5_000, 21), (50_000, 23)])
def test_published_counts_that_vary_with_the_random_start(implementation, n, count):
    starts = 2 * np.random.default_rng(0).random((5, n))
    counts = {iterations(implementation, "ZP5.3", n, x0) for x0 in starts}
    assert count in counts <= {count - 1, count, count + 1}


@pytest.mark.parametrize("name", problems.names("ZP"))
def test_the_default_solves_every_example_at_the_largest_size(name):
    n = {"ZP5.1": 10_000, "ZP5.2": 10_000, "ZP5.3": 10_000, "ZP5.4": 10_000, "ZP5.15": 5_000}
    problem = problems.get(name, n.get(name, 500_000))
    assert problem.residual(problem.solve(method="modulus").x) <= 1e-8


def test_the_default_survives_the_start_that_breaks_the_printed_method(implementation):
    problem = problems.get("ZP5.14", 5_000)
    x0, keywords = 2 * problem.x0, {"method": "modulus", "using": implementation}
    assert not problem.solve(x0, options={"published": True}, **keywords).success
    assert problem.residual(problem.solve(x0, **keywords).x) <= 1e-8


def test_the_seed_decides_the_annealing(implementation):
    problem = problems.get("ZP5.14", 500)

    def merits(**options):
        keywords = {"method": "modulus", "options": options, "max_iter": 20}
        return problem.solve(2 * problem.x0, using=implementation, **keywords).history["merit"]

    np.testing.assert_array_equal(merits(), merits())
    assert not np.array_equal(merits(seed=1), merits(seed=2))


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("name", ["ZP5.1", "ZP5.12", "ZP5.13"])
def test_core_and_reference_agree(name, published):
    problem = problems.get(name, 225)
    keywords = {"method": "modulus", "max_iter": 12, "options": {"published": published}}
    assert_same_iterates(lambda module, **more: problem.solve(using=module, **keywords, **more))


@pytest.mark.parametrize("power", [2, 3, 5])
@pytest.mark.parametrize("at_bound", [True, False])
def test_steps_towards_a_multiple_root_are_summed(power, at_bound):
    generator = np.random.default_rng(power)
    root, weights = generator.uniform(0.5, 2, (2, 200))
    root *= not at_bound

    def fun(x):
        return weights * np.sign(x - root) * np.abs(x - root) ** power

    x0 = root + generator.uniform(0.5, 1, 200)
    results = [m.solve_ncp(fun, x0, method="modulus", tol=1e-16) for m in (ps, ps.reference)]
    for result in results:
        assert np.abs(np.minimum(result.x, fun(result.x))).max() <= 1e-16
        assert result.history["step"].max() > 2
        assert result.nfev < 36  # secant steps gain at most a factor of 2.7 each, and so need 37
    first = np.argmax(results[0].history["step"] > 1) + 1
    np.testing.assert_allclose(*(r.history["merit"][:first] for r in results), rtol=1e-6)
