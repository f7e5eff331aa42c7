"""A world, a belief about it, and the means to change both."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from skillmend.execution.detours import detoured
from skillmend.execution.events import Event, EventKind
from skillmend.execution.sensing import HEAD, Senses, is_near
from skillmend.execution.world import World
from skillmend.geometry import Floats
from skillmend.motion import time_path
from skillmend.perception import Occlusion, Percept
from skillmend.state import Observation
from skillmend.tamp import (
    Belief,
    Command,
    Grip,
    Grounding,
    Infeasible,
    Move,
    Open,
    RefinedStep,
    RefinementContext,
    Script,
    contacts_within,
    predict,
    refine_motion,
)
from skillmend.tamp.groundings.grasps import CLEAR, backed_off

_RESTING = 0.005
_PERIOD = 0.008  # Between the points of a trajectory.
_FREE_SPEED, _CONTACT_SPEED = 1.0, 0.4  # Shares of the joints' limits.
_STALLED = 0.03  # A joint this far from its goal has met something.
_SLIP_DISTANCE, _SLIP_ANGLE = 0.015, 0.15


@dataclass
class Tally:
    """What a run has done so far. "Before" and "after" refer to the start of execution."""

    actions: int = 0
    failures: int = 0
    grasps: int = 0
    behaviors: int = 0
    plans: int = 0
    planning_before: float = 0.0
    planning_after: float = 0.0
    sensing: float = 0.0
    events: list[Event] = field(default_factory=list)


class Actor:
    """Runs commands on a world, and keeps a belief in step with what it reports.

    Attributes:
        contact: The belief when the action in hand last gripped, released or began to push.
    """

    def __init__(
        self,
        world: World,
        belief: Belief,
        senses: Senses,
        mover: RefinementContext,
        on_event: Callable[[Event], None] | None = None,
    ) -> None:
        self.world, self.senses, self.mover = world, senses, mover
        self.belief = senses.felt(belief, world.joints())
        self.tally = Tally()
        self.contact: Belief | None = None
        self._on_event = on_event

    def announce(self, kind: EventKind, text: str) -> None:
        """Add to the timeline."""
        self.tally.events.append(event := Event(self.world.time(), kind, text))
        if self._on_event:
            self._on_event(event)

    @contextmanager
    def planning(self) -> Iterator[None]:
        """Count a block's time as planning."""
        began, first = time.perf_counter(), not self.tally.plans
        try:
            yield
        finally:
            seconds = time.perf_counter() - began
            self.tally.planning_before += seconds * first
            self.tally.planning_after += seconds * (not first)

    def look(self) -> Percept:
        """Look, and believe what is seen."""
        began = time.perf_counter()
        percept = self.world.look()
        self.belief = self.senses.seen(self.belief, percept)
        self.tally.sensing += (time.perf_counter() - began) * bool(self.tally.plans)
        return percept

    def survey(self) -> None:
        """Look, and if a body is still missing, look again with the arms out of the way."""
        hidden = self.belief.occlusion.unshrunk
        self.look()
        if self.senses.missing(self.belief) and not self.belief.held:
            # The arm may cover what was hidden before, or stand in a new shadow that it must leave.
            seen = self.belief.occlusion
            wary = Occlusion(unshrunk=(*seen.shadows, *seen.unshrunk, *hidden))
            self.belief = replace(self.belief, occlusion=wary)
            moved = self.withdraw()
            self.belief = replace(self.belief, occlusion=seen)
            if moved:
                self.look()

    def search(self, body: str) -> bool:
        """Try to locate a body: from here, with the arms away, and then facing its region."""
        if not self.belief.located(body) and not self.senses.shut_in(self.belief, body):
            self.survey()
            region = self.senses.facts.region_of(self.belief, body)
            if region and not self.belief.located(body):
                occlusion = self.belief.occlusion
                self.aim(self.belief.pose(region).position)
                self.look()
                self.aim(None)
                if self.senses.missing(self.belief):  # The usual view is the one to keep clear.
                    self.belief = replace(self.belief, occlusion=occlusion)
        return self.belief.located(body)

    def withdraw(self) -> bool:
        """Bring the arms to rest, as far as they can go. Say whether any moved."""
        before = self.belief.q
        for gripper in self.belief.robot.grippers:
            with suppress(Infeasible):
                self.perform(lambda script, gripper=gripper: script.rest(gripper))  # type: ignore[misc]
        return not np.allclose(before, self.belief.q, rtol=0, atol=_STALLED)

    def let_go(self) -> bool:
        """Release what has slipped down onto a surface, and draw back. Say whether anything was."""
        for gripper, hold in self.belief.held.items():

            def release(script: Script, gripper: str = gripper, body: str = hold.body) -> None:
                script.open(gripper, script.belief.gripper(gripper).width)
                script.straight(gripper, backed_off(script.belief.pose(gripper), CLEAR), [body])

            is_loose = self.belief.bodies[hold.body].movable
            if is_loose and contacts_within(self.belief, hold.body, _RESTING):
                with suppress(Infeasible):
                    self.perform(release)
                    self.contact = None
                    self.survey()
                    return True
        return False

    def aim(self, point: Floats | None) -> None:
        """Turn the head to a point, or with None back to its usual view, if it can turn."""
        if HEAD in self.belief.robot.groups:
            q = self.belief.rest if point is None else self.senses.aimed(self.belief, point)
            with suppress(Infeasible):
                self.perform(lambda script: script.move_to(q, HEAD))

    def commands(
        self, how: Grounding | Callable[[Script], None], binding: Mapping[str, str] | None = None
    ) -> tuple[Command, ...]:
        """Plan one grounding from the present belief, or raise `Infeasible`."""
        with self.planning():
            step = refine_motion(how, self.belief, self.mover, binding or {})
        return step.commands or ()

    def perform(
        self, how: Grounding | Callable[[Script], None], binding: Mapping[str, str] | None = None
    ) -> None:
        """Plan one grounding and run it."""
        self.run(self.commands(how, binding))

    def run(self, commands: Iterable[Command]) -> None:
        """Run commands. If the robot stalls, back it out and raise `Infeasible`."""
        for command in commands:
            predicted = predict(self.belief, command)
            match command:
                case Move():
                    self.contact = self.belief if command.pushes else self.contact
                    with self.planning():
                        move = detoured(self.belief, command, self.mover)
                    self._move(move)
                case Grip(gripper, body):
                    self.contact = self.belief
                    self.tally.grasps += 1
                    self.world.close(gripper, {body})
                case Open(gripper, width):
                    hold = self.belief.held.get(gripper)
                    if hold and self.belief.bodies[hold.body].movable:
                        self.contact = self.belief
                    self.world.open(gripper, width)
            self.belief = self.senses.felt(predicted, self.world.joints())

    def conclude(
        self, step: RefinedStep, before: Belief, failure: Infeasible | None, *, look: bool = True
    ) -> tuple[Infeasible | None, Observation | None]:
        """Judge an attempt by its effects. One that touched and dropped nothing is not observed."""
        expected = self.belief
        if failure is None:
            changed = {k: v for k, v in step.after.values.items() if step.before.values.get(k) != v}
            self.belief = replace(
                expected, facts=step.after.facts, values={**before.values, **changed}
            )
        self.belief = self.senses.facts.refreshed(self.belief)
        if look:
            self.survey()
        failure = failure or _unmet(step, expected, self.belief)
        contact, self.contact = self.contact, None
        if failure and not contact and before.held.keys() <= self.belief.held.keys():
            return failure, None
        self.tally.actions += 1
        self.tally.failures += failure is not None
        name, args = step.action[0], step.action[1:]
        attempted = replace(contact or before, facts=before.facts).state(args)
        return failure, Observation(name, args, attempted, self.belief.state(args), not failure)

    def _move(self, move: Move) -> None:
        robot = self.belief.robot
        moving = [robot.index(joint) for joint in robot.group(move.group)]
        self._follow(move, move.path)
        self.belief = self.senses.felt(self.belief, self.world.joints())
        misses = np.abs(self.belief.q - move.path)[:, moving]
        if misses[-1].max() > _STALLED:
            reached = int(misses.max(axis=1).argmin())
            self._follow(move, np.vstack([self.belief.q, move.path[reached::-1]]))
            self.belief = self.senses.felt(self.belief, self.world.joints())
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


def _unmet(step: RefinedStep, expected: Belief, sensed: Belief) -> Infeasible | None:
    """How the sensed outcome of a step differs from what it was meant to achieve."""
    if missing := step.after.facts - step.before.facts - sensed.facts:
        return Infeasible(f"({' '.join(min(missing))}) did not come true")
    if lasting := (step.before.facts - step.after.facts) & sensed.facts:
        return Infeasible(f"({' '.join(min(lasting))}) is still true")
    for gripper, planned in step.after.held.items():
        if gripper not in sensed.held:
            return Infeasible(f"'{gripper}' does not hold '{planned.body}'")
        was, now = expected.held[gripper].pose, sensed.held[gripper].pose
        if not is_near(was, now, _SLIP_DISTANCE, _SLIP_ANGLE):
            return Infeasible(f"'{planned.body}' slipped in '{gripper}'")
    return None
