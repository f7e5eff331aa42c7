"""Shortening a plan, after Nakhost and Müller, "Action elimination and plan neighborhood graph
search: two algorithms for plan improvement" (2010)."""

from collections import deque
from heapq import heappop, heappush
from itertools import count

from skillmend.planning.budget import WorkBudget
from skillmend.planning.space import SearchStart, StateSpace, trace
from skillmend.planning.task import Route, members

_MOVES_PER_ACTION, _MOST_MOVES = 50, 20_000


def eliminate_actions(
    space: StateSpace, start: SearchStart, route: Route, budget: WorkBudget
) -> Route:
    """Drop each action in turn with all that depended on it, if the goal is still reached."""
    state, at = start.state, 0
    while at < len(route):
        budget.check_time()
        rest = _still_applicable(space, state, route[at + 1 :])
        if rest is not None and _is_allowed(space, start, route[:at] + rest):
            route = route[:at] + rest
        else:
            state, at = space.successor(state, route[at]), at + 1
    return route


def search_neighborhood(
    space: StateSpace, start: SearchStart, route: Route, expansions: int, budget: WorkBudget
) -> Route:
    """The cheapest plan within the states of a route and those nearest to them.

    Where states have few moves a detour is long and a state is cheap, so more than `expansions`
    are expanded, until a number of moves has been made for each action of the route.
    """
    frontier = deque(space.states(start.state, route))
    seen, goals = set(frontier), set()
    edges: dict[int, dict[int, int]] = {}
    moves_left = min(_MOVES_PER_ACTION * len(route), _MOST_MOVES)
    while frontier and (moves_left > 0 or len(edges) < len(route) + 1 + expansions):
        budget.check_time()
        state = frontier.popleft()
        facts = space.facts(state)
        if space.goal.holds(facts):
            goals.add(state)
        moves = space.moves(state, facts, start)
        moves_left -= len(moves)
        if len(space.task.costs) > 1:  # Of several moves to one state, the last is kept.
            moves.sort(key=lambda move: -space.cost(state, move, facts))
        edges[state] = {space.successor(state, move, facts): move for move in moves}
        new = [child for child in edges[state] if child not in seen and child not in start.avoid]
        seen.update(new)
        frontier.extend(new)

    parents: dict[int, tuple[int, int] | None] = {}
    queue: list[tuple[float, int, int, tuple[int, int] | None]] = [(0, 0, start.state, None)]
    order = count(1)
    while True:
        cost, _, state, link = heappop(queue)
        if state in parents:
            continue
        parents[state] = link
        if state in goals:
            return trace(parents, state)
        for child, move in edges[state].items():
            if child in edges and child not in parents:
                heappush(queue, (cost + space.cost(state, move), next(order), child, (state, move)))


def _still_applicable(space: StateSpace, state: int, moves: Route) -> Route | None:
    """The moves that apply when tried in order, if they reach the goal."""
    basic, kept = set(members(state)), []
    facts = space.derive(basic)
    for move in moves:
        operator = space.operators[move]
        if operator.precondition.holds(facts):
            adds, deletes = operator.changes(facts)
            basic.difference_update(deletes)
            basic.update(adds)
            facts = space.derive(basic)
            kept.append(move)
    return tuple(kept) if space.goal.holds(facts) else None


def _is_allowed(space: StateSpace, start: SearchStart, route: Route) -> bool:
    if not (start.avoid or start.banned):
        return True
    _, *later = space.states(start.state, route)
    entered_again = start.state in later or not start.avoid.isdisjoint(later)
    return not entered_again and start.banned.isdisjoint(route[:1])
