"""Which pairs of links to leave unchecked, and why, where no file says."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from skillmend.cache import cached_array
from skillmend.geometry import Floats
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import LinkPair, Robot

_SAMPLES = 300
_TOUCHING = 1e-4
_ALWAYS = 0.98
# Links of one arm that are at most 3 joints apart, and overlap this often but never this deeply,
# have oversized solids: no arm is built to hit itself over so much of its range.
_NEIGHBORS, _OFTEN, _DEEPEST = 3, 0.4, 0.06
_LONGEST_FINGER = 0.25


def adjacent_pairs(robot: Robot) -> dict[LinkPair, str]:
    """Each link with the nearest link above it that has solids, if one joint moves them apart."""
    return {pair: "adjacent" for pair in parent_pairs(robot) if len(_between(robot, pair)) == 1}


def parent_pairs(robot: Robot) -> set[LinkPair]:
    """Each link that has solids, with the nearest link above it that has some."""
    pairs: set[LinkPair] = set()
    for link in filter(robot.parts, robot.link_names):
        above = [joint.parent for joint in robot.chain(link) if robot.parts(joint.parent)]
        pairs.update(frozenset((link, parent)) for parent in above[-1:])
    return pairs


def closing_pairs(robot: Robot) -> dict[LinkPair, str]:
    """The links of one hand that touch at rest or, if one joint drives them, anywhere."""
    hands = _hands(robot)
    return {
        pair: "in one hand"
        for pair, depths in _overlaps(robot).items()
        if any(pair <= hand for hand in hands)
        and (depths[0] > 0 or len({joint.drive.joint for joint in _between(robot, pair)}) == 1)
    }


def overlapping_pairs(robot: Robot) -> dict[LinkPair, str]:
    """The links whose solids overlap by design, judged on random configurations.

    No pair is dropped for touching in one configuration, nor for never having touched.
    """
    reasons = {}
    for pair, depths in _overlaps(robot).items():
        share = float(np.mean(depths[-_SAMPLES:] > 0))
        upper, lower = sorted((_moving(robot, link) for link in pair), key=len)
        neighbors = upper and upper <= lower and len(lower - upper) <= _NEIGHBORS
        if share >= _ALWAYS:
            reasons[pair] = f"overlap in {share:.0%} of configurations"
        elif neighbors and share >= _OFTEN and depths.max() < _DEEPEST:
            reasons[pair] = (
                f"neighbors on one arm, which overlap in {share:.0%} of configurations, "
                f"by at most {1e3 * depths.max():.0f} mm"
            )
    return reasons


def _moving(robot: Robot, link: str) -> set[Joint]:
    return {joint for joint in robot.chain(link) if joint.kind != "fixed"}


def _between(robot: Robot, pair: LinkPair) -> set[Joint]:
    first, second = pair
    return _moving(robot, first) ^ _moving(robot, second)


def _hands(robot: Robot) -> list[set[str]]:
    """The links of each rigid body that has several short branches and nothing else below it.

    On the root, short branches may be small arms, so there one joint must drive them all.
    """
    hands, poses = [], {link: robot.pose(_rest(robot), link) for link in robot.link_names}
    for palm in set(robot.bodies.values()):
        above = _moving(robot, palm)
        links = {link for link in robot.link_names if above <= _moving(robot, link)}
        joints = {joint for link in links for joint in _moving(robot, link)} - above
        knuckles = [poses[j.child].position for j in joints if robot.bodies[j.parent] == palm]
        fingers = [link for link in links if robot.bodies[link] != palm]
        points = [poses[f].apply(part.corners) for f in fingers for part in robot.parts(f)]
        if len(knuckles) > 1 and points and (above or len({j.drive.joint for j in joints}) == 1):
            reach = np.linalg.norm(np.vstack(points) - np.mean(knuckles, axis=0), axis=1).max()
            hands += [links] * bool(reach <= _LONGEST_FINGER)
    return hands


def _rest(robot: Robot) -> Floats:
    middle = (robot.lower.clip(min=-1e9) + robot.upper.clip(max=1e9)) / 2
    return np.where(robot.configuration() == 0, 0.0, middle)


def _overlaps(robot: Robot) -> dict[LinkPair, Floats]:
    """For each pair that ever touches: the depth at rest, at both limits, and in each sample."""
    links = robot.link_names
    solids = b"".join(part.corners.tobytes() for link in links for part in robot.parts(link))
    key = repr((robot.joints, [len(robot.parts(link)) for link in links])).encode() + solids
    rows = cached_array("pairs", 3, key, lambda: _sampled_depths(robot))
    return {frozenset((links[int(row[0])], links[int(row[1])])): row[2:] for row in rows}


def _sampled_depths(robot: Robot) -> Floats:
    """Rows of two links' indices and their depths, found with MuJoCo. Within 0.1 mm is touching."""
    import mujoco

    from skillmend.robots.mjcf import robot_spec, set_configuration

    spec = robot_spec(replace(robot, unchecked=frozenset(adjacent_pairs(robot))))
    for geom in spec.geoms:
        geom.margin = _TOUCHING
    data = mujoco.MjData(model := spec.compile())
    names = [model.geom(geom).name.rpartition("/")[0] for geom in range(model.ngeom)]
    owners = np.array([robot.link_names.index(name) for name in names], dtype=int)
    ends = np.clip([robot.lower, robot.upper], -np.pi, np.pi).clip(robot.lower, robot.upper)
    configurations = np.vstack([_rest(robot), ends, robot.random_configurations(_SAMPLES)])
    depths = np.zeros((len(robot.link_names), len(robot.link_names), len(configurations)))
    for sample, q in enumerate(configurations):
        set_configuration(data, robot, q)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        first, second = np.sort(owners[data.contact.geom].reshape(-1, 2)).T
        np.maximum.at(depths[..., sample], (first, second), _TOUCHING - data.contact.dist)
    touching = [pair for pair in combinations(range(len(depths)), 2) if depths[pair].any()]
    return np.reshape([(*pair, *depths[pair]) for pair in touching], (-1, 2 + len(configurations)))
