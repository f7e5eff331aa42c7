"""The report of a repair: the diff, the evidence, and outcomes against old and new boundaries."""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from skillmend.files import StrPath
from skillmend.logic import calculate
from skillmend.repair import wording
from skillmend.repair.results import (
    ActionRepair,
    Curve,
    LawPlane,
    Measure,
    OutcomeHistory,
    RepairResult,
)
from skillmend.reports.page import BLUE, GREY, ORANGE, embed, write_page

_MOST_POINTS = 3000
_MOST_PLANES = 3
_MOST_NOISE_ROWS = 500
_OUTCOMES = ((True, "succeeded", BLUE, "o"), (False, "failed", ORANGE, "x"))
_OLD: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1.5}
_NEW: dict[str, Any] = {"color": "black", "linestyle": "-", "linewidth": 1.5}
_RATE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.5}
_MOST_PERIODS = 40
_SHORTEST_PERIOD = 10


def write_repair_report(path: StrPath, result: RepairResult) -> None:
    """Write one self-contained HTML page."""
    write_page(path, "repair.html", **repair_context(result))


def repair_context(result: RepairResult) -> dict[str, object]:
    """What `repair.html`, or a page that extends it, is filled with."""
    pictures = {action.action: list(map(embed, figures(action))) for action in result.actions}
    timelines = {
        action.action: embed(_timeline_figure(timeline))
        for action in result.actions
        if (timeline := action._timeline) and not timeline.worked.all()
    }
    drawn = {"pictures": pictures, "timelines": timelines}
    return {"result": result, **drawn, "wording": wording, "most": _MOST_NOISE_ROWS}


def figures(action: ActionRepair) -> list[Figure]:
    """One figure of the functions one by one, one of the laws, and one of the first few pairs."""
    measures = action._measures
    pairs = [(x, y) for x, y in combinations(measures, 2) if x.worked is y.worked]
    drawn = [_strips(measures)] if measures else []
    laws = {each.plane.labels: each for each in reversed(measures) if each.plane}
    drawn += [_laws(list(laws.values())[::-1][:_MOST_PLANES])] if laws else []
    pairs = [(x, y) for x, y in pairs if not (_shows(x, y) or _shows(y, x))]
    return drawn + ([_planes(pairs[:_MOST_PLANES])] if pairs else [])


def _shows(law: Measure, other: Measure) -> bool:
    """Whether the plane of a law already shows the bounds on another function."""
    if law.plane is None:
        return False
    return other.function in law.plane.labels or bool(
        other.plane and other.plane.labels == law.plane.labels
    )


def _timeline_figure(timeline: OutcomeHistory) -> Figure:
    """The outcomes in order, in periods, with the failures that the repaired model catches."""
    figure = Figure(figsize=(8.5, 2.4), layout="constrained")
    axes, total = figure.subplots(), len(timeline.worked)
    periods = total if total <= _MOST_PERIODS else min(total // _SHORTEST_PERIOD, _MOST_PERIODS)
    edges = np.linspace(0, total, periods + 1).round().astype(int)
    failed, wrong, bottom = ~timeline.worked, timeline.unexpected, np.zeros(periods)
    for rows, label, color in (
        (failed & wrong, "failure, not caught", ORANGE),
        (failed & ~wrong, "failure, caught", GREY),
        (~failed & wrong, "success, refused", BLUE),
    ):
        share = 100 * np.add.reduceat(rows, edges[:-1], dtype=float) / np.diff(edges)
        widths = 0.92 * np.diff(edges)
        axes.bar(edges[:-1] + 0.5, share, widths, bottom, align="edge", color=color, label=label)
        bottom = bottom + share
    if timeline.change is not None:
        axes.axvline(timeline.change + 0.5, label="the robot changed", **_NEW)
    axes.set(xlabel="attempt", ylabel="% of attempts", xlim=(0.5, total + 0.5))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _strips(measures: Sequence[Measure]) -> Figure:
    figure = Figure(figsize=(8.5, 0.5 + 1.35 * len(measures)), layout="constrained")
    for axes, measure in zip(
        figure.subplots(len(measures), squeeze=False)[:, 0], measures, strict=True
    ):
        rows = _shown(measure)
        jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(measure.values))
        _scatter(
            axes, measure.values, measure.worked + jitter, measure.worked, rows, measure.decides
        )
        _boundaries(axes, measure, vertical=True)
        axes.set_yticks([0, 1], ["failed", "succeeded"])
        axes.set(ylim=(-0.5, 1.5), xlabel=measure.function)
    _legend(figure, any(measure.rate_thresholds for measure in measures))
    return figure


