"""``read_nl`` and the problem that it returns."""

import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._binding._nl import File
from .._binding._problem import Model
from .._result import Result
from . import _files
from ._solving import solve_model
from ._statement import Statement
from ._support import check_supported


class NlModel(Statement, Model):
    """A problem from a .nl file; see `read_nl`."""

    def _solve(
        self,
        x0: ArrayLike | None,
        lower: ArrayLike | None,
        upper: ArrayLike | None,
        **keywords: Any,
    ) -> Result:
        return solve_model(self, x0, lower, upper, **keywords)


def read_nl(path: str | os.PathLike[str]) -> NlModel:
    """Read a system of equations or complementarity conditions from an AMPL .nl file.

    Parameters
    ----------
    path : str or path-like
        A text or binary .nl file, as AMPL, Pyomo and JuMP write them. The suffix may be left
        out. Names are taken from the .col and .row files beside it, if there are any.

    Returns
    -------
    model
        Pass it to `solve_mcp` or `solve` in place of ``fun``. Either presolves it, and returns a
        result in the file's variables that is judged on the file's conditions. Its attributes
        state the same problem for other uses:

        - ``fun(x)``: component j is the row that is paired with variable j, or 0 if there is
          none. Equations that are left over follow;
        - ``jac(x)`` and ``jac_sparsity``: the exact Jacobian and its pattern, as CSR arrays;
        - ``x0``, ``lower``, ``upper``: the file's start and bounds;
        - ``names``, ``row_names``: the name of each variable and of each component of ``fun``.

    Raises
    ------
    ValueError
        If the file is truncated or corrupt, or the model has an objective, an inequality that
        complements no variable, integer variables, imported functions or an unknown operator.
        The message says which, and names the rows or variables.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import perpsolve as ps
    >>> header = "g3 1 1 0;1 1 0 0 0;1 0 0 1;0 0;1 0 0;0 0 0 1;0 0 0 0 0;1 0;0 0;0 0 0 0 0;"
    >>> body = "C0;o1;o44;v0;n2;r;5 1 1;b;2 0;k0;J0 1;0 0;"  # x >= 0 complements exp(x) - 2
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.nl")
    ...     _ = path.write_text((header + body).replace(";", "\\n"))
    ...     problem = ps.read_nl(path)
    >>> ps.solve_mcp(problem).x.round(6)
    array([0.693147])
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be the name of a .nl file, not {type(path).__name__}")
    return read_model(_files.locate(Path(os.fsdecode(path))), None)


def read_model(source: Path, objective: int | None) -> NlModel:
    """`objective` is as in `check_supported`."""
    try:
        file = File(_files.read_bytes(source))
        columns, rows = _files.sibling(source, ".col"), _files.sibling(source, ".row")
        names = _files.read_names(columns, _numbered("v", file.start.size))
        objectives = _numbered("o", file.objective_varies.size)
        row_names = _files.read_names(rows, _numbered("c", file.partner.size), objectives)
        check_supported(file, names, row_names, objective)
        return NlModel(file, names, row_names)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{index}" for index in range(count)]
