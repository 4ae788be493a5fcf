"""Every way of differentiating `perpsolve.torch` gives the right number, or raises."""

import itertools
from contextlib import nullcontext
from functools import reduce

import pytest
from numpy.testing import assert_allclose

torch = pytest.importorskip("torch", reason="needs PyTorch; `make test-layers` installs it")
from torch import func  # noqa: E402
from torch.autograd import forward_ad, functional  # noqa: E402

import perpsolve.torch as pst  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EIGHT = torch.tensor(8.0, dtype=torch.float64)
EXACT = [2, 1 / 12, -1 / 144, 10 / 6912]  # the cube root and its derivatives


def by_args(p):
    return pst.solve(lambda x, p: x**3 - p, 1.0, args=(p,), tol=1e-13).x


def by_closure_and_bound(p):
    """x[0] rests on its bound, p / 2."""
    fun = lambda x: [1 + x[0], x[1] ** 3 - x[0] - p / 2]  # noqa: E731
    return pst.solve_mcp(fun, p.new_ones(2), lower=[p / 2, None], tol=1e-13).x[1]


def by_lcp(p):
    return pst.solve_lcp((p ** (2 / 3)).reshape(1, 1), -p.reshape(1)).x[0]


def backward(f):
    def derivative(p):
        p = p if p.requires_grad else p.clone().requires_grad_()
        return torch.autograd.grad(f(p), p, create_graph=True)[0]

    return derivative


def dual(f):
    def derivative(p):
        with forward_ad.dual_level():
            return forward_ad.unpack_dual(f(forward_ad.make_dual(p, torch.ones_like(p)))).tangent

    return derivative


def vectorized(f):
    return lambda p: functional.jacobian(f, p, create_graph=True, vectorize=True)


def mapped_grad(f):
    return lambda p: func.vmap(func.grad(f))(p[None])[0]


def compose(ways, f):
    return reduce(lambda f, way: way(f), ways, f)


def compositions(ways, order):
    return [
        pytest.param(each, id="-".join(way.__name__ for way in each))
        for count in range(1, order + 1)
        for each in itertools.product(ways, repeat=count)
    ]


@pytest.mark.parametrize("mode", [nullcontext, torch.no_grad])
@pytest.mark.parametrize("root", [by_args, by_closure_and_bound, by_lcp])
@pytest.mark.parametrize("ways", compositions([func.jacfwd, func.jacrev], 3))
def test_torch_func_to_third_order(ways, root, mode):
    with mode():
        assert_allclose(compose(ways, root)(EIGHT), EXACT[len(ways)], rtol=1e-9)


@pytest.mark.parametrize("ways", compositions([backward, vectorized], 3))
def test_autograd_to_third_order(ways):
    assert_allclose(compose(ways, by_args)(EIGHT).detach(), EXACT[len(ways)], rtol=1e-9)


def test_any_mixture_that_pytorch_gets_right_by_itself():
    right = 0
    for ways in itertools.chain.from_iterable(
        itertools.product([backward, dual, vectorized, func.jacfwd, mapped_grad], repeat=order)
        for order in (1, 2, 3)
    ):
        try:
            assert_allclose(compose(ways, lambda p: p ** (1 / 3))(EIGHT).detach(), EXACT[len(ways)])
        except (RuntimeError, AssertionError, AttributeError, TypeError):
            continue
        try:
            found = compose(ways, by_args)(EIGHT).detach()
        except RuntimeError:
            continue
        assert_allclose(found, EXACT[len(ways)], rtol=1e-9, err_msg=str(ways))
        right += 1
    assert right >= 70


@pytest.mark.parametrize("way", [backward, func.jacfwd, func.jacrev])
def test_a_fourth_derivative_raises(way):
    with pytest.raises(NotImplementedError, match="up to order 3"):
        compose([way] * 4, by_args)(EIGHT)


@pytest.mark.parametrize("strategy", ["reverse-mode", "forward-mode"])
def test_vectorized_jacobians_and_hessians(strategy):
    def roots(p):
        return pst.solve(lambda x, p: x**3 - p, torch.ones_like(p), args=(p,), tol=1e-13).x

    p, eye = EIGHT.repeat(3), torch.eye(3, dtype=torch.float64)
    assert_allclose(functional.jacobian(roots, p, vectorize=True, strategy=strategy), eye / 12)
    keywords = {"vectorize": True, "outer_jacobian_strategy": strategy}
    hessian = functional.hessian(lambda p: roots(p).sum(), p, **keywords)
    assert_allclose(hessian.detach(), -eye / 144)


@pytest.mark.parametrize("root", [by_args, by_lcp])
def test_it_runs_within_torch_compile(root):
    compiled = torch.compile(lambda p: 2 * root(p / 2), backend="aot_eager")
    for value in 16.0, 54.0:
        p = EIGHT.new_tensor(value).requires_grad_()
        compiled(p).backward()
        assert_allclose(p.grad, (value / 2) ** (-2 / 3) / 3)
    assert_allclose(torch.compile(func.grad(root), backend="aot_eager")(EIGHT), 1 / 12)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("record", [func.linearize, torch.jit.trace])
def test_a_recorded_graph_is_refused(record):
    with pytest.raises(RuntimeError, match="cannot be recorded"):
        record(by_args, EIGHT)
