"""`perpsolve.torch` under `backward`, `gradcheck` and `torch.func`."""

import numpy as np
import pytest
from layers import models
from numpy.testing import assert_allclose
from scipy import sparse

torch = pytest.importorskip("torch", reason="needs PyTorch; `make test-layers` installs it")
from torch.overrides import TorchFunctionMode  # noqa: E402

import perpsolve.torch as pst  # noqa: E402
from perpsolve import Status  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
KINDS = ["equations", "mcp", "lcp"]
TOLERANCES = {torch.float32: 2e-5, torch.float64: 1e-7}


def leaf(value, dtype=torch.float64):
    return torch.tensor(value, dtype=dtype, requires_grad=True)


def cube_root(p):
    return pst.solve(lambda x, p: x**3 - p, 1.0, args=(p,)).x


@pytest.mark.parametrize("dtype", TOLERANCES)
@pytest.mark.parametrize("kind", KINDS)
def test_gradients_of_args_and_bounds_match_differences(kind, dtype):
    data, weights = [leaf(array, dtype) for array in models.DATA], np.array([1.0, -2, 3, 0.5])
    result = models.solve_with(pst, kind, torch.zeros(4, dtype=dtype), *data)
    assert result.success and result.x.dtype == dtype and not result.residual.requires_grad
    result.x.backward(torch.tensor(weights, dtype=dtype))
    for position, tensor in enumerate(data[: 2 if kind == "equations" else 4]):
        expected = np.tensordot(weights, models.by_solves(kind, position), 1)
        assert expected.any()
        assert_allclose(tensor.grad, expected, atol=TOLERANCES[dtype])


