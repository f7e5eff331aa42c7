"""Lazy greedy best-first search."""

import math
from functools import reduce
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.budget import WorkBudget
from skillmend.planning.heuristics import Heuristics
from skillmend.planning.lookahead import look_ahead
from skillmend.planning.mutexes import goal_is_excluded
from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route

_BOOST = 1000
_COST_OF_REDOING = 3
_STATES_BEFORE_MUTEXES = 3000


class _Queue:
    """Moves that wait under their parent's estimate, first in first out among equals."""

    def __init__(self) -> None:
        self.turns_taken = 0
        self.heap: list[tuple[int, int, int, list[int]]] = []
        self._order = count()

    def push(self, estimate: int, state: int, moves: list[int]) -> None:
        if moves:
            heappush(self.heap, (estimate, next(self._order), state, moves[::-1]))

    def pop(self) -> tuple[int, int]:
        self.turns_taken += 1
        _, _, state, moves = self.heap[0]
        if len(moves) == 1:
            heappop(self.heap)
        return state, moves.pop()


def greedy_search(
    space: StateSpace, heuristics: Heuristics, start: SearchStart, budget: WorkBudget
) -> Route | None:
    """Find a plan with the FF heuristic and helpful actions, or prove that there is none.

    This is the deferred evaluation and boosted dual queue of Richter and Helmert, "Preferred
    operators and deferred evaluation in satisficing planning" (2009), with three additions:

    - The estimate rises for each goal that holds but that the relaxed plan would undo. Without
      that, a tower built on the wrong base looks like progress.
    - From each state with the best estimate so far we look ahead, and go on from where that ends.
    - A search that goes on for long checks, once, whether two goals exclude each other.
    """
    parents: dict[int, tuple[int, int] | None] = {start.state: None}
    evaluated: set[int] = set()
    helpful, every = _Queue(), _Queue()
    state: int | None = start.state
    best = math.inf
    threats = _goals_deleted(space)

    def step(parent: int, move: int) -> int:
        child = space.successor(parent, move)
        parents.setdefault(child, (parent, move))
        return child

    def next_in_line() -> int | None:
        while every.heap:
            its_turn = helpful.heap and helpful.turns_taken <= every.turns_taken
            child = step(*(helpful if its_turn else every).pop())
            if child not in evaluated and child not in start.avoid:
                return child
        return None

    while state is not None:
        facts = space.facts(state)
        if space.goal.holds(facts):
            return trace(parents, state)
        budget.spend()
        evaluated.add(state)
        is_long = len(evaluated) == _STATES_BEFORE_MUTEXES
        if is_long and goal_is_excluded(space, start.state, budget):
            return None
        if (relaxed := heuristics.relaxed_plan(facts)) is not None:
            undone = {goal for move in threats.keys() & relaxed for goal in threats[move]}
            estimate = len(relaxed) + _COST_OF_REDOING * len(undone & facts)
            moves = space.moves(state, facts, start)
            helpful.push(estimate, state, [move for move in moves if move in relaxed])
            every.push(estimate, state, moves)
            if estimate < best:
                best = estimate
                helpful.turns_taken -= _BOOST
                state = reduce(step, look_ahead(space, start, state, relaxed), state)
        if state in evaluated:
            state = next_in_line()
    return None


def _goals_deleted(space: StateSpace) -> dict[int, list[int]]:
    """For each operator that may delete some goals, those goals."""
    deleted: dict[int, list[int]] = {}
    for goal in space.goal.true:
        for move in space.task.achievers.get(~goal, ()):
            deleted.setdefault(move, []).append(goal)
    return deleted
