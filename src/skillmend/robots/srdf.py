"""Reading an SRDF: groups, named states, end effectors, a planar base and unchecked pairs."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from skillmend.errors import InputError, did_you_mean, listed
from skillmend.robots.elements import Element
from skillmend.robots.grippers import with_gripper
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import PLANAR_JOINTS, LinkPair, Robot

_TAGS = {"group", "group_state", "end_effector", "virtual_joint", "passive_joint"}
_TAGS |= {"disable_collisions", "disable_default_collisions", "enable_collisions"}


def apply_srdf(robot: Robot, srdf: Element) -> Robot:
    """A robot with all that an SRDF says, but for the joints of a planar base.

    Its groups and states already name those joints, which `with_virtual_base` then adds.
    """
    if srdf.all("link"):
        raise srdf.error("expected an SRDF, but this has <link> elements, like a URDF")
    _warn_of_unknown_names(robot, srdf)
    marked = (j for holder in (srdf, *srdf.all("group")) for j in holder.all("passive_joint"))
    passive = {joint.text("name") for joint in marked}
    joints = tuple(replace(j, passive=True) if j.name in passive else j for j in robot.joints)
    robot = replace(robot, joints=joints).leaving_unchecked(_disabled(robot, srdf))
    elements = {group.text("name"): group for group in srdf.all("group")}
    driven = [joint.name for joint in robot.active_joints if not joint.passive]
    base, groups = _planar_joint(srdf), {}
    for name, group in elements.items():
        members = _members(robot, group, elements, base, ())
        own = (joint for joint in driven if joint in members)
        groups[name] = (*(PLANAR_JOINTS if base in members else ()), *own)
    robot = replace(robot, groups=groups, states={**robot.states, **_states(robot, srdf)})
    for effector in srdf.all("end_effector"):
        name, arm = effector.text("name"), effector.attributes.get("parent_group")
        try:
            robot = with_gripper(
                robot, name, _joints_below(robot, effector.text("parent_link")), arm
            )
        except InputError as error:
            effector.warn(f"the end effector '{name}' is not taken as a gripper: {error.cause}")
    return robot


def with_virtual_base(robot: Robot, srdf: Element) -> Robot:
    """The robot on a mobile base, if the SRDF has a planar virtual joint."""
    return robot if _planar_joint(srdf) is None else robot.with_planar_base()


def lists_pairs(robot: Robot, srdf: Element) -> bool:
    """Whether an SRDF unchecks any pair of links other than those within a gripper."""
    hands = [set(gripper.links) for gripper in robot.grippers.values()]
    return any(not any(pair <= hand for hand in hands) for pair in _disabled(robot, srdf))


def _planar_joint(srdf: Element) -> str | None:
    planar = (j for j in srdf.all("virtual_joint") if j.attributes.get("type") == "planar")
    return next((joint.attributes.get("name", "") for joint in planar), None)


def _members(
    robot: Robot,
    group: Element,
    groups: dict[str, Element],
    base: str | None,
    outer: tuple[str, ...],
) -> set[str | None]:
    """The joints that a group names, itself or by its links, chains and subgroups."""
    name = group.text("name")
    if name in outer:
        raise group.error(f"the group '{name}' contains itself")

    def chain(link: str) -> list[str | None]:
        return [base, *(j.name for j in robot.chain(link))] if link in robot.link_names else []

    members: set[str | None] = set()
    for member in group.children:
        if member.tag == "joint":
            members.add(member.text("name"))
        elif member.tag == "link":
            members.update(chain(member.text("name"))[-1:])
        elif member.tag == "chain":
            members |= set(chain(member.text("tip_link"))) - set(chain(member.text("base_link")))
        elif member.tag == "group":
            if (inner := member.text("name")) not in groups:
                raise member.error(f"there is no group '{inner}'{did_you_mean(inner, groups)}")
            members |= _members(robot, groups[inner], groups, base, (*outer, name))
    return members - {None}


def _states(robot: Robot, srdf: Element) -> dict[str, dict[str, float]]:
    """Each state by name. Where groups share a name, each also has its own, as GROUP/NAME."""
    namesakes = defaultdict(list)
    for state in srdf.all("group_state"):
        namesakes[state.text("name")].append(state)
    states: dict[str, dict[str, float]] = {}
    for name, elements in namesakes.items():
        own = {f"{e.attributes.get('group')}/{name}": _positions(robot, srdf, e) for e in elements}
        merged = {joint: value for positions in own.values() for joint, value in positions.items()}
        if not all(positions.items() <= merged.items() for positions in own.values()):
            merged = own[first := next(iter(own))]
            elements[0].warn(f"the states {listed(list(own))} disagree, so '{name}' means {first}")
        states |= {name: merged, **(own if len(own) > 1 else {})}
    return states


def _positions(robot: Robot, srdf: Element, state: Element) -> dict[str, float]:
    positions: dict[str, float] = {}
    for joint in state.all("joint"):
        if (name := joint.text("name")) == _planar_joint(srdf):
            positions |= zip(PLANAR_JOINTS, joint.numbers("value", 3), strict=True)
        elif name in robot.joint_names:
            positions[name] = joint.number("value")
    return positions


def _joints_below(robot: Robot, link: str) -> list[str]:
    """The driven joints that hang from a link's rigid body.

    An end effector's own group is not used for this, since some files name the arm there.
    """

    def hangs_from_link(joint: Joint) -> bool:
        return any(
            robot.bodies[j.parent] == robot.bodies.get(link) for j in robot.chain(joint.child)
        )

    return [j.name for j in robot.active_joints if hangs_from_link(j) and not j.passive]


def _disabled(robot: Robot, srdf: Element) -> dict[LinkPair, str]:
    def pairs(tag: str) -> dict[LinkPair, str]:
        return {
            frozenset((e.text("link1"), e.text("link2"))): e.attributes.get("reason") or "listed"
            for e in srdf.all(tag)
        }

    loners = {element.text("link") for element in srdf.all("disable_default_collisions")}
    listed_pairs, enabled = pairs("disable_collisions"), pairs("enable_collisions")
    return {
        pair: f"SRDF: {listed_pairs.get(pair, 'disabled by default')}"
        for pair in map(frozenset, combinations(robot.link_names, 2))
        if pair in listed_pairs or (pair & loners and pair not in enabled)
    }


def _warn_of_unknown_names(robot: Robot, srdf: Element) -> None:
    def named(elements: list[Element], *attributes: str) -> set[str]:
        return {
            e.attributes[key].strip() for e in elements for key in attributes if key in e.attributes
        }

    def inside(*tags: str) -> list[Element]:
        holders = (srdf, *srdf.all("group"), *srdf.all("group_state"))
        return [element for holder in holders for tag in tags for element in holder.all(tag)]

    virtual = srdf.all("virtual_joint")
    paired = named(srdf.all("disable_collisions"), "link1", "link2")
    if paired and paired.isdisjoint(robot.link_names):
        raise srdf.error(f"this SRDF is for another robot: '{robot.name}' has none of its links")
    links = paired | named(inside("link"), "name") | named(inside("chain"), "base_link", "tip_link")
    joints = named(inside("joint", "passive_joint"), "name") - named(virtual, "name")
    for kind, names, known in (
        ("links", links - named(virtual, "parent_frame"), robot.link_names),
        ("joints", joints, [joint.name for joint in robot.joints]),
    ):
        if unknown := sorted(names - set(known)):
            hint = did_you_mean(unknown[0], known) if len(unknown) == 1 else ""
            srdf.warn(f"skipping {kind} that the URDF does not have: {listed(unknown, 5)}{hint}")
    if others := sorted({child.tag for child in srdf.children} - _TAGS):
        srdf.warn(f"ignoring {listed([f'<{tag}>' for tag in others])}")
    for joint in virtual:
        if (kind := joint.attributes.get("type", "fixed")) not in ("fixed", "planar"):
            joint.warn(f"the {kind} virtual joint is held at its origin")
