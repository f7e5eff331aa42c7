"""The SAT engine: the incremental constraint-based task planner that TAMPER builds on."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count

import pysolvers  # type: ignore[import-not-found]

from skillmend.planning.budget import WorkBudget
from skillmend.planning.encoding import Encoding
from skillmend.planning.engine import PlanQuery
from skillmend.planning.heuristics import Heuristics, KernelTimer
from skillmend.planning.mutexes import can_coexist, companions
from skillmend.planning.space import SearchStart, StateSpace
from skillmend.planning.task import GroundTask, Route, members

_CONFLICTS_AT_ONCE = 2000
_STATES_PER_CALL = 300
_INTERRUPTED = "keyboard interrupt"
"""The binding has one class of error, and tells Ctrl-C from a fault by these words alone."""


class _StateCounter:
    """A breadth-first count of the reachable states, taken a little at a time.

    A SAT solver can only say that there is no plan of some length. This says when to stop asking.
    """

    def __init__(self, space: StateSpace, state: int) -> None:
        self._space, self._start = space, SearchStart(state)
        self._seen, self._frontier = {state}, deque([state])
        self._goals = 0

    def longest_plan(self) -> float:
        """Count some more, and return a length that no plan without a loop can pass."""
        for _ in range(_STATES_PER_CALL):
            if not self._frontier:
                return len(self._seen) - self._goals if self._goals else -1
            state = self._frontier.popleft()
            facts = self._space.facts(state)
            if self._space.goal.holds(facts):
                self._goals += 1
                continue
            for move in self._space.moves(state, facts, self._start):
                if (child := self._space.successor(state, move, facts)) not in self._seen:
                    self._seen.add(child)
                    self._frontier.append(child)
        return math.inf


class SatEngine:
    """Plans in order of length. One solver, with all that it has learned, serves every query."""

    def __init__(self, task: GroundTask, timer: KernelTimer) -> None:
        self._task, self._timer = task, timer
        self._encoding: Encoding | None = None

    def routes(self, query: PlanQuery) -> Iterator[tuple[Route, bool]]:
        """Every plan, shortest first, by the task planner of Pan et al., TAMPER, section IV-A.

        That is a growing horizon, a stack of constraints, and a clause against each plan given.
        We use CaDiCaL under assumptions in place of an SMT solver's scopes, add h² mutexes, start
        the horizon at a landmark bound, skip plans with loops, and stop when none can be left.
        """
        encoding = self._encoding_for(query.state, query.budget)
        space = StateSpace(self._task, query.restrictions)
        landmarks = Heuristics(space, self._timer).landmarks(space.facts(query.state))
        goals = [fact for fact in space.goal.true if fact not in self._task.definitions]
        if landmarks is None or not can_coexist(goals, encoding.beside):
            return
        counter = _StateCounter(space, query.state)
        layers, this_query = encoding.layers, encoding.variable()
        initially = [
            layers[0].facts[fact] * (1 if query.state >> fact & 1 else -1)
            for fact in encoding.basic
        ]
        shortest = None
        for horizon in count(int(landmarks.bound)):
            for length in range(len(layers), horizon + 1):
                query.budget.check_time()
                encoding.grow(length)
            assumptions = [this_query, *initially, encoding.literal(layers[horizon], space.goal)]
            assumptions += [encoding.switch(each, horizon) for each in query.restrictions]
            for layer in layers[:horizon]:
                assumptions += [layer.acts, -encoding.literal(layer, space.goal)]

            while (satisfiable := _solve(encoding, assumptions, query.budget)) is not False:
                if satisfiable is None:
                    if horizon > counter.longest_plan():
                        return
                    continue
                true = set(encoding.solver.get_model())
                route = tuple(
                    next(move for move, variable in enumerate(layer.moves) if variable in true)
                    for layer in layers[:horizon]
                )
                if loop := _first_loop(space.states(query.state, route)):
                    clause = encoding.differ(layers[loop[0]], layers[loop[1]])
                else:
                    shortest = horizon if shortest is None else shortest
                    yield route, horizon == shortest
                    clause = [-layers[at].moves[move] for at, move in enumerate(route)]
                encoding.solver.add_clause([-this_query, *clause])
            if horizon >= counter.longest_plan():
                return

    def _encoding_for(self, state: int, budget: WorkBudget) -> Encoding:
        """The encoding in hand, unless the state breaks one of its mutexes."""
        if self._encoding is None or not can_coexist(members(state), self._encoding.beside):
            self._encoding = Encoding(self._task, companions(StateSpace(self._task), state, budget))
        return self._encoding


def _solve(encoding: Encoding, assumptions: list[int], budget: WorkBudget) -> bool | None:
    """Run the solver for a while. None means that it needs longer."""
    solver = encoding.solver
    before = solver.accum_stats()["conflicts"]
    solver.conf_budget(int(min(_CONFLICTS_AT_ONCE, budget.steps_left + 1)))
    try:
        satisfiable: bool | None = solver.solve_limited(assumptions)
    except pysolvers.error as error:
        if _INTERRUPTED not in str(error):
            raise
        raise KeyboardInterrupt from error
    budget.spend(max(1, solver.accum_stats()["conflicts"] - before))
    return satisfiable


def _first_loop(states: Iterator[int]) -> tuple[int, int] | None:
    times: dict[int, int] = {}
    for time, state in enumerate(states):
        if times.setdefault(state, time) != time:
            return times[state], time
    return None
