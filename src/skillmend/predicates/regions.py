"""An arithmetic bound as a constrained polynomial zonotope over the values of its functions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from skillmend.pddl import model as m
from skillmend.sets import CPZ, forms

Powers = tuple[int, ...]


def bound_region(
    expression: m.Expression,
    interval: tuple[float, float],
    ranges: Mapping[m.Function, tuple[float, float]],
) -> CPZ:
    """The values of some functions at which an expression of them lies in an interval.

    Each function is one factor, scaled to its range. Each finite end of the interval is one
    polynomial equation with a slack factor, from which any denominator has been cleared.

    Args:
        expression: Sums, differences, products and ratios of the functions and of numbers.
        interval: Its least and greatest value, either of which may be infinite.
        ranges: The finite range of every function in it. They are the set's dimensions, in order.
    """
    low, high = np.array(list(ranges.values()), dtype=float).T
    middle, radius, count = (low + high) / 2, (high - low) / 2, len(ranges)
    units = [tuple(row) for row in np.eye(count, dtype=int).tolist()]
    variables = {
        function: _Polynomial({(0,) * count: middle[i], units[i]: radius[i]})
        for i, function in enumerate(ranges)
    }
    top, bottom = _fraction(expression, variables, _Polynomial({(0,) * count: 1.0}))
    if not _has_no_negative_divisor(expression, ranges):
        top, bottom = top * bottom, bottom * bottom
    inside = [
        (top + bottom.scaled(-end)).scaled(sign)
        for end, sign in zip(interval, (1, -1), strict=True)
        if math.isfinite(end)
    ]
    region = CPZ.box(low, high)
    for polynomial in inside:
        region &= polynomial.where_not_negative(middle, radius)
    return region


@dataclass(frozen=True)
class _Polynomial:
    """The coefficient of each monomial in factors that range from -1 to 1."""

    terms: Mapping[Powers, float]

    def __add__(self, other: "_Polynomial") -> "_Polynomial":
        keys = {**self.terms, **other.terms}
        return _Polynomial({k: self.terms.get(k, 0) + other.terms.get(k, 0) for k in keys})

    def __mul__(self, other: "_Polynomial") -> "_Polynomial":
        terms: dict[Powers, float] = {}
        for (first, a), (second, b) in product(self.terms.items(), other.terms.items()):
            powers = tuple(p + q for p, q in zip(first, second, strict=True))
            terms[powers] = terms.get(powers, 0) + a * b
        return _Polynomial(terms)

    def scaled(self, number: float) -> "_Polynomial":
        return _Polynomial({powers: number * weight for powers, weight in self.terms.items()})

    def where_not_negative(self, middle: np.ndarray, radius: np.ndarray) -> CPZ:
        """The part of a box in which it equals a slack between zero and its greatest value."""
        weights, exponents = np.array([list(self.terms.values())]), np.array(list(self.terms)).T
        (greatest,) = forms.enclosure(np.zeros(1), weights, exponents)[1]
        if greatest < 0:
            return CPZ.empty(len(middle))
        R = forms.block_diagonal(exponents, np.ones((1, 1), dtype=int))
        E = np.eye(len(middle) + 1, len(middle))
        return CPZ(middle, np.diag(radius), E, [[*weights[0], -greatest / 2]], greatest / 2, R)


def _fraction(
    expression: m.Expression, variables: Mapping[m.Function, _Polynomial], one: _Polynomial
) -> tuple[_Polynomial, _Polynomial]:
    """An expression's numerator and denominator."""
    if isinstance(expression, m.Number):
        return one.scaled(expression.value), one
    if isinstance(expression, m.Function):
        return variables[expression], one
    (top, bottom), *others = (_fraction(part, variables, one) for part in expression.operands)
    for other_top, other_bottom in others:
        if expression.operator == "*":
            top, bottom = top * other_top, bottom * other_bottom
        elif expression.operator == "/":
            top, bottom = top * other_bottom, bottom * other_top
        else:
            added = other_top.scaled(1 if expression.operator == "+" else -1)
            top, bottom = top * other_bottom + added * bottom, bottom * other_bottom
    return top.scaled(-1 if expression.operator == "-" and not others else 1), bottom


def _has_no_negative_divisor(
    expression: m.Expression, ranges: Mapping[m.Function, tuple[float, float]]
) -> bool:
    """Whether every divisor in an expression is plainly at least zero."""
    divisions = (n for n in m.walk(expression) if isinstance(n, m.Arithmetic) and n.operator == "/")
    parts = (part for node in divisions for d in node.operands[1:] for part in m.walk(d))
    return not any(
        (isinstance(part, m.Number) and part.value < 0)
        or (isinstance(part, m.Function) and ranges[part][0] < 0)
        or (isinstance(part, m.Arithmetic) and part.operator == "-")
        for part in parts
    )
