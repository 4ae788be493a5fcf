"""Released pickles of a large dense sensitivity name this class."""

from typing import Any

import numpy as np

from .. import _differences


class Neighbourhood(_differences.Neighbourhood):
    def __setstate__(self, state: dict[str, Any]) -> None:
        added = {"precision": state["tolerance"] ** 2, "unsure": np.ones(state["point"].size, bool)}
        self.__dict__ = added | state
