import numpy as np
import pytest

import perpsolve as ps


def broyden_update(matrix, s, y, theta=1):
    return matrix + theta * np.outer(y - matrix @ s, s) / (s @ s)


def assert_follows_broyden(kernels, n, first, updates):
    rng = np.random.default_rng(n)
    inverse = kernels.BroydenInverse(n, first)
    matrix = first if np.ndim(first) == 2 else first * np.eye(n)
    for _ in range(updates):
        s = rng.normal(size=n)
        y = matrix @ s + 0.3 * rng.normal(size=n)
        inverse.update(s, y)
        matrix = broyden_update(matrix, s, y)
        np.testing.assert_allclose(inverse @ y, s, atol=1e-9)
    v = rng.normal(size=n)
    np.testing.assert_allclose(matrix @ inverse.apply(v), v, atol=1e-9)


@pytest.mark.parametrize(("n", "updates"), [(1, 3), (7, 36), (45, 40), (515, 9)])
@pytest.mark.parametrize("form", ["number", "diagonal", "matrix"])
def test_it_inverts_broydens_matrix(implementation, instruction_set, n, updates, form):
    diagonal = np.linspace(2, 3, n)
    first = {"number": 2.5, "diagonal": diagonal, "matrix": np.diag(diagonal) + 1 / n}[form]
    assert_follows_broyden(implementation.kernels, n, first, updates)


def test_long_factors_keep_the_secant_equation_and_restart_when_full():
    n, rng = 150_001, np.random.default_rng(0)
    core, plain = (module.kernels.BroydenInverse(n, memory=5) for module in (ps, ps.reference))
    v = rng.normal(size=n)
    for _ in range(7):
        s = rng.normal(size=n)
        y = 2 * s + np.roll(s, 1)
        core.update(s, y)
        plain.update(s, y)
        np.testing.assert_allclose(core @ y, s, atol=1e-10)
        np.testing.assert_allclose(core @ v, plain @ v, atol=1e-10)


@pytest.mark.parametrize("ratio", [0, 0.01, -0.01])
def test_powells_damping_bounds_the_determinant(implementation, ratio):
    inverse = implementation.kernels.BroydenInverse(2, damping=0.1)
    inverse.update([1, 0], [ratio, 1])
    assert 1 / np.linalg.det(inverse.toarray()) == pytest.approx(-0.1 if ratio < 0 else 0.1)
    inverse.reset()
    np.testing.assert_array_equal(inverse.toarray(), np.eye(2))


def test_misuse_leaves_it_as_it_was(implementation):
    inverse = implementation.kernels.BroydenInverse(2, damping=0)
    for s, y, words in [
        ([0, 0], [1, 1], "s must"),
        ([1], [1, 1], "shape"),
        ([1, 0], [0, 1], "sing"),
    ]:
        with pytest.raises(ValueError, match=words):
            inverse.update(s, y)
    np.testing.assert_array_equal(inverse.toarray(), np.eye(2))
    with pytest.raises(ValueError, match="B0"):
        implementation.kernels.BroydenInverse(2, [[1, 1], [1, 1]])
