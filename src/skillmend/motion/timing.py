"""Timing a path within limits on velocity and acceleration."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.motion.clearance import with_clearance
from skillmend.motion.collisions import first_blocked_edge
from skillmend.motion.models import as_configurations, checker_for
from skillmend.robots import Robot, Scene

_DEVIATION = 2e-4  # How far a corner is cut, as the sum over joints: 0.4 mm at 2 m from them all.
_UNKNOWN_VELOCITY = 1.0
_SECONDS_TO_FULL_SPEED = 0.4
_SHORTEST = 1e-9
_NARROWING = 0.7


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
    robot: Robot,
    path: ArrayLike,
    *,
    speed: float = 1.0,
    acceleration: ArrayLike | None = None,
    scene: Scene | None = None,
    clearance: float = 0.0,
) -> Trajectory:
    """The quickest way along some waypoints on straight lines joined by parabolas.

    Given a `scene`, each parabola is as wide as keeping the speed needs, or as the scene allows,
    and is verified. Otherwise they stay so near the waypoints that a verified path stays within
    1 mm of free, and the robot all but stops at a sharp corner.

    Args:
        robot: The robot, whose joints have the limits.
        path: Configurations, shaped (count, joints).
        speed: The share of the velocity limits to use. A joint without a limit takes 1 rad/s
            or 1 m/s.
        acceleration: The limit in rad/s² or m/s², for all joints or for each. By default it is
            the URDF's or, as most give none, what reaches the joint's velocity limit in 0.4 s.
        scene: What the path was planned in. Leave it out to stay on a Cartesian line.
        clearance: The meters that a wide parabola keeps from the scene's obstacles.
    """
    waypoints = as_configurations(robot, path, "the path")
    if not len(waypoints):
        raise InputError("the path has no waypoints")
    edges = _Edges.through(waypoints, *_limits(robot, speed, acceleration))
    widths = edges.narrow_widths if scene is None else _free_widths(robot, scene, clearance, edges)
    return _integrated(waypoints[0], waypoints[-1], edges.pieces(edges.corner_speeds(widths)))


def round_corners(robot: Robot, scene: Scene, path: Floats, clearance: float = 0.0) -> Floats:
    """A path with verified waypoints along the parabolas that `time_path` would take in a scene.

    It can then be timed without the scene, and is still the line that the robot follows.
    """
    edges = _Edges.through(path, *_limits(robot, 1.0, None))
    widths = edges.widths_at(edges.corner_speeds(_free_widths(robot, scene, clearance, edges)))
    curves = [
        edges.parabola(corner, width) if is_wide else edges.points[corner + 1]
        for corner, (width, is_wide) in enumerate(zip(widths, edges.is_wide(widths), strict=True))
    ]
    return np.vstack([path[0], *curves, path[-1]])


def check_speed(speed: float | None) -> None:
    """Refuse a share of the velocity limits that is outside (0, 1]. None passes."""
    if speed is not None and not 0 < speed <= 1:
        raise InputError(
            f"speed is a share of the velocity limits, above 0 and up to 1, not {speed}"
        )


@dataclass(frozen=True, eq=False)
class _Edges:
    """A path's edges, measured in the seconds that each takes at full speed.

    A speed is a share of the edge's full one. A corner is taken at one such speed u, in a parabola
    that lasts u × sharpness, and whose width along each of the two edges is u² × sharpness / 2.

    Attributes:
        velocities: The joints' velocities at full speed along each edge.
        ramps: The seconds from rest to full speed along each edge.
        sharpness: The seconds to change from one edge's full velocity to the next one's.
    """

    points: Floats
    lengths: Floats
    velocities: Floats
    ramps: Floats
    sharpness: Floats

    @classmethod
    def through(cls, waypoints: Floats, fastest: Floats, hardest: Floats) -> "_Edges":
        moves = np.abs(np.diff(waypoints, axis=0)).max(axis=1, initial=0.0) > _SHORTEST
        points = np.vstack([waypoints[:1], waypoints[1:][moves]])
        steps = np.diff(points, axis=0)
        lengths = (np.abs(steps) / fastest).max(axis=1, initial=0.0)
        velocities = steps / lengths[:, None]
        ramps = (np.abs(velocities) / hardest).max(axis=1, initial=0.0)
        sharpness = (np.abs(np.diff(velocities, axis=0)) / hardest).max(axis=1, initial=_SHORTEST)
        return cls(points, lengths, velocities, ramps, sharpness)

    @cached_property
    def narrow_widths(self) -> Floats:
        """The width at which each parabola strays from its corner by no more than _DEVIATION."""
        turns = np.abs(np.diff(self.velocities, axis=0)).sum(axis=1)
        return np.asarray(4 * _DEVIATION / np.maximum(turns, _SHORTEST))

    def corner_speeds(self, widths: Floats) -> Floats:
        """The speed at each point, with parabolas at most so wide. Those at the ends are 0.

        An edge must hold half of each parabola and the change of speed between them, which is a
        linear limit on the squared speeds.
        """
        sharp, room = np.pad(self.sharpness, 1)[: len(self.points)], 2 * self.lengths
        shared = room / np.maximum(sharp[:-1] + sharp[1:], _SHORTEST)
        corners = np.minimum.reduce([2 * widths / self.sharpness, shared[:-1], shared[1:]])
        squares = np.pad(np.minimum(corners, 1.0), 1)[: len(self.points)]
        forward = [(i, i, i + 1) for i in range(len(room))]
        for edge, known, next_ in forward + [(i, b, a) for i, a, b in reversed(forward)]:
            if squares[next_] > squares[known]:
                left = room[edge] + squares[known] * (self.ramps[edge] - sharp[known])
                squares[next_] = min(squares[next_], left / (sharp[next_] + self.ramps[edge]))
        return np.asarray(np.sqrt(squares))

    def is_wide(self, widths: Floats) -> NDArray[np.bool_]:
        return widths > self.narrow_widths * (1 + 1e-6)

    def widths_at(self, speeds: Floats) -> Floats:
        return speeds[1:-1] ** 2 * self.sharpness / 2

    def parabola(self, corner: int, width: float) -> Floats:
        """Points along a corner's parabola, whose chords stray by at most half of _DEVIATION."""
        count = math.ceil(math.sqrt(2 * width / self.narrow_widths[corner]))
        shares = np.linspace(0, 1, count + 1)[:, None]
        before, after = self.velocities[corner : corner + 2] * width
        return np.asarray(self.points[corner + 1] - (1 - shares) ** 2 * before + shares**2 * after)

    def pieces(self, speeds: Floats) -> Iterator[tuple[float, Floats]]:
        """The duration and acceleration of each piece of the motion."""
        widths = np.pad(self.widths_at(speeds), 1)
        for i, (velocity, ramp) in enumerate(zip(self.velocities, self.ramps, strict=True)):
            straight, (entry, exit_) = self.lengths[i] - widths[i : i + 2].sum(), speeds[i : i + 2]
            peak = min(1.0, math.sqrt(straight / ramp + (entry**2 + exit_**2) / 2))
            cruise = straight - (2 * peak**2 - entry**2 - exit_**2) * ramp / 2
            yield (peak - entry) * ramp, velocity / ramp
            yield cruise / peak, 0 * velocity
            yield (peak - exit_) * ramp, -velocity / ramp
            if i < len(self.sharpness):
                turn = self.velocities[i + 1] - velocity
                yield exit_ * self.sharpness[i], turn / self.sharpness[i]


def _free_widths(robot: Robot, scene: Scene, clearance: float, edges: _Edges) -> Floats:
    """Limits on the parabolas' widths, narrowed until every wide one is verified to be free."""
    joints = tuple(np.flatnonzero(np.ptp(edges.points, axis=0)).tolist())
    checker = with_clearance(checker_for(robot, scene, joints), clearance)
    limits = np.full(len(edges.sharpness), np.inf)
    verified = np.zeros(len(limits))
    while True:
        widths, narrowed = edges.widths_at(edges.corner_speeds(limits)), False
        for corner in np.flatnonzero(edges.is_wide(widths) & (widths != verified)).tolist():
            if first_blocked_edge(checker, edges.parabola(corner, widths[corner])):
                limits[corner] = max(_NARROWING * widths[corner], edges.narrow_widths[corner])
                narrowed = True
            else:
                verified[corner] = widths[corner]
        if not narrowed:
            return limits


def _limits(robot: Robot, speed: float, acceleration: ArrayLike | None) -> tuple[Floats, Floats]:
    check_speed(speed)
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


def _integrated(start: Floats, end: Floats, pieces: Iterable[tuple[float, Floats]]) -> Trajectory:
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
