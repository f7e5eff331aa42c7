"""Algorithm 2 of Pan, Shome and Kavraki: planning with gaps, and execution that fills them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, TypeAlias

from skillmend.execution.attempt import Attempt, Behavior
from skillmend.execution.constraints import ExecutionConstraints
from skillmend.execution.executor import Executor
from skillmend.execution.facts import goal_holds
from skillmend.execution.outcomes import run_step
from skillmend.execution.rejoining import repair_plan
from skillmend.execution.viewing import look_again, survey
from skillmend.state import Observation
from skillmend.tamp import Infeasible, RefinedStep, Script, TampTask, contacts_within, plan
from skillmend.tamp.groundings.grasps import CLEAR, backed_off

Preference: TypeAlias = Literal["behavior", "plan"]

MOST_PLANS = 40
_RESTING = 0.005  # A held body this many metres from a surface stands on it.


@dataclass
class ExecutionProgress:
    """The variables of algorithm 2. With the same ones, a second `execute` resumes a first.

    Attributes:
        constraints: The paper's Φ, as far as it comes from execution.
        steps: The paper's T̄: what is left of the plan. The next plan keeps it if it still works.
    """

    constraints: ExecutionConstraints = field(default_factory=ExecutionConstraints)
    steps: tuple[RefinedStep, ...] = ()


def execute(
    task: TampTask,
    executor: Executor,
    behaviors: Mapping[str, Behavior],
    prefer: Preference,
    progress: ExecutionProgress,
) -> Iterator[Observation]:
    """Reach a task's goal, yielding each attempt: algorithm 2 of Pan, Shome and Kavraki (2024).

    The numbers are the paper's lines, and its state s is `executor.belief`. We depart from it in
    three ways. The state is sensed after every action, and not once a plan (line 26). Repair comes
    before every stored trajectory, and not only after a behaviour (line 23). And a constraint
    from execution is lifted when its cause goes, and not when plans run out (line 7), so that a
    hopeless task ends.

    Raises:
        Infeasible: If no plan is left (line 6).
    """
    while not goal_holds(task, executor.belief):  # 2
        progress.steps = _plan_with_gaps(task, executor, prefer, progress)  # 3-19
        while progress.steps:  # 20
            steps, progress.steps = repair_plan(task, executor, progress.steps), ()  # 23
            if not steps:
                break  # 25
            step, attempt = steps[0], Attempt(executor, task, steps)
            precondition = task.precondition(step.action)
            if step.commands is not None:  # 21
                outcome = run_step(executor, step, precondition)  # 22, 26
            else:
                behavior = partial(behaviors[step.action[0]], attempt)
                outcome = run_step(executor, step, precondition, behavior)  # 23, 26
            progress.steps = attempt.steps[1:]  # A behaviour may have refined them again.
            if outcome.failure:
                progress.constraints.add(step, outcome.failure, executor)  # 24
            if outcome.observation:
                yield outcome.observation
            if outcome.failure:
                progress.steps = ()  # 25, 26
            elif executor.belief.facts != step.after.facts:
                break


def _plan_with_gaps(
    task: TampTask,
    executor: Executor,
    prefer: Preference,
    progress: ExecutionProgress,
    *,
    may_look: bool = True,
) -> tuple[RefinedStep, ...]:
    """A new plan from the present belief, or none if a look or a release has changed that."""
    if executor.record.plans >= MOST_PLANS:
        raise Infeasible(f"the goal was not reached with {MOST_PLANS} plans")
    belief, context = executor.belief, executor.context
    blocked = progress.constraints.blocked_actions(task, executor)
    try:
        with executor.record.planning():
            steps = plan(task, belief, context, blocked=blocked, prefer=prefer, keep=progress.steps)
    except Infeasible as error:
        if may_look and look_again(executor):
            executor.record.add_event("rejoin", "looked again, since there was no plan")
            if goal_holds(task, executor.belief):
                return ()
            return _plan_with_gaps(task, executor, prefer, progress, may_look=False)
        if _release_slipped(executor):
            return ()
        reasons = [error.reason, *progress.constraints.reasons(executor.belief)]
        raise Infeasible("; ".join(reasons), error.blockers) from None
    executor.record.add_plan(steps)
    return steps


def _release_slipped(executor: Executor) -> bool:
    """Release a held body that has slid down onto a surface, and draw back. True if one was."""
    for gripper, hold in executor.belief.held.items():
        is_loose = executor.belief.bodies[hold.body].movable
        if is_loose and contacts_within(executor.belief, hold.body, _RESTING):
            with suppress(Infeasible):
                executor.perform(partial(_release, gripper=gripper, body=hold.body))
                executor.belief_at_contact = None
                survey(executor)
                executor.record.add_event("rejoin", "let go of what had slipped, to grasp it again")
                return True
    return False


def _release(script: Script, gripper: str, body: str) -> None:
    script.open(gripper, script.belief.gripper(gripper).width)
    script.straight(gripper, backed_off(script.belief.pose(gripper), CLEAR), [body])
