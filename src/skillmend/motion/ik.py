"""Reaching a pose of a link: anyhow, or along a straight line."""

import math
from collections import Counter
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose, quaternion_to_matrix
from skillmend.motion.collisions import (
    check_path,
    collision_failure,
    contacts_at,
    hand_collisions,
    limit_failure,
)
from skillmend.motion.failures import Collision, MotionFailure
from skillmend.motion.kernel.entries import follow, reach
from skillmend.motion.kernel.ik import Chain
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.random import random_state
from skillmend.motion.kernel.tables import FREE, JOINT, Array, empty_rows
from skillmend.motion.models import Group, as_configuration, checker_for, joint_indices, single
from skillmend.motion.skeleton import skeleton_of
from skillmend.motion.solids import twelve
from skillmend.robots import Robot, Scene

_DISTINCT = 0.1
_METRES_PER_STEP, _RADIANS_PER_STEP = 0.004, 0.02


def solve_ik(
    robot: Robot,
    scene: Scene,
    group: Group,
    link: str,
    target: Pose,
    start: ArrayLike,
    *,
    count: int = 1,
    seed: int = 0,
    attempts: int = 128,
) -> Floats | MotionFailure:
    """Up to `count` distinct, collision-free configurations that put `link` at `target`.

    They are within 0.1 mm and 0.0001 rad of it, and sorted by their distance from `start`, which
    also gives the joints outside the group. `attempts` is the number of seeds to try.
    """
    if min(count, attempts) < 1:
        raise InputError("count and attempts must be at least 1")
    rest, checker = as_configuration(robot, start, "start"), checker_for(robot, scene)
    chain, goal = _chain(robot, joint_indices(robot, group), link), _checked(target)
    if scene.obstacles and (found := hand_collisions(robot, scene, group, link, target, rest)):
        return collision_failure(found, f"with '{link}' at the target")
    random, lanes = random_state(seed), np.empty((WIDTH, len(chain.joints)), np.float32)

    def candidates(chain: Chain, nearby: bool) -> Floats:
        solved = reach(chain, checker.model.scratch, single(rest), goal, nearby, random, lanes)
        found = np.repeat(rest[None], solved, axis=0)
        if not solved:
            return found
        found[:, chain.joints["index"]] = lanes[:solved]
        return _nearest_first(robot.nearest_turn(found, rest), rest)

    solutions: list[Floats] = []
    blame: Counter[Collision] = Counter()
    for batch in range(math.ceil(attempts / WIDTH)):
        if not len(reached := candidates(chain, nearby=batch == 0)):
            continue
        reached = _within_limits(robot, chain, reached)
        contacts = contacts_at(checker, reached, 1 if count == 1 else None)
        for q, contact in zip(reached, contacts.tolist(), strict=False):
            if contact != FREE:
                blame[checker.collision(contact)] += 1
            elif all(np.abs(q - other).max() > _DISTINCT for other in solutions):
                solutions.append(q)
        if len(solutions) >= count:
            break
    if solutions:
        return _nearest_first(np.array(solutions), rest)[:count]
    if blame:
        worst_first = tuple(collision for collision, _ in blame.most_common())
        return collision_failure(worst_first, f"with '{link}' at the target")

    unlimited = chain.joints.copy()
    unlimited["lower"], unlimited["upper"] = -np.inf, np.inf
    beyond = candidates(chain._replace(joints=unlimited), nearby=True)
    if len(beyond):
        excess = np.abs(beyond - _within_limits(robot, chain, beyond)).sum(axis=1)
        if failure := limit_failure(
            robot, beyond[None, excess.argmin()], f"'{link}' at the target"
        ):
            return failure
    place = ", ".join(f"{value:.3f}" for value in target[:3])
    return MotionFailure("out of reach", f"the pose at ({place}) is out of reach of '{link}'")


