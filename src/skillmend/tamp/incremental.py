"""Incremental task and motion planning, with gaps."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from skillmend.errors import LimitError
from skillmend.planning import Constraint, Plan, Planner
from skillmend.tamp.belief import Belief
from skillmend.tamp.blame import blame, lesson, task_planner
from skillmend.tamp.draft import Draft, Listener
from skillmend.tamp.groundings import Grounding
from skillmend.tamp.mover import Mover
from skillmend.tamp.refinement import refine_draft
from skillmend.tamp.script import Script
from skillmend.tamp.steps import Blocked, Failure, Step
from skillmend.tamp.task import Stage, TampTask, stages_of

_EFFORTS = (1, 2, 4)
_STATES = 5000  # For the task planner to evaluate, before its plans are taken to have run out.
_PLANS_PER_OBJECT = 4


def plan(
    task: TampTask,
    belief: Belief,
    mover: Mover,
    *,
    blocked: Iterable[Blocked] = (),
    prefer: Literal["behavior", "plan"] = "behavior",
    keep: Sequence[Step] = (),
    listener: Listener | None = None,
) -> tuple[Step, ...] | Failure:
    """Algorithm 1 of TAMPER (Pan, Shome and Kavraki), with the gaps of its algorithm 2.

    Each task plan is refined, and each failure becomes a constraint on the next. When plans run
    out, those constraints are cleared and every budget is doubled.

    We depart from the paper in three ways. A constraint names the bodies in the way instead of the
    whole state. Constraints from execution are never cleared here. And after two doublings the
    task is given up, with the reason.

    Args:
        blocked: What execution has shown to fail.
        prefer: With "plan", gaps are left only if no plan without any is found.
        keep: The rest of an earlier plan. It is tried first, and its values are in any case.
        listener: Told how each value of a parameter fares.

    Raises:
        LimitError: If the mover's time runs out.
    """
    planner = task_planner(task, belief)
    lessons = [lesson(task, belief, each) for each in blocked]
    _restart(planner, lessons)
    kept = planner.follow(step.action for step in keep) if keep else None
    first = kept or planner.plan(timeout=mover.seconds_left())
    if first is None:
        return Failure(planner.explain(timeout=mover.seconds_left()).reason)

    mover.findings = [each for each in mover.findings if each.holds(task.domain, belief)]
    rounds = [(effort, True) for effort in _EFFORTS]
    if prefer == "plan" and task.behaviors:
        rounds.insert(0, (1, False))
    failures, latest = list[Failure](), tuple[Step, ...]()
    try:
        for mover.effort, may_be_gap in rounds:
            _restart(planner, [*lessons, *(each.constraint for each in mover.findings)])
            failures.clear()
            for _ in range(_PLANS_PER_OBJECT * (len(task.problem.objects) + 1) * mover.effort):
                if not (candidate := _next_plan(planner, mover, first)):
                    break
                stages = stages_of(task, candidate, (*latest, *keep))
                stages = [replace(stage, may_be_gap=may_be_gap) for stage in stages]
                draft = Draft(stages, belief, mover, listener)
                if (fault := refine_draft(draft)) is None:
                    return draft.steps()
                step, attempts = candidate.steps[fault.stage], draft.history[fault.stage]
                findings, failure = blame(task, belief, step, attempts)
                for finding in findings:
                    planner.add(finding.constraint)
                mover.findings += [] if fault.final else findings
                failures.append(failure)
                latest = draft.steps()
            if may_be_gap:
                mover.findings.clear()
    finally:
        mover.effort = 1
    return _summary(failures)


def refine(
    task: TampTask,
    steps: Sequence[Step],
    belief: Belief,
    mover: Mover,
    *,
    first: Grounding | None = None,
) -> tuple[Step, ...] | Failure:
    """Refine the rest of a plan again from a new belief, keeping the values that still work.

    Args:
        first: How to ground the first step, which is then never left as a gap.
    """
    candidate = task_planner(task, belief).follow(step.action for step in steps)
    if candidate is None:
        return Failure("the rest of the plan no longer reaches the goal")
    stages = stages_of(task, candidate, steps)
    if first:
        stages[0] = replace(stages[0], grounding=first, has_behavior=False)
    draft = Draft(stages, belief, mover)
    if (fault := refine_draft(draft)) is None:
        return draft.steps()
    step, attempts = candidate.steps[fault.stage], draft.history[fault.stage]
    findings, failure = blame(task, belief, step, attempts)
    mover.findings += [] if first and fault.stage == 0 else findings
    return failure


def ground(
    how: Grounding | Callable[[Script], None],
    belief: Belief,
    mover: Mover,
    binding: Mapping[str, str] | None = None,
) -> Step | Failure:
    """Refine one motion on its own, as a behaviour does. No fact changes."""
    grounding = how if isinstance(how, Grounding) else _Written(how)
    stage = Stage(("motion", *(binding or {}).values()), grounding, binding or {})
    draft = Draft([stage], belief, mover)
    if refine_draft(draft) is None:
        return draft.steps()[0]
    attempts = draft.history[0]
    return Failure(attempts[-1].reason, frozenset().union(*(each.blockers for each in attempts)))


@dataclass(frozen=True)
class _Written(Grounding):
    write: Callable[[Script], None]

    def ground(self, script: Script) -> None:
        self.write(script)


def _restart(planner: Planner, constraints: Iterable[Constraint]) -> None:
    planner.clear()
    for constraint in constraints:
        planner.add(constraint)


def _next_plan(planner: Planner, mover: Mover, first: Plan) -> Plan | None:
    if unaffected := planner.follow(step.action for step in first):
        return unaffected
    try:
        return planner.plan(budget=_STATES * mover.effort, timeout=mover.seconds_left())
    except LimitError:
        mover.seconds_left()
        return planner.draft


def _summary(failures: Sequence[Failure]) -> Failure:
    """Why no plan was feasible: the first obstacle that was met, and the last."""
    reasons = dict.fromkeys((failures[0].reason, failures[-1].reason))
    blockers = frozenset().union(*(failure.blockers for failure in failures))
    return Failure(f"no plan is feasible. {'. And then '.join(reasons)}", blockers)
