"""Finding the part of a condition that makes it false, and saying so."""

from math import isnan

from skillmend.logic import (
    Binding,
    Bound,
    Condition,
    Junction,
    Quantifier,
    Situation,
    key_of,
    spell,
    substituted,
)
from skillmend.logic.terms import functions_in
from skillmend.pddl.model import Number
from skillmend.planning.lifted import LiftedTask, operands


def culprit(
    lifted: LiftedTask, situation: Situation, condition: Condition, binding: Binding
) -> Condition:
    """The smallest ground part that is to blame for a condition's being false.

    That is a literal, unless there are alternatives that all fail. Among alternatives, those that
    no action can change are passed over: they are the guards of an `imply`.
    """
    if isinstance(condition, Junction | Quantifier):
        parts = operands(lifted.objects, condition, binding)
        if condition.conjunctive:
            first = next(part for part in parts if situation.evaluate(*part) is False)
            return culprit(lifted, situation, *first)
        ways = list(parts)
        if len(open_ways := [way for way in ways if not lifted.is_static(way[0])] or ways) == 1:
            return culprit(lifted, situation, *open_ways[0])
    return substituted(condition, binding, set())


def numbers_behind(situation: Situation, condition: Condition) -> str:
    """For a ground comparison, a clause that gives the values in it. Otherwise nothing."""
    if not isinstance(condition, Bound):
        return ""
    keys = (key_of(function, {}) for function in functions_in(condition.comparison))
    values = {key: situation.values(key) for key in keys}
    known = [
        f"{spell(key)} is {Number(value)}" for key, value in values.items() if not isnan(value)
    ]
    for key, value in values.items():
        if isnan(value) and key[0] not in situation.policy.deferred:
            return f": the problem gives {spell(key)} no value"
    return f": {' and '.join(known)}" if known else ""
