import numpy as np
import pytest
from methods.multilevel import elliptic
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import perpsolve as ps


def solve(problem, **keywords):
    return ps.solve_lcp(**problem, method="multilevel", **keywords)


def assert_solves(problem, result, tol=1e-8):
    x, lower, upper = result.x, problem.get("lower", 0), problem.get("upper", np.inf)
    assert result.success, result.message
    assert np.all((lower <= x) & (x <= upper))
    residual = np.clip(problem["M"] @ x + problem["q"], x - upper, x - lower)
    assert np.abs(residual).max() <= tol * 1.001


@pytest.mark.parametrize("family", elliptic.FAMILIES, ids=lambda family: family.__name__)
def test_steps_hardly_grow_with_the_mesh(family):
    # Where the coarse levels misplace the active set, the steps grow with the logarithm.
    # A small cube needs no coarse levels, and takes more and cheaper steps.
    slower = "spikes", "triangles", "random_medium", "cube", "trilinear", "permuted_cube"
    most = 16 if family.__name__ in slower else 9
    for side in (40, 160):
        problem = family(side)
        result = solve(problem)
        assert_solves(problem, result)
        assert result.nit <= most


@pytest.mark.parametrize("family", [elliptic.plain, elliptic.vortex, elliptic.torsion])
def test_reaches_a_tight_tolerance_in_physical_units(family):
    problem = family(100)
    problem |= dict(M=problem["M"] * 101**2, q=problem["q"] * 101**2)
    assert_solves(problem, solve(problem, tol=1e-9), 1e-9)


@pytest.mark.parametrize("side", range(1, 8))
@pytest.mark.parametrize("dense", [False, True])
def test_tiny_grids(side, dense):
    problem = elliptic.plain(side)
    if dense:
        problem["M"] = problem["M"].toarray()
    assert_solves(problem, solve(problem, x0=np.ones(side**2)))


def test_a_large_cube_takes_few_steps():
    problem = elliptic.obstacle(elliptic.diffusion(60, 3), 60, 3)
    result = solve(problem)
    assert_solves(problem, result)
    assert result.nit <= 5


def test_a_small_cube_gets_coarse_levels_when_sweeps_are_not_enough():
    def islands(_, x, y, z):
        return np.where(np.sin(12 * x) * np.sin(12 * y) * np.sin(12 * z) > 0.2, 1e4, 1.0)

    problem = dict(M=elliptic.diffusion(24, 3, islands), q=np.full(24**3, -1.0))
    assert_solves(problem, solve(problem))


def test_stiff_inclusions_that_rest_on_a_few_contacts():
    def inclusions(_, x, y):
        return np.where(np.sin(20 * x) * np.sin(20 * y) > 0.4, 1, 1e-7)

    lower = 1000 * (elliptic.hill(elliptic.points(100)) - 0.5)
    problem = dict(M=elliptic.diffusion(100, 2, inclusions), q=np.full(100**2, 1e-6), lower=lower)
    assert_solves(problem, solve(problem))


@pytest.mark.parametrize("side", [50, 200])
def test_auto_takes_few_steps_on_linear_and_nonlinear_obstacles(side):
    problem = elliptic.plain(side)
    result = ps.solve_lcp(**problem)
    assert_solves(problem, result)
    assert (result.method, result.nit <= 5) == ("multilevel", True)

    matrix, weight, lower = problem["M"], 2 / side**2, elliptic.hill(elliptic.points(side))

    def bratu(x):
        return matrix @ x - weight * np.exp(x)

    def jac(x):
        return matrix - sparse.diags_array(weight * np.exp(x))

    result = ps.solve_mcp(bratu, np.zeros(side**2), jac=jac, lower=lower)
    assert np.abs(np.minimum(result.x - lower, bratu(result.x))).max() <= 1e-8
    assert result.nit <= 5


def test_upper_bounds_mirror_lower_ones():
    problem = elliptic.spikes(64)
    mirrored = dict(M=problem["M"], q=-problem["q"], lower=-np.inf, upper=-problem["lower"])
    np.testing.assert_array_equal(solve(mirrored).x, -solve(problem).x)


def test_boundary_values_as_rows_of_the_identity():
    side = 100
    x, y = elliptic.points(side)
    edge = (np.minimum(x, y) == x.min()) | (np.maximum(x, y) == x.max())
    matrix = sparse.diags_array(1.0 - edge) @ elliptic.diffusion(side)
    problem = dict(M=matrix + sparse.diags_array(1.0 * edge), q=np.where(edge, -x, 10 / side**2))
    result = solve(problem)
    assert_solves(problem, result)
    assert result.nit <= 6


def test_disconnected_parts():
    parts = [elliptic.plain(50), elliptic.vortex(30), elliptic.plain(1), elliptic.cube(40)]
    matrix = sparse.block_diag([part["M"] for part in parts])
    problem = elliptic.shuffled(dict(M=matrix, q=np.concatenate([part["q"] for part in parts])))
    assert_solves(problem, solve(problem))


def test_a_good_start_is_used_and_a_poor_one_is_not():
    problem = elliptic.spikes(128)
    cold = solve(problem)
    warm = solve(problem | dict(q=problem["q"] * 1.001), x0=cold.x)
    poor = solve(problem, x0=np.random.default_rng(0).uniform(0, 100, 128**2))
    assert warm.success
    assert warm.nit <= 4 < cold.nit
    np.testing.assert_array_equal(poor.x, cold.x)


def test_same_bits_on_any_number_of_threads(monkeypatch):
    problem, answers = elliptic.permuted(330), []
    for threads in "1", "2", "5":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        answers.append(solve(problem).x.tobytes())
    assert len(set(answers)) == 1


def test_graph_without_geometry():
    random = np.random.default_rng(0)
    edges = sparse.coo_array((np.ones(20000), random.integers(5000, size=(2, 20000))), (5000, 5000))
    edges = edges + edges.T
    matrix = sparse.diags_array(edges.sum(axis=1) + 0.01) - edges
    problem = dict(M=matrix, q=random.standard_normal(5000))
    assert_solves(problem, solve(problem))


LAPLACIAN = elliptic.diffusion(60)
HUB = sparse.coo_array((np.full(3600, 1e-5), (np.zeros(3600, int), np.arange(3600))), (3600, 3600))
UNSUITED = {
    "operator": (aslinearoperator(LAPLACIAN), "entries"),
    "negative": (-LAPLACIAN, "positive diagonal"),
    "dense row": (LAPLACIAN + HUB, "short rows"),
    "indefinite": (LAPLACIAN - 1.5 * sparse.eye_array(3600), "converge|falling"),
}


@pytest.mark.parametrize("name", UNSUITED)
def test_gives_up_early_on_other_matrices(name):
    matrix, cause = UNSUITED[name]
    result = solve(dict(M=matrix, q=np.full(3600, -1e-3), lower=-np.inf))
    assert result.status == ps.Status.STALLED
    assert result.nit <= 5
    assert any(words in result.message for words in cause.split("|"))


def test_stops_at_the_limit_of_rounding():
    result = solve(elliptic.plain(60), tol=1e-30)
    assert result.status == ps.Status.STALLED
    assert result.residual < 1e-14
    assert result.nit <= 15
