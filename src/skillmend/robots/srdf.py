"""Reading an SRDF: groups, named states, end effectors, a planar base and unchecked pairs."""

import warnings
from dataclasses import replace
from itertools import combinations

from skillmend.errors import InputError, SkillmendWarning, did_you_mean
from skillmend.files import StrPath
from skillmend.robots.elements import Element, read_robot_element
from skillmend.robots.grippers import with_gripper
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import Robot

_MOST_NAMES_LISTED = 5


def apply_srdf(robot: Robot, path: StrPath) -> Robot:
    """Add what an SRDF says to a robot. Names that the URDF lacks are skipped, with a warning."""
    srdf = read_robot_element(path, "an SRDF")
    if srdf.all("link"):
        raise srdf.error("expected an SRDF, but this has <link> elements, like a URDF")
    _warn_of_unknown_links(robot, srdf)
    elements = {group.text("name"): group for group in srdf.all("group")}
    groups = {name: _group(robot, group, elements, ()) for name, group in elements.items()}
    states: dict[str, dict[str, float]] = {}
    for state in srdf.all("group_state"):
        known = [joint for joint in state.all("joint") if joint.text("name") in robot.joint_names]
        positions = {joint.text("name"): joint.number("value") for joint in known}
        states.setdefault(state.text("name"), {}).update(positions)
    robot = replace(robot, groups=groups, states=states, unchecked=_unchecked(robot, srdf))
    for effector in srdf.all("end_effector"):
        try:
            fingers = _joints_below(robot, effector.text("parent_link"))
            arm = effector.attributes.get("parent_group")
            robot = with_gripper(robot, effector.text("name"), fingers, arm)
        except InputError:
            continue  # A suction cup or a hand is a fine end effector, but not a `Gripper`.
    if any(joint.attributes.get("type") == "planar" for joint in srdf.all("virtual_joint")):
        robot = robot.with_planar_base()
    return robot


def _group(
    robot: Robot, group: Element, groups: dict[str, Element], outer: tuple[str, ...]
) -> tuple[str, ...]:
    """A group's active joints, from its joints, links, chains and subgroups."""
    name = group.text("name")
    if name in outer:
        raise group.error(f"the group '{name}' contains itself")
    members: set[str] = set()
    for member in group.children:
        if member.tag == "joint":
            members.add(member.text("name"))
        elif member.tag == "link":
            members.update(joint.name for joint in _chain(robot, member.text("name"))[-1:])
        elif member.tag == "chain":
            above = _chain(robot, member.text("base_link"))
            whole = _chain(robot, member.text("tip_link"))
            members.update(joint.name for joint in whole if joint not in above)
        elif member.tag == "group":
            if (inner := member.text("name")) not in groups:
                raise member.error(f"there is no group '{inner}'{did_you_mean(inner, groups)}")
            members.update(_group(robot, groups[inner], groups, (*outer, name)))
    return tuple(joint for joint in robot.joint_names if joint in members)


def _joints_below(robot: Robot, link: str) -> list[str]:
    """An end effector's own group cannot be trusted: some files name the arm there."""
    return [
        joint.name
        for joint in robot.active_joints
        if any(
            robot.bodies[above.parent] == robot.bodies.get(link)
            for above in robot.chain(joint.child)
        )
    ]


def _chain(robot: Robot, link: str) -> tuple[Joint, ...]:
    return robot.chain(link) if link in robot.link_names else ()


def _unchecked(robot: Robot, srdf: Element) -> frozenset[frozenset[str]]:
    def pairs(tag: str) -> set[frozenset[str]]:
        return {frozenset((pair.text("link1"), pair.text("link2"))) for pair in srdf.all(tag)}

    loners = {element.text("link") for element in srdf.all("disable_default_collisions")}
    every_pair = set(map(frozenset, combinations(robot.link_names, 2)))
    by_default = {pair for pair in every_pair if pair & loners} - pairs("enable_collisions")
    return frozenset(by_default | (pairs("disable_collisions") & every_pair))


def _warn_of_unknown_links(robot: Robot, srdf: Element) -> None:
    named = {
        pair.text(end) for pair in srdf.all("disable_collisions") for end in ("link1", "link2")
    }
    unknown = sorted(named - set(robot.link_names))
    if unknown and len(unknown) == len(named):
        raise srdf.error(f"this SRDF is for another robot: '{robot.name}' has none of its links")
    if unknown:
        listed = ", ".join(unknown[:_MOST_NAMES_LISTED])
        more = ", ..." if len(unknown) > _MOST_NAMES_LISTED else ""
        message = f"{srdf.path}: skipping links that the URDF does not have: {listed}{more}"
        warnings.warn(message, SkillmendWarning, stacklevel=3)