def _planes(pairs: Sequence[tuple[Measure, Measure]]) -> Figure:
    figure = Figure(figsize=(8.5, 3.2) if len(pairs) > 1 else (6, 4), layout="constrained")
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        _scatter(axes, x.values, y.values, x.worked, _shown(x), x.decides | y.decides)
        _boundaries(axes, x, vertical=True)
        _boundaries(axes, y, vertical=False)
        axes.set(xlabel=x.function, ylabel=y.function)
    return figure


def _laws(measures: Sequence[Measure]) -> Figure:
    figure = Figure(figsize=(8.5, 3.2) if len(measures) > 1 else (6, 4), layout="constrained")
    panels = figure.subplots(1, len(measures), squeeze=False)[0]
    for axes, measure in zip(panels, measures, strict=True):
        plane = measure.plane
        assert plane is not None
        _scatter(axes, plane.x, plane.y, measure.worked, _shown(measure), measure.decides)
        axes.set(xlabel=plane.labels[0], ylabel=plane.labels[1])
        for curves, style in ((plane.old, _OLD), (plane.new, _NEW)):
            for curve in curves:
                _curve(axes, curve, plane, style)
    return figure


def _curve(axes: Axes, curve: Curve, plane: LawPlane, style: dict[str, Any]) -> None:
    """Draw a level set, as far as it runs near the data."""
    known = np.isfinite(plane.x) & np.isfinite(plane.y)
    if not (known.any() and np.ptp(plane.x[known]) and np.ptp(plane.y[known])):
        return
    grid = np.meshgrid(*(_span(values[known]) for values in (plane.x, plane.y)))
    with np.errstate(all="ignore"):
        values = calculate(curve.expression, dict(zip(Curve.AXES, grid, strict=True)).__getitem__)
    line: dict[str, Any] = {f"{key}s": [value] for key, value in style.items()}
    with warnings.catch_warnings(action="ignore"):  # A boundary may lie outside the data.
        contours = axes.contour(*grid, np.ma.masked_invalid(values), [curve.threshold], **line)
    contours.sticky_edges.x[:] = contours.sticky_edges.y[:] = []


def _span(values: np.ndarray) -> np.ndarray:
    """Points from a little below some values to a little above, short of a ratio's pole at 0."""
    low, high, pad = values.min(), values.max(), 0.03 * np.ptp(values)
    return np.linspace(low - min(pad, abs(low) / 2), high + min(pad, abs(high) / 2), 200)


def _shown(measure: Measure) -> np.ndarray:
    """Evenly spaced rows of each outcome, so that rare failures stay visible in a long log."""
    shown = np.zeros(len(measure.worked), dtype=bool)
    for outcome in (True, False):
        rows = np.flatnonzero(measure.worked == outcome)
        shown[rows[:: len(rows) // _MOST_POINTS + 1]] = True
    return shown


def _scatter(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    worked: np.ndarray,
    shown: np.ndarray,
    strong: np.ndarray,
) -> None:
    size = 22 if shown.sum() < 500 else 7
    for is_strong, alpha in ((False, 0.14), (True, 0.75)):
        for outcome, _, color, marker in _OUTCOMES:
            rows = shown & (worked == outcome) & (strong == is_strong)
            width = 1.0 if marker == "x" else 0.0
            axes.scatter(
                x[rows], y[rows], size, color, marker=marker, alpha=alpha, linewidths=width
            )
    axes.spines[["top", "right"]].set_visible(False)


def _boundaries(axes: Axes, measure: Measure, *, vertical: bool) -> None:
    line = axes.axvline if vertical else axes.axhline
    kinds = measure.old_thresholds, measure.new_thresholds, measure.rate_thresholds
    for thresholds, style in zip(kinds, (_OLD, _NEW, _RATE), strict=True):
        for threshold in thresholds:
            line(threshold, **style)


def _legend(figure: Figure, has_rates: bool) -> None:
    handles = [
        *(Line2D([], [], color=c, marker=m, linestyle="", label=n) for _, n, c, m in _OUTCOMES),
        Line2D([], [], label="old boundary", **_OLD),
        Line2D([], [], label="new boundary", **_NEW),
        *[Line2D([], [], label="change of rate", **_RATE)] * has_rates,
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=5, frameon=False)
