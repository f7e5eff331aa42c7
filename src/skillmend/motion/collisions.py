"""Checking configurations and paths."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.errors import warn
from skillmend.geometry import Floats, Pose
from skillmend.motion.bodies import collision_model
from skillmend.motion.failures import Collision, MotionFailure
from skillmend.motion.frames import frame_tree
from skillmend.motion.kernel.entries import check_edges
from skillmend.motion.kernel.tables import ALLOWED, FREE, Array
from skillmend.motion.models import (
    CollisionChecker,
    Group,
    as_configuration,
    as_configurations,
    checker_for,
    joint_indices,
    single,
)
from skillmend.robots import Held, Robot, Scene
from skillmend.robots.scene import Cone

LIMIT_SLACK = 1e-3
"""How far past a limit a given configuration may be: sensed joints often are."""

_GAP_RESOLUTION = 1e-4


def find_collisions(robot: Robot, scene: Scene, q: ArrayLike) -> tuple[Collision, ...]:
    """Every pair of link, held object and obstacle that touches in one configuration.

    Args:
        robot: The robot.
        scene: The obstacles, what the robot holds, and the contacts that are allowed.
        q: A position for every joint, in radians or meters.
    """
    return _all_collisions(checker_for(robot, scene), as_configuration(robot, q, "q"))


def collision_free(robot: Robot, scene: Scene, qs: ArrayLike) -> NDArray[np.bool_]:
    """Whether each of some configurations (count, joints) is free of collisions."""
    configurations = as_configurations(robot, qs, "qs")
    return np.asarray(
        contacts_at(checker_for(robot, scene).without_cones(), configurations) == FREE
    )


def hand_collisions(
    robot: Robot, scene: Scene, group: Group, link: str, target: Pose, q: ArrayLike
) -> tuple[Collision, ...]:
    """What the hand touches with `link` at the world pose `target`, ignoring the arm.

    The hand is all that keeps its place beside `link` when the group moves, held objects included.
    """
    configuration, checker = as_configuration(robot, q, "q"), checker_for(robot, scene)
    shift = target @ robot.pose(configuration, link).inverse()
    parts = _hand_parts(robot, scene.held, joint_indices(robot, group), link)
    everything = checker.model.active
    active = everything._replace(parts=parts, rivals=np.zeros_like(everything.rivals))
    scratch = collision_model(robot, scene.held).scratch(len(configuration), root=shift.matrix)
    floating = checker.model._replace(active=active, scratch=scratch)
    return _all_collisions(replace(checker, model=floating), configuration)


def check_path(robot: Robot, scene: Scene, path: ArrayLike) -> MotionFailure | None:
    """Why the straight edges between some waypoints cannot be followed, or None if they can.

    No penetration deeper than 0.25 mm is missed. A path that starts within an obstacle's padding
    may retreat from there, going no deeper until it reaches a waypoint outside all padding.

    Args:
        robot: The robot.
        scene: The obstacles, what the robot holds, and the contacts that are allowed.
        path: Configurations, shaped (count, joints).
    """
    waypoints = as_configurations(robot, path, "the path")
    if not len(waypoints):
        return None
    if failure := limit_failure(robot, waypoints, "the path"):
        return failure
    whole, first_clear = checker_for(robot, scene), 0
    if contacts_at(whole, waypoints[:1])[0] != FREE:
        first_clear = int(np.argmax(contacts_at(whole, waypoints) == FREE))
        if failure := configuration_failure(
            robot, scene, waypoints[0], "the start", not first_clear
        ):
            return failure
    checker = checker_for(robot, scene, tuple(np.flatnonzero(np.ptp(waypoints, axis=0)).tolist()))
    stretches = [(first_clear, checker, waypoints[first_clear:])]
    if first_clear:
        stretches.insert(0, (0, relieved(checker, waypoints[0]), waypoints[: first_clear + 1]))
    for first, judge, stretch in stretches:
        if blocked := first_blocked_edge(judge, stretch):
            edge, contact = first + blocked[0], blocked[1]
            where = f"between waypoints {edge} and {edge + 1} of {len(waypoints)}"
            if contact >= checker.model.gaps.size:
                return tilt_failure(scene.cones[contact - checker.model.gaps.size], where)
            return collision_failure((checker.collision(contact),), where)
    return None


def configuration_failure(
    robot: Robot, scene: Scene, q: Floats, what: str, padded: bool = True
) -> MotionFailure | None:
    """Why a path cannot pass through a configuration, which `what` names, or None if it can."""
    if failure := limit_failure(robot, q[None], what):
        return failure
    checker = checker_for(robot, scene)
    if not padded:
        checker = checker.with_gaps(np.minimum(checker.model.gaps, _least_gaps(checker)))
    if (contact := contacts_at(checker, q[None])[0]) == FREE:
        return None
    if contact < checker.model.gaps.size:
        return collision_failure(_all_collisions(checker, q), f"at {what}")
    cone = scene.cones[contact - checker.model.gaps.size]
    cosine = robot.pose(q, cone.link).rotation @ cone.axis @ cone.direction
    return tilt_failure(cone, f"at {what}, where it is {math.acos(max(cosine, -1)):.3g} off")


def relieved(checker: CollisionChecker, q: Floats) -> CollisionChecker:
    """A checker that asks of each part no greater distance from each obstacle than it has at `q`.

    It is the same checker if `q` passes it. Parts may in no case touch.
    """
    gaps, floors, alone = checker.model.gaps.copy(), _least_gaps(checker), checker.without_cones()
    while (contact := contacts_at(alone.with_gaps(gaps), q[None])[0]) != FREE:
        only = np.full_like(gaps, ALLOWED)
        floor = low = floors[contact % gaps.shape[1]]
        if (high := gaps.flat[contact]) <= floor:
            break
        while high - low > _GAP_RESOLUTION:
            only.flat[contact] = middle = (low + high) / 2
            is_free = contacts_at(alone.with_gaps(only), q[None])[0] == FREE
            low, high = (middle, high) if is_free else (low, middle)
        gaps.flat[contact] = max(low - _GAP_RESOLUTION, floor)  # Room to slide along the obstacle.
    return checker if np.array_equal(gaps, checker.model.gaps) else checker.with_gaps(gaps)


def contacts_at(checker: CollisionChecker, configurations: Floats) -> Array:
    """A contact, or FREE, for each configuration. They may differ only in the checker's joints."""
    joints, contacts = checker.model.active.joints, np.empty(len(configurations), np.int64)
    if len(configurations):
        states = single(configurations.take(joints["index"], axis=1))
        check_edges(checker.model, single(configurations[0]), states, states, contacts, True)
    return contacts


