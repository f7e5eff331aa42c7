"""Sending commands to a `World`, and updating the belief from what it reports."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from skillmend.execution.detours import detoured
from skillmend.execution.estimation import StateEstimator
from skillmend.execution.records import RunRecord
from skillmend.execution.world import World
from skillmend.geometry import Floats
from skillmend.motion import time_path
from skillmend.perception import Percept
from skillmend.tamp import (
    Belief,
    Command,
    Grip,
    Grounding,
    Infeasible,
    Move,
    Open,
    RefinementContext,
    Script,
    predict,
    refine_motion,
)

GOAL_TOLERANCE = 0.03
"""A joint that ends further than this from its goal, in radians or metres, has stalled."""

_PERIOD = 0.008  # Seconds between the points of a trajectory.
_FREE_SPEED, _CONTACT_SPEED = 1.0, 0.4  # Shares of the joints' velocity limits.


class Executor:
    """Runs commands on a world, and keeps a belief in step with what the world reports.

    Attributes:
        belief: What is known now.
        belief_at_contact: The belief when the current action last gripped, released or began to
            push, or None if it has not.
        before_contact: Called before each such command. It may refuse by raising `Infeasible`.
    """

    def __init__(
        self,
        world: World,
        prior: Belief,
        estimator: StateEstimator,
        context: RefinementContext,
        record: RunRecord | None = None,
    ) -> None:
        self.world, self.estimator, self.context = world, estimator, context
        self.record = record or RunRecord(world.time)
        self.belief = estimator.update_joints(prior, world.joints())
        self.belief_at_contact: Belief | None = None
        self.before_contact: Callable[[Command], None] | None = None

    def look(self) -> Percept:
        """Take a percept, and update the belief from it."""
        with self.record.sensing():
            percept = self.world.look()
            self.belief = self.estimator.update_percept(self.belief, percept)
        return percept

    def plan_motion(
        self, how: Grounding | Callable[[Script], None], binding: Mapping[str, str] | None = None
    ) -> tuple[Command, ...]:
        """Refine one grounding from the present belief, or raise `Infeasible`."""
        with self.record.planning():
            return refine_motion(how, self.belief, self.context, binding).commands or ()

    def perform(
        self, how: Grounding | Callable[[Script], None], binding: Mapping[str, str] | None = None
    ) -> None:
        """Refine one grounding and run it."""
        self.run(self.plan_motion(how, binding))

    def run(self, commands: Iterable[Command]) -> None:
        """Run commands. If the robot stalls, back it out and raise `Infeasible`."""
        for command in commands:
            predicted = predict(self.belief, command)
            if _changes_contact(self.belief, command):
                if self.before_contact:
                    self.before_contact(command)
                self.belief_at_contact = self.belief
            match command:
                case Move():
                    with self.record.planning():
                        move = detoured(self.belief, command, self.context)
                    self._move(move)
                case Grip(gripper, body):
                    self.record.grasps += 1
                    self.world.close(gripper, {body})
                case Open(gripper, width):
                    self.world.open(gripper, width)
            self.belief = self.estimator.update_joints(predicted, self.world.joints())

    def _move(self, move: Move) -> None:
        robot = self.belief.robot
        moving = [robot.index(joint) for joint in robot.group(move.group)]
        self._follow(move, move.path)
        misses = np.abs(self.belief.q - move.path)[:, moving]
        if misses[-1].max() > GOAL_TOLERANCE:
            reached = int(misses.max(axis=1).argmin())
            self._follow(move, np.vstack([self.belief.q, move.path[reached::-1]]))
            joint = robot.joint_names[moving[misses[-1].argmax()]]
            raise Infeasible(f"'{joint}' stopped {misses[-1].max():.2f} short of its goal")

    def _follow(self, move: Move, path: Floats) -> None:
        robot = self.belief.robot
        joints = robot.group(move.group)
        trajectory = time_path(robot, path, speed=_FREE_SPEED if move.free else _CONTACT_SPEED)
        times = np.linspace(0, trajectory.duration, int(trajectory.duration / _PERIOD) + 2)
        positions = trajectory.at(times)[0][:, [robot.index(joint) for joint in joints]]
        touching = {b for a, b in move.touching if a in robot.grippers and b in self.belief.bodies}
        self.world.follow(joints, times, positions, touching)
        self.belief = self.estimator.update_joints(self.belief, self.world.joints())


def _changes_contact(belief: Belief, command: Command) -> bool:
    """Whether a command grips, pushes, or releases a movable body."""
    if isinstance(command, Open):
        hold = belief.held.get(command.gripper)
        return hold is not None and belief.bodies[hold.body].movable
    return isinstance(command, Grip) or command.pushes is not None
