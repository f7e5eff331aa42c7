"""State estimation: updating the belief from joint readings and percepts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import least_squares

from skillmend.execution.facts import SensedFacts, is_open
from skillmend.execution.surfaces import with_floor
from skillmend.geometry import Floats, Pose, angle_between
from skillmend.perception import DepthImage, Occlusion, OrientedBox, Percept, model_occlusion
from skillmend.robots import Body
from skillmend.tamp import Belief

HEAD = "camera_aim"
"""The robot's group of joints that aims the camera, if it has one."""

_NOISE_DISTANCE, _NOISE_ANGLE = 0.005, 0.03  # Meters and radians within which poses are the same.
_SIGHT_POINTS, _SIGHT_MARGIN = 400, 0.005  # How a line of sight is tested against a door.
_AJAR = 0.005  # The same angle for a door, whose edge is far from its hinge.
_OUT_OF_HAND, _ON_THE_WAY = 0.05, 0.1  # Meters from the gripper, and from where it was picked up.
_LIP = 0.012  # Pads may close by this much more than planned, having passed the lip of a bowl.
_LEVEL = 0.15  # Surfaces further apart in height than this, in meters, hide nothing of each other.


@dataclass(frozen=True)
class StateEstimator:
    """Turns a belief and a world's report into a new belief.

    Attributes:
        facts: The predicates that are read from geometry.
        epsilon: How much of the space behind a body to avoid while another is unseen, in [0, 1].
        camera_link: The link that carries the camera.
        camera_pose: The camera's pose in that link's frame.
    """

    facts: SensedFacts
    epsilon: float = 0.6
    camera_link: str | None = None
    camera_pose: Pose = field(default_factory=Pose)

    def update_joints(
        self, belief: Belief, joints: Mapping[str, float], holding: Mapping[str, bool]
    ) -> Belief:
        """The belief after reading the joints, and the sensors of the grippers that have one."""
        robot = belief.robot
        known = {name: joints[name] for name in robot.joint_names if name in joints}
        belief = belief.at(robot.configuration(known, belief.q))
        for hand in belief.held:
            if not (holding[hand] if hand in holding else _still_holds(belief, hand)):
                belief = _without_hold(belief, hand)
        return belief

    def update_percept(
        self,
        belief: Belief,
        percept: Percept,
        resolution: float = _NOISE_DISTANCE,
        *,
        careful: bool = False,
    ) -> Belief:
        """The belief after a look. A pose within noise of the believed one is no news.

        Args:
            resolution: That noise, in meters, for a body that is not in hand.
            careful: Whether the percept is a mean of so many that it has half that noise.
        """
        for name, opening in percept.openings.items():
            joint = (body := belief.body(name)).articulation
            if joint and not is_near(body, belief.pose(name), joint.pose_at(opening), angle=_AJAR):
                belief = belief.moved(name, joint.pose_at(opening))
        seen = [name for name in percept.poses if name in belief.bodies]
        for name in sorted(seen, key=lambda name: not belief.holder(name)):  # Riders follow these.
            body, pose = belief.bodies[name], percept.poses[name]
            if (hand := belief.holder(name)) and _is_out_of_hand(belief, hand, pose):
                belief = _without_hold(belief, hand)
            distance = _NOISE_DISTANCE if name in belief.carried else resolution
            noise = distance / (1 + careful), _NOISE_ANGLE / (1 + careful)
            if not (belief.located(name) and is_near(body, belief.pose(name), pose, *noise)):
                belief = belief.sighted(name, pose)
        belief = replace(with_floor(belief), values={**belief.values, **percept.values})
        belief = self.facts.refreshed(belief)
        if not self.missing(belief):
            return replace(belief, occlusion=Occlusion())
        if percept.image is None:
            return belief
        return replace(belief, occlusion=self._occlusion(belief, percept.image))

    def _occlusion(self, belief: Belief, image: DepthImage) -> Occlusion:
        """Where, given an image, the missing bodies may be."""
        missing = self.missing(belief)
        tallest = max(max(belief.bodies[body].extents) for body in missing)
        regions = [self.located_region(belief, body) for body in missing]
        levels = np.array([belief.pose(region).z if region else np.nan for region in regions])
        # What stands on another surface than the missing bodies has none of them in its shadow.
        casters = {
            name: box
            for name, box in known_boxes(belief)
            if belief.bodies[name].movable
            and (belief.holder(name) or not (abs(levels - box.bottom) > _LEVEL).all())
        }
        others = (box for name, box in known_boxes(belief) if name not in casters)
        if not belief.held:
            return model_occlusion(image, casters, others, self.epsilon, tallest)
        # What is in hand still blocks the view, so the old shadows stay, with what now shows.
        glimpsed = model_occlusion(image, casters, others, 0.0, tallest).shadows
        return replace(belief.occlusion, shadows=(*belief.occlusion.shadows, *glimpsed))

    def missing(self, belief: Belief) -> list[str]:
        """The bodies that have not been located, although they are not shut in."""
        unseen = (name for name in belief.bodies if not belief.located(name))
        return [name for name in unseen if not self.shut_in(belief, name)]

    def located_region(self, belief: Belief, body: str) -> str | None:
        """The region that a body is said to be in or, if that is on an unseen body, stands in."""
        for _ in belief.bodies:  # Facts may put two bodies on each other.
            region = self.facts.region_of(belief, body)
            if region is None or belief.located(body := belief.regions[region].body):
                return region
        return None

    def shut_in(self, belief: Belief, body: str) -> str | None:
        """The drawer that a body is said to be in, or the door that hides it, unless it is open.

        A door hides a region if, when shut, it stands between the camera and the region's middle.
        """
        if (region := self.located_region(belief, body)) is None:
            return None
        for name, other in belief.bodies.items():
            if other.articulation and not is_open(belief, name):
                middle = belief.pose(region).apply((0, 0, belief.bodies[body].extents[2] / 2))
                ends = np.array([middle, self._world_from_camera(belief).position])
                near, far = other.articulation.closed.inverse().apply(ends)
                sight = np.linspace(near, far, _SIGHT_POINTS)
                if (
                    belief.regions[region].body == name
                    or other.contains(sight, _SIGHT_MARGIN).any()
                ):
                    return name
        return None

    def _world_from_camera(self, belief: Belief) -> Pose:
        """The camera's pose in the world frame."""
        mount = belief.robot.pose(belief.q, self.camera_link) if self.camera_link else Pose()
        return mount @ self.camera_pose

    def aimed(self, belief: Belief, point: Floats) -> Floats:
        """The configuration that best points the camera at a point in the world frame."""
        robot = belief.robot
        head = robot.indices(HEAD)

        def turned(angles: Floats) -> Floats:
            q = belief.q.copy()
            q[head] = angles
            return q

        def miss(angles: Floats) -> Floats:
            sight = self._world_from_camera(belief.at(turned(angles))).inverse().apply(point)
            return np.asarray(sight / np.linalg.norm(sight) - (1, 0, 0))

        limits = robot.lower[head], robot.upper[head]
        return turned(least_squares(miss, belief.q[head].clip(*limits), bounds=limits).x)


