"""Picking a body up."""

import math
from dataclasses import dataclass, replace

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose
from skillmend.tamp.belief import Belief, Hold
from skillmend.tamp.groundings.grasps import (
    CLEAR,
    Direction,
    Grasp,
    Grasps,
    backed_off,
    in_parent_frame,
    points_down,
    yaw_of,
)
from skillmend.tamp.groundings.grounding import Grounding, check_ranges
from skillmend.tamp.groundings.handling import take_hold
from skillmend.tamp.obstacles import shadow_of
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import Mask, Space
from skillmend.tamp.steps import Infeasible


@dataclass(frozen=True)
class Pick(Grounding):
    """Approach a body along a line, grip it, and lift it clear. Lengths are in metres.

    Attributes:
        object: The parameter that names the body.
        gripper: The one that names the gripper. A robot with one needs none.
        grasps: Where the hand may come from. The first is assumed of a body not yet seen.
        depth: How far the fingertips may reach past the near face. None is as far as they can.
        off_center: How far from the middle of a box a grasp from the top should be at most.
            Conditions in the PDDL that need more override it.
        gap: The room between each open finger and the body.
        widest: The most that the body may measure between the fingers. None is all that fits.
    """

    object: str
    gripper: str | None = None
    grasps: tuple[Direction, ...] = ("top", "side")
    depth: float | None = None
    off_center: float = 0.01
    gap: float = 0.012
    widest: float | None = None

    def __post_init__(self) -> None:
        check_ranges(self, depth=(0.001, 1), off_center=(0, 1), gap=(0.003, 1), widest=(0.001, 1))
        if not self.grasps:
            raise InputError("'grasps' needs at least one of top and side")

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.object,)

    def ground(self, script: Script) -> None:
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        frame = level_frame(script.belief, body)
        grasp = self._choose(script, frame)
        pose, own_shadow = frame @ grasp.pose, [shadow_of(body)]
        take_hold(script, gripper, body, grasp._replace(pose=pose), self.gap, own_shadow)
        if points_down(pose):
            neighbours = rise_above_neighbours(script.belief, body, frame)
            rise = max(grasp.standoff, neighbours, _rise_above_hidden(script.belief, body))
            script.straight(gripper, backed_off(pose, 0, rise), own_shadow)
        else:
            script.straight(gripper, backed_off(pose, grasp.standoff, CLEAR), own_shadow)

    def assume(self, script: Script) -> None:
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        likeliest = replace(self, grasps=self.grasps[:1])
        grasp = likeliest._choose(script, Pose(*script.belief.pose(gripper)[:3]))
        held = {**script.belief.held, gripper: Hold(body, grasp.pose.inverse())}
        script.belief = replace(script.belief, held=held)
        script.grip(gripper, body, grasp.width)

    def _choose(self, script: Script, frame: Pose) -> Grasp:
        belief = script.belief
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        if not belief.body(body).movable:
            raise Infeasible(f"'{body}' is fixed")
        if hold := belief.held.get(gripper):
            raise Infeasible(f"'{gripper}' already holds '{hold.body}'")
        hand = belief.gripper(gripper)
        grasps = Grasps(belief.bodies[body], hand, self.grasps, self.depth, self.widest)
        if not grasps.fits:
            raise Infeasible(f"'{body}' is {grasps.misfit} '{gripper}'")
        body_in_world = belief.pose(body) if belief.located(body) else frame

        def margin(points: Floats) -> Floats:
            room: Floats | float = math.inf
            if script.conditions:
                hand_in_world = in_parent_frame(frame, grasps.poses(points))
                poses = {
                    gripper: hand_in_world,
                    body: np.broadcast_to(body_in_world, hand_in_world.shape),
                }
                room = script.conditions.margins(belief, poses)
            return np.where(grasps.exist(points), room, -math.inf)

        def steady(points: Floats) -> Mask:
            """Near the middle, and high enough for the box to hang from the fingers."""
            return (np.abs(grasps.slides(points)) <= self.off_center) & (points[:, 2] >= 0)

        prefers = None if belief.bodies[body].round else steady
        kind = f"grasp {gripper}"
        space = Space(kind, belief, body, frame, grasps.half, grasps.grid, margin, prefers)
        return grasps.at(script.choose("grasp", space))


def rise_above_neighbours(belief: Belief, body: str, pose: Pose) -> float:
    """How far a body at a world pose must rise to be clear above the bodies close to it."""
    size, rise = belief.bodies[body].size, 0.0
    to_body = pose.inverse()
    for name, other in belief.standing().items():
        reach = belief.bodies[body].radius + belief.bodies[name].radius + CLEAR
        if name == body or math.hypot(other.x - pose.x, other.y - pose.y) > reach:
            continue
        relative = to_body @ other
        extents = np.abs(relative.rotation) @ belief.bodies[name].size
        gaps = np.abs(relative.position) - (extents + size) / 2
        if gaps.max() < CLEAR / 2:
            rise = max(rise, relative.z + (extents[2] + size[2]) / 2 + CLEAR / 2)
    return rise


def _rise_above_hidden(belief: Belief, body: str) -> float:
    """How far a body must rise to be clear above whatever may stand unseen in its shadow."""
    if all(shadow.caster != body for shadow in belief.occlusion.shadows):
        return 0.0
    unseen = [other.size[2] for name, other in belief.bodies.items() if not belief.located(name)]
    return min(belief.bodies[body].size[2], max(unseen, default=0.0)) + CLEAR / 2


def level_frame(belief: Belief, body: str) -> Pose:
    """A body's world pose without its roll and pitch. That of a cylinder has the world's axes."""
    pose = belief.pose(body)
    return Pose.from_rpy(*pose[:3], yaw=0.0 if belief.bodies[body].round else yaw_of(pose))
