"""A task plan that is being refined: the values of its parameters, and its commands so far."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from skillmend.geometry import Floats
from skillmend.tamp.belief import Belief
from skillmend.tamp.commands import moment_of_contact
from skillmend.tamp.mover import Mover
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Infeasible, Step
from skillmend.tamp.task import Stage

Verdict: TypeAlias = Literal["ik feasible", "ik infeasible", "planned", "failed"]

_BASE = "the base"  # Stands beside the names of bodies, which never have a space in them.


class Ungroundable(Infeasible):
    """An action that no value of any parameter can help."""


class Parameter(NamedTuple):
    """One continuous parameter of a plan."""

    stage: int
    name: str


@dataclass(frozen=True, eq=False)
class Choice:
    """A parameter's value, `points[0]`, and the candidates after it."""

    space: Space
    points: Floats


Listener: TypeAlias = Callable[[Sequence[Choice], Verdict], None]
"""Hears how some values fared. It is how training gathers its rewards."""


@dataclass(frozen=True)
class Fault:
    """A stage that failed, how each attempt at it did, and whether it was for want of a path."""

    stage: int
    attempts: Sequence[Infeasible]
    in_transit: bool = False

    @property
    def final(self) -> bool:
        """Whether resampling is pointless."""
        return isinstance(self.attempts[-1], Ungroundable)


class _Sketch(NamedTuple):
    script: Script
    before: Belief
    after: Belief
    gap: bool
    changed: frozenset[str]


