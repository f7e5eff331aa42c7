"""A* for the cheapest plan."""

import math
from collections import defaultdict
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.budget import WorkBudget
from skillmend.planning.fluents import ROUNDING
from skillmend.planning.heuristics import Heuristics, Landmarks
from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route


def astar(
    space: StateSpace,
    heuristics: Heuristics,
    start: SearchStart,
    budget: WorkBudget,
    below: float = math.inf,
) -> Route | None:
    """The cheapest plan that costs less than `below`, or None if there is no such plan.

    A successor is not built until its turn comes. Till then it waits under the landmarks that it
    will inherit: all of its parent's, less those that the move is in. The heuristic is admissible
    but not consistent, so a state is opened again when a cheaper way to it is found.
    """
    parents: dict[int, tuple[int, int] | None] = {}
    costs: dict[int, float] = {}
    landmarks: dict[int, Landmarks | None] = {}
    # An entry with no moves stands for the state itself, waiting to be expanded.
    queue: list[tuple[float, float, int, int, float, list[int]]] = []
    newest_first = count(0, -1)

    def push(total: float, estimate: float, state: int, moves: list[int]) -> None:
        if total < below - ROUNDING:
            heappush(queue, (total, estimate, next(newest_first), state, costs[state], moves))

    def reach(state: int, cost: float, link: tuple[int, int] | None) -> None:
        parents[state], costs[state] = link, cost
        if found := landmarks[state]:
            push(cost + found.bound, found.bound, state, [])

    landmarks[start.state] = heuristics.landmarks(space.facts(start.state))
    reach(start.state, 0, None)
    while queue:
        _, estimate, _, state, cost, moves = queue[0]
        if len(moves) <= 1 or cost > costs[state]:
            heappop(queue)
        known = landmarks[state]
        if cost > costs[state] or known is None:
            continue
        if moves:
            move = moves.pop()
            child, further = space.successor(state, move), cost + space.cost(state, move)
            if child in start.avoid or costs.get(child, math.inf) <= further + ROUNDING:
                continue
            if child not in landmarks:
                budget.spend()
                landmarks[child] = heuristics.landmarks(space.facts(child), known, move)
            reach(child, further, (state, move))
            continue

        facts = space.facts(state)
        if space.goal.holds(facts):
            return trace(parents, state)
        savings, alike = known.savings(), defaultdict(list)
        for move in space.moves(state, facts, start):
            alike[space.cost(state, move, facts), savings.get(move, 0)].append(move)
        for (price, saving), moves in alike.items():
            push(cost + price + estimate - saving, estimate - saving, state, moves)
    return None
