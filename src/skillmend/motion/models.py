"""A robot, a scene and a group as the kernel's `Model`. Every piece is cached on its own."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.motion.bodies import CollisionModel, collision_model
from skillmend.motion.failures import Collision
from skillmend.motion.frames import frame_tree
from skillmend.motion.kernel.entries import make_model
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.tables import (
    ALLOWED,
    CONE,
    JOINT,
    ActiveSet,
    Array,
    Model,
    ObstacleTables,
    Scratch,
    blocks_for,
)
from skillmend.motion.solids import join, pack, pack_cloud
from skillmend.robots import Cloud, Held, Obstacle, Robot, Scene
from skillmend.robots.scene import Cone

Group: TypeAlias = str | Sequence[str]
"""The name of one of a robot's groups, or the names of some joints."""

LARGEST_POSITION = 1000.0  # Single precision resolves 0.1 mm no further out.

_NO_CONES = np.empty(0, CONE)


@dataclass(frozen=True, eq=False)
class CollisionChecker:
    """A `Model`, the names that make sense of its contacts, and each obstacle's padding."""

    model: Model
    parts: tuple[str, ...]
    obstacles: tuple[str, ...]
    paddings: tuple[float, ...]

    def collision(self, contact: int) -> Collision:
        """The pair behind a contact."""
        part, other = divmod(int(contact), len(self.obstacles) + len(self.parts))
        if other < len(self.obstacles):
            return Collision(self.parts[part], self.obstacles[other])
        return Collision(self.parts[part], self.parts[other - len(self.obstacles)], with_self=True)

    def worst_first(self, blame: Array) -> tuple[Collision, ...]:
        """The pairs behind a count for each contact, the most frequent first."""
        counts: Counter[Collision] = Counter()
        for contact in np.flatnonzero(blame[: self.model.gaps.size]).tolist():
            counts[self.collision(contact)] += blame[contact]
        return tuple(collision for collision, _ in counts.most_common())

    def no_blame(self) -> Array:
        """A count of zero for each contact and each cone."""
        return np.zeros(self.model.gaps.size + len(self.model.cones), np.int64)

    def with_gaps(self, gaps: Array) -> "CollisionChecker":
        """This checker with other distances to keep."""
        clearance = float(gaps.max(initial=0.0))
        return replace(self, model=self.model._replace(gaps=gaps, clearance=clearance))

    def without_cones(self) -> "CollisionChecker":
        """This checker for collisions alone."""
        if not len(self.model.cones):
            return self
        return replace(self, model=self.model._replace(cones=_NO_CONES))


def joint_indices(robot: Robot, group: Group) -> tuple[int, ...]:
    """The places of a group's joints in a configuration."""
    names = robot.group(group) if isinstance(group, str) else group
    if not names:
        raise InputError("the group has no joint that can move")
    return tuple(dict.fromkeys(map(robot.index, names)))


def chord(angle: float) -> float:
    """The distance between two unit vectors at an angle. It is 2 from half a turn on."""
    return 2 * math.sin(min(angle, math.pi) / 2)


def joint_records(robot: Robot, indices: list[int]) -> Array:
    """JOINT records, whose limits are rounded inward to single precision."""
    records = np.zeros(len(indices), JOINT)
    records["index"] = indices
    records["period"] = [2 * np.pi * (robot.active_joints[i].kind == "continuous") for i in indices]
    for name, limits, inward in (("lower", robot.lower, 1), ("upper", robot.upper, -1)):
        rounded = single(limits[indices])
        outside = inward * rounded < inward * limits[indices]
        records[name] = np.where(outside, np.nextafter(rounded, inward * np.inf), rounded)
    return records


def as_configurations(robot: Robot, values: ArrayLike, what: str) -> Floats:
    """One configuration or several, checked and shaped (count, joints)."""
    array, size = np.asarray(values, dtype=float), len(robot.joint_names)
    if array.ndim not in (1, 2) or array.shape[-1] != size:
        raise InputError(
            f"{what} needs a position for each of the {size} joints of '{robot.name}', but has the "
            f"shape {array.shape}; make one with robot.configuration({{joint: position}})"
        )
    if not np.abs(array).max(initial=0.0) <= LARGEST_POSITION:
        raise InputError(f"{what} has a position that is NaN, or beyond ±{LARGEST_POSITION:g}")
    return array if array.ndim == 2 else array[None]


def as_configuration(robot: Robot, values: ArrayLike, what: str) -> Floats:
    """One configuration, checked."""
    array = as_configurations(robot, values, what)
    if len(array) != 1:
        raise InputError(f"{what} is one configuration, not {len(array)}")
    return np.asarray(array[0])


def single(values: Floats) -> Array:
    """A contiguous single-precision copy, which is what the kernel takes."""
    return np.array(values, dtype=np.float32, order="C")


