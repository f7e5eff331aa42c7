"""The delete relaxation of a state space, as flat arrays for the heuristics' kernels."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple, TypeAlias

from skillmend.planning.space import StateSpace
from skillmend.planning.task import NEVER, GroundCondition

Ints: TypeAlias = Any
"""A list of integers while a kernel is interpreted, and a NumPy array once it is compiled."""

_PRICE_BITS = 29
_CUTS_PER_OPERATOR = 12  # Where costs differ, an operator may be in several cuts.

UNREACHED = 1 << 30
FREE = -1
"""The owner of a step that belongs to no operator, and so costs nothing."""


class RelaxedGraph(NamedTuple):
    """Steps, each of which gives some nodes once all the nodes that it needs are reached.

    The first nodes are the task's facts. Others stand for the negation of a fact or for a choice
    between conditions. The last two are "true" and "goal", and the last step gives "goal".
    A list of lists is stored flat: the needs of a step are `needs[needs_at[s]:needs_at[s + 1]]`.

    Attributes:
        owners: Each step's operator.
        negated: The facts whose negation has a node.
        negations: Those nodes.
        prices: Each operator's cost in whole units of `price_unit`, rounded down, and FREE's 0.
        unreached, need_counts: What `costs` and `waiting` are reset to, as `unpaid` is to `prices`.
        costs, supporters, waiting, unpaid, queue, later: The kernels' working memory.
        result: Where a kernel leaves the operators that it found.
    """

    needs: Ints
    needs_at: Ints
    gives: Ints
    gives_at: Ints
    consumers: Ints
    consumers_at: Ints
    achievers: Ints
    achievers_at: Ints
    owners: Ints
    negated: Ints
    negations: Ints
    is_goal: Ints
    unreached: Ints
    need_counts: Ints
    prices: Ints
    costs: Ints
    supporters: Ints
    waiting: Ints
    unpaid: Ints
    queue: Ints
    later: Ints
    result: Ints


class _Nodes:
    """Numbers the nodes that conditions need, and collects the free steps that define them."""

    def __init__(self, space: StateSpace) -> None:
        self.count = len(space.task.numbers)
        self.negations: dict[int, int] = {}
        self.free_steps: list[tuple[tuple[int, ...], int]] = []
        self._choices: dict[tuple[GroundCondition, ...], int] = {}
        self._derived = {
            fact: NEVER if recursive else body  # A recursive fact can always turn false, we assume.
            for bodies, recursive in space.strata
            for fact, body in bodies.items()
        }

    def of(self, condition: GroundCondition) -> tuple[int, ...]:
        if not (condition.false or condition.choices):
            return condition.true
        negations, choices = map(self._negation, condition.false), condition.choices
        return (*condition.true, *negations, *map(self._choice, choices))

    def define(self, node: int, condition: GroundCondition) -> None:
        for way in condition.ways():
            self.free_steps.append((self.of(way), node))

    def _negation(self, fact: int) -> int:
        if fact not in self.negations:
            self.negations[fact], self.count = self.count, self.count + 1
            if fact in self._derived:
                self.define(self.negations[fact], self._derived[fact].negated())
        return self.negations[fact]

    def _choice(self, choice: tuple[GroundCondition, ...]) -> int:
        if choice not in self._choices:
            self._choices[choice], self.count = self.count, self.count + 1
            self.define(self._choices[choice], GroundCondition(choices=(choice,)))
        return self._choices[choice]


def price_unit(space: StateSpace) -> float:
    """A power of two, in whose multiples every cost is a fine enough 32-bit integer."""
    return math.ldexp(1, math.frexp(max(space.task.costs, default=1))[1] - _PRICE_BITS)


def relax(space: StateSpace) -> RelaxedGraph:
    """Build the graph, with one step for each operator and for each conditional effect."""
    nodes = _Nodes(space)
    needs, gives, deletes, owners = [], [], [], []
    for number, operator in space.operators.items():
        precondition = nodes.of(operator.precondition)
        needs.append(precondition)
        gives.append(operator.adds)
        deletes.append(operator.deletes)
        owners.append(number)
        for effect in operator.conditional:
            needs.append(precondition + nodes.of(effect.condition))
            gives.append(effect.adds)
            deletes.append(effect.deletes)
            owners.append(number)
    for bodies, _ in space.strata:
        for fact, body in bodies.items():
            nodes.define(fact, body)
    goals = dict.fromkeys(nodes.of(space.goal))

    negations = nodes.negations
    for step, facts in enumerate(deletes):
        if negations and not negations.keys().isdisjoint(facts):
            gives[step] += tuple(negations[fact] for fact in facts if fact in negations)
    true, goal, size = nodes.count, nodes.count + 1, nodes.count + 2
    for free_needs, node in [*nodes.free_steps, (tuple(goals), goal)]:
        needs.append(free_needs)
        gives.append((node,))
        owners.append(FREE)
    needs = [step_needs or (true,) for step_needs in needs]

    operators = len(space.task.operators)
    unit = price_unit(space)
    prices = [int(operator.cost / unit) for operator in space.task.operators] + [0]
    room = _CUTS_PER_OPERATOR if len(space.task.costs) > 1 else 3
    return RelaxedGraph(
        *_flat(needs),
        *_flat(gives),
        *_flat(_inverse(needs, size)),
        *_flat(_inverse(gives, size)),
        owners=owners,
        negated=list(negations),
        negations=list(negations.values()),
        is_goal=[int(node in goals) for node in range(size)],
        unreached=[UNREACHED] * size,
        need_counts=list(map(len, needs)),
        prices=prices,
        costs=[0] * size,
        supporters=[0] * max(size, len(needs)),
        waiting=[0] * len(needs),
        unpaid=list(prices),
        queue=[0] * size,
        later=[0] * size,
        result=[0] * max(size, room * operators + 1),
    )


def _flat(lists: Sequence[Sequence[int]]) -> tuple[list[int], list[int]]:
    return list(chain.from_iterable(lists)), list(accumulate(map(len, lists), initial=0))


def _inverse(nodes_of_steps: Iterable[Sequence[int]], size: int) -> list[list[int]]:
    steps: list[list[int]] = [[] for _ in range(size)]
    for step, nodes in enumerate(nodes_of_steps):
        for node in nodes:
            steps[node].append(step)
    return steps
