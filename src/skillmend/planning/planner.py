"""The incremental task planner."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from skillmend.deadline import Deadline
from skillmend.errors import InputError, did_you_mean
from skillmend.keys import Key
from skillmend.pddl.model import Domain, Problem
from skillmend.planning.budget import Progress, WorkBudget
from skillmend.planning.constraints import Constraint, check_constraint, check_facts, restrict
from skillmend.planning.engine import PlanningEngine, PlanQuery
from skillmend.planning.explanation import NoPlan, explain
from skillmend.planning.grounding import ground
from skillmend.planning.heuristics import KernelTimer
from skillmend.planning.joins import MAX_GROUND_ACTIONS, Quota
from skillmend.planning.lifted import LiftedTask, prepare, refusal
from skillmend.planning.plans import Plan, make_plan
from skillmend.planning.search import SearchEngine
from skillmend.planning.space import StateSpace
from skillmend.planning.task import GroundTask, Restriction, Route

_ENGINES = ("search", "sat")


class Planner:
    """Grounds a problem once, then plans in it again and again as constraints and state change.

    Facts and actions are tuples of lower-case names, such as `("on", "a", "b")`.

    Args:
        domain: The actions, from `read_domain`.
        problem: The objects, initial state and goal, from `read_problem`.
        engine: "search", or "sat", whose plans always come shortest first.
        shortest: Whether "search" must give plans with the fewest actions first.
        geometric: The functions whose comparisons are left to the motion layer wherever the
            problem has no value for them. By default, the built-in geometric functions of which
            the problem has no values at all. Any other missing value makes a comparison false.
        max_ground_actions: The size past which grounding raises LimitError.
        timeout: The seconds after which grounding raises LimitError.
    """

    _lifted: LiftedTask
    _problem: Problem
    _task: GroundTask

    def __init__(
        self,
        domain: Domain,
        problem: Problem,
        *,
        engine: str = "search",
        shortest: bool = False,
        geometric: Collection[str] | None = None,
        max_ground_actions: int = MAX_GROUND_ACTIONS,
        timeout: float | None = None,
    ) -> None:
        if engine not in _ENGINES:
            raise InputError(f"there is no engine '{engine}'{did_you_mean(engine, _ENGINES)}")
        self._engine_name, self._shortest, self._geometric = engine, shortest, geometric
        self._max_ground_actions, self._grounding_timeout = max_ground_actions, timeout
        self._constraints: list[Constraint] = []
        self._draft: Route | None = None
        self._revision, self._timer = 0, KernelTimer()
        self._ground(prepare(domain, problem, geometric), problem)

    @property
    def state(self) -> frozenset[Key]:
        """The facts that plans start from."""
        return self._problem.facts

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The constraints in force, oldest first."""
        return tuple(self._constraints)

    @property
    def draft(self) -> Plan | None:
        """The best plan that the latest search had in hand, for use if it was cut short."""
        return None if self._draft is None else self._plan_along(self._draft)

    def add(self, constraint: Constraint) -> None:
        """Put a constraint on the stack."""
        check_constraint(self._lifted, constraint)
        self._constraints.append(constraint)
        self._revise()

    def pop(self) -> Constraint:
        """Take the newest constraint off the stack."""
        self._revise()
        return self._constraints.pop()

    def clear(self) -> None:
        """Drop every constraint."""
        self._constraints.clear()
        self._revise()

    def start_from(self, facts: Iterable[Key], values: Mapping[Key, float] | None = None) -> None:
        """Plan from now on from a state with exactly these facts, static ones included.

        `values`, if given, replace all the numeric values. The problem is grounded again only if
        they or a static fact changed, or if a fact is true that seemed unreachable.
        """
        lifted, old = self._lifted, self._problem
        facts = frozenset(facts)
        check_facts(lifted, facts - old.facts)
        basic = frozenset(fact for fact in facts if fact[0] not in lifted.domain.derived_from)
        problem = replace(old, facts=basic, values=old.values if values is None else dict(values))
        if problem.values != old.values:
            self._ground(prepare(lifted.domain, problem, self._geometric), problem)
        elif (start := self._task.encode(basic)) is None:
            self._ground(lifted, problem)
        else:
            self._problem, self._start = problem, start
        self._revise()

    def plan(
        self,
        *,
        budget: int | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> Plan | None:
        """A plan from the current state that obeys the constraints, or None if none exists.

        Args:
            budget: The most states to evaluate, or conflicts for the SAT solver to meet. Unlike a
                time limit, it gives the same outcome on every machine.
            timeout: The most seconds to take.
            progress: Called now and then with the number of steps so far, and None.

        Raises:
            LimitError: If a limit is reached before the answer is known.
        """
        return next(self.plans(budget=budget, timeout=timeout, progress=progress), None)

    def plans(
        self,
        *,
        budget: int | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Plan]:
        """Different plans, until every one that repeats no state has been given.

        Each is for the state and constraints of the moment when it is asked for. The limits are
        those of `plan`, and apply to each plan afresh.
        """
        limits = WorkBudget(Deadline(timeout), budget, progress)
        given: set[tuple[Key, ...]] = set()
        revision = None
        while revision != self._revision:
            revision, self._draft = self._revision, None
            restrictions = tuple(self._restrictions().values())
            query = PlanQuery(self._start, restrictions, limits, self._keep_draft)
            for route in self._engine.routes(query):
                plan = self._plan_along(route)
                if (actions := tuple(step.action for step in plan)) not in given:
                    given.add(actions)
                    yield plan
                    limits.renew()
                    if revision != self._revision:
                        break

    def explain(self, *, timeout: float | None = None) -> NoPlan:
        """Say why `plan` returned None. With little time, the answer is less specific."""
        budget = WorkBudget(Deadline(timeout))
        return explain(
            self._lifted, self._task, self._start, self._restrictions(), budget, self._timer
        )

    def follow(self, actions: Iterable[Key]) -> Plan | None:
        """The plan that some actions make from the current state under the constraints, if any."""
        space, state, route = StateSpace(self._task, self._restrictions().values()), self._start, []
        for action in actions:
            move = self._task.operator_numbers.get(action, -1)
            facts = space.facts(state)
            if move not in space.operators or not space.operators[move].precondition.holds(facts):
                return None
            state = space.successor(state, move, facts)
            route.append(move)
        return self._plan_along(tuple(route)) if space.goal.holds(space.facts(state)) else None

    def _ground(self, lifted: LiftedTask, problem: Problem) -> None:
        domain = lifted.domain
        recursive = [a for a in domain.axioms if a.name in domain.derived_from[a.name]]
        if recursive and self._engine_name == "sat":
            cause = (
                f"the sat engine cannot take the recursive derived predicate"
                f" '{recursive[0].name}'; use the search engine"
            )
            raise refusal(cause, domain, recursive[0])
        quota = Quota(self._max_ground_actions, Deadline(self._grounding_timeout))
        task = ground(lifted, problem.facts, quota)
        start = task.encode(problem.facts)
        assert start is not None
        self._lifted, self._problem, self._task, self._start = lifted, problem, task, start
        self._engine = self._make_engine(task)
        self._restricted: dict[Constraint, Restriction] = {}

    def _make_engine(self, task: GroundTask) -> PlanningEngine:
        if self._engine_name == "search":
            return SearchEngine(task, self._shortest, self._timer)
        from skillmend.planning.sat import SatEngine

        return SatEngine(task, self._timer)

    def _restrictions(self) -> dict[Constraint, Restriction]:
        known = self._restricted
        self._restricted = {
            each: known[each] if each in known else restrict(self._task, each)
            for each in self._constraints
        }
        return self._restricted

    def _revise(self) -> None:
        self._revision += 1
        self._draft = None

    def _keep_draft(self, route: Route) -> None:
        self._draft = route

    def _plan_along(self, route: Route) -> Plan:
        actions = (self._task.operators[move].action for move in route)
        return make_plan(self._lifted, self.state, actions)
