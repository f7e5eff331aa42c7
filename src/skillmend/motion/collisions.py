"""Checking configurations and paths."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.geometry import Floats, Pose
from skillmend.motion.bodies import collision_model
from skillmend.motion.failures import Collision, MotionFailure
from skillmend.motion.frames import frame_tree
from skillmend.motion.kernel.entries import check_edges
from skillmend.motion.kernel.tables import FREE, Array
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

LIMIT_SLACK = 1e-3
"""How far past a limit a given configuration may be: sensed joints often are."""


def find_collisions(robot: Robot, scene: Scene, q: ArrayLike) -> tuple[Collision, ...]:
    """Every pair of link, held object and obstacle that touches in one configuration.

    Args:
        robot: The robot.
        scene: The obstacles, what the robot holds, and the contacts that are allowed.
        q: A position for every joint, in radians or metres.
    """
    return _all_collisions(checker_for(robot, scene), as_configuration(robot, q, "q"))


def collision_free(robot: Robot, scene: Scene, qs: ArrayLike) -> NDArray[np.bool_]:
    """Whether each of some configurations (count, joints) is free of collisions."""
    configurations = as_configurations(robot, qs, "qs")
    return np.asarray(contacts_at(checker_for(robot, scene), configurations) == FREE)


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
    active = everything._replace(parts=parts, pairs=everything.pairs[:0])
    scratch = collision_model(robot, scene.held).scratch(len(configuration), root=shift.matrix)
    floating = checker.model._replace(active=active, scratch=scratch)
    return _all_collisions(replace(checker, model=floating), configuration)


def check_path(robot: Robot, scene: Scene, path: ArrayLike) -> MotionFailure | None:
    """Why the straight edges between some waypoints cannot be followed, or None if they can.

    No penetration deeper than 0.25 mm is missed.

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
    if collisions := find_collisions(robot, scene, waypoints[0]):
        return collision_failure(collisions, "at the start")
    joints = tuple(np.flatnonzero(np.ptp(waypoints, axis=0)).tolist())
    checker = checker_for(robot, scene, joints)
    if blocked := first_blocked_edge(checker, waypoints[0], single(waypoints[:, joints])):
        edge, contact = blocked
        where = f"between waypoints {edge} and {edge + 1} of {len(waypoints)}"
        return collision_failure((checker.collision(contact),), where)
    return None


def contacts_at(checker: CollisionChecker, configurations: Floats) -> Array:
    """A contact, or FREE, for each configuration."""
    states, contacts = single(configurations), np.empty(len(configurations), np.int64)
    if len(states):
        check_edges(checker.model, states[0], states, states, contacts, True)
    return contacts


def first_blocked_edge(
    checker: CollisionChecker, rest: Floats, path: Array
) -> tuple[int, int] | None:
    """The first edge that is not free, and its contact. `path` has only the checker's joints."""
    contacts = np.empty(len(path), np.int64)
    checked = check_edges(checker.model, single(rest), path[:-1], path[1:], contacts, False)
    if checked and contacts[checked - 1] != FREE:
        return checked - 1, int(contacts[checked - 1])
    return None


def collision_failure(collisions: tuple[Collision, ...], where: str) -> MotionFailure:
    """A failure whose message names the first of some collisions."""
    return MotionFailure("collision", f"{collisions[0]} {where}", collisions)


def limit_failure(robot: Robot, configurations: Floats, what: str) -> MotionFailure | None:
    """A failure that names the joint furthest past its limits, if any is past them."""
    excess = np.maximum(robot.lower - configurations, configurations - robot.upper)
    if excess.max(initial=0.0) <= LIMIT_SLACK:
        return None
    row, index = np.unravel_index(excess.argmax(), excess.shape)
    joint = robot.active_joints[index]
    message = (
        f"{what} needs '{joint.name}' at {configurations[row, index]:.4g}, "
        f"but its limits are {joint.lower:.4g} and {joint.upper:.4g}"
    )
    return MotionFailure("joint limit", message, joint=joint.name)


@lru_cache(maxsize=256)
def _hand_parts(robot: Robot, held: tuple[Held, ...], joints: tuple[int, ...], link: str) -> Array:
    tree = frame_tree(robot)
    movers = tree.above[:, tree.driven(joints)]
    with_link = np.asarray((movers == movers[tree.links[link][0]]).all(axis=1))
    return np.flatnonzero(with_link[collision_model(robot, held).body.parts["frame"]])[::-1].copy()


def _all_collisions(checker: CollisionChecker, q: Floats) -> tuple[Collision, ...]:
    """The kernel stops at the first contact, so allow each one that it finds and ask again."""
    found: dict[Collision, None] = {}
    while (contact := contacts_at(checker, q[None])[0]) != FREE:
        found[checker.collision(contact)] = None
        allowed = checker.model.allowed.copy()
        allowed.flat[contact] = True
        checker = replace(checker, model=checker.model._replace(allowed=allowed))
    return tuple(found)
