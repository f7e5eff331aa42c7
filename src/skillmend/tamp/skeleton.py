"""A plan skeleton: a task plan, the values of its continuous parameters, and its commands."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from skillmend.geometry import Floats
from skillmend.tamp.belief import Belief
from skillmend.tamp.context import RefinementContext
from skillmend.tamp.gaps import PartialRefinement, Ungroundable, ground_step
from skillmend.tamp.queries import MotionQueries
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Infeasible, RefinedStep
from skillmend.tamp.task import SkeletonStep

Verdict: TypeAlias = Literal["ik feasible", "ik infeasible", "planned", "failed"]

_BASE = "the base"  # Stands beside the names of bodies, which never have a space in them.


class ParameterId(NamedTuple):
    """Names one continuous parameter of a plan: the index of its step, and its name there."""

    step: int
    name: str


@dataclass(frozen=True, eq=False)
class Choice:
    """A parameter's value, `points[0]`, and the candidates after it."""

    space: Space
    points: Floats


Listener: TypeAlias = Callable[[Sequence[Choice], Verdict], None]
"""Called with some values and what came of them. Training computes its rewards from this."""


@dataclass(frozen=True)
class Fault:
    """The index of a step that failed, its attempts, and whether a free path was what failed."""

    step: int
    attempts: Sequence[Infeasible]
    in_transit: bool = False

    @property
    def final(self) -> bool:
        """Whether resampling is pointless."""
        return isinstance(self.attempts[-1], Ungroundable)


