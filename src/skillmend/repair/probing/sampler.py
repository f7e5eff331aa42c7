"""The space in which a controller is probed, and the ways to draw states from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.logic import Binding, Objects, as_formula, normal_form
from skillmend.logic.normal import spelled_out
from skillmend.pddl import model as m
from skillmend.predicates import Template, evaluate, truth
from skillmend.predicates.sampling import sample
from skillmend.predicates.space import AXES, ProbeSpace
from skillmend.repair.search import tree as t
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.terms import Term
from skillmend.repair.search.tree import Connective, Leaf, Tree

_ALL_AT_ONCE = 0.35  # The share of draws that close in on every axis alike.
_LEFT_FREE = (0.05, 0.05, 0.2, 0.4, 0.4, 0.4)  # In the others, how often each axis is not.
_STAND_OFF_AXES = (0.15, 0.15, 0.7)
_DECADES = 2.5  # How far below the space's own scale to look for a first success.


@dataclass(frozen=True)
class ProbeSampler:
    """Draws points of the probed space, in the space's own coordinates.

    Attributes:
        binding: The object that fills each parameter of the action.
        objects: What quantifiers range over, and the domain.
    """

    space: ProbeSpace
    binding: Binding
    templates: Mapping[str, Template]
    objects: Objects
    rng: np.random.Generator

    def draw(self, formula: m.Formula, count: int) -> Floats:
        """Up to `count` points at which a formula holds."""
        return sample(formula, self.space, self.binding, count, self.rng, self.templates)

    def holds(self, formula: m.Formula, points: Floats) -> Floats:
        """1, 0 or NaN at each point."""
        return truth(formula, self.space.batch(points, self.binding, self.templates))

    def measure(self, terms: Sequence[Term], points: Floats) -> Floats:
        """A row for each term, with its value or truth at each point; NaN for a quantifier."""
        batch, unknown = (
            self.space.batch(points, self.binding, self.templates),
            np.nan * points[:, 0],
        )
        return np.array(
            [
                evaluate(term, batch)
                if isinstance(term, m.Expression)
                else (truth(term, batch) if isinstance(term, m.Formula) else unknown)
                for term in terms
            ]
        ).reshape(len(terms), len(points))

    def plain(self, editable: EditableFormula, tree: Tree) -> m.Formula:
        """A tree as a formula that can be sampled: what the space does not settle is left out."""
        if isinstance(tree, Leaf):
            formula = editable.formula(tree._replace(origin=t.NEW))
            if any(isinstance(node, m.Quantified) for node in m.walk(formula)):
                return as_formula(spelled_out(normal_form(formula), self.objects))
            return formula
        parts = [
            self.plain(editable, child) for child in tree.children if self.settles(editable, child)
        ]
        return m.And(tuple(parts)) if tree.conjunctive else m.Or(tuple(parts))

    def settles(self, editable: EditableFormula, tree: Tree) -> bool:
        """Whether the space gives a truth to some atom of a tree."""
        if isinstance(tree, Connective):
            return any(self.settles(editable, child) for child in tree.children)
        if (term := editable.terms[tree.column]) not in self._settled:
            formula, derived = self.plain(editable, tree), self.objects.domain.derived_from
            is_derived = any(isinstance(n, m.Atom) and n.name in derived for n in m.walk(formula))
            # A ratio is undefined where its divisor is zero, which may be at either end of a range.
            anywhere = self.holds(formula, 0.61 * self.space.low[None] + 0.39 * self.space.high)
            self._settled[term] = not is_derived and not np.isnan(anywhere).any()
        return self._settled[term]

    @cached_property
    def _settled(self) -> dict[Term, bool]:
        return {}

    def closing_in(self, count: int, standing_off: float = 0.0, snug: float = 0.0) -> Floats:
        """Points at which two arguments are near and aligned, on a logarithmic scale.

        A uniform draw would meet "within 10 cm and 0.1 rad" about once in twenty thousand.
        A share of the points, `standing_off`, keep some distance along one axis, as a hand does
        above a cup. Another share, `snug`, are very close on every axis.
        """
        space, rng = self.space, self.rng
        points = space.uniform(count, rng)
        posed = [name for name in space.args if name in space.poses]
        posed = posed if len(posed) > 1 else list(space.poses)
        if len(posed) > 1:
            scales, pairs = self._scales(count, standing_off, snug), list(permutations(posed, 2))
            chosen = rng.integers(len(pairs), size=count)
            for index in np.unique(chosen).tolist():
                rows = np.flatnonzero(chosen == index)
                for axis, scale in zip(AXES, scales[rows].T, strict=True):
                    self._approach(points, rows, pairs[index], axis, scale)
        if space.links and len(space.args) > 1:  # A link has no coordinates of its own.
            distance = m.Function("dist", tuple(rng.permutation(space.args)[:2].tolist()))
            radius = m.Number(10 ** -rng.uniform(0, _DECADES))
            close = self.draw(m.Comparison("<=", distance, radius), count)
            points[: len(close)] = close
        return points

    def _scales(self, count: int, standing_off: float, snug: float) -> Floats:
        """For each point and axis, the share of the two objects' difference that is to remain."""
        rng = self.rng
        decades, kinds = rng.uniform(0, _DECADES, (count, 2)), rng.random((3, count, 1))
        alike = np.repeat(decades.max(axis=1, keepdims=True), 6, axis=1)
        apart = np.repeat(decades, 3, axis=1) * (rng.random((count, 6)) >= _LEFT_FREE)
        is_off = rng.choice(3, (count, 1), p=_STAND_OFF_AXES) == np.arange(6)
        options = np.where(is_off, rng.random((count, 1)), alike), _DECADES - alike / 4, alike
        shares = np.reshape([standing_off, snug, _ALL_AT_ONCE], (3, 1, 1))
        return np.asarray(10 ** -np.select(list(kinds < shares), options, apart))

    def _approach(
        self, points: Floats, rows: NDArray[np.intp], pair: Sequence[str], axis: str, scale: Floats
    ) -> None:
        """Move the first of a pair toward the second on one axis, as far as the ranges allow."""
        ranges = [self.space.poses[name].get(axis, (0.0, 0.0)) for name in pair]
        places = [
            self.space.names.index(f"{name}.{axis}") if low < high else None
            for name, (low, high) in zip(pair, ranges, strict=True)
        ]
        mover, anchor = (
            np.full(len(rows), low) if place is None else points[rows, place]
            for place, (low, _) in zip(places, ranges, strict=True)
        )
        wanted = (mover - anchor) * scale
        mover = np.clip(anchor + wanted, *ranges[0])
        for place, values in zip(places, (mover, np.clip(mover - wanted, *ranges[1])), strict=True):
            if place is not None:
                points[rows, place] = values

    def varied(self, points: Floats, share: float) -> Floats:
        """The points with a share of their aspects, and at least one, drawn afresh.

        An aspect is one axis of every object together, or any other coordinate alone.
        """
        space, rng = self.space, self.rng
        aspects = [c.key[1] if c.kind == "pose" else " ".join(c.key) for c in space.coordinates]
        names, aspect = np.unique(aspects, return_inverse=True)
        chances = rng.random((len(points), len(names)))
        redrawn = (chances < share) | (chances == chances.min(axis=1, keepdims=True))
        is_wild = rng.random((len(points), 1)) < 0.3
        fresh = np.where(is_wild, space.uniform(len(points), rng), self.closing_in(len(points)))
        kept = np.clip(points, space.low, space.high)  # A log may come from another space.
        return np.where(redrawn[:, aspect] | np.isnan(points), fresh, kept)
