"""The conjunctions that a formula offers within a space: facts to set and bounds to meet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.logic import (
    Binding,
    Bound,
    Condition,
    Junction,
    Key,
    Leaf,
    Literal,
    Quantifier,
    as_formula,
    key_of,
)
from skillmend.pddl import model as m
from skillmend.predicates.space import ProbeSpace
from skillmend.predicates.templates import Template
from skillmend.state import symbol_fact

_MOST_EXAMINED = 256


class ExpressionRange(NamedTuple):
    """An expression, and the closed interval that it must lie in."""

    expression: m.Expression
    low: float
    high: float


@dataclass(frozen=True)
class Clause:
    """A conjunction that is not plainly false.

    Attributes:
        choices: The values left to each of some discrete coordinates.
        low: The least value left to each coordinate, by bounds on the space's own values.
        high: The greatest.
        bounds: What remains to be solved: one interval for each expression.
    """

    choices: Mapping[int, Sequence[int]]
    low: Floats
    high: Floats
    bounds: tuple[ExpressionRange, ...]


def clauses(
    tree: Condition,
    space: ProbeSpace,
    binding: Binding,
    templates: Mapping[str, Template],
    rng: np.random.Generator,
) -> Iterator[Clause]:
    """Clauses of the disjunctive normal form in random order, which is never built whole."""
    for literals in islice(_conjunctions([tree], [], rng), _MOST_EXAMINED):
        if (clause := _clause(literals, space, binding, templates)) is not None:
            yield clause


def _conjunctions(
    pending: list[Condition], chosen: list[Leaf], rng: np.random.Generator
) -> Iterator[list[Leaf]]:
    pending, chosen = list(pending), list(chosen)
    while pending:
        node = pending.pop()
        if isinstance(node, Quantifier):
            cause = "has a quantifier; spell it out over the objects first"
            raise InputError(f"{as_formula(node)} {cause}")
        if not isinstance(node, Junction):
            chosen.append(node)
        elif node.conjunctive:
            pending += node.parts
        else:
            for index in rng.permutation(len(node.parts)):
                yield from _conjunctions([*pending, node.parts[index]], chosen, rng)
            return
    yield chosen


def _clause(
    literals: list[Leaf], space: ProbeSpace, binding: Binding, templates: Mapping[str, Template]
) -> Clause | None:
    facts = [(key_of(f.atom, binding), f.positive) for f in literals if isinstance(f, Literal)]
    if (choices := _choices(facts, space)) is None:
        return None
    intervals: dict[m.Expression, tuple[float, float]] = {}
    for bound in literals:
        if isinstance(bound, Bound):
            least, most = intervals.get(bound.expression, (-math.inf, math.inf))
            start, end = bound.interval
            intervals[bound.expression] = max(least, start), min(most, end)
    low, high, bounds = space.low.copy(), space.high.copy(), []
    places = {c.key: i for i, c in enumerate(space.coordinates) if c.kind == "value"}
    for expression, (least, most) in intervals.items():
        if isinstance(expression, m.Function):
            key = key_of(expression, binding)
            if (place := places.get(key)) is not None:
                low[place], high[place] = max(low[place], least), min(high[place], most)
                continue
            if key[0] in templates and key not in space.values and key not in space.fixed.values:
                least = max(least, templates[key[0]].bounds[0])
        if least > most:
            return None
        bounds.append(ExpressionRange(expression, least, most))
    return None if (low > high).any() else Clause(choices, low, high, tuple(bounds))


def _choices(facts: list[tuple[Key, bool]], space: ProbeSpace) -> dict[int, list[int]] | None:
    """The values that some facts leave to the discrete coordinates, or None if they leave none."""
    settings: dict[Key, tuple[int, int]] = {}
    for place, coordinate in enumerate(space.coordinates):
        if coordinate.kind == "fact":
            settings[coordinate.key] = place, 1
        elif coordinate.kind == "symbol":
            for index, choice in enumerate(space.symbols[coordinate.key]):
                settings[symbol_fact(coordinate.key, choice)] = place, index
    constants = {symbol_fact(key, c[0]) for key, c in space.symbols.items() if len(c) == 1}
    choices: dict[int, list[int]] = {}
    for fact, wanted in facts:
        if fact in settings:
            place, index = settings[fact]
            left = choices.get(place, range(int(space.high[place]) + 1))
            choices[place] = [value for value in left if (value == index) == wanted]
        elif fact[0] == "=":
            if (fact[1] == fact[2]) != wanted:
                return None
        elif (fact in constants or space.fixed.holds(fact)) != wanted:
            return None
    return choices if all(choices.values()) else None
