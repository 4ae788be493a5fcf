"""The workspace that one solve hands to the next."""

from typing import Any

from .._binding._core import Store


class Workspace(Store):
    """Keeps what one solve learnt for the next, such as a pattern, its ordering and its factors.

    Pass the same one as ``workspace=`` to the solves of a loop. It changes their cost, never what
    counts as success: one from another problem only costs time. It serves one solve at a time, and
    a second raises `RuntimeError`. A copy or a pickle of it is empty.

    Examples
    --------
    >>> import perpsolve as ps
    >>> workspace, x = ps.Workspace(), [1.0]
    >>> for c in (2, 3, 4):
    ...     x = ps.solve(lambda x: x**2 - c, x, workspace=workspace).x
    >>> x.round(6)
    array([2.])
    """

    __module__ = "perpsolve"
    __slots__ = ()

    def __init__(self) -> None:
        pass

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def __repr__(self) -> str:
        return "Workspace()"


__test__ = {"Workspace": Workspace.__doc__}  # doctest passes over a class of another module
