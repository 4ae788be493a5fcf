"""The forms in which a model is handed to the solvers, until one solves the model itself.

A bound may be no part of its variable's condition: the variable is left to an equation, or the
condition names only its other bound. An MCP cannot say that, since it lets F be nonzero at any
bound. So such a model is relaxed to an MCP in up to three ways: with those bounds; without them;
and with them and the equations' signs reversed, which repels the variables from the bounds that
held them before.

Spare equations may follow from the others, and leaving the right ones out gives a regular Jacobian.
The whole model is solved by least squares: as it is, or padded to a square one with unknowns that
nothing depends on and rows that are 0, which suits conditions too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._api._settings import Settings
from .._binding._methods import METHODS, ProblemClass
from .._binding._problem import COMPLEMENTARITY, EQUATIONS, Problem, linear, nonlinear
from .._types import Array
from ._functions import Function, Jacobian
from ._pairing import NO_ROW, Indices
from ._task import Box, Task

# A square problem gets every rung of the default method. On a large one they are slow to fail.
LARGEST_PADDED_RETRY = 500


@dataclass(frozen=True)
class Form:
    """Some `components` of the reduced model, as equations or as an MCP."""

    task: Task
    kind: int
    components: Indices
    box: Box
    signs: Array | float = 1.0
    may_be_lcp: bool = True
    is_padded: bool = True  # to a square problem
    is_the_model: bool = False  # so that the solver's verdict stands

    @property
    def omits_rows(self) -> bool:
        return self.is_padded and self.components.size < self.task.reduction.places.size

    @property
    def _padding(self) -> int:
        return self.components.size - self.task.reduction.size if self.is_padded else 0

    def padded(self, reduced: Array, value: float = 0.0) -> Array:
        return np.append(reduced, np.full(self._padding, value))

    def problem(self, x: Array) -> Problem:
        """From a point in the file's variables."""
        task, reduction = self.task, self.task.reduction
        system = reduction.system(self.components, self.signs, self._padding)
        fun, jac = Function(system), Jacobian(system)
        start = self.padded(reduction.reduce(x))
        lower, upper = self.padded(self.box[0], -math.inf), self.padded(self.box[1], math.inf)
        problem = None
        if self.kind == COMPLEMENTARITY and self.may_be_lcp and task.model._is_linear:
            origin = np.zeros(start.size)
            matrix, offset = jac(origin), fun(origin)
            if np.isfinite(matrix.data).all() and np.isfinite(offset).all():
                problem = linear(matrix, offset, lower, upper, start)
        if problem is None:
            problem = nonlinear(
                self.kind, fun, start, lower, upper, (), jac, jac._sparsity, self.is_padded
            )
        problem.unpack = task.present
        problem.name_of = lambda index: task.name_of(int(reduction.places[self.components[index]]))
        return problem

    def scale(self, settings: Settings) -> Array | None:
        """`x_scale`, which is for the file's variables, in the unknowns of this form."""
        if settings.x_scale is None:
            return None
        whole = Problem()
        whole.x0, whole.shape = self.task.start, self.task.start.shape
        return self.padded(np.abs(self.task.reduction.reduce(settings.scale_for(whole))))

    def rows_of_model(self, rows: Indices) -> Indices:
        """Without the rows of zeros that pad it."""
        components = self.components[rows]
        places = self.task.reduction.places[components[components != NO_ROW]]
        return np.unique(places[self.task.model._rows[places] != NO_ROW])

    def tolerance(self, tol: float | Array | None) -> float | Array | None:
        """What the scaled rows must meet for the file's to meet `tol`."""
        if tol is None:
            return None
        reduction = self.task.reduction
        factors = reduction.weights.copy()
        bounded = np.flatnonzero(np.isfinite(self.box).any(axis=0) & (self.kind == COMPLEMENTARITY))
        factors[bounded] = np.minimum(factors[bounded], 1 / reduction.units[bounded])
        each = (factors * (tol if isinstance(tol, float) else tol[reduction.places]))[
            self.components
        ]
        return float(each[0]) if (each == each[0]).all() else each


def exact_form(task: Task) -> Form:
    """All that the model asks of a point within its bounds."""
    return Form(task, COMPLEMENTARITY, np.arange(task.reduction.places.size), task.condition_box)


def forms(task: Task, method: str) -> Iterator[Form]:
    """Best first."""
    paired, every = np.arange(task.reduction.size), np.arange(task.reduction.places.size)
    is_square = paired.size == every.size and not task.rowless.any()
    if method == "auto":
        prefers_lcp = task.is_exact and is_square
    else:
        prefers_lcp = not METHODS[method].classes & ProblemClass.EQUATIONS
    if (task.model._file.partner == NO_ROW).all() and not (task.model._is_linear and prefers_lcp):
        yield from _equations(task, paired, every, is_fitted=method == "auto" and not is_square)
        return
    if paired.size:
        yield from _relaxations(task, paired)
    if not is_square:
        yield from _whole(task, every, method)


def _equations(task: Task, paired: Indices, every: Indices, *, is_fitted: bool) -> Iterator[Form]:
    """The whole comes first, since nothing tells which of the equations are redundant."""
    padded = Form(task, EQUATIONS, every, task.box, is_the_model=True)
    rows = every[task.is_equation[task.reduction.places]]
    yield replace(padded, components=rows, is_padded=False) if is_fitted else padded
    if 0 < paired.size < every.size:
        yield Form(task, EQUATIONS, paired, task.box)
    if is_fitted and not task.model._is_linear and every.size <= LARGEST_PADDED_RETRY:
        yield padded


def _relaxations(task: Task, paired: Indices) -> Iterator[Form]:
    # An equation's sign is arbitrary. The methods do best if it rises with its own variable.
    is_equation, signs = task.is_equation[task.reduction.places[paired]], np.ones(paired.size)
    if is_equation.any():
        slopes = Jacobian(task.reduction.system(paired))(task.reduction.reduce(task.start))
        signs[is_equation & (slopes.diagonal() < 0)] = -1
    # Bounds keep a nonlinear model in its domain, but only make a linear one harder.
    boxes = [task.box] if task.is_exact else [task.box, task.condition_box]
    is_the_model = task.is_exact and paired.size == task.reduction.places.size
    for box in reversed(boxes) if task.model._is_linear else boxes:
        yield Form(task, COMPLEMENTARITY, paired, box, signs, is_the_model=is_the_model)
    if not task.is_exact and is_equation.any():
        yield Form(task, COMPLEMENTARITY, paired, task.box, np.where(is_equation, -signs, signs))


def _whole(task: Task, every: Indices, method: str) -> Iterator[Form]:
    """An equation whose variable has a bound counts as spare, so that the bound excuses nothing."""
    bounded = np.flatnonzero(np.isfinite(task.box).any(axis=0))
    detached = bounded[task.is_equation[task.reduction.places[bounded]]]
    components = np.append(every, detached)
    components[detached] = NO_ROW
    whole = Form(task, COMPLEMENTARITY, components, task.box, is_the_model=task.is_exact)
    yield whole
    if task.model._is_linear and method == "auto":  # pivoting may fail on a singular matrix
        yield replace(whole, may_be_lcp=False)
