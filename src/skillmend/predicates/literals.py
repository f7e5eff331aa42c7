"""Formulas with negation pushed down to facts and intervals, as sets and samplers need them."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from skillmend.errors import InputError
from skillmend.pddl import model as m


@dataclass(frozen=True)
class Fact:
    """An atom, and the truth that it must have."""

    atom: m.Atom
    value: bool


@dataclass(frozen=True)
class Bound:
    """An expression, and the closed interval that it must lie in."""

    expression: m.Expression
    low: float = -math.inf
    high: float = math.inf


Literal: TypeAlias = Fact | Bound


@dataclass(frozen=True)
class Junction:
    """`and` if `conjunctive`, else `or`."""

    conjunctive: bool
    parts: tuple["Junction | Literal", ...]


def normal_form(formula: m.Formula, positive: bool = True) -> Junction | Literal:
    """The negation normal form of a formula, or of its negation. Strict bounds become closed."""
    match formula:
        case m.Atom():
            return Fact(formula, positive)
        case m.Not(part):
            return normal_form(part, not positive)
        case m.Imply(condition, consequence):
            return normal_form(m.Or((m.Not(condition), consequence)), positive)
        case m.And(parts) | m.Or(parts):
            conjunctive = isinstance(formula, m.And) == positive
            return Junction(conjunctive, tuple(normal_form(part, positive) for part in parts))
        case m.Comparison():
            return _interval(formula, positive)
    raise InputError(f"{formula} has a quantifier; spell it out over the objects first")


def _interval(comparison: m.Comparison, positive: bool) -> Junction | Bound:
    is_upper = (comparison.operator[0] == "<") == positive
    expression: m.Expression
    if isinstance(comparison.right, m.Number):
        expression, threshold = comparison.left, comparison.right.value
    elif isinstance(comparison.left, m.Number):
        expression, threshold, is_upper = comparison.right, comparison.left.value, not is_upper
    else:
        expression, threshold = m.Arithmetic("-", (comparison.left, comparison.right)), 0.0
    below, above = Bound(expression, high=threshold), Bound(expression, low=threshold)
    if comparison.operator != "=":
        return below if is_upper else above
    return Bound(expression, threshold, threshold) if positive else Junction(False, (below, above))
