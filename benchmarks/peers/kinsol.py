"""KINSOL: Anderson acceleration of x - F(x), and Newton's method with a band matrix."""

from typing import Any

import numpy as np

from .interface import Problem, Solve, Solver


def prepare(problem: Problem, depth: int = 0, band: int = 0, reuse: int = 10) -> Solve:
    from sundials4py import core, kinsol

    n, view = problem.x0.size, core.N_VGetArrayPointer
    _, context = core.SUNContext_Create(core.SUN_COMM_NULL)

    def function(x: Any, out: Any, _: Any) -> int:
        x = view(x)
        view(out)[:] = x - problem.fun(x) if depth else problem.fun(x)
        return 0

    def jacobian(x: Any, _: Any, out: Any, *__: Any) -> int:
        columns = core.SUNBandMatrix_Data(out).reshape(n, -1)
        middle, matrix = core.SUNBandMatrix_StoredUpperBandwidth(out), problem.jac(view(x))
        for k in range(-band, band + 1):
            columns[max(k, 0) : n + min(k, 0), middle - k] = matrix.diagonal(k)
        return 0

    def solve() -> np.ndarray:
        x, ones = core.N_VNew_Serial(n, context), core.N_VNew_Serial(n, context)
        view(x)[:], view(ones)[:] = problem.x0, 1
        owner = kinsol.KINCreate(context)
        memory = owner.get()
        kinsol.KINSetMAA(memory, depth)
        kinsol.KINInit(memory, function, x)
        kinsol.KINSetFuncNormTol(memory, problem.tol)
        if not depth:
            matrix = core.SUNBandMatrix(n, band, band, context)
            factors = core.SUNLinSol_Band(x, matrix, context)
            kinsol.KINSetLinearSolver(memory, factors, matrix)
            kinsol.KINSetMaxSetupCalls(memory, reuse)
            if problem.jac is not None:
                kinsol.KINSetJacFn(memory, jacobian)
        kinsol.KINSol(memory, x, kinsol.KIN_FP if depth else kinsol.KIN_NONE, ones, ones)
        return view(x).copy()

    return solve


def anderson(depth: int) -> Solver:
    return Solver(f"KINSOL Anderson({depth})", "sundials4py", prepare, {"depth": depth})


def banded(band: int, reuse: int) -> Solver:
    """A Jacobian serves up to `reuse` iterations."""
    return Solver("KINSOL banded Newton", "sundials4py", prepare, {"band": band, "reuse": reuse})
