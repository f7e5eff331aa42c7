"""Planning a path between configurations."""

import numpy as np
from numpy.typing import ArrayLike

from skillmend.deadline import Deadline
from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.motion.collisions import (
    collision_failure,
    contacts_at,
    find_collisions,
    first_blocked_edge,
    limit_failure,
)
from skillmend.motion.failures import MotionFailure
from skillmend.motion.kernel.entries import shorten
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
from skillmend.motion.search import RRTConnect
from skillmend.robots import Robot, Scene

_SHORTCUT_ATTEMPTS = 24
_SAME_POSITION = 1e-6


def plan_path(
    robot: Robot,
    scene: Scene,
    group: Group,
    start: ArrayLike,
    goals: ArrayLike,
    *,
    seed: int = 0,
    iterations: int = 100_000,
    timeout: float | None = None,
    smooth: bool = True,
) -> Floats | MotionFailure:
    """Waypoints (count, joints) from `start` to one of `goals`, joined by verified straight edges.

    Args:
        robot: The robot that moves.
        scene: The obstacles, and what the robot holds.
        group: The joints that may move: a group's name, or joint names.
        start: A position for every joint, in radians or metres.
        goals: One configuration or several. Those that collide or pass a limit are left out. The
            path ends exactly at a goal, so give a continuous joint the turn that you mean.
        seed: The seed of the random samples.
        iterations: The search's budget. Unlike `timeout`, it ends every run at the same point.
        timeout: The most seconds to search for, or None.
        smooth: Whether to shorten the path that the search finds.
    """
    deadline = Deadline(timeout)
    rest, joints = as_configuration(robot, start, "start"), joint_indices(robot, group)
    ends = _valid_goals(robot, scene, joints, rest, as_configurations(robot, goals, "a goal"))
    if isinstance(ends, MotionFailure):
        return ends
    checker = checker_for(robot, scene, joints)
    search = RRTConnect(checker, rest, ends, seed)
    while (path := search.connect(iterations, deadline)) is not None:
        if blocked := first_blocked_edge(checker, rest, path):
            search.cut(*blocked)
            continue
        if smooth and len(path) > 2:
            path = _shortened(checker, rest, path, search.trees.random)
        waypoints = np.repeat(rest[None], len(path), axis=0)
        waypoints[1:, joints] = path[1:].clip(robot.lower[joints,], robot.upper[joints,])
        waypoints[-1] = ends[search.goal]
        return waypoints

    collisions = checker.worst_first(search.trees.blame)
    spent = (
        f"{search.iterations:,} iterations"
        if search.iterations >= iterations
        else "the time allowed"
    )
    blame = f"; most often {collisions[0]}" if collisions else ""
    return MotionFailure("time", f"no path was found in {spent}{blame}", collisions)


def _valid_goals(
    robot: Robot, scene: Scene, joints: tuple[int, ...], start: Floats, goals: Floats
) -> Floats | MotionFailure:
    """The goals that are worth searching for, nearest first, or why there is none."""
    if not len(goals):
        raise InputError("a path needs at least one goal")
    apart = np.abs(goals - start)
    distances = (apart**2).sum(axis=1)
    apart[:, joints] = 0
    if apart.max() > _SAME_POSITION:
        joint = robot.joint_names[apart.max(axis=0).argmax()]
        raise InputError(f"a goal moves '{joint}', which is not in the group")
    if failure := limit_failure(robot, start[None], "the start"):
        return failure
    goals = goals[distances.argsort(kind="stable")]
    faults = [limit_failure(robot, goal[None], "the goal") for goal in goals]
    free = contacts_at(checker_for(robot, scene), np.vstack([start, goals])) == FREE
    if not free[0]:
        return collision_failure(find_collisions(robot, scene, start), "at the start")
    valid = free[1:] & [fault is None for fault in faults]
    if valid.any():
        return np.asarray(goals[valid])
    return faults[0] or collision_failure(find_collisions(robot, scene, goals[0]), "at the goal")


def _shortened(checker: CollisionChecker, rest: Floats, path: Array, random: Array) -> Array:
    room = np.empty((len(path) + _SHORTCUT_ATTEMPTS + 2, path.shape[1]), np.float32)
    room[: len(path)] = path
    return room[: shorten(checker.model, single(rest), room, len(path), _SHORTCUT_ATTEMPTS, random)]