@lru_cache(maxsize=128)
def checker_for(
    robot: Robot, scene: Scene, joints: tuple[int, ...] | None = None
) -> CollisionChecker:
    """A checker of what can change when `joints` move, or of everything."""
    if joints is not None:
        whole = checker_for(robot, scene)
        model = whole.model._replace(active=_active_set(robot, scene.held, joints))
        return CollisionChecker(model, whole.parts, whole.obstacles, whole.paddings)
    geometry = collision_model(robot, scene.held)
    environment, obstacles, paddings = _obstacle_tables(scene.obstacles)
    gaps, cones = _gaps(robot, scene, geometry.names, obstacles), _cones(robot, scene.cones)
    active, scratch = _active_set(robot, scene.held, None), _scratch(robot, geometry)
    model = make_model(geometry.body, environment, active, gaps, 0.0, cones, scratch)
    return CollisionChecker(model, geometry.names, obstacles, paddings)


def _cones(robot: Robot, cones: tuple[Cone, ...]) -> Array:
    records = []
    for cone in cones:
        robot.chain(cone.link)
        frame, pose = frame_tree(robot).links[cone.link]
        records.append((frame, pose.rotation @ cone.axis, cone.direction, chord(cone.tolerance)))
    return np.array(records, CONE) if records else _NO_CONES


def _obstacle_tables(
    obstacles: tuple[Obstacle, ...],
) -> tuple[ObstacleTables, tuple[str, ...], tuple[float, ...]]:
    solids, names, paddings = [], [], []
    for obstacle in obstacles:
        if not isinstance(obstacle.shape, Cloud):
            solids.append(pack(obstacle.shape, obstacle.pose, obstacle.padding))
        elif len(obstacle.shape.points):
            solids.append(pack_cloud(obstacle.shape, obstacle.pose, obstacle.padding))
        else:
            continue
        names.append(obstacle.name)
        paddings.append(obstacle.padding)
    return join(solids), tuple(names), tuple(paddings)


def _gaps(robot: Robot, scene: Scene, parts: tuple[str, ...], obstacles: tuple[str, ...]) -> Array:
    def places(name: str, among: tuple[str, ...]) -> list[int]:
        meant = (name, *robot.grippers[name].links) if name in robot.grippers else (name,)
        return [index for index, other in enumerate(among) if other in meant]

    gaps = np.zeros((len(parts), len(obstacles) + len(parts)), np.float32)
    for pair in scene.allowed:
        for mover, other in (pair, pair[::-1]):
            for part in places(mover, parts):
                gaps[part, places(other, obstacles + parts)] = ALLOWED
    return gaps


@lru_cache(maxsize=256)
def _scratch(robot: Robot, geometry: CollisionModel) -> Scratch:
    return geometry.scratch(len(robot.joint_names))


@lru_cache(maxsize=512)
def _active_set(robot: Robot, held: tuple[Held, ...], joints: tuple[int, ...] | None) -> ActiveSet:
    tree, geometry = frame_tree(robot), collision_model(robot, held)
    indices = list(range(len(robot.joint_names)) if joints is None else joints)
    records = joint_records(robot, indices)
    gearing = tree.gearing(len(robot.joint_names))
    records["turn"] = gearing[tree.frames["slides"] == 0].sum(axis=0)[indices]
    count = len(geometry.names)
    frames, pairs = tree.frames, geometry.pairs
    parts = np.arange(count)[::-1].copy()  # Distal parts collide most, so they come first.
    if joints is not None:
        movers = tree.above[:, tree.driven(joints)]
        of_parts = movers[geometry.body.parts["frame"]]
        frames, parts = frames[movers[1:].any(axis=1)], parts[of_parts[parts].any(axis=1)]
        pairs = pairs[(of_parts[pairs[:, 0]] != of_parts[pairs[:, 1]]).any(axis=1)]
    a, b = pairs.T
    rivals, tests = (
        np.zeros((count, blocks_for(count)), np.int64),
        np.zeros((count, count), np.uint32),
    )
    np.bitwise_or.at(rivals, (a, b // WIDTH), 1 << b % WIDTH)
    tests[a, b] = count + np.arange(len(pairs))
    levers = geometry.levers(tree, pairs, len(robot.joint_names))[:, indices].T
    roundness = geometry.roundness(pairs)
    return ActiveSet(records, frames, parts, rivals, tests, _in_lanes(levers), _in_lanes(roundness))


def _in_lanes(values: Floats) -> Array:
    """An array with its last axis filled up with zeros, and cut into rows of lanes."""
    *outer, count = values.shape
    lanes = np.zeros((*outer, blocks_for(count) * WIDTH), np.float32)
    lanes[..., :count] = values
    return lanes.reshape(*outer, blocks_for(count), WIDTH)
