"""Derivatives of a solution, by the implicit function theorem on its active set."""

from ._attach import attach, prepare
from ._limits import Limits

__all__ = ["Limits", "attach", "prepare"]
