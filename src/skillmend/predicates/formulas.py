"""The evaluator on a whole batch of states: values, truth in three values, and signed margins."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from skillmend.geometry import Floats
from skillmend.logic import (
    THREE_VALUED,
    Bound,
    Condition,
    Interpretation,
    Literal,
    Policy,
    Quantifier,
    calculate,
    leaves,
    normal_form,
)
from skillmend.logic.evaluation import signed_margin
from skillmend.pddl import model as m
from skillmend.predicates.batch import Batch


def evaluate(expression: m.Expression, batch: Batch) -> Floats:
    """A numeric expression's value in each row; NaN where it is unknown."""
    with np.errstate(all="ignore"):
        values = calculate(expression, batch.function)
    return values if isinstance(values, np.ndarray) else np.full(len(batch), values, dtype=float)


def truth(condition: Condition | m.Formula, batch: Batch, policy: Policy = THREE_VALUED) -> Floats:
    """1 in the rows where a condition holds, 0 where it does not, and NaN where that is unknown."""
    signs = _Signs(len(batch), policy).of(condition, batch)
    return np.where(signs == 0, np.nan, signs > 0)


def margin(condition: Condition | m.Formula, batch: Batch, policy: Policy = THREE_VALUED) -> Floats:
    """How far inside a condition each row may be: negative only where it does not hold.

    A bound's margin is in the units of its expression, and a fact's is 1 or -1. A conjunction
    takes the least and a disjunction the greatest, which bounds the true distance. A leaf that is
    unknown may yet hold, so its margin is infinite.
    """
    return _Margins(len(batch), policy).of(condition, batch)


def critical_threshold(formula: m.Formula, place: int, batch: Batch) -> Floats:
    """The threshold of one bound at which a formula begins to hold, in each row.

    For `(forall (?x) (<= (mass ?x) 6))` it is the greatest mass. It is infinite where the other
    leaves settle the formula. A leaf that is unknown is taken to hold.

    Args:
        formula: Any formula.
        place: The index of an inequality among its comparisons, from left to right.
        batch: The rows.
    """
    condition = normal_form(formula)
    moved = [leaf for leaf in leaves(condition) if isinstance(leaf, Bound)][place]
    inward = _Critical(len(batch), THREE_VALUED, moved).of(condition, batch)
    return -inward if moved.sign[0] == "<" else inward


@dataclass(frozen=True)
class _Signs(Interpretation[Batch, Floats]):
    """Positive for true, negative for false and zero for unknown: `and` is then the minimum."""

    rows: int
    policy: Policy
    unknown = 0.0

    def of(self, condition: Condition | m.Formula, batch: Batch) -> Floats:
        normal = condition if isinstance(condition, Condition) else normal_form(condition)
        with np.errstate(invalid="ignore"):
            return self.evaluate(normal, batch)

    def literal(self, literal: Literal, scope: Batch) -> Floats:
        signs = (2 * scope.fact(literal.atom) - 1) * (1 if literal.positive else -1)
        return np.where(np.isnan(signs), self.unknown, signs)

    def bound(self, bound: Bound, scope: Batch) -> Floats:
        left = evaluate(bound.comparison.left, scope)
        right = evaluate(bound.comparison.right, scope)
        known = self.compare(bound, left, right)
        if not (missing := np.isnan(left) | np.isnan(right)).any():
            return known
        is_unknown = self.policy.leaves_unknown(bound, scope.function)
        return np.where(missing, np.where(is_unknown, self.unknown, -np.inf), known)

    def compare(self, bound: Bound, left: Floats, right: Floats) -> Floats:
        """What a bound comes to in the rows where both of its sides are known."""
        return np.where(self.policy.admits(bound, left, right), 1.0, -1.0)

    def instances(self, quantifier: Quantifier, scope: Batch) -> Iterator[Floats]:
        if scope.situation is None:
            yield np.full(self.rows, self.unknown)
            return
        neutral = np.inf if quantifier.conjunctive else -np.inf
        for instance, present in scope.instances(quantifier.variables):
            yield np.where(present, self.evaluate(quantifier.body, instance), neutral)

    def combine(self, conjunctive: bool, parts: Iterable[Floats]) -> Floats:
        if conjunctive:
            return reduce(np.minimum, parts, np.full(self.rows, np.inf))
        return reduce(np.maximum, parts, np.full(self.rows, -np.inf))


class _Margins(_Signs):
    """Signed margins, in which what is unknown has the benefit of the doubt."""

    unknown = np.inf

    def compare(self, bound: Bound, left: Floats, right: Floats) -> Floats:
        inside = np.where(left == right, 0.0, signed_margin(bound, left, right))
        return inside + self.policy.tolerance


@dataclass(frozen=True)
class _Critical(_Signs):
    """One bound gives its expression, negated for an upper bound. Other leaves are infinite."""

    moved: Bound
    unknown = np.inf

    def literal(self, literal: Literal, scope: Batch) -> Floats:
        return super().literal(literal, scope) * np.inf

    def compare(self, bound: Bound, left: Floats, right: Floats) -> Floats:
        if bound is not self.moved:
            return super().compare(bound, left, right) * np.inf
        values = left if isinstance(bound.comparison.right, m.Number) else right
        return -values if bound.sign[0] == "<" else values
