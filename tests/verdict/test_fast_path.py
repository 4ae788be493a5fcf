"""What a vectorized batch accepts by itself, the one test of success accepts too."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import natural_residual
from verdict.unsolvable import UNSOLVABLE, posed

import perpsolve as ps
from perpsolve.batch import _vectorized

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

LANES = 40
KINDS = pytest.mark.parametrize("entry", ["solve", "solve_mcp"])


def coupled(u, root):
    return 3 * (u - root) + np.roll(np.sin(u) - np.sin(root), 1, axis=-1)


# Functions of the unknowns and of their only root, some of whose entries are 0.
FAMILIES = {
    "linear": lambda u, root: 2 * u - np.roll(u, 1, -1) - (2 * root - np.roll(root, 1, -1)),
    "cubic": lambda u, root: u**3 + u - (root**3 + root),
    "exponential": lambda u, root: np.exp(u) - np.exp(root),
    "coupled": coupled,
    "saturating": lambda u, root: np.arctan(u - root),
    "single precision": lambda u, root: coupled(u.astype(np.float32), root.astype(np.float32)),
}
# The size of the rows, the units of the unknowns, and their origin.
UNITS = [(1, 1, 0), (1e12, 1, 0), (1e-12, 1, 0), (1, 1e-9, 0), (1e6, 1e9, 0), (1, 1, 1e6)]


@pytest.fixture
def fast_path_alone(monkeypatch):
    """Leaves unsolved the problems that would go on to the driver."""
    monkeypatch.setattr(_vectorized._Alone, "finish", lambda *_: None)


@KINDS
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("has_scale", [False, True])
@pytest.mark.usefixtures("fast_path_alone")
def test_an_accepted_point_passes_the_one_test(entry, family, has_scale):
    random, accepted = np.random.default_rng(0), 0
    for n in 1, 3, 8:
        for rows, unit, origin in UNITS:

            def fun(x, root, rows=rows, unit=unit, origin=origin):
                return rows * FAMILIES[family](x / unit - origin, root)

            roots = random.uniform(0.2, 2, (LANES, n)) * (random.random((LANES, n)) < 0.9)
            starts = unit * (origin + random.uniform(0.1, 2, (LANES, n)))
            lower = -np.inf if entry == "solve" else unit * origin
            shared = {"lower": lower, "x_scale": unit if has_scale else None}
            batch = getattr(ps.batch, entry)(fun, starts, args=(roots,), vectorized=True, **shared)
            for k in np.flatnonzero(batch.success):
                x, root = batch.x[k], roots[k]
                again = getattr(ps, entry)(fun, x, args=(root,), max_iter=0, **shared)
                assert again.success, (n, rows, unit, origin, x, root)
                assert batch.residual[k] == natural_residual(x, fun(x, root), lower)
                assert_allclose(x / unit - origin, root, atol=1e-5)
            accepted += batch.success.sum()
    assert accepted >= 0.5 * 3 * len(UNITS) * LANES


@KINDS
@pytest.mark.parametrize("name", UNSOLVABLE)
@pytest.mark.usefixtures("fast_path_alone")
def test_no_problem_without_a_solution_is_accepted(entry, name):
    random = np.random.default_rng(0)
    for rows, unit, origin in [*UNITS, (1, 1, 10), (1, 1, 1e9)]:
        plain, start = posed(name, origin=origin)
        starts = unit * (start + random.uniform(0, 2, (LANES, start.size)))

        def fun(x, plain=plain, rows=rows, unit=unit):
            return rows * plain(x / unit)

        lower = -np.inf if entry == "solve" else unit * origin
        batch = getattr(ps.batch, entry)(fun, starts, lower=lower, vectorized=True)
        assert not batch.success.any(), (rows, unit, origin, batch.x[batch.success][0])


@KINDS
def test_the_driver_gives_the_verdict_on_the_rest(entry):
    def fun(x, level):
        return level - (x - 1) ** 2

    levels = np.tile([[4], [-1e-3], [9], [-1]], (3, 1))
    lower = -np.inf if entry == "solve" else 0
    keywords = {"args": (levels,), "lower": lower, "vectorized": True}
    batch = getattr(ps.batch, entry)(fun, np.full((12, 1), 2.5), **keywords)
    for x, level, success in zip(batch.x, levels, batch.success, strict=True):
        assert success == (level[0] > 0) == (natural_residual(x, fun(x, level), lower) <= 1e-8)
