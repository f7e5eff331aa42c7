"""Soft thresholds, which keep sensor noise from passing for structure.

With noisy poses, outcomes close to a threshold are a coin toss. Scored as wrong labels, each one
is dear, and any atom that happens to sort a few of them seems to pay, more so as the log grows.
Scored under a blurred threshold they cost about a bit each, and there is nothing left to win.
"""

import numpy as np

from skillmend.geometry import Floats
from skillmend.repair.search.scoring import likelihood
from skillmend.repair.search.table import Site, Table, blurred
from skillmend.repair.search.thresholds import Profile
from skillmend.repair.search.tree import Leaf

_WIDEST = 0.1  # Of the column's range: anything wider is a trend, not a noisy boundary.
_REACH = 8  # Rows more blurs away than this are certain either way.
_RUNGS = np.array([1, 3, 7, 15, 31, 63, 127, 255])  # The rows whose distances are tried as blurs.
_COARSE_ROWS = 600
_STEPS = np.array([(shift, stretch) for shift in (0, -1, 1) for stretch in (0, -1, 1)], dtype=float)


class _Neighborhood:
    """The rows that a leaf decides, and how likely their outcomes are under any soft threshold."""

    def __init__(self, table: Table, site: Site, leaf: Leaf) -> None:
        values = table.values[leaf.column]
        decided = (site.if_true - site.if_false > 0.05) & np.isfinite(values)
        inside = (leaf.threshold - values[decided]) * (1 if leaf.upper else -1)
        order = np.argsort(np.abs(inside))
        rows = np.flatnonzero(decided)[order]
        self.inside: Floats = inside[order]
        self._context = site.if_true[rows], site.if_false[rows]
        self._worked = table.worked[rows]
        self.wrong = np.where(self.inside >= 0, *self._context).round() != self._worked
        far = self.wrong[len(rows) // 2 :]
        self.noise = float(np.clip(np.count_nonzero(far) / max(len(far), 1), 0.001, 0.2))

    def bits(self, shifts: Floats, blurs: Floats, most: int | None = None) -> Floats:
        """The cost of the nearby outcomes, for each outward shift of the threshold and blur."""
        reach = _REACH * blurs.max() + np.abs(shifts).max()
        near = min(int(np.searchsorted(np.abs(self.inside), reach)), most or len(self.inside))
        if_true, if_false = (
            likelihood(c[:near], self._worked[:near], self.noise) for c in self._context
        )
        chance = blurred(self.inside[:near] + shifts[:, None], blurs[:, None])
        return np.asarray(-np.log2(if_false + (if_true - if_false) * chance).sum(axis=1))

    def first_guess(self, widest: float) -> tuple[float, float] | None:
        """The best shift and blur on a coarse grid, or None if none beats a sharp threshold."""
        ladder = np.abs(self.inside[_RUNGS[len(self.inside) > _RUNGS]])
        blurs = np.repeat(np.minimum(ladder[ladder > 0], widest), 3)
        shifts = blurs * np.resize([0, -0.5, 0.5], len(blurs))
        bits = self.bits(np.append(shifts, 0), np.append(blurs, 1e-12 * widest), _COARSE_ROWS)
        best = int(np.argmin(bits))
        return (float(shifts[best]), float(blurs[best])) if bits[best] < bits[-1] - 1 else None


def best_blur(table: Table, site: Site, leaf: Leaf) -> Leaf | None:
    """The leaf with its likeliest threshold and blur, or None if errors do not crowd around it."""
    rows = _Neighborhood(table, site, leaf)
    values = table.values[leaf.column]
    widest = _WIDEST * float(np.ptp(values[np.isfinite(values)])) if rows.wrong.any() else 0.0
    if not widest or not (guess := rows.first_guess(widest)):
        return None
    (shift, blur), step = guess, 0.4
    for _ in range(12):  # A pattern search.
        shifts = shift + blur * step * _STEPS[:, 0]
        blurs = np.minimum(blur * np.exp(step * _STEPS[:, 1]), widest)
        best = int(np.argmin(rows.bits(shifts, blurs)))
        shift, blur = float(shifts[best]), float(blurs[best])
        if best == 0 and (step := step / 2) < 0.08:
            break
    return leaf._replace(threshold=leaf.threshold + (shift if leaf.upper else -shift), blur=blur)


def soft_profile(table: Table, site: Site, leaf: Leaf) -> Profile:
    """The worth of each threshold near a blurred leaf's own."""
    edges = leaf.threshold + leaf.blur * np.sinh(np.linspace(-4, 4, 82)) / 8
    shifts = ((edges[1:] + edges[:-1]) / 2 - leaf.threshold) * (1 if leaf.upper else -1)
    bits = _Neighborhood(table, site, leaf).bits(shifts, np.full(len(shifts), leaf.blur))
    return Profile(edges, -bits)
