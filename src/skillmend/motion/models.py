"""A robot, a scene and a group as the kernel's `Model`. Every piece is cached on its own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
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
from skillmend.motion.kernel.tables import JOINT, ActiveSet, Array, Model, ObstacleTables, Scratch
from skillmend.motion.solids import join, pack, pack_cloud
from skillmend.robots import Cloud, Held, Obstacle, Robot, Scene

Group: TypeAlias = str | Sequence[str]
"""The name of one of a robot's groups, or the names of some joints."""

LARGEST_POSITION = 1000.0  # Single precision resolves 0.1 mm no further out.


@dataclass(frozen=True, eq=False)
class CollisionChecker:
    """A `Model`, and the names that make sense of the contacts that it reports."""

    model: Model
    parts: tuple[str, ...]
    obstacles: tuple[str, ...]

    def collision(self, contact: int) -> Collision:
        """The pair behind a contact."""
        part, other = divmod(int(contact), len(self.obstacles) + len(self.parts))
        if other < len(self.obstacles):
            return Collision(self.parts[part], self.obstacles[other])
        return Collision(self.parts[part], self.parts[other - len(self.obstacles)], with_self=True)

    def worst_first(self, blame: Array) -> tuple[Collision, ...]:
        """The pairs behind a count for each contact, the most frequent first."""
        counts: Counter[Collision] = Counter()
        for contact in np.flatnonzero(blame).tolist():
            counts[self.collision(contact)] += blame[contact]
        return tuple(collision for collision, _ in counts.most_common())


def joint_indices(robot: Robot, group: Group) -> tuple[int, ...]:
    """The places of a group's joints in a configuration."""
    names = robot.group(group) if isinstance(group, str) else group
    if not names:
        raise InputError("the group has no joint that can move")
    return tuple(dict.fromkeys(map(robot.index, names)))


def joint_records(robot: Robot, indices: list[int]) -> Array:
    """JOINT records, whose limits are rounded inwards to single precision."""
    records = np.zeros(len(indices), JOINT)
    records["index"] = indices
    records["period"] = [2 * np.pi * (robot.active_joints[i].kind == "continuous") for i in indices]
    for name, limits, inwards in (("lower", robot.lower, 1), ("upper", robot.upper, -1)):
        rounded = single(limits[indices])
        outside = inwards * rounded < inwards * limits[indices]
        records[name] = np.where(outside, np.nextafter(rounded, inwards * np.inf), rounded)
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
        return CollisionChecker(model, whole.parts, whole.obstacles)
    geometry = collision_model(robot, scene.held)
    environment, obstacles = _obstacle_tables(scene.obstacles)
    allowed = _allowed(robot, scene, geometry.names, obstacles)
    active, scratch = _active_set(robot, scene.held, None), _scratch(robot, geometry)
    model = make_model(geometry.body, environment, active, allowed, scratch)
    return CollisionChecker(model, geometry.names, obstacles)


def _obstacle_tables(obstacles: tuple[Obstacle, ...]) -> tuple[ObstacleTables, tuple[str, ...]]:
    solids, names = [], []
    for obstacle in obstacles:
        if not isinstance(obstacle.shape, Cloud):
            solids.append(pack(obstacle.shape, obstacle.pose, obstacle.padding))
        elif len(obstacle.shape.points):
            solids.append(pack_cloud(obstacle.shape, obstacle.pose, obstacle.padding))
        else:
            continue
        names.append(obstacle.name)
    return join(solids), tuple(names)


def _allowed(
    robot: Robot, scene: Scene, parts: tuple[str, ...], obstacles: tuple[str, ...]
) -> Array:
    def places(name: str, among: tuple[str, ...]) -> list[int]:
        meant = (name, *robot.grippers[name].links) if name in robot.grippers else (name,)
        return [index for index, other in enumerate(among) if other in meant]

    allowed = np.zeros((len(parts), len(obstacles) + len(parts)), dtype=bool)
    for pair in scene.allowed:
        for mover, other in (pair, pair[::-1]):
            for part in places(mover, parts):
                allowed[part, places(other, obstacles + parts)] = True
    return allowed


@lru_cache(maxsize=256)
def _scratch(robot: Robot, geometry: CollisionModel) -> Scratch:
    return geometry.scratch(len(robot.joint_names))


@lru_cache(maxsize=512)
def _active_set(robot: Robot, held: tuple[Held, ...], joints: tuple[int, ...] | None) -> ActiveSet:
    tree, geometry = frame_tree(robot), collision_model(robot, held)
    indices = list(range(len(robot.joint_names)) if joints is None else joints)
    records = joint_records(robot, indices)
    records["lever"] = geometry.levers(tree, len(robot.joint_names))[indices]
    parts = np.arange(len(geometry.names))[::-1]  # Distal parts collide most, so they come first.
    if joints is None:
        return ActiveSet(records, tree.frames, parts.copy(), geometry.pairs)
    movers = tree.above[:, tree.driven(joints)]
    of_parts = movers[geometry.body.parts["frame"]]
    relative = (of_parts[geometry.pairs[:, 0]] != of_parts[geometry.pairs[:, 1]]).any(axis=1)
    frames = tree.frames[movers[1:].any(axis=1)]
    return ActiveSet(records, frames, parts[of_parts[parts].any(axis=1)], geometry.pairs[relative])
