"""The builder with which a grounding writes the commands of one action."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats, Pose
from skillmend.tamp.belief import Belief
from skillmend.tamp.carrying import cargo_of, rest_configuration
from skillmend.tamp.commands import Command, Contacts, Grip, Move, Open, holding, predict
from skillmend.tamp.conditions import Conditions
from skillmend.tamp.obstacles import NEAR_MARGIN, contacts_within
from skillmend.tamp.queries import MotionQueries
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Infeasible
from skillmend.tamp.transfers import Transfer

_TOUCHING = NEAR_MARGIN + 0.001


@dataclass(frozen=True)
class _Transit:
    """A free move whose ends are fixed, and whose path is yet to be found."""

    index: int
    belief: Belief


class Script:
    """The commands of one action, written down in order.

    Each method adds a command and advances `belief` to the state that it should lead to, or
    raises `Infeasible`. Paths through free space cost the most and fail the least, so they stay
    straight lines until `connect`, which is called once the whole plan is otherwise feasible.

    A gripper's pose is in the world frame, with x along its approach and y across its fingers.
    Lengths are in meters and angles in radians. `touching` names the bodies that may be touched.

    Attributes:
        belief: The predicted belief after the commands so far.
        conditions: The action's geometric conditions on the gripper and the placement.
        transfer: For a pick or a place that is part of one, the transfer of its body.
        effort: What the planner's budgets are multiplied by. It grows when plans run out.
    """

    def __init__(
        self,
        belief: Belief,
        queries: MotionQueries,
        binding: Mapping[str, str],
        conditions: Conditions,
        choose: Callable[[str, Space], Floats | None],
        transfer: Transfer | None = None,
    ) -> None:
        self.belief = belief
        self.transfer, self.effort = transfer, queries.effort
        self.conditions = conditions
        self.commands: list[Command] = []
        self._queries = queries
        self._binding = binding
        self._choose = choose
        self._transits: list[_Transit] = []

    def argument(self, term: str) -> str:
        """The object that a parameter such as `?o` stands for. Any other name is itself."""
        term = term.lower() if term.startswith("?") else term
        if term.startswith("?") and term not in self._binding:
            hint = did_you_mean(term, self._binding)
            raise InputError(f"a grounding names '{term}', which its action does not have{hint}")
        return self._binding.get(term, term)

    def gripper(self, term: str | None) -> str:
        """The gripper that a term names, or with None the robot's only one."""
        if term is not None:
            self.belief.gripper(name := self.argument(term))
            return name
        if len(grippers := self.belief.robot.grippers) != 1:
            raise InputError(
                f"the robot has {len(grippers)} grippers, so a grounding must name one"
            )
        return next(iter(grippers))

    def choose(self, name: str, space: Space) -> Floats:
        """The current value of a continuous parameter, which refinement may later resample."""
        if (point := self._choose(name, space)) is None:
            wanted = f" with {self.conditions}" if self.conditions else ""
            raise Infeasible(f"there is no {name}{wanted}")
        return point

    def open(self, gripper: str, width: float) -> None:
        """Set the gap between the fingers, letting go of whatever they hold."""
        self._add(Open(gripper, min(width, self.belief.gripper(gripper).width)))

    def grip(self, gripper: str, body: str, width: float, *, pivots: bool = False) -> None:
        """Close the fingers on a body that is `width` thick, and that may swing if it `pivots`."""
        self._add(Grip(gripper, body, width, pivots))

    def move_to(self, q: Floats, group: str) -> None:
        """Bring a group of joints to their positions in a configuration, by any free path."""
        robot, start = self.belief.robot, self.belief.q
        joints = robot.indices(group)
        goal = start.copy()
        goal[joints] = q[joints]
        if not np.allclose(goal, start, rtol=0, atol=1e-6):
            self._transits.append(_Transit(len(self.commands), self.belief))
            self._add(Move(np.array([start, goal]), group, free=True))

    def rest(self, gripper: str) -> None:
        """Bring a gripper's arm to its rest configuration, or as near as what it holds allows."""
        self.move_to(rest_configuration(self.belief, gripper), self.belief.gripper(gripper).group)

    def drive(self, x: float, y: float, yaw: float) -> None:
        """Bring a mobile base to a position and a heading in the world frame."""
        robot, start = self.belief.robot, self.belief.q
        if "base" not in robot.groups:
            raise InputError("the base cannot move: give the robot a `base` in the task file")
        pose = dict(zip(robot.group("base"), (x, y, yaw), strict=True))
        goal = robot.nearest_turn(robot.configuration(pose, start), start)
        self._queries.check_base(self.belief, goal)
        self.move_to(goal, "base")

    def reach(self, gripper: str, pose: Pose) -> None:
        """Bring a gripper to a pose, by any free path."""
        q = self._queries.ik(self.belief, gripper, pose, frozenset())
        self.move_to(q, self.belief.gripper(gripper).group)

    def approach(
        self,
        gripper: str,
        pose: Pose,
        start: Pose,
        touching: Iterable[str] = (),
        *,
        via: Sequence[Pose] = (),
        onward: Sequence[Pose] = (),
    ) -> None:
        """Bring a gripper to `start` by any free path, then by lines through `via` to `pose`.

        It is planned backward, since the end is where things are in the way. The arm takes a
        posture from which the gripper can go on through the poses `onward`, if there is one.
        """
        contacts, group = self._contacts(gripper, touching), self.belief.gripper(gripper).group
        arrived = self.belief.at(self._queries.ik(self.belief, gripper, pose, contacts, onward))
        path = self._queries.straight_path(arrived, gripper, [start, *via][::-1], contacts)[::-1]
        self.move_to(path[0], group)
        self._add(Move(path, group, free=False, touching=contacts))

    def straight(self, gripper: str, pose: Pose, touching: Iterable[str] = ()) -> None:
        """Bring a gripper to a pose along a line. What it holds may slide on what it touches."""
        contacts = self._contacts(gripper, touching)
        if hold := self.belief.held.get(gripper):
            contacts |= contacts_within(self.belief, hold.body, _TOUCHING)
        path = self._queries.straight_path(self.belief, gripper, [pose], contacts)
        self._add(Move(path, self.belief.gripper(gripper).group, free=False, touching=contacts))

    def push(self, gripper: str, body: str, pose: Pose, touching: Iterable[str] = ()) -> None:
        """Bring a gripper to a pose along a line, sliding a body ahead of it."""
        pushing = holding(self.belief, gripper, body)
        contacts = contacts_within(pushing, body, _TOUCHING) | {(gripper, body)}
        contacts |= {(mover, other) for mover in (gripper, body) for other in touching}
        path = self._queries.straight_path(pushing, gripper, [pose], contacts)
        self._add(Move(path, self.belief.gripper(gripper).group, False, contacts, (gripper, body)))

    def guide(self, gripper: str, poses: Sequence[Pose]) -> None:
        """Bring a gripper through some poses, with the drawer or the door that it holds.

        That body may rub on its frame: the furniture that it touches when it is shut.
        """
        body = self.belief.held[gripper].body
        joint = self.belief.bodies[body].articulation
        assert joint
        shut = self.belief.sighted(body, joint.closed)
        frame = contacts_within(shut, body, _TOUCHING)
        contacts = frozenset(
            (body, name)
            for _, name in frame
            if name in shut.bodies and not shut.bodies[name].movable
        )
        path = self._queries.straight_path(self.belief, gripper, poses, contacts)
        self._add(Move(path, self.belief.gripper(gripper).group, free=False, touching=contacts))

    def draft(self) -> "Script":
        """An empty script that starts from this one's belief, in which to try commands out."""
        return Script(self.belief, self._queries, self._binding, self.conditions, self._choose)

    def connect(self) -> None:
        """Find the paths through free space. If one fails, the cached IK and lines are dropped."""
        while self._transits:
            transit = self._transits[0]
            move = self.commands[transit.index]
            assert isinstance(move, Move)
            try:
                path = self._queries.free_path(transit.belief, move.group, move.path[-1])
            except Infeasible:
                self.abandon()
                raise
            self.commands[transit.index] = replace(move, path=path)
            del self._transits[0]

    def abandon(self) -> None:
        """Drop this script's motions from the cache, so that they are found afresh next time."""
        self._queries.forget()

    def _contacts(self, gripper: str, others: Iterable[str]) -> Contacts:
        hold = self.belief.held.get(gripper)
        movers = (gripper, hold.body) if hold else (gripper,)
        return frozenset((mover, other) for other in others for mover in movers)

    def _add(self, command: Command) -> None:
        if isinstance(command, Move):
            moving = holding(self.belief, *command.pushes) if command.pushes else self.belief
            command = replace(command, cargo=cargo_of(moving))
        self.commands.append(command)
        self.belief = predict(self.belief, command)
