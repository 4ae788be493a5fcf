"""Seeded models of several kinds in random units, and slips to plant in them."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import sparse

import perpsolve as ps


def economy(regions, goods, seed):
    """Regions trade goods made of labour and capital, and half of them cap the use of good 0.

    Region 0 levies a tariff. `conditions(x, slip)` has the blocks of `start`.
    """
    rng = np.random.default_rng(seed)
    income = 1e5 * rng.lognormal(0, 1, regions)
    tastes = rng.dirichlet(np.full(goods, 3.0), regions).T  # good, buyer
    origins = rng.dirichlet(np.full(regions, 2.0), (goods, regions)) / 2 + np.eye(regions) / 2
    use = tastes * income
    output = np.einsum("gbs,gb->gs", origins, use)  # good, buyer, seller
    labour_share = rng.uniform(0.3, 0.8, (goods, regions))
    labour, capital = (labour_share * output).sum(0), ((1 - labour_share) * output).sum(0)
    transfer, cap = income - labour - capital, use[0] * np.where(np.arange(regions) % 2, 1.5, 0.9)
    tariff = np.outer(np.arange(regions) == 0, np.arange(regions) != 0) * 0.2
    fuel, ones = np.eye(goods, 1), np.ones(regions)

    def conditions(x, slip=None):
        x = SimpleNamespace(**x)
        cost = x.wage**labour_share * x.rent ** (1 - labour_share)
        landed = x.price[:, None, :] * (1 + tariff)
        index = (origins / landed**2).sum(2) ** -0.5
        trade = origins * (x.use * index**3)[:, :, None] / landed**3
        revenue = (tariff * x.price[:, None, :] * trade).sum((0, 2)) * (slip != "leak")
        earned = x.wage * labour + x.rent * capital + x.permit * cap + transfer * x.wage[0]
        f = {
            "output": cost - x.price,
            "use": index + fuel * x.permit - x.retail,
            "price": x.output - trade.sum(1),
            "retail": x.use - tastes * x.income / x.retail,
            "wage": labour - (labour_share * cost * x.output).sum(0) / x.wage,
            "rent": capital - ((1 - labour_share) * cost * x.output).sum(0) / x.rent,
            "income": x.income - earned - revenue,
            "permit": cap - x.use[0],
        }
        if slip == "copy":
            f["rent"][2] = f["rent"][1]
        if slip == "cap":
            f["permit"][2] = -10 - x.use[0, 2]
        if slip == "nan":
            f["use"][2, 1] = np.nan
        return f

    start = {"output": output, "use": use, "price": 1 + 0 * use, "retail": 1 + 0 * use}
    start |= {"wage": ones, "rent": ones, "income": income, "permit": 0 * ones}
    free = dict.fromkeys(["output", "use", "permit"], 0)
    free |= dict.fromkeys(["price", "retail", "wage", "rent"], 1e-4)
    first = np.arange(regions) == 0
    bounds = {"lower": free | {"wage": np.where(first, 1, 1e-4)}}
    bounds["upper"] = {"wage": np.where(first, 1, np.inf)}
    ends = np.cumsum([block.size for block in start.values()])
    places = {k: np.arange(e - b.size, e) for (k, b), e in zip(start.items(), ends, strict=True)}
    return SimpleNamespace(
        conditions=conditions, start=start, bounds=bounds, free={"lower": free}, places=places
    )


def laplacian(side, rng):
    """Of a square mesh with random conductances, which nothing holds."""
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.append(nodes[:-1], nodes[:, :-1])
    heads = np.append(nodes[1:], nodes[:, 1:])
    return _network(tails, heads, rng)


def _network(tails, heads, rng):
    edges, roots = np.arange(tails.size), rng.uniform(0.5, 2, tails.size)
    places = np.tile(edges, 2), np.append(tails, heads)
    incidence = sparse.csr_array((np.append(roots, -roots), places))
    return sparse.csr_array(incidence.T @ incidence)


def truss(side, rng):
    """The stiffness of a plane mesh of triangles, with two unknowns a node and no support."""
    nodes = np.arange(side * side).reshape(side, side)
    points = np.column_stack(np.divmod(nodes.ravel(), side)) + rng.uniform(0, 0.3, (side**2, 2))
    tails = np.concatenate([nodes[:-1], nodes[:, :-1], nodes[:-1, :-1]], axis=None)
    heads = np.concatenate([nodes[1:], nodes[:, 1:], nodes[1:, 1:]], axis=None)
    along = points[heads] - points[tails]
    columns = np.column_stack([2 * tails, 2 * tails + 1, 2 * heads, 2 * heads + 1])
    places = np.repeat(np.arange(tails.size), 4), columns.ravel()
    strain = sparse.csr_array((np.hstack([-along, along]).ravel(), places))
    return sparse.csr_array(strain.T @ strain)


def _couplings(kind, rng):
    """Matrices whose sum with a rising function of each unknown is regular."""
    n = int(rng.integers(6, 40))
    if kind == "mesh":
        return laplacian(int(rng.integers(3, 10)), rng).toarray()
    if kind == "network":
        tails = np.append(np.arange(1, n), np.arange(2, n, 3))
        return _network(tails, rng.integers(0, tails), rng).toarray()
    if kind == "cascade":
        return np.eye(n) - np.eye(n, k=-1) * rng.uniform(0.5, 1.2, n)
    if kind == "dense":
        return np.eye(n) + rng.normal(0, 0.3 / np.sqrt(n), (n, n))
    skew = rng.normal(0, 1, (n, n)) * (rng.random((n, n)) < 3 / n)  # a game
    return np.eye(n) + skew - skew.T


KINDS = ("mesh", "network", "cascade", "dense", "game")
SLIPS = ("copy", "sum", "orphan", "twins", "clash", "bound", "nan", "jac", "pattern")


class Planted(NamedTuple):
    entry: object
    fun: object
    x0: object
    keywords: dict
    expected: tuple | None  # a kind, "rows" or "unknowns", and the indices


def planted(kind, slip, seed, decades=6):
    """Every row and every unknown has a unit of its own, within so many decades of 1."""
    rng = np.random.default_rng(seed)
    matrix = _couplings(kind, rng)
    n = len(matrix)
    solution, push = rng.uniform(0.5, 2, n), np.zeros(n)
    i, j, k = chosen = rng.choice(n, 3, replace=False)
    if kind == "game":  # an MCP, in which a quarter of the players stay out
        out = (rng.random(n) < 0.25) & ~np.isin(np.arange(n), chosen)
        solution[out], push[out] = 0, rng.uniform(0.5, 2, out.sum())
    rows, units = 10 ** rng.uniform(-decades, decades, (2, n))

    def fun(x):
        y = x / units
        if slip == "orphan":
            y[i] = solution[i]
        if slip == "twins":
            y[[i, j]] += ((y - solution)[[j, i]] - (y - solution)[[i, j]]) / 2
        f = matrix @ (y - solution) + 0.1 * (y**3 - solution**3) + push
        wrong = {"copy": f[j], "sum": f[j] - 2 * f[k], "clash": f[j] + 1, "nan": np.nan}
        f[i] = (wrong | {"bound": -1 - y[j]}).get(slip, f[i])
        return rows * f

    def jac(x):
        slopes = matrix + np.diag(0.3 * (x / units) ** 2)
        slopes[i, i] *= -1 if slip == "jac" else 1
        return rows[:, None] * slopes / units

    keywords = {"lower": 0} if kind == "game" or slip == "bound" else {}
    if slip == "jac" or (slip is None and seed % 2):
        keywords["jac"] = jac
    if slip == "pattern":
        keywords["jac_sparsity"] = pattern = matrix != 0
        pattern[i, i] = False
    expected = {
        "copy": ("dependent", "rows", {i, j}),
        "sum": ("dependent", "rows", {i, j, k}),
        "orphan": ("undetermined", "unknowns", {i}),
        "twins": ("undetermined", "unknowns", {i, j}),
        "clash": ("conflict", "rows", {i, j}),
        "bound": ("conflict", "rows", {i}),
        "nan": ("not-finite", "rows", {i}),
        "jac": ("wrong-jacobian", "rows", {i}),
        "pattern": ("wrong-jacobian", "unknowns", {i}),
    }
    x0 = units * solution * rng.uniform(0.8, 1.25, n)
    entry = ps.solve_mcp if kind == "game" else ps.solve
    return Planted(entry, fun, x0, keywords, expected.get(slip))


def names_rightly(report, expected):
    kind, field, indices = expected
    return any(f.kind == kind and set(getattr(f, field)) == indices for f in report.findings)
