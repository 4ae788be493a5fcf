"""The flat points of a branch, in the form of the user's x0."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .._blocks import Layout
from .._types import Array


class Points(NamedTuple):
    flat: Array  # a row for each
    layout: Layout
    is_bare: bool  # one array, which is the layout's block "x"

    def at(self, index: int) -> Any:
        blocks = self.layout.unpack(self.flat[index].copy())
        return np.asarray(blocks["x"]) if self.is_bare else blocks

    def stacked(self) -> Any:
        """Each block with a leading axis. The labels of a Series become columns."""
        blocks = {}
        for key, block in self.layout.blocks.items():
            part = self.flat[:, block.span]
            part = part.copy().view(complex) if block.is_complex else part
            blocks[key] = part.reshape(len(part), *block.shape)
            if block.axes is not None and len(block.axes) == 1:
                blocks[key] = sys.modules["pandas"].DataFrame(part, columns=block.axes[0])
        return blocks["x"] if self.is_bare else blocks
