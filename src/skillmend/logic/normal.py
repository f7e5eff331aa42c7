"""The negation normal form of a PDDL formula.

Negation and implication are pushed down to the leaves, and the user's grouping is kept: the form
has one node for each atom, comparison, `and`, `or`, `imply` and quantifier of the formula. A node
remembers the formula that it came from, and with it the span in the file.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from skillmend.logic.terms import Binding, Objects, ground_atom, ground_expression, rename_apart
from skillmend.pddl import model as m

_MIRRORED = {"<": ">", "<=": ">=", "=": "=", ">=": "<=", ">": "<"}
_NEGATED = {"<": ">=", "<=": ">", "=": "!=", ">=": "<", ">": "<="}


class Origin(NamedTuple):
    """Where a node came from: it means `formula`, or the opposite of it if `negated`."""

    formula: m.Formula
    negated: bool


@dataclass(frozen=True)
class _Node:
    origin: Origin | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Literal(_Node):
    """An atom that must be true if `positive`, and otherwise false."""

    atom: m.Atom
    positive: bool = True


@dataclass(frozen=True)
class Bound(_Node):
    """A comparison that must be true if `positive`, and otherwise false.

    However it was written, it says `expression sign threshold`. A comparison of two expressions
    bounds their difference by zero.
    """

    comparison: m.Comparison
    positive: bool = True

    @property
    def expression(self) -> m.Expression:
        """What is bounded."""
        return self._solved[0]

    @property
    def sign(self) -> str:
        """One of `<`, `<=`, `=`, `!=`, `>=` and `>`."""
        return self._solved[1] if self.positive else _NEGATED[self._solved[1]]

    @property
    def threshold(self) -> float:
        """The number that the expression is compared with."""
        return self._solved[2]

    @property
    def strict(self) -> bool:
        """Whether the threshold itself is outside."""
        return self.sign in ("<", "!=", ">")

    @property
    def interval(self) -> tuple[float, float]:
        """The least closed interval that holds every value that meets the bound."""
        low = self.threshold if self.sign[0] in "=>" else -math.inf
        return low, self.threshold if self.sign[0] in "<=" else math.inf

    @cached_property
    def _solved(self) -> tuple[m.Expression, str, float]:
        left, sign, right = self.comparison.left, self.comparison.operator, self.comparison.right
        if isinstance(right, m.Number):
            return left, sign, right.value
        if isinstance(left, m.Number):
            return right, _MIRRORED[sign], left.value
        return m.Arithmetic("-", (left, right)), sign, 0.0


@dataclass(frozen=True)
class Junction(_Node):
    """`and` if `conjunctive`, else `or`."""

    conjunctive: bool
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class Quantifier(_Node):
    """`forall` if `conjunctive`, else `exists`."""

    conjunctive: bool
    variables: tuple[m.Parameter, ...]
    body: "Condition"


Leaf: TypeAlias = Literal | Bound
Condition: TypeAlias = Literal | Bound | Junction | Quantifier

TRUE = Junction(True, ())
FALSE = Junction(False, ())


def normal_form(formula: m.Formula, negated: bool = False) -> Condition:
    """The normal form of a formula, or of its opposite if `negated`."""
    origin = Origin(formula, negated)
    while isinstance(formula, m.Not):
        formula, negated = formula.part, not negated
    match formula:
        case m.Atom():
            return Literal(formula, not negated, origin=origin)
        case m.Comparison():
            return Bound(formula, not negated, origin=origin)
        case m.Imply(condition, consequence):
            sides = normal_form(condition, not negated), normal_form(consequence, negated)
            return Junction(negated, sides, origin=origin)
        case m.And(parts) | m.Or(parts):
            inner = tuple(normal_form(part, negated) for part in parts)
            return Junction(isinstance(formula, m.And) != negated, inner, origin=origin)
        case m.Quantified(universal, variables, body):
            return Quantifier(
                universal != negated, variables, normal_form(body, negated), origin=origin
            )


def as_formula(condition: Condition) -> m.Formula:
    """A condition as PDDL, in which `not` stands only before atoms and comparisons."""
    match condition:
        case Junction(conjunctive, parts):
            return (m.And if conjunctive else m.Or)(tuple(map(as_formula, parts)))
        case Quantifier(conjunctive, variables, body):
            return m.Quantified(conjunctive, variables, as_formula(body))
    core = condition.atom if isinstance(condition, Literal) else condition.comparison
    return core if condition.positive else m.Not(core)


def substituted(condition: Condition, binding: Binding, taken: set[str] | None = None) -> Condition:
    """A condition with a binding applied to its free variables.

    Args:
        condition: What to substitute in. Its nodes keep their origins.
        binding: The object or variable for each free variable.
        taken: The names that quantified variables must avoid, to which theirs are added. By
            default these are the names that the binding introduces.
    """
    taken, origin = set(binding.values()) if taken is None else taken, condition.origin
    match condition:
        case Literal(atom, positive):
            return Literal(ground_atom(atom, binding), positive, origin=origin)
        case Bound(m.Comparison(sign, left, right), positive):
            sides = ground_expression(left, binding), ground_expression(right, binding)
            return Bound(m.Comparison(sign, *sides), positive, origin=origin)
        case Junction(conjunctive, parts):
            inner = tuple(substituted(part, binding, taken) for part in parts)
            return Junction(conjunctive, inner, origin=origin)
    assert isinstance(condition, Quantifier)
    variables, wider = rename_apart(condition.variables, binding, taken)
    body = substituted(condition.body, wider, taken)
    return Quantifier(condition.conjunctive, variables, body, origin=origin)


def spelled_out(condition: Condition, objects: Objects) -> Condition:
    """A condition with each quantifier replaced by an `and` or an `or` over some objects."""
    if isinstance(condition, Quantifier):
        bindings = objects.instances(condition.variables, {})
        instances = tuple(substituted(condition.body, binding) for binding in bindings)
        condition = Junction(condition.conjunctive, instances)
    if isinstance(condition, Junction):
        parts = tuple(spelled_out(part, objects) for part in condition.parts)
        return Junction(condition.conjunctive, parts)
    return condition


def conjuncts(condition: Condition) -> tuple[Condition, ...]:
    """The parts of a condition that must all hold, with nested conjunctions flattened."""
    if isinstance(condition, Junction) and condition.conjunctive:
        return tuple(leaf for part in condition.parts for leaf in conjuncts(part))
    return (condition,)


def leaves(condition: Condition) -> Iterator[Leaf]:
    """The literals and bounds of a condition, from left to right."""
    if isinstance(condition, Junction):
        for part in condition.parts:
            yield from leaves(part)
    elif isinstance(condition, Quantifier):
        yield from leaves(condition.body)
    else:
        yield condition
