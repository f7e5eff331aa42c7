"""The space in which a controller is probed, and the ways to draw states from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skillmend.geometry import Floats
from skillmend.logic import Binding, Objects, as_formula, normal_form
from skillmend.logic.normal import spelt_out
from skillmend.pddl import model as m
from skillmend.predicates import Template, truth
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

    def plain(self, editable: EditableFormula, tree: Tree) -> m.Formula:
        """A tree as a formula that can be sampled: what the space does not settle is left out."""
        if isinstance(tree, Leaf):
            formula = editable.formula(tree._replace(origin=t.NEW))
            if any(isinstance(node, m.Quantified) for node in m.walk(formula)):
                return as_formula(spelt_out(normal_form(formula), self.objects))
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

    def closing_in(self, count: int, standing_off: float = 0.0) -> Floats:
        """Points at which two arguments are near and aligned, on a logarithmic scale.

        A uniform draw would meet "within 10 cm and 0.1 rad" about once in twenty thousand.
        A share of the points, `standing_off`, keep some distance along one axis, as a hand does
        above a cup.
        """
        space, rng = self.space, self.rng
        points = space.uniform(count, rng)
        posed = [name for name in space.args if name in space.poses]
        posed = posed if len(posed) > 1 else list(space.poses)
        for point in points if len(posed) > 1 else ():
            anchor, mover = (posed[index] for index in rng.permutation(len(posed))[:2])
            decades = rng.uniform(0, _DECADES, 2)
            if standing_off and rng.random() < standing_off:
                scales = np.full(6, 10 ** -decades.max())
                scales[rng.choice(3, p=_STAND_OFF_AXES)] = 10 ** -rng.uniform(0, 1)
            elif rng.random() < _ALL_AT_ONCE:
                scales = np.full(6, 10 ** -decades.max())
            else:
                scales = np.where(rng.random(6) < _LEFT_FREE, 1.0, np.repeat(10**-decades, 3))
            for axis, scale in zip(AXES, scales.tolist(), strict=True):
                self._approach(point, mover, anchor, axis, scale)
        if space.links and len(space.args) > 1:  # A link has no coordinates of its own.
            distance = m.Function("dist", tuple(rng.permutation(space.args)[:2].tolist()))
            radius = m.Number(10 ** -rng.uniform(0, _DECADES))
            close = self.draw(m.Comparison("<=", distance, radius), count)
            points[: len(close)] = close
        return points

    def _approach(self, point: Floats, mover: str, anchor: str, axis: str, scale: float) -> None:
        """Shrink the difference on one axis, as far as the ranges allow."""
        places, values, ranges = [], [], []
        for name in (mover, anchor):
            ranges.append(self.space.poses[name].get(axis, (0.0, 0.0)))
            varies = ranges[-1][0] < ranges[-1][1]
            places.append(self.space.names.index(f"{name}.{axis}") if varies else None)
            values.append(ranges[-1][0] if places[-1] is None else point[places[-1]])
        wanted = (values[0] - values[1]) * scale
        values[0] = np.clip(values[1] + wanted, *ranges[0])
        values[1] = np.clip(values[0] - wanted, *ranges[1])
        for place, value in zip(places, values, strict=True):
            if place is not None:
                point[place] = value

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
