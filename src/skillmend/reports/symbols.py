"""A page that shows what each learned symbol means, and what each skill does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.reports.page import GREY, embed, write_page
from skillmend.state import Observation, State
from skillmend.symbols import Skills
from skillmend.symbols.assessment import Assessment
from skillmend.symbols.grounding import UNCOVERED, Density, FactorGrounding, Ints, Region, locate
from skillmend.symbols.images import HEIGHT, WIDTH, load_pixels
from skillmend.symbols.variables import variables_in

_MOST_POINTS = 3000
_MOST_PICTURES = 40  # Averaged for each symbol.
_PICTURES_IN_A_ROW = 4
_COLORS = colormaps["tab10"]


@dataclass(frozen=True)
class _SymbolRow:
    name: str
    meaning: str
    readings: int
    causes: list[str]


@dataclass(frozen=True)
class _FactorSection:
    name: str
    variables: str
    picture: str | None
    symbols: list[_SymbolRow]
    uncovered: int


def write_report(
    path: StrPath,
    skills: Skills,
    observations: Sequence[Observation],
    fit: Assessment,
) -> None:
    """Write the page, from the log that the skills were learned from."""
    assert skills.grounding is not None
    states = [state for o in observations for state in (o.before, o.after) if state]
    sections = [
        _section(skills, name, skills.grounding.factors[name], points, states)
        for name, points in skills.grounding.readings(states).items()
    ]
    used = {v for factor in skills.grounding.factors.values() for v in factor.variables}
    write_page(
        path,
        "symbols.html",
        skills=skills,
        attempts=len(observations),
        fit=fit.sentences(),
        factors=sections,
        unused=[variable.label for variable in variables_in(states) if variable not in used],
    )


def _section(
    skills: Skills, name: str, factor: FactorGrounding, points: Floats, states: Sequence[State]
) -> _FactorSection:
    indices = locate(list(factor.regions.values()), points)
    rows = []
    for index, symbol in enumerate(factor.regions):
        causes = [n for n, s in skills.skills.items() if any(symbol in o for o in s.outcomes)]
        readings = int(np.sum(indices == index))
        rows.append(_SymbolRow(symbol, factor.meaning(symbol), readings, causes))
    if factor.variables[0].kind == "image":
        picture = embed(_mean_images(factor, indices, states))
    elif all(variable.discrete for variable in factor.variables):
        picture = None
    else:
        picture = embed(_plot(factor, points, indices))
    variables = ", ".join(variable.label for variable in factor.variables)
    return _FactorSection(name, variables, picture, rows, int(np.sum(indices == UNCOVERED)))


def _plot(factor: FactorGrounding, points: Floats, indices: Ints) -> Figure:
    """The readings in the one or two columns that part the symbols best, with each one's reach."""
    labels = [
        v.label + (f" ({'xy'[i // 3]} axis, {'xyz'[i % 3]})" if v.width > 1 else "")
        for v in factor.variables
        for i in range(v.width)
    ]
    densities = [region for region in factor.regions.values() if isinstance(region, Density)]
    widths = np.median([density.deviations for density in densities], axis=0) if densities else 1
    columns = np.sort(np.argsort(-np.nanstd(points, axis=0) / widths)[:2])
    figure = Figure(figsize=(8, 4.2 if len(columns) == 2 else 2.4))
    axes = figure.subplots()
    bins = np.linspace(np.nanmin(points[:, columns[0]]), np.nanmax(points[:, columns[0]]), 200)
    for index, symbol in (*enumerate(factor.regions), (UNCOVERED, "")):
        own, color = points[indices == index][:, columns], _COLORS(index % 10) if symbol else GREY
        if len(columns) == 2:
            axes.plot(*own[:: 1 + len(own) // _MOST_POINTS].T, ".", color=color, markersize=2)
        elif len(own):
            axes.hist(own[:, 0], bins.tolist(), color=color, log=True, histtype="stepfilled")
        if symbol:
            _outline(axes, symbol, factor.regions[symbol], columns, bins, color)
    axes.set_xlabel(labels[columns[0]])
    axes.set_ylabel(labels[columns[1]] if len(columns) == 2 else "readings")
    axes.margins(0.08)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _outline(
    axes: Axes,
    symbol: str,
    region: Region,
    columns: Ints,
    bins: Floats,
    color: str | tuple[float, float, float, float],
) -> None:
    low, high = np.nan_to_num(np.array(region.bounds)[:, columns], neginf=bins[0], posinf=bins[-1])
    flat = len(columns) == 1
    if flat:
        axes.axvspan(low[0], high[0], color=color, alpha=0.12, linewidth=0)
    else:
        axes.add_patch(Rectangle(tuple(low), *(high - low), color=color, alpha=0.15, linewidth=0))
    axes.annotate(
        symbol,
        ((low[0] + high[0]) / 2, 1 if flat else high[1]),
        (0, 2),
        xycoords=("data", "axes fraction" if flat else "data"),
        textcoords="offset points",
        ha="left" if flat else "center",
        rotation=25 if flat else 0,
        fontsize=8,
    )


def _mean_images(factor: FactorGrounding, indices: Ints, states: Sequence[State]) -> Figure:
    """For each symbol, the mean of its images: what it fixes is sharp, and the rest is faint."""
    camera, count = factor.variables[0].key[0], len(factor.regions)
    rows, columns = -(-count // _PICTURES_IN_A_ROW), min(count, _PICTURES_IN_A_ROW)
    figure = Figure(figsize=(2.6 * columns, 1.9 * rows))
    for index, symbol in enumerate(factor.regions):
        axes = figure.add_subplot(rows, columns, index + 1)
        own = np.flatnonzero(indices == index)
        chosen = own[:: 1 + len(own) // _MOST_PICTURES]
        mean = np.mean([load_pixels(states[i].images[camera]) for i in chosen], axis=0)
        axes.imshow(mean.reshape(HEIGHT, WIDTH), cmap="gray")
        axes.set_title(symbol, fontsize=9)
        axes.set_axis_off()
    return figure
