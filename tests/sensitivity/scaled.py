"""Seeded problems in any units and at any offset, with their exact sensitivities.

Each is G(u, k) = 0 in numbers near 1, posed for x = x_offset + x_unit u and likewise for p and F.
"""

from typing import Any, NamedTuple

import numpy as np

# Each with its derivative.
SHAPES = [
    (lambda t: t, lambda t: 1 + 0 * t),
    (lambda t: t**3 / 3, lambda t: t**2),
    (lambda t: np.exp(t) - 1, np.exp),
    (np.tanh, lambda t: np.cosh(t) ** -2.0),
    (np.arctan, lambda t: 1 / (1 + t**2)),
    (lambda t: t / (1 + t), lambda t: (1 + t) ** -2.0),
    (lambda t: np.log(1 + t), lambda t: 1 / (1 + t)),
    (lambda t: np.sqrt(1 + t), lambda t: 0.5 / np.sqrt(1 + t)),
    (lambda t: np.sin(2 * np.pi * t) / 8, lambda t: np.pi / 4 * np.cos(2 * np.pi * t)),
    (lambda t: np.abs(t - 2.5), lambda t: np.sign(t - 2.5)),
]


class Scaled(NamedTuple):
    fun: Any
    x: Any
    p: Any
    exact: Any  # du/dk
    units: Any  # of dx/dp


def scaled(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(1, 4)

    def units(size):
        return 10.0 ** rng.uniform(-12, 12, size if rng.random() < 0.5 else 1) * np.ones(size)

    def offsets(size):
        return (rng.random(size) < 0.3) * np.round(10 ** rng.uniform(0, 9, size))

    def point(size):
        return rng.uniform(0.1, 2, size) * (rng.random(size) < 0.85)

    x_unit, p_unit, f_unit = units(n), units(m), units(n)
    x_offset, p_offset = x_unit * offsets(n), p_unit * offsets(m)
    f_offset = offsets(n) * (rng.random() < 0.5)  # added and taken away, so that only F knows it
    x, p = x_offset + x_unit * point(n), p_offset + p_unit * point(m)
    of_u, of_k = ([SHAPES[i] for i in rng.integers(len(SHAPES), size=size)] for size in (n, m))
    coupling = 2 * np.eye(n) + rng.uniform(-0.25, 0.25, (n, n))
    loads = rng.choice([-1, 1], (n, m)) * rng.uniform(0.5, 1, (n, m))
    straight = rng.choice([0, 2], m)

    def each(shapes, order, t):
        return np.array([shape[order](entry) for shape, entry in zip(shapes, t, strict=True)])

    def unscaled(x, p):
        return (x - x_offset) / x_unit, (p - p_offset) / p_unit

    def level(x, p):
        u, k = unscaled(x, p)
        inside = f_offset + each(of_u, 0, u) + loads @ each(of_k, 0, k)
        return inside - f_offset + coupling @ u + loads @ (straight * k)

    u, k = unscaled(x, p)
    jacobian = coupling + np.diag(each(of_u, 1, u))
    exact = -np.linalg.solve(jacobian, loads * (each(of_k, 1, k) + straight))
    target = level(x, p)
    return Scaled(
        lambda x, p: f_unit * (level(x, p) - target), x, p, exact, x_unit[:, None] / p_unit
    )
