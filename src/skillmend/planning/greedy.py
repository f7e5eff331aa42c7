"""Lazy greedy best-first search."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.budget import Budget
from skillmend.planning.heuristics import Heuristics
from skillmend.planning.mutexes import goal_is_excluded
from skillmend.planning.space import Space, Start, trace
from skillmend.planning.task import Route

_BOOST = 1000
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
    space: Space, heuristics: Heuristics, start: Start, budget: Budget
) -> Route | None:
    """Find a plan with the FF heuristic and helpful actions, or prove that there is none.

    This is the deferred evaluation and boosted dual queue of Richter and Helmert, "Preferred
    operators and deferred evaluation in satisficing planning" (2009). A search that goes on for
    long also checks, once, whether two goals exclude each other.
    """
    parents: dict[int, tuple[int, int] | None] = {start.state: None}
    helpful, every = _Queue(), _Queue()

    def new_states() -> Iterator[int]:
        yield start.state
        while every.heap:
            its_turn = helpful.heap and helpful.turns_taken <= every.turns_taken
            parent, move = link = (helpful if its_turn else every).pop()
            state = space.successor(parent, move)
            if state not in parents and state not in start.avoid:
                parents[state] = link
                yield state

    best = None
    for state in new_states():
        facts = space.facts(state)
        if space.goal.holds(facts):
            return trace(parents, state)
        budget.spend()
        if len(parents) == _STATES_BEFORE_MUTEXES and goal_is_excluded(space, start.state, budget):
            return None
        if (relaxed := heuristics.relaxed_plan(facts)) is None:
            continue
        if best is None or len(relaxed) < best:
            best = len(relaxed)
            helpful.turns_taken -= _BOOST
        moves = space.moves(state, facts, start)
        helpful.push(len(relaxed), state, [move for move in moves if move in relaxed])
        every.push(len(relaxed), state, moves)
    return None
