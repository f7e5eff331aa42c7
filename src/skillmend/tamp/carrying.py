"""Carrying with care: how far a held body may tilt, and how hard a loaded one may be moved.

A rider stays put while the apparent gravity that it feels, which is gravity less its acceleration,
is within an angle of its carrier's normal. That angle is the lesser of its angle of friction and
the angle at which it topples. The carrier's tilt takes one share of it, and acceleration another.
A body that is to be kept upright is moved as gently, since it may swing between the fingers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skillmend.geometry import GRAVITY, Floats, Pose
from skillmend.motion import MotionFailure, Trajectory, solve_ik
from skillmend.robots import Robot, Scene
from skillmend.robots.scene import Cone, unit_vector
from skillmend.tamp.belief import Belief, Hold

_UP = (0.0, 0.0, 1.0)
_FRICTION = 0.2  # The coefficient assumed of a rider whose `friction` is not known.
_TILT_SHARE, _ACCELERATION_SHARE = 0.3, 0.4  # Of a rider's angle. The rest allows for errors.
_UPRIGHT_SHARE = 0.6  # Of `keep_upright`. The rest allows for swinging, sensing and tracking.
_LEAST_ANGLE, _LEVEL = 0.05, 0.08  # The least angle of a rider, and the most tilt of its carrier.
_ROOM = 0.02  # The radians that a body which is already past its limit may tilt further.
_HANGING, _SWING = 0.6, 0.15  # How near to plumb a body is if it hangs, and how near it is kept.
_STEP = 0.02  # The seconds between the samples from which accelerations are found.


class Cargo(NamedTuple):
    """A carried body that limits acceleration.

    Attributes:
        link: The link that carries it.
        point: Its center of mass, in that link's frame.
        angle: The radians by which apparent gravity may lean before it slides, topples or swings
            too far.
    """

    link: str
    point: tuple[float, ...]
    angle: float


def hanging_from(belief: Belief, gripper: str) -> tuple[float, ...] | None:
    """If a held body has swung down as expected, its own vector from the fingertips down."""
    hold = belief.held[gripper]
    if not hold.pivots:
        return None
    tips = hold.pose.inverse().apply((belief.gripper(gripper).tip, 0, 0))
    down = unit_vector((belief.center_of_mass(hold.body) - tips).tolist(), "the lever")
    return down if belief.pose(hold.body).rotation[2] @ down < -math.cos(_HANGING) else None


def cargo_of(belief: Belief) -> tuple[Cargo, ...]:
    """The riders of every held body, and carried bodies that may swing or must stay upright."""
    limits = [each for hold in belief.held.values() for each in _rider_angles(belief, hold)]
    limits += [(n, limit) for n in belief.carried if (limit := belief.bodies[n].keep_upright)]
    limits += [(hold.body, _SWING) for hold in belief.held.values() if hold.pivots]
    cargo = []
    for name, angle in limits:
        gripper, pose = belief.carried[name]
        point = tuple(pose.apply(belief.bodies[name].center_of_mass).tolist())
        cargo.append(Cargo(belief.gripper(gripper).frame, point, max(angle, _LEAST_ANGLE)))
    return tuple(cargo)


def tilt_limits(belief: Belief) -> tuple[Cone, ...]:
    """The cones that keep each carried body upright or level, if it must be.

    A body that is past its limit already, having toppled or slipped, is tilted no further.
    """
    cones = []
    for gripper, hold in belief.held.items():
        if belief.bodies[hold.body].movable:
            for axis, limit in _limits(belief, gripper):
                tilt = math.acos(min(max(belief.pose(gripper).rotation[2] @ axis, -1.0), 1.0))
                tolerance = limit if tilt <= limit else round(tilt + _ROOM, 2)
                link = belief.gripper(gripper).frame
                cones.append(Cone(link, tuple(axis.tolist()), _UP, tolerance))
    return tuple(cones)


def rest_configuration(belief: Belief, gripper: str) -> Floats:
    """The configuration with one arm at rest.

    If that would tilt what it carries too far, the gripper goes to the same place but turned as it
    must be. Where it cannot, the arm stays as it is.
    """
    robot, hand, q = belief.robot, belief.gripper(gripper), belief.q.copy()
    joints = robot.indices(hand.group)
    q[joints] = robot.nearest_turn(belief.rest, q)[joints]
    pose, cones = robot.pose(q, hand.frame), tilt_limits(belief)
    own = [cone for cone in cones if cone.link == hand.frame]
    if all(pose.rotation[2] @ cone.axis >= math.cos(cone.tolerance) for cone in own):
        return q
    level = Scene(cones=tuple(replace(cone, tolerance=cone.tolerance / 2) for cone in own))
    found = solve_ik(robot, level, hand.group, hand.frame, pose, belief.q, angle_tolerance=math.pi)
    return belief.q if isinstance(found, MotionFailure) else robot.nearest_turn(found[0], belief.q)


def gentle_speed(robot: Robot, trajectory: Trajectory, cargo: Sequence[Cargo]) -> float:
    """The greatest share of a trajectory's speed, up to 1, that is gentle enough for some cargo."""
    if not cargo or not trajectory.duration:
        return 1.0
    step = min(_STEP, trajectory.duration / 20)
    links = robot.poses(trajectory.at(np.arange(-step, trajectory.duration + 2 * step, step))[0])
    share = 1.0
    for link, point, angle in cargo:
        places = np.column_stack((Pose(*links[link].T) @ Pose(*point))[:3])
        accelerations = np.diff(places, 2, axis=0) / step**2
        # With accelerations scaled by s², the lean is atan(s² level / (g + s² vertical)).
        slope = math.tan(_ACCELERATION_SHARE * angle)
        demand = (np.hypot(*accelerations.T[:2]) / slope - accelerations[:, 2]).max()
        share = min(share, math.sqrt(GRAVITY / max(demand, GRAVITY)))
    return share