def first_blocked_edge(checker: CollisionChecker, waypoints: Floats) -> tuple[int, int] | None:
    """The first edge that is not free, and its contact. Only the checker's joints may move."""
    path = single(waypoints.take(checker.model.active.joints["index"], axis=1))
    rest, contacts = single(waypoints[0]), np.empty(len(path), np.int64)
    checked = check_edges(checker.model, rest, path[:-1], path[1:], contacts, False)
    if checked and contacts[checked - 1] != FREE:
        return checked - 1, int(contacts[checked - 1])
    return None


def collision_failure(collisions: tuple[Collision, ...], where: str) -> MotionFailure:
    """A failure whose message names the first of some collisions."""
    return MotionFailure("collision", f"{collisions[0]} {where}", collisions)


def tilt_failure(cone: Cone, where: str) -> MotionFailure:
    """A failure whose message names an axis that is not kept."""
    return MotionFailure("tilt", f"'{cone.link}' tilts by more than {cone.tolerance:g} rad {where}")


def within_limits(robot: Robot, configurations: Floats) -> NDArray[np.bool_]:
    """Whether each configuration is within the joint limits, soft ones included."""
    is_within = (robot.lower <= configurations) & (configurations <= robot.upper)
    return np.asarray(is_within.all(axis=1))


def warn_of_soft_limits(robot: Robot, q: Floats, what: str) -> None:
    """Warn of each soft limit that a configuration with no `limit_failure` is past."""
    for joint, position in zip(robot.active_joints, q, strict=True):
        if not joint.lower - LIMIT_SLACK <= position <= joint.upper + LIMIT_SLACK:
            limits = f"its soft limits of {joint.lower:.4g} and {joint.upper:.4g}"
            warn(f"{what} has '{joint.name}' at {position:.4g}, outside {limits}")


def limit_failure(robot: Robot, configurations: Floats, what: str) -> MotionFailure | None:
    """A failure that names the joint furthest past its limits, if any is past them."""
    below, above = np.reshape([joint.overrun for joint in robot.active_joints], (-1, 2)).T
    excess = np.maximum(robot.lower - below - configurations, configurations - robot.upper - above)
    if excess.max(initial=0.0) <= LIMIT_SLACK:
        return None
    row, index = np.unravel_index(excess.argmax(), excess.shape)
    joint = robot.active_joints[index]
    message = (
        f"{what} needs '{joint.name}' at {configurations[row, index]:.4g}, "
        f"but its limits are {joint.lower:.4g} and {joint.upper:.4g}"
    )
    return MotionFailure("joint limit", message, joint=joint.name)


def _least_gaps(checker: CollisionChecker) -> Array:
    """For each obstacle and then each part, the gap at which it is touched."""
    return -np.array([*checker.paddings, *[0] * len(checker.parts)], np.float32)


@lru_cache(maxsize=256)
def _hand_parts(robot: Robot, held: tuple[Held, ...], joints: tuple[int, ...], link: str) -> Array:
    tree = frame_tree(robot)
    movers = tree.above[:, tree.driven(joints)]
    with_link = np.asarray((movers == movers[tree.links[link][0]]).all(axis=1))
    return np.flatnonzero(with_link[collision_model(robot, held).body.parts["frame"]])[::-1].copy()


def _all_collisions(checker: CollisionChecker, q: Floats) -> tuple[Collision, ...]:
    """Every pair that touches. The kernel stops at one, so each in turn is then allowed."""
    found: dict[Collision, None] = {}
    checker = checker.without_cones()
    while (contact := contacts_at(checker, q[None])[0]) != FREE:
        found[checker.collision(contact)] = None
        gaps = checker.model.gaps.copy()
        gaps.flat[contact] = ALLOWED
        checker = checker.with_gaps(gaps)
    return tuple(found)
