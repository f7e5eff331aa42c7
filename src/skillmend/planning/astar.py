"""A* for the plan with the fewest actions."""

import math
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.budget import WorkBudget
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
    """The shortest plan of fewer than `below` actions, or None if there is no such plan.

    A successor is not built until its turn comes. Till then it waits under the landmarks that it
    will inherit: all of its parent's, less one if the move is in one of them. The heuristic is
    admissible but not consistent, so a state is opened again when a shorter way to it is found.
    """
    parents: dict[int, tuple[int, int] | None] = {}
    depths: dict[int, int] = {}
    landmarks: dict[int, Landmarks | None] = {}
    # An entry with no moves stands for the state itself, waiting to be expanded.
    queue: list[tuple[int, int, int, int, int, list[int]]] = []
    newest_first = count(0, -1)

    def push(total: int, estimate: int, state: int, moves: list[int]) -> None:
        if total < below:
            heappush(queue, (total, estimate, next(newest_first), state, depths[state], moves))

    def reach(state: int, depth: int, link: tuple[int, int] | None) -> None:
        parents[state], depths[state] = link, depth
        if found := landmarks[state]:
            push(depth + found.bound, found.bound, state, [])

    landmarks[start.state] = heuristics.landmarks(space.facts(start.state))
    reach(start.state, 0, None)
    while queue:
        total, estimate, _, state, depth, moves = queue[0]
        if len(moves) <= 1 or depth > depths[state]:
            heappop(queue)
        known = landmarks[state]
        if depth > depths[state] or known is None:
            continue
        if moves:
            move = moves.pop()
            child = space.successor(state, move)
            if child in start.avoid or depths.get(child, math.inf) <= depth + 1:
                continue
            if child not in landmarks:
                budget.spend()
                landmarks[child] = heuristics.landmarks(space.facts(child), known, move)
            reach(child, depth + 1, (state, move))
            continue

        facts = space.facts(state)
        if space.goal.holds(facts):
            return trace(parents, state)
        moves, in_cuts = space.moves(state, facts, start), known.operators()
        if closer := [move for move in moves if move in in_cuts]:
            push(total, estimate - 1, state, closer)
        if others := [move for move in moves if move not in in_cuts]:
            push(total + 1, estimate, state, others)
    return None
