"""A robot's solids, and whatever it holds, as the kernel's parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.motion.frames import JointFrames, frame_tree
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.tables import (
    PART,
    SPHERE,
    Array,
    RobotTables,
    Scratch,
    blocks_for,
    empty_rows,
)
from skillmend.motion.solids import PackedSolid, concatenate, join, pack, packed_pose
from skillmend.robots import Held, Part, Robot, Sphere
from skillmend.robots.spheres import sphere_cover

_MOST_IN_CLUSTER = 8


@dataclass(frozen=True, eq=False)
class CollisionModel:
    """The kernel's tables for a robot, with the names and sizes that Python needs.

    Attributes:
        names: The link or held object that each part belongs to.
        pairs: Rows of two parts that are checked against each other.
        extents: How far each part reaches from its frame's origin, and from its frame's z axis;
            and its least radius if it is made of spheres, else 0.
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
        return Scratch(
            q=empty_rows(joints),
            poses=poses,
            bounds=empty_rows(3 * len(parts)),
            swept=np.zeros((4 * blocks_for(len(parts)), WIDTH), np.float32),
            centres=empty_rows(3 * len(spheres)),
            placed=np.empty(len(parts), bool),
            distinct=np.empty(1, np.int64),
            simplex=np.empty((3, 4)),
            margins=np.zeros((blocks_for(len(parts) + len(self.pairs)), WIDTH), np.float32),
            extremes=np.zeros(2, np.float32),
        )

    def levers(self, tree: JointFrames, pairs: Array, joints: int) -> Floats:
        """How far things can move for each radian or meter of each joint, shaped (tests, joints).

        The tests are of each part against the world, and then of each of `pairs`. Two parts move
        relative to each other only by the joints between them.
        """
        carriers, frames = self.body.parts["frame"], tree.frames
        above = tree.above[carriers]
        arms = above * (tree.spans[carriers] + self.extents[:, :1])
        arms[np.arange(len(carriers)), carriers] = self.extents[:, 1]
        arms[:, 1:] = np.where(frames["slides"], above[:, 1:], arms[:, 1:])
        a, b = pairs.T
        between = arms[a] * ~above[b] + arms[b] * ~above[a]
        return np.asarray(np.vstack([arms, between])[:, 1:] @ tree.gearing(joints))

    def roundness(self, pairs: Array) -> Floats:
        """For the same tests, the least radius or sum of two, where all solids are spheres."""
        radii = self.extents[:, 2]
        return np.concatenate([radii, radii[pairs].sum(axis=1) * radii[pairs].all(axis=1)])


@lru_cache(maxsize=256)
def collision_model(robot: Robot, held: tuple[Held, ...]) -> CollisionModel:
    """The collision model of a robot with some objects in hand."""
    if not held:
        return _bare_model(robot)
    last, count = held[-1], len(held) - 1
    while count and (held[count - 1].name, held[count - 1].link) == (last.name, last.link):
        count -= 1
    others = held[:count]
    robot.chain(last.link)
    geometry, rigid = collision_model(robot, others), robot.bodies[last.link]
    hand = {link for link in robot.link_names if robot.bodies[link] == rigid}
    hand |= {body.name for body in others if robot.bodies[body.link] == rigid}
    for gripper in robot.grippers.values():
        if gripper.frame in hand or last.link in gripper.links:
            hand.update(gripper.links)
    rivals = [index for index, name in enumerate(geometry.names) if name not in hand]
    place = frame_tree(robot).links[last.link]
    for piece in held[count:]:
        geometry = _extended(geometry, place, last.name, [Part(piece.shape, piece.pose)], rivals)
    return _joined(geometry)


@lru_cache(maxsize=32)
def _bare_model(robot: Robot) -> CollisionModel:
    tree = frame_tree(robot)
    solids, _, vertices, *_ = join([])
    body = RobotTables(tree.frames, np.empty(0, PART), np.empty(0, SPHERE), solids, vertices)
    geometry = CollisionModel(body, (), (), np.empty((0, 2), np.int64), np.empty((0, 3)))
    for link in robot.link_names:
        rivals = [
            index
            for index, other in enumerate(geometry.names)
            if robot.bodies[other] != robot.bodies[link]
            and frozenset((link, other)) not in robot.unchecked
        ]
        balls = [part for part in robot.parts(link) if isinstance(part.shape, Sphere)]
        others = [[part] for part in robot.parts(link) if not isinstance(part.shape, Sphere)]
        for parts in [*_clusters(balls), *others]:
            geometry = _extended(geometry, tree.links[link], link, parts, rivals)
    return _joined(geometry)


def _clusters(balls: list[Part]) -> list[list[Part]]:
    """A link's spheres, in groups that are small enough for a ball round each to be tight."""
    if len(balls) <= _MOST_IN_CLUSTER:
        return [balls] if balls else []
    centers = np.array([ball.pose[:3] for ball in balls])
    ordered = [
        balls[i] for i in centers[:, np.ptp(centers, axis=0).argmax()].argsort(kind="stable")
    ]
    return _clusters(ordered[: len(balls) // 2]) + _clusters(ordered[len(balls) // 2 :])


def _extended(
    geometry: CollisionModel,
    place: tuple[int, Pose],
    name: str,
    parts: Sequence[Part],
    rivals: list[int],
) -> CollisionModel:
    """The model with one more part, which is checked against `rivals`. `_joined` finishes it."""
    frame, link_pose = place
    solids, rows = list(geometry.solids), []
    for part in parts:
        pose, cover = link_pose @ part.pose, sphere_cover(part.shape)
        owner = np.full(len(cover), len(solids))
        rows.append(np.column_stack([pose.apply(cover[:, :3]), cover[:, 3:], owner]))
        solids.append(pack(part.shape, pose))
    centers, (radii, cores, owners) = np.vstack(rows)[:, :3], np.vstack(rows)[:, 3:].T
    spheres = np.empty(len(centers), SPHERE)
    spheres["centre"], spheres["radius"] = centers, radii
    spheres["core"], spheres["solid"] = cores, owners

    if not isinstance(parts[0].shape, Sphere):  # A solid's corners bound it better than its cover.
        centers = link_pose.apply(parts[0].corners)
        radii = np.zeros(len(centers))
    old = geometry.body
    span = len(old.spheres), len(old.spheres) + len(spheres)
    record = np.array([(frame, *_bounding_ball(centers, radii), *span)], PART)
    extent = [(np.linalg.norm(centers[:, :axes], axis=1) + radii).max() for axes in (3, 2)]
    pairs = np.array([(len(old.parts), rival) for rival in rivals], np.int64).reshape(-1, 2)
    tables = concatenate([old.parts, record]), concatenate([old.spheres, spheres])
    return CollisionModel(
        RobotTables(old.frames, *tables, *old[3:]),
        (*geometry.names, name),
        tuple(solids),
        np.vstack([pairs, geometry.pairs]),
        np.vstack([geometry.extents, [*extent, radii.min()]]),
    )


def _joined(geometry: CollisionModel) -> CollisionModel:
    """The model with all its solids in the kernel's tables."""
    joined, (frames, parts, spheres, *_) = join(geometry.solids), geometry.body
    body = RobotTables(frames, parts, spheres, joined.obstacles, joined.points)
    return replace(geometry, body=body)


def _bounding_ball(centers: Floats, radii: Floats) -> tuple[Floats, float]:
    low, high = (centers - radii[:, None]).min(axis=0), (centers + radii[:, None]).max(axis=0)
    middle = (low + high) / 2
    return middle, float((np.linalg.norm(centers - middle, axis=1) + radii).max()) + 1e-6
