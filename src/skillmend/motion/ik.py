"""Inverse kinematics for one pose of a link, and for a straight line of poses."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose, quaternion_to_matrix
from skillmend.motion.collisions import (
    check_path,
    collision_failure,
    hand_collisions,
    limit_failure,
)
from skillmend.motion.failures import MotionFailure
from skillmend.motion.frames import frame_tree
from skillmend.motion.kernel.entries import follow, reach
from skillmend.motion.kernel.ik import Chain
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.random import random_state
from skillmend.motion.kernel.tables import Array, empty_rows
from skillmend.motion.models import (
    Group,
    as_configuration,
    checker_for,
    joint_indices,
    joint_records,
    single,
)
from skillmend.motion.solids import packed_pose
from skillmend.robots import Robot, Scene
from skillmend.robots.shapes import check_pose

_NOTHING = Scene()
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

    They are within 0.1 mm and 0.0001 rad of it, and sorted by their distance from `start`.

    Args:
        robot: The robot that moves.
        scene: The obstacles, and what the robot holds.
        group: The joints that may move: a group's name, or joint names.
        link: The link to place.
        target: The link's pose in the world frame.
        start: The first guess, which also gives the joints outside the group.
        count: The most solutions to return.
        seed: The seed of the other guesses.
        attempts: How many guesses to try.
    """
    if min(count, attempts) < 1:
        raise InputError("count and attempts must be at least 1")
    rest, checker = as_configuration(robot, start, "start").copy(), checker_for(robot, scene)
    chain, goal = _chain(robot, joint_indices(robot, group), link), _packed_target(target)
    solutions, random = np.empty((count, len(rest))), random_state(seed)
    blame = np.zeros(checker.model.allowed.size, np.int64)
    found = reach(checker.model, chain, rest, goal, (0, 1), solutions, 0, blame, random)
    if not found and (touching := hand_collisions(robot, scene, group, link, target, rest)):
        return collision_failure(touching, f"with '{link}' at the target")
    if found < count:
        others = 1, math.ceil(attempts / WIDTH)
        found = reach(checker.model, chain, rest, goal, others, solutions, found, blame, random)
    if found > 1:
        distances = np.linalg.norm(solutions[:found] - rest, axis=1)
        return np.asarray(solutions[distances.argsort(kind="stable")])
    if found:
        return solutions[:1]
    if blame.any():
        return collision_failure(checker.worst_first(blame), f"with '{link}' at the target")
    return _why_unreachable(robot, chain, link, target, rest)


def plan_straight(
    robot: Robot, scene: Scene, group: Group, link: str, start: ArrayLike, target: Pose
) -> Floats | MotionFailure:
    """Verified waypoints that take `link` along a straight line to `target`, turning evenly.

    Args:
        robot: The robot that moves.
        scene: The obstacles, and what the robot holds.
        group: The joints that may move: a group's name, or joint names.
        link: The link whose origin follows the line.
        start: The configuration at the start of the line.
        target: The link's pose at its end, in the world frame.
    """
    rest = as_configuration(robot, start, "start")
    chain = _chain(robot, joint_indices(robot, group), link)
    check_pose(target, "the target")
    poses, indices = _line(robot.pose(rest, link), target), chain.joints["index"]
    steps = single(np.repeat(rest[None, indices], len(poses) + 1, axis=0))
    scratch = checker_for(robot, scene).model.scratch
    reached = follow(chain, scratch, single(rest), packed_pose(poses), steps)
    path = np.repeat(rest[None], len(steps), axis=0)
    path[1:, indices] = steps[1:]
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
    tree = frame_tree(robot)
    frame, tool = tree.links[link]
    frames = tree.frames[tree.above[frame, 1:]]
    solved = [joint for joint in joints if joint in frames["joint"]]
    if not solved:
        raise InputError(f"no joint of the group moves the link '{link}'")
    columns = np.array([solved.index(j) if j in solved else -1 for j in frames["joint"]], np.int64)
    room = empty_rows(6 * len(solved)), empty_rows(42), empty_rows(len(solved))
    return Chain(joint_records(robot, solved), frames, columns, packed_pose(tool.matrix), *room)


def _packed_target(target: Pose) -> Array:
    check_pose(target, "the target")
    return np.array([*target.rotation.T.flat, *target[:3]], np.float32)


def _why_unreachable(
    robot: Robot, chain: Chain, link: str, target: Pose, start: Floats
) -> MotionFailure:
    """Solve with no limits and no collisions. If that works, blame the limit least overstepped."""
    model, unlimited = checker_for(robot, _NOTHING).model, chain.joints.copy()
    model = model._replace(allowed=np.ones_like(model.allowed))
    unlimited["lower"], unlimited["upper"] = -np.inf, np.inf
    beyond, no_blame = np.zeros((WIDTH, len(start))), np.empty(0, np.int64)
    problem = model, chain._replace(joints=unlimited), start, _packed_target(target)
    if found := reach(*problem, (0, 1), beyond, 0, no_blame, random_state(0)):
        excess = np.abs(beyond - beyond.clip(robot.lower, robot.upper))[:found].sum(axis=1)
        if failure := limit_failure(
            robot, beyond[None, excess.argmin()], f"'{link}' at the target"
        ):
            return failure
    place = ", ".join(f"{value:.3f}" for value in target[:3])
    return MotionFailure("out of reach", f"the pose at ({place}) is out of reach of '{link}'")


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
