"""The incremental task planner."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from skillmend.deadline import Deadline
from skillmend.errors import InputError, did_you_mean, warn
from skillmend.keys import Key
from skillmend.pddl.model import Domain, Problem
from skillmend.planning.budget import WorkBudget
from skillmend.planning.constraints import Constraint, check_constraint, check_facts
from skillmend.planning.explanation import NoPlan
from skillmend.planning.fluents import refusal
from skillmend.planning.heuristics import KernelTimer
from skillmend.planning.joins import MAX_GROUND_ACTIONS, Quota
from skillmend.planning.lifted import LiftedTask, prepare
from skillmend.planning.numeric import NumericSolver
from skillmend.planning.plans import Plan
from skillmend.planning.solver import GroundSolver, Request, Solver
from skillmend.planning.validation import check_plan
from skillmend.progress import Progress

_ENGINES = ("search", "sat")


class Planner:
    """Grounds a problem once, then plans in it again and again as constraints and state change.

    Facts and actions are tuples of lower-case names, such as `("on", "a", "b")`. A problem with
    durative actions, or with numbers that both change and are read, goes to Kairos.

    Args:
        domain: The actions, from `read_domain`.
        problem: The objects, initial state and goal, from `read_problem`.
        engine: "search", or "sat", whose plans always come shortest first.
        shortest: Whether "search" must give plans with the fewest actions first, whatever the
            problem's metric.
        geometric: The functions whose comparisons are left to the motion layer wherever the
            problem has no value for them. By default, the built-in geometric functions of which
            the problem has no values at all. Any other missing value makes a comparison false.
        max_ground_actions: The size past which grounding raises LimitError.
        timeout: The seconds after which grounding raises LimitError.
    """

    _lifted: LiftedTask
    _solver: Solver
    _facts: frozenset[Key]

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
        self._draft: Callable[[], Plan] | None = None
        self._revision, self._timer = 0, KernelTimer()
        self._load(domain, problem)

    @property
    def state(self) -> frozenset[Key]:
        """The facts that plans start from."""
        return self._facts

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The constraints in force, oldest first."""
        return tuple(self._constraints)

    @property
    def draft(self) -> Plan | None:
        """The best plan that the latest search had in hand, for use if it was cut short."""
        return None if self._draft is None else self._draft()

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
        domain, old = self._lifted.domain, self._lifted.problem
        facts = frozenset(facts)
        check_facts(self._lifted, facts - self._facts)
        basic = frozenset(fact for fact in facts if fact[0] not in domain.derived_from)
        problem = replace(old, facts=basic, values=old.values if values is None else dict(values))
        if problem.values != old.values or not self._solver.covers(basic):
            self._load(domain, problem)
        self._facts = basic
        self._revise()

    def plan(
        self,
        *,
        budget: int | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
        improve: bool = False,
    ) -> Plan | None:
        """A plan from the current state that obeys the constraints, or None if none exists.

        Args:
            budget: The most states to evaluate, or conflicts for the SAT solver to meet. Unlike a
                time limit, it gives the same outcome on every machine. Kairos does not heed it.
            timeout: The most seconds to take. For Kairos the default is 60.
            progress: Called now and then with the work so far, and its total or None.
            improve: Whether to better the problem's metric until the plan is proved best or a
                limit is reached. Otherwise a second or two go to that at most.

        Raises:
            LimitError: If a limit is reached before the answer is known.
        """
        plans = self.plans(budget=budget, timeout=timeout, progress=progress, improve=improve)
        return next(plans, None)

    def plans(
        self,
        *,
        budget: int | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
        improve: bool = False,
    ) -> Iterator[Plan]:
        """Different plans, until every one that repeats no state has been given.

        Each is for the state and constraints of the moment when it is asked for. The limits are
        those of `plan`, and apply to each plan afresh. Kairos gives only its best plan.
        """
        limits = WorkBudget(Deadline(timeout), budget, progress)
        given: set[tuple[Key, ...]] = set()
        revision = None
        while revision != self._revision:
            revision, self._draft = self._revision, None
            request = Request(self._facts, self.constraints, limits, improve, self._keep_draft)
            for plan in self._solver.plans(request):
                if (actions := tuple(step.action for step in plan)) not in given:
                    given.add(actions)
                    yield plan
                    limits.renew()
                    if revision != self._revision:
                        break

    def explain(self, *, timeout: float | None = None) -> NoPlan:
        """Say why `plan` returned None. With little time, the answer is less specific."""
        budget = WorkBudget(Deadline(timeout))
        return self._solver.explain(Request(self._facts, self.constraints, budget))

    def follow(self, actions: Iterable[Key]) -> Plan | None:
        """The plan that some actions make from the current state under the constraints, if any.

        Durative actions are taken one after another.
        """
        verdict = check_plan(self._lifted, self._facts, list(actions), self._constraints)
        return verdict if isinstance(verdict, Plan) else None

    def _load(self, domain: Domain, problem: Problem) -> None:
        lifted = prepare(domain, problem, self._geometric)
        _refuse_for_engine(lifted, self._engine_name, self._shortest)
        self._solver, self._lifted, self._facts = self._solver_for(lifted), lifted, problem.facts

    def _solver_for(self, lifted: LiftedTask) -> Solver:
        if lifted.is_timed or lifted.policy.changing:
            return NumericSolver(lifted, self._shortest)
        quota = Quota(self._max_ground_actions, Deadline(self._grounding_timeout))
        solver = GroundSolver(lifted, quota, self._timer, self._engine_name, self._shortest)
        counts_actions = self._shortest or self._engine_name == "sat"
        if (
            lifted.problem.metric
            and not counts_actions
            and (lifted.weights is None or solver.has_rewards)
        ):
            cause = "the :metric is not a sum of action costs of 0 or more"
            effect = "its value is reported for a short plan, and is not optimized"
            warn(f"{cause}; {effect}")
        return solver

    def _revise(self) -> None:
        self._revision += 1
        self._draft = None

    def _keep_draft(self, draft: Callable[[], Plan]) -> None:
        self._draft = draft


def _refuse_for_engine(lifted: LiftedTask, engine: str, shortest: bool) -> None:
    domain = lifted.domain
    if lifted.is_timed and (shortest or engine == "sat"):
        raise InputError(
            "--shortest and the sat engine count actions, but this problem has time in it;"
            " leave them out, and give the problem a :metric"
        )
    if engine != "sat":
        return
    if lifted.policy.changing:
        cause = f"the sat engine cannot take the numeric fluent '{min(lifted.policy.changing)}'"
        raise InputError(f"{cause}; use the search engine", domain.source.path)
    for axiom in domain.axioms:
        if axiom.name in domain.derived_from[axiom.name]:
            cause = f"the sat engine cannot take the recursive derived predicate '{axiom.name}'"
            raise refusal(f"{cause}; use the search engine", domain, axiom)
