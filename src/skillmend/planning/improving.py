"""Lowering a plan's cost while the budget lasts, and proving it least if that is in reach."""

import math
from collections.abc import Callable
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count

from skillmend.errors import LimitError
from skillmend.planning.astar import astar
from skillmend.planning.budget import WorkBudget
from skillmend.planning.fluents import ROUNDING
from skillmend.planning.heuristics import Heuristics
from skillmend.planning.shortening import eliminate_actions, search_neighborhood
from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route

_WEIGHTS = (5, 3, 2, 1.5, 1)
_FIRST_SHARE = 500  # States for each method in the first round.
_GROWTH = 3


def improve(
    space: StateSpace,
    heuristics: Heuristics,
    start: SearchStart,
    route: Route,
    budget: WorkBudget,
    on_draft: Callable[[Route], None],
) -> tuple[Route, bool]:
    """The cheapest plan found, and whether no plan is cheaper.

    Three methods take turns, with ever larger shares of the budget: A*, whose end is a proof;
    weighted A*, restarted with a lower weight after each success (Richter, Thayer and Ruml, "The
    joy of forgetting", 2010); and a search of the states around the best plan.
    """
    cost, stage, share = space.route_cost(start.state, route), 0, _FIRST_SHARE

    def offer(found: Route) -> None:
        nonlocal route, cost
        if (price := space.route_cost(start.state, found)) <= cost + ROUNDING:
            on_draft(route := found)
            cost = price

    with suppress(LimitError):
        while True:
            with budget.share(share) as part:
                offer(astar(space, heuristics, start, part, cost) or route)
                with suppress(LimitError):
                    offer(eliminate_actions(space, start, route, budget))  # Those that are free.
                return route, True
            with budget.share(share) as part:
                while True:
                    weight = _WEIGHTS[min(stage, len(_WEIGHTS) - 1)]
                    if (found := _weighted(space, heuristics, start, part, cost, weight)) is None:
                        return route, True
                    offer(found)
                    offer(eliminate_actions(space, start, route, budget))
                    stage += 1
            budget.spend(share // 4)
            offer(search_neighborhood(space, start, route, share // 4, budget))
            share *= _GROWTH
    return route, False


def _weighted(
    space: StateSpace,
    heuristics: Heuristics,
    start: SearchStart,
    budget: WorkBudget,
    below: float,
    weight: float,
) -> Route | None:
    """A plan that costs less than `below`, or None if there is none.

    Moves wait under their parent's estimate, which is the cost of its relaxed plan. Helpful moves
    have a queue of their own, and three turns in four.
    """
    parents: dict[int, tuple[int, int] | None] = {}
    costs: dict[int, float] = {}
    Entry = tuple[float, int, int, float, tuple[int, int] | None]
    helpful, every, order = list[Entry](), list[Entry]([(0, 0, 0, 0, None)]), count(1)
    turns = count()
    while every:
        *_, cost, link = heappop(helpful if helpful and next(turns) % 4 else every)
        state = space.successor(*link) if link else start.state
        if state in start.avoid or costs.get(state, math.inf) <= cost + ROUNDING:
            continue
        parents[state], costs[state] = link, cost
        facts = space.facts(state)
        if space.goal.holds(facts):
            return trace(parents, state) if cost < below - ROUNDING else None
        budget.spend()
        if (relaxed := heuristics.relaxed_plan(facts)) is None:
            continue
        estimate = sum(space.operators[move].cost for move in relaxed)
        for move in space.moves(state, facts, start):
            price = space.cost(state, move, facts)
            if cost + price < below - ROUNDING:
                left = estimate - price if move in relaxed else estimate
                key = cost + price + weight * left
                entry = key, len(relaxed), next(order), cost + price, (state, move)
                heappush(every, entry)
                if move in relaxed:
                    heappush(helpful, entry)
    return None
