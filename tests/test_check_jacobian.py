import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from perpsolve._check_jacobian import check_jacobian


def fun(x):
    return x**3 + np.roll(np.sin(x), 1)


def jac(x):
    n = x.size
    rows = np.arange(n)
    return sparse.lil_array(
        sparse.diags(3 * x**2) + sparse.coo_array((np.cos(x), ((rows + 1) % n, rows)))
    )


def point(n):
    return np.random.default_rng(0).uniform(-2, 2, n)


FORMS = [sparse.csc_array, lambda matrix: matrix.toarray(), aslinearoperator]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [6, 700])
def test_names_exactly_the_wrong_entries(form, n):
    x = point(n)
    assert check_jacobian(fun, lambda x: form(jac(x)), x)
    spoilt = jac(x)
    spoilt[3, 3] *= 1.001
    spoilt[2, 1] = 0
    spoilt[0, 4] = 7
    check = check_jacobian(fun, lambda x: form(spoilt), x)
    assert not check and check.complete
    assert [entry[:2] for entry in check.wrong] == [(0, 4), (2, 1), (3, 3)]
    assert check.wrong[1].estimate == pytest.approx(np.cos(x[1]))
    assert "[0, 4] is 7" in str(check)


def test_large_jacobian_takes_few_calls():
    calls = []
    assert check_jacobian(lambda x: calls.append(1) or fun(x), jac, point(20_000))
    assert len(calls) < 30


def test_search_ends_when_everything_is_wrong():
    check = check_jacobian(fun, lambda x: -jac(x).tocsr(), point(600))
    assert not check.complete and "at least" in str(check)


def test_stays_within_bounds_and_copes_with_tiny_unknowns():
    def logarithm(x):
        assert x.min() >= 1e-9 and x.max() <= 1 and x[2] == 1
        return np.log(x)

    bounds = {"lower": [1e-9, 1e-9, 1], "upper": 1}
    check = check_jacobian(logarithm, lambda x: np.diag(1 / x), [1e-9, 1, 1], **bounds)
    assert check and check.unchecked == [2]
    check = check_jacobian(logarithm, lambda x: np.diag(2 / x), [1e-9, 1, 1], **bounds)
    assert [entry[:2] for entry in check.wrong] == [(0, 0), (1, 1)]


def test_rounding_is_not_blamed_on_the_jacobian():
    assert check_jacobian(lambda x: fun(x) + 1e9, jac, point(5))
    assert check_jacobian(lambda x: fun(x).astype(np.float32), jac, point(5))


def test_pair_with_args_and_more_rows_than_unknowns():
    def both(x, a):
        return [a * x[0], x[0] ** 2], [[a], [np.nan]]

    (entry,) = check_jacobian(both, True, [3.0], args=(2,)).wrong
    assert entry[:2] == (1, 0) and np.isnan(entry.given) and entry.estimate == pytest.approx(6)


def test_misuse_raises():
    with pytest.raises(ValueError, match="shape"):
        check_jacobian(fun, lambda x: np.eye(2), point(3))
    with pytest.raises(ValueError, match="outside"):
        check_jacobian(fun, jac, point(3), lower=5)
    with pytest.raises(ValueError, match="not finite"):
        check_jacobian(lambda x: x * np.nan, jac, point(3))