class Draft:
    """The state that refinement searches over.

    Attributes:
        choices: The current value of each parameter of each stage, in the order of choosing.
        history: Every failed attempt at each stage.
    """

    def __init__(
        self, stages: Sequence[Stage], start: Belief, mover: Mover, listener: Listener | None = None
    ) -> None:
        self.stages, self.mover = stages, mover
        self.choices: list[dict[str, Choice]] = [{} for _ in stages]
        self.history: defaultdict[int, list[Infeasible]] = defaultdict(list)
        self._start = start
        self._listener = listener or (lambda choices, verdict: None)
        self._hints = [dict(stage.hints) for stage in stages]
        self._sketches: list[_Sketch] = []
        self._connected = 0
        self._drawn: list[Choice] = []
        self._draws = Counter[tuple[int, str]]()

    def complete(self, tries: int) -> Fault | None:
        """Finish the plan with the values that it has, or say where that fails.

        First every stage gets its IK and its straight moves, with its own parameters drawn up to
        `tries` times until it does. Only then are the free moves between them planned.
        """
        while len(self._sketches) < len(self.stages):
            if fault := self._sketch(len(self._sketches), tries):
                return self._reported(fault)
        for index in range(self._connected, len(self.stages)):
            sketch = self._sketches[index]
            try:
                if not sketch.gap:
                    sketch.script.connect()
            except Infeasible as failure:
                sketch.script.abandon()
                self._redo_from(index)
                return self._reported(Fault(index, [failure], in_transit=True))
            self._connected += 1
            self._listener(list(self.choices[index].values()), "planned")
        return None

    def involved(self, fault: Fault) -> list[Parameter]:
        """The parameters that a fault depends on, in the order in which they were chosen.

        They are the stage's own, and those of the stages that last changed its arguments, the
        bodies in its way and the base. A path also depends on where the stage before it ends.
        """
        blockers = (name for attempt in fault.attempts for name in attempt.blockers)
        causes, indices = {_BASE, *self.stages[fault.stage].action[1:], *blockers}, [fault.stage]
        for index in reversed(range(fault.stage)):
            changed = causes & self._sketches[index].changed
            if changed or (fault.in_transit and index == fault.stage - 1):
                causes -= changed
                indices.append(index)
        return [Parameter(i, name) for i in reversed(indices) for name in self.choices[i]]

    def always_obstructed(self, index: int) -> bool:
        """Whether some movable body has been in the way of every failed attempt at a stage."""
        always = frozenset.intersection(*(attempt.blockers for attempt in self.history[index]))
        bodies = (self._start.bodies.get(name) for name in always)
        return any(body and (body.movable or body.slider) for body in bodies)

    def resample(self, parameter: Parameter) -> None:
        """Have one parameter drawn again. The others keep their values."""
        del self.choices[parameter.stage][parameter.name]
        self._redo_from(parameter.stage)

    def has_next(self, parameter: Parameter) -> bool:
        """Whether a parameter has a candidate left."""
        return len(self.choices[parameter.stage][parameter.name].points) > 1

    def take_next(self, parameter: Parameter) -> None:
        """Give a parameter its next candidate, and start every later one from its first."""
        stage, name = parameter
        earlier = list(self.choices[stage].items())[: list(self.choices[stage]).index(name)]
        choice = self.choices[stage][name]
        self.choices[stage] = {**dict(earlier), name: replace(choice, points=choice.points[1:])}
        self.choices[stage + 1 :] = [{} for _ in self.stages[stage + 1 :]]
        self._redo_from(stage)

    def steps(self) -> tuple[Step, ...]:
        """The stages that are done. Until `complete` succeeds, their free moves may collide."""
        return tuple(
            Step(
                stage.action,
                None if sketch.gap else tuple(sketch.script.commands),
                sketch.before,
                sketch.after,
                {name: choice.points[0] for name, choice in choices.items()},
            )
            for stage, sketch, choices in zip(
                self.stages, self._sketches, self.choices, strict=False
            )
        )

    def _redo_from(self, index: int) -> None:
        del self._sketches[index:]
        self._connected = min(self._connected, index)

    def _reported(self, fault: Fault) -> Fault:
        self.history[fault.stage] += fault.attempts
        self._listener([self.choices[i][name] for i, name in self.involved(fault)], "failed")
        return fault

    def _sketch(self, index: int, tries: int) -> Fault | None:
        before, attempts = self._sketches[-1].after if index else self._start, list[Infeasible]()
        while True:
            self.mover.seconds_left()
            self._drawn = []
            try:
                self._sketches.append(self._write(index, before))
            except Infeasible as failure:
                attempts.append(failure)
                self._listener(self._drawn, "ik infeasible")
                if len(attempts) >= tries or not self.choices[index]:
                    return Fault(index, attempts)
                self.choices[index].clear()
            else:
                self._listener(self._drawn, "ik feasible")
                return None

    def _write(self, index: int, before: Belief) -> _Sketch:
        """Ground one stage, or leave it as a gap: TAMPER's algorithm 2, lines 10 to 15."""
        stage, grounding = self.stages[index], self.stages[index].grounding
        in_hand = {*before.robot.grippers, *(hold.body for hold in before.held.values())}
        at_contact, at_start = stage.conditions.split(in_hand)
        driving = at_contact + stage.goal if grounding and grounding.moves else at_contact
        script = Script(before, self.mover, stage.binding, driving, partial(self._choose, index))
        known = grounding is not None and grounding.can_ground(script)
        gap = stage.has_behavior and not (known and grounding and grounding.reliable)
        if gap and not stage.may_be_gap:
            raise Ungroundable("it would need a behaviour")
        if grounding and not known and not gap:
            raise Ungroundable("what it acts on has not been located, and it has no behaviour")
        at_start.check(before)
        try:
            if grounding and not known:
                grounding.assume(script)
            else:
                if grounding:
                    grounding.ground(script)
                if at_contact:
                    at_contact.check(moment_of_contact(before, script.commands))
            stage.goal.check(script.belief)
        except Infeasible:
            script.abandon()
            raise
        after = _at_rest(script.belief) if gap else script.belief
        if stage.facts is not None:
            after = replace(after, facts=stage.facts)
        return _Sketch(script, before, after, gap, _changes(before, after))

    def _choose(self, index: int, name: str, space: Space) -> Floats | None:
        choice = self.choices[index].get(name)
        if choice is not None and space.allows(choice.points[:1])[0]:
            return np.asarray(choice.points[0])
        self.choices[index].pop(name, None)
        space = replace(space, redraws=self._draws[index, name])
        self._draws[index, name] += 1
        if self.mover.effort > 1 and self.mover.rng.random() < 0.5:
            space = replace(space, prefers=None)  # What is preferred may be just what fails.
        hint = self._hints[index].pop(name, None)
        fitting = hint is not None and bool(space.allows(hint[None])[0])
        points = np.array([hint]) if fitting else np.empty((0, 3))
        if not fitting or self.mover.sampler.exhaustive:
            points = np.concatenate([points, self.mover.sampler.propose(space, self.mover.rng)])
        if not len(points):
            return None
        self.choices[index][name] = choice = Choice(space, points)
        if not fitting:
            self._drawn.append(choice)
        return np.asarray(points[0])


def _at_rest(belief: Belief) -> Belief:
    """The optimistic belief after a gap, with the arms away from the work."""
    robot, q = belief.robot, belief.q.copy()
    joints = [robot.index(j) for hand in robot.grippers.values() for j in robot.group(hand.group)]
    q[joints] = robot.nearest_turn(belief.rest, q)[joints]
    return belief.at(q)


def _changes(before: Belief, after: Belief) -> frozenset[str]:
    """The bodies that a stage has taken up or put elsewhere, and the base if it has moved."""
    taken = {hold.body for hold in after.held.values() if hold not in before.held.values()}
    put = {name for name, pose in after.poses.items() if before.poses.get(name) != pose}
    return frozenset(taken | put | ({_BASE} if before.base != after.base else set()))
