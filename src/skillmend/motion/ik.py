"""Inverse kinematics for one pose of a link, and for straight lines through several."""

import math
from collections.abc import Sequence
from dataclasses import replace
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
    tilt_failure,
)
from skillmend.motion.failures import MotionFailure
from skillmend.motion.frames import aligning, frame_tree
from skillmend.motion.kernel.entries import follow, reach
from skillmend.motion.kernel.ik import Chain
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.random import random_state
from skillmend.motion.kernel.tables import ALLOWED, Array, empty_rows
from skillmend.motion.models import (
    Group,
    as_configuration,
    checker_for,
    chord,
    joint_indices,
    joint_records,
    single,
)
from skillmend.motion.solids import packed_pose
from skillmend.robots import Robot, Scene
from skillmend.robots.scene import unit_vector
from skillmend.robots.shapes import check_pose

_NOTHING = Scene()
_METERS_PER_STEP, _RADIANS_PER_STEP = 0.004, 0.02
_SHARE_OF_CONE, _BATCHES_TO_EXPLAIN = 0.9, 2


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
    axis: Sequence[float] | None = None,
    position_tolerance: float = 0.0,
    angle_tolerance: float = 0.0,
) -> Floats | MotionFailure:
    """Up to `count` distinct, collision-free configurations that put `link` at `target`.

    They are within 0.1 mm and 0.0001 rad of it, or of its tolerances, and sorted
    by their distance from `start`.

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
        axis: A vector in the link's frame. If given, only that axis must point as it does in
            `target`, and the link may spin about it.
        position_tolerance: How many meters from the target the link's origin may be.
        angle_tolerance: How many radians its orientation, or its `axis`, may be off. `math.pi`
            asks for the position alone.
    """
    if min(count, attempts) < 1:
        raise InputError("count and attempts must be at least 1")
    rest, checker = as_configuration(robot, start, "start").copy(), checker_for(robot, scene)
    chain = _chain(robot, joint_indices(robot, group), link)
    if is_partial := axis is not None or position_tolerance != 0 or angle_tolerance != 0:
        if angle_tolerance >= math.pi and (kept := _kept_axis(robot, scene, link, target)):
            target, axis, angle_tolerance = kept
        chain = _loosened(chain, axis, position_tolerance, angle_tolerance)
    goal = _packed_target(target)
    solutions, random = np.empty((count, len(rest))), random_state(seed)
    blame = checker.no_blame()
    found = reach(checker.model, chain, rest, goal, (0, 1), solutions, 0, blame, random)
    where = f"with '{link}' at the target"
    if not (found or is_partial) and (
        touching := hand_collisions(robot, scene, group, link, target, rest)
    ):
        return collision_failure(touching, where)
    if found < count:
        others = 1, math.ceil(attempts / WIDTH)
        found = reach(checker.model, chain, rest, goal, others, solutions, found, blame, random)
    if found > 1:
        distances = np.linalg.norm(solutions[:found] - rest, axis=1)
        return np.asarray(solutions[distances.argsort(kind="stable")])
    if found:
        return solutions[:1]
    if collisions := checker.worst_first(blame):
        return collision_failure(collisions, where)
    if blame.any():
        return tilt_failure(scene.cones[blame.argmax() - checker.model.gaps.size], where)
    return _why_unreachable(robot, chain, link, target, rest)


def plan_straight(
    robot: Robot,
    scene: Scene,
    group: Group,
    link: str,
    start: ArrayLike,
    target: Pose,
    *,
    angle_tolerance: float = 0.0,
) -> Floats | MotionFailure:
    """Verified waypoints that take `link` along a straight line to `target`, turning evenly.

    Args:
        robot: The robot that moves.
        scene: The obstacles, and what the robot holds.
        group: The joints that may move: a group's name, or joint names.
        link: The link whose origin follows the line.
        start: The configuration at the start of the line.
        target: The link's pose at its end, in the world frame.
        angle_tolerance: How many radians its orientation may be off, on the way and at the end.
    """
    return plan_lines(robot, scene, group, link, start, [target], angle_tolerance=angle_tolerance)


def plan_lines(
    robot: Robot,
    scene: Scene,
    group: Group,
    link: str,
    start: ArrayLike,
    targets: Sequence[Pose],
    *,
    angle_tolerance: float = 0.0,
) -> Floats | MotionFailure:
    """As `plan_straight`, to each of some world poses in turn. Close ones trace a curve."""
    rest = as_configuration(robot, start, "start")
    chain = _chain(robot, joint_indices(robot, group), link)
    if angle_tolerance:
        chain = _loosened(chain, None, 0.0, angle_tolerance)
    for target in targets:
        check_pose(target, "the target")
    poses, indices = _lines(np.array([robot.pose(rest, link), *targets])), chain.joints["index"]
    steps = single(np.repeat(rest[None, indices], len(poses) + 1, axis=0))
    scratch = checker_for(robot, scene).model.scratch
    reached = follow(chain, scratch, single(rest), packed_pose(poses), steps)
    path = np.repeat(rest[None], len(steps), axis=0)
    path[1:, indices] = steps[1:]
    if failure := check_path(robot, scene, path[: reached + 1]):
        return failure
    if reached == len(poses):
        return path

    where = f"{reached / len(poses):.0%} of the way along the {'curve' if targets[1:] else 'line'}"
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
    exact = np.zeros(3, np.float32), np.zeros(2, np.float32)
    records = joint_records(robot, solved)
    return Chain(records, frames, columns, packed_pose(tool.matrix), *exact, *room)


