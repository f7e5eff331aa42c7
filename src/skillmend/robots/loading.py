"""From files to a robot that is ready to plan for."""

from collections.abc import Sequence
from dataclasses import replace

from skillmend.files import StrPath
from skillmend.robots.model import Robot
from skillmend.robots.pairs import adjacent_pairs, overlapping_pairs
from skillmend.robots.srdf import apply_srdf
from skillmend.robots.urdf import BUNDLED, read_urdf


def load_robot(
    urdf: StrPath, srdf: StrPath | None = None, *, package_paths: Sequence[StrPath] = ()
) -> Robot:
    """Load a robot from a URDF and, if there is one, an SRDF.

    Args:
        urdf: A file, or the name of a bundled robot: `fetch` or `pr2`.
        srdf: Groups, named states, grippers and the pairs of links to leave unchecked. Where it
            lists no such pairs, or there is no SRDF, they are derived from the geometry.
        package_paths: Folders in which to look for `package://` meshes, before those around the
            URDF and those in ROS_PACKAGE_PATH and AMENT_PREFIX_PATH.
    """
    if bundled := BUNDLED.get(str(urdf)):
        urdf, srdf = bundled, srdf or bundled.with_suffix(".srdf")
    bare = read_urdf(urdf, package_paths)
    robot = apply_srdf(bare, srdf) if srdf else bare
    hands = [set(gripper.links) for gripper in robot.grippers.values()]
    listed = any(not any(pair <= hand for hand in hands) for pair in robot.unchecked)
    derived = frozenset() if listed else overlapping_pairs(bare)
    return replace(robot, unchecked=robot.unchecked | adjacent_pairs(robot) | derived)
