"""`x_scale` and `result.unresolved`, and the verdict through SciPy's and AMPL's interfaces."""

import pickle

import numpy as np
import pytest
from ampl.nl_writer import Row, equals, nl
from c_programs import ROOT, run_c
from numpy.testing import assert_allclose, assert_array_equal

import perpsolve as ps
from perpsolve._ampl import _command

TINY = 1e-12


def shifted(x):
    return x - TINY


def near_miss(x):
    """The second row misses 0 by far less than the rounding of the first."""
    return np.array([x[0] - 2, abs(x[1]) + 1e-20])


# Each solves x = TINY from the given start.
ALONE = {
    "solve": lambda x0, **k: ps.solve(shifted, x0, **k),
    "ncp": lambda x0, **k: ps.solve_ncp(shifted, x0, **k),
    "mcp": lambda x0, **k: ps.solve_mcp(shifted, x0, lower=-1, upper=1, **k),
    "lcp": lambda x0, **k: ps.solve_lcp(np.eye(2), [-TINY] * 2, x0=x0, **k),
    "vi": lambda x0, **k: ps.solve_vi(shifted, x0, lower=0, **k),
    "batch": lambda x0, **k: ps.batch.solve(shifted, [x0], **k),
    "batch mcp": lambda x0, **k: ps.batch.solve_mcp(shifted, [x0], lower=0, **k),
    "batch lcp": lambda x0, **k: ps.batch.solve_lcp(np.eye(2), [[-TINY] * 2], x0=x0, **k),
}
ENTRIES = ALONE | {"vectorized": lambda x0, **k: ALONE["batch"](x0, vectorized=True, **k)}


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("x_scale", [None, TINY, [TINY, TINY], [1, TINY]])
def test_a_tiny_unknown_is_resolved_in_its_own_units(entry, x_scale):
    result = ENTRIES[entry]([TINY, 3 * TINY], x_scale=x_scale)
    assert np.all(result.success) and np.abs(shifted(result.x)).max() <= 1e-7 * TINY


@pytest.mark.parametrize("entry", ALONE)
@pytest.mark.parametrize("x_scale", [1, [1, 1], [TINY, 1]])
def test_a_large_scale_makes_the_same_error_small(entry, x_scale):
    result = ALONE[entry]([TINY, 3 * TINY], x_scale=x_scale)
    assert np.all(result.success) and np.all(result.nit == 0)
    assert result.residual == np.abs(shifted(result.x)).max() > TINY


@pytest.mark.parametrize("x_scale", [1e-12, 1, 1e12])
def test_no_scale_excuses_a_contradiction(x_scale):
    def fun(z):
        return z[0] * z[1] - np.array([1, 2])

    result = ps.solve(fun, [1, 1], x_scale=x_scale)
    assert not result.success and result.residual == np.abs(fun(result.x)).max()


def test_a_given_tol_stays_absolute():
    result = ps.solve(shifted, [3 * TINY], x_scale=1, tol=1e-20)
    assert result.success and abs(shifted(result.x[0])) <= 1e-20


def test_a_scale_broadcasts_to_the_shape_of_x_and_is_left_alone():
    units = np.array([1e-9, 1, 1e9])
    x_scale = units.copy()
    result = ps.solve(lambda x: np.exp(x / units) - 2, np.zeros((2, 3)), x_scale=x_scale)
    assert result.success and np.abs(np.exp(result.x / units) - 2).max() <= 1e-8
    assert_array_equal(x_scale, units)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize(
    ("x_scale", "error", "words"),
    [
        (0, ValueError, "must be positive"),
        ([1, -1], ValueError, "must be positive"),
        (np.nan, ValueError, "must be finite"),
        ([1, np.inf], ValueError, "must be finite"),
        ([1, 2, 3], ValueError, r"has shape \(3,\)"),
        ("jac", TypeError, "must hold real numbers"),
        (1j, TypeError, "must be real"),
    ],
)
def test_a_bad_scale_raises(entry, x_scale, error, words):
    with pytest.raises(error, match=f"x_scale {words}"):
        ENTRIES[entry]([1.0, 1.0], x_scale=x_scale)


@pytest.mark.parametrize("entry", [ps.solve, ps.solve_ncp, ps.solve_mcp, ps.solve_vi, ps.root])
def test_the_usual_solve_leaves_nothing_unresolved(entry):
    result = entry(lambda x: x**3 - [2, 5], [1.0, 1.0])
    assert result.success and np.abs(result.x**3 - [2, 5]).max() <= 1e-8
    assert result.unresolved.shape == (0,) and result.unresolved.dtype.kind == "i"
    assert "unresolved" not in result.message


@pytest.mark.parametrize("entry", [ps.solve, ps.solve_mcp, ps.root])
def test_a_row_in_doubt_is_listed_and_survives_pickling(entry):
    result = entry(near_miss, [3.0, 3.0])
    assert result.success and np.abs(near_miss(result.x)).max() <= 1e-8
    for each in result, pickle.loads(pickle.dumps(result)):
        assert_array_equal(each.unresolved, [1])
        assert "unresolved" in each.message


def test_a_scale_or_a_tol_settles_the_doubt():
    assert "x_scale" in ps.solve(near_miss, [3, 3]).message
    for keywords in {"x_scale": 1}, {"tol": 1e-8}:
        result = ps.solve(near_miss, [3, 3], **keywords)
        assert result.success and np.abs(near_miss(result.x)).max() <= 1e-8
        assert result.unresolved.size == 0 and "unresolved" not in result.message


def test_a_failure_lists_no_rows():
    result = ps.solve(lambda x: [x[0] ** 2 + 1, near_miss(x)[1]], [3, 3])
    assert not result.success and result.unresolved.size == 0


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_batch_lists_the_rows_of_each_problem(vectorized):
    def fun(x, gap):
        return np.stack([x[..., 0] - 2, abs(x[..., 1]) + gap], axis=-1)

    gaps = np.array([-1, 1e-20, 1])
    batch = ps.batch.solve(fun, np.full((3, 2), 3.0), args=(gaps,), vectorized=vectorized)
    assert_allclose(np.abs(fun(batch.x, gaps)).max(axis=1), [0, 0, 1], atol=1e-8)
    for each in batch, pickle.loads(pickle.dumps(batch)):
        assert list(each.success) == [True, True, False]
        assert [list(rows) for rows in each.unresolved] == [[], [1], []]
        assert ["unresolved" in message for message in each.message] == [False, True, False]


@pytest.mark.unsanitized
def test_from_c(tmp_path):
    assert run_c(ROOT / "tests" / "verdict" / "scale_and_doubt.c", tmp_path) == "checked\n"


@pytest.mark.parametrize("method", ["hybr", "lm", "broyden1", "krylov", "df-sane"])
def test_root_refuses_a_contradiction(method):
    def fun(z):
        return z[0] * z[1] - np.array([1, 2])

    result = ps.root(fun, [1.0, 1.0], method=method)
    assert not result.success and np.abs(fun(result.x)).max() >= 0.5


def test_a_model_file_with_a_contradiction_is_refused(tmp_path):
    path = tmp_path / "model.nl"
    path.write_bytes(nl([Row("o2 v0 v1", {}, equals(level)) for level in (1, 2)], start=[1, 1]))
    result = ps.solve(ps.read_nl(path))
    assert not result.success
    assert result.residual == pytest.approx(np.abs(result.x.prod() - np.array([1, 2])).max())
    assert _command.run([str(path)]) == 1
    _command.run([str(path), "-AMPL"])
    assert int(path.with_suffix(".sol").read_text().split()[-1]) >= 200  # AMPL's codes of failure
