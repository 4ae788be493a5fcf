"""The ratios as bars, each with its target."""

from pathlib import Path

from matplotlib.figure import Figure

from .report import times
from .running import Outcome

AHEAD, BEHIND = "#3b75af", "#d9822b"


def save_plot(outcomes: list[Outcome], path: Path) -> None:
    shown = [outcome for outcome in outcomes if outcome.ratio > 0]  # not NaN
    figure = Figure(figsize=(7, 1.2 + 0.26 * len(shown)), layout="constrained")
    axes = figure.subplots()
    ratios = [outcome.ratio for outcome in shown]
    axes.barh(
        [outcome.workload.label for outcome in shown],
        [ratio - 1 for ratio in ratios],
        left=1,
        color=[AHEAD if ratio >= 1 else BEHIND for ratio in ratios],
    )
    targets = [outcome.workload.ratio or float("nan") for outcome in shown]
    axes.plot(targets, range(len(shown)), "k|", markersize=12, markeredgewidth=2, label="target")
    for row, (ratio, target) in enumerate(zip(ratios, targets, strict=True)):
        axes.text(1.08 * max(ratio, 1, target), row, times(ratio), va="center", fontsize=8)
    axes.set(xscale="log", xlim=(0.8 * min([1, *ratios]), 1.6 * max([20, *ratios])))
    axes.set(xlabel="the fastest peer's time over perpsolve's", ylim=(len(shown) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=130)
