"""Active perception: moving the head and the arms so that the camera can see."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from skillmend.execution.driver import GOAL_TOLERANCE
from skillmend.execution.estimation import HEAD
from skillmend.execution.executor import Executor
from skillmend.geometry import Floats
from skillmend.perception import Occlusion
from skillmend.tamp import Infeasible, Script


def survey(executor: Executor) -> None:
    """Look, and if a body is still missing, look again with the arms out of the way."""
    hidden = executor.belief.occlusion.unshrunk
    executor.look()
    if executor.estimator.missing(executor.belief) and not executor.belief.held:
        # The arm may cover what was hidden before, or stand in a new shadow that it must leave.
        seen = executor.belief.occlusion
        wary = Occlusion(unshrunk=(*seen.shadows, *seen.unshrunk, *hidden))
        executor.belief = replace(executor.belief, occlusion=wary)
        moved = withdraw_arms(executor)
        executor.belief = replace(executor.belief, occlusion=seen)
        if moved:
            executor.look()


def search(executor: Executor, body: str) -> bool:
    """Try to locate a body: from here, with the arms away, and then facing its region."""
    estimator = executor.estimator
    if body in estimator.missing(executor.belief):
        survey(executor)
        region = estimator.located_region(executor.belief, body)
        if region and not executor.belief.located(body):
            occlusion = executor.belief.occlusion
            aim_camera(executor, executor.belief.pose(region).position)
            executor.look()
            aim_camera(executor, None)
            if estimator.missing(executor.belief):  # The usual view is the one to keep clear.
                executor.belief = replace(executor.belief, occlusion=occlusion)
    return executor.belief.located(body)


def look_again(executor: Executor) -> bool:
    """Look with care, since a poor estimate may be all that is wrong. True if it changed one."""
    before = executor.belief
    executor.look(careful=True)
    after = executor.belief
    return (before.poses, before.held, before.facts) != (after.poses, after.held, after.facts)


def withdraw_arms(executor: Executor) -> bool:
    """Bring each arm to its rest configuration, if a path leads there. True if any moved."""
    before = executor.belief.q
    for gripper in executor.belief.robot.grippers:
        with suppress(Infeasible):
            executor.perform(partial(Script.rest, gripper=gripper))
    return not np.allclose(before, executor.belief.q, rtol=0, atol=GOAL_TOLERANCE)


def aim_camera(executor: Executor, point: Floats | None) -> None:
    """Turn the head, if it can turn, to a point in the world frame, or with None back to rest."""
    belief = executor.belief
    if HEAD in belief.robot.groups:
        q = belief.rest if point is None else executor.estimator.aimed(belief, point)
        with suppress(Infeasible):
            executor.perform(lambda script: script.move_to(q, HEAD))
