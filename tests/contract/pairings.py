"""A small, well-behaved problem of every class, and its pairings with the table of methods."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

import perpsolve as ps
from perpsolve._binding._methods import METHODS, ProblemClass
from perpsolve.reference._driver import ITERATIONS

LEAVE_THE_BOUNDS = {"inexact-lm"}  # its paper defines it on all of space
LINEAR = ProblemClass.LCP | ProblemClass.MIXED_LCP | ProblemClass.WEIGHTED_LCP


def matrix_of(n):
    return 4 * np.eye(n) - np.eye(n, k=1) - 0.5 * np.eye(n, k=-1)


def into_ball(x):
    return x * min(1, 2 * np.sqrt(x.size) / max(np.linalg.norm(x), 1e-300))


class Case:
    """F = A x + tanh(x) + q, whose root has entries of both signs and lies in every set used."""

    def __init__(self, problem_class, method="auto", module=ps, n=6, matrix=None):
        self.problem_class, self.method, self.module, self.n = problem_class, method, module, n
        self.linear = bool(problem_class & LINEAR)
        self.matrix = matrix_of(n) if matrix is None else matrix
        root = np.cos(np.arange(n) * 2.0)
        self.q = -self.matrix @ root - (0 if self.linear else np.tanh(root))
        self.x0 = np.linspace(1.25, 1.5, n)
        self.lower, self.upper = {
            ProblemClass.BOUNDED: (np.linspace(-2, -1.5, n), 1.5),
            ProblemClass.NCP: (0, np.inf),
            ProblemClass.LCP: (0, np.inf),
            ProblemClass.MCP: (np.linspace(-0.5, -0.25, n), 0.75),
            ProblemClass.MIXED_LCP: (np.linspace(-0.5, -0.25, n), 0.75),
            ProblemClass.WEIGHTED_LCP: (0, np.inf),
            ProblemClass.VI: (-0.5, np.inf),
        }.get(problem_class, (-np.inf, np.inf))

    def __repr__(self):
        suffix = "" if self.module is ps else "-reference"
        return f"{self.problem_class.name.lower()}-{self.method}{suffix}"

    def resized(self, n):
        return Case(self.problem_class, self.method, self.module, n)

    def fun(self, x):
        x = np.ravel(x)
        return self.matrix @ x + self.q + (0 if self.linear else np.tanh(x))

    def jac(self, x):
        diagonal = sparse.diags if sparse.issparse(self.matrix) else np.diag
        return self.matrix + diagonal(1 - np.tanh(np.ravel(x)) ** 2)

    def solve(self, fun=None, x0=None, matrix=None, q=None, **keywords):
        module, keywords = self.module, {"method": self.method, **keywords}
        fun, x0 = self.fun if fun is None else fun, self.x0 if x0 is None else x0
        matrix, q = self.matrix if matrix is None else matrix, self.q if q is None else q
        bounded = {"lower": self.lower, "upper": self.upper, **keywords}
        match self.problem_class:
            case ProblemClass.EQUATIONS | ProblemClass.BOUNDED:
                return module.solve(fun, x0, **bounded)
            case ProblemClass.CONVEX:
                return module.solve(fun, x0, **{"project": into_ball, **keywords})
            case ProblemClass.NCP:
                return module.solve_ncp(fun, x0, **keywords)
            case ProblemClass.MCP:
                return module.solve_mcp(fun, x0, **bounded)
            case ProblemClass.LCP | ProblemClass.MIXED_LCP:
                return module.solve_lcp(matrix, q, x0=x0, **bounded)
            case ProblemClass.WEIGHTED_LCP:
                weights = np.full(self.n, 0.5)
                minus_q = -np.asarray(q)
                identity = sparse.identity(self.n) if sparse.issparse(matrix) else np.eye(self.n)
                return module.solve_wlcp(
                    matrix, -identity, None, minus_q, weights, x0=x0, **keywords
                )
            case ProblemClass.INEQUALITIES:
                return module.solve_inequalities(fun, x0, **keywords)
            case ProblemClass.VI:
                total = LinearConstraint(np.ones((1, self.n)), -np.inf, 0.1 * self.n - 0.3)
                return module.solve_vi(fun, x0, **{"constraints": [total], **bounded})

    def residual(self, result, f=None):
        """Recomputed from x, with the values `f` in place of F(x) if they are given."""
        x = np.ravel(result.x)
        assert np.all((self.lower <= x) & (x <= self.upper))
        f = self.fun(x) if f is None else np.ravel(f)
        if not np.isfinite(f).all():
            return np.nan
        conditions = []
        if self.problem_class == ProblemClass.WEIGHTED_LCP:
            assert np.all(result.s >= 0)
            conditions = [f - result.s, x * result.s - 0.5]
        elif self.problem_class == ProblemClass.INEQUALITIES:
            conditions = [np.maximum(f, 0)]
        elif self.problem_class in (ProblemClass.BOUNDED, ProblemClass.CONVEX):
            conditions = [f]
        else:
            if self.problem_class == ProblemClass.VI:
                (multiplier,) = result.multipliers
                conditions = [np.minimum(multiplier, 0.1 * self.n - 0.3 - x.sum())]
                f = f + multiplier
            conditions.append(np.clip(f, x - self.upper, x - self.lower))
        return np.abs(np.concatenate(conditions)).max(initial=0)

    def is_infeasible(self):
        return False

    def assert_honest(self, result, tol=1e-8):
        assert result.residual == pytest.approx(self.residual(result), rel=1e-6, abs=1e-13)
        assert result.success == (result.status == ps.Status.SOLVED)
        # The test of success needs evaluations of its own, which a limit may not leave.
        untested = result.status == ps.Status.MAX_NFEV
        assert result.success == (result.residual <= tol and not untested)
        assert len(result.history) == result.nit + 1

    def assert_solved(self, result, tol=1e-8):
        assert result.success, result.message
        self.assert_honest(result, tol)


CORE = [
    Case(problem_class, name)
    for name, method in METHODS.items()
    for problem_class in ProblemClass
    if method.classes & problem_class & ~ProblemClass.RECTANGULAR  # tests/methods/fit has those
]
REFERENCE = [
    Case(case.problem_class, case.method, ps.reference)
    for case in CORE
    if case.method in ITERATIONS or case.method == "auto"
]


def for_each(cases):
    return pytest.mark.parametrize("case", cases, ids=repr)


every_pairing = for_each(CORE + REFERENCE)
every_function = for_each([case for case in CORE + REFERENCE if not case.linear])
every_matrix = for_each([case for case in CORE + REFERENCE if case.linear])
