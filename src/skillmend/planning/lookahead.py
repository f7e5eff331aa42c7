"""Running ahead along a relaxed plan, which costs far less than evaluating each state."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route, mask, members

_STATES_PER_HOP = 150
_SHORTEST_TRIP = 3  # Take something, go, and put it down.
_EXTRA_GOALS_TRIED = 60


def look_ahead(space: StateSpace, start: SearchStart, state: int, relaxed: set[int]) -> Route:
    """Hop from goal to goal for as long as the relaxed plan shows the way.

    This is in the spirit of Vidal, "A lookahead strategy for heuristic search planning" (2004).
    Each hop is a small breadth-first search. It uses the relaxed plan's operators, and any other
    that adds only facts which that plan needs: a drive to the right place from a different one.
    """
    needed = set(space.goal.true)
    for move in relaxed:
        needed.update(space.operators[move].precondition.true)

    @cache
    def is_promising(move: int) -> bool:
        adds = space.operators[move].adds
        return move in relaxed or (bool(adds) and needed.issuperset(adds))

    route, goals = Route(), mask(space.goal.true)
    while goals & ~state and (hop := _hop(space, start, state, goals, is_promising)):
        while larger := _with_extra_goal(space, start, state, hop, goals):
            hop = larger
        route, state = route + hop[0], hop[1]
    return route


def _with_extra_goal(
    space: StateSpace, start: SearchStart, origin: int, hop: tuple[Route, int], goals: int
) -> tuple[Route, int] | None:
    """A hop that reaches another goal with one more action on the way and one at the end.

    Hops aim at one goal each, so without this a robot with two hands would carry one thing a trip.
    """
    route, end = hop
    if len(route) < _SHORTEST_TRIP:
        return None
    states = list(space.states(origin, route))[:-2]
    for last, first in islice(_one_fact_short(space, end, goals), _EXTRA_GOALS_TRIED):
        needs = mask(space.operators[first].precondition.true)
        for at in (at for at, state in enumerate(states) if state & needs == needs):
            rest = (first, *route[at:], last)
            reached = _end_of(space, start, states[at], rest)
            if reached is not None and reached & end & goals == end & goals != reached & goals:
                return route[:at] + rest, reached
    return None


def _one_fact_short(space: StateSpace, state: int, goals: int) -> Iterator[tuple[int, int]]:
    """Each operator that adds an unmet goal and lacks one fact, with each that adds that fact."""

    def adding(fact: int) -> Iterator[int]:
        return filter(space.operators.__contains__, space.task.achievers.get(fact, ()))

    for goal in members(goals & ~state):
        for last in adding(goal):
            lacking = [f for f in space.operators[last].precondition.true if not state >> f & 1]
            if len(lacking) == 1:
                yield from ((last, first) for first in adding(lacking[0]))


def _end_of(space: StateSpace, start: SearchStart, state: int, route: Route) -> int | None:
    """Where a route leads, if the search may take it."""
    for move in route:
        is_banned = state == start.state and move in start.banned
        if is_banned or not space.operators[move].precondition.holds(facts := space.facts(state)):
            return None
        if (state := space.successor(state, move, facts)) in start.avoid:
            return None
    return state


def _hop(
    space: StateSpace,
    start: SearchStart,
    origin: int,
    goals: int,
    is_promising: Callable[[int], bool],
) -> tuple[Route, int] | None:
    """A short way to a state that has another goal and has lost none, and that state."""
    achieved = origin & goals
    parents: dict[int, tuple[int, int] | None] = {origin: None}
    frontier = deque([origin])
    while frontier and len(parents) < _STATES_PER_HOP:
        state = frontier.popleft()
        facts = space.facts(state)
        for move in filter(is_promising, space.moves(state, facts, start)):
            child = space.successor(state, move, facts)
            if child in parents or child in start.avoid or child & achieved != achieved:
                continue
            parents[child] = state, move
            if child & goals != achieved:
                return trace(parents, child), child
            frontier.append(child)
    return None
