import numpy as np
import pytest
from diagnosis.slips import KINDS, SLIPS, economy, laplacian, names_rightly, planted, truss
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, spsolve

import perpsolve as ps
from perpsolve._sparse import diagonal


def summary(report):
    return [(f.kind, f.rows.tolist(), f.unknowns.tolist()) for f in report.findings]


def test_planted_slips_are_found():
    cases = [(kind, slip) for kind in KINDS for slip in SLIPS] * 2
    missed = []
    for seed, (kind, slip) in enumerate(cases):
        entry, fun, x0, keywords, expected = planted(kind, slip, seed)
        if not names_rightly(ps.diagnose(entry, fun, x0, **keywords), expected):
            missed.append((kind, slip, seed))
    assert len(missed) <= 0.05 * len(cases), missed


@pytest.mark.parametrize("kind", KINDS)
def test_regular_models_raise_no_alarm(kind):
    for seed, decades in enumerate([2, 2, 6, 6]):
        entry, fun, x0, keywords, _ = planted(kind, None, seed, decades)
        result = entry(fun, x0, **keywords)
        assert result.success and "singular" not in result.message
        for x in (x0, result.x):
            kinds = {each.kind for each in ps.diagnose(entry, fun, x, **keywords).findings}
            assert kinds <= ({"scaling"} if decades > 2 else set())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("slip", [None, "free", "copy", "leak", "cap", "nan"])
def test_slips_in_an_economy(slip, seed):
    model = economy(3 + seed, 3, seed)
    keywords = {"args": (slip,), **(model.free if slip == "free" else model.bounds)}
    with np.errstate(all="ignore"):
        result = ps.solve_mcp(model.conditions, model.start, max_iter=300, **keywords)
    report = ps.diagnose(ps.solve_mcp, model.conditions, result.x, **keywords)
    places = model.places
    money = [places[key] for key in ("price", "retail", "wage", "rent", "income")]
    money.append(places["permit"][result.x["permit"] > 1e-6 * result.x["wage"][0]])
    expected, words = {
        None: (None, "Nothing wrong"),
        "free": (("undetermined", "unknowns", set(np.concatenate(money))), "all of price, retail"),
        "copy": (("dependent", "rows", set(places["rent"][1:3])), "rent[1] and rent[2]"),
        "leak": (("unmet", "rows", {places["wage"][0]}), "wage[0]"),
        "cap": (("conflict", "rows", {places["permit"][2]}), "permit[2] cannot hold"),
        "nan": (("not-finite", "rows", {places["use"].reshape(3, -1)[2, 1]}), "use[2, 1]"),
    }[slip]
    assert words in repr(report)
    assert names_rightly(report, expected) if expected else not report.findings
    if slip in ("copy", "cap", "nan"):
        assert words in result.message


def test_an_economy_of_2500_unknowns():
    model = economy(25, 24, 0)
    x = ps.solve_mcp(model.conditions, model.start, **model.bounds).x
    report = ps.diagnose(ps.solve_mcp, model.conditions, x, args=("copy",), **model.bounds)
    assert names_rightly(report, ("dependent", "rows", set(model.places["rent"][1:3])))


@pytest.mark.parametrize("with_jac", [False, True])
def test_a_floating_truss_and_an_orphan_node(with_jac):
    rng = np.random.default_rng(0)
    stiffness, n = truss(7, rng), 98
    everything, load = list(range(n)), np.eye(1, n, n - 1)[0]

    def found(matrix, load):
        jac = (lambda u: matrix) if with_jac else None
        return ps.diagnose(ps.solve, lambda u: matrix @ u - load, np.zeros(load.size), jac=jac)

    report = found(stiffness, load)
    assert summary(report)[-1] == ("undetermined", [], everything) and "3 ways" in repr(report)
    assert report.findings[0].kind == "conflict"  # nothing takes up the load
    held = stiffness + diagonal(np.arange(n) < 4)
    assert not found(held, load).findings
    orphaned = sparse.csr_array(sparse.block_diag([held, sparse.csr_array((2, 2))]))
    assert summary(found(orphaned, np.append(load, [0, 0]))) == [
        ("dependent", [n, n + 1], []),
        ("undetermined", [], [n, n + 1]),
    ]


def test_a_large_mesh_is_examined_sparsely():
    matrix = laplacian(150, np.random.default_rng(0))
    n = matrix.shape[0]
    report = ps.diagnose(ps.solve, lambda u: matrix @ u, np.zeros(n), jac=lambda u: matrix)
    assert [(f.kind, f.rows.size, f.unknowns.size) for f in report.findings] == [
        ("dependent", n, 0),
        ("undetermined", 0, n),
    ]


@pytest.mark.parametrize("bands", [(-1, 2, -1), (-1.9, 2, -0.1), (-1.5, 1, 0)])
def test_ill_conditioned_chains_are_regular(bands):
    n = 20_000 if bands[1] == 2 else 500
    matrix = sparse.csr_array(sparse.dia_array((np.outer(bands, np.ones(n)), [-1, 0, 1]), (n, n)))
    for x in np.zeros(n), spsolve(matrix, np.ones(n)):
        report = ps.diagnose(ps.solve, lambda u: matrix @ u - 1, x, jac=lambda u: matrix)
        assert not report.findings