def _limits(belief: Belief, gripper: str) -> Iterator[tuple[Floats, float]]:
    """Each axis, in a gripper's frame, that must stay near the vertical, and how near."""
    for name, (carrier, pose) in belief.carried.items():
        if carrier == gripper and (limit := belief.bodies[name].keep_upright) is not None:
            yield pose.rotation[:, 2], _UPRIGHT_SHARE * limit
    if down := hanging_from(belief, gripper):
        yield -belief.held[gripper].pose.rotation @ down, _SWING
    hold = belief.held[gripper]
    if angles := [angle for _, angle in _rider_angles(belief, hold)]:
        least = max(min(angles), _LEAST_ANGLE)
        yield hold.pose.rotation @ _normal(belief, hold), min(_TILT_SHARE * least, _LEVEL)


def _normal(belief: Belief, hold: Hold) -> Floats:
    """The vector, in a loaded body's frame, that is up when it lies level."""
    leveled = belief.bodies[hold.body].leveled(belief.pose(hold.body), math.pi / 4)
    return np.asarray(leveled.rotation[2])


def _rider_angles(belief: Belief, hold: Hold) -> Iterator[tuple[str, float]]:
    """Each rider of a held body, and how far apparent gravity may lean before it moves.

    A movable body with a region on it stands for any body that has not been seen, and may be there.
    """
    has_region = any(region.body == hold.body for region in belief.regions.values())
    if (
        has_region
        and belief.bodies[hold.body].movable
        and not all(map(belief.located, belief.bodies))
    ):
        yield hold.body, math.atan(_FRICTION)
    poses = {name: belief.pose(name) for name, _ in hold.riders}
    floor = min((belief.bodies[name].lowest(pose) for name, pose in poses.items()), default=0.0)
    for name, pose in poses.items():
        body = belief.bodies[name]
        center, rest = body.center_of_mass, body.rest_of(pose, math.pi)
        # One that stands on another topples as if it reached down to the carrier.
        height = float(pose.apply(center)[2])
        lever = (height - body.lowest(pose)) / (height - floor)
        slope = lever * math.tan(min(rest.tipping, math.pi / 4)) if rest else 0.0
        yield name, math.atan(min(slope, belief.values.get(("friction", name), _FRICTION)))
