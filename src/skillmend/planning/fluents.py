"""What a domain does with numbers: which it reads, which it changes, and what the metric weighs."""

import math
from collections.abc import Callable, Collection, Container, Iterator
from dataclasses import dataclass

from skillmend.errors import InputError, did_you_mean
from skillmend.logic import Bound, Condition, Key, Policy, calculate, key_of, leaves
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m

TOTAL_COST = m.Function("total-cost")
ROUNDING = 1e-9
"""Sums of decimals drift in floating point. Changing values that are this close are equal."""


@dataclass(frozen=True)
class RoundingPolicy(Policy):
    """Forgives rounding in the comparisons that read any of the `changing` functions."""

    changing: frozenset[str] = frozenset()

    def admits(self, bound: Bound, left: float, right: float) -> bool:
        is_tie = abs(left - right) <= ROUNDING and reads(bound, self.changing)
        return bool(super().admits(bound, left, left if is_tie else right))


def changed_functions(domain: m.Domain, problem: m.Problem) -> set[str]:
    """The functions that an action or a timed initial value changes."""
    parts = [part for action in domain.actions.values() for part in action.parts()]
    parts += [event for _, event in problem.events]
    return {assignment.target.name for assignment in assignments_in(parts)}


def read_functions(domain: m.Domain, problem: m.Problem) -> set[str]:
    """The functions that a condition, a duration or the amount of an effect reads."""
    parts: list[m.Node] = [problem.goal, *(axiom.body for axiom in domain.axioms)]
    parts += [part for action in domain.actions.values() for part in action.parts()]
    nodes = [node for part in parts for node in m.walk(part)]
    readers = [node.value for node in nodes if isinstance(node, m.Assignment)]
    comparisons = [node for node in nodes if isinstance(node, m.Comparison)]
    return {function.name for node in (*readers, *comparisons) for function in functions_in(node)}


def geometric_functions(
    domain: m.Domain, problem: m.Problem, more: Collection[str] = ()
) -> set[str]:
    """The built-in geometric functions that are in use and have no values, with `more` added."""
    used, added = read_functions(domain, problem), {name.lower() for name in more}
    if unknown := sorted(added - used - set(domain.functions)):
        raise InputError(
            f"the domain has no function '{unknown[0]}'{did_you_mean(unknown[0], used)}"
        )
    return used.intersection(m.GEOMETRIC_FUNCTIONS) - {key[0] for key in problem.values} | added


def assignments_in(parts: Collection[m.Node]) -> Iterator[m.Assignment]:
    """The numeric effects among some effects, at any depth."""
    return (node for part in parts for node in m.walk(part) if isinstance(node, m.Assignment))


def mentions(node: m.Node, functions: Container[str]) -> bool:
    """Whether a formula, an expression or an effect uses any of some functions."""
    return any(function.name in functions for function in functions_in(node))


def reads(condition: Condition, functions: Container[str]) -> bool:
    """Whether a condition compares any of some functions."""
    bounds = (leaf for leaf in leaves(condition) if isinstance(leaf, Bound))
    return any(mentions(bound.comparison, functions) for bound in bounds)


def linear_weights(
    expression: m.Expression, variables: Container[str], constant: Callable[[m.Function], float]
) -> dict[Key, float] | None:
    """The coefficient of each ground function among `variables`, or None if it is not linear."""
    if not mentions(expression, variables):
        return {}
    if not isinstance(expression, m.Arithmetic):
        assert isinstance(expression, m.Function)
        return {key_of(expression, {}): 1.0}
    sign, operands = expression.operator, expression.operands
    varying = [at for at, operand in enumerate(operands) if mentions(operand, variables)]
    if sign in "*/" and (len(varying) > 1 or (sign == "/" and varying != [0])):
        return None
    weights: dict[Key, float] = {}
    for at in varying:
        others = [m.Number(0)] * len(operands) if sign in "+-" else list(operands)
        factor = calculate(
            m.Arithmetic(sign, (*others[:at], m.Number(1), *others[at + 1 :])), constant
        )
        inner = linear_weights(operands[at], variables, constant)
        if inner is None or math.isnan(factor):
            return None
        for key, weight in inner.items():
            weights[key] = weights.get(key, 0.0) + factor * weight
    return weights


def refusal(cause: str, domain: m.Domain, node: m.Action | m.Axiom | m.Node) -> InputError:
    """An error that points at a part of the domain's file."""
    line = domain.source.text.count("\n", 0, node.span.start) + 1 if node.span else None
    return InputError(cause, domain.source.path, line)
