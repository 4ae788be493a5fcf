"""Following a solution as a parameter changes. The steps are taken in csrc/continuation."""

from ._entry import continuation

__all__ = ["continuation"]
