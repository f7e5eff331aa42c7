"""The one path by which commands reach a `World`, with the checks that make that safe."""

import inspect
import math
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from skillmend.deadline import Deadline
from skillmend.errors import listed, warn
from skillmend.execution.startup import check_reported, check_start
from skillmend.execution.trajectories import JointTrajectory, sample_move
from skillmend.execution.world import CommandResult, RobotStopped, World
from skillmend.geometry import Floats
from skillmend.perception import Percept
from skillmend.robots import Robot
from skillmend.tamp import Infeasible, Move

Confirm: TypeAlias = Callable[[str], bool]
"""Is shown a command in words, and says whether to send it."""

# Distances between joint positions, in radians or meters.
GOAL_TOLERANCE = 0.03
"""A joint that ends further than this from its goal has stalled."""
_ON_PATH = 0.005  # From further than this, the robot is led onto its path.
_START_TOLERANCE = 0.01  # No trajectory is sent whose first point is further from the joints.
_STILL = 0.001  # Less than this is no motion.
_OFF_PATH = 0.25  # A stalled robot further than this from its path is not led back along it.

_PERCEPT_SECONDS, _POLL_SECONDS = 2.0, 0.01


class Driver:
    """Reads a world's sensors and sends it commands, never on a guess.

    Args:
        speed: The share of the velocity limits to use.
        confirm: Is asked before each command.

    Attributes:
        is_responding: False from a motion that the robot did not follow, for a reason that it did
            not give, until one that it does. Such a robot may be in a protective stop.
    """

    def __init__(
        self, world: World, robot: Robot, speed: float = 1.0, confirm: Confirm | None = None
    ) -> None:
        self.world, self.robot, self.speed, self._confirm = world, robot, speed, confirm
        self.is_responding = True
        self._takes_velocities = _has_parameter(world.follow, "velocities")
        self._reported: set[str] = set()
        self._has_missed = False
        self._at_rest_since = -math.inf

    def start(self, assumed: Floats) -> None:
        """Raise `InputError` unless the robot may be moved from where it is."""
        check_reported(self.robot, self.world.joints(), self.holding())
        check_start(self.robot, self._configuration(assumed))

    def joints(self) -> dict[str, float]:
        """The positions that the world reports of the robot's joints."""
        readings = self.world.joints()
        known = {name: float(readings[name]) for name in self.robot.joint_names if name in readings}
        if lost := self._reported - {name for name, at in known.items() if math.isfinite(at)}:
            raise RobotStopped(f"the world no longer reports a position for {listed(sorted(lost))}")
        if garbled := [name for name, at in known.items() if not math.isfinite(at)]:
            raise RobotStopped(f"the world reports no finite position for {listed(garbled)}")
        self._reported.update(known)
        return known

    def holding(self) -> dict[str, bool]:
        """Whether each gripper that has a sensor for it holds something."""
        sensor = getattr(self.world, "holding", None)
        readings = {name: sensor(name) for name in self.robot.grippers} if callable(sensor) else {}
        return {name: bool(held) for name, held in readings.items() if held is not None}

    def look(self) -> Percept:
        """A percept that, if it has a stamp, is from after the last command."""
        deadline = Deadline(_PERCEPT_SECONDS)
        while (percept := self.world.look()).stamp is not None:
            if (age := self.world.time() - percept.stamp) < -_PERCEPT_SECONDS:
                raise RobotStopped(f"a percept is stamped {-age:.1f} s ahead of the world's clock")
            if percept.stamp >= self._at_rest_since:
                break
            if deadline.expired:
                raise RobotStopped(f"the newest percept is {age:.1f} s old, from before a motion")
            time.sleep(_POLL_SECONDS)
        for name, pose in percept.poses.items():
            if not math.isfinite(sum(pose)):
                raise RobotStopped(f"the world reports no finite pose for '{name}'")
        return percept

    def open(self, gripper: str, width: float) -> None:
        """Open a gripper to a gap in meters."""
        self._ask(lambda: f"open '{gripper}' to {1e3 * width:.0f} mm")
        self._conclude(self.world.open(gripper, width))

    def close(self, gripper: str, body: str) -> None:
        """Close a gripper on a body."""
        self._ask(lambda: f"close '{gripper}' on '{body}'")
        self._conclude(self.world.close(gripper, {body}))

    def move(self, move: Move, q: Floats, touching: Collection[str]) -> None:
        """Follow a move from the configuration last read, `q`.

        Raises:
            Infeasible: If the robot is not at the start of the path, or stalls and is backed out.
            RobotStopped: If that happens twice running, or the world reports a stop or a fault.
        """
        group = self.robot.indices(move.group)
        path = np.tile(q, (len(move.path), 1))
        path[:, group] = move.path[:, group]
        self._require_near(q, path[0], GOAL_TOLERANCE, "is {:.2f} from the start of its path")
        if np.abs(q - path[0]).max() > _ON_PATH:
            path = np.vstack([q, path])
        reached, stall = self._follow(replace(move, path=path), touching)
        if stall:
            edge, distance = _nearest_edge(path[:, group], reached[group])
            if distance > _OFF_PATH:
                raise RobotStopped(f"{stall}, and {distance:.2f} off its path")
            self._follow(replace(move, path=np.vstack([reached, path[edge::-1]])), touching)
            raise Infeasible(stall)

    @contextmanager
    def stopping_on_error(self) -> Iterator[None]:
        """Tell the robot to stop if anything ends a block early, Ctrl-C included."""
        try:
            yield
        except BaseException as error:
            stop = getattr(self.world, "stop", None)
            try:
                if callable(stop) and not isinstance(error, Infeasible):
                    stop()
            except Exception as failure:  # The first error is the one to raise.
                warn(f"the robot could not be told to stop: {failure}")
            raise

    def _follow(self, move: Move, touching: Collection[str]) -> tuple[Floats, str]:
        """Send a move. Returns the configuration reached, and how the robot stalled, or ""."""
        trajectory = sample_move(self.robot, move, self.speed)
        start, goal = move.path[0], move.path[-1]
        if np.ptp(move.path, axis=0).max() < _STILL:
            return start, ""
        if not (np.isfinite(trajectory.positions).all() and (np.diff(trajectory.times) > 0).all()):
            raise RobotStopped("a trajectory is not finite, or its times do not rise")
        self._ask(lambda: self._described(move, trajectory))
        group = np.isin(self.robot.joint_names, trajectory.joints)
        now = np.where(group, self._configuration(start), start)
        self._require_near(now, start, _START_TOLERANCE, "has moved {:.2f} with no command")

        joints, times, positions, velocities = trajectory
        extra: dict[str, Any] = {"velocities": velocities} if self._takes_velocities else {}
        result = self.world.follow(joints, times, positions, touching, **extra)
        self._conclude(result)
        reached = np.where(group, self._configuration(goal), goal)
        progress = np.abs(reached - now).max()
        tolerance = GOAL_TOLERANCE if progress > _STILL else _START_TOLERANCE
        if stall := self._worst(reached, goal, tolerance, "stopped {:.2f} short of its goal"):
            self._count_miss(stall)
            self.is_responding = isinstance(result, CommandResult)
        elif progress > GOAL_TOLERANCE:
            self._has_missed, self.is_responding = False, True
        return reached, stall

    def _configuration(self, assumed: Floats) -> Floats:
        return self.robot.configuration(self.joints(), assumed)

    def _worst(self, q: Floats, wanted: Floats, tolerance: float, wording: str) -> str:
        """Words about the joint that is furthest from where it should be, or "" if none is far."""
        errors = np.abs(q - wanted)
        if errors.max() <= tolerance:
            return ""
        return f"'{self.robot.joint_names[errors.argmax()]}' {wording.format(errors.max())}"

    def _require_near(self, q: Floats, wanted: Floats, tolerance: float, wording: str) -> None:
        if reason := self._worst(q, wanted, tolerance, wording):
            self._count_miss(reason)
            self.is_responding = False
            raise Infeasible(reason)

    def _count_miss(self, reason: str) -> None:
        if self._has_missed:
            raise RobotStopped(f"the robot did not follow two motions running: {reason}")
        self._has_missed = True

    def _ask(self, describe: Callable[[], str]) -> None:
        if self._confirm and not self._confirm(text := describe()):
            raise RobotStopped(f"the operator declined to {text.splitlines()[0]}")

    def _conclude(self, result: object) -> None:
        if isinstance(result, CommandResult) and result.status != "done":
            what = "was stopped" if result.status == "stopped" else "has a fault"
            raise RobotStopped(f"the robot {what}: {result.reason or 'it gave no reason'}")
        self._at_rest_since = self.world.time()

    def _described(self, move: Move, trajectory: JointTrajectory) -> str:
        """A line about a motion, one for each gripper that it carries, and one for each joint."""
        lines = [f"move '{move.group}' for {trajectory.times[-1]:.1f} s"]
        for name, gripper in self.robot.grippers.items():
            ends = (self.robot.pose(q, gripper.frame).position for q in move.path[[0, -1]])
            start, end = ("({:.3f}, {:.3f}, {:.3f})".format(*position) for position in ends)
            lines += [f"  {name}: {start} to {end}"] * (start != end)
        for joint, column in zip(trajectory.joints, trajectory.positions.T, strict=True):
            lines.append(f"  {joint}: {column[0]:.2f} to {column[-1]:.2f}")
        return "\n".join(lines)


def _has_parameter(function: Callable[..., object], name: str) -> bool:
    try:
        return name in inspect.signature(function).parameters
    except ValueError:  # A compiled function may have no signature.
        return False


def _nearest_edge(path: Floats, point: Floats) -> tuple[int, float]:
    """The index of the edge of a path that is nearest a point, and the largest joint distance."""
    starts, edges = path[:-1], np.diff(path, axis=0)
    shares = ((point - starts) * edges).sum(axis=1) / np.maximum((edges**2).sum(axis=1), 1e-18)
    distances = np.abs(starts + shares.clip(0, 1)[:, None] * edges - point).max(axis=1)
    return int(distances.argmin()), float(distances.min())
