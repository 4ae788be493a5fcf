"""SciPy's `root` and `fsolve`, on top of `perpsolve.solve`."""

from ._interface import fsolve, root

__all__ = ["fsolve", "root"]
