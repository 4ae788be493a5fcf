"""Nonlinear equations, complementarity problems and variational inequalities."""

from . import batch, kernels, problems, reference
from ._ampl._model import read_nl
from ._api import solve, solve_inequalities, solve_lcp, solve_mcp, solve_ncp, solve_wlcp
from ._api._workspace import Workspace
from ._check_jacobian import check_jacobian
from ._continuation import continuation
from ._diagnose import diagnose
from ._find_all import find_all
from ._find_sparsity import find_sparsity
from ._plot import plot_history
from ._result import Result, Status
from ._scipy import fsolve, root
from ._vi import solve_vi

__version__ = "0.3.0"

__all__ = [
    "Result",
    "Status",
    "Workspace",
    "batch",
    "check_jacobian",
    "continuation",
    "diagnose",
    "find_all",
    "find_sparsity",
    "fsolve",
    "kernels",
    "plot_history",
    "problems",
    "read_nl",
    "reference",
    "root",
    "solve",
    "solve_inequalities",
    "solve_lcp",
    "solve_mcp",
    "solve_ncp",
    "solve_vi",
    "solve_wlcp",
]
