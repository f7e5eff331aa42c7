"""Pushing a body, alone or to bring it where it can be picked."""

import math
from dataclasses import dataclass

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.state import Size
from skillmend.tamp.belief import Belief
from skillmend.tamp.grasping.resting import Direction, level_box, spins
from skillmend.tamp.groundings.grasps import CLEAR, REACH, STANDOFF, backed_off
from skillmend.tamp.groundings.grounding import Grounding, check_ranges
from skillmend.tamp.groundings.pick import Pick
from skillmend.tamp.obstacles import shadow_of
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import CARDINAL, Space
from skillmend.tamp.steps import Infeasible

_OFF_CENTER = 0.005
_FLATTEST, _STEEPEST = math.radians(15), math.radians(75)


@dataclass(frozen=True)
class Push(Grounding):
    """Slide a body along one of its own axes with the fingertips. Lengths are in meters.

    The parameter is a point in the cube around the body: its bearing picks the face to push, and
    its height how steeply the hand points down. The prediction is that the body keeps its place
    against the fingers, which friction seldom allows.

    Attributes:
        object: The parameter that names the body.
        gripper: The one that names the gripper. A robot with one needs none.
        region: The one that names a region to push it into, as near the middle as the axis goes.
        distance: How far to push, if there is no region.
        height: How far above the body's underside the fingers stay.
        width: The gap between the fingers. Spread, they keep a wide face from turning.
    """

    object: str
    gripper: str | None = None
    region: str | None = None
    distance: float = 0.1
    height: float = 0.03
    width: float = 0.0

    def __post_init__(self) -> None:
        check_ranges(self, distance=(0.001, 10), height=(0, 1), width=(0, 1))

    @property
    def reliable(self) -> bool:
        return False

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.object, self.region) if self.region else (self.object,)

    @property
    def moves(self) -> tuple[str, ...]:
        return (self.object,)

    def ground(self, script: Script) -> None:
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        if not script.belief.body(body).movable:
            raise Infeasible(f"'{body}' is fixed")
        script.open(gripper, self.width)
        belief, region = script.belief, self.region and script.argument(self.region)
        frame, size = _facing(belief, body, region)
        distances = self._distances(belief, body, region, frame)

        def margin(points: Floats) -> Floats:
            return np.where(distances[(points @ CARDINAL.T).argmax(axis=1)] > 0, 1.0, -math.inf)

        half, grid = (REACH, REACH, REACH), CARDINAL * STANDOFF
        point = script.choose(
            "push", Space(f"push {gripper}", belief, body, frame, half, grid, margin)
        )
        index = (CARDINAL @ point).argmax()
        side, distance = CARDINAL[index], distances[index]
        pitch = np.interp(point[2], (-REACH, REACH), (_FLATTEST, _STEEPEST))
        # The point's own bearing, up to 45 degrees off the axis, swings the hand clear of things.
        attitude = Pose.from_rpy(0, 0, 0, pitch=float(pitch), yaw=math.atan2(-point[1], -point[0]))
        tip = _fingertip(belief, gripper, attitude, -side)
        face = np.abs(side) @ size / 2
        touch = side * face + (0, 0, min(self.height, 0.85 * size[2]) - size[2] / 2) - tip
        # A body pushed at one point never goes straight. A little off center, it at least turns
        # toward the side that the hand comes from, where there is room.
        touch -= _OFF_CENTER * (point * (1, 1, 0) - side * (point @ side)) / (point @ side)

        def hand(ahead: float) -> Pose:
            return frame @ Pose(*(touch - ahead * side).tolist()) @ attitude

        own_shadow, end = [shadow_of(body)], hand(distance)
        script.approach(gripper, hand(0), backed_off(hand(-CLEAR), CLEAR), [body, *own_shadow])
        script.push(gripper, body, end, own_shadow)
        script.straight(gripper, backed_off(hand(distance - CLEAR), CLEAR), [body])

    def _distances(self, belief: Belief, body: str, region: str | None, frame: Pose) -> Floats:
        """How far to push from each side: 0 where the body would end up in the wrong place."""
        if region:
            belief.region(region)
            distances: Floats = -CARDINAL @ frame.inverse().apply(belief.pose(region).position)
            ends = [region]
        else:
            distances = np.full(len(CARDINAL), self.distance)
            ends = [name for name, area in belief.regions.items() if belief.located(area.body)]
            if not any(belief.rests_in(body, name) for name in ends):
                return distances
        for index, side in enumerate(CARDINAL):
            shift = Pose(*(frame.rotation @ side * -distances[index]).tolist())
            pushed = belief.moved(body, shift @ belief.pose(body))
            if not any(pushed.rests_in(body, name) for name in ends):
                distances[index] = 0
        return distances


@dataclass(frozen=True)
class PushPick(Grounding):
    """A `Push` by a fixed distance and then a `Pick`, with the options of both."""

    object: str
    gripper: str | None = None
    distance: float = Push.distance
    height: float = Push.height
    width: float = Push.width
    grasps: tuple[Direction, ...] = Pick.grasps
    depth: float | None = Pick.depth
    off_center: float = Pick.off_center
    gap: float = Pick.gap
    widest: float | None = Pick.widest

    def __post_init__(self) -> None:
        _ = self.push, self.pick  # They check their options.

    @property
    def push(self) -> Push:
        """The first half."""
        return Push(self.object, self.gripper, None, self.distance, self.height, self.width)

    @property
    def pick(self) -> Pick:
        """The second half."""
        return Pick(
            self.object,
            self.gripper,
            self.grasps,
            self.depth,
            self.off_center,
            self.gap,
            self.widest,
        )

    @property
    def reliable(self) -> bool:
        return False

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.object,)

    def ground(self, script: Script) -> None:
        self.push.ground(script)
        self.pick.ground(script)

    def assume(self, script: Script) -> None:
        self.pick.assume(script)


def _facing(belief: Belief, body: str, region: str | None) -> tuple[Pose, Size]:
    """The frame and size of the box that is pushed. A cylinder's is turned toward the region."""
    frame, size, lying = level_box(belief.bodies[body], belief.pose(body))
    if not (region and spins(belief.bodies[body], lying)):
        return frame, size
    x, y, _ = belief.pose(region).position - frame.position
    return frame @ Pose.from_rpy(0, 0, 0, yaw=math.atan2(y, x)), size


def _fingertip(belief: Belief, gripper: str, attitude: Pose, forward: Floats) -> Floats:
    """The offset, in the body's axes, from a turned gripper's origin to its leading fingertip."""
    robot, to_hand = belief.robot, belief.pose(gripper).inverse()
    corners = np.concatenate(
        [
            (attitude @ to_hand @ robot.pose(belief.q, finger)).apply(part.corners)
            for finger in belief.gripper(gripper).fingers or belief.gripper(gripper).links
            for part in robot.parts(finger)
        ]
    )
    ahead = corners @ forward
    leading = corners[ahead > ahead.max() - 0.002].mean(axis=0)
    leading[2] = corners[:, 2].min()
    return np.asarray(leading + forward * (ahead.max() - leading @ forward))
