"""Pytrees as the unknowns of JAX's layer, and dicts as those of PyTorch's."""

from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

jax, torch = pytest.importorskip("jax"), pytest.importorskip("torch")

import perpsolve.jax as psj  # noqa: E402
import perpsolve.torch as pst  # noqa: E402

START = {"root": [1.0, 1.0], "cap": 0.0}


def fun(x, p):
    return {"cap": x["cap"] - x["root"].sum(), "root": x["root"] ** 2 - p}


class State(NamedTuple):
    a: object
    rest: object


def test_jax_differentiates_through_blocks_and_their_bounds():
    def total(p, most):
        x = psj.solve_mcp(fun, START, lower={"root": 0}, upper={"cap": most}, args=(p,)).x
        return x["root"].sum() + x["cap"]

    by_p, by_bound = jax.jit(jax.grad(total, (0, 1)))(jax.numpy.array([4.0, 16]), 3.0)
    assert_allclose([*by_p, by_bound], [1 / 4, 1 / 8, 1], rtol=1e-4)


def test_jax_takes_any_pytree():
    def nested(x):
        return State(x.a - 2, ({"b": x.rest[0]["b"] - x.a}, x.rest[1] - 1))

    x = psj.solve(nested, State(0.0, ({"b": np.zeros(2)}, 0.0))).x
    assert_allclose([x.a, *x.rest[0]["b"], x.rest[1]], [2, 2, 2, 1], rtol=1e-5)
    with pytest.raises(ValueError, match="lacks 'cap'"):
        psj.solve(lambda x: {"root": x["root"]}, START)


def test_torch_differentiates_through_blocks_and_their_bounds():
    p = torch.tensor([4.0, 16], dtype=torch.float64, requires_grad=True)
    most = torch.tensor(3.0, dtype=torch.float64, requires_grad=True)
    x = pst.solve_mcp(fun, START, lower={"root": 0}, upper={"cap": most}, args=(p,)).x
    (x["root"].sum() + x["cap"]).backward()
    assert_allclose([*p.grad, most.grad], [1 / 4, 1 / 8, 1])
    with pytest.raises(ValueError, match=r"\['root'\] has shape \(1,\)"):
        pst.solve(lambda x: x | {"root": x["root"][:1]}, START)