def _loosened(chain: Chain, axis: Sequence[float] | None, meters: float, radians: float) -> Chain:
    """A chain that is to be solved for one axis or all, within tolerances."""
    if not (0 <= meters < math.inf and radians >= 0):
        raise InputError("a tolerance on position or angle must be a number, and not negative")
    own = (0, 0, 0) if axis is None else unit_vector(axis, "the axis")
    tolerances = np.array([meters, chord(radians)], np.float32)
    return chain._replace(axis=np.array(own, np.float32), tolerances=tolerances)


def _kept_axis(
    robot: Robot, scene: Scene, link: str, target: Pose
) -> tuple[Pose, Sequence[float], float] | None:
    """For a target with no orientation, the pose, axis and angle that a cone asks of the link.

    Few solutions for a bare position would be inside the cone by chance.
    """
    links = frame_tree(robot).links
    for cone in scene.cones:
        if links[cone.link][0] == links[link][0]:
            axis = ((links[link][1].inverse() @ links[cone.link][1]).rotation @ cone.axis).tolist()
            aligned = Pose(*target[:3]) @ aligning(axis, cone.direction)
            return aligned, axis, cone.tolerance * _SHARE_OF_CONE
    return None


def _packed_target(target: Pose) -> Array:
    check_pose(target, "the target")
    return np.array([*target.axes, *target[:3]], np.float32)


def _why_unreachable(
    robot: Robot, chain: Chain, link: str, target: Pose, start: Floats
) -> MotionFailure:
    """Say whether the position or only the orientation is the trouble, and name a limit if one is.

    The target is solved again with no collisions: for its position alone, and with no limits.
    """
    checker = checker_for(robot, _NOTHING)
    model = checker.with_gaps(np.full_like(checker.model.gaps, ALLOWED)).model

    def solutions(chain: Chain, count: int, batches: int) -> Floats:
        room, problem = np.empty((count, len(start))), (model, chain, start, _packed_target(target))
        return room[: reach(*problem, (0, batches), room, 0, checker.no_blame(), random_state(0))]

    anyhow = _loosened(chain, None, float(chain.tolerances[0]), math.pi)
    is_in_reach = chain.tolerances[1] < 2 and len(solutions(anyhow, 1, _BATCHES_TO_EXPLAIN)) > 0
    unlimited = chain.joints.copy()
    unlimited["lower"], unlimited["upper"] = -np.inf, np.inf
    place = "({:.3f}, {:.3f}, {:.3f})".format(*target[:3])
    if is_in_reach:
        message = f"'{link}' can reach {place}, but not with the orientation asked for"
        failure = MotionFailure("out of reach", message, unmet="orientation")
    else:
        message = f"the position {place} is out of reach of '{link}'"
        failure = MotionFailure("out of reach", message, unmet="position")
    if len(beyond := solutions(chain._replace(joints=unlimited), WIDTH, 1)):
        excess = np.abs(beyond - beyond.clip(robot.lower, robot.upper)).sum(axis=1)
        if limit := limit_failure(robot, beyond[None, excess.argmin()], "that"):
            return replace(limit, message=f"{failure}: {limit}", unmet=failure.unmet)
    if is_in_reach and len(chain.joints) < 6:
        hint = f"with {len(chain.joints)} joints, ask for one axis or allow a tolerance"
        return replace(failure, message=f"{failure}; {hint}")
    return failure


def _lines(corners: Floats) -> Floats:
    """Evenly spaced 4 × 4 poses along the lines between some poses (n, 7), after the first."""
    changes = np.column_stack(Pose(*corners[:-1].T).inverse() @ Pose(*corners[1:].T))
    vectors = changes[:, 3:6] * np.copysign(1, changes[:, 6:])
    sines, lengths = np.linalg.norm(vectors, axis=1), np.linalg.norm(changes[:, :3], axis=1)
    half_angles = np.arctan2(sines, np.abs(changes[:, 6]))
    axes = vectors / np.where(sines, sines, 1)[:, None]
    needed = np.maximum(lengths / _METERS_PER_STEP, 2 * half_angles / _RADIANS_PER_STEP)
    steps = np.ceil(needed).clip(min=1).astype(int)
    line = np.repeat(np.arange(len(steps)), steps)
    shares = ((np.arange(len(line)) + 1 - (steps.cumsum() - steps)[line]) / steps[line])[:, None]
    turned = shares * half_angles[line, None]
    moves = np.hstack([shares * changes[line, :3], np.sin(turned) * axes[line], np.cos(turned)])
    places = np.column_stack(Pose(*corners[line].T) @ Pose(*moves.T))
    poses = np.tile(np.eye(4), (len(line), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = quaternion_to_matrix(places[:, 3:]), places[:, :3]
    return poses
