"""PETSc's two Newton methods for variational inequalities on a box."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .interface import Problem, Solve, Solver


def with_stored_diagonal(rows: Any) -> Any:
    """PETSc's factorisations and shifts need every diagonal entry, even if it is 0."""
    if rows.has_canonical_format and rows.diagonal().all():
        return rows
    entries, every = rows.tocoo(), np.arange(rows.shape[0])
    where = np.append(entries.row, every), np.append(entries.col, every)
    return sparse.csr_matrix((np.append(entries.data, 0.0 * every), where), rows.shape)


def csr_arrays(rows: Any) -> tuple[np.ndarray, ...]:
    from petsc4py import PETSc

    return rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data


def run_snes(
    x: Any,
    function: tuple[Callable, Any],
    jacobian: tuple[Callable, Any],
    is_solved: Callable[[Any], bool],
    options: dict[str, Any],
    bounds: tuple[Any, Any] | None = None,
) -> np.ndarray:
    """Each callback comes with the object that it fills, and `options` holds `snes_max_it`.

    `is_solved(snes)` is the benchmark's test; PETSc's is in the 2-norm, and would ask for more.
    """
    from petsc4py import PETSc

    def converged(snes: Any, iteration: int, _: Any) -> int:
        reasons = PETSc.SNES.ConvergedReason
        if is_solved(snes):
            return reasons.CONVERGED_FNORM_ABS
        return reasons.DIVERGED_MAX_IT if iteration >= options["snes_max_it"] else 0

    database = PETSc.Options()
    for name, value in options.items():
        database[name] = value
    snes = PETSc.SNES().create()
    try:
        snes.setFunction(*function)
        snes.setJacobian(*jacobian)
        snes.setFromOptions()
        if bounds is not None:
            snes.setVariableBounds(*bounds)
        snes.setConvergenceTest(converged)
        snes.solve(None, x)
        return x.array.copy()
    finally:
        snes.destroy()
        for name in options:
            del database[name]


def prepare(problem: Problem, **options: Any) -> Solve:
    """`options` are those of PETSc's command line, and `dense` keeps a dense matrix dense."""
    from petsc4py import PETSc

    def vector(values: Any) -> Any:
        finite = np.clip(values, PETSc.NINFINITY, PETSc.INFINITY)
        return PETSc.Vec().createWithArray(np.broadcast_to(finite, problem.x0.shape).copy())

    def matrix_of(entries: Any) -> Any:
        if dense:
            return PETSc.Mat().createDense(entries.shape, array=np.asfortranarray(entries))
        rows = with_stored_diagonal(sparse.csr_matrix(entries))
        return PETSc.Mat().createAIJ(rows.shape, csr=csr_arrays(rows))

    def function(_: Any, x: Any, f: Any) -> None:
        if problem.fun is None:
            matrix.multAdd(x, offset, f)
        else:
            f.array = problem.fun(x.array_r)

    def jacobian(_: Any, x: Any, out: Any, __: Any) -> None:
        if problem.fun is not None:
            matrix_of(problem.jac(x.array_r)).copy(out)
        elif overwrites_jacobian:
            matrix.copy(out)

    def is_solved(snes: Any) -> bool:
        x, f = snes.getSolution().array_r, values.array_r
        if overwrites_jacobian:  # and F, with its Fischer-Burmeister form
            f = problem.value(x)
        return np.abs(np.clip(f, x - problem.upper, x - problem.lower)).max() <= problem.tol

    def solve() -> np.ndarray:
        x = vector(np.clip(problem.x0, problem.lower, problem.upper))
        filled = matrix.copy() if overwrites_jacobian else matrix
        bounds = lower, upper
        return run_snes(x, (function, values), (jacobian, filled), is_solved, options, bounds)

    dense = options.pop("dense", False)
    options.setdefault("snes_max_it", 1000)
    overwrites_jacobian = options["snes_type"] == "vinewtonssls"
    matrix = matrix_of(problem.matrix if problem.fun is None else problem.jac(problem.x0))
    offset = vector(problem.offset) if problem.fun is None else None
    values, lower, upper = vector(0.0), vector(problem.lower), vector(problem.upper)
    return solve


def newton(kind: str = "rsls", ksp: str = "preonly", pc: str = "lu", **options: Any) -> Solver:
    """`kind` is "rsls" (reduced space) or "ssls" (semismooth)."""
    settings = {"snes_type": f"vinewton{kind}", "ksp_type": ksp, "pc_type": pc} | options
    return Solver(f"PETSc vinewton{kind}, {ksp} + {pc}", "petsc4py", prepare, settings)
