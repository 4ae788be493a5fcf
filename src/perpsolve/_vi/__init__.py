"""Variational inequalities over SciPy's constraint objects."""

from ._entry import solve_vi
from ._kkt import variational

__all__ = ["solve_vi", "variational"]