def finger_gap(belief: Belief, gripper: str) -> float:
    """The distance between a gripper's fingers, in meters."""
    hand = belief.gripper(gripper)
    return hand.gap({joint: belief.q[belief.robot.index(joint)] for joint in hand.joints})


def _still_holds(belief: Belief, gripper: str) -> bool:
    """Whether the fingers are still about as far apart as their body is thick.

    A suction cup with no sensor is trusted, until a look shows that the body has gone.
    """
    hand, hold = belief.gripper(gripper), belief.held[gripper]
    body = belief.bodies[hold.body]
    width = min(*body.extents, hold.width) * body.movable
    least = max(hand.thinnest, min(0.7 * width, width - _LIP))
    return hand.cup_radius is not None or finger_gap(belief, gripper) > least


def _is_out_of_hand(belief: Belief, gripper: str, seen_at: Pose) -> bool:
    """Whether a gripper's body has been seen too far from it to be held."""
    box = belief.bodies[belief.held[gripper].body].box(seen_at)
    return not box.contains(belief.pose(gripper).position[None], _OUT_OF_HAND)[0]


def _without_hold(belief: Belief, gripper: str) -> Belief:
    """A belief in which a gripper has lost its body. If it did on the way, the pose is unknown."""
    body = belief.held[gripper].body
    held = {hand: hold for hand, hold in belief.held.items() if hand != gripper}
    lost = []
    if belief.bodies[body].movable and body in belief.poses:
        taken_from = belief.bodies[body].middle(belief.poses[body])
        if math.dist(belief.middle(body)[:2], taken_from[:2]) > _ON_THE_WAY:
            lost = [body, *belief.riders(body)]
    return replace(
        belief, held=held, poses={n: p for n, p in belief.poses.items() if n not in lost}
    )


def is_near(
    body: Body,
    first: Pose,
    second: Pose,
    distance: float = _NOISE_DISTANCE,
    angle: float = _NOISE_ANGLE,
) -> bool:
    """Whether two poses of a body differ by at most some meters at its center, and some radians."""
    close = math.dist(body.centered(first)[:3], body.centered(second)[:3]) <= distance
    return close and bool(angle_between(first[3:], second[3:]) <= angle)


def known_boxes(belief: Belief) -> Iterator[tuple[str, OrientedBox]]:
    """A box around each located movable body, and around each solid of the furniture."""
    for name in filter(belief.located, belief.bodies):
        body, pose = belief.bodies[name], belief.pose(name)
        if body.movable:
            yield name, body.box(pose)
        else:
            yield from ((name, OrientedBox.around(part, pose)) for part in body.parts)
