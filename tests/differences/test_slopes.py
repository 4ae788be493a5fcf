"""The shared differences, against exact slopes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from perpsolve._differences import Effort, Neighbourhood, dense_derivative

pytestmark = pytest.mark.filterwarnings("error")


def differentiate(function, x, effort=Effort.USUAL, **keywords):
    """The derivative, its estimated error, and the points that it took."""
    x, points = np.array(x, float, ndmin=1), []

    def recorded(point):
        points.append(point.copy())
        return np.array(function(point), float)

    near = Neighbourhood(recorded, x, np.array(function(x), float), **keywords)
    return *dense_derivative(near, effort), np.array(points)


FINE_STRUCTURE = {
    "ripple": (lambda x: x + 1e-9 * np.sin(1e9 * (x - 1)), 1, 2),
    "saturation at 0": (lambda x: x + 1e-12 * np.tanh(x / 1e-12), 0, 2),
    "bump at 0": (lambda x: x * np.exp(-((x / 1e-12) ** 2)), 0, 1),
    "dead zone": (lambda x: np.maximum(x - 1e-7, 0), 0, 0),
    "table": (
        lambda x: np.interp(x, 1e6 + np.arange(-999, 999), np.arange(-999, 999) ** 2),
        1e6 + 3.5,
        7,
    ),
    "cubic in tiny units": (lambda x: (x / 1e-12) ** 3, 1e-12, 3e12),
}
ROUNDING = {
    "hidden offset": (lambda x: x + ((1e9 + x) - 1e9), 0.3, 2),
    "a root at nearly 0": (lambda x: np.exp(x) - 1 + x**3, 1e-17, 1),
    "huge units at 0": (lambda x: np.exp(x / 1e12) - 1 + x / 1e12, 0, 2e-12),
    "large value": (lambda x: 1e14 + x / 3, 1, 1 / 3),
}


@pytest.mark.parametrize("case", FINE_STRUCTURE | ROUNDING)
def test_fine_structure_counts_and_rounding_does_not(case):
    function, x, exact = (FINE_STRUCTURE | ROUNDING)[case]
    found, error, _ = differentiate(function, x)
    assert_allclose(found, exact, rtol=1e-5)
    assert abs(found - exact) <= 8 * error + 1e-15 * exact and error <= 1e-5 * exact


@pytest.mark.parametrize("unit", [1e-8, 1, 1e12])
def test_a_smooth_function_takes_few_calls_in_any_one_unit(unit):
    x = unit * np.linspace(0.5, 1, 20)
    found, _, points = differentiate(lambda x: np.sin(x / unit), x)
    assert_allclose(found * unit, np.diag(np.cos(x / unit)), atol=1e-10)
    assert len(points) <= 4 + 8 * x.size


def test_x_scale_spares_the_search_for_each_unknown_s_size():
    units = np.array([1e-12, 1e-6, 1e9])
    runs = [
        differentiate(lambda x: np.tanh(x / units + 1), [0, 0, 0], x_scale=scale)
        for scale in (None, units)
    ]
    for found, _, _ in runs:
        assert_allclose(found * units, np.eye(3) / np.cosh(1) ** 2, atol=1e-8)
    assert len(runs[1][2]) <= 6 * units.size < len(runs[0][2]) / 3
    assert (runs[1][2] <= units).all()


@pytest.mark.parametrize("effort", [Effort.QUICK, Effort.USUAL, Effort.THOROUGH])
@pytest.mark.parametrize(("lower", "upper"), [(1, 2), (0, 1), (1 - 1e-6, 1 + 1e-7)])
def test_points_stay_within_the_bounds(effort, lower, upper):
    found, _, points = differentiate(np.log, 1, effort, lower=lower, upper=upper)
    assert lower <= points.min() and points.max() <= upper
    assert_allclose(found, 1, rtol=1e-7)


def test_a_small_unknown_keeps_its_sign():
    found, _, points = differentiate(lambda x: x + x[::-1] ** 2, [1e-9, -1], Effort.THOROUGH)
    assert (points * [1, -1] > 0).all()
    assert_allclose(found, [[1, -2], [2e-9, 1]], atol=1e-12)


def test_an_infinite_slope_is_nan():
    assert np.isnan(differentiate(np.sqrt, 0)[0])