class PlanSkeleton:
    """The state that refinement searches over.

    Attributes:
        choices: The current value of each parameter of each step, in the order of choosing.
        history: Every failed attempt at each step.
        in_hand: The bodies that are held before each step that has been tried.
        effort: What every budget is multiplied by.
    """

    def __init__(
        self,
        steps: Sequence[SkeletonStep],
        start: Belief,
        context: RefinementContext,
        effort: int = 1,
        listener: Listener | None = None,
    ) -> None:
        self.steps, self.context, self.effort = steps, context, effort
        self.choices: list[dict[str, Choice]] = [{} for _ in steps]
        self.history: defaultdict[int, list[Infeasible]] = defaultdict(list)
        self.in_hand: dict[int, frozenset[str]] = {}
        self._start = start
        self._listener = listener or (lambda choices, verdict: None)
        self._hints = [dict(step.hints) for step in steps]
        self._grounded: list[PartialRefinement] = []
        self._connected = 0
        self._drawn: list[Choice] = []
        self._draws = Counter[tuple[int, str]]()

    def complete(self, tries: int) -> Fault | None:
        """Finish the plan with the values that it has, or say where that fails.

        First every step gets its IK and its straight moves, with its own parameters drawn up to
        `tries` times until it does. Only then are the free moves between them planned.
        """
        while len(self._grounded) < len(self.steps):
            if fault := self._ground(len(self._grounded), tries):
                return self._reported(fault)
        for index in range(self._connected, len(self.steps)):
            grounded = self._grounded[index]
            try:
                if not grounded.is_gap:
                    grounded.script.connect()
            except Infeasible as failure:
                self._redo_from(index)
                return self._reported(Fault(index, [failure], in_transit=True))
            self._connected += 1
            self._listener(list(self.choices[index].values()), "planned")
        return None

    def involved(self, fault: Fault) -> list[ParameterId]:
        """The parameters that a fault depends on, in the order in which they were chosen.

        They are the step's own, and those of the steps that last changed its arguments, the
        bodies in its way and the base. A path also depends on where the step before it ends.
        """
        blockers = (name for attempt in fault.attempts for name in attempt.blockers)
        causes, indices = {_BASE, *self.steps[fault.step].action[1:], *blockers}, [fault.step]
        for index in reversed(range(fault.step)):
            changed = causes & _changes(self._grounded[index])
            if changed or (fault.in_transit and index == fault.step - 1):
                causes -= changed
                indices.append(index)
        return [ParameterId(i, name) for i in reversed(indices) for name in self.choices[i]]

    def depends_on_samples(self, fault: Fault) -> bool:
        """Whether a step had drawn values, or followed some, when it failed."""
        return fault.in_transit or any(step <= fault.step for step, _ in self._draws)

    def always_obstructed(self, index: int) -> bool:
        """Whether some movable body has been in the way of every failed attempt at a step."""
        first, *others = (attempt.blockers for attempt in self.history[index])
        return self.is_movable(first.intersection(*others))

    def is_movable(self, blockers: Iterable[str]) -> bool:
        """Whether a plan could move any of some bodies."""
        bodies = (self._start.bodies.get(name) for name in blockers)
        return any(body and (body.movable or body.slider) for body in bodies)

    def resample(self, parameter: ParameterId) -> None:
        """Have one parameter drawn again. The others keep their values."""
        del self.choices[parameter.step][parameter.name]
        self._redo_from(parameter.step)

    def has_next(self, parameter: ParameterId) -> bool:
        """Whether a parameter has a candidate left."""
        return len(self.choices[parameter.step][parameter.name].points) > 1

    def take_next(self, parameter: ParameterId) -> None:
        """Give a parameter its next candidate, and start every later one from its first."""
        step, name = parameter
        earlier = list(self.choices[step].items())[: list(self.choices[step]).index(name)]
        choice = self.choices[step][name]
        self.choices[step] = {**dict(earlier), name: replace(choice, points=choice.points[1:])}
        self.choices[step + 1 :] = [{} for _ in self.steps[step + 1 :]]
        self._redo_from(step)

    def refined_steps(self) -> tuple[RefinedStep, ...]:
        """The steps that are done. Until `complete` succeeds, their free moves may collide."""
        return tuple(
            RefinedStep(
                step.action,
                None if grounded.is_gap else tuple(grounded.script.commands),
                grounded.before,
                grounded.after,
                {name: choice.points[0] for name, choice in choices.items()},
            )
            for step, grounded, choices in zip(
                self.steps, self._grounded, self.choices, strict=False
            )
        )

    def _redo_from(self, index: int) -> None:
        del self._grounded[index:]
        self._connected = min(self._connected, index)

    def _reported(self, fault: Fault) -> Fault:
        self.history[fault.step] += fault.attempts
        self._listener([self.choices[i][name] for i, name in self.involved(fault)], "failed")
        return fault

    def _ground(self, index: int, tries: int) -> Fault | None:
        before, attempts = self._grounded[-1].after if index else self._start, list[Infeasible]()
        self.in_hand[index] = frozenset(hold.body for hold in before.held.values())
        while True:
            self.context.check_time()
            self._drawn = []
            queries = MotionQueries(self.context.motions, self.effort)
            try:
                choose = partial(self._choose, index)
                self._grounded.append(ground_step(self.steps[index], before, queries, choose))
            except Infeasible as failure:
                attempts.append(failure)
                self._listener(self._drawn, "ik infeasible")
                if len(attempts) >= tries or not self.choices[index]:
                    return Fault(index, attempts)
                self.choices[index].clear()
            else:
                self._listener(self._drawn, "ik feasible")
                return None

    def _choose(self, index: int, name: str, space: Space) -> Floats | None:
        choice = self.choices[index].get(name)
        if choice is not None and space.allows(choice.points[:1])[0]:
            return np.asarray(choice.points[0])
        self.choices[index].pop(name, None)
        space = replace(space, redraws=self._draws[index, name])
        self._draws[index, name] += 1
        if self.effort > 1 and self.context.rng.random() < 0.5:
            space = replace(space, prefers=None)  # What is preferred may be just what fails.
        hint = self._hints[index].pop(name, None)
        fitting = hint is not None and bool(space.allows(hint[None])[0])
        points = np.array([hint]) if fitting else np.empty((0, 3))
        if not fitting or self.context.sampler.exhaustive:
            points = np.concatenate([points, self.context.sampler.propose(space, self.context.rng)])
        if not len(points):
            return None
        self.choices[index][name] = choice = Choice(space, points)
        if not fitting:
            self._drawn.append(choice)
        return np.asarray(points[0])


def _changes(refined: PartialRefinement) -> frozenset[str]:
    """The bodies that a step has taken up or put elsewhere, and the base if it has moved."""
    before, after = refined.before, refined.after
    taken = {hold.body for hold in after.held.values() if hold not in before.held.values()}
    put = {name for name, pose in after.poses.items() if before.poses.get(name) != pose}
    return frozenset(taken | put | ({_BASE} if before.base != after.base else set()))
