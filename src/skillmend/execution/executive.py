"""Algorithm 2 of Pan, Shome and Kavraki: planning with gaps, and execution that fills them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

from skillmend.execution.actor import Actor
from skillmend.execution.attempt import Attempt, Behavior, run_behavior
from skillmend.execution.facts import goal_holds
from skillmend.execution.lessons import Lessons
from skillmend.execution.rejoining import rejoin
from skillmend.pddl import Domain
from skillmend.state import Observation
from skillmend.tamp import Infeasible, RefinedStep, TampTask, plan, refine

Observer: TypeAlias = Callable[[Observation], Domain | None]
"""Told of every attempt. If it returns a domain, the run goes on with that one."""

MOST_PLANS = 40


def execute(
    task: TampTask,
    actor: Actor,
    behaviors: Mapping[str, Behavior],
    observer: Observer,
    prefer: Literal["behavior", "plan"] = "behavior",
) -> Infeasible | None:
    """Reach a task's goal, or say why not: algorithm 2 of Pan, Shome and Kavraki (2024).

    Lines 3 to 19 are `tamp.plan`. We depart from the paper in four ways. The robot looks after
    every action, and checks a stored trajectory against what it has seen before running it. A stale
    one is refined again, with the same actions, before the task is planned again. A constraint
    from execution is lifted when its cause goes, instead of when plans run out, so that a
    hopeless task ends. And the domain may be replaced between actions.
    """
    lessons = Lessons(actor.senses)
    steps: tuple[RefinedStep, ...] = ()
    actor.look()
    while not goal_holds(task, actor.belief):
        if actor.tally.plans >= MOST_PLANS:
            return Infeasible(f"the goal was not reached with {MOST_PLANS} plans")
        blocked = lessons.constraints(task, actor.belief)
        try:
            with actor.planning():
                found = plan(
                    task, actor.belief, actor.mover, blocked=blocked, prefer=prefer, keep=steps
                )
        except Infeasible as error:
            if actor.let_go():
                actor.announce("rejoin", "let go of what had slipped, to grasp it again")
                continue
            reasons = [error.reason, *lessons.reasons(actor.belief)]
            return Infeasible("; ".join(reasons), error.blockers)
        steps = adopt(actor, found)
        while steps:
            if not (steps := _mended(task, actor, steps)):
                break
            before = actor.belief
            steps, failure = _act(task, actor, behaviors, steps)
            step, steps = steps[0], steps[1:]
            failure, observation = actor.conclude(step, before, failure)
            domain = observer(observation) if observation else None
            task = replace(task, domain=domain) if domain else task
            if failure:
                actor.announce("failure", f"{step}: {failure.reason}")
                lessons.learn(step, failure, actor.belief)
                steps = steps if domain else ()  # After a repair, the rest is worth keeping.
            if failure or domain or actor.belief.facts != step.after.facts:
                break
    return None


def adopt(actor: Actor, steps: tuple[RefinedStep, ...]) -> tuple[RefinedStep, ...]:
    """Count a new plan and put it on the timeline, with a question mark on each gap."""
    actor.tally.plans += 1
    actor.announce("plan", " ".join(f"{step}{'?' * (step.commands is None)}" for step in steps))
    return steps


def _mended(
    task: TampTask, actor: Actor, steps: tuple[RefinedStep, ...]
) -> tuple[RefinedStep, ...]:
    """The same actions with a first step that is safe to run now, or nothing."""
    if steps[0].commands is None:
        return steps
    if (commands := rejoin(actor, steps[0])) is not None:
        return (replace(steps[0], commands=commands), *steps[1:])
    try:
        with actor.planning():
            refined = refine(task, steps, actor.belief, actor.mover)
    except Infeasible as error:
        actor.announce("failure", f"the stored plan no longer works: {error.reason}")
        return ()
    actor.announce("rejoin", f"planned {steps[0]} again for what has been seen since")
    return refined


def _act(
    task: TampTask, actor: Actor, behaviors: Mapping[str, Behavior], steps: tuple[RefinedStep, ...]
) -> tuple[tuple[RefinedStep, ...], Infeasible | None]:
    """Run the first step. A behaviour may refine the later ones."""
    step, attempt, failure = steps[0], Attempt(actor, task, steps), None
    actor.announce("gap" if step.commands is None else "motion", str(step))
    try:
        if step.commands is None:
            actor.tally.behaviors += 1
            run_behavior(behaviors[step.action[0]], attempt, actor.mover.check_time)
        else:
            actor.run(step.commands)
    except Infeasible as error:
        failure = error
    if step.commands is None:
        actor.aim(None)
    return (step, *attempt.steps[1:]), failure
