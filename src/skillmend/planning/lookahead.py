"""Running ahead along a relaxed plan, which costs far less than evaluating each state."""

from collections import deque
from collections.abc import Callable
from functools import cache

from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route, mask

_STATES_PER_HOP = 150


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
        route, state = route + hop[0], hop[1]
    return route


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
