"""What `sensitivity=True` and one adjoint cost, beside the solve, with 100,000 unknowns.

python -m benchmarks.derivatives
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import sparse

import perpsolve as ps
from perpsolve import _sensitivity

REPEATS = 3


def laplacian(side: int, dimensions: int) -> Any:
    matrix = line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        matrix = sparse.kronsum(matrix, line)
    return sparse.csr_array(matrix * (side + 1) ** 2)


def problems() -> Iterator[tuple[str, Callable[..., ps.Result]]]:
    side = 317
    n, stiffness = side**2, laplacian(side, 2)
    field = np.random.default_rng(0).uniform(4, 6, n)

    def bratu(u: Any, p: Any, matrix: Any = stiffness) -> Any:
        return matrix @ u - p * np.exp(u)

    def bratu_jacobian(u: Any, p: Any, matrix: Any = stiffness) -> Any:
        return matrix - sparse.diags(p * np.exp(u))

    plane = partial(ps.solve, bratu, np.zeros(n))
    yield "Bratu, one parameter", partial(plane, args=(5.0,), jac=bratu_jacobian)
    yield "Bratu, a field", partial(plane, args=(field,), jac=bratu_jacobian)
    yield "Bratu, a field, pattern only", partial(plane, args=(field,), jac_sparsity=stiffness)
    cube = partial(ps.solve, bratu, np.zeros(47**3), jac=bratu_jacobian)
    yield "Bratu in 3D, one parameter", partial(cube, args=(5.0, laplacian(47, 3)))

    step = sparse.diags([1.0, -1.0], [0, -1], shape=(side + 1, side)) * (side + 1)
    identity = sparse.identity(side)
    gradient = sparse.vstack([sparse.kron(step, identity), sparse.kron(identity, step)]).tocsr()
    conductivity = np.random.default_rng(1).uniform(1, 3, gradient.shape[0])

    def diffusion(u: Any, k: Any) -> Any:
        return gradient.T @ (k * (gradient @ u)) + u**3 - 50

    def diffusion_jacobian(u: Any, k: Any) -> Any:
        return gradient.T @ sparse.diags(k) @ gradient + sparse.diags(3 * u**2)

    keywords = {"args": (conductivity,), "jac": diffusion_jacobian}
    yield "diffusion, by conductivities", partial(ps.solve, diffusion, np.zeros(n), **keywords)
    yield "obstacle LCP", partial(ps.solve_lcp, stiffness, field, lower=-0.2)

    def chain(x: Any, p: Any) -> Any:
        padded = np.pad(x, 1)
        return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + p

    band = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(n, n))
    keywords = {"args": (field / 5,), "jac_sparsity": band}
    yield "tridiagonal, pattern only", partial(ps.solve, chain, -np.ones(n), **keywords)


def measure(solve: Callable[..., ps.Result]) -> tuple[Any, int]:
    """Seconds for the solve, the set-up and an adjoint; and the set-up's calls of F."""
    attach, solved = _sensitivity.attach, []

    def watched(problem: Any, result: ps.Result, *rest: Any) -> ps.Result:
        solved.extend([time.perf_counter(), result.nfev])
        return attach(problem, result, *rest)

    with patch.object(_sensitivity, "attach", watched):
        start = time.perf_counter()
        result = solve(sensitivity=True)
    ready = time.perf_counter()
    assert result.success, result.message
    result.sensitivity.T @ result.x
    return np.diff([start, solved[0], ready, time.perf_counter()]), result.nfev - solved[1]


def main() -> None:
    print("| Problem | Solve | Set-up | Calls of F in it | Adjoint | Adjoint / solve |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, solve in problems():
        seconds, calls = zip(*(measure(solve) for _ in range(REPEATS)), strict=True)
        solving, set_up, adjoint = 1e3 * np.min(seconds, axis=0)
        print(
            f"| {name} | {solving:.0f} | {set_up:.0f} | {calls[0]} | {adjoint:.0f} "
            f"| {adjoint / solving:.2f} |"
        )


if __name__ == "__main__":
    main()
