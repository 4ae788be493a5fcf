"""Seeded families of problems with a parameter. Their events are found without continuation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, sparse

import perpsolve as ps

from ..models.power_flow import PowerFlow

Random = np.random.Generator


@dataclass(frozen=True)
class Model:
    fun: Callable[..., Any]
    x0: np.ndarray
    span: tuple[float, float]
    events: list[tuple[str, float]]  # in order
    jac: Callable[..., Any] | None = None
    bounds: dict[str, np.ndarray] = field(default_factory=dict)  # with which it is an MCP

    def follow(self, **keywords: Any) -> Any:
        entry = ps.solve_mcp if self.bounds else ps.solve
        keywords = {"jac": self.jac, **self.bounds, **keywords}
        return ps.continuation(entry, self.fun, self.x0, self.span, **keywords)

    def error(self, branch: Any) -> float:
        """The largest in an event, as a share of the span. Infinite if it failed or missed one."""
        kinds = [event.kind for event in branch.events]
        if not branch.success or kinds != [kind for kind, _ in self.events]:
            return np.inf
        pairs = zip(branch.events, self.events, strict=True)
        return max((abs(a.parameter - b[1]) for a, b in pairs), default=0) / np.ptp(self.span)

    def rescaled(self, random: Random, decades: float) -> "Model":
        """Each unknown, each row and the parameter get a unit of their own."""
        units, rows = 10 ** random.uniform(-decades, decades, (2, self.x0.size))
        unit = 10 ** random.uniform(-decades, decades)

        def jac(x: np.ndarray, p: float) -> Any:
            return sparse.diags(rows) @ self.jac(x / units, p / unit) @ sparse.diags(1 / units)

        return replace(
            self,
            fun=lambda x, p: rows * self.fun(x / units, p / unit),
            jac=self.jac and jac,
            x0=self.x0 * units,
            span=(self.span[0] * unit, self.span[1] * unit),
            events=[(kind, p * unit) for kind, p in self.events],
            bounds={name: bound * units for name, bound in self.bounds.items()},
        )


def tank(random: Random) -> Model:
    """An adiabatic stirred tank. Its conversion c has folds where heat c (1 - c) = 1."""
    heat = random.uniform(4.05, 14)

    def fun(x: np.ndarray, damkohler: float) -> np.ndarray:
        return damkohler * (1 - x[0]) * np.exp(x[1]) * np.array([1, heat]) - x

    def jac(x: np.ndarray, damkohler: float) -> np.ndarray:
        return damkohler * np.exp(x[1]) * np.outer([1, heat], [-1, 1 - x[0]]) - np.eye(2)

    c = 0.5 + np.array([-1, 1]) * np.sqrt(0.25 - 1 / heat)
    folds = c / (1 - c) * np.exp(-heat * c)
    span = 0, folds[0] * 10 ** random.uniform(0.05, 1.5)
    return Model(fun, np.zeros(2), span, [("fold", p) for p in folds], jac)


def laplacian(side: int, dimensions: int = 1) -> Any:
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)) * (side + 1) ** 2
    return sparse.csr_array(line if dimensions == 1 else sparse.kronsum(line, line))


def bratu(side: int, dimensions: int) -> Model:
    """Up to the fold and back. The event is that of the differential equation, not of the grid."""
    matrix = laplacian(side, dimensions)
    fold = {1: 3.513830719, 2: 6.808124}[dimensions]
    return Model(
        lambda u, load: matrix @ u - load * np.exp(u),
        np.zeros(side**dimensions),
        (0.5 * fold, 1.03 * fold),
        [("fold", fold)],
        lambda u, load: matrix - sparse.diags(load * np.exp(u)),
    )


def bratu_line(random: Random) -> Model:
    """The grid's own fold, by shooting from the middle of a grid with an odd side."""
    half = int(random.integers(3, 60))

    def load_of(top: float) -> float:
        def edge(load: float) -> float:
            bend = load / (2 * half) ** 2
            u, slope = top, -bend * np.exp(top) / 2
            for _ in range(half):
                u += slope
                slope -= bend * np.exp(u)
            return u

        return optimize.brentq(edge, 0, 4, xtol=1e-14)

    fold = -optimize.minimize_scalar(lambda top: -load_of(top), (1, 1.15, 1.5), tol=1e-9).fun
    return replace(bratu(2 * half - 1, 1), events=[("fold", fold)])


