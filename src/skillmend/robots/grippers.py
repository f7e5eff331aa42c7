"""Measuring a two-fingered gripper from a robot's own geometry."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import Gripper, Robot


def with_gripper(robot: Robot, name: str, joints: Sequence[str], group: str | None = None) -> Robot:
    """A robot with a `Gripper`, measured from the fingers that `joints` and their mimics move.

    The gripper's frame is added as the link NAME_grasp. Without a `group`, the joints between the
    root and the palm become the group NAME_arm.
    """
    indices = [robot.index(joint) for joint in joints]
    palm, fingers = _palm_and_fingers(robot, name, joints)
    closed, opened = robot.configuration(), robot.configuration()
    closed[indices], opened[indices] = robot.lower[indices], robot.upper[indices]
    if not np.isfinite([closed, opened]).all():
        raise InputError(f"the joints of the gripper '{name}' need limits")

    def spread(q: Floats) -> Floats:
        return np.asarray(np.subtract(*(_middle(_points(robot, q, [f], palm)) for f in fingers)))

    for index in indices:  # Each joint may open towards either of its limits.
        flipped = opened.copy()
        flipped[index] = closed[index]
        if np.linalg.norm(spread(flipped)) > np.linalg.norm(spread(opened)):
            closed[index], opened[index] = opened[index], closed[index]

    y = _snapped(spread(opened))
    centre = _middle(_points(robot, (opened + closed) / 2, fingers, palm))
    x = _snapped(centre - (centre @ y) * y)
    axes = np.column_stack([x, y, np.cross(x, y)])
    reach = max((_points(robot, q, fingers, palm) @ x).max() for q in (opened, closed))
    middle = _middle(_points(robot, (opened + closed) / 2, fingers, palm) @ axes)

    below = [link for link in robot.link_names if robot.parts(link) and _under(robot, link, palm)]
    rigid = [link for link in below if robot.bodies[link] == palm]
    palm_front = (_points(robot, opened, rigid, palm) @ x).max() if rigid else 0.0
    if group is None:
        group = f"{name}_arm"
        arm = tuple(joint.name for joint in robot.chain(palm) if joint.name in robot.joint_names)
        robot = replace(robot, groups={**robot.groups, group: arm})
    robot.group(group)
    gripper = Gripper(
        name=name,
        group=group,
        frame=f"{name}_grasp",
        links=tuple(below),
        fingers=fingers,
        joints=tuple(joints),
        open=tuple(opened[indices].tolist()),
        closed=tuple(closed[indices].tolist()),
        width=_gap(robot, opened, fingers, palm, axes),
        tip=float(reach - middle[0]),
        palm=float(middle[0] - palm_front),
    )
    if gripper.frame in robot.link_names:
        raise InputError(f"the robot already has a link '{gripper.frame}'; rename the gripper")
    origin = Pose.from_matrix(np.column_stack([axes, axes @ middle]))
    mount = Joint(f"{gripper.frame}_joint", "fixed", palm, gripper.frame, origin)
    return replace(
        robot,
        joints=(*robot.joints, mount),
        grippers={**robot.grippers, name: gripper},
        unchecked=robot.unchecked | set(map(frozenset, combinations(below, 2))),
    )


def _palm_and_fingers(
    robot: Robot, name: str, joints: Sequence[str]
) -> tuple[str, tuple[str, str]]:
    """The body that the fingers hang from, and the last link with solids on each finger."""
    moving = [joint for joint in robot.joints if joint.drive.joint in joints]
    solid = [
        link
        for link in robot.link_names
        if robot.parts(link) and any(joint in moving for joint in robot.chain(link))
    ]
    tips = [a for a in solid if not any(a != b and _under(robot, b, a) for b in solid)]
    if len(tips) != 2:
        raise InputError(f"the joints of the gripper '{name}' move {len(tips)} fingers, not 2")
    if shared := set(robot.chain(tips[0])) & set(robot.chain(tips[1])) & set(moving):
        carrier = min(joint.name for joint in shared)
        raise InputError(f"'{carrier}' carries both fingers of '{name}'; list only finger joints")
    return robot.bodies[moving[0].parent], (tips[0], tips[1])


def _gap(robot: Robot, q: Floats, fingers: tuple[str, str], palm: str, axes: Floats) -> float:
    """The gap between the two fingers' foremost solids."""
    inner = []
    for finger, side in zip(fingers, (1, -1), strict=True):
        finger_to_palm = robot.pose(q, palm).inverse() @ robot.pose(q, finger)
        solids = [finger_to_palm.apply(part.corners) @ axes for part in robot.parts(finger)]
        inner.append((side * max(solids, key=lambda points: points[:, 0].max())[:, 1]).min())
    return float(sum(inner))


def _under(robot: Robot, link: str, ancestor: str) -> bool:
    return link == ancestor or any(joint.parent == ancestor for joint in robot.chain(link))


def _points(robot: Robot, q: Floats, links: Iterable[str], frame: str) -> Floats:
    """The corners of some links' solids, in another link's frame."""
    world_to_frame = robot.pose(q, frame).inverse()
    return np.concatenate(
        [
            (world_to_frame @ robot.pose(q, link)).apply(part.corners)
            for link in links
            for part in robot.parts(link)
        ]
    )


def _middle(points: Floats) -> Floats:
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)


def _snapped(vector: Floats) -> Floats:
    """A vector's direction, less the small components that come of lopsided meshes."""
    kept = np.where(np.abs(vector) < 0.1 * np.abs(vector).max(), 0.0, vector)
    if not kept.any():
        raise InputError("the gripper's fingers do not stand apart from each other and the palm")
    return np.asarray(kept / np.linalg.norm(kept))
