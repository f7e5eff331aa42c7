"""Closing an end effector on a body and letting go of it, for jaws and suction cups alike."""

from collections.abc import Sequence

from skillmend.geometry import Pose
from skillmend.motion import find_collisions
from skillmend.robots import Gripper
from skillmend.tamp.belief import Belief
from skillmend.tamp.groundings.grasps import Grasp, backed_off
from skillmend.tamp.obstacles import near_scene
from skillmend.tamp.script import Script

_NO_SIDESTEP = 0.001  # Jaws that are this nearly symmetrical center a body themselves.


def take_hold(
    script: Script,
    gripper: str,
    body: str,
    grasp: Grasp,
    gap: float,
    touching: Sequence[str] = (),
    *,
    onward: Sequence[Pose] = (),
) -> None:
    """Open, approach along a line with `gap` meters beside each jaw, and close on a body.

    The grasp's pose is in the world frame. A fixed jaw is first brought up against the body, so
    that the other does not push it across the gap.
    """
    hand = script.belief.gripper(gripper)
    around = _centered(hand, grasp, gap)
    script.open(gripper, grasp.width + 2 * gap)
    contacts = touching if hand.cup_radius is None else [body, *touching]
    script.approach(gripper, around, backed_off(around, grasp.standoff), contacts, onward=onward)
    if around != grasp.pose:
        script.straight(gripper, grasp.pose, [body, *touching])
    script.grip(gripper, body, grasp.width, pivots=grasp.pivots)


def let_go(script: Script, gripper: str, body: str, grasp: Grasp, gap: float) -> None:
    """Undo `take_hold`, from a grasp whose pose is the gripper's in the world frame."""
    hand = script.belief.gripper(gripper)
    around = _centered(hand, grasp, gap)
    script.open(gripper, grasp.width + 2 * gap)
    if around != grasp.pose:
        script.straight(gripper, around, [body])
    is_touching = hand.cup_radius is not None or _is_against_palm(script.belief, hand, body)
    script.straight(gripper, backed_off(around, grasp.standoff), [body] * is_touching)


def _is_against_palm(belief: Belief, hand: Gripper, body: str) -> bool:
    """Whether a body touches what is fixed to a gripper's frame, as one that has swung may."""
    palm = belief.robot.rigid_with(hand.frame)
    hits = find_collisions(belief.robot, near_scene(belief), belief.q)
    return any(hit.other == body and hit.mover in palm for hit in hits)


def _centered(hand: Gripper, grasp: Grasp, gap: float) -> Pose:
    """Where the opened gripper has the body of a grasp midway between its jaws."""
    sidestep = float(hand.offset(grasp.width) - hand.offset(grasp.width + 2 * gap))
    return grasp.pose @ Pose(y=sidestep) if abs(sidestep) > _NO_SIDESTEP else grasp.pose
