"""The timed trajectories that a robot is sent, and a plan as data for other programs."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from skillmend.geometry import Floats
from skillmend.motion import time_path
from skillmend.robots import Robot
from skillmend.tamp import Command, Grip, Move, RefinedStep
from skillmend.tamp.carrying import gentle_speed

_PERIOD = 0.008  # The most seconds between two points.
_CONTACT_SPEED = 0.4  # The speed of a straight motion near contact, as a share of a free one's.
_PUSH_SPEED = 0.1  # In m/s. Any faster, and a slick body slides on after the hand has stopped.


class JointTrajectory(NamedTuple):
    """Samples of a motion from rest to rest.

    Attributes:
        times: Seconds from the start, which is 0.
        positions: Radians or meters, shaped (len(times), len(joints)).
        velocities: The same, a second.
    """

    joints: tuple[str, ...]
    times: Floats
    positions: Floats
    velocities: Floats


def sample_move(robot: Robot, move: Move, speed: float) -> JointTrajectory:
    """The trajectory of a move, at a share of the velocity limits.

    Time is stretched, so accelerations fall by the square of that share. A push is stretched until
    the hand moves at most 0.1 m/s, and any move until it is gentle enough for its cargo. A move
    that goes nowhere has one point.
    """
    joints = robot.group(move.group)
    fastest = time_path(robot, move.path, speed=1.0 if move.free else _CONTACT_SPEED)
    if move.pushes and fastest.duration:
        instants = np.linspace(0, fastest.duration, 17)
        frame = robot.grippers[move.pushes[0]].frame
        hand = np.array([robot.pose(q, frame).position for q in fastest.at(instants)[0]])
        peak = np.linalg.norm(np.diff(hand, axis=0), axis=1).max() / instants[1]
        speed = min(speed, _PUSH_SPEED / max(peak, _PUSH_SPEED))
    speed = min(speed, gentle_speed(robot, fastest, move.cargo))
    duration = fastest.duration / speed
    times = np.linspace(0, duration, int(duration / _PERIOD) + 2 if duration else 1)
    positions, velocities = fastest.at(times * speed)
    columns = robot.indices(move.group)
    return JointTrajectory(joints, times, positions[:, columns], speed * velocities[:, columns])


def export_plan(steps: Iterable[RefinedStep], speed: float) -> tuple[dict[str, Any], ...]:
    """Each step's action, whether it is a gap, and its commands, as JSON values."""
    return tuple(
        {
            "action": str(step),
            "gap": step.commands is None,
            "commands": [_exported(step.before.robot, each, speed) for each in step.commands or ()],
        }
        for step in steps
    )


def _exported(robot: Robot, command: Command, speed: float) -> dict[str, Any]:
    if isinstance(command, Move):
        samples = sample_move(robot, command, speed)._asdict()
        return {"type": "motion", **{key: np.asarray(v).tolist() for key, v in samples.items()}}
    if isinstance(command, Grip):
        return {"type": "close", "gripper": command.gripper, "body": command.body}
    return {"type": "open", "gripper": command.gripper, "width": float(command.width)}
