"""Timing a path within limits on velocity and acceleration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.motion.models import as_configurations
from skillmend.robots import Robot

_DEVIATION = 2e-4  # How far a corner is cut, as the sum over joints: 0.4 mm at 2 m from them all.
_UNKNOWN_VELOCITY = 1.0
_SECONDS_TO_FULL_SPEED = 0.4
_SHORTEST = 1e-9


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A motion from rest to rest, in pieces of constant acceleration.

    Attributes:
        times: When each piece starts, in seconds. The last piece is the rest at the end.
        positions: The configuration at each of those times.
        velocities: The velocity at each of those times.
        accelerations: The acceleration throughout each piece.
    """

    times: Floats
    positions: Floats
    velocities: Floats
    accelerations: Floats

    @property
    def duration(self) -> float:
        """The length of the motion, in seconds."""
        return float(self.times[-1])

    def at(self, time: ArrayLike) -> tuple[Floats, Floats]:
        """The positions and velocities at a time, or at an array of times."""
        clipped = np.clip(time, 0.0, self.duration)
        piece = np.searchsorted(self.times, clipped, side="right") - 1
        since = np.asarray(clipped - self.times[piece])[..., None]
        velocity, gain = self.velocities[piece], self.accelerations[piece] * since
        return self.positions[piece] + (velocity + gain / 2) * since, velocity + gain


def time_path(
    robot: Robot, path: ArrayLike, *, speed: float = 1.0, acceleration: ArrayLike | None = None
) -> Trajectory:
    """The quickest way through some waypoints on straight lines joined by short parabolas.

    The parabolas stay so near the waypoints that a verified path stays within 1 mm of free. The
    robot so keeps its speed along a Cartesian segment, and all but stops at a sharp corner.

    Args:
        robot: The robot, whose joints have the limits.
        path: Configurations, shaped (count, joints).
        speed: The share of the velocity limits to use. A joint without a limit takes 1 rad/s
            or 1 m/s.
        acceleration: The limit in rad/s² or m/s², for all joints or for each. By default it is
            the URDF's or, as most give none, what reaches the joint's velocity limit in 0.4 s.
    """
    waypoints = as_configurations(robot, path, "the path")
    if not len(waypoints):
        raise InputError("the path has no waypoints")
    fastest, hardest = _limits(robot, speed, acceleration)
    moves = np.abs(np.diff(waypoints, axis=0)).max(axis=1, initial=0.0) > _SHORTEST
    points = np.vstack([waypoints[:1], waypoints[1:][moves]])
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    directions = np.diff(points, axis=0) / lengths[:, None]
    top_speeds = 1 / (np.abs(directions) / fastest).max(axis=1, initial=0.0)
    rates = 1 / (np.abs(directions) / hardest).max(axis=1, initial=0.0)

    # A corner's parabola starts `blend` before it, ends `blend` after, and is taken at one speed.
    turns = np.diff(directions, axis=0)
    blends = 4 * _DEVIATION / np.maximum(np.abs(turns).sum(axis=1), _SHORTEST)
    blends = np.minimum(blends, np.minimum(lengths[:-1], lengths[1:]) / 4)
    sharpness = np.maximum((np.abs(turns) / hardest).max(axis=1, initial=0.0), _SHORTEST)
    corners = np.minimum.reduce([np.sqrt(2 * blends / sharpness), top_speeds[:-1], top_speeds[1:]])
    blends, speeds = np.pad(blends, 1), np.pad(corners, 1)
    straights = lengths - blends[:-1][: len(lengths)] - blends[1:][: len(lengths)]
    gains = 2 * rates * straights
    for i, gain in enumerate(gains):
        speeds[i + 1] = min(speeds[i + 1], np.sqrt(speeds[i] ** 2 + gain))
    for i, gain in reversed(list(enumerate(gains))):
        speeds[i] = min(speeds[i], np.sqrt(speeds[i + 1] ** 2 + gain))

    pieces: list[tuple[float, Floats]] = []
    for i, (direction, rate) in enumerate(zip(directions, rates, strict=True)):
        entry, exit_ = speeds[i : i + 2]
        peak = min(top_speeds[i], np.sqrt((gains[i] + entry**2 + exit_**2) / 2))
        cruise = straights[i] - (2 * peak**2 - entry**2 - exit_**2) / (2 * rate)
        pieces.append(((peak - entry) / rate, rate * direction))
        pieces.append((cruise / peak, 0 * direction))
        pieces.append(((peak - exit_) / rate, -rate * direction))
        if i < len(turns):
            seconds = 2 * blends[i + 1] / exit_
            pieces.append((seconds, exit_ * turns[i] / seconds))
    return _integrated(waypoints[0], waypoints[-1], pieces)


def _limits(robot: Robot, speed: float, acceleration: ArrayLike | None) -> tuple[Floats, Floats]:
    if not 0 < speed <= 1:
        raise InputError(
            f"speed is a share of the velocity limits, above 0 and up to 1, not {speed}"
        )
    velocities = np.array([joint.velocity for joint in robot.active_joints])
    velocities[np.isinf(velocities)] = _UNKNOWN_VELOCITY
    if acceleration is None:
        stated = np.array([joint.acceleration for joint in robot.active_joints])
        acceleration = np.where(np.isinf(stated), velocities / _SECONDS_TO_FULL_SPEED, stated)
    hardest = np.asarray(acceleration, dtype=float)
    if (
        hardest.shape not in ((), velocities.shape)
        or not ((hardest > 0) & (hardest < np.inf)).all()
    ):
        raise InputError("acceleration is one positive number, or one for each joint")
    return speed * velocities, hardest


def _integrated(start: Floats, end: Floats, pieces: list[tuple[float, Floats]]) -> Trajectory:
    """The trajectory that some durations and accelerations make."""
    kept = [piece for piece in pieces if piece[0] > 1e-12]
    still = np.zeros((1, len(start)))
    seconds = np.array([duration for duration, _ in kept]).reshape(-1, 1)
    accelerations = np.vstack([*(acceleration for _, acceleration in kept), still])
    velocities = np.vstack([still, np.cumsum(accelerations[:-1] * seconds, axis=0)])
    moves = (velocities[:-1] + velocities[1:]) / 2 * seconds
    positions = start + np.vstack([still, np.cumsum(moves, axis=0)])
    positions[-1], velocities[-1] = end, 0.0
    return Trajectory(np.append(0.0, np.cumsum(seconds)), positions, velocities, accelerations)
