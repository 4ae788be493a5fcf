"""A `LinearOperator` whose pickles open under any version of SciPy."""

from typing import Any

from scipy.sparse.linalg import LinearOperator


class Operator(LinearOperator):
    """SciPy 1.18 keeps a module in each operator, and refuses a pickle that lacks its stand-in."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_xp"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        LinearOperator.__init__(self, state["dtype"], state["shape"])
        self.__dict__ = state | self.__dict__