@pytest.mark.parametrize("kind", KINDS)
def test_gradcheck_of_first_and_second_order(kind):
    def solution(*data):
        return models.solve_with(pst, kind, np.zeros(4), *data).x

    data = [leaf(array) for array in models.DATA]
    assert torch.autograd.gradcheck(solution, data, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(solution, data, check_fwd_over_rev=True, fast_mode=True)


def test_the_weights_of_a_module_get_gradients():
    torch.manual_seed(0)
    layer, inputs = torch.nn.Linear(3, 3).double(), leaf(np.linspace(-1, 1, 6).reshape(2, 3))
    hidden = inputs.sin()

    def step(z):
        return 0.5 * torch.tanh(layer(z) + hidden)

    unrolled = start = torch.zeros(2, 3, dtype=torch.float64)
    for _ in range(50):
        unrolled = step(unrolled)
    solved, wanted = pst.solve(lambda z: z - step(z), start).x, [*layer.parameters(), hidden]
    gradients = [torch.autograd.grad(z.square().sum(), wanted) for z in (solved, unrolled)]
    for ours, theirs in zip(*gradients, strict=True):
        assert_allclose(ours, theirs, atol=1e-7)


def test_containers_lists_of_tensors_and_a_function_that_changes_x():
    def fun(x, tree, word):
        x *= tree["gain"]
        return [x[0] - tree["loads"][0], x[1] - len(word)]

    gain, load, upper = leaf(2.0), leaf(3.0), leaf(0.25)
    args = {"gain": gain, "loads": [load]}, "word"
    pst.solve_mcp(fun, [0, 0], upper=[None, upper], args=args).x.sum().backward()
    assert_allclose([gain.grad, load.grad, upper.grad], [-0.75, 0.5, 1])


def test_torch_func():
    func, p = torch.func, torch.tensor([1.0, 8.0, 27.0], dtype=torch.float64)
    for found in (
        func.vmap(func.grad(cube_root))(p),
        func.grad(lambda p: func.vmap(cube_root)(p).sum())(p),
        func.jacfwd(func.vmap(cube_root))(p).diag(),
        func.jacrev(func.vmap(cube_root))(p).diag(),
    ):
        assert_allclose(found, p ** (-2 / 3) / 3, rtol=1e-7)
    assert_allclose(func.hessian(cube_root)(p[1]), -2 / 9 / 32, rtol=1e-6)


def test_a_batch_of_lcps_under_backward():
    matrix, q = leaf(2 * np.eye(2)), leaf([[-2.0, 1], [1, -4]])
    torch.vmap(lambda q: pst.solve_lcp(matrix, q).x)(q).sum().backward()
    assert_allclose(q.grad, -np.eye(2) / 2)
    assert_allclose(matrix.grad, [[-0.5, 0], [0, -1]])


def test_vmap_refuses_a_batched_tensor_that_is_closed_over():
    with pytest.raises(TypeError, match="pass it in args"):
        torch.vmap(lambda p: pst.solve(lambda x: x - p, 0.0).x)(torch.ones(2))


@pytest.mark.parametrize("mode", [torch.no_grad, torch.inference_mode])
def test_it_solves_where_gradients_are_off(mode):
    with mode():
        x = pst.solve(lambda x, p: p * x**3 - 16, 1.0, args=2 * leaf(1.0), method="newton").x
    assert not x.requires_grad and x.item() == pytest.approx(2)


@pytest.mark.parametrize("dtype", TOLERANCES)
@pytest.mark.parametrize(
    ("n", "patterned"), [(30, True), (20_000, True), (2100, False), (20_000, False)]
)
def test_sparse_and_large_problems(n, patterned, dtype):
    pattern, load = (
        models.chain_pattern(n) if patterned else None,
        leaf(models.chain_load(n), dtype),
    )
    fun = models.chain(torch.roll)
    pst.solve_ncp(fun, np.zeros(n), args=load, jac_sparsity=pattern).x.square().sum().backward()
    assert_allclose(load.grad, models.chain_gradient(models.chain_load(n)), atol=TOLERANCES[dtype])


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", [torch.sparse_coo, torch.sparse_csr])
def test_a_sparse_matrix_has_a_gradient_for_its_entries(layout):
    matrix = torch.tensor(models.MATRIX).to_sparse(layout=layout).requires_grad_()
    models.solve_with(pst, "lcp", None, matrix, *models.DATA[1:]).x[0].backward()
    expected = models.by_solves("lcp", 0)[0] * (models.MATRIX != 0)
    assert_allclose(matrix.grad.to_dense(), expected, atol=1e-7)


def test_a_scipy_matrix_and_a_scalar_bound():
    lower = leaf(0.5)
    pst.solve_lcp(sparse.identity(3), [1, 2, -3], lower=lower).x.sum().backward()
    assert lower.grad == 2


@pytest.mark.parametrize("paired", [False, True])
def test_a_given_jacobian_and_projection(paired):
    def fun(x, p):
        return (x**2 - p, torch.diag(2 * x)) if paired else x**2 - p

    p, jac = leaf([4.0, 9.0]), paired or (lambda x, p: torch.diag(2 * x).to_sparse())
    pst.solve(fun, [1, 1], args=p, jac=jac, project=lambda x: x.clamp(max=-0.1)).x.sum().backward()
    assert_allclose(p.grad, [-1 / 4, -1 / 6], 1e-7)


@pytest.mark.parametrize("dtype", TOLERANCES)
def test_a_failure_has_nan_gradients(dtype):
    p, lower = leaf(1.0, dtype), leaf(0.0, dtype)
    result = pst.solve_mcp(lambda x: -(x**2) - p, 0.5, lower=lower, max_iter=20)
    assert not result.success and result.residual >= 1
    (0 * result.x).backward()
    assert p.grad.isnan() and lower.grad.isnan()


def test_the_status_passes_through_transformations():
    def solve(p):
        return pst.solve(lambda x, p: x**2 - p, 1.0, args=(p,), max_iter=0)

    result = torch.vmap(solve)(torch.tensor([1.0, 4.0]))
    assert result.status.tolist() == [Status.SOLVED, Status.MAX_ITER]
    _, success, _ = result
    assert success.tolist() == [True, False]
    rebuilt = torch.vmap(lambda p: pst.LayerResult(*solve(p)))(torch.tensor([1.0, 4.0]))
    assert rebuilt.success.tolist() == [True, False]


def test_single_precision_puts_no_double_tensor_on_the_device():
    """Apple's devices refuse one. The meta device stands in, until the solve asks for its data."""
    seen = []

    class Watch(TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            value = function(*args, **(kwargs or {}))
            if torch.is_tensor(value) and value.is_meta:
                seen.append(value.dtype)
            return value

    q = torch.ones(2, device="meta")
    for solve in (lambda: pst.solve_ncp(torch.sin, q)), (lambda: pst.solve_lcp(np.eye(2), q)):
        with Watch(), pytest.raises(NotImplementedError, match="meta"):
            solve()
    assert set(seen) == {torch.float32}


def test_a_linear_layer_in_single_precision_takes_few_calls():
    torch.manual_seed(0)
    layer, calls = torch.nn.Linear(200, 200), []
    result = pst.solve(lambda z: calls.append(1) or z - layer(z), torch.zeros(200))
    assert result.success and len(calls) < 100  # half a Jacobian; most are for the test


def test_a_later_change_of_what_fun_reads_does_not_reach_the_gradient():
    p, gain = leaf(1.0), 2.0
    x = pst.solve(lambda x: gain * x - p, 0.0).x
    gain = 5.0
    x.backward()
    assert p.grad == 0.5


def test_a_degenerate_solution_warns():
    with pytest.warns(RuntimeWarning, match="degenerate"):
        pst.solve_lcp([[1]], leaf([0.0]))


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"fun": lambda x: x[:1]}, ValueError, "fun has 1 value"),
        ({"fun": lambda x: x * 1j}, TypeError, "must be real"),
        ({"fun": lambda x: x.numpy() - 1}, TypeError, "must return a tensor"),
        ({"fun": lambda x: x.detach() - 1}, ValueError, "does not depend on x"),
        ({"x0": torch.zeros(2).half()}, TypeError, "single or double"),
        ({"x0": [np.nan, 0]}, ValueError, "x0 must be finite"),
        ({"lower": [0, 0, 0]}, ValueError, "lower has shape"),
        ({"jac_sparsity": torch.eye(3)}, ValueError, "jac_sparsity has shape"),
        ({"method": "nonesuch"}, ValueError, "unknown method"),
    ],
)
def test_misuse_raises(keywords, error, words):
    with pytest.raises(error, match=words):
        pst.solve(**{"fun": lambda x: x - 1, "x0": torch.zeros(2)} | keywords)
