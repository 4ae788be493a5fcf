import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from batch import awkward
from scipy import sparse
from support import DOUBLES, PROTOTYPE, natural_residual

import perpsolve as ps


def lcps(count, n):
    rng = np.random.default_rng(n)
    roots = rng.normal(size=(count, n, n))
    return roots @ roots.transpose(0, 2, 1) / n + 0.01 * np.eye(n), rng.normal(size=(count, n))


def assert_solves(result, matrices, q, lower=0, upper=np.inf):
    f = (matrices @ result.x[..., None])[..., 0] + q
    assert result.success.all()
    assert natural_residual(result.x, f, lower, upper) <= 1e-8
    np.testing.assert_allclose(result.fun, f, atol=1e-12)


@pytest.mark.parametrize("workers", [None, 1, 3, -1])
def test_lcps_match_single_solves(workers):
    matrices, q = lcps(50, 7)
    result = ps.batch.solve_lcp(matrices, q, workers=workers)
    assert_solves(result, matrices, q)
    for k in (0, 17, 49):
        single = ps.solve_lcp(matrices[k], q[k])
        for name in ("x", "residual", "status", "nit", "nfev", "method", "message"):
            np.testing.assert_array_equal(result[name][k], single[name])


def test_what_is_shared_and_what_differs():
    matrices, q = lcps(9, 4)
    lower, upper = -np.random.default_rng(0).random((9, 4)), np.arange(1, 5) / 4
    bounds = {"lower": lower, "upper": upper}
    for shared in (matrices[0], sparse.csr_array(matrices[0])):
        assert_solves(ps.batch.solve_lcp(shared, q, **bounds), matrices[0], q, **bounds)
    assert_solves(ps.batch.solve_lcp(matrices, q[0], x0=q), matrices, q[0])
    listed = [sparse.coo_array(matrix) for matrix in matrices]
    assert_solves(ps.batch.solve_lcp(listed, q, lower=lower[:, :1]), matrices, q, lower[:, :1])


def test_an_infeasible_lcp_spoils_no_other():
    result = ps.batch.solve_lcp([[[1]], [[-1]], [[2]]], [[-1], [-1], [-1]])
    assert list(result.status) == [ps.Status.SOLVED, ps.Status.INFEASIBLE, ps.Status.SOLVED]
    assert result.message[1] == ps.solve_lcp([[-1]], [-1]).message
    np.testing.assert_allclose(result.x[[0, 2], 0], [1, 0.5])


def square_root(x, c, power):
    if c == 13:
        raise KeyError("unlucky")
    return x**power - c


def test_a_failure_or_an_exception_spoils_no_other():
    squares = [4, -1, 13, 9]
    result = ps.batch.solve(
        square_root, np.ones((4, 2, 1)), lower=0, args=(squares, 2), chunk_size=2
    )
    assert list(result.success) == [True, False, False, True]
    assert result.x.shape == result.fun.shape == (4, 2, 1)
    np.testing.assert_allclose(result.x[[0, 3], :, 0], [[2, 2], [3, 3]])
    assert result.residual[1] == 1
    assert (result.status[2], list(result.errors)) == (ps.Status.STOPPED, [2])
    assert "unlucky" in result.message[2]
    with pytest.raises(KeyError):
        ps.batch.solve(square_root, np.ones(3), args=(13, 2))


@pytest.mark.parametrize("options", [None, {"depth": 2}], ids=["one loop", "one by one"])
def test_a_compiled_function_gets_its_row(options):
    @PROTOTYPE
    def fun(n, x, f, data):
        row = np.ctypeslib.as_array(DOUBLES.from_buffer_copy(np.uintp(data)), (2,))
        f[0] = row[0] * x[0] - row[1]
        return 0

    parameters = np.array([[2.0, 1], [4, -3], [1, 5]])
    result = ps.batch.solve_mcp(
        fun, np.zeros(3), lower=0, args=(parameters,), method="anderson", options=options
    )
    np.testing.assert_allclose(result.x, [0.5, 0, 5], atol=1e-8)


def assert_works_on(executor):
    matrices, q = lcps(40, 5)
    assert_solves(ps.batch.solve_lcp(matrices, q, workers=executor, chunk_size=7), matrices, q)
    assert_solves(ps.batch.solve_lcp(matrices[0], q, workers=executor), matrices[0], q)
    targets = np.linspace(1, 2, 20)
    result = ps.batch.solve(np.subtract, np.zeros(20), args=(targets,), workers=executor)
    np.testing.assert_allclose(result.x, targets, atol=1e-8)
    keywords = {"args": (targets,), "workers": executor, "vectorized": True}
    result = ps.batch.solve_mcp(np.subtract, np.zeros(20), upper=1.5, **keywords)
    np.testing.assert_allclose(result.x, np.minimum(targets, 1.5), atol=1e-8)
    assert_survives_any_exception(executor)


