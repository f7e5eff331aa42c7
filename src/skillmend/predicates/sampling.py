"""Real states from any formula, however small a share of the space it covers.

The paper samples the formula's CPZ, whose points need not be those of any state. Here a point is
drawn in the constraint spaces, Gauss–Newton steps on the space's own coordinates turn it into
poses, and the formula itself then verifies each state.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.logic import Binding, normal_form
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.predicates.batch import Batch
from skillmend.predicates.clauses import Clause, ExpressionRange, clauses
from skillmend.predicates.formulas import evaluate, truth
from skillmend.predicates.space import ProbeSpace
from skillmend.predicates.templates import TEMPLATES, Template

if TYPE_CHECKING:
    from skillmend.sets import CPZ

_EFFORTS = (1, 4, 12)  # Starts for each sample wanted, round by round.
_CLAUSES_PER_ROUND = 8
_STEPS = 16
_NUDGE = 1e-7  # For finite differences, as a share of each range.


def sample(
    formula: m.Formula,
    space: ProbeSpace,
    binding: Binding,
    n: int,
    rng: np.random.Generator,
    templates: Mapping[str, Template] = TEMPLATES,
    near: Floats | None = None,
) -> Floats:
    """Up to n points of the space at which a formula with no quantifier is verified to hold.

    Clauses get equal shares. A clause that covers a tenth of the space or more is sampled
    uniformly. In a smaller one, each start moves only as far as it must, so that coordinates that
    the formula leaves free stay spread over their ranges. Fewer rows, or none, mean that the
    search failed, which does not prove that the set is empty.

    Args:
        formula: What must hold.
        space: The states to choose from; `space.state(row)` gives one.
        binding: The object for each of the formula's variables.
        n: How many points are wanted.
        rng: The source of randomness.
        templates: The functions that the formula may use.
        near: A point to start within 1% of, in place of anywhere.
    """
    tree = normal_form(formula)
    found = np.empty((0, len(space.low)))
    for effort in _EFFORTS:
        chosen = list(islice(clauses(tree, space, binding, templates, rng), _CLAUSES_PER_ROUND))
        if len(found) >= n or not chosen:
            break
        count = effort * ((n - len(found)) * 5 // (4 * len(chosen)) + 8)
        shares = []
        for clause in chosen:
            search = _Search(clause, space, lambda p: space.batch(p, binding, templates), rng)
            if len(points := search.run(count, near)):
                shares.append(points[truth(tree, search.batch(points)) == 1])
        if shares:
            turns = np.concatenate([np.arange(len(share)) for share in shares])
            found = np.vstack([found, np.vstack(shares)[np.argsort(turns, kind="stable")]])
    return found[:n]


@dataclass(frozen=True)
class _Search:
    """The search for points of one clause."""

    clause: Clause
    space: ProbeSpace
    batch: Callable[[Floats], Batch]
    rng: np.random.Generator

    def run(self, count: int, near: Floats | None) -> Floats:
        """Up to `count` points that meet the clause's bounds."""
        if not self.clause.bounds:
            return self._starts(count, near)
        pool = self._starts(count if near is not None else 10 * count, near)
        values = self._values(pool)
        excess = self._excess(values)
        is_met = (excess == 0).all(axis=1)
        if is_met.sum() >= count or self.space.discrete.all() or np.isnan(excess).all(0).any():
            return np.compress(is_met, pool, axis=0)[:count]
        points, violated = pool[~is_met][:count], excess[~is_met][:count] != 0
        freedom = self._freedom(len(points))
        if near is None:
            points = self._enter_regions(points, violated, freedom, self.batch(pool))
        spread = [np.ptp(v[np.isfinite(v)]) if np.isfinite(v).any() else 0.0 for v in values.T]
        solved = self._meet_bounds(points, freedom, np.array(spread))
        return self.rng.permutation(np.vstack([pool[is_met], solved]))[:count]

    def _starts(self, count: int, near: Floats | None) -> Floats:
        low, high, discrete = self.clause.low, self.clause.high, self.space.discrete
        points = self.rng.uniform(low, high + discrete, (count, len(low)))
        points = np.where(discrete, np.minimum(np.floor(points), high), points)
        if near is not None:
            share = 10 ** self.rng.uniform(-4, -2, (count, 1))
            close = np.clip(near, low, high)
            close = np.where(discrete, np.round(close), close + share * (points - close))
            points = np.where(np.isnan(near), points, close)
        for place, choices in self.clause.choices.items():
            barred = ~np.isin(points[:, place], choices)
            points[barred, place] = self.rng.choice(choices, int(barred.sum()))
        return points

    def _freedom(self, count: int) -> Floats:
        """How readily each coordinate moves. Mostly one object does, so the others stay spread."""
        owners = [c.key[0] if c.kind == "pose" else c.kind for c in self.space.coordinates]
        _, owner = np.unique(owners, return_inverse=True)
        weights = 10 ** self.rng.uniform(-3, 0, (count, owner.max() + 1))
        widths = (self.clause.high - self.clause.low) * ~self.space.discrete
        return np.asarray(weights[:, owner] * widths**2)

    def _enter_regions(
        self, points: Floats, violated: NDArray[np.bool_], freedom: Floats, pool: Batch
    ) -> Floats:
        """Move each start onto a sample of the CPZ of every template or law that it is outside."""
        parts, aims, active = [], [], []
        for bound, outside in zip(self.clause.bounds, violated.T, strict=True):
            if outside.any() and (found := _constraint_space(bound, pool)):
                region, to_points = found
                if not region.is_empty():
                    parts.append(to_points)
                    aims.append(region.sample(len(points), self.rng))
                    active.append(np.repeat(outside[:, None], region.dimension, axis=1))
        if not parts:
            return points

        def transform(rows: Floats) -> Floats:
            batch = self.batch(rows)
            return np.hstack([to_points(batch) for to_points in parts])

        for _ in range(2):
            values, jacobian = self._linearize(transform, points)
            change = np.hstack(aims) - values
            points = self._wrapped(self._move(points, jacobian, change, np.hstack(active), freedom))
        return points

    def _meet_bounds(self, points: Floats, freedom: Floats, spread: Floats) -> Floats:
        """Aim each violated bound at a random depth, which shrinks while the bounds conflict."""
        low, high = self._intervals()
        reach = np.where(np.isfinite(high - low), high - low, spread / 10 + 1e-6)
        depths = reach * self.rng.uniform(0.02, 0.98, (len(points), len(low)))
        solved, enough = [], 0.8 * len(points)
        headings = np.zeros((len(points), len(low), points.shape[1]))
        sides = np.zeros_like(depths)
        for step in range(_STEPS):
            values, jacobian = self._linearize(self._values, points)
            excess = self._excess(values)
            is_met = (excess == 0).all(axis=1)
            solved.append(points[is_met])
            if sum(map(len, solved)) >= enough:
                break
            state = (points, values, jacobian, excess, freedom, depths, headings, sides)
            points, values, jacobian, excess, freedom, depths, headings, sides = (
                rows[~is_met] for rows in state
            )
            is_same_side = (sides * np.sign(excess) > 0)[:, :, None]
            headings, sides = (
                _deflected(jacobian, headings * is_same_side, freedom),
                np.sign(excess),
            )
            depths *= 0.6 if step > 2 else 1.0
            change = np.where(excess != 0, -excess - sides * depths, 0.0)
            moved = self._move(points, headings, change, excess != 0, freedom)
            # A bound that this move would break keeps its value instead.
            foreseen = values + (jacobian @ (moved - points)[:, :, None])[:, :, 0]
            if (held := (excess == 0) & (self._excess(foreseen) != 0)).any():
                moved = self._move(points, headings, change, (excess != 0) | held, freedom)
            is_flat = ((excess != 0) & ~jacobian.any(axis=2)).any(axis=1)
            if is_flat.any():  # As inside an obstacle, where no direction is seen to help.
                hop = (
                    (self._starts(int(is_flat.sum()), None) - points[is_flat]) * (step + 1) / _STEPS
                )
                moved[is_flat] = points[is_flat] + hop * ~self.space.discrete
            points = self._wrapped(moved)
        return np.vstack(solved)

    def _wrapped(self, points: Floats) -> Floats:
        low, high = self.clause.low, self.clause.high
        turned = low + (points - low) % (2 * np.pi)
        return np.clip(np.where(self.space.periodic, turned, points), low, high)

    def _move(
        self,
        points: Floats,
        jacobian: Floats,
        change: Floats,
        active: NDArray[np.bool_],
        freedom: Floats,
    ) -> Floats:
        """The least move that makes the active changes, to first order, without leaving the box.

        A coordinate that would leave stops somewhere short of its bound, so that samples do not
        pile up there, and the others make up for it.
        """
        active = active & np.isfinite(change)
        jacobian, change = jacobian * active[:, :, None], np.where(active, change, 0.0)
        moved = points
        for _ in range(3):
            weighted = jacobian * freedom[:, None]
            gram = weighted @ jacobian.transpose(0, 2, 1)
            diagonal = np.einsum("nii->ni", gram)
            diagonal += 1e-9 * diagonal + (diagonal == 0)
            left = change - (jacobian @ (moved - points)[:, :, None])[:, :, 0]
            wanted = moved + (np.linalg.solve(gram, left[:, :, None]) * weighted).sum(axis=1)
            edge = np.clip(wanted, self.clause.low, self.clause.high)
            edge = np.where(self.space.periodic, wanted, edge)
            if not (is_stopped := edge != wanted).any():
                return np.asarray(wanted)
            shortfall = is_stopped * self.rng.uniform(0, 1, points.shape) ** 2
            moved, freedom = edge + shortfall * (moved - edge), freedom * ~is_stopped
        return moved

    def _linearize(
        self, function: Callable[[Floats], Floats], points: Floats
    ) -> tuple[Floats, Floats]:
        """A function's values and Jacobians, by finite differences in one batch."""
        low, high = self.clause.low, self.clause.high
        moving = np.flatnonzero(~self.space.discrete & (low < high))
        nudges = (_NUDGE * (high - low) * np.where(points > (low + high) / 2, -1, 1))[:, moving]
        trials = np.repeat(points[:, None], 1 + len(moving), axis=1)
        trials[:, 1 + np.arange(len(moving)), moving] += nudges
        values = function(trials.reshape(-1, len(low))).reshape(*trials.shape[:2], -1)
        jacobian = np.zeros((len(points), values.shape[2], len(low)))
        with np.errstate(invalid="ignore"):
            differences = values[:, 1:] - values[:, :1]
            is_real = np.abs(differences) > 1e-14 * (1 + np.abs(values[:, :1]))  # Not rounding.
        slopes = np.where(is_real & np.isfinite(differences), differences, 0) / nudges[:, :, None]
        jacobian[:, :, moving] = slopes.transpose(0, 2, 1)
        return values[:, 0], jacobian

    def _values(self, points: Floats) -> Floats:
        batch = self.batch(points)
        return np.column_stack([evaluate(bound.expression, batch) for bound in self.clause.bounds])

    def _intervals(self) -> tuple[Floats, Floats]:
        low, high = np.array([(bound.low, bound.high) for bound in self.clause.bounds]).T
        return low, high

    def _excess(self, values: Floats) -> Floats:
        """How far each value is above its interval, or minus how far below."""
        nearest = np.clip(values, *self._intervals())
        return np.subtract(values, nearest, out=np.zeros_like(values), where=values != nearest)


