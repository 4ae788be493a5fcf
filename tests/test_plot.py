import subprocess
import sys

import numpy as np
import pytest

import perpsolve as ps
from perpsolve._plot import plot_history

pytest.importorskip("matplotlib")


@pytest.fixture
def axes():
    from matplotlib.figure import Figure

    return Figure().subplots()


@pytest.fixture(scope="module")
def results():
    def fun(x):
        return np.exp(x) - 2

    return [
        ps.solve(fun, np.zeros(3), method="pand-sr"),
        ps.solve(fun, np.zeros(3), method="pand-br", max_iter=2),
    ]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_each_history_is_a_line(results, axes):
    assert plot_history(*results, x="nfev", ax=axes) is axes
    for line, result in zip(axes.lines, results, strict=True):
        assert np.array_equal(line.get_xdata(), result.history["nfev"])
        assert np.array_equal(line.get_ydata(), result.history["residual"])
    assert axes.get_yscale() == "log"
    assert legend(axes) == ["pand-sr", "pand-br (failed)"]


def test_lists_dicts_and_labels(results, axes):
    plot_history(results, labels=["a", "b"], ax=axes)
    plot_history({"c": results[0]}, y="merit", ax=axes)
    plot_history(results[0], labels="alone", ax=axes)
    assert legend(axes) == ["a", "b", "c", "alone"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_an_exact_zero_stays_in_the_picture(axes, start):
    result = ps.solve(lambda x: x - 1, [start], method="pand-sr")
    assert result.residual == 0
    plot_history(result, ax=axes).figure.draw_without_rendering()
    assert axes.lines[0].get_ydata()[-1] > axes.get_ylim()[0]
    assert len(axes.collections) == 1


@pytest.mark.filterwarnings("error")
def test_a_history_without_finite_values(axes):
    plot_history(ps.solve(lambda x: x * np.nan, [1.0], method="pand-sr"), ax=axes)
    axes.figure.draw_without_rendering()
    assert legend(axes) == ["pand-sr (failed)"]


def test_bad_arguments(results):
    for wrong in ((), ([],), ([1.0, 0.1],), (results[0].history,), ({"x": 1},)):
        with pytest.raises(TypeError, match="results of solves"):
            plot_history(*wrong)
    with pytest.raises(ValueError, match="x must be"):
        plot_history(results, x="time")
    with pytest.raises(ValueError, match="residual, merit"):
        plot_history(results, y="error")
    with pytest.raises(ValueError, match="1 entries for 2"):
        plot_history(results, labels=["one"])


def test_matplotlib_is_optional():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "import perpsolve as ps, perpsolve._plot as plot\n"
        "plot.plot_history(ps.solve(lambda x: x, [1.0]))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: plot_history needs Matplotlib" in done.stderr
