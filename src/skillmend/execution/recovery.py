"""Freeing a gripper after a mishap: let go of a body, lift it as it hangs, or back away."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from skillmend.execution.executor import Executor
from skillmend.execution.viewing import survey
from skillmend.geometry import Pose
from skillmend.motion import find_collisions
from skillmend.tamp import Belief, Infeasible, Script, contacts_within
from skillmend.tamp.groundings.grasps import CLEAR, STANDOFF, backed_off
from skillmend.tamp.obstacles import NEAR_MARGIN, padded_scene

_RESTING = 0.005  # A held body this many meters from a surface stands on it.


def put_back(executor: Executor, at_grip: Belief) -> bool:
    """Undo a failed grasp that has left its body in hand. True if a body was put back.

    The gripper goes back along a line to where it closed, stopping higher by as much as the body
    has slid down. A body that has swung is leveled by the surface that it came from.

    Args:
        at_grip: The belief just before the gripper closed.
    """
    belief = executor.belief
    for gripper, hold in belief.held.items():
        if gripper in at_grip.held or hold.body not in at_grip.standing():
            continue
        closed_at, center = at_grip.pose(gripper), belief.bodies[hold.body].center
        was, now = (moment.pose(hold.body).apply(center)[2] for moment in (at_grip, belief))
        hand_rise = belief.pose(gripper).z - closed_at.z
        slid = max(hand_rise - float(now - was), 0.0)
        target = Pose(z=min(slid, max(hand_rise, 0.0))) @ closed_at

        def lower(script: Script, gripper: str = gripper, target: Pose = target) -> None:
            # The line is the lift's, which was free, so only the robot is checked along it.
            body, held = script.belief.held[gripper].body, script.belief.held
            others = {name: hold for name, hold in held.items() if name != gripper}
            script.belief = replace(script.belief, held=others)
            script.straight(gripper, target, [body])
            script.belief = replace(script.belief, held=held)
            _release(script, gripper, body)

        if _perform(executor, lower, f"put '{hold.body}' back, to grasp it again"):
            return True
    return False


def free_resting(executor: Executor, *, keep: bool) -> bool:
    """Release a held body that touches a surface, or else lift it clear. True if either was done.

    Args:
        keep: Try lifting it first.
    """
    belief = executor.belief
    ways = [
        (_release, "let go of what had slipped, to grasp it again"),
        (_lift_clear, "lifted what had slipped clear"),
    ]
    return any(
        _perform(executor, partial(way, gripper=gripper, body=hold.body), event)
        for gripper, hold in belief.held.items()
        if belief.bodies[hold.body].movable and contacts_within(belief, hold.body, _RESTING)
        for way, event in (reversed(ways) if keep else ways)
    )


def back_out(executor: Executor) -> bool:
    """Draw an empty gripper back, or else up, from loose bodies beside it. True if done.

    Even if it touches none, its fingers may have no room to take the width of the next grasp.
    """
    belief = executor.belief
    for gripper in (name for name in belief.robot.grippers if name not in belief.held):
        if not (near := _within(belief, gripper, CLEAR)):
            continue
        touching = _within(belief, gripper, NEAR_MARGIN)
        for back, up in ((STANDOFF, 0.0), (0.0, STANDOFF)):
            target = backed_off(belief.pose(gripper), back, up)
            write = partial(Script.straight, gripper=gripper, pose=target, touching=touching)
            if _perform(executor, write, f"drew '{gripper}' back from '{(touching or near)[0]}'"):
                return True
    return False


def _within(belief: Belief, gripper: str, distance: float) -> list[str]:
    """The standing bodies that are within some meters of a gripper."""
    hand, standing = belief.gripper(gripper), belief.standing()
    links = {*hand.links, *belief.robot.rigid_with(hand.frame)}
    hits = find_collisions(belief.robot, padded_scene(belief, distance, standing), belief.q)
    return sorted({hit.other for hit in hits if hit.mover in links} & standing.keys())


def _perform(executor: Executor, write: Callable[[Script], None], event: str) -> bool:
    try:
        executor.perform(write)
    except Infeasible:
        return False
    finally:
        executor.belief_at_contact = None
    survey(executor)
    executor.record.add_event("rejoin", event)
    return True


def _release(script: Script, gripper: str, body: str) -> None:
    script.open(gripper, script.belief.gripper(gripper).width)
    script.straight(gripper, backed_off(script.belief.pose(gripper), CLEAR), [body])


def _lift_clear(script: Script, gripper: str, body: str) -> None:
    """Rise until the body would be clear of the surface even if it hung straight down."""
    hand, belief = script.belief.pose(gripper), script.belief
    points = belief.pose(body).apply(belief.bodies[body].triangles)
    longest = float(np.linalg.norm(points - hand.position, axis=-1).max())
    rise = longest - (hand.z - float(belief.middle(body)[2])) + CLEAR
    script.straight(gripper, backed_off(hand, 0, rise))
