"""Formulas evaluated on a whole batch: truth in three values, and signed margins."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.predicates.batch import Batch

OPERATORS: Mapping[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    **m.COMPARISONS,
}


def evaluate(expression: m.Expression, batch: Batch) -> Floats:
    """A numeric expression's value in each row; NaN where it is unknown."""
    if isinstance(expression, m.Number):
        return np.full(len(batch), expression.value)
    if isinstance(expression, m.Function):
        return batch.function(expression)
    operands = [evaluate(operand, batch) for operand in expression.operands]
    if len(operands) == 1:
        return -operands[0]
    with np.errstate(all="ignore"):
        return reduce(OPERATORS[expression.operator], operands)


def margin(formula: m.Formula, batch: Batch) -> Floats:
    """How far inside a quantifier-free formula each row is: positive inside, negative outside.

    A comparison's margin is in the units of its function, and a fact's is 1 or -1. A conjunction
    takes the least and a disjunction the greatest, which bounds the true distance. Parts that
    are unknown are passed over; a row is NaN only if every part is.
    """
    match formula:
        case m.Atom():
            return 2 * batch.fact(formula) - 1
        case m.Comparison(sign, left, right):
            with np.errstate(invalid="ignore"):
                excess = evaluate(left, batch) - evaluate(right, batch)
            return -np.abs(excess) if sign == "=" else excess if sign[0] == ">" else -excess
        case m.Not(part):
            return -margin(part, batch)
        case m.Imply(condition, consequence):
            return margin(m.Or((m.Not(condition), consequence)), batch)
        case m.And(parts) | m.Or(parts):
            conjunctive = isinstance(formula, m.And)
            if not parts:
                return np.full(len(batch), np.inf if conjunctive else -np.inf)
            return reduce(np.fmin if conjunctive else np.fmax, (margin(p, batch) for p in parts))
    raise ValueError(f"{formula} has a quantifier, and so no margin")


def truth(
    formula: m.Formula,
    batch: Batch,
    decide: Callable[[m.Formula], Floats | None] = lambda _: None,
) -> Floats:
    """1 in the rows where a formula holds, 0 where it does not, and NaN where that is unknown.

    Args:
        formula: What to evaluate, by Kleene's three-valued logic.
        batch: The rows.
        decide: Asked first about every part. It answers for those that need more than the batch:
            quantifiers and derived predicates, which are otherwise unknown.
    """
    if (decided := decide(formula)) is not None:
        return decided
    match formula:
        case m.Atom():
            return batch.fact(formula)
        case m.Comparison(sign, left, right):
            a, b = evaluate(left, batch), evaluate(right, batch)
            return np.where(np.isnan(a) | np.isnan(b), np.nan, OPERATORS[sign](a, b))
        case m.Not(part):
            return 1 - truth(part, batch, decide)
        case m.Imply(condition, consequence):
            return truth(m.Or((m.Not(condition), consequence)), batch, decide)
        case m.And(parts) | m.Or(parts):
            decisive = float(isinstance(formula, m.Or))
            table = np.reshape([truth(p, batch, decide) for p in parts], (len(parts), len(batch)))
            otherwise = np.where(np.isnan(table).any(axis=0), np.nan, 1 - decisive)
            return np.where((table == decisive).any(axis=0), decisive, otherwise)
    return np.full(len(batch), np.nan)
