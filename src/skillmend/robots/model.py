"""A robot: its kinematics, and the solids, groups and grippers that planning needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats, Pose
from skillmend.robots.end_effector import Gripper
from skillmend.robots.kinematics import Joint, Kinematics
from skillmend.robots.shapes import Part

if TYPE_CHECKING:
    from skillmend.robots.visuals import Visuals

LinkPair: TypeAlias = frozenset[str]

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


@dataclass(frozen=True, eq=False)
class Robot(Kinematics):
    """A robot to plan for.

    Attributes:
        links: The links that have solids or mass.
        groups: Named sets of joints that move together.
        states: Named positions of some joints, such as a tucked arm.
        unchecked: The pairs of links that are not checked against each other.
        reasons: Why each of those is not. `why_unchecked` lists them.
        visuals: Reads what the links look like, which only a replay needs.
    """

    links: Mapping[str, Link] = field(default_factory=dict)
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    states: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    grippers: Mapping[str, Gripper] = field(default_factory=dict)
    unchecked: frozenset[LinkPair] = frozenset()
    reasons: Mapping[LinkPair, str] = field(default_factory=dict)
    visuals: Callable[[], "Visuals"] = field(default=dict, repr=False)

    def group(self, name: str) -> tuple[str, ...]:
        """The joints of a group."""
        if name not in self.groups:
            hint = did_you_mean(name, self.groups)
            raise InputError(f"the robot '{self.name}' has no group '{name}'{hint}")
        return self.groups[name]

    def indices(self, group: str) -> list[int]:
        """The places of a group's joints in a configuration."""
        return [self.index(joint) for joint in self.group(group)]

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

    def rigid_with(self, link: str) -> list[str]:
        """The links with solids that are fixed to a link, itself included."""
        body = self.bodies[link]
        return [other for other, its in self.bodies.items() if its == body and self.parts(other)]

    def why_unchecked(self) -> dict[LinkPair, str]:
        """Every pair of links with solids that is never checked for collision, and the reason."""
        reasons = {}
        for first, second in combinations(filter(self.parts, self.link_names), 2):
            pair = frozenset((first, second))
            if self.bodies[first] == self.bodies[second]:
                reasons[pair] = "fixed to each other"
            elif pair in self.unchecked:
                reasons[pair] = self.reasons.get(pair, "put in `unchecked` by the program")
        return reasons

    def leaving_unchecked(self, reasons: Mapping[LinkPair, str]) -> "Robot":
        """This robot with more pairs of links left unchecked. A pair keeps its first reason."""
        unchecked = self.unchecked.union(reasons)
        return replace(self, unchecked=unchecked, reasons={**reasons, **self.reasons})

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