def _constraint_space(
    bound: ExpressionRange, pool: Batch
) -> "tuple[CPZ, Callable[[Batch], Floats]] | None":
    """A CPZ that says the same as a bound, and the map from states to its space, if there is one.

    That of a law spans the values that its functions take in `pool`.
    """
    expression = bound.expression
    if isinstance(expression, m.Arithmetic):
        from skillmend.predicates.regions import bound_region

        values = {function: pool.function(function) for function in functions_in(expression)}
        ranges = {function: (float(v.min()), float(v.max())) for function, v in values.items()}
        if not ranges or not np.isfinite(list(ranges.values())).all():
            return None
        region = bound_region(expression, (bound.low, bound.high), ranges)
        return region, lambda batch: np.column_stack([batch.function(f) for f in ranges])
    if isinstance(expression, m.Function) and (template := pool.templates.get(expression.name)):
        fits = template.arity == len(expression.args)
        if fits and template.region and template.bounds[0] <= bound.high < template.bounds[1]:
            to_points = partial(_constraint_points, template, expression)
            return _region(template.region, bound.high), to_points
    return None


def _constraint_points(template: Template, function: m.Function, batch: Batch) -> Floats:
    """Each row of a batch as a point in a template's constraint space."""
    points = template.transform(*batch.arguments(function))
    return np.asarray(points, dtype=float).reshape(len(batch), -1)


def _deflected(gradients: Floats, previous: Floats, freedom: Floats) -> Floats:
    """Gradients without the part that would undo the last step (Camerini, Fratta and Maffioli).

    A distance or an angle is a cone, down which plain gradients zigzag.
    """
    weighted = previous * freedom[:, None]
    overlap = np.sum(gradients * weighted, axis=2, keepdims=True)
    length = np.sum(previous * weighted, axis=2, keepdims=True)
    deflected = gradients - previous * np.minimum(overlap, 0) / (length + 1e-300)
    before, after = (
        np.sum(g**2 * freedom[:, None], 2, keepdims=True) for g in (gradients, deflected)
    )
    return np.where(after > before / 100, deflected, gradients)


@lru_cache(maxsize=64)
def _region(make: "Callable[[float], CPZ]", parameter: float) -> "CPZ":
    return make(parameter)
