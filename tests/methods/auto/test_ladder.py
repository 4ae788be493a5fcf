import numpy as np
import pytest

import perpsolve as ps
from benchmarks import robustness
from benchmarks.robustness import models, sets
from perpsolve import Status, problems


def unsolved(runs):
    return [run.name for run in runs if not run.residual(run.solve(jac=run.jac).x) <= 1e-8]


@pytest.mark.parametrize("collection", "ABCD")
def test_listed_starts(collection):
    assert unsolved(sets.listed(collection)) == []


def test_random_starts():
    runs = list(sets.random_starts(sets.small_classics(), 2))
    assert len(unsolved(runs)) <= 0.02 * len(runs)


def test_rescaled_rows_and_unknowns():
    runs = list(sets.rescaled(2))
    assert len(unsolved(runs)) <= 0.02 * len(runs)


def test_models():
    runs = [
        models.walras(15, 0),
        models.walras(10, 1, numeraire=False),
        models.general_equilibrium(12, 0, scale=1000),
        models.cournot(5, 2, 0),
        models.lubrication(100, 2.832, 6.057),
        models.bratu(15, 8, 4),
        models.traffic_by_links(5, 6, 0),
        models.traffic_by_paths(5, 30, 0),
    ]
    assert unsolved(runs) == []


@pytest.mark.parametrize("n", [1, 3, 200])
@pytest.mark.parametrize("offset", [-1.5, -0.8, 0.3, 1.2, 1.55])
def test_prefers_the_root_near_the_start(n, offset):
    x = ps.solve(np.sin, np.full(n, 3 * np.pi + offset)).x
    assert np.abs(np.sin(x)).max() <= 1e-8
    assert np.abs(x - 3 * np.pi - offset).max() < 3 * np.pi
    assert abs(offset) > 1 or x == pytest.approx(3 * np.pi)


@pytest.mark.parametrize("name", ["C13", "A19", "hansmcp", "colville"])
def test_a_start_at_or_near_the_solution_is_cheap(name):
    problem = problems.get(name)
    x = problem.solve().x
    assert problem.solve(x, tol=1e-8).nfev == 1 and problem.solve(x).nfev <= 3
    near = problem.solve(x * (1 + 1e-5 * np.cos(np.arange(x.size))))
    assert problem.residual(near.x) <= 1e-8 and near.nfev <= 2 * problem.n + 20


@pytest.mark.parametrize("n", [1, 100])
@pytest.mark.parametrize("solve", [ps.solve, ps.solve_ncp, ps.solve_inequalities])
def test_no_solution_ends_within_the_budget(solve, n):
    sign = -1 if solve is ps.solve_ncp else 1
    result = solve(lambda x: sign * (np.minimum(abs(x), 1e9) ** 2 + 1), np.ones(n))
    assert result.status == Status.STALLED and "Try" in result.message
    assert result.nit <= 10_000 and result.nfev <= 50_000 + 1500 * n
    assert result.residual == pytest.approx(1)


def test_effort_scales_the_budget():
    result = ps.solve(lambda x: x**2 + 1, 1.0, options={"effort": 0.01})
    assert result.nit <= 100 and result.nfev <= 515


def test_a_tolerance_below_rounding_is_named():
    result = ps.solve(lambda x: 1e12 * (x * x - 2), 1.0, tol=1e-8)
    assert not result.success and "rounding" in result.message and result.nfev < 2000
    assert abs(result.x) == pytest.approx(np.sqrt(2), abs=1e-15)


def test_restarts_follow_the_seed():
    def residuals(**options):
        result = ps.solve(lambda x: np.cos(x) + 2, [1.0, 2.0], options=options)
        return result.history["residual"].tolist()

    assert residuals() == residuals(seed=0) != residuals(seed=1)


def test_verbose_shows_what_was_tried(capsys):
    ps.solve_ncp(lambda x: -1 - np.cos(x) ** 2, 0.0, verbose=True)
    shown = capsys.readouterr().out
    assert all(
        word in shown for word in ["interior", "pivoting", "proximal", "homotopy", "restart"]
    )


def test_undefined_start_on_the_boundary_moves_inside():
    with np.errstate(all="ignore"):
        assert ps.solve_ncp(lambda x: 2 - 1 / x, [0, 0]).x == pytest.approx(0.5)


def test_benchmark_reports_and_draws(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert not robustness.main(["C", "--figure", str(tmp_path / "profiles.svg")])
    assert "23 of 23" in capsys.readouterr().out
    assert "SciPy hybr" in (tmp_path / "profiles.svg").read_text()


def test_an_x_that_runs_away_is_not_blamed_on_rounding():
    result = ps.solve_ncp(lambda x: np.tanh(x) - 3, [1.25, 1.5], options={"effort": 0.2})
    assert result.status == ps.Status.STALLED
    assert "rounding" not in result.message
