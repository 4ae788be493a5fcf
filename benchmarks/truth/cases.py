"""A block in a user's units, at an offset and in some precision, and one way to call perpsolve."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import perpsolve as ps

from . import blocks

SIZES = [1, 2, 3, 5, 8, 13, 21, 34, 70, 255, 256, 600, 1200, 5000]
SHARES = np.array([18, 20, 18, 14, 10, 7, 5, 3, 2, 0.6, 0.6, 0.4, 0.3, 0.1])
METHODS = ["newton", "newton-krylov", "anderson", "pand-sr", "pand-br", "broyden"]
LCP_METHODS = ["lemke", "interior-point", "active-set", "newton"]
# The default method, through each way in. "named" and "reference" run one method.
WAYS = [
    "plain",
    "jac",
    "x_scale",
    "workspace",
    "batch",
    "vectorized",
    "root",
    "vi",
    "named",
    "reference",
]
WAY_SHARES = np.array([30, 14, 6, 4, 5, 10, 10, 4, 14, 3])


@dataclass
class Case:
    """x = units (origin + u), and F = rows G(u)."""

    seed: int
    family: str
    kind: str  # equations, mcp or lcp
    block: blocks.Block
    rows: np.ndarray
    units: np.ndarray
    origin: np.ndarray
    computed_in: Any
    returned_in: Any
    way: str
    keywords: dict[str, Any]

    def __str__(self) -> str:
        spans = {"rows": self.rows, "units": self.units, "origin": self.origin}
        words = [f"{name} {each.min():.0e}..{each.max():.0e}" for name, each in spans.items()]
        precision = f"{self.computed_in.__name__}/{self.returned_in.__name__}"
        head = f"{self.seed} {self.family} {self.kind} n={self.units.size} {self.way}"
        return ", ".join([head, *words, precision, str(self.keywords)])

    def outward(self, u: Any) -> np.ndarray:
        return self.units * (self.origin + u)

    def inward(self, x: np.ndarray) -> np.ndarray:
        return x / self.units - self.origin

    def fun(self, x: np.ndarray) -> np.ndarray:
        values = self.block.fun(self.inward(x).astype(self.computed_in))
        return (self.rows * values).astype(self.returned_in)

    def jac(self, x: np.ndarray) -> Any:
        matrix, n = self.block.matrix, x.size
        if self.block.slope:
            matrix = matrix + sparse.dia_array((self.block.slope(self.inward(x)), 0), (n, n))
        if sparse.issparse(matrix):
            return matrix.multiply(self.rows[:, None]).multiply(1 / self.units).tocsr()
        return self.rows[:, None] * matrix / self.units

    def solve(self) -> Any:
        """A result with x, success and unresolved."""
        with warnings.catch_warnings(action="ignore"):
            return self._solve_lcp() if self.kind == "lcp" else self._solve_nonlinear()

    def _shared(self) -> dict[str, Any]:
        box = {"lower": self.outward(self.block.lower), "upper": self.outward(self.block.upper)}
        extra = {"x_scale": {"x_scale": self.units}, "workspace": {"workspace": ps.Workspace()}}
        return box | self.keywords | extra.get(self.way, {})

    def _solve_lcp(self) -> Any:
        x0, keywords = self.outward(self.block.start), self._shared()
        q = self.rows * (self.block.offset - self.block.matrix @ self.origin)
        matrix = self.jac(x0)
        if self.way == "batch":
            return _first(ps.batch.solve_lcp(matrix, q[None], x0=x0, **keywords))
        if self.way == "workspace":
            ps.solve_lcp(matrix, 1.01 * q, x0=x0, **keywords)
        return ps.solve_lcp(matrix, q, x0=x0, **keywords)

    def _solve_nonlinear(self) -> Any:
        x0, keywords, fun = self.outward(self.block.start), self._shared(), self.fun
        name = "solve" if self.kind == "equations" else "solve_mcp"
        if self.rows.size != x0.size:
            keywords["square"] = False
        if self.way == "jac":
            keywords["jac"] = self.jac
        if self.way == "root":
            limit = {"maxfev": keywords.get("max_nfev", 0)}
            return ps.root(fun, x0, lower=keywords["lower"], upper=keywords["upper"], options=limit)
        if self.way == "vi":
            return ps.solve_vi(fun, x0, **keywords)
        if self.way == "vectorized":
            fun, keywords["vectorized"] = (lambda x: np.array([self.fun(x[0])])), True
        if self.way in ("batch", "vectorized"):
            return _first(getattr(ps.batch, name)(fun, x0[None], **keywords))
        entry = getattr(ps.reference if self.way == "reference" else ps, name)
        if self.way == "workspace":
            entry(fun, x0, **keywords)
        return entry(fun, x0, **keywords)


def _first(results: Any) -> Any:
    return ps.Result({name: each[0] for name, each in results.items() if name != "errors"})


def _factors(random: np.random.Generator, n: int, spread: int) -> np.ndarray:
    """All 1, all alike, or each its own."""
    count = [0, 1, n][spread]
    return np.ones(n) * (10 ** random.uniform(-12, 12, count) if count else 1)


def _way(random: np.random.Generator, kind: str, block: blocks.Block) -> str:
    way, n = random.choice(WAYS, p=WAY_SHARES / WAY_SHARES.sum()), block.start.size
    suits = {
        "jac": block.curve is None or block.slope is not None,
        "root": kind == "equations" and n <= 300,
        "vi": kind == "mcp",
        "vectorized": kind != "lcp",
        "reference": kind == "equations" and n <= 13,
    }
    is_square = block.offset.size == n
    return str(way) if suits.get(way, True) and (is_square or way == "x_scale") else "plain"


def case(seed: int) -> Case:
    """Even seeds have a solution, and odd ones none."""
    random = np.random.default_rng(seed)
    n = int(random.choice(SIZES, p=SHARES / SHARES.sum()))
    kind = str(random.choice(["equations", "mcp", "lcp"], p=[0.55, 0.25, 0.2]))
    single = kind != "lcp" and random.random() < 0.1
    size = np.round(10 ** random.uniform(1, 9)) * (random.random() < 0.35)
    row_spread, unit_spread = random.choice(3, 2, p=[0.4, 0.35, 0.25])
    if seed % 2 == 0:
        bounded = kind != "equations" or random.random() < 0.3
        family, linear = "planted", kind == "lcp" or random.random() < 0.1
        block = blocks.planted(random, n, bounded, kind != "equations", linear)
    else:
        choices = blocks.WITHOUT_SOLUTION[: {"lcp": 2, "mcp": 4, "equations": 5}[kind]]
        make = choices[random.integers(len(choices))]
        # A gap that the rounding of x could hide would be no gap. Nor is one that is below both
        # 1e-8 and a millionth of the first residual, which docs/status.md gives as the resolution.
        least = max(1e-3 if single else 1e-4 if row_spread else 1e-6, 1e-11 * size)
        family, block = make.__name__, make(random, n, least ** random.random())
        block.lower = -np.inf if kind == "equations" else 0.0
        if random.random() < 0.25 and make is not blocks.noisy_fit:
            other = blocks.planted(
                random, 3, kind != "equations", kind != "equations", kind == "lcp"
            )
            block = blocks.beside(other, block)
    n = block.start.size
    origin = size * (random.random(n) < random.choice([0.5, 1]))
    way, keywords = _way(random, kind, block), dict[str, Any](time_limit=3)
    if way in ("named", "reference"):
        names = METHODS[3:] if way == "reference" else LCP_METHODS if kind == "lcp" else METHODS
        keywords["method"] = str(random.choice(names))
        keywords["max_iter"] = 100 if way == "reference" else 500
    if seed % 2 and (n > 3 or random.random() < 0.9):  # or the failures would take hours
        keywords["max_nfev"] = int(10 ** random.uniform(2, 3.3))
    computed_in = np.float32 if single else np.float64
    returned_in = computed_in if random.random() < 0.5 else np.float64
    rows, units = _factors(random, block.offset.size, row_spread), _factors(random, n, unit_spread)
    return Case(
        seed, family, kind, block, rows, units, origin, computed_in, returned_in, way, keywords
    )
