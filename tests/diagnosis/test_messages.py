"""The diagnosis that a solve gives without being asked."""

import numpy as np
import pytest
from ampl.nl_writer import Row, equals, nl
from diagnosis.slips import KINDS, economy, laplacian, planted

import perpsolve as ps
from perpsolve._ampl import _command
from perpsolve._api._examiner import unexamined


class Counted:
    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.fun(x)


def blocked(x):
    return [x[0] + 1, x[1] - 0.5]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("slip", ["copy", "clash", "bound"])
def test_the_message_names_the_rows_and_the_count_is_true(kind, slip):
    entry, fun, x0, keywords, (*_, rows) = planted(kind, slip, 1, decades=1)
    counted = Counted(fun)
    with np.errstate(all="ignore"):
        result = entry(counted, x0, max_iter=60, **keywords)
    assert result.nfev == len(counted.points)
    assert np.min(counted.points) >= keywords.get("lower", -np.inf)
    assert result.nfev - result.history["nfev"][-1] <= 2 * x0.size + 200
    if kind != "game":  # where a bound may excuse one of the rows
        assert all(f"F[{row}]" in result.message for row in rows), result.message


def test_a_floating_mesh_is_not_just_solved():
    matrix = laplacian(6, np.random.default_rng(0))
    load = np.eye(36)[0] - np.eye(36)[-1]
    for jac in None, lambda u: matrix:
        result = ps.solve(lambda u: matrix @ u - load, np.ones(36), jac=jac, method="newton")
        assert result.success and "may not be the only one nearby" in result.message


def test_economies_without_a_numeraire_say_so():
    """Not all do: some end on factors from too far back."""
    models = [economy(3 + seed % 2, 3, seed) for seed in range(6)]
    with np.errstate(all="ignore"):
        results = [ps.solve_mcp(m.conditions, m.start, max_iter=200, **m.free) for m in models]
    assert sum("nearby: all of price, retail" in each.message for each in results) >= 2


def test_a_wrong_jac_is_named():
    def fun(x):
        return x**2 + 1

    result = ps.solve(fun, [1.0, 2], jac=lambda x: np.diag([2, -2] * x + [0, 1]), max_iter=3)
    assert "jac disagrees with differences of fun in row F[1]" in result.message
    assert "jac disagrees" not in ps.solve(fun, [1.0, 2], jac=lambda x: np.diag(2 * x)).message


@pytest.mark.parametrize("kind", KINDS)
def test_sound_solves_make_no_further_call(kind):
    for seed in range(4):
        entry, fun, x0, keywords, _ = planted(kind, None, seed)
        with unexamined():
            plain = entry(fun, x0, **keywords)
        assert entry(fun, x0, **keywords).nfev == plain.nfev


def test_max_nfev_holds_and_exceptions_come_through():
    whole = ps.solve(blocked, [1, 1], lower=0, max_iter=3)
    assert "F[0] cannot hold within the bounds of x[0]" in whole.message
    for most in range(max(whole.nfev - 12, 1), whole.nfev):
        counted = Counted(blocked)
        result = ps.solve(counted, [1, 1], lower=0, max_iter=3, max_nfev=most)
        assert result.nfev == len(counted.points) <= most

    def interrupted(x):
        if len(counted.points) == whole.nfev:
            raise KeyboardInterrupt
        return blocked(x)

    counted = Counted(interrupted)
    with pytest.raises(KeyboardInterrupt):
        ps.solve(counted, [1, 1], lower=0, max_iter=3)


def test_a_model_is_diagnosed_in_its_own_names(tmp_path, capfd):
    rows = [Row("n0", {0: 1, 1: 1}, equals(1)), Row("n0", {0: 2, 1: 2}, equals(3))]
    path = tmp_path / "model.nl"
    path.write_bytes(nl([*rows, Row("n0", {2: 1}, equals(3))], start=[0, 0, 0]))
    path.with_suffix(".row").write_text("supply\ndemand\nother\n")
    path.with_suffix(".col").write_text("north\nsouth\nwest\n")
    assert "contradict each other" in ps.solve(ps.read_nl(path)).message
    assert _command.run([str(path), "--diagnose"]) == 1
    printed = capfd.readouterr().out
    assert "undetermined: north and south" in printed
    assert repr(ps.diagnose(ps.solve, ps.read_nl(path))).partition("\n")[0] in printed
