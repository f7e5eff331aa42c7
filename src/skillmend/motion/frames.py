"""A robot's joints as the kernel's frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.motion.kernel.tables import FRAME, Array
from skillmend.motion.solids import packed_pose
from skillmend.robots import Joint, Robot

_LONGEST_SLIDE = 100.0  # Stands for the travel of a prismatic joint that has no limits.


@dataclass(frozen=True, eq=False)
class JointFrames:
    """One frame for each moving joint, turned so that its axis is z. Fixed joints are folded in.

    Attributes:
        frames: The FRAME records. The root is frame 0 and has none, so frame i is `frames[i - 1]`.
        links: Each link's frame, and its pose in that frame.
        above: `above[i, j]` says whether frame j is frame i or lies between it and the root.
        spans: Where `above[i, j]`, how far the origin of frame i can be from the axis of frame j.
    """

    frames: Array
    links: Mapping[str, tuple[int, Pose]]
    above: Array
    spans: Floats

    def driven(self, joints: tuple[int, ...]) -> Array:
        """Which frames' own joints move when these joints do."""
        return np.array([False, *(joint in joints for joint in self.frames["joint"].tolist())])

    def gearing(self, joints: int) -> Floats:
        """How far each frame's own joint moves for a unit of each joint: (frames, joints)."""
        follows = self.frames["joint"][:, None] == np.arange(joints)
        return np.asarray(follows * np.abs(self.frames["multiplier"])[:, None], dtype=float)


@lru_cache(maxsize=32)
def frame_tree(robot: Robot) -> JointFrames:
    """The frames of a robot's moving joints."""
    count = 1 + sum(joint.kind != "fixed" for joint in robot.joints)
    above, spans = np.eye(count, dtype=bool), np.zeros((count, count))
    links = {robot.root: (0, Pose())}
    records: list[tuple[object, ...]] = []
    for joint in robot.joints:
        parent, parent_link = links[joint.parent]
        if joint.kind == "fixed":
            links[joint.child] = parent, parent_link @ joint.origin
            continue
        index, turn, drive = len(records) + 1, _z_onto(joint.axis), joint.drive
        pose, slides = parent_link @ joint.origin @ turn, joint.kind == "prismatic"
        position = (robot.index(drive.joint), drive.multiplier, drive.offset)
        records.append((index, parent, *position, slides, packed_pose(pose.matrix)))
        links[joint.child] = index, turn.inverse()
        travel = _travel(robot, joint) if slides else 0.0
        above[index] |= above[parent]
        spans[index] = above[parent] * (spans[parent] + np.linalg.norm(pose[:3]) + travel)
        spans[index, parent] = np.hypot(pose.x, pose.y) + travel
    return JointFrames(np.array(records, FRAME), links, above, spans)


def aligning(axis: Sequence[float], direction: Sequence[float]) -> Pose:
    """A rotation that takes one unit vector onto another."""
    return _z_onto(direction) @ _z_onto(axis).inverse()


def _z_onto(axis: Sequence[float]) -> Pose:
    x, y, z = axis
    halfway = np.array([-y, x, 0.0, 1 + z] if z > -1 + 1e-12 else [1.0, 0.0, 0.0, 0.0])
    return Pose(0.0, 0.0, 0.0, *(halfway / np.linalg.norm(halfway)).tolist())


def _travel(robot: Robot, joint: Joint) -> float:
    leader = robot.active_joints[robot.index(joint.drive.joint)]
    furthest = min(max(abs(leader.lower), abs(leader.upper)), _LONGEST_SLIDE)
    return abs(joint.drive.multiplier) * furthest + abs(joint.drive.offset)
