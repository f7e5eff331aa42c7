"""Reading a URDF. Visuals, transmissions, and Gazebo's and other tools' tags are ignored."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from skillmend.errors import InputError, SkillmendWarning, did_you_mean
from skillmend.files import StrPath
from skillmend.geometry import Pose
from skillmend.robots.elements import Element, read_robot_element
from skillmend.robots.kinematics import Joint, JointKind, Kinematics, Mimic
from skillmend.robots.meshes import read_mesh
from skillmend.robots.model import Inertial, Link, Robot
from skillmend.robots.packages import resolve_uri
from skillmend.robots.shapes import Box, Convex, Cylinder, Part, Sphere

BUNDLED = {path.stem: path for path in sorted(Path(__file__).parent.glob("bundled/*.urdf"))}

_KINDS = ("fixed", "revolute", "continuous", "prismatic", "planar", "floating")
_MOMENTS = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")


def load_kinematics(urdf: StrPath) -> Kinematics:
    """Read only the joints of a URDF, or of the bundled `fetch` or `pr2`. No mesh is opened."""
    return _kinematics(read_robot_element(BUNDLED.get(str(urdf), urdf), "a URDF"))


def read_urdf(path: StrPath, package_paths: Sequence[StrPath] = ()) -> Robot:
    """Read the joints, collision solids and inertias of a URDF. A mesh becomes its convex hull."""
    element = read_robot_element(path, "a URDF")
    tree = _kinematics(element)
    links = {link.text("name"): _link(link, package_paths) for link in element.all("link")}
    return Robot(tree.name, tree.root, tree.joints, links)


def _kinematics(robot: Element) -> Kinematics:
    links, elements = _by_name(robot, "link"), _by_name(robot, "joint")
    if not links:
        hint = "; this looks like an SRDF" if robot.all("group") else ""
        raise robot.error(f"the robot has no <link>{hint}")
    joints = {name: _joint(element, links) for name, element in elements.items()}
    parent_joints: dict[str, str] = {}
    children = defaultdict(list)
    for name, joint in joints.items():
        if (other := parent_joints.setdefault(joint.child, name)) != name:
            cause = f"the link '{joint.child}' is the child of both '{other}' and '{name}'"
            raise elements[name].error(cause)
        children[joint.parent].append(replace(joint, mimic=_leader(joint, joints, elements[name])))

    roots = [link for link in links if link not in parent_joints]
    if len(roots) > 1:
        raise links[roots[1]].error(f"no joint connects the links '{roots[0]}' and '{roots[1]}'")
    ordered: list[Joint] = []
    waiting = children[roots[0]][::-1] if roots else []
    while waiting:
        ordered.append(waiting.pop())
        waiting += children[ordered[-1].child][::-1]
    if stranded := joints.keys() - {joint.name for joint in ordered}:
        raise elements[min(stranded)].error(f"the joint '{min(stranded)}' hangs from a loop")
    name = robot.attributes.get("name") or Path(robot.path).stem
    return Kinematics(name, roots[0], tuple(part for joint in ordered for part in _expand(joint)))


def _by_name(robot: Element, tag: str) -> dict[str, Element]:
    named: dict[str, Element] = {}
    for element in robot.all(tag):
        name = element.text("name")
        if named.setdefault(name, element) is not element:
            raise element.error(f"the {tag} '{name}' is already defined on line {named[name].line}")
    return named


def _joint(element: Element, links: dict[str, Element]) -> Joint:
    name, kind = element.text("name"), element.text("type")
    if kind not in _KINDS:
        raise element.error(f"'{kind}' is not a type of joint{did_you_mean(kind, _KINDS)}")
    parent, child = (element.first(end).text("link") for end in ("parent", "child"))
    for link in (parent, child):
        if link not in links:
            raise element.error(f"there is no link '{link}'{did_you_mean(link, links)}")
    if kind == "floating":
        message = f"{element.path}: the floating joint '{name}' is held at its origin"
        warnings.warn(message, SkillmendWarning, stacklevel=2)
    if kind in ("fixed", "floating"):
        return Joint(name, "fixed", parent, child, _origin(element))

    x, y, z = element.first("axis").numbers("xyz", 3) if element.all("axis") else (1.0, 0.0, 0.0)
    if not (length := math.hypot(x, y, z)):
        raise element.first("axis").error(f"the axis of '{name}' has no length")
    limit = element.first("limit")
    lower, upper = -math.inf, math.inf
    if kind in ("revolute", "prismatic"):
        if not element.all("limit"):
            raise element.error(f"the {kind} joint '{name}' needs a <limit>")
        lower, upper = limit.number("lower", 0.0), limit.number("upper", 0.0)
        if lower > upper:
            raise limit.error(f"the lower limit of '{name}' is above its upper limit")
    # Exporters write 0 for a rate that they do not know.
    velocity, acceleration, effort = (
        abs(limit.number(rate, 0.0)) or math.inf for rate in ("velocity", "acceleration", "effort")
    )
    mimic = None
    if element.all("mimic"):
        tag = element.first("mimic")
        mimic = Mimic(tag.text("joint"), tag.number("multiplier", 1.0), tag.number("offset", 0.0))
    axis = (x / length, y / length, z / length)
    limits = (lower, upper, velocity, acceleration, effort)
    return Joint(name, cast(JointKind, kind), parent, child, _origin(element), axis, *limits, mimic)


def _leader(joint: Joint, joints: dict[str, Joint], element: Element) -> Mimic | None:
    """Follow a chain of mimics to the joint at its head."""
    mimic = joint.mimic
    for _ in joints:
        if mimic is None:
            return None
        if mimic.joint not in joints or joints[mimic.joint].kind in ("fixed", "planar"):
            message = (
                f"{element.path}:{element.line}: '{joint.name}' mimics '{mimic.joint}', which is "
                "not a joint with one position; it will move on its own"
            )
            warnings.warn(message, SkillmendWarning, stacklevel=2)
            return None
        if (further := joints[mimic.joint].mimic) is None:
            return mimic
        offset = mimic.multiplier * further.offset + mimic.offset
        mimic = Mimic(further.joint, mimic.multiplier * further.multiplier, offset)
    raise element.error(f"the joints that '{joint.name}' mimics form a loop")


def _expand(joint: Joint) -> Iterator[Joint]:
    """A planar joint as NAME_x, NAME_y and NAME_yaw; any other joint as it is."""
    if cast(str, joint.kind) != "planar":
        yield joint
        return
    across = np.cross(joint.axis, np.eye(3)[np.argmin(np.abs(joint.axis))])
    across /= np.linalg.norm(across)
    x_axis, y_axis = tuple(np.cross(across, joint.axis).tolist()), tuple(across.tolist())
    x, y, yaw = (f"{joint.name}_{suffix}" for suffix in ("x", "y", "yaw"))
    speed = joint.velocity
    yield Joint(x, "prismatic", joint.parent, f"{x}_link", joint.origin, x_axis, velocity=speed)
    yield Joint(y, "prismatic", f"{x}_link", f"{y}_link", axis=y_axis, velocity=speed)
    yield Joint(yaw, "continuous", f"{y}_link", joint.child, axis=joint.axis, velocity=speed)


def _origin(element: Element) -> Pose:
    origin = element.first("origin")
    return Pose.from_rpy(*origin.numbers("xyz", 3, 0.0), *origin.numbers("rpy", 3, 0.0))


def _link(element: Element, package_paths: Sequence[StrPath]) -> Link:
    parts = [part for tag in element.all("collision") for part in _parts(tag, package_paths)]
    inertial = element.first("inertial")
    mass = inertial.first("mass").number("value", 0.0)
    moments = tuple(inertial.first("inertia").number(moment, 0.0) for moment in _MOMENTS)
    return Link(tuple(parts), Inertial(mass, _origin(inertial), moments) if mass > 0 else None)


def _parts(collision: Element, package_paths: Sequence[StrPath]) -> list[Part]:
    if not collision.first("geometry").children:
        raise collision.error("<collision> needs a <geometry> with a shape in it")
    shape, pose = collision.first("geometry").children[0], _origin(collision)
    try:
        match shape.tag:
            case "box":
                x, y, z = shape.numbers("size", 3)
                return [Part(Box((x, y, z)), pose)]
            case "sphere":
                return [Part(Sphere(shape.number("radius")), pose)]
            case "cylinder":
                return [Part(Cylinder(shape.number("radius"), shape.number("length")), pose)]
            case "capsule":
                radius, length = shape.number("radius"), shape.number("length")
                ends = [Part(Sphere(radius), pose @ Pose(z=z)) for z in (-length / 2, length / 2)]
                return [Part(Cylinder(radius, length), pose), *ends]
            case "mesh":
                points = read_mesh(resolve_uri(shape.text("filename"), shape.path, package_paths))
                return [Part(Convex(points * shape.numbers("scale", 3, 1.0)), pose)]
    except InputError as error:
        raise (error if error.path else shape.error(error.cause)) from None
    hint = did_you_mean(shape.tag, ("box", "sphere", "cylinder", "capsule", "mesh"))
    raise shape.error(f"<{shape.tag}> is not a shape{hint}")
