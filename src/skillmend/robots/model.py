"""A robot: its kinematics, and the solids, groups and grippers that planning needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats, Pose
from skillmend.robots.kinematics import Joint, Kinematics
from skillmend.robots.shapes import Part

PLANAR_JOINTS = ("base_x", "base_y", "base_yaw")

_BASE_SPEED, _BASE_TURN_RATE = 0.5, 1.0


@dataclass(frozen=True)
class Inertial:
    """Kilograms at `pose` in the link's frame, and the moments xx, yy, zz, xy, xz, yz there."""

    mass: float
    pose: Pose
    moments: tuple[float, ...]


@dataclass(frozen=True)
class Link:
    """A link's collision solids, and its inertia if the URDF gives one."""

    parts: tuple[Part, ...] = ()
    inertial: Inertial | None = None


@dataclass(frozen=True)
class Gripper:
    """A two-fingered gripper.

    Attributes:
        group: The group of joints that carries it.
        frame: A link midway between the finger pads. Its x axis points the way that the gripper
            approaches, and the fingers close along its y axis.
        links: The links of the palm and the fingers.
        fingers: The two links that have the pads: first the one on the side of +y.
        joints: The joints that open it.
        open: Their positions when it is open.
        closed: Their positions when it is closed.
        width: The gap between the pads when it is open.
        tip: How far the fingertips reach beyond `frame`, along x.
        palm: How far behind `frame` the palm is.
    """

    name: str
    group: str
    frame: str
    links: tuple[str, ...]
    fingers: tuple[str, str]
    joints: tuple[str, ...]
    open: tuple[float, ...]
    closed: tuple[float, ...]
    width: float
    tip: float
    palm: float

    def opening(self, width: float) -> dict[str, float]:
        """The joint positions that leave a gap of `width`, taken as linear in the joints."""
        share = min(max(width / self.width, 0.0), 1.0)
        ranges = zip(self.joints, self.closed, self.open, strict=True)
        return {joint: shut + share * (wide - shut) for joint, shut, wide in ranges}


@dataclass(frozen=True, eq=False)
class Robot(Kinematics):
    """A robot to plan for.

    Attributes:
        links: The links that have solids or mass.
        groups: Named sets of joints that move together.
        states: Named positions of some joints, such as a tucked arm.
        unchecked: The pairs of links that are not checked against each other.
    """

    links: Mapping[str, Link] = field(default_factory=dict)
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    states: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    grippers: Mapping[str, Gripper] = field(default_factory=dict)
    unchecked: frozenset[frozenset[str]] = frozenset()

    def group(self, name: str) -> tuple[str, ...]:
        """The joints of a group."""
        if name not in self.groups:
            hint = did_you_mean(name, self.groups)
            raise InputError(f"the robot '{self.name}' has no group '{name}'{hint}")
        return self.groups[name]

    def parts(self, link: str) -> tuple[Part, ...]:
        """A link's collision solids."""
        return self.links[link].parts if link in self.links else ()

    @cached_property
    def bodies(self) -> Mapping[str, str]:
        """For each link, the first link of the rigid body that fixed joints make it a part of."""
        bodies = {self.root: self.root}
        for joint in self.joints:
            bodies[joint.child] = bodies[joint.parent] if joint.kind == "fixed" else joint.child
        return bodies

    def random_configurations(self, count: int, seed: int = 0) -> Floats:
        """Configurations drawn uniformly within the limits, or within ±π where there are none."""
        lower = np.where(np.isfinite(self.lower), self.lower, -np.pi)
        upper = np.where(np.isfinite(self.upper), self.upper, np.pi)
        return np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))

    def placed(self, pose: Pose) -> "Robot":
        """This robot with its root link at `pose` in the world frame, under a new root."""
        root = self._unused_link("mount")
        mount = Joint(f"{root}_joint", "fixed", root, self.root, pose)
        return replace(self, root=root, joints=(mount, *self.joints))

    def with_planar_base(self, x: ArrayLike = (-5, 5), y: ArrayLike = (-5, 5)) -> "Robot":
        """This robot on a base that moves freely in the floor's plane, within ranges of x and y.

        The joints `base_x`, `base_y` and `base_yaw` come first in a configuration, and form the
        group `base`.
        """
        if taken := set(PLANAR_JOINTS) & {joint.name for joint in self.joints}:
            raise InputError(f"the robot '{self.name}' already has a joint '{min(taken)}'")
        root, along, across = map(self._unused_link, ("floor", "base_x_link", "base_y_link"))
        (x_low, x_high), (y_low, y_high) = np.array([x, y], dtype=float).tolist()
        slide_x, slide_y, turn = PLANAR_JOINTS
        base = (
            Joint(slide_x, "prismatic", root, along, Pose(), (1, 0, 0), x_low, x_high, _BASE_SPEED),
            Joint(
                slide_y, "prismatic", along, across, Pose(), (0, 1, 0), y_low, y_high, _BASE_SPEED
            ),
            Joint(turn, "continuous", across, self.root, axis=(0, 0, 1), velocity=_BASE_TURN_RATE),
        )
        groups = {**self.groups, "base": PLANAR_JOINTS}
        return replace(self, root=root, joints=(*base, *self.joints), groups=groups)

    def _unused_link(self, name: str) -> str:
        while name in self.link_names:
            name += "_"
        return name
