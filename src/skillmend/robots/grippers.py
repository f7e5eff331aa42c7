"""Adding a gripper to a robot: jaws, measured from its geometry, or a suction cup."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose
from skillmend.robots.end_effector import Gripper
from skillmend.robots.jaws import (
    Hand,
    closed_and_open,
    find_pads,
    fixed_jaw,
    jaw_axes,
    measure_jaws,
    with_linings,
)
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import Link, Robot
from skillmend.robots.shapes import Cylinder, Part
from skillmend.robots.triangles import box_center

_MOST_FINGERS = 4
_PAD_TOLERANCE, _PAD_PIECES = 0.0015, 12
_FLUSH = 0.001


def with_gripper(
    robot: Robot,
    name: str,
    joints: Sequence[str],
    group: str | None = None,
    *,
    pads: Sequence[str] | None = None,
    closed: Sequence[float] | None = None,
    opened: Sequence[float] | None = None,
    frame: tuple[str, Pose] | None = None,
) -> Robot:
    """A robot with a gripper that has jaws: parallel, on a linkage, or one against a fixed one.

    Args:
        robot: The robot. The result has the gripper's frame as a new link, NAME_grasp.
        name: The gripper's name. It replaces any other of that name.
        joints: The joints that open it. Their mimics move with them.
        group: The group that carries it. By default the joints above it become NAME_arm.
        pads: The links that touch a held body. By default those that reach furthest.
        closed: The position of each of `joints` when it is closed. By default a limit.
        opened: The same when it is open. By default as wide as the pads can still pinch.
        frame: A link fixed to the palm, and the gripper's frame in that link's. By default it lies
            between the pads.
    """
    try:
        hand = _hand(robot, joints)
        given = [_driving(hand, joints, positions) for positions in (closed, opened)]
        ends = _limits(hand, given)
        links = list(pads or find_pads(hand, ends.mean(axis=0)))
        moving = _moving_pads(hand, links)
        ends = closed_and_open(hand, moving, ends)
        ends = np.array([end if own is None else own for end, own in zip(ends, given, strict=True)])
        placed = _on_mount(hand, *frame) if frame else None
        axes = placed.rotation if placed else jaw_axes(hand, moving, ends)
        if len(links) == 1:
            links.append(fixed_jaw(hand, links[0], ends[0], axes))
        links = links if pads else with_linings(hand, links, ends[0], axes)
        hand = replace(hand, robot=_with_fine_pads(hand, links, ends[0], axes[:, 0]))
        jaws = measure_jaws(hand, links, ends, axes, whole_stroke=opened is not None)
    except InputError as error:
        raise InputError(f"the gripper '{name}': {error.cause}") from None
    x, y, _ = (placed or jaws.frame).inverse().apply(jaws.frame.position).round(9).tolist()
    stroke = tuple(opening._replace(offset=opening.offset + y) for opening in jaws.stroke)
    members = tuple(link for link in robot.link_names if link in hand.palm + hand.moving)
    gripper = Gripper(
        name, "", "", members, jaws.fingers, hand.joints, stroke, jaws.tip + x, jaws.palm - x
    )
    return _mounted(hand.robot, gripper, hand.mount, placed or jaws.frame, group)


def with_suction(
    robot: Robot,
    name: str,
    link: str,
    radius: float,
    pose: Pose | None = None,
    group: str | None = None,
) -> Robot:
    """A robot with a suction cup. Where the cup stands clear of the solids, it gets a stem.

    Args:
        robot: The robot. The result has the cup's face as a new link, NAME_grasp.
        name: The gripper's name. It replaces any other of that name.
        link: The link that carries the cup.
        radius: The cup's radius, in meters.
        pose: The middle of the cup's face in the link's frame, with x pointing out of it. With no
            rotation, it faces along the link's axis that leads away from the arm. By default it is
            on that axis, at the front of the solids.
        group: The group that carries it. By default the joints above it become NAME_arm.
    """
    robot.chain(link)
    hand, still = Hand(robot, (), link), np.empty(0)
    face = pose or Pose()
    if face[3:] == Pose()[3:]:
        if not (away := _away_from_arm(robot, link, face.position)).any():
            raise InputError(f"give the cup of '{name}' a pose: it is not clear which way it faces")
        face = Pose(*face[:3]) @ _facing(away)
    points = face.inverse().apply(hand.triangles(still, hand.palm).reshape(-1, 3))
    front = float(points[:, 0].max()) if len(points) else -radius
    if pose is None and len(points):
        face, front = face @ Pose(front), 0.0
    if front > _FLUSH:
        raise InputError(
            f"the solids around '{link}' reach {1e3 * front:.0f} mm beyond the cup of '{name}'; "
            "its pose must be the cup's face, with the x axis pointing out of it"
        )
    gripper = Gripper(name, "", "", tuple(hand.palm), cup_radius=radius)
    if front < -_FLUSH:
        stem = Part(Cylinder(radius, -front), Pose.from_rpy(front / 2, 0, 0, pitch=np.pi / 2))
        robot = replace(robot, links={**robot.links, f"{name}_grasp": Link((stem,))})
        gripper = replace(gripper, links=(*gripper.links, f"{name}_grasp"))
    return _mounted(robot, gripper, link, face, group)


def _mounted(robot: Robot, gripper: Gripper, link: str, pose: Pose, group: str | None) -> Robot:
    """A robot with a gripper, its frame at a pose on a link, and its group."""
    frame = f"{gripper.name}_grasp"
    if gripper.name in robot.grippers:  # It replaces one that was measured before.
        robot = replace(robot, joints=tuple(j for j in robot.joints if j.child != frame))
    if frame in robot.link_names:
        raise InputError(f"the robot already has a link '{frame}'; rename the gripper")
    if group is None:
        group = f"{gripper.name}_arm"
        arm = [j.name for j in robot.chain(link) if j.name in robot.joint_names and not j.passive]
        robot = replace(robot, groups={**robot.groups, group: tuple(arm)})
    robot.group(group)
    own = map(frozenset, combinations(gripper.links, 2))
    return replace(
        robot,
        joints=(*robot.joints, Joint(f"{frame}_joint", "fixed", link, frame, pose)),
        grippers={**robot.grippers, gripper.name: replace(gripper, group=group, frame=frame)},
    ).leaving_unchecked(dict.fromkeys(own, f"in the gripper '{gripper.name}'"))


def _hand(robot: Robot, joints: Sequence[str]) -> Hand:
    if not joints:
        raise InputError("it has no finger joints; a suction cup is given as `suction`")
    drives = {joint.name: joint.drive.joint for joint in robot.joints}
    leaders = tuple(dict.fromkeys(drives.get(joint, joint) for joint in joints))
    for leader in leaders:
        robot.index(leader)
    mount = next(joint.parent for joint in robot.joints if joint.drive.joint in leaders)
    hand = Hand(robot, leaders, mount)
    if not hand.moving:
        raise InputError("its joints move no link that has a solid")
    return hand


def _driving(hand: Hand, joints: Sequence[str], given: Sequence[float] | None) -> Floats | None:
    """Positions of some joints, of which any may be a mimic, as those of the hand's own."""
    if given is None:
        return None
    if len(given) != len(joints):
        raise InputError(f"{len(given)} positions are given for its {len(joints)} joints")
    drives = {joint.name: joint.drive for joint in hand.robot.joints}
    own = {
        drives[joint].joint: (position - drives[joint].offset) / (drives[joint].multiplier or 1)
        for joint, position in zip(joints, given, strict=True)
    }
    return np.array([own[joint] for joint in hand.joints])


