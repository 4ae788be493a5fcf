"""One test problem, and a residual that shares no code with the solvers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import LinearConstraint

Vector = NDArray[np.float64]
Function = Callable[[Vector], Vector]
Kind = Literal["equations", "ncp", "mcp", "lcp", "vi"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A test problem, as returned by `get`.

    Attributes
    ----------
    name : str
        The name or label that `get` was given.
    kind : {"equations", "ncp", "mcp", "lcp", "vi"}
        Which entry point takes it.
    n : int
        The number of unknowns.
    fun : callable
        The function F. Outside its domain it returns NaN or infinity, without a warning.
    jac : callable or None
        The sparse Jacobian of F, for the problems that have one.
    lower, upper : ndarray or None
        Bounds; None is no bound. An NCP or an LCP has ``lower = 0``.
    constraints : tuple
        A VI's constraints, as SciPy's ``LinearConstraint`` and ``NonlinearConstraint``.
    M, q : matrix and ndarray, or None
        An LCP's data.
    starts : tuple of ndarray
        The published starting points.
    solutions : tuple of ndarray
        Known solutions, exact or to about six digits. There may be others.
    source : str
        Whom the problem is due to.

    Examples
    --------
    >>> from perpsolve import problems
    >>> problem = problems.get("kojima-shindo")
    >>> problem.residual([1, 0, 3, 0])
    0.0
    """

    name: str = ""
    kind: Kind
    n: int
    fun: Callable[[Any], Vector] = field(repr=False)
    jac: Callable[[Any], Any] | None = field(default=None, repr=False)
    lower: Vector | None = field(default=None, repr=False)
    upper: Vector | None = field(default=None, repr=False)
    constraints: tuple[Any, ...] = field(default=(), repr=False)
    M: Any = field(default=None, repr=False)
    q: Vector | None = field(default=None, repr=False)
    starts: tuple[Vector, ...] = field(repr=False)
    solutions: tuple[Vector, ...] = field(default=(), repr=False)
    source: str = ""

    @property
    def x0(self) -> Vector:
        """The first start."""
        return self.starts[0]

    def residual(self, x: ArrayLike, multipliers: Sequence[ArrayLike] | None = None) -> float:
        """Return the maximum norm of the problem's conditions at `x`.

        Parameters
        ----------
        x : array_like, shape (n,)
            The point to judge.
        multipliers : sequence of array_like, optional
            For a VI, one array a constraint, such that the Lagrangian is ``F + J' multipliers``:
            positive at a constraint's upper bound and negative at its lower bound.

        Returns
        -------
        float
            Infinite outside the bounds, and NaN if `x` or F holds a NaN.
        """
        point = np.asarray(x, dtype=float)
        if point.shape != (self.n,):
            raise ValueError(f"x has shape {point.shape}, but {self.name} has {self.n} unknowns")
        multipliers = () if multipliers is None else multipliers
        if len(multipliers) != len(self.constraints):
            raise ValueError(
                f"multipliers holds {len(multipliers)} arrays, "
                f"but {self.name} has {len(self.constraints)} constraints"
            )
        if np.isnan(point).any():
            return np.nan
        lower = -np.inf if self.lower is None else self.lower
        upper = np.inf if self.upper is None else self.upper
        if not np.all(np.isfinite(point) & (lower <= point) & (point <= upper)):
            return np.inf
        value = self.fun(point)
        if self.kind == "equations":
            return float(np.abs(value).max())
        conditions = []
        for constraint, given in zip(self.constraints, multipliers, strict=True):
            multiplier = np.atleast_1d(np.asarray(given, dtype=float))
            if isinstance(constraint, LinearConstraint):
                level, gradients = constraint.A @ point, constraint.A
            else:
                level, gradients = constraint.fun(point), constraint.jac(point)
            value = value + gradients.T @ multiplier
            conditions.append(np.clip(-multiplier, level - constraint.ub, level - constraint.lb))
        conditions.append(np.clip(value, point - upper, point - lower))
        return float(np.abs(np.concatenate(conditions)).max())

    def solve(
        self, x0: ArrayLike | None = None, *, using: ModuleType | None = None, **keywords: Any
    ) -> Any:
        """Solve the problem with the entry point for its kind.

        Parameters
        ----------
        x0 : array_like, optional
            The start; the first published one by default. A scalar is a constant vector.
        using : module, optional
            ``perpsolve`` (the default) or ``perpsolve.reference``.
        **keywords
            Passed on. The Jacobian is used only if given here, as ``jac=problem.jac``.

        Returns
        -------
        perpsolve.Result
        """
        import perpsolve

        module: Any = using or perpsolve
        start: Any = self.x0 if x0 is None else x0
        if np.ndim(start) == 0:
            start = np.full(self.n, start, dtype=float)
        if self.kind == "lcp":
            return module.solve_lcp(self.M, self.q, x0=start, **keywords)
        if self.kind == "ncp":
            return module.solve_ncp(self.fun, start, **keywords)
        keywords = {"lower": self.lower, "upper": self.upper} | keywords
        if self.kind == "vi":
            return module.solve_vi(self.fun, start, constraints=self.constraints, **keywords)
        entry_point = module.solve_mcp if self.kind == "mcp" else module.solve
        return entry_point(self.fun, start, **keywords)