def assert_survives_any_exception(executor):
    count = len(awkward.ERRORS)
    for vectorized in (False, True):
        keywords = {"workers": executor, "vectorized": vectorized, "chunk_size": 3}
        result = ps.batch.solve(awkward.fun, np.zeros(count + 3), args=range(count + 3), **keywords)
        assert list(result.success) == [False] * count + [True] * 3
        np.testing.assert_allclose(result.x[count:], 1)
        for k, make in enumerate(awkward.ERRORS[:-1]):
            assert type(result.errors[k]) is type(make())
            assert type(make()).__name__ in result.message[k]
        assert [str(result.errors[k]) for k in range(4)] == [str(e()) for e in awkward.ERRORS[:4]]
        assert result.errors[0].code == result.errors[3].code == 7
        assert "Local" in repr(result.errors[count - 1])
    with pytest.raises(awkward.Leave, match="now 3"):
        ps.batch.solve(awkward.leave, np.zeros(2), workers=executor)
    with pytest.raises(awkward.TwoArguments, match="pump 7"):
        ps.batch.solve(awkward.fun, np.zeros(2), args=0, workers=executor)


def test_threads_and_processes():
    with ThreadPoolExecutor(2) as threads:
        assert_works_on(threads)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert_works_on(processes)


@pytest.mark.unsanitized
def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    local["worker_dashboard_address"] = "127.0.0.1:0"
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_works_on(client.get_executor())
        closure = ps.batch.solve(lambda x: x**3 - 8, np.ones(3), workers=client.get_executor())
        np.testing.assert_allclose(closure.x, 2)

        class FromANotebook(awkward.TwoArguments):
            pass

        def fun(x, k):
            if k:
                raise FromANotebook("pump", k)
            return x - 1

        result = ps.batch.solve(fun, [0, 0], args=[0, 1], workers=client.get_executor())
        assert result.success[0] and type(result.errors[1]) is FromANotebook


class Pickling(ThreadPoolExecutor):
    """Passes its tasks through pickle, and counts their bytes."""

    sent = 0

    def submit(self, *task):
        packed = pickle.dumps(task)
        self.sent += len(packed)
        return super().submit(*pickle.loads(packed))


def affine(x, matrix, q):
    return matrix @ x + q


@pytest.mark.parametrize("linear", [True, False], ids=["as M", "broadcast in args"])
def test_a_shared_matrix_is_sent_once_a_chunk(linear):
    matrices, q = lcps(24, 60)
    shared = matrices[0]
    with Pickling(1) as executor:
        keywords = {"lower": 0, "workers": executor, "chunk_size": 12}
        if linear:
            result = ps.batch.solve_lcp(shared, q, **keywords)
        else:
            args = np.broadcast_to(shared, matrices.shape), q
            result = ps.batch.solve_mcp(affine, np.zeros_like(q), args=args, **keywords)
    assert_solves(result, shared, q)
    assert executor.sent < 3 * shared.nbytes


def test_exceptions_on_the_calling_thread():
    assert_survives_any_exception(None)


def test_the_progress_bar(capsys):
    ps.batch.solve_lcp(*lcps(100, 3), progress=True)
    assert f"\r[{'#' * 30}] 100/100, 0 not solved" in capsys.readouterr().err


def test_no_problems_at_all():
    result = ps.batch.solve_lcp(np.zeros((0, 3, 3)), np.zeros((0, 3)))
    assert (result.x.shape, result.success.shape) == ((0, 3), (0,))


def test_misuse():
    matrices, q = lcps(4, 3)
    for keywords, words in [
        ({"q": q[:3]}, "4 matrices"),
        ({"q": q[:, :2]}, "M has shape"),
        ({"q": q * np.nan}, r"q\[0, 0\]"),
        ({"lower": np.eye(4, 3, -2), "upper": 0.5}, "index 0 of problem 2"),
        ({"x0": np.ones(4)}, "x0"),
        ({"workers": 0}, "workers"),
        ({"method": "broyden-kkt"}, "does not solve"),
        ({"options": {"colour": 1}}, "colour"),
    ]:
        with pytest.raises(ValueError, match=words):
            ps.batch.solve_lcp(**{"M": matrices, "q": q, **keywords})
    with pytest.raises(ValueError, match=r"args\[0\] has 2 entries"):
        ps.batch.solve(square_root, np.ones(3), args=([1, 2], 2))


def test_system_exit_in_a_worker_reaches_the_caller():
    def leave(x):
        raise SystemExit(3)

    with pytest.raises(SystemExit, match="3"):
        ps.batch.solve(leave, np.ones(8), workers=2)


def test_a_thread_that_cannot_start_is_reported(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    with pytest.raises(RuntimeError, match="can't start"):
        ps.batch.solve(np.sin, np.ones(8), workers=2)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("shared", [np.int64(2), np.float32, np.poly1d([1, 2])])
def test_shared_args_arrive_as_they_are(shared, vectorized):
    def fun(x, given):
        assert given is shared
        return x - 1

    assert ps.batch.solve(fun, [0, 0], args=(shared,), vectorized=vectorized).success.all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_args_keep_their_mask(vectorized):
    data = np.ma.masked_equal([[1.0, -99], [2, 3]], -99)
    result = ps.batch.solve(lambda x, d: x - d.sum(-1), [0, 0], args=data, vectorized=vectorized)
    np.testing.assert_allclose(result.x, [1, 5])
