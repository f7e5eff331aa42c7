"""Which pairs of links to leave unchecked, for a robot whose SRDF does not say."""

from collections import Counter
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from skillmend.cache import cached_array
from skillmend.geometry import Floats
from skillmend.robots.model import Robot

Pairs: TypeAlias = frozenset[frozenset[str]]

_SAMPLES = 200
_MOSTLY, _OFTEN = 0.5, 0.25
_TOUCHING = 1e-4


def adjacent_pairs(robot: Robot) -> Pairs:
    """Each link that has solids, with the nearest link above it that has some."""
    pairs: set[frozenset[str]] = set()
    for link in filter(robot.parts, robot.link_names):
        above = [joint.parent for joint in robot.chain(link) if robot.parts(joint.parent)]
        pairs.update(frozenset((link, parent)) for parent in above[-1:])
    return frozenset(pairs)


def overlapping_pairs(robot: Robot) -> Pairs:
    """The pairs of links that touch by design, found with MuJoCo and cached.

    These are the pairs that touch in most configurations, and those that touch at rest and also
    touch often, lie across one joint, or are on different branches, as closed fingers are. No
    pair is dropped for never having collided in a sample.
    """
    links = robot.link_names
    solids = b"".join(part.corners.tobytes() for link in links for part in robot.parts(link))
    key = repr((robot.joints, [len(robot.parts(link)) for link in links])).encode() + solids
    rows = cached_array("pairs", 2, key, lambda: _overlapping_indices(robot))
    return frozenset(frozenset(links[int(index)] for index in row) for row in rows)


def _overlapping_indices(robot: Robot) -> Floats:
    middle = (robot.lower.clip(min=-1e9) + robot.upper.clip(max=1e9)) / 2
    rest = np.where(robot.configuration() == 0, 0.0, middle)
    configurations = np.vstack([rest, robot.random_configurations(_SAMPLES)])
    at_rest, *samples = _touching_links(
        replace(robot, unchecked=adjacent_pairs(robot)), configurations
    )
    counts = Counter(pair for pairs in samples for pair in pairs)
    found = {pair for pair, count in counts.items() if count >= _MOSTLY * _SAMPLES}
    for pair in at_rest:
        first, second = ({j for j in robot.chain(link) if j.kind != "fixed"} for link in pair)
        on_two_branches = first - second and second - first
        if counts[pair] >= _OFTEN * _SAMPLES or len(first ^ second) == 1 or on_two_branches:
            found.add(pair)
    rows = sorted(sorted(map(robot.link_names.index, pair)) for pair in found)
    return np.array(rows, dtype=float).reshape(-1, 2)


def _touching_links(robot: Robot, configurations: Floats) -> list[Pairs]:
    """For each configuration, the checked pairs of links that MuJoCo finds within 0.1 mm."""
    import mujoco

    from skillmend.robots.mjcf import robot_spec

    spec = robot_spec(robot)
    for geom in spec.geoms:
        geom.margin = _TOUCHING
    model = spec.compile()
    data = mujoco.MjData(model)
    owners = [model.geom(geom).name.rpartition("/")[0] for geom in range(model.ngeom)]
    moving = [joint for joint in robot.joints if joint.kind != "fixed"]
    addresses = [model.joint(joint.name).qposadr[0] for joint in moving]
    leaders = [robot.index(joint.drive.joint) for joint in moving]
    multipliers = np.array([joint.drive.multiplier for joint in moving])
    offsets = np.array([joint.drive.offset for joint in moving])
    touching = []
    for q in configurations:
        data.qpos[addresses] = multipliers * q[leaders] + offsets
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        geoms = data.contact.geom.tolist()
        touching.append(frozenset(frozenset((owners[a], owners[b])) for a, b in geoms))
    return touching
