"""The findings of a diagnosis, and the report that prints and draws them."""

import textwrap
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._blocks import Layout, Names
from .._result import NO_ROWS

# Causes come before their effects.
KINDS = (
    "not-finite",
    "wrong-jacobian",
    "conflict",
    "dependent",
    "undetermined",
    "unmet",
    "scaling",
)
_MOST_SHOWN = 3  # of one kind
_MOST_DRAWN = 200_000


class Finding(NamedTuple):
    kind: str
    text: str  # a clause, which a solve's message may quote
    advice: str
    rows: Any = NO_ROWS
    unknowns: Any = NO_ROWS


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """What `diagnose` found. It prints as a few lines for each finding."""

    findings: list[Finding]
    _notes: list[str] = field(default_factory=list)
    _pattern: Any = None
    _layouts: tuple[Layout | None, ...] = (None, None)

    @classmethod
    def of(cls, findings: list[Finding], notes: list[str], pattern: Any, names: Names) -> "Report":
        layouts = tuple(each if isinstance(each, Layout) else None for each in names)
        return cls(sorted(findings, key=lambda f: KINDS.index(f.kind)), notes, pattern, layouts)

    def __repr__(self) -> str:
        lines = [] if self.findings else ["Nothing wrong was found at this point."]
        for kind in KINDS:
            found = [each for each in self.findings if each.kind == kind]
            for each in found[:_MOST_SHOWN]:
                lines += textwrap.wrap(f"{kind}: {each.text}.", 88, subsequent_indent="  ")
                lines += textwrap.wrap(each.advice, 88, initial_indent="  ", subsequent_indent="  ")
            if len(found) > _MOST_SHOWN:
                lines.append(f"{kind}: {len(found) - _MOST_SHOWN} more, in `findings`.")
        return "\n".join(lines + self._notes)

    def plot(self, ax: Any = None) -> Any:
        """Draws the Jacobian's pattern, with each finding's rows and unknowns at its edges."""
        if self._pattern is None:
            raise ValueError("there is no Jacobian to draw")
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError("plot needs Matplotlib: pip install matplotlib") from error
            _, ax = pyplot.subplots(layout="constrained")
        entries = self._pattern.tocoo()
        (m, n), every = entries.shape, entries.nnz // _MOST_DRAWN + 1
        size, margin = float(np.clip(200 / max(m, n, 1), 0.5, 8)), 0.5 + 0.02 * max(m, n)
        ax.plot(entries.col[::every], entries.row[::every], "s", ms=size, mew=0, color="0.6")
        for k, kind in enumerate(KINDS):
            if found := [each for each in self.findings if each.kind == kind]:
                rows = np.concatenate([each.rows for each in found])
                unknowns = np.concatenate([each.unknowns for each in found])
                across = np.append(np.full(rows.size, -margin), unknowns)
                down = np.append(rows, np.full(unknowns.size, -margin))
                ax.plot(across, down, "o", ms=max(size, 4), color=f"C{k}", label=kind)
        for axis, layout in zip((ax.yaxis, ax.xaxis), self._layouts, strict=True):
            if layout is not None and len(layout.blocks) > 1:
                starts = [block.span.start for block in layout.blocks.values()]
                axis.set_ticks(starts, list(map(str, layout.blocks)))
        ax.set(xlim=(-2 * margin, n), ylim=(m, -2 * margin), xlabel="unknown", ylabel="row")
        if self.findings:
            ax.legend()
        return ax
