"""The demo's report."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from skillmend.repair import RepairResult
from skillmend.reports.page import GREY, ORANGE, embed, write_page
from skillmend.reports.repair import repair_context


def write_demo_report(
    path: Path,
    repair: RepairResult,
    failures: list[int],
    shares: tuple[float, float],
    replays: list[str],
) -> None:
    """Write the repair's report, headed by the failures in each scene and the shares finished."""
    write_page(
        path,
        "demo.html",
        **repair_context(repair),
        shares=shares,
        replays=replays,
        curve=embed(_failures_by_scene(failures)),
    )


def _failures_by_scene(failures: list[int]) -> Figure:
    figure = Figure(figsize=(8.5, 2), layout="constrained")
    axes = figure.subplots()
    axes.bar(np.arange(1, len(failures) + 1), failures, color=ORANGE)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set(xlabel="scenes worked on", ylabel="failed actions", yticks=range(max(failures) + 1))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
