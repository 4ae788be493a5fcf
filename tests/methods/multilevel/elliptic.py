"""Obstacle problems of many kinds, each as a function of the grid's side."""

from functools import reduce

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay


def points(side, dimension=2):
    axis = np.arange(1, side + 1) / (side + 1)
    return [c.ravel() for c in np.meshgrid(*[axis] * dimension, indexing="ij")]


def band(side, *values):
    return sparse.diags_array(values, offsets=[-1, 0, 1], shape=(side, side), dtype=float)


def diffusion(side, dimension=2, coefficient=lambda axis, *x: 1 + 0 * x[0]):
    difference = sparse.eye_array(side + 1, side) - sparse.eye_array(side + 1, side, k=-1)
    nodes, faces = np.arange(1, side + 1) / (side + 1), (np.arange(side + 1) + 0.5) / (side + 1)
    total = 0
    for axis in range(dimension):
        factors = [difference if k == axis else sparse.eye_array(side) for k in range(dimension)]
        gradient = reduce(sparse.kron, factors).tocsr()
        where = np.meshgrid(
            *[faces if k == axis else nodes for k in range(dimension)], indexing="ij"
        )
        total = (
            total + gradient.T @ sparse.diags_array(coefficient(axis, *where).ravel()) @ gradient
        )
    return total.tocsr()


def hill(x):
    return np.prod([np.sin((3.2 + 0.1 * k) * c) for k, c in enumerate(x)], axis=0)


def obstacle(matrix, side, dimension=2, load=1.0):
    """The membrane over a hill, in the distance between them."""
    matrix = sparse.csr_array(matrix)
    return dict(M=matrix, q=matrix @ hill(points(side, dimension)) - load / (side + 1) ** 2)


def plain(side):
    return obstacle(diffusion(side), side)


