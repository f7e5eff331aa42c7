"""Pictures of a set in the plane."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from skillmend.sets.pieces import Piece

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS = 160
_DOTS = 1500


def draw(pieces: Sequence[Piece], axes: "Axes", color: str, label: str | None) -> None:
    """Fill each piece where it has area, and dot it where it is a curve or a point."""
    for piece in pieces:
        low, high = piece.box
        margin = (high - low) / _CELLS
        x, y = np.meshgrid(*np.linspace(low - margin, high + margin, _CELLS).T)
        inside = piece.contains(np.column_stack([x.ravel(), y.ravel()]), False).reshape(x.shape)
        has_area = (inside[1:, 1:] & inside[:-1, 1:] & inside[1:, :-1]).mean() > 0.03
        if margin.all() and has_area:
            filled = axes.contourf(x, y, inside, levels=[0.5, 1.5], colors=[color])
            filled.sticky_edges.x[:] = filled.sticky_edges.y[:] = []
        else:
            dots = piece.sample(_DOTS, np.random.default_rng(0))
            axes.plot(*dots.T, ".", color=color, markersize=2 if margin.any() else 7)
    axes.fill([], [], color=color, label=label)
    axes.autoscale()
