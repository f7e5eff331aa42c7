"""The union-free pieces of a CPZ, and their queries by a local solver from many starts."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.sets import forms, solver
from skillmend.sets.explicit import ExplicitMembership
from skillmend.sets.forms import Form
from skillmend.sets.polynomials import Polynomials

TOLERANCE = 1e-7
"""How far from a set a point may be and count as inside, as a share of the set's extent."""

FEASIBLE = 1e-10
"""The most by which factors may miss a constraint, as a share of its size."""

_CLOUD = 1024
_STAGES = ((1, np.inf), (8, 0.03), (48, 0.0))  # Starts, and the residual at which to give up.
_PENALTIES = (300.0, 30.0, 300.0, 3.0)
_POINTS_AT_ONCE = 2048


class Piece:
    """A compact form, scaled for the solver, with a cloud of its points to start from.

    Its equations are the point's coordinates, then the constraints, each of size about 1.
    """

    def __init__(self, form: Form) -> None:
        self.form = form
        self.low, self.high = forms.enclosure(form.c, form.G, form.E)
        self._dimension, self._factors = len(form.c), len(form.E)
        reach = np.abs(form.G).sum(axis=1)
        self._units = np.where(reach > 0, reach, 1e-2 * np.maximum(np.abs(form.c), 1e-3))
        self._rounding = 4e-16 * float(np.max(np.abs(form.c) / self._units, initial=0))
        sizes = np.abs(form.A).sum(axis=1)
        self._A, self._b = form.A / sizes[:, None], form.b / sizes
        G = form.G / self._units[:, None]
        self._weights = forms.block_diagonal(G, self._A)
        self._exponents = np.hstack([form.E, form.R])

    @cached_property
    def _system(self) -> Polynomials:
        return Polynomials(self._weights, self._exponents)

    @cached_property
    def _constraints(self) -> Polynomials:
        return Polynomials(self._A, self.form.R)

    @cached_property
    def _explicit(self) -> ExplicitMembership | None:
        return ExplicitMembership.of(self._system, self._weights, self._exponents)

    @cached_property
    def _cloud(self) -> Floats:
        """Feasible factors, half of them begun on faces of their box, where extremes lie."""
        rng = np.random.default_rng(0)
        found = np.empty((0, self._factors))
        size = _CLOUD // 4 if self._explicit else _CLOUD  # An explicit set has no folds to cover.
        for _ in range(3):
            starts = rng.uniform(-1, 1, (size, self._factors))
            starts[::2] = np.clip(starts[::2] * 1.5, -1, 1)
            factors, feasible = self._restore(starts)
            if len(found := np.vstack([found, factors[feasible]])) >= size // 4:
                break
        return found

    @cached_property
    def is_empty(self) -> bool:
        """Whether no feasible factors were found."""
        if not len(self.form.b):
            return False
        if self._explicit:  # A point of the diagonal that is well inside settles it.
            diagonal = self._targets(np.linspace(self.low, self.high, 15))
            if self._explicit.is_solvable(diagonal, -TOLERANCE).any():
                return False
        return not len(self._cloud)

    def contains(self, points: Floats, thorough: bool = True) -> NDArray[np.bool_]:
        """Which points are inside. Unless it is `thorough`, the solver gives up sooner."""
        tolerance = TOLERANCE + self._rounding
        margin = tolerance * self._units
        boxed = ((points >= self.low - margin) & (points <= self.high + margin)).all(axis=1)
        inside = np.zeros(len(points), dtype=bool)
        rows = np.flatnonzero(boxed)
        if len(rows) and self._explicit:
            inside[rows] = self._explicit.is_solvable(self._targets(points[rows]), self._rounding)
        elif len(rows) and not self.is_empty:
            for count, hopeless in _STAGES if thorough else ((2, 0.0),):
                targets = np.repeat(self._targets(points[rows]), count, axis=0)
                starts = self._starts(points[rows], count)
                _, errors = solver.satisfy(self._system, targets, starts, enough=tolerance / 2)
                errors = errors.reshape(-1, count).min(axis=1)
                inside[rows] = errors <= tolerance
                if not len(rows := rows[(errors > tolerance) & (errors < hopeless)]):
                    break
        return inside

    def distances(self, points: Floats) -> Floats:
        """The distance from each point to the nearest point that the solver finds."""
        count = 16
        starts = self._starts(points, count)
        aims = np.repeat(points, count, axis=0)
        gaps = np.linalg.norm(self._points(starts) - aims, axis=1).reshape(-1, count).min(axis=1)
        size = self._units.max(initial=0)
        curvature = self._units**2 / (size * np.maximum(gaps, size / 10))[:, None]
        curvature = np.repeat(curvature, count, axis=0)
        ends = self._optimize(self._targets(aims), np.zeros_like(aims), curvature, starts)
        reached = np.linalg.norm(ends - aims, axis=1).reshape(-1, count)
        return np.asarray(np.minimum(gaps, reached.min(axis=1)))

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The least and greatest coordinates that the solver finds."""
        if not len(self.form.b) and (self.form.E.sum(axis=0) == 1).all():
            return self.low, self.high
        cloud = self._points(self._cloud)
        directions = np.vstack([np.eye(self._dimension), -np.eye(self._dimension)])
        count = 24
        starts = self._cloud[_best_of_groups(directions @ cloud.T, count).ravel()]
        slopes = np.repeat(directions, count, axis=0)
        targets = self._targets(np.broadcast_to(self.form.c, slopes.shape))
        points = np.vstack([cloud, self._optimize(targets, slopes, np.zeros_like(slopes), starts)])
        margin = TOLERANCE * self._units
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        return np.maximum(low, self.low), np.minimum(high, self.high)

    def lowest(self, points: Floats) -> Floats:
        """The least last coordinate in the set, given the others; infinite if there is none.

        The last coordinate must be the last factor. After each descent the solver tries again
        from other starts, below the value reached, until that fails.
        """
        last = self._dimension - 1
        order = [last, *range(last), *range(self._dimension, len(self._weights))]
        system = Polynomials(self._weights[order], self._exponents)
        equations = Polynomials(self._weights[order[1:]], self._exponents)
        targets = self._targets(np.column_stack([points, np.zeros(len(points))]))[:, order]
        best = np.full(len(points), np.inf)
        margin = TOLERANCE * self._units
        boxed = (points >= (self.low - margin)[:last]) & (points <= (self.high + margin)[:last])
        rows = np.flatnonzero(boxed.all(axis=1) & (not self.is_empty))
        for count in (1, 3, 3, 3, 3):
            if not len(rows):
                break
            ceilings = np.ones((len(rows) * count, self._factors))
            ceilings[:, -1] = np.repeat(np.clip(best[rows] - 1e-3, -1, 1), count)
            aims = np.repeat(targets[rows, 1:], count, axis=0)
            starts = self._starts(points[rows], count)
            found, errors = solver.satisfy(equations, aims, starts, high=ceilings, enough=1e-9)
            chosen = np.arange(len(rows)) * count + errors.reshape(-1, count).argmin(axis=1)
            is_met = errors[chosen] <= TOLERANCE
            met, found = rows[is_met], found[chosen[is_met]]
            ones = np.ones((len(met), 1))
            lowered = solver.minimize(system, targets[met], ones, 0 * ones, found, 300 * ones[:, 0])
            lowered, errors = solver.satisfy(equations, targets[met, 1:], lowered, enough=1e-10)
            reached = np.where(errors <= TOLERANCE, lowered[:, -1], np.inf)
            best[met] = np.minimum(reached, found[:, -1])
            rows = rows if count == 1 else met
            rows = rows[best[rows] > -1 + 1e-3]
        return best

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Points by rejection from the bounding box, or from random factors if too few are kept."""
        for tight, least_share in ((False, 0.1), (True, 0.01 if self._explicit else 0.05)):
            low, high = self.box if tight else (self.low, self.high)
            found, tried = np.empty((0, self._dimension)), 0
            while not tried or len(found) >= least_share * tried:
                wanted = (count - len(found)) * (tried + 1) / (len(found) + 1)
                points = rng.uniform(low, high, (min(int(wanted) + 200, 100_000), len(low)))
                found = np.vstack([found, points[self.contains(points, thorough=False)]])
                tried += len(points)
                if len(found) >= count:
                    return found[:count]
        return self._points(self._spread(count, rng))

    def fringe(self, rng: np.random.Generator) -> Floats:
        """Points whose factors stray just past their bounds. Many are just outside the set."""
        if not self._factors:
            return np.empty((0, self._dimension))
        starts = self._cloud[rng.integers(len(self._cloud), size=_CLOUD)]
        low, high = -np.ones_like(starts), np.ones_like(starts)
        strays = np.arange(_CLOUD), rng.integers(self._factors, size=_CLOUD)
        beyond = rng.choice([-1, 1], _CLOUD) * (1 + 10 ** rng.uniform(-7, -2, _CLOUD))
        low[strays] = high[strays] = beyond
        targets = np.broadcast_to(self._b, (_CLOUD, len(self._b)))
        return self._points(solver.satisfy(self._constraints, targets, starts, low, high)[0])

    def _spread(self, count: int, rng: np.random.Generator) -> Floats:
        """Feasible factors from random starts; where one fails, a short move from a known one."""
        factors, feasible = self._restore(rng.uniform(-1, 1, (count, self._factors)))
        for reach in (0.3, 0.03, 0.0):
            if len(failed := np.flatnonzero(~feasible)):
                starts = self._cloud[rng.integers(len(self._cloud), size=len(failed))]
                factors[failed], feasible[failed] = self._restore(rng.normal(starts, reach))
        return factors

    def _optimize(
        self, targets: Floats, slopes: Floats, curvature: Floats, starts: Floats
    ) -> Floats:
        """The points that the solver reaches; a start's own, where it ends outside the set."""
        penalty = np.resize(_PENALTIES, len(starts))
        found = solver.minimize(self._system, targets, slopes, curvature, starts, penalty)
        factors, feasible = self._restore(found)
        return self._points(np.where(feasible[:, None], factors, starts))

    def _restore(self, starts: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        targets = np.broadcast_to(self._b, (len(starts), len(self._b)))
        factors, errors = solver.satisfy(self._constraints, targets, starts)
        return factors, errors <= FEASIBLE

    def _starts(self, points: Floats, count: int) -> Floats:
        """For each point, `count` rows of the cloud, near it in its leading coordinates."""
        known = points.shape[1]
        cloud = (self._points(self._cloud) - self.form.c)[:, :known]
        offsets = points - self.form.c[:known]
        blocks = np.array_split(offsets, 1 + len(points) // _POINTS_AT_ONCE)
        nearest = [_best_of_groups((cloud**2).sum(axis=1) - 2 * b @ cloud.T, count) for b in blocks]
        chosen = np.concatenate(nearest)
        # Where the set is folded, the near rows all lie on the wrong layer: mix in far ones.
        chosen[:, 3::4] = np.arange(count // 4) * 37 % len(cloud)
        return self._cloud[chosen.ravel()]

    def _points(self, factors: Floats) -> Floats:
        return self.form.c + self._system.values(factors)[:, : self._dimension] * self._units

    def _targets(self, points: Floats) -> Floats:
        constraints = np.broadcast_to(self._b, (len(points), len(self._b)))
        return np.hstack([(points - self.form.c) / self._units, constraints])


def _best_of_groups(costs: Floats, count: int) -> NDArray[np.intp]:
    """For each row, the cheapest column of all, then of ever smaller groups, for variety."""
    columns = costs.shape[1]
    best = []
    sizes = np.geomspace(columns, min(columns, 2), count + 1)[:-1].astype(int)
    for group, size in enumerate(sizes):
        first = group * 97 % (columns - size + 1)
        best.append(first + costs[:, first : first + size].argmin(axis=1))
    return np.column_stack(best)
