"""The search engine: greedy search and then shortening or improving, or A*."""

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
from skillmend.planning.improving import improve
from skillmend.planning.mutexes import goal_order
from skillmend.planning.shortening import eliminate_actions, search_neighborhood
from skillmend.planning.space import SearchStart, StateSpace
from skillmend.planning.task import GroundTask, Restriction, Route

_STATES_FOR_AN_UPPER_BOUND = 300
_WORK_FOR_A_SHORTEST_PLAN = 40_000
_NEIGHBORS_PER_ACTION = 1
_MOST_NEIGHBORS = 2000
_WORK_FOR_A_CHEAPER_PLAN = 20_000_000
_STATES_FOR_A_CHEAPER_PLAN = 10_000


class SearchEngine:
    """Heuristic search in a task.

    With `shortest`, plans come in order of length. With `cheap`, the first plan's cost is lowered.
    """

    def __init__(
        self, task: GroundTask, timer: KernelTimer, *, shortest: bool, cheap: bool
    ) -> None:
        self._task, self._timer, self._cheap = task, timer, cheap
        self._solve = _shortest_route if shortest else _short_route
        self._latest: tuple[tuple[Restriction, ...], StateSpace, Heuristics] | None = None

    def routes(self, query: PlanQuery) -> Iterator[tuple[Route, bool]]:
        """Yen's algorithm, with Lawler's partition and each part solved only when its turn comes.

        The plans other than one already found are split by where they first leave it.
        """
        if self._latest is None or self._latest[0] != query.restrictions:
            space = StateSpace(self._task, query.restrictions, relevant_only=True)
            self._latest = query.restrictions, space, Heuristics(space, self._timer)
        start, prefix = SearchStart(query.state), Route()
        _, space, heuristics = self._latest
        route, optimal = self._solve(space, heuristics, start, query.budget, query.on_draft)
        if route is None:
            return
        if self._cheap and not optimal:
            states = min(_WORK_FOR_A_CHEAPER_PLAN // heuristics.size, _STATES_FOR_A_CHEAPER_PLAN)
            limited = query.budget.aside(int(min(states, query.budget.steps_left)))
            budget = query.budget if query.improve else limited
            route, optimal = improve(space, heuristics, start, route, budget, query.on_draft)
        yield route, optimal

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
                    found, _ = self._solve(space, heuristics, start, query.budget, lambda _: None)
                    if found is not None:
                        push(len(prefix + found), prefix, start, found)
            yield prefix + route, False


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
) -> tuple[Route | None, bool]:
    """Search greedily, then shorten the plan a little. Says too whether it is proved cheapest."""
    spent = budget.spent
    route = greedy_search(space, heuristics, start, budget)
    if not route:
        return route, True
    searched = budget.spent - spent
    with suppress(LimitError):
        on_draft(route)
        route = eliminate_actions(space, start, route, budget)
        on_draft(route)
        neighbors = max(_NEIGHBORS_PER_ACTION * len(route), min(searched // 2, _MOST_NEIGHBORS))
        route = search_neighborhood(space, start, route, neighbors, budget)
        on_draft(route)
        states = _WORK_FOR_A_SHORTEST_PLAN // heuristics.size
        if states >= 2 * len(route):
            cost = space.route_cost(start.state, route)
            return astar(space, heuristics, start, budget.aside(states), cost) or route, True
    return route, False


def _shortest_route(
    space: StateSpace,
    heuristics: Heuristics,
    start: SearchStart,
    budget: WorkBudget,
    on_draft: Callable[[Route], None],
) -> tuple[Route | None, bool]:
    """Run A*, bounded by a greedy plan if one comes easily."""
    try:
        route = greedy_search(space, heuristics, start, budget.aside(_STATES_FOR_AN_UPPER_BOUND))
    except LimitError:
        if goal_order(space, start.state, budget) is None:
            return None, True
        return astar(space, heuristics, start, budget), True
    if not route:
        return route, True
    on_draft(route)
    route = eliminate_actions(space, start, route, budget)
    on_draft(route)
    return astar(space, heuristics, start, budget, len(route)) or route, True
