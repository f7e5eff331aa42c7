"""The belief: the estimated state of the robot and the bodies, now or as predicted by a plan.

Lengths are in meters and angles in radians.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats, Pose
from skillmend.perception import Occlusion
from skillmend.robots import Body, Box, Gripper, Part, Robot
from skillmend.state import ROBOT_BASE, Key, State

_RESTING = 0.02  # How far a body's underside may be from a surface that it is taken to rest on.
_DEPTHS = (0.0005, 0.003, 0.006)  # How far under a body its support is looked for.
_LEVEL = 0.9  # The cosine of the tilt past which a region holds nothing.


@dataclass(frozen=True)
class Region:
    """A level rectangle on a body. A body is in it if its footprint's middle is over it.

    Attributes:
        body: The body that it lies on, and moves with.
        pose: Its center, in that body's frame.
        size: Its full extents along its own x and y.
        yaws: The yaws, in its frame and up to a half turn, at which a body may be put. () is any.
        stack: Whether a body put here rests on those that are already here.
    """

    body: str
    pose: Pose
    size: tuple[float, float]
    yaws: tuple[float, ...] = ()
    stack: bool = False


@dataclass(frozen=True)
class Hold:
    """A body in a gripper.

    Attributes:
        pose: Its pose in the gripper's frame.
        riders: The bodies that rest on it, each with its pose in this body's frame.
        width: Its thickness between the fingers, if that is known.
        pivots: Whether it is expected to swing down in the fingers, so that this is no slip.
    """

    body: str
    pose: Pose
    riders: tuple[tuple[str, Pose], ...] = ()
    width: float = math.inf
    pivots: bool = False


@dataclass(frozen=True, eq=False)
class Belief:
    """The robot's configuration, the poses of the bodies, and the known facts and values.

    Bodies, regions and the robot's grippers have the names that they have in the PDDL problem.

    Attributes:
        q: The whole robot's configuration.
        rest: A configuration with the arms out of the way. Plans resume from it after a gap.
        poses: The world pose of each body that has been located. `held` overrides it.
        occlusion: The space that the camera has not seen, by the body that hides it.
        held: What each gripper holds, for those that hold something.
        facts: Every true fact, static ones too.
        values: The numeric values that are known, such as `("mass", "cup")`.
    """

    robot: Robot
    q: Floats
    rest: Floats
    bodies: Mapping[str, Body]
    poses: Mapping[str, Pose]
    regions: Mapping[str, Region] = field(default_factory=dict)
    held: Mapping[str, Hold] = field(default_factory=dict)
    facts: frozenset[Key] = frozenset()
    values: Mapping[Key, float] = field(default_factory=dict)
    occlusion: Occlusion = field(default_factory=Occlusion)

    def body(self, name: str) -> Body:
        """A body by name."""
        if name not in self.bodies:
            raise InputError(f"the scene has no body '{name}'{did_you_mean(name, self.bodies)}")
        return self.bodies[name]

    def region(self, name: str) -> Region:
        """A region by name."""
        if name not in self.regions:
            raise InputError(f"the scene has no region '{name}'{did_you_mean(name, self.regions)}")
        return self.regions[name]

    def gripper(self, name: str) -> Gripper:
        """A gripper by name."""
        if name not in (grippers := self.robot.grippers):
            raise InputError(f"the robot has no gripper '{name}'{did_you_mean(name, grippers)}")
        return grippers[name]

    def holder(self, body: str) -> str | None:
        """The gripper that holds a body, if one does."""
        return next((gripper for gripper, hold in self.held.items() if hold.body == body), None)

    @cached_property
    def carried(self) -> dict[str, tuple[str, Pose]]:
        """Each held body and each of its riders, with the gripper and its pose in that frame."""
        return {
            name: (gripper, pose)
            for gripper, hold in self.held.items()
            for name, pose in (
                (hold.body, hold.pose),
                *((n, hold.pose @ p) for n, p in hold.riders),
            )
        }

    def owner(self, name: str) -> str:
        """The body that a region is on. Any other name is itself."""
        return self.regions[name].body if name in self.regions else name

    def located(self, body: str) -> bool:
        """Whether a body's pose is known."""
        return body in self.poses or self.holder(body) is not None

    def pose(self, name: str) -> Pose:
        """The world pose of a located body, a region or a gripper."""
        if self.held and name in self.carried:
            gripper, pose = self.carried[name]
            return self.pose(gripper) @ pose
        if name in self.poses:
            return self.poses[name]
        if name in self.regions:
            return self.pose(self.regions[name].body) @ self.regions[name].pose
        if name in self.robot.grippers:
            return self.robot.pose(self.q, self.robot.grippers[name].frame)
        hint = did_you_mean(name, [*self.poses, *self.regions, *self.robot.grippers])
        raise InputError(f"the pose of '{name}' is not known{hint}")

    @cached_property
    def base(self) -> Pose:
        """The world pose of the robot's base: its first link that has a shape."""
        first = next((link for link in self.robot.link_names if self.robot.parts(link)), None)
        return self.robot.pose(self.q, first or self.robot.root)

    def standing(self) -> dict[str, Pose]:
        """The world poses of the movable bodies that are located and not carried."""
        held = self.carried
        return {n: p for n, p in self.poses.items() if self.bodies[n].movable and n not in held}

    def center_of_mass(self, body: str) -> Floats:
        """A body's center of mass in its frame: as sensed, or else that of a uniform density."""
        uniform = zip("xyz", self.bodies[body].center_of_mass.tolist(), strict=True)
        return np.array([self.values.get((f"center-of-mass-{a}", body), at) for a, at in uniform])

    def middle(self, body: str) -> Floats:
        """The middle of a located body's footprint, at the height of its lowest point."""
        return self.bodies[body].middle(self.pose(body))

    def rests_in(self, body: str, region: str) -> bool:
        """Whether a located body, in any pose, rests in a region or on a stack that is there."""
        area, frame = self.regions[region], self.pose(region)
        x, y, rise = frame.inverse().apply(self.middle(body)).tolist()
        is_over = 2 * abs(x) <= area.size[0] and 2 * abs(y) <= area.size[1]
        is_down = abs(rise) <= _RESTING or (area.stack and rise > 0)
        return is_over and is_down and frame.axes[8] >= _LEVEL and body != area.body

    def supports(self, body: str) -> list[str]:
        """The bodies on which a located body's lowest points rest."""
        feet = self.bodies[body].feet(self.pose(body))
        others = {name: self.pose(name).inverse() for name in self.poses if name != body}
        for depth in _DEPTHS:
            below = feet - (0, 0, depth)
            if found := [
                n for n in others if self.bodies[n].contains(others[n].apply(below)).any()
            ]:
                return found
        return []

    def riders(self, body: str) -> list[str]:
        """The bodies that would move with a body: those in its regions, and those that it bears.

        Those in a stack do not count, since a stack is to be taken apart from the top.
        """
        if gripper := self.holder(body):
            return [name for name, _ in self.held[gripper].riders]
        if body not in self.poses:
            return []
        stacks = [n for n, r in self.regions.items() if r.stack and self.located(r.body)]
        bottom, load = self.middle(body)[2] + _DEPTHS[0], [body]
        heights = {name: self.middle(name)[2] for name in self.standing() if name != body}
        for name in sorted(heights, key=heights.__getitem__):
            regions = (label for label, region in self.regions.items() if region.body in load)
            if any(self.rests_in(name, region) for region in regions) or (
                heights[name] > bottom
                and self._is_borne(name, load)
                and not any(self.rests_in(name, stack) for stack in stacks)
            ):
                load.append(name)
        return load[1:]

    def _is_borne(self, body: str, by: Collection[str]) -> bool:
        """Whether a body rests on some others, and on nothing else."""
        foot, reach = self.middle(body)[None], max(self.bodies[body].extents)
        if not any(self.bodies[n].box(self.pose(n)).contains(foot, reach)[0] for n in by):
            return False
        return bool(supports := self.supports(body)) and set(supports) <= set(by)

    def at(self, q: Floats) -> "Belief":
        """This belief with the robot in another configuration."""
        return replace(self, q=q)

    def moved(self, body: str, pose: Pose) -> "Belief":
        """This belief with a body at a new world pose, its riders too, and without its shadow."""
        poses = {**self.poses, body: pose}
        for rider in self.riders(body):
            poses[rider] = pose @ self.pose(body).inverse() @ self.pose(rider)
        shadows = tuple(shadow for shadow in self.occlusion.shadows if shadow.caster != body)
        return replace(self, poses=poses, occlusion=replace(self.occlusion, shadows=shadows))

    def sighted(self, body: str, pose: Pose) -> "Belief":
        """This belief with a body found at a world pose: in its gripper, if it is held."""
        if gripper := self.holder(body):
            hold = replace(self.held[gripper], pose=self.pose(gripper).inverse() @ pose)
            return replace(self, held={**self.held, gripper: hold})
        return self.with_held(self.held, {body: pose})

    def with_held(
        self, held: Mapping[str, Hold], poses: Mapping[str, Pose] | None = None
    ) -> "Belief":
        """This belief with other holds and some new world poses. Riders are found anew."""
        in_hand = {hold.body: self.pose(gripper) @ hold.pose for gripper, hold in held.items()}
        free = {name: self.pose(name) for name in self.carried if name not in in_hand}
        known = {**self.poses, **free, **(poses or {})}
        still = replace(self, held={}, poses=known | in_hand)

        def laden(hold: Hold) -> Hold:
            to_body = in_hand[hold.body].inverse()
            riders = (name for name in still.riders(hold.body) if name not in in_hand)
            return replace(hold, riders=tuple((name, to_body @ known[name]) for name in riders))

        return replace(self, poses=known, held={name: laden(hold) for name, hold in held.items()})

    def state(self, args: Collection[str] = ()) -> State:
        """The state in which the conditions of an action with these arguments are judged.

        Grippers, regions and furniture of several parts are in it only if they are among `args`,
        since `clearance` would take them for solid boxes in the way.
        """
        shown = [
            name
            for name, body in self.bodies.items()
            if self.located(name) and (body.movable or len(body.parts) == 1 or name in args)
        ]
        regions = [name for name, region in self.regions.items() if self.located(region.body)]
        frames = [name for name in args if name in regions or name in self.robot.grippers]
        poses = {name: self.pose(name) for name in (*shown, *frames)}
        poses[ROBOT_BASE] = self.base
        joints = dict(zip(self.robot.joint_names, self.q.tolist(), strict=True))
        state = State(poses, joints=joints, facts=self.facts, complete=True, values=self.values)
        return self.with_boxes(state, shown)

    def with_boxes(self, state: State, bodies: Collection[str]) -> State:
        """A state with the bounding boxes of some more bodies."""
        sizes, centers = dict(state.sizes), dict(state.centers)
        for name in bodies:
            body = self.bodies[name]
            sizes[name] = body.extents
            if body.parts[1:] or body.parts[0] != Part(Box(body.extents)):
                x, y, z = body.center.tolist()
                centers[name] = x, y, z
        return replace(state, sizes=sizes, centers=centers)
