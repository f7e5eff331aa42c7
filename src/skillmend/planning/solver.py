"""What `Planner` asks of a solver, and the solver for tasks whose states are sets of facts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from skillmend.keys import Key
from skillmend.planning.budget import WorkBudget
from skillmend.planning.constraints import Constraint, restrict
from skillmend.planning.engine import PlanningEngine, PlanQuery
from skillmend.planning.explanation import NoPlan, explain
from skillmend.planning.fluents import TOTAL_COST
from skillmend.planning.grounding import ground
from skillmend.planning.heuristics import KernelTimer
from skillmend.planning.joins import Quota
from skillmend.planning.lifted import LiftedTask
from skillmend.planning.plans import Plan, make_plan
from skillmend.planning.search import SearchEngine
from skillmend.planning.task import Restriction, Route


class Request(NamedTuple):
    """A request for plans.

    Attributes:
        facts: The state that they start from.
        constraints: The constraints in force.
        budget: The limits, which the caller renews before it asks for each plan.
        improve: Whether to spend all of the budget on bettering the metric.
        on_draft: Told how to make each plan that is in hand while a better one is sought.
    """

    facts: frozenset[Key]
    constraints: Sequence[Constraint]
    budget: WorkBudget
    improve: bool = False
    on_draft: Callable[[Callable[[], Plan]], None] = lambda _: None


class Solver(Protocol):
    def covers(self, facts: frozenset[Key]) -> bool:
        """Whether it can plan from a state."""

    def plans(self, request: Request) -> Iterator[Plan]:
        """Different plans, the best first. It gives none only if none exists."""

    def explain(self, request: Request) -> NoPlan:
        """Why a request has no plan."""


class GroundSolver:
    """Grounds a task once, and plans in its bit sets with heuristic search or with SAT.

    Attributes:
        has_rewards: Whether some action lowers the metric, which no search here can allow for.
    """

    def __init__(
        self,
        lifted: LiftedTask,
        quota: Quota,
        timer: KernelTimer,
        engine: str = "search",
        shortest: bool = False,
    ) -> None:
        self._lifted, self._timer = lifted, timer
        self._restricted: dict[Constraint, Restriction] = {}
        counts_actions = shortest or engine == "sat"
        weights = None if counts_actions else lifted.weights
        task = ground(lifted, lifted.problem.facts, quota, weights)
        self.has_rewards = any(cost < 0 for cost in task.costs)
        if self.has_rewards or any(map(math.isnan, task.costs)):
            task, weights = task.with_unit_costs(), None
        self._task = task
        has_cost = lifted.problem.metric is not None or TOTAL_COST.name in lifted.counters
        self._minimizes_cost = weights is not None or not has_cost
        self._engine: PlanningEngine
        if engine == "sat":
            from skillmend.planning.sat import SatEngine

            self._engine = SatEngine(task, timer)
        else:
            self._engine = SearchEngine(task, timer, shortest=shortest, cheap=weights is not None)

    def covers(self, facts: frozenset[Key]) -> bool:
        return self._task.encode(facts) is not None

    def plans(self, request: Request) -> Iterator[Plan]:
        def along(route: Route) -> Plan:
            actions = (self._task.operators[move].action for move in route)
            return make_plan(self._lifted, request.facts, actions)

        query = PlanQuery(
            self._state(request),
            tuple(self._restrictions(request).values()),
            request.budget,
            request.improve,
            lambda route: request.on_draft(lambda: along(route)),
        )
        for route, optimal in self._engine.routes(query):
            yield replace(along(route), optimal=optimal and self._minimizes_cost)

    def explain(self, request: Request) -> NoPlan:
        state, restrictions = self._state(request), self._restrictions(request)
        return explain(self._lifted, self._task, state, restrictions, request.budget, self._timer)

    def _state(self, request: Request) -> int:
        state = self._task.encode(request.facts)
        assert state is not None
        return state

    def _restrictions(self, request: Request) -> dict[Constraint, Restriction]:
        known = self._restricted
        self._restricted = {
            each: known[each] if each in known else restrict(self._task, each)
            for each in request.constraints
        }
        return self._restricted
