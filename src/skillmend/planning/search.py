"""The search engine: greedy search and shortening, or A*."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count

from skillmend.errors import LimitError
from skillmend.planning.astar import astar
from skillmend.planning.budget import WorkBudget
from skillmend.planning.engine import PlanQuery
from skillmend.planning.greedy import greedy_search
from skillmend.planning.heuristics import Heuristics, KernelTimer
from skillmend.planning.mutexes import goal_is_excluded
from skillmend.planning.shortening import eliminate_actions, search_neighbourhood
from skillmend.planning.space import SearchStart, StateSpace
from skillmend.planning.task import GroundTask, Restriction, Route

_STATES_FOR_AN_UPPER_BOUND = 300
_WORK_FOR_A_SHORTEST_PLAN = 40_000
_NEIGHBOURS_PER_ACTION = 1


class SearchEngine:
    """Heuristic search in a task. With `shortest`, plans come in order of length."""

    def __init__(self, task: GroundTask, shortest: bool, timer: KernelTimer) -> None:
        self._task, self._timer = task, timer
        self._solve = _shortest_route if shortest else _short_route
        self._latest: tuple[tuple[Restriction, ...], StateSpace, Heuristics] | None = None

    def routes(self, query: PlanQuery) -> Iterator[Route]:
        """Yen's algorithm, with Lawler's partition and each part solved only when its turn comes.

        The plans other than one already found are split by where they first leave it.
        """
        if self._latest is None or self._latest[0] != query.restrictions:
            space = StateSpace(self._task, query.restrictions, relevant_only=True)
            self._latest = query.restrictions, space, Heuristics(space, self._timer)
        start, prefix = SearchStart(query.state), Route()
        route = self._solve(*self._latest[1:], start, query.budget, query.on_draft)
        if route is None:
            return
        yield route

        space = StateSpace(self._task, query.restrictions)
        heuristics = Heuristics(space, self._timer)
        # A part waits under the length of the plan that it leaves, then under that of its own.
        parts: list[tuple[int, bool, int, Route, SearchStart, Route | None]] = []
        order = count()

        def push(length: int, prefix: Route, start: SearchStart, route: Route | None) -> None:
            heappush(parts, (length, route is None, next(order), prefix, start, route))

        while True:
            for at, part in enumerate(_departures(space, start, route)):
                push(len(prefix + route), prefix + route[:at], part, None)
            route = None
            while route is None:
                if not parts:
                    return
                *_, prefix, start, route = heappop(parts)
                if route is None:
                    found = self._solve(space, heuristics, start, query.budget, lambda _: None)
                    if found is not None:
                        push(len(prefix + found), prefix, start, found)
            yield prefix + route


def _departures(space: StateSpace, start: SearchStart, route: Route) -> Iterator[SearchStart]:
    """For each action of a route, the search for plans that agree before it and differ there."""
    state, avoid, banned = start
    for move in route:
        yield SearchStart(state, avoid, banned | {move})
        state, avoid, banned = space.successor(state, move), avoid | {state}, frozenset()


def _short_route(
    space: StateSpace,
    heuristics: Heuristics,
    start: SearchStart,
    budget: WorkBudget,
    on_draft: Callable[[Route], None],
) -> Route | None:
    """Search greedily, then shorten the plan with about as much work again."""
    spent = budget.spent
    route = greedy_search(space, heuristics, start, budget)
    if not route:
        return route
    searched = budget.spent - spent
    with suppress(LimitError):
        on_draft(route)
        route = eliminate_actions(space, start, route, budget)
        on_draft(route)
        neighbours = max(_NEIGHBOURS_PER_ACTION * len(route), searched // 2)
        route = search_neighbourhood(space, start, route, neighbours, budget)
        on_draft(route)
        states = _WORK_FOR_A_SHORTEST_PLAN // heuristics.size
        if states >= 2 * len(route):
            route = astar(space, heuristics, start, budget.aside(states), len(route)) or route
    return route


def _shortest_route(
    space: StateSpace,
    heuristics: Heuristics,
    start: SearchStart,
    budget: WorkBudget,
    on_draft: Callable[[Route], None],
) -> Route | None:
    """Run A*, bounded by a greedy plan if one comes easily."""
    try:
        route = greedy_search(space, heuristics, start, budget.aside(_STATES_FOR_AN_UPPER_BOUND))
    except LimitError:
        if goal_is_excluded(space, start.state, budget):
            return None
        return astar(space, heuristics, start, budget)
    if not route:
        return route
    on_draft(route)
    route = eliminate_actions(space, start, route, budget)
    on_draft(route)
    return astar(space, heuristics, start, budget, len(route)) or route
