"""From files to a robot that is ready to plan for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from skillmend.errors import listed, warn
from skillmend.files import StrPath
from skillmend.robots.elements import Element, read_description
from skillmend.robots.kinematics import Kinematics
from skillmend.robots.limits import limits_file, with_limits_file, with_mimic_limits
from skillmend.robots.macros import Substitutions
from skillmend.robots.model import Robot
from skillmend.robots.pairs import adjacent_pairs, closing_pairs, overlapping_pairs, parent_pairs
from skillmend.robots.srdf import apply_srdf, lists_pairs, with_virtual_base
from skillmend.robots.urdf import BUNDLED, urdf_kinematics, urdf_robot
from skillmend.robots.visuals import urdf_visuals


def load_robot(
    urdf: StrPath,
    srdf: StrPath | None = None,
    *,
    package_paths: Sequence[StrPath] = (),
    args: Mapping[str, object] | None = None,
    joint_limits: StrPath | None = None,
) -> Robot:
    """Load a robot from a URDF, xacro or MJCF file and, if there is one, an SRDF.

    Whatever in the files is dropped or ignored gives a `SkillmendWarning`.

    Args:
        urdf: A file, or the name of a bundled robot: `fetch` or `pr2`.
        srdf: Groups, named states, grippers and the pairs of links to leave unchecked. Where it
            lists no such pairs, or there is no SRDF, they are derived from the geometry.
        package_paths: Folders in which to look for packages, before those around the robot's file
            and those in ROS_PACKAGE_PATH and AMENT_PREFIX_PATH.
        args: The values of xacro arguments, by name.
        joint_limits: A MoveIt joint_limits.yaml. By default it is the one beside the SRDF, if any.
    """
    if bundled := BUNDLED.get(str(urdf)):
        urdf, srdf = bundled, srdf or bundled.with_suffix(".srdf")
    joint_limits = limits_file(srdf, joint_limits)
    substitutions = Substitutions(package_paths, args or {})
    description = _description(urdf, substitutions)
    semantics = read_description(srdf, "an SRDF", substitutions) if srdf else None
    substitutions.warn_of_unused_args(urdf)
    if description.tag == "mujoco":
        from skillmend.robots.mjcf_reading import mjcf_visuals, read_mjcf

        robot = replace(read_mjcf(urdf), visuals=partial(mjcf_visuals, urdf))
    else:
        visuals = partial(urdf_visuals, description, package_paths)
        robot = replace(urdf_robot(description, package_paths), visuals=visuals)
    if not any(map(robot.parts, robot.link_names)):
        warn("no link has a <collision>, so nothing can block this robot", urdf)
    robot = with_mimic_limits(
        with_limits_file(robot, joint_limits) if joint_limits else robot, urdf
    )
    robot = apply_srdf(robot, semantics) if semantics else robot
    robot = _with_derived_pairs(
        robot, urdf, every=not (semantics and lists_pairs(robot, semantics))
    )
    return with_virtual_base(robot, semantics) if semantics else robot


@dataclass(frozen=True)
class RobotPath:
    """A robot's file with what a xacro needs, for a function that takes only a path."""

    path: StrPath
    package_paths: Sequence[StrPath] = ()
    args: Mapping[str, object] = field(default_factory=dict)

    def __fspath__(self) -> str:
        return str(self.path)


def load_kinematics(robot: StrPath) -> Kinematics:
    """Read only the joints of a robot's file, which may be a `RobotPath`. No mesh is opened."""
    given = robot if isinstance(robot, RobotPath) else RobotPath(robot)
    urdf, substitutions = given.path, Substitutions(given.package_paths, given.args)
    description = _description(BUNDLED.get(str(urdf), urdf), substitutions)
    substitutions.warn_of_unused_args(urdf)
    if description.tag == "mujoco":
        from skillmend.robots.mjcf_reading import read_mjcf

        return read_mjcf(urdf, meshes=False)
    return urdf_kinematics(description)


def _description(path: StrPath, substitutions: Substitutions) -> Element:
    return read_description(path, "a URDF", substitutions, tags=("robot", "mujoco"))


def _with_derived_pairs(robot: Robot, path: StrPath, every: bool) -> Robot:
    """Uncheck adjacent links, and those that overlap by design: all such, or just with a parent."""
    robot = robot.leaving_unchecked(adjacent_pairs(robot))
    parents = parent_pairs(robot) - robot.why_unchecked().keys()
    if not every and not parents:
        return robot
    robot = robot.leaving_unchecked(closing_pairs(robot)) if every else robot
    derived = {
        pair: reason
        for pair, reason in overlapping_pairs(robot).items()
        if pair not in robot.unchecked and (every or pair in parents)
    }
    if derived:
        names = listed(sorted(" and ".join(sorted(pair)) for pair in derived), 3, "; ")
        advice = "`skillmend robot` lists every unchecked pair, and an SRDF overrides them"
        warn(f"not checking links whose solids overlap by design: {names}. {advice}", path)
    return robot.leaving_unchecked(derived)
