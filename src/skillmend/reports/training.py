"""The report of `train`: the learning curve, and the learned distributions over scenes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial import ConvexHull
from scipy.special import softmax

from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.reports.page import BLUE, GREEN, GREY, ORANGE, embed, write_page
from skillmend.tamp import Space
from skillmend.tamp.features import feature_names
from skillmend.tamp.learned import Learned
from skillmend.tamp.training import Checkpoint, Family, spaces_met

_COLORS = {"grasp": GREEN, "putdown": BLUE, "base": ORANGE}
_UNSEEN_SEEDS = (0, 1, 2, 3)
_POINTS, _DOTS = 50_000, 400
_PANEL = 2.7  # Inches.

_Panel = tuple[str, Learned, Mapping[str, Space]]


def write_training_report(
    path: StrPath, title: str, checkpoints: Sequence[Checkpoint], family: Family, seconds: float
) -> None:
    """Write one self-contained page. Its pictures follow figures 1 to 3 of Chitnis et al."""
    sampler = checkpoints[-1].sampler
    scenes = {seed: spaces_met(family, sampler, seed) for seed in _UNSEEN_SEEDS}
    first = max(scenes.values(), key=len)
    shown = sorted({round(share * (len(checkpoints) - 1)) for share in (0, 0.25, 1)})
    growing: list[_Panel] = [("before training", Learned(), first)]
    growing += [
        (f"after scene {checkpoints[i].scenes}", checkpoints[i].sampler, first) for i in shown
    ]
    unseen: list[_Panel] = [(f"seed {seed}", sampler, spaces) for seed, spaces in scenes.items()]
    write_page(
        path,
        "training.html",
        title=title,
        scenes=checkpoints[-1].scenes,
        seconds=seconds,
        curve=embed(_learning_curve(checkpoints)),
        growing=embed(_gallery(growing)) if first else None,
        unseen=embed(_gallery(unseen)) if first else None,
        features=feature_names(sampler.features),
        weights=dict(sorted(sampler.weights.items())),
    )


def _learning_curve(checkpoints: Sequence[Checkpoint]) -> Figure:
    figure = Figure(figsize=(7.5, 3))
    axes = figure.subplots()
    for kind in sorted({kind for checkpoint in checkpoints for kind in checkpoint.rewards}):
        points = [(each.scenes, each.rewards[kind]) for each in checkpoints if kind in each.rewards]
        axes.plot(*zip(*points, strict=True), marker="o", ms=3, color=_color(kind), label=kind)
    axes.set(xlabel="scenes", ylabel="mean reward of a draw")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _gallery(panels: Sequence[_Panel]) -> Figure:
    """One row for each kind of parameter, and one column for each panel."""
    kinds = sorted({kind for _, _, spaces in panels for kind in spaces})
    figure = Figure(figsize=(_PANEL * len(panels), _PANEL * len(kinds)), layout="constrained")
    grid = figure.subplots(len(kinds), len(panels), squeeze=False)
    for kind, row in zip(kinds, grid, strict=True):
        for (title, sampler, spaces), axes in zip(panels, row, strict=True):
            if kind in spaces:
                _plan_view(axes, spaces[kind], _draws(sampler, spaces[kind]))
            axes.set(title=title if kind == kinds[0] else "", xticks=[], yticks=[])
        row[0].set_ylabel(kind)
    return figure


def _draws(sampler: Learned, space: Space) -> Floats:
    """Points from the learned distribution, in the world frame."""
    rng = np.random.default_rng(0)
    if not len(points := space.scatter(rng, _POINTS)):
        return points
    density = softmax(sampler.log_density(space, points))
    return space.frame.apply(rng.choice(points, _DOTS, p=density))


def _plan_view(axes: Axes, space: Space, draws: Floats) -> None:
    belief, (x, y) = space.belief, space.frame[:2]
    for name, body in belief.bodies.items():
        if not belief.located(name) or belief.holder(name):
            continue
        color = "black" if name == space.target else GREY if body.movable else "#efe7da"
        for part in body.parts:
            outline = belief.pose(name).apply(part.corners)[:, :2]
            hull = outline[ConvexHull(outline, qhull_options="QJ").vertices]
            axes.add_patch(Polygon(hull, color=color, linewidth=0, zorder=2 if body.movable else 0))
    axes.scatter(draws[:, 0], draws[:, 1], s=5, color=_color(space.kind), alpha=0.5, lw=0, zorder=3)
    axes.plot(x, y, "+", color="#c00000", zorder=4)

    reach = 2 * max(space.half[:2])
    bearing = math.atan2(belief.base.y - y, belief.base.x - x)
    head, tail = (
        (x + r * math.cos(bearing), y + r * math.sin(bearing)) for r in (0.98 * reach, 0.7 * reach)
    )
    axes.annotate("", head, tail, arrowprops={"arrowstyle": "->"}, zorder=5)
    axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), aspect="equal")


def _color(kind: str) -> str:
    return _COLORS.get(kind.partition(" ")[0], GREY)
