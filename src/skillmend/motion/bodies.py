"""A robot's solids, and whatever it holds, as the kernel's parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.motion.frames import JointFrames, frame_tree
from skillmend.motion.kernel.tables import PART, SPHERE, Array, RobotTables, Scratch, empty_rows
from skillmend.motion.solids import PackedSolid, concatenate, join, pack, packed_pose
from skillmend.robots import Held, Part, Robot, Sphere
from skillmend.robots.spheres import sphere_cover


@dataclass(frozen=True, eq=False)
class CollisionModel:
    """The kernel's tables for a robot, with the names and sizes that Python needs.

    Attributes:
        names: The link or held object that each part belongs to.
        pairs: Rows of two parts that are checked against each other.
        extents: How far each part reaches from its frame's origin, and from its frame's z axis.
    """

    body: RobotTables
    names: tuple[str, ...]
    solids: tuple[PackedSolid, ...]
    pairs: Array
    extents: Floats

    def scratch(self, joints: int, root: Floats | None = None) -> Scratch:
        """Buffers for a check, with the root at the origin or at a 4 × 4 pose in the world."""
        frames, parts, spheres, *_ = self.body
        poses = empty_rows(12 * (len(frames) + 1))
        poses[:12] = packed_pose(np.eye(4) if root is None else root)[:, None]
        rows = empty_rows(3 * len(parts)), empty_rows(3 * len(spheres))
        placed, distinct, simplex = np.empty(len(parts), bool), np.empty(1, int), np.empty((3, 4))
        return Scratch(empty_rows(joints), poses, *rows, placed, distinct, simplex)

    def levers(self, tree: JointFrames, joints: int) -> Floats:
        """For each joint, a bound on how far any point moves for each radian or metre."""
        carriers, frames = self.body.parts["frame"], tree.frames
        arms = tree.above[carriers] * (tree.spans[carriers] + self.extents[:, :1])
        arms[np.arange(len(carriers)), carriers] = self.extents[:, 1]
        lengths = np.where(frames["slides"], 1.0, arms.max(axis=0, initial=0.0)[1:])
        shares = lengths * np.abs(frames["multiplier"])
        return np.bincount(frames["joint"], shares, joints).astype(float)


@lru_cache(maxsize=256)
def collision_model(robot: Robot, held: tuple[Held, ...]) -> CollisionModel:
    """The collision model of a robot with some objects in hand."""
    if not held:
        return _bare_model(robot)
    *others, last = held
    robot.chain(last.link)
    geometry, rigid = collision_model(robot, tuple(others)), robot.bodies[last.link]
    hand = {link for link in robot.link_names if robot.bodies[link] == rigid}
    hand |= {body.name for body in others if robot.bodies[body.link] == rigid}
    for gripper in robot.grippers.values():
        if gripper.frame in hand or last.link in gripper.links:
            hand.update(gripper.links)
    rivals = [index for index, name in enumerate(geometry.names) if name not in hand]
    parts = [Part(last.shape, last.pose)]
    return _extended(geometry, frame_tree(robot).links[last.link], last.name, parts, rivals)


@lru_cache(maxsize=32)
def _bare_model(robot: Robot) -> CollisionModel:
    tree = frame_tree(robot)
    solids, vertices, *_ = join([])
    body = RobotTables(tree.frames, np.empty(0, PART), np.empty(0, SPHERE), solids, vertices)
    geometry = CollisionModel(body, (), (), np.empty((0, 2), np.int64), np.empty((0, 2)))
    for link in robot.link_names:
        rivals = [
            index
            for index, other in enumerate(geometry.names)
            if robot.bodies[other] != robot.bodies[link]
            and frozenset((link, other)) not in robot.unchecked
        ]
        balls = [part for part in robot.parts(link) if isinstance(part.shape, Sphere)]
        others = [[part] for part in robot.parts(link) if not isinstance(part.shape, Sphere)]
        for parts in filter(None, [balls, *others]):
            geometry = _extended(geometry, tree.links[link], link, parts, rivals)
    return geometry


def _extended(
    geometry: CollisionModel,
    place: tuple[int, Pose],
    name: str,
    parts: Sequence[Part],
    rivals: list[int],
) -> CollisionModel:
    """The model with one more part, which is to be checked against `rivals`."""
    frame, link_pose = place
    solids, rows = list(geometry.solids), []
    for part in parts:
        pose, cover = link_pose @ part.pose, sphere_cover(part.shape)
        owner = np.full(len(cover), len(solids))
        rows.append(np.column_stack([pose.apply(cover[:, :3]), cover[:, 3:], owner]))
        solids.append(pack(part.shape, pose))
    centres, (radii, cores, owners) = np.vstack(rows)[:, :3], np.vstack(rows)[:, 3:].T
    spheres = np.empty(len(centres), SPHERE)
    spheres["centre"], spheres["radius"] = centres, radii
    spheres["core"], spheres["solid"] = cores, owners

    if not isinstance(parts[0].shape, Sphere):  # A solid's corners bound it better than its cover.
        centres = link_pose.apply(parts[0].corners)
        radii = np.zeros(len(centres))
    old = geometry.body
    span = len(old.spheres), len(old.spheres) + len(spheres)
    record = np.array([(frame, *_bounding_ball(centres, radii), *span)], PART)
    extent = [(np.linalg.norm(centres[:, :axes], axis=1) + radii).max() for axes in (3, 2)]
    pairs = np.array([(len(old.parts), rival) for rival in rivals], np.int64).reshape(-1, 2)
    tables = concatenate([old.parts, record]), concatenate([old.spheres, spheres])
    return CollisionModel(
        RobotTables(old.frames, *tables, *join(solids)[:2]),
        (*geometry.names, name),
        tuple(solids),
        np.vstack([pairs, geometry.pairs]),
        np.vstack([geometry.extents, extent]),
    )


def _bounding_ball(centres: Floats, radii: Floats) -> tuple[Floats, float]:
    low, high = (centres - radii[:, None]).min(axis=0), (centres + radii[:, None]).max(axis=0)
    middle = (low + high) / 2
    return middle, float((np.linalg.norm(centres - middle, axis=1) + radii).max()) + 1e-6
