"""Novelty, which leads a search off the wide plateaus of the FF heuristic."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.heuristics import Heuristics
from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route, mask, members

NOT_NOVEL = 3


class NoveltyTable:
    """The facts, and the pairs of facts, that some states have had."""

    def __init__(self) -> None:
        self._facts = 0
        self._beside: dict[int, int] = defaultdict(int)

    def novelty(self, state: int, suspects: Iterable[int]) -> int:
        """Record a state. 1 if it has a new fact, 2 if one of `suspects` is in a new pair."""
        novelty, beside = NOT_NOVEL, self._beside
        for fact in suspects:
            if (wider := beside[fact] | state) != beside[fact]:
                beside[fact], novelty = wider, 2
        if state & ~self._facts:
            self._facts, novelty = self._facts | state, 1
        return novelty


def width_search(
    space: StateSpace, heuristics: Heuristics, start: SearchStart, earlier: Mapping[int, int]
) -> Iterator[Route | None]:
    """Best-first width search. It yields None for each state, and then a plan if it finds one.

    This is BFWS(f5) of Lipovetzky and Geffner, "Best-first width search" (2017), with states that
    are not novel pruned, so its end proves nothing. States are compared with those that have as
    many unmet goals, and as many facts of the relaxed plan made when the last goal was met. Only
    pairs with a fact that the last move added are looked at, which is several times quicker.

    Args:
        earlier: From `goal_order`. A goal that holds too early counts as unmet.
    """
    goals, order = mask(space.goal.true), count()

    @cache
    def count_unmet(met: int) -> int:
        while early := met & mask(goal for goal, first in earlier.items() if first & ~met):
            met ^= early
        return (goals & ~met).bit_count()

    parents: dict[int, tuple[int, int] | None] = {start.state: None}
    tables: dict[tuple[int, int], NoveltyTable] = defaultdict(NoveltyTable)
    queue: list[tuple[int, int, int, int, int | None, int]] = [
        (0, count_unmet(start.state & goals), 0, start.state, None, 0)
    ]
    while queue:
        _, unmet, _, state, wanted, passed = heappop(queue)
        facts = space.facts(state)
        if space.goal.holds(facts):
            yield trace(parents, state)
            return
        yield None
        if wanted is None:
            if (relaxed := heuristics.relaxed_plan(facts)) is None:
                continue
            wanted = mask(fact for move in relaxed for fact in space.operators[move].adds) & ~state
        for move in space.moves(state, facts, start):
            child = space.successor(state, move, facts)
            if child in parents or child in start.avoid:
                continue
            left = count_unmet(child & goals)
            aims, more = (None, 0) if left < unmet else (wanted, passed | child & wanted)
            table = tables[left, more.bit_count()]
            if (novelty := table.novelty(child, members(child & ~state))) != NOT_NOVEL:
                parents[child] = state, move
                heappush(queue, (novelty, left, next(order), child, aims, more))
