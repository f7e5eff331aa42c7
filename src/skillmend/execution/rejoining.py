"""Getting back onto a stored trajectory: the paper's Repair."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from skillmend.execution.estimation import is_near
from skillmend.execution.executor import Executor
from skillmend.tamp import (
    Belief,
    Command,
    Infeasible,
    Move,
    Open,
    RefinedStep,
    Script,
    TampTask,
    recheck,
    refine,
)

_THERE = 0.005  # A joint this near a path's start, in radians or meters, is on it.


def repair_plan(
    task: TampTask, executor: Executor, steps: tuple[RefinedStep, ...]
) -> tuple[RefinedStep, ...]:
    """The same actions with a first step that is safe to run now, or () if there are none.

    Beyond the paper, a step that cannot be rejoined is refined again, with those after it.
    """
    if steps[0].commands is None:
        return steps
    if (commands := rejoin(executor, steps[0])) is not None:
        return (replace(steps[0], commands=commands), *steps[1:])
    try:
        with executor.record.planning():
            refined = refine(task, steps, executor.belief, executor.context)
    except Infeasible as error:
        executor.record.add_event("failure", f"the stored plan no longer works: {error.reason}")
        return ()
    executor.record.add_event("rejoin", f"planned {steps[0]} again for what has been seen since")
    return refined


def rejoin(executor: Executor, step: RefinedStep) -> tuple[Command, ...] | None:
    """Commands that safely do a stored step from the present belief, or None if it is stale.

    If the robot is not at the start of the step's path, it is led there. If that fails, or the
    path now hits something, it is led to the path's end instead (Pan et al., section V-B.5).
    """
    assert step.commands is not None
    belief, commands = executor.belief, step.commands
    if not _as_planned(step, belief, executor.detector.resolution):
        return None
    moves = [(i, command) for i, command in enumerate(commands) if isinstance(command, Move)]
    if not moves:
        return commands
    index, move = moves[0]
    robot = belief.robot
    fingers = [robot.index(joint) for hand in robot.grippers.values() for joint in hand.joints]
    astray = np.abs(belief.q - move.path[0]) > _THERE
    astray[fingers] = False
    with executor.record.planning():
        if not astray.any() and recheck(belief, commands) is None:
            return commands
    astray[robot.indices(move.group)] = False
    if astray.any() or not move.free or not all(isinstance(c, Open) for c in commands[:index]):
        return None
    for end, where, remainder in ((0, "start", index), (-1, "end", index + 1)):

        def lead(script: Script, end: int = end) -> None:
            for command in commands[:index]:
                assert isinstance(command, Open)
                script.open(command.gripper, command.width)
            script.move_to(move.path[end], move.group)

        with suppress(Infeasible):
            joined = (*executor.plan_motion(lead), *commands[remainder:])
            with executor.record.planning():
                if recheck(belief, joined) is None:
                    executor.record.add_event("rejoin", f"the path of {step} at its {where}")
                    return joined
    return None


def _as_planned(step: RefinedStep, belief: Belief, resolution: float) -> bool:
    """Whether the bodies that a step handles are where its commands expect them."""
    planned = step.before
    for gripper, was in planned.held.items():
        now, body = belief.held.get(gripper), belief.bodies[was.body]
        if not (now and now.body == was.body and is_near(body, was.pose, now.pose)):
            return False
    anchors = map(planned.owner, step.action[1:])
    standing = [name for name in anchors if name in planned.poses and not planned.holder(name)]
    return all(
        belief.located(n) and is_near(belief.bodies[n], planned.pose(n), belief.pose(n), resolution)
        for n in standing
    )