def rod(random: Random) -> Model:
    """A straight rod under a load, which has a pitchfork at each eigenvalue."""
    n, count = int(random.integers(8, 60)), int(random.integers(1, 6))
    matrix = laplacian(n)
    loads = (2 * (n + 1) * np.sin(np.arange(1, count + 2) * np.pi / (2 * n + 2))) ** 2
    return Model(
        lambda angle, load: matrix @ angle - load * np.sin(angle),
        np.zeros(n),
        (0, loads[-2] + random.uniform(0.1, 0.9) * (loads[-1] - loads[-2])),
        [("branch", load) for load in loads[:-1]],
        lambda angle, load: matrix - sparse.diags(load * np.cos(angle)),
    )


def crossing(random: Random, gap: float = 0.0) -> Model:
    """Two curves that cross, in mixed coordinates. With a gap they turn away from each other."""
    n, place = int(random.integers(1, 6)), random.uniform(-0.6, 0.6)
    mix = np.linalg.qr(random.normal(size=(n, n)))[0]
    slope, other = random.uniform(0.5, 2, 2)

    def curves(p: float) -> tuple[float, float]:
        return 1 + np.sin(slope * (p - place)), 1 - other * (p - place)

    def fun(x: np.ndarray, p: float) -> np.ndarray:
        y, (a, b) = mix @ x, curves(p)
        return mix.T @ np.r_[(y[0] - a) * (y[0] - b) - gap**2, y[1:] - np.cos(y[0] + p)]

    first = curves(-1)[0]
    x0 = mix.T @ np.r_[first, np.full(n - 1, np.cos(first - 1))]
    return Model(fun, x0, (-1, 1), [] if gap else [("branch", place)])


def near_miss(random: Random) -> Model:
    return crossing(random, 10 ** random.uniform(-4, -1))


def core_periphery(random: Random | None = None) -> Model:
    """Two regions that trade at an iceberg cost (Krugman 1991), of which one has more farms.

    The unknowns are that region's share of industry, and both wages. As the cost falls from where
    industry is spread out, the branch folds, rises to the bound, and turns back along it.
    """
    sigma, mu, farms = 5.0, 0.4, 0.505
    if random is not None:
        sigma, mu, farms = random.uniform([4.5, 0.35, 0.501], [5.5, 0.42, 0.506])

    def fun(x: np.ndarray, cost: float) -> np.ndarray:
        shares, wages = np.array([x[0], 1 - x[0]]), x[1:]
        reach = np.where(np.eye(2), 1, cost ** (1 - sigma))
        incomes = mu * shares * wages + (1 - mu) * np.array([farms, 1 - farms])
        supply = reach @ (shares * wages ** (1 - sigma))
        real = wages * supply ** (mu / (sigma - 1))
        return np.r_[real[1] - real[0], wages - (reach @ (incomes / supply)) ** (1 / sigma)]

    def cost_at(share: float) -> float:
        rest = optimize.fsolve(lambda z: fun(np.r_[share, z[1:]], z[0]), [1.7, 1, 1], xtol=1e-11)
        return rest[0]

    fold = optimize.minimize_scalar(cost_at, bounds=(0.55, 0.95), options={"xatol": 1e-8}).fun
    bounds = {"lower": np.array([0, 0.01, 0.01]), "upper": np.array([1, np.inf, np.inf])}
    events = [("fold", fold), ("bound", cost_at(1))]
    return Model(fun, np.array([0.5, 1, 1]), (2.5, 1.1), events, bounds=bounds)


def obstacle(random: Random) -> Model:
    """A string that is pressed onto a floor. Half are symmetric, so nodes land in pairs."""
    n = int(random.integers(3, 30))
    matrix, floor = laplacian(n).toarray(), -random.uniform(1, 1.05, n)
    floor = np.minimum(floor, floor[::-1]) if random.random() < 0.5 else floor
    held, events = np.zeros(n, bool), []
    while not held.all():  # no node leaves the floor, since the matrix is an M-matrix
        inverse = np.linalg.inv(matrix[~held][:, ~held])
        loads = (-inverse @ matrix[~held][:, held] @ floor[held] - floor[~held]) / inverse.sum(1)
        events.append(("bound", loads.min()))
        held[~held] = loads <= loads.min() * (1 + 1e-12)
    span = 0, 1.1 * events[-1][1]
    bounds = {"lower": floor, "upper": np.full(n, np.inf)}
    return Model(lambda u, p: matrix @ u + p, np.zeros(n), span, events, lambda *_: matrix, bounds)


def nose(path: Path) -> Model:
    """A network whose injections all grow by one factor. Its events are not known."""
    network = PowerFlow(path)
    growth = np.r_[network.nominal.real[network.moving], network.nominal.imag[network.pq]]
    return Model(
        lambda x, factor: network.fun(x) - (factor - 1) * growth,
        network.x0,
        (1, 5),
        [],
        lambda x, factor: network.jac(x),
    )


FAMILIES = tank, bratu_line, rod, crossing, near_miss, core_periphery, obstacle
