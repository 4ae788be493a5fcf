"""Problems of order 1: with a planted solution, or with provably none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

Random = np.random.Generator
LARGEST_DENSE = 60


@dataclass
class Block:
    """G(u) = matrix u + offset + curve(u): equations, or complementary to the bounds."""

    matrix: Any
    offset: np.ndarray
    curve: Callable[[np.ndarray], np.ndarray] | None
    start: np.ndarray
    lower: Any = -np.inf
    upper: Any = np.inf
    solution: np.ndarray | None = None  # the only one
    slope: Callable[[np.ndarray], np.ndarray] | None = None  # of a curve that acts entry by entry
    spread: float = 1.0  # an error in u can be this many times the residual

    def fun(self, u: np.ndarray) -> np.ndarray:
        """In the precision of u."""
        linear = self.matrix.astype(u.dtype, copy=False) @ u + self.offset.astype(u.dtype)
        return linear if self.curve is None else linear + self.curve(u)


CURVES = [
    (lambda u: u**3 / 5, lambda u: 0.6 * u**2),
    (np.arctan, lambda u: 1 / (1 + u**2)),
    (lambda u: np.expm1(u / 2), lambda u: np.exp(u / 2) / 2),
    (lambda u: np.exp(u / 2), lambda u: np.exp(u / 2) / 2),  # a root at 0 is hidden by rounding
    (lambda u: np.sin(4 * u) / 16, lambda u: np.cos(4 * u) / 4),
]


def _start(random: Random, n: int, solution: np.ndarray | None = None) -> np.ndarray:
    starts = [np.zeros(n), np.ones(n), random.uniform(0.1, 2, n), random.normal(0, 3, n)]
    if solution is not None:
        starts.append(solution + 10 ** random.uniform(-5, -1) * random.normal(size=n))
    return starts[random.integers(len(starts))]


def _monotone(random: Random, n: int) -> Any:
    if n > LARGEST_DENSE:
        bands = random.uniform(-1, 1, (4, n))
        matrix = sparse.dia_array((bands, [-7, -1, 1, 3]), shape=(n, n)).tocsr()
        sums = abs(matrix).sum(axis=0) + abs(matrix).sum(axis=1)
        return (matrix + sparse.dia_array((sums / 2 + 0.4, 0), shape=(n, n))).tocsr()
    factor = random.normal(size=(n, n)) * (random.random((n, n)) < random.choice([2 / n, 1]))
    skew = random.normal(size=(n, n)) * (factor != 0)
    return (factor @ factor.T + skew - skew.T) / n + 0.4 * np.eye(n)


def planted(random: Random, n: int, bounded: bool, paired: bool, linear: bool) -> Block:
    """Strongly monotone, around a solution some of whose entries are 0 or degenerate."""
    curve, slope = (None, None) if linear else CURVES[random.integers(len(CURVES))]
    solution = random.uniform(0.2, 2, n) * (random.random(n) < random.choice([0.7, 1]))
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    if bounded:
        lower = np.where(random.random(n) < random.choice([0.8, 1]), 0.0, lower)
        upper = np.where(random.random(n) < random.choice([0, 0.3]), 2.0, upper)
    value = paired * (solution == lower) * random.uniform(0.1, 2, n) * (random.random(n) < 0.8)
    start = _start(random, n, solution)
    block = Block(_monotone(random, n), np.zeros(n), curve, start, lower, upper, solution, slope, 5)
    block.offset = value - block.fun(solution)
    return block


def _laplacian(random: Random, n: int) -> Any:
    """Of a path with random conductances, which are exact in any precision."""
    links = sparse.dia_array(([np.ones(n), -np.ones(n)], [0, 1]), shape=(n - 1, n))
    weights = sparse.dia_array((random.integers(1, 5, n - 1).astype(float), 0), (n - 1, n - 1))
    matrix = (links.T @ weights @ links).tocsr()
    return matrix.toarray() if n <= LARGEST_DENSE else matrix


def _sources(random: Random, n: int, gap: float) -> np.ndarray:
    values = random.normal(size=n)
    return values - values.mean() - gap


def floating(random: Random, n: int, gap: float) -> Block:
    """The rows sum to -n gap, whatever u is. So not all can be 0, or at least 0."""
    n = max(n, 2)
    return Block(_laplacian(random, n), _sources(random, n, gap), None, _start(random, n))


def contradictory(random: Random, n: int, gap: float) -> Block:
    """The first row and the last sum to -gap."""
    n = max(n, 2)
    matrix, offset = sparse.lil_array(_monotone(random, n)), random.normal(size=n)
    matrix[[-1]], offset[-1] = -matrix[[0]], -offset[0] - gap
    return Block(
        matrix.tocsr() if n > LARGEST_DENSE else matrix.toarray(), offset, None, _start(random, n)
    )


def _of_pairs(random: Random, copies: int, rows: Callable[..., Any], width: int) -> Block:
    def curve(u: np.ndarray) -> np.ndarray:
        return np.stack(rows(*u.reshape(-1, width).T), axis=1).ravel()

    n = copies * width
    start = np.tile(_start(random, width), copies)
    return Block(
        sparse.csr_array((n, n)) if n > LARGEST_DENSE else np.zeros((n, n)),
        np.zeros(n),
        curve,
        start,
    )


def _choose(random: Random, n: int, choices: list[Callable[..., Any]]) -> Block:
    """Stacked copies of one of them. Some row of each is negative for every u >= 0."""
    rows = choices[random.integers(len(choices))]
    width = rows.__code__.co_argcount
    return _of_pairs(random, max(n // width, 1), rows, width)


def near_miss(random: Random, n: int, gap: float) -> Block:
    return _choose(random, n, [
        lambda u: [-((u - 0.7) ** 2) - gap],
        lambda u: [-(u**2) - gap],
        lambda u: [np.sin(3 * u) - 1 - gap],
        lambda u: [-abs(u - 0.3) - gap],
        lambda u, v: [u * v - 1 - gap, 1 - u * v],
        lambda u, v: [np.exp(u) - np.exp(v) - gap, np.exp(v) - np.exp(u)],
        lambda u, v: [1 - np.hypot(u - 1, v), 1 - np.hypot(u - 1, v - 2 - 2 * gap)],
    ])  # fmt: skip


def asymptote(random: Random, n: int, gap: float) -> Block:
    return _choose(random, n, [
        lambda u: [-np.exp(-u)],
        lambda u: [-np.exp(-(u**2))],
        lambda u: [-1 / (1 + u**2)],
        lambda u: [np.tanh(u) - 1],
        lambda u: [np.arctan(u) - u.dtype.type(np.pi / 2)],
        lambda u: [u - np.sqrt(u**2 + 1)],
        lambda u, v: [u * v - 1, -u],
    ])  # fmt: skip


def noisy_fit(random: Random, n: int, gap: float) -> Block:
    """Two of the data are taken at one time, and differ."""
    times = np.repeat(random.uniform(0.2, 3, 7), 2)
    data = 2 * (1 - np.exp(-times / 2)) + gap * np.tile([1, -1], 7) * random.uniform(0.5, 1, 14)

    def curve(u: np.ndarray) -> np.ndarray:
        return u[0] * (1 - np.exp(-u[1] * times.astype(u.dtype)))

    return Block(np.zeros((14, 2)), -data, curve, random.uniform(0.1, 5, 2))


def beside(first: Block, second: Block) -> Block:
    """Both as one problem, which has no solution if either has none."""
    n, rows = first.start.size, first.offset.size
    matrix = sparse.block_diag([first.matrix, second.matrix], format="csr")

    def curve(u: np.ndarray) -> np.ndarray:
        parts = zip((first, second), (u[:n], u[n:]), (rows, second.offset.size), strict=True)
        return np.concatenate(
            [block.curve(v) if block.curve else np.zeros(m, u.dtype) for block, v, m in parts]
        )

    def joined(name: str) -> np.ndarray:
        return np.concatenate(
            [np.broadcast_to(getattr(block, name), block.start.size) for block in (first, second)]
        )

    return Block(
        matrix.toarray() if matrix.shape[0] <= LARGEST_DENSE else matrix,
        np.append(first.offset, second.offset),
        curve if first.curve or second.curve else None,
        *map(joined, ("start", "lower", "upper")),
    )


WITHOUT_SOLUTION = [contradictory, floating, near_miss, asymptote, noisy_fit]
