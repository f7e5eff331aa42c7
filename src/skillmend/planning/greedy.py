"""Lazy greedy best-first search."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.budget import WorkBudget
from skillmend.planning.heuristics import Heuristics
from skillmend.planning.lookahead import look_ahead
from skillmend.planning.mutexes import goal_order
from skillmend.planning.novelty import NoveltyTable, width_search
from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route

_BOOST = 1000
_COST_OF_REDOING = 3
_STATES_UNTIL_HARD, _IDLE_WORK_UNTIL_HARD = 3000, 5_000_000


class _Queue:
    """Moves that wait under their parent's rank, first in first out among equals."""

    def __init__(self) -> None:
        self.turns_taken = 0
        self.heap: list[tuple[tuple[int, int], int, int, list[int]]] = []
        self._order = count()

    def push(self, rank: tuple[int, int], state: int, moves: list[int]) -> None:
        if moves:
            heappush(self.heap, (rank, next(self._order), state, moves[::-1]))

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
    - A search that goes on for long, or stops making progress, takes the task for hard. It checks
      whether two goals exclude each other, adds a pair of queues that put novel states first, and
      takes turns with `width_search`.
    """
    parents: dict[int, tuple[int, int] | None] = {start.state: None}
    evaluated: set[int] = set()
    queues = helpful, every, novel_helpful, novel = _Queue(), _Queue(), _Queue(), _Queue()
    tables: dict[int, NoveltyTable] = defaultdict(NoveltyTable)
    rival: Iterator[Route | None] | None = None
    state: int | None = start.state
    best, idle_work = math.inf, 0
    threats = _goals_deleted(space)

    def step(parent: int, move: int) -> int:
        child = space.successor(parent, move)
        parents.setdefault(child, (parent, move))
        return child

    def next_in_line() -> int | None:
        while every.heap:
            waiting = (queue for queue in queues if queue.heap)
            child = step(*min(waiting, key=lambda queue: queue.turns_taken).pop())
            if child not in evaluated and child not in start.avoid:
                return child
        return None

    while state is not None:
        facts = space.facts(state)
        if space.goal.holds(facts):
            return trace(parents, state)
        budget.spend()
        evaluated.add(state)
        idle_work += heuristics.size
        if not rival and (
            len(evaluated) == _STATES_UNTIL_HARD or idle_work > _IDLE_WORK_UNTIL_HARD
        ):
            if (earlier := goal_order(space, start.state, budget)) is None:
                return None
            rival = width_search(space, heuristics, start, earlier)
            novel_helpful.turns_taken, novel.turns_taken = helpful.turns_taken, every.turns_taken
        if rival and (route := next(rival, None)):
            return route
        if (relaxed := heuristics.relaxed_plan(facts)) is not None:
            undone = {goal for move in threats.keys() & relaxed for goal in threats[move]}
            estimate = len(relaxed) + _COST_OF_REDOING * len(undone & facts)
            moves = space.moves(state, facts, start)
            preferred = [move for move in moves if move in relaxed]
            helpful.push((0, estimate), state, preferred)
            every.push((0, estimate), state, moves)
            if rival:
                rank = tables[estimate].novelty(state, facts), estimate
                novel_helpful.push(rank, state, preferred)
                novel.push(rank, state, moves)
            if estimate < best:
                best, idle_work = estimate, 0
                helpful.turns_taken -= _BOOST
                novel_helpful.turns_taken -= _BOOST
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
