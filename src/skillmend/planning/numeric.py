"""The solver for tasks with time or with changing numbers, on Kairos."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError, listed, warn
from skillmend.keys import Key
from skillmend.pddl import model as m
from skillmend.planning.budget import UNDECIDED, WorkBudget
from skillmend.planning.explanation import NoPlan
from skillmend.planning.export import PddlWriter
from skillmend.planning.heuristics import KernelTimer
from skillmend.planning.joins import MAX_GROUND_ACTIONS, Quota
from skillmend.planning.kairos import MEMORY_MB, require_kairos, searching
from skillmend.planning.lifted import LiftedTask, prepare
from skillmend.planning.plans import Flaw, Plan
from skillmend.planning.sequential import one_at_a_time, snap_relaxation
from skillmend.planning.solver import GroundSolver, Request
from skillmend.planning.timed import TIME_DECIMALS
from skillmend.planning.validation import check_plan

DEFAULT_SECONDS = 60.0
"""The time limit where none is given: a search over numbers need never end."""

_PATIENCE = 1.0  # Seconds with no better plan, unless all of the time is to be used.
_POLL = 0.05
_STATES_TO_EXPLAIN = 20_000


class NumericSolver:
    """Hands a task to Kairos, and checks each plan that comes back.

    With `shortest` the metric is set aside, and a plan is given only if it is proved shortest.
    """

    def __init__(self, lifted: LiftedTask, shortest: bool) -> None:
        require_kairos("planning with durative actions or numeric fluents")
        self._lifted, self._shortest = lifted, shortest
        self._writer = PddlWriter(lifted)
        if shortest:
            self._writer.metric = None

    def covers(self, facts: frozenset[Key]) -> bool:
        return True

    def plans(self, request: Request) -> Iterator[Plan]:
        """The best plan that is found. There is no second one."""
        deadline = Deadline(request.budget.deadline.timeout or DEFAULT_SECONDS)
        request.budget.check_time()
        goes_on = self._shortest or (request.improve and self._writer.metric is not None)
        facts, constraints = request.facts, request.constraints
        patience = None if goes_on else _PATIENCE
        best, is_latest = None, False
        with searching(self._writer, facts, constraints, deadline.left, patience) as search:
            if self._lifted.is_timed and self._is_ruled_out(search, request, deadline):
                return
            for found in _each_plan(search, request.budget, deadline):
                verdict = self._checked(found, request)
                is_latest = isinstance(verdict, Plan)
                if isinstance(verdict, Plan):
                    best = verdict
                    request.on_draft(lambda plan=verdict: plan)  # type: ignore[misc]
            result = search.wait()
        if best is None:
            _confirm_that_there_is_none(result, deadline)
            return
        proved = is_latest and result.stop_reason.name == "PROVEN_OPTIMAL"
        if self._shortest and not proved:
            raise deadline.error("the shortest plan was known")
        if any(each.code == "orchestrator.metric" for each in result.diagnostics):
            warn("Kairos cannot optimize this :metric; its value is reported for a short plan")
            proved = False
        by_default = self._lifted.problem.metric is None and (
            self._lifted.is_timed or best.cost == len(best)
        )
        yield replace(best, optimal=proved and (self._writer.metric is not None or by_default))

    def explain(self, request: Request) -> NoPlan:
        """Look for the cause in the task with no time and no changing numbers."""
        lifted, changing = self._lifted, self._lifted.policy.changing
        with suppress(InputError, LimitError):
            problem = replace(lifted.problem, facts=request.facts, metric=None, maximize=False)
            domain, problem = one_at_a_time(lifted.domain, problem)
            relaxed = prepare(
                *_without_numbers(domain, problem, changing), lifted.policy.deferred | changing
            )
            quota = Quota(MAX_GROUND_ACTIONS, request.budget.deadline)
            solver = GroundSolver(relaxed, quota, KernelTimer())
            trial = request._replace(budget=request.budget.aside(_STATES_TO_EXPLAIN))
            if (plan := next(solver.plans(trial), None)) is None:
                return solver.explain(request)
            stepwise = prepare(domain, problem, lifted.policy.deferred)
            flaw = check_plan(stepwise, request.facts, [step.action for step in plan])
            if isinstance(flaw, Flaw):
                names = listed([f"'{name}'" for name in sorted(changing)])
                beside = " and the constraints" if request.constraints else ""
                cause = f"no way to the goal meets the conditions on {names}{beside}"
                example = f"In a plan that ignores {names}, {flaw}"
                return NoPlan(f"{cause}. {example}", tuple(request.constraints))
        return NoPlan("no reachable state satisfies the goal", tuple(request.constraints))

    def _checked(self, found: Any, request: Request) -> Plan | Flaw:
        actions = [(step.name, *step.args) for step in found.steps]
        slots = [
            (round(s.time, TIME_DECIMALS), round(s.duration, TIME_DECIMALS)) for s in found.steps
        ]
        return check_plan(self._lifted, request.facts, actions, request.constraints, slots)

    def _is_ruled_out(self, search: Any, request: Request, deadline: Deadline) -> bool:
        """Whether the snap relaxation has no plan. It is tried if a search finds none at once."""
        lifted, head_start = self._lifted, Deadline(_PATIENCE)
        while search.running() and search.best() is None and not head_start.expired:
            search.wait_first(_POLL)
        if search.best() is not None or not (
            snaps := snap_relaxation(lifted.domain, lifted.problem)
        ):
            return False
        writer = PddlWriter(prepare(*snaps, lifted.policy.deferred))
        seconds = max(deadline.left, _POLL)
        with searching(writer, request.facts, request.constraints, seconds, _POLL) as proof:
            while proof.running():
                if proof.wait_first(_POLL) is not None or search.best() is not None:
                    return False
                request.budget.report(int(deadline.elapsed), round(deadline.seconds))
            return bool(proof.wait().status.name == "UNSOLVABLE")


def _confirm_that_there_is_none(result: Any, deadline: Deadline) -> None:
    """Return if Kairos proved that there is no plan, and otherwise raise the reason it has none."""
    match result.status.name:
        case "UNSOLVABLE":
            return
        case "TIMEOUT" | "CANCELLED":
            raise deadline.error(UNDECIDED)
        case "OUT_OF_MEMORY" | "GROUNDING_TOO_LARGE":
            raise LimitError(
                f"Kairos used its {MEMORY_MB} MB before {UNDECIDED}; use fewer objects"
            )
        case "NO_PLAN_FOUND":
            cause = "Kairos ran out of schedules to try"
            raise LimitError(f"{cause}. There is probably no plan, but that is not proved")
        case "SOLVED" | "INTERNAL_ERROR":
            raise LimitError("Kairos found no plan that passes validation, and ruled none out")
    causes = "; ".join(each.message for each in result.diagnostics)
    raise InputError(f"Kairos cannot take this problem: {causes}")


def _each_plan(search: Any, budget: WorkBudget, deadline: Deadline) -> Iterator[Any]:
    """Each better plan until the search ends. Waiting in short spells lets Ctrl-C through."""
    while True:
        was_running = search.running()
        if (found := search.next_plan(_POLL if was_running else 0)) is not None:
            yield found
        elif not was_running:
            return
        budget.report(int(deadline.elapsed), round(deadline.seconds))


def _without_numbers(
    domain: m.Domain, problem: m.Problem, changing: frozenset[str]
) -> tuple[m.Domain, m.Problem]:
    """The problem with no numeric effects, and with no values for what they changed."""

    def symbolic(effects: tuple[m.Effect, ...]) -> Iterator[m.Effect]:
        for effect in effects:
            if isinstance(effect, m.Change):
                yield effect
            elif isinstance(effect, m.When | m.ForEach) and (
                inner := tuple(symbolic(effect.effects))
            ):
                yield replace(effect, effects=inner)

    actions = {n: replace(a, effects=tuple(symbolic(a.effects))) for n, a in domain.actions.items()}
    values = {key: value for key, value in problem.values.items() if key[0] not in changing}
    return replace(domain, actions=actions), replace(problem, values=values)