def plan_straight(
    robot: Robot, scene: Scene, group: Group, link: str, start: ArrayLike, target: Pose
) -> Floats | MotionFailure:
    """Verified waypoints that take `link` along a straight line to `target`, turning evenly."""
    rest = as_configuration(robot, start, "start")
    chain = _chain(robot, joint_indices(robot, group), link)
    _checked(target)
    poses, indices = _line(robot.pose(rest, link), target), chain.joints["index"]
    steps = single(np.repeat(rest[None, indices], len(poses) + 1, axis=0))
    scratch = checker_for(robot, scene).model.scratch
    reached = follow(chain, scratch, single(rest), twelve(poses), steps)
    path = np.repeat(rest[None], len(steps), axis=0)
    path[1:, indices] = steps[1:]
    path[1:] = _within_limits(robot, chain, path[1:])
    if failure := check_path(robot, scene, path[: reached + 1]):
        return failure
    if reached == len(poses):
        return path

    where = f"{reached / len(poses):.0%} of the way along the line"
    for index in indices:
        joint, position = robot.active_joints[index], path[reached + 1, index]
        if min(position - joint.lower, joint.upper - position) < 1e-5:
            message = f"'{joint.name}' reaches its limit {where}"
            return MotionFailure("joint limit", message, joint=joint.name)
    return MotionFailure("out of reach", f"'{link}' is at the edge of its reach {where}")


@lru_cache(maxsize=64)
def _chain(robot: Robot, joints: tuple[int, ...], link: str) -> Chain:
    robot.chain(link)
    skeleton = skeleton_of(robot)
    frame, tool = skeleton.links[link]
    frames = skeleton.frames[skeleton.above[frame, 1:]]
    solved = [joint for joint in joints if joint in frames["joint"]]
    if not solved:
        raise InputError(f"no joint of the group moves the link '{link}'")
    records = np.zeros(len(solved), JOINT)
    records["index"] = solved
    records["lower"], records["upper"] = robot.lower[solved], robot.upper[solved]
    columns = np.array([solved.index(j) if j in solved else -1 for j in frames["joint"]], np.int64)
    room = empty_rows(6 * len(solved)), empty_rows(42)
    return Chain(records, frames, columns, twelve(tool.matrix), *room)


def _checked(target: Pose) -> Array:
    if not all(map(math.isfinite, target)) or abs(math.hypot(*target[3:]) - 1) > 1e-5:
        raise InputError("the target must be finite, with a quaternion of length 1")
    return twelve(target.matrix)


def _within_limits(robot: Robot, chain: Chain, configurations: Floats) -> Floats:
    """Single precision can round a joint that is at its limit to just past it."""
    indices, clipped = chain.joints["index"], configurations.copy()
    clipped[:, indices] = clipped[:, indices].clip(robot.lower[indices], robot.upper[indices])
    return clipped


def _nearest_first(configurations: Floats, start: Floats) -> Floats:
    distances = ((configurations - start) ** 2).sum(axis=1)
    return np.asarray(configurations[distances.argsort(kind="stable")])


def _line(start: Pose, end: Pose) -> Floats:
    """Evenly spaced 4 × 4 poses after `start`, up to `end`."""
    change = start.inverse() @ end
    vector = np.array(change[3:6]) * math.copysign(1, change.qw)
    sine = float(np.linalg.norm(vector))
    half_angle, length = math.atan2(sine, abs(change.qw)), math.hypot(*change[:3])
    steps = math.ceil(max(length / _METRES_PER_STEP, 2 * half_angle / _RADIANS_PER_STEP, 1))
    shares = np.arange(1, steps + 1)[:, None] / steps
    turns = np.hstack(
        [np.sin(shares * half_angle) * vector / (sine or 1), np.cos(shares * half_angle)]
    )
    poses = np.tile(np.eye(4), (steps, 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = quaternion_to_matrix(turns), shares * change[:3]
    return np.asarray(start.matrix @ poses)
