"""The evaluator: one walk over the normal form, and one arithmetic, for numbers and for arrays.

An unknown number is NaN. The arithmetic here uses operators alone, so it applies to a float and to
a NumPy array alike.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, TypeVar

from skillmend.logic.normal import Bound, Condition, Junction, Literal, Quantifier
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m

Scope = TypeVar("Scope")
Result = TypeVar("Result")
Numbers = TypeVar("Numbers")


class Interpretation(ABC, Generic[Scope, Result]):
    """A meaning for each kind of node. A `Scope` gives the free variables their objects."""

    def evaluate(self, condition: Condition, scope: Scope) -> Result:
        """What a condition comes to. Parts are evaluated only as `combine` asks for them."""
        if isinstance(condition, Literal):
            return self.literal(condition, scope)
        if isinstance(condition, Bound):
            return self.bound(condition, scope)
        if isinstance(condition, Junction):
            parts = (self.evaluate(part, scope) for part in condition.parts)
            return self.combine(condition.conjunctive, parts)
        return self.combine(condition.conjunctive, self.instances(condition, scope))

    @abstractmethod
    def literal(self, literal: Literal, scope: Scope) -> Result:
        """What a literal comes to."""

    @abstractmethod
    def bound(self, bound: Bound, scope: Scope) -> Result:
        """What a bound comes to."""

    @abstractmethod
    def instances(self, quantifier: Quantifier, scope: Scope) -> Iterable[Result]:
        """What a quantifier's body comes to, for each choice of objects."""

    @abstractmethod
    def combine(self, conjunctive: bool, parts: Iterable[Result]) -> Result:
        """The `and` of some results if `conjunctive`, else their `or`."""


@dataclass(frozen=True)
class Policy:
    """How a bound is judged where a value is missing, or is close to the threshold.

    Attributes:
        missing_is_false: Whether neither a comparison nor its negation holds where a value is
            undefined, as in PDDL 2.1. Otherwise both are unknown.
        deferred: The functions that a later stage supplies. A bound that lacks only their values
            is unknown, whatever `missing_is_false` says.
        tolerance: How far a value may be beyond a threshold, in the units of the expression. A
            negative one asks for that much to spare.
    """

    missing_is_false: bool = False
    deferred: frozenset[str] = frozenset()
    tolerance: float = 0.0

    def admits(self, bound: Bound, left: Any, right: Any) -> Any:
        """Whether a bound holds, given the known values of its two sides."""
        if not self.tolerance:
            return m.COMPARISONS[bound.comparison.operator](left, right) == bound.positive
        inside = signed_margin(bound, left, right) + self.tolerance
        return inside > 0 if bound.strict else inside >= 0

    def leaves_unknown(self, bound: Bound, value_of: Callable[[m.Function], Any]) -> Any:
        """Whether a bound with an undefined side is unknown, rather than false."""
        if not self.missing_is_false:
            return True
        awaited, otherwise_known = False, True
        for function in functions_in(bound.comparison):
            value = value_of(function)
            if function.name in self.deferred:
                awaited = awaited | (value != value)
            else:
                otherwise_known = otherwise_known & (value == value)
        return awaited & otherwise_known


THREE_VALUED = Policy()
"""Kleene's logic, with exact comparisons: whatever is missing is unknown."""


def signed_margin(bound: Bound, left: Any, right: Any) -> Any:
    """How far inside a bound the values of its two sides are; negative outside."""
    excess, sign = left - right, bound.comparison.operator
    inside = -abs(excess) if sign == "=" else excess if sign[0] == ">" else -excess
    return inside if bound.positive else -inside


def calculate(
    expression: m.Expression, value_of: Callable[[m.Function], Numbers]
) -> Numbers | float:
    """The value of an expression, given those of its functions. Division by zero gives NaN."""
    if isinstance(expression, m.Number):
        return expression.value
    if isinstance(expression, m.Function):
        return value_of(expression)
    operands: list[Any] = [calculate(operand, value_of) for operand in expression.operands]
    if expression.operator == "-" and len(operands) == 1:
        operands.insert(0, 0.0)
    result: Numbers = reduce(ARITHMETIC[expression.operator], operands)
    return result


def _divide(dividend: Any, divisor: Any) -> Any:
    try:
        return dividend / divisor + 0.0 / divisor  # In an array, 0 / 0 puts NaN over infinity.
    except ZeroDivisionError:
        return dividend * math.nan


ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
}