def _limits(hand: Hand, given: list[Floats | None]) -> Floats:
    indices = [hand.robot.index(joint) for joint in hand.joints]
    limits = np.array([hand.robot.lower[indices], hand.robot.upper[indices]])
    known = [positions for positions in given if positions is not None]
    if any((np.abs(own - own.clip(*limits)) > 1e-3).any() for own in known):
        raise InputError("its open and closed positions must be within its joints' limits")
    if len(known) < 2 and not np.isfinite(limits).all():
        raise InputError("its joints need limits, or both an open and a closed position")
    return np.array(known) if len(known) == 2 else limits


def _moving_pads(hand: Hand, pads: list[str]) -> list[str]:
    for pad in pads:
        hand.robot.chain(pad)
        if pad not in hand.palm + hand.moving:
            raise InputError(f"'{pad}' is not a link of it that has a solid")
    moving = [pad for pad in pads if pad in hand.moving]
    if not 0 < len(moving) <= _MOST_FINGERS or (len(moving) == 1 and not hand.palm):
        raise InputError(f"its joints move {len(moving)} fingers, which do not form two jaws")
    shared = set.intersection(*(set(hand.robot.chain(pad)) for pad in moving))
    carriers = sorted(joint.name for joint in shared if joint.drive.joint in hand.joints)
    if len(moving) > 1 and carriers:
        raise InputError(f"'{carriers[0]}' carries both fingers; list only finger joints")
    return moving


def _on_mount(hand: Hand, link: str, pose: Pose) -> Pose:
    hand.robot.chain(link)
    if hand.robot.bodies[link] != hand.robot.bodies[hand.mount]:
        raise InputError(f"its frame must be fixed to the palm, and '{link}' is not")
    return hand.pose(np.zeros(len(hand.joints)), link) @ pose


def _with_fine_pads(hand: Hand, pads: list[str], closed: Floats, approach: Floats) -> Robot:
    """Decompose the foremost mesh of each pad closely, since a hull would fill the jaws."""
    links = dict(hand.robot.links)
    for pad in pads:
        pose, parts = hand.pose(closed, pad), links[pad].parts
        first = max(parts, key=lambda part: (pose.apply(part.corners) @ approach).max())
        if first.mesh:
            others = [p for p in parts if (p.mesh, p.pose) != (first.mesh, first.pose)]
            pieces = first.mesh.convex_pieces(_PAD_TOLERANCE, _PAD_PIECES)
            fine = [replace(first, shape=piece) for piece in pieces]
            links[pad] = replace(links[pad], parts=(*others, *fine))
    return replace(hand.robot, links=links)


def _away_from_arm(robot: Robot, link: str, face: Floats) -> Floats:
    """The axis of a link that best leads to a cup's face or, if that is 0, off the link above."""
    if not face.any():
        q, upward = robot.configuration(), (joint.parent for joint in robot.chain(link)[::-1])
        face = _middle_of(robot, link)
        if above := next(filter(robot.parts, upward), None):
            to_link = robot.pose(q, link).inverse() @ robot.pose(q, above)
            face = face - to_link.apply(_middle_of(robot, above))
    return np.asarray(np.sign(face.round(6)) * (np.arange(3) == np.abs(face).argmax()))


def _middle_of(robot: Robot, link: str) -> Floats:
    return box_center(np.vstack([part.corners for part in robot.parts(link)] or [np.zeros(3)]))


def _facing(axis: Floats) -> Pose:
    """A rotation that turns x onto one of a frame's six axes."""
    across = np.roll(np.abs(axis), 1)
    return Pose.from_matrix(np.column_stack([axis, across, np.cross(axis, across), np.zeros(3)]))
