"""Sending commands to a `World`, and updating the belief from what it reports."""

from collections.abc import Callable, Iterable, Mapping

from skillmend.execution.detours import detoured
from skillmend.execution.driver import Driver
from skillmend.execution.estimation import StateEstimator
from skillmend.execution.fusion import DetectorModel, SightingFusion
from skillmend.execution.records import RunRecord
from skillmend.execution.surfaces import fallen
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
        driver: Driver,
        prior: Belief,
        estimator: StateEstimator,
        context: RefinementContext,
        record: RunRecord | None = None,
        detector: DetectorModel | None = None,
    ) -> None:
        self.driver, self.estimator, self.context = driver, estimator, context
        self.record = record or RunRecord(driver.world.time)
        self.belief = prior
        self.belief_at_contact: Belief | None = None
        self.before_contact: Callable[[Command], None] | None = None
        self.detector = detector or DetectorModel()
        self._fusion = SightingFusion(self.detector)

    def read_joints(self) -> None:
        """Update the belief from the joints, and from the grippers' sensors."""
        joints, holding = self.driver.joints(), self.driver.holding()
        self.belief = self.estimator.update_joints(self.belief, joints, holding)

    def look(self, *, careful: bool = False) -> Percept:
        """Fuse as many percepts as their noise calls for, and update the belief from them.

        Args:
            careful: Take the most percepts, and believe smaller differences.
        """
        with self.record.sensing():
            self.read_joints()
            percept = self._fusion.observe(self.driver.look, self.belief, careful=careful)
            self.belief = self.estimator.update_percept(
                self.belief, percept, self.detector.resolution, careful=careful
            )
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
        """Run commands. If the robot stalls, back it out and raise `Infeasible`.

        It is raised too, at the end of a move, if a body that was in hand at the start has fallen.
        """
        carried = {hold.body for hold in self.belief.held.values()}
        for command in commands:
            self.context.deadline.check("the task was done")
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
                    self.driver.close(gripper, body)
                case Open(gripper, width):
                    self.driver.open(gripper, width)
                    if hold := self.belief.held.get(gripper):
                        predicted = fallen(predicted, hold.body)
            self.belief = predicted
            self.read_joints()
            for gripper, hold in predicted.held.items():
                if hold.body in carried and gripper not in self.belief.held:
                    raise Infeasible(f"'{gripper}' dropped '{hold.body}'")

    def _move(self, move: Move) -> None:
        belief = self.belief
        touching = {
            b for a, b in move.touching if a in belief.robot.grippers and b in belief.bodies
        }
        try:
            self.driver.move(move, belief.q, touching)
        except Infeasible:
            self.read_joints()
            raise


def _changes_contact(belief: Belief, command: Command) -> bool:
    """Whether a command grips, pushes, or releases a movable body."""
    if isinstance(command, Open):
        hold = belief.held.get(command.gripper)
        return hold is not None and belief.bodies[hold.body].movable
    return isinstance(command, Grip) or command.pushes is not None
