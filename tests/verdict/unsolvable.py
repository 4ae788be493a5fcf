"""Small problems without a solution. Some row of each is negative for every u >= 0.

So they have none as equations, nor as complementarity problems.
"""

import numpy as np

# The rows, as a function of the unknowns, and a start.
WITH_A_GAP = {
    "parabola": (lambda u: [-((u - 0.7) ** 2) - 0.05], [2]),
    "kink": (lambda u: [-abs(u - 0.3) - 0.05], [2]),
    "wave": (lambda u: [np.sin(2 * np.pi * u) - 1.05], [0.1]),
    "jump": (lambda u: [-1 - abs(u) + 0.9 * (u > 0.5)], [1]),
    "parallel lines": (lambda u, v: [u + 2 * v - 1.1, 1 - u - 2 * v], [1, 1]),
    "hyperbolas": (lambda u, v: [u * v - 2, 1 - u * v], [1, 1]),
    "exponentials": (lambda u, v: [np.exp(u) - np.exp(v) - 0.1, np.exp(v) - np.exp(u)], [1, 2]),
    "circles": (lambda u, v: [np.hypot(u, v) - 2, 1 - np.hypot(u, v)], [3, 5]),
    "rod": (lambda u, v, w: [u - v - 1, 2 * v - u - w + 0.5, w - v + 0.49], [3, 3, 3]),
}
WITH_AN_ASYMPTOTE = {
    "decay": (lambda u: [-np.exp(-u)], [1]),
    "bell": (lambda u: [-np.exp(-u * u)], [1]),
    "slow decay": (lambda u: [-1 / (1 + u * u)], [1]),
    "saturation": (lambda u: [np.tanh(u) - 1], [0.5]),
    "hyperbola and axis": (lambda u, v: [u * v - 1, -u], [1, 1]),
}
UNSOLVABLE = WITH_A_GAP | WITH_AN_ASYMPTOTE


def posed(name, copies=1, origin=0.0):
    """F, which also takes a row for each problem of a batch, and the start."""
    rows, start = UNSOLVABLE[name]

    def fun(x):
        unknowns = (x - origin).reshape(-1, len(start)).T
        return np.stack(rows(*unknowns), axis=1).reshape(x.shape)

    return fun, origin + np.tile(start, copies).astype(float)
