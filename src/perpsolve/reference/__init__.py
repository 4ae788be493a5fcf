"""The papers' methods and the kernels in plain NumPy, under the names and signatures of perpsolve.

This is the readable form of the algorithms, the oracle of the tests and the baseline for speed.
Its methods are ``broyden``, ``pand-sr``, ``pand-br``, ``psane``, ``modulus``, ``inexact-lm`` and
``broyden-kkt``, and an ``auto`` that tries them in turn. It refuses ``square=False``,
``sensitivity=True`` and ``comm``.
"""

from .._result import Result, Status
from . import kernels
from ._entries import (
    solve,
    solve_inequalities,
    solve_lcp,
    solve_mcp,
    solve_ncp,
    solve_vi,
    solve_wlcp,
)
from .kernels import (
    BroydenInverse,
    phi,
    phi_weighted,
    phi_weighted_with_gradient,
    phi_with_gradient,
    project_box,
)

__all__ = [
    "BroydenInverse",
    "Result",
    "Status",
    "kernels",
    "phi",
    "phi_weighted",
    "phi_weighted_with_gradient",
    "phi_with_gradient",
    "project_box",
    "solve",
    "solve_inequalities",
    "solve_lcp",
    "solve_mcp",
    "solve_ncp",
    "solve_vi",
    "solve_wlcp",
]