def line(side):
    return obstacle(diffusion(side * side // 8, 1), side * side // 8, 1, -20.0)


def cube(side):
    side = round(side ** (2 / 3))
    return obstacle(diffusion(side, 3), side, 3)


def bilinear(side, stretch=1.0):
    stiffness, mass = band(side, -1, 2, -1), band(side, 1 / 6, 4 / 6, 1 / 6)
    return obstacle(sparse.kron(stiffness, mass) + stretch * sparse.kron(mass, stiffness), side)


def stretched(side):
    return bilinear(side, 0.02)


def trilinear(side):
    side = round(side ** (2 / 3))
    pair = band(side, 1 / 6, 4 / 6, 1 / 6), band(side, -1, 2, -1)
    terms = [reduce(sparse.kron, [pair[k == axis] for k in range(3)]) for axis in range(3)]
    return obstacle(sum(terms), side, 3)


def fourth_order(side):
    values = np.array([1, -16, 30, -16, 1]) / 12
    second = sparse.diags_array(list(values), offsets=range(-2, 3), shape=(side, side))
    return obstacle(sparse.kronsum(second, second), side)


def triangles(side):
    """Linear elements on a sheared random mesh, with obtuse angles and a scattered numbering."""
    rim = np.linspace(0, 1, side, endpoint=False)
    edge = np.concatenate(
        [[rim, 0 * rim], [1 + 0 * rim, rim], [1 - rim, 1 + 0 * rim], [0 * rim, 1 - rim]], axis=1
    )
    random = np.random.default_rng(0)
    inner = np.transpose(points(side)) + random.uniform(-0.45, 0.45, (side**2, 2)) / side
    nodes = np.vstack([random.permutation(inner), edge.T])
    cells = Delaunay(nodes).simplices
    corners = nodes[cells] @ np.array([[1, 0.3], [0, 1]])
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)
    area = abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    local = sides @ sides.transpose(0, 2, 1) / (4 * area[:, None, None])
    where = np.repeat(cells, 3, axis=1).ravel(), np.tile(cells, 3).ravel()
    n = side**2
    load = np.bincount(cells.ravel(), np.repeat(area / 3, 3))[:n]
    matrix = sparse.csr_array((local.ravel(), where))[:n, :n]
    return dict(M=matrix, q=5 * load, lower=hill(nodes[:n].T) - 0.3)


def variable(side):
    return obstacle(
        diffusion(side, 2, lambda _, x, y: np.exp(3 * np.sin(6 * x) * np.cos(5 * y))), side
    )


def jumping(side):
    def checkerboard(_, x, y):
        return np.where((np.floor(5 * x) + np.floor(5 * y)) % 2, 1e4, 1.0)

    return obstacle(diffusion(side, 2, checkerboard), side)


def random_medium(side):
    random = np.random.default_rng(0)
    matrix = diffusion(side, 2, lambda _, x, y: 10 ** random.uniform(-2, 2, x.shape))
    return dict(M=matrix, q=np.full(side**2, 5 / side**2), lower=hill(points(side)) - 0.3)


def anisotropic(side):
    return obstacle(diffusion(side, 2, lambda axis, x, y: 0 * x + 1e-3**axis), side)


def convected(side, wind):
    first, identity = band(side, -1, 0, 1) / 2, sparse.eye_array(side)
    matrix = diffusion(side)
    for speed, order in zip(wind(*points(side)), (1, -1), strict=True):
        central = sparse.kron(*[first, identity][::order])
        upwinding = sparse.kron(*[band(side, -1, 2, -1) / 2, identity][::order])
        speed = speed / (side + 1)
        matrix += sparse.diags_array(speed) @ central + sparse.diags_array(abs(speed)) @ upwinding
    return obstacle(matrix, side)


def wind(side):
    return convected(side, lambda x, y: (0 * x - 100, 0 * y + 40))


def vortex(side):
    return convected(side, lambda x, y: (200 * (y - 0.5), 200 * (0.5 - x)))


def torsion(side):
    x, y = points(side)
    distance = np.minimum.reduce([x, y, 1 - x, 1 - y])
    load = 40 * np.sin(2 * np.pi * x) / (side + 1) ** 2
    return dict(M=diffusion(side), q=-load, lower=-distance, upper=distance)


def mixed(side):
    """Free variables on one side, and a disc of fixed ones whose rows are empty."""
    problem, (x, y) = plain(side), points(side)
    disc = np.hypot(x - 0.3, y - 0.3) < 0.1
    problem["M"] = sparse.diags_array(1.0 - disc) @ problem["M"]
    lower = np.where(disc, 0.2, np.where(x > 0.7, -np.inf, 0))
    return problem | dict(lower=lower, upper=np.where(disc, 0.2, np.inf))


def thin(side):
    x, y = points(side)
    lower = np.where(x == x[(side // 3) * side], 0.5 - 6 * (y - 0.5) ** 2, -np.inf)
    return dict(M=diffusion(side), q=np.full(side**2, 1 / side**2), lower=lower)


def rough(side):
    lower = hill(points(side)) - 0.3 + 0.02 * np.random.default_rng(0).standard_normal(side**2)
    return dict(M=diffusion(side), q=np.full(side**2, 5 / side**2), lower=lower)


def spikes(side):
    lower = np.zeros(side**2)
    lower[np.random.default_rng(0).integers(side**2, size=6)] = 0.3
    return dict(M=diffusion(side), q=np.full(side**2, 5 / side**2), lower=lower)


def floating(side):
    """Neumann conditions all round: only the obstacle holds the membrane."""
    matrix = diffusion(side)
    matrix = matrix - sparse.diags_array(matrix.sum(axis=1))
    return dict(M=matrix, q=np.full(side**2, 3 / side**2), lower=hill(points(side)))


def time_step(side):
    return obstacle(diffusion(side) + 0.01 * sparse.eye_array(side**2), side, load=0.005 * side**2)


def unbounded(side):
    return plain(side) | dict(lower=-np.inf)


def with_scaled_rows(problem):
    factors = 10 ** np.random.default_rng(1).uniform(-3, 3, len(problem["q"]))
    return problem | dict(M=sparse.diags_array(factors) @ problem["M"], q=factors * problem["q"])


def scaled(side):
    return with_scaled_rows(variable(side))


def scaled_vortex(side):
    return with_scaled_rows(vortex(side))


def shuffled(problem):
    order = np.random.default_rng(2).permutation(len(problem["q"]))
    matrix = problem["M"].tocsr()[order][:, order].sorted_indices()
    return {k: v[order] if np.ndim(v) == 1 else v for k, v in problem.items()} | dict(M=matrix)


def permuted(side):
    return shuffled(plain(side))


def permuted_cube(side):
    return shuffled(cube(side))


def permuted_mixed(side):
    return shuffled(with_scaled_rows(mixed(side)))


FAMILIES = [
    plain, line, cube, bilinear, stretched, trilinear, fourth_order, triangles, variable, jumping,
    random_medium, anisotropic, wind, vortex, torsion, mixed, thin, rough, spikes, floating,
    time_step, unbounded, scaled, scaled_vortex, permuted, permuted_cube, permuted_mixed,
]  # fmt: skip
