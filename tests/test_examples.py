"""Each example runs, draws, and gets an answer that is checked here by other means."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from c_programs import run_c
from scipy.optimize import lsq_linear

ROOT = Path(__file__).parents[1]
matplotlib = pytest.importorskip("matplotlib")


@pytest.fixture
def run(monkeypatch):
    matplotlib.use("Agg")
    from matplotlib import pyplot

    def run_example(name):
        shown = []
        monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
        names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        (figure,) = shown
        assert all(axes.has_data() for axes in figure.axes)
        figure.canvas.draw()
        return names

    yield run_example
    pyplot.close("all")


def test_every_example_is_tested_and_listed_in_the_manual():
    page = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
    mpi_tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/mpi/*.py"))
    for path in (ROOT / "examples").glob("*.*"):
        assert f"test_{path.stem}" in globals() or path.stem in mpi_tests
        assert f"examples/{path.name}" in page


def test_obstacle(run):
    example = run("obstacle")
    z = np.pad(example["height"], 1)
    around = z[:-2, 1:-1] + z[2:, 1:-1] + z[1:-1, :-2] + z[1:-1, 2:]
    force = (4 * example["height"] - around) / example["h"] ** 2 + example["weight"]
    assert abs(np.minimum(force, example["height"] - example["obstacle"])).max() < 2e-8
    assert 0.02 < example["contact"].mean() < 0.5


def test_american_option(run):
    steps = 1000
    up, growth = np.exp(0.2 / steps**0.5), np.exp(0.05 / steps)
    chance = (growth - 1 / up) / (up - 1 / up)
    tree = np.zeros(steps + 2)
    for k in range(steps, -1, -1):
        held = (chance * tree[1:] + (1 - chance) * tree[:-1]) / growth
        tree = np.maximum(held, 100 - 100 * up ** np.arange(-k, k + 1, 2.0))
    assert run("american_option")["at_the_money"] == pytest.approx(tree[0], abs=0.02)


def test_nash_cournot(run):
    example = run("nash_cournot")
    for tax, outputs in zip(example["taxes"], example["outputs"], strict=True):
        for firm, output in enumerate(outputs):
            choices = np.append(np.linspace(0, example["capacity"][firm], 200), output)
            unit_cost = example["cost"][firm] + tax * example["emissions"][firm] + 0.1 * choices
            profits = choices * (example["price"](outputs.sum() - output + choices) - unit_cost)
            assert profits[-1] >= profits.max() - 1e-5


def test_traffic(run):
    example = run("traffic")
    for demand, flows in zip(example["demands"], example["flows"], strict=True):
        times = example["route_times"](flows)
        assert flows.sum() == pytest.approx(demand)
        assert abs(np.minimum(flows, times - times.min())).max() < 1e-7
    assert np.subtract(example["time_open"], example["time_closed"]).max() > 5


def test_fisher_market(run):
    example = run("fisher_market")
    shares, prices = example["shares"], example["prices"]
    np.testing.assert_allclose(shares.sum(axis=0), 1, atol=1e-7)
    np.testing.assert_allclose(shares @ prices, example["budgets"], atol=1e-6)
    worth = example["values"] / prices
    assert (shares * (worth.max(axis=1, keepdims=True) - worth)).max() < 1e-6


def test_chemical_equilibrium(run):
    example = run("chemical_equilibrium")
    ch4, h2o, co, co2, h2 = example["amounts"].T
    np.testing.assert_allclose(ch4 + co + co2, 1, atol=1e-8)
    shift = np.exp(4400 / example["temperatures"] - 4.04)
    np.testing.assert_allclose(co2 * h2 / (co * h2o), shift, rtol=1e-7)


def test_calibration(run):
    example = run("calibration")
    output, capacity = example["output"], example["capacity"]
    loss = example["marginal_loss"](output, example["path"][-1])
    assert abs(np.clip(loss, output - capacity, output)).max() < 1e-7
    np.testing.assert_allclose(example["costs"], example["true_costs"], rtol=0.05)


def test_numba_function(run):
    pytest.importorskip("numba")
    for result in run("numba_function")["results"]:
        assert result.x.mean() == pytest.approx(2 * (1 - 0.01**0.5) / 0.99, abs=1e-6)


@pytest.mark.unsanitized
def test_hanging_string(tmp_path):
    """Also runs the manual's C program."""
    page = (ROOT / "docs" / "c-interface.md").read_text(encoding="utf-8")
    source = tmp_path / "first.c"
    source.write_text(page.split("```c\n")[1].split("```")[0])
    assert run_c(source, tmp_path) == "x = (4.0000, 3.0000)\n"

    picture, summary = run_c(ROOT / "examples" / "hanging_string.c", tmp_path).split("SOLVED")
    assert picture.count("o") == 71 and "#" in picture

    # The string minimises its energy, which is a bounded least-squares problem in its slopes.
    t = np.arange(73) / 72
    slopes = np.diff(np.eye(73), axis=0)[:, 1:-1]
    free, hill = 3 * t * (t - 1), -0.05 - 8 * (t[1:-1] - 0.6) ** 2
    heights = lsq_linear(slopes, np.diff(free), (hill, np.inf), method="bvls", tol=1e-14).x
    assert float(summary.split("height")[1].split()[0]) == pytest.approx(heights[17], abs=1e-6)


def test_bifurcation(run):
    example = run("bifurcation")
    h, straight, buckled = example["h"], example["straight"], example["buckled"]
    for branch in straight, *buckled:
        bending = np.diff(np.pad(branch.x, [(0, 0), (1, 1)]), 2) / h**2
        assert abs(bending + branch.parameter[:, None] * np.sin(branch.x)).max() < 1e-7
    eigenvalues = (2 / h * np.sin(np.pi * h * np.array([1, 2, 3]) / 2)) ** 2
    assert [event.parameter for event in straight.events] == pytest.approx(eigenvalues)
    # The k-th pair of shapes changes sign k - 1 times, and only the first is stable.
    changes = [np.count_nonzero(np.diff(np.sign(branch.x[-1]))) for branch in buckled]
    assert changes == [0, 0, 1, 1, 2, 2]
    assert [branch.stable[-1] for branch in buckled] == [True] * 2 + [False] * 4


def test_market_map(run):
    example = run("market_map")
    output, tax, gas = example["outputs"], example["taxes"], example["gas_prices"]
    unit_cost = example["cost"] + tax[..., None] * example["emissions"]
    unit_cost += gas[..., None] * example["gas_used"]

    def profit(change):
        own = np.clip(output + change, 0, example["capacity"])
        total = output.sum(axis=2, keepdims=True) - output + own
        return (example["price"](total) - unit_cost - 0.1 * own) * own

    assert all((profit(change) <= profit(0) + 1e-9).all() for change in (-1, -0.01, 0.01, 1))
    assert len(example["codes"]) == 6
