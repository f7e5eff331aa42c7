"""Choosing how to turn a held body over a spot, lowering it and letting go."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.tamp.belief import Belief
from skillmend.tamp.conditions import Conditions
from skillmend.tamp.grasping.resting import spins
from skillmend.tamp.groundings.grasps import (
    CLEAR,
    REACH,
    STANDOFF,
    Grasp,
    backed_off,
    is_vertical,
    points_down,
    yaw_of,
)
from skillmend.tamp.groundings.handling import let_go
from skillmend.tamp.groundings.placements import surface
from skillmend.tamp.groundings.taking import rise_above_neighbors
from skillmend.tamp.obstacles import NEAR_MARGIN
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import CARDINAL, UP, Space
from skillmend.tamp.steps import Infeasible

_BACK_AND_ACROSS = np.array([(-1, 0, 0), (0, 1, 0), (0, -1, 0)])
_AROUND = np.array([(math.cos(a), math.sin(a), 0) for a in np.arange(8) * math.pi / 4]) * STANDOFF
_HOVER = 0.008  # This much of a descent is vertical, or a body that has slid down would be dragged.
_LOPSIDED = 0.005  # A center of mass this far from the middle may hang over an edge.


@dataclass(frozen=True)
class Putdowns:
    """The ways to turn a held body about the vertical through a spot, each named by a point.

    The point is in the cube around the body there. Its bearing turns the hand, and the approach
    starts at it. A slanted hand comes straight down from a point in the upper half, and along its
    own axis from one in the lower. Lengths are in meters.

    Attributes:
        belief: The belief with the body in hand.
        region: The region, or the body, that it is put on.
        spot: Where the middle of its footprint goes, in the world frame.
        lying: Its pose on its face, with the middle of its footprint at the origin.
        beneath: The bodies that it may touch there.
        least_drop: The height above the spot at which to let go.
    """

    belief: Belief
    gripper: str
    region: str
    spot: Pose
    lying: Pose
    beneath: Sequence[str]
    least_drop: float

    @property
    def body(self) -> str:
        return self.belief.held[self.gripper].body

    @cached_property
    def drop(self) -> float:
        """That height, or more over a movable body, from which straight moves keep a margin."""
        support = self.belief.bodies[surface(self.belief, self.region)[0].body]
        return max(self.least_drop, support.movable * (NEAR_MARGIN + 0.001))

    def space(self, conditions: Conditions) -> Space:
        """The points with which the body stays on its support, and the conditions hold."""

        def margin(points: Floats) -> Floats:
            if not conditions:
                return np.where(self._is_supported(points), 1.0, -math.inf)
            body_in_world, hand_in_world = self.poses(points)
            poses = {self.body: body_in_world, self.gripper: hand_in_world}
            room = conditions.margins(self.belief, poses)
            return np.where(self._is_supported(points), room, -math.inf)

        height = self.belief.bodies[self.body].highest(self.lying)
        frame, grid = self.spot @ Pose(z=self.drop + height / 2), CARDINAL * STANDOFF
        kind, half = f"putdown {self.gripper}", (REACH, REACH, REACH)
        return Space(kind, self.belief, self.body, frame, half, grid + CLEAR * UP, margin)

    def poses(self, points: Floats) -> tuple[Floats, Floats]:
        """The world poses (n, 7) of the body and of the gripper as it lets go, for each point."""
        hand_in_body = self.belief.held[self.gripper].pose.inverse()
        hand = self.lying @ hand_in_body
        outward = hand.rotation[:, 2] if is_vertical(hand) else -hand.rotation[:, 0]
        yaws = np.arctan2(points[:, 1], points[:, 0]) - math.atan2(outward[1], outward[0])
        area, frame = surface(self.belief, self.region)
        if area.yaws and not spins(self.belief.bodies[self.body], self.lying):
            turns = yaws[:, None] - area.yaws - yaw_of(frame)
            misses = turns - math.pi * np.round(turns / math.pi)
            yaws -= misses[np.arange(len(yaws)), np.abs(misses).argmin(axis=1)]
        turned = np.tile(np.array(self.spot @ Pose(z=self.drop)), (len(points), 1))
        turned[:, 5], turned[:, 6] = np.sin(yaws / 2), np.cos(yaws / 2)
        body_in_world = Pose(*turned.T) @ self.lying
        return np.array(body_in_world).T, np.array(body_in_world @ hand_in_body).T

    def write(self, script: Script, point: Floats, gap: float) -> None:
        """Lower the body as a point says, open by `gap` beside each finger, and draw back."""
        body_in_world, pose = (Pose(*poses[0].tolist()) for poses in self.poses(point[None]))
        width, sunk = self._grip()
        if is_vertical(pose) or (points_down(pose) and point[2] >= 0):
            standoff = sunk + CLEAR
            rise = rise_above_neighbors(self.belief, self.body, body_in_world)
            start, via = backed_off(pose, 0, max(standoff, rise, point[2])), []
        else:
            standoff = max(sunk + CLEAR, math.hypot(*point[:2]))
            start = backed_off(pose, standoff, max(CLEAR, point[2]))
            via = [backed_off(pose, 0, _HOVER)]
        script.approach(self.gripper, pose, start, self.beneath, via=via)
        let_go(script, self.gripper, self.body, Grasp(pose, width, standoff), gap)
        script.belief = script.belief.moved(self.body, Pose(z=-self.drop) @ body_in_world)

    def way_in(self, script: Script, gap: float) -> Floats | None:
        """The first point of eight around the spot from which the body can be put down, if any."""
        for point in _AROUND[self.space(script.conditions).allows(_AROUND)]:
            with suppress(Infeasible):
                self.write(script.draft(), point, gap)
                return np.asarray(point)
        return None

    def _grip(self) -> tuple[float, float]:
        """The gap between the fingers, and how far they reach past the body's near face."""
        hand, hold = self.belief.gripper(self.gripper), self.belief.held[self.gripper]
        extents = self.belief.bodies[self.body].reach(_BACK_AND_ACROSS @ hold.pose.rotation)
        width = hold.width if math.isfinite(hold.width) else float(extents[1:].sum())
        return min(width, hand.width), hand.tip + min(float(extents[0]) - hold.pose.x, hand.palm)

    def _is_supported(self, points: Floats) -> Floats:
        """Whether the center of mass is no further over the support's edge than the spot is."""
        if np.hypot(*self.lying.apply(self._center)[:2]) <= _LOPSIDED:
            return np.ones(len(points), dtype=bool)
        name = surface(self.belief, self.region)[0].body
        centers = np.array((Pose(*self.poses(points)[0].T) @ Pose(*self._center))[:3]).T
        places = np.vstack([centers * (1, 1, 0) + self.spot.z * UP, self.spot.position])
        box = self.belief.bodies[name].box(self.belief.pose(name))
        outside = np.abs(box.pose.inverse().apply(places)) - np.divide(box.size, 2)
        level = outside[:, np.abs(box.pose.rotation[2]) < 0.5].max(axis=1, initial=-math.inf)
        return np.asarray(level[:-1] <= max(level[-1], -2 * _LOPSIDED))

    @cached_property
    def _center(self) -> Floats:
        return self.belief.center_of_mass(self.body)