def test_more_faults_than_the_search_holds():
    """Twelve pairs of rows each read one unknown, and twelve rows each read a pair."""
    matrix = sparse.csr_array(sparse.block_diag([[[1], [2]]] * 12 + [[[1, 3]]] * 12), dtype=float)
    findings = ps.diagnose(ps.solve, lambda x: matrix @ x, np.zeros(36)).findings
    assert set(np.concatenate([f.rows for f in findings])) == set(range(24))
    assert findings[-1].unknowns.tolist() == list(range(12, 36))


def test_rectangular_systems():
    def found(fun, x):
        return summary(ps.diagnose(ps.solve, fun, x, square=False))

    t = np.arange(20.0)
    assert found(lambda p: p[0] + p[1] * t - (1 + 2 * t), [1, 2]) == []
    assert found(lambda p: p[0] + p[1] * p[2] * t - (1 + 2 * t), [1, 1, 2]) == [
        ("undetermined", [], [1, 2])
    ]
    assert found(lambda x: [x[0] - 1, x[1], x[0] - 2], [1.5, 0]) == [("conflict", [0, 2], [])]
    assert found(lambda x: [x[0] + x[1], x[2]], [0, 0, 0]) == [("undetermined", [], [0, 1])]


def test_conflicts_of_several_rows():
    def apart(x):
        return [x[0] ** 2 + x[1] ** 2 - 1, x[0] + x[1] - 3, x[2] - 1]

    x = ps.solve(apart, [1.0, 0.0, 0.0]).x
    assert names_rightly(ps.diagnose(ps.solve, apart, x), ("conflict", "rows", {0, 1}))
    report = ps.diagnose(ps.solve_inequalities, lambda x: [1 - x[0], x[1], x[0]], [0.5, 0])
    assert summary(report) == [("conflict", [0, 2], [])]
    # One plant of capacity 1 ships to a market that needs 2.
    M, q = [[0, 1, -1], [-1, 0, 0], [1, 0, 0]], [1, 1, -2]
    assert summary(ps.diagnose(ps.solve_lcp, M, np.zeros(3), q=q))[0] == ("conflict", [1, 2], [])


def test_a_tangent_that_leaves_the_bounds_is_no_conflict():
    assert not ps.diagnose(ps.solve, lambda x: np.sqrt(x + 1e-3) - 0.1, [1.0], lower=0).findings


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, aslinearoperator])
def test_wrong_entries_of_any_form_of_jac(form):
    def jac(x):
        return form(np.array([[x[1], x[0]], [0, x[1]]]))

    report = ps.diagnose(ps.solve, lambda x: [x[0] * x[1], x[1] ** 2], [2, 3], jac=jac)
    assert summary(report) == [("wrong-jacobian", [1], [1])] and "differences 6" in repr(report)


def test_a_slope_at_a_kink_is_not_wrong():
    def fun(x):
        return np.abs(x) + 1

    def jac(x):
        return np.diag(np.sign(x))

    assert "wrong-jacobian" not in repr(ps.diagnose(ps.solve, fun, [0, 1], jac=jac))
    assert "jac disagrees" not in ps.solve(fun, [1.0], jac=jac).message


def test_equations_are_called_by_their_own_names():
    def fun(x):
        return {"mass": x["a"] + x["b"], "again": 2 * (x["a"] + x["b"])}

    assert "rows mass and again depend" in repr(ps.diagnose(ps.solve, fun, {"a": 1, "b": -1}))


def test_infinite_slopes_and_extreme_scales():
    def jac(x):
        return np.diag(0.5 / np.sqrt(x))

    report = ps.diagnose(ps.solve, lambda x: np.sqrt(x) - 1, [0, 1], lower=0, jac=jac)
    assert summary(report) == [("not-finite", [0], [0])]
    assert not ps.diagnose(ps.solve_ncp, lambda x: np.sqrt(x) + 1, [0, 0], jac=jac).findings
    report = ps.diagnose(ps.solve, lambda x: [1e14 * (x[0] - x[1]), x[0] + x[1]], [1, 1])
    assert summary(report) == [("scaling", [0, 1], [])]


def test_the_picture_marks_the_findings():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    report = ps.diagnose(ps.solve, lambda x: [x[0] - x[1], x[2], x[1] - x[0]], [1, 1, 0])
    pattern, dependent, undetermined = report.plot(figure.subplots()).lines
    assert len(pattern.get_xdata()) == 5
    assert (list(dependent.get_ydata()), list(undetermined.get_xdata())) == ([0, 2], [0, 1])


def test_misuse_raises():
    with pytest.raises(TypeError, match="entry must be"):
        ps.diagnose(ps.solve_wlcp, np.sin, [1])
    with pytest.raises(TypeError, match="lowr"):
        ps.diagnose(ps.solve, np.sin, [1], lowr=0)
    with pytest.raises(TypeError, match="needs a point"):
        ps.diagnose(ps.solve, np.sin)


@pytest.mark.parametrize("n", [6, 7, 8])
def test_an_ill_conditioned_system_is_no_conflict(n):
    hilbert = 1 / (1 + np.add.outer(np.arange(n), np.arange(n)))
    report = ps.diagnose(ps.solve, lambda x: hilbert @ x - 1, np.ones(n), jac=lambda x: hilbert)
    assert not report.findings
