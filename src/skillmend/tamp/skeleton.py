"""A plan skeleton: a task plan, the values of its continuous parameters, and its commands."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from skillmend.geometry import Floats
from skillmend.motion import find_collisions
from skillmend.tamp.attempts import Choice, FailedAttempt, Fault, Obstruction
from skillmend.tamp.belief import Belief
from skillmend.tamp.context import RefinementContext
from skillmend.tamp.gaps import BASE, PartialRefinement, ground_step
from skillmend.tamp.interference import arms_in_the_way, check_corridor, ground_without
from skillmend.tamp.locations import has_room, loose_bodies
from skillmend.tamp.obstacles import MotionInfeasible, padded_scene
from skillmend.tamp.queries import MotionQueries
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Infeasible, RefinedStep
from skillmend.tamp.task import SkeletonStep

Verdict: TypeAlias = Literal["ik feasible", "ik infeasible", "planned", "failed"]

_MISSES = 4  # The failures in a row after which a step goes back near a value that worked.


class ParameterId(NamedTuple):
    """Names one continuous parameter of a plan: the index of its step, and its name there."""

    step: int
    name: str


Listener: TypeAlias = Callable[[Sequence[Choice], Verdict], None]
"""Called with some values and what came of them. Training computes its rewards from this."""


class PlanSkeleton:
    """The state that refinement searches over.

    Attributes:
        choices: The current value of each parameter of each step, in the order of choosing.
        history: Every failed attempt at each step.
        retries: Those that failed again without the bodies that had been in their way.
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
        self.history: defaultdict[int, list[FailedAttempt]] = defaultdict(list)
        self.retries: defaultdict[int, list[FailedAttempt]] = defaultdict(list)
        self._start = start
        self._listener = listener or (lambda choices, verdict: None)
        self._hints = [dict(step.hints) for step in steps]
        self._grounded: list[PartialRefinement] = []
        self._connected = 0
        self._drawn: list[Choice] = []
        self._draws = Counter[tuple[int, str]]()
        self._worked = defaultdict[tuple[int, str], list[Floats]](list)  # Values that had an IK.
        self._misses = Counter[int]()  # Each step's failures since it last had an IK.
        self._absent: dict[int, frozenset[str]] = {}  # What each waived step is refined without.
        self._corridors = defaultdict[int, dict[int, PartialRefinement]](dict)
        self._driven: set[int] = set()
        self._idle: dict[int, list[str]] = {}

    def complete(self, tries: int) -> Fault | None:
        """Finish the plan with the values that it has, or say where that fails.

        First every step gets its IK and its straight moves, with its own parameters drawn up to
        `tries` times until it does. Only then are the free moves between them planned, unless a
        step has been waived. But a drive is planned at once until it has first worked: a shut way
        would make all that follows pointless.
        """
        while (index := len(self._grounded)) < len(self.steps):
            if fault := self._ground(index, tries):
                return self._reported(fault)
            is_drive = BASE in self._grounded[index].changes
            if is_drive and not self._absent and index not in self._driven:
                if fault := self._connect(index):
                    return self._reported(fault)
                self._driven.add(index)
        for index in range(self._connected, 0 if self._absent else len(self.steps)):
            if fault := self._connect(index):
                return self._reported(replace(fault, all_grounded=True))
            self._connected += 1
            self._listener(list(self.choices[index].values()), "planned")
        return None

    def involved(self, fault: Fault, *, blockers: bool = True) -> list[ParameterId]:
        """The parameters that a fault depends on, in the order in which they were chosen.

        They are the step's own, and those of the steps that last changed its arguments, the
        bodies in its way and the base. A path also depends on where the step before it ends.
        """
        causes, indices = {BASE, *self.steps[fault.step].action[1:]}, [fault.step]
        if blockers:
            causes.update(*(attempt.blockers for attempt in fault.attempts))
        for index in reversed(range(fault.step)):
            changed = causes & self._grounded[index].changes
            if changed or (fault.in_transit and index == fault.step - 1):
                causes -= changed
                indices.append(index)
        return [ParameterId(i, name) for i in reversed(indices) for name in self.choices[i]]

    def attempts_like(self, fault: Fault) -> list[FailedAttempt]:
        """Every attempt at a fault's step that failed at the same stage."""
        return [each for each in self.history[fault.step] if each.in_transit == fault.in_transit]

    def depends_on_samples(self, fault: Fault) -> bool:
        """Whether other values, or a longer search for a motion, might have made a step work."""
        attempts, start = self.attempts_like(fault), self._start
        if fault.in_transit and not fault.step:
            stuck = {*find_collisions(start.robot, padded_scene(start, 0.0, ()), start.q)}
            if all(stuck.intersection(attempt.collisions) for attempt in attempts):
                return False
        searched = fault.in_transit or any(
            isinstance(a.failure, MotionInfeasible) for a in attempts
        )
        return searched or any(step <= fault.step for step, _ in self._draws)

    def always_obstructed(self, fault: Fault) -> bool:
        """Whether one body, that only another action could move, has stopped every attempt."""
        first, *others = (attempt.blockers for attempt in self.attempts_like(fault))
        always = first.intersection(*others, loose_bodies(self._start))
        if fault.in_transit and fault.step in self._driven:
            return False
        return bool(always and always - self.replaceable(fault.step))

    def replaceable(self, index: int, since: int = 0) -> frozenset[str]:
        """The bodies that the steps from `since` to a failed one might have put elsewhere."""
        put_by = self._put_by(self.history[index][-1])
        return frozenset(name for name, step in put_by.items() if step >= since)

    def retry(self, attempt: FailedAttempt, without: frozenset[str]) -> Obstruction | FailedAttempt:
        """Make an attempt again with the same values, as if some bodies were not there."""
        own = dict(attempt.choices[-1])
        attempt = replace(attempt, choices=(*attempt.choices[:-1], own))
        try:
            motion = self._attempt(len(attempt.earlier), attempt.before, own, without)
        except Infeasible as failure:
            self.retries[len(attempt.earlier)].append(attempt := replace(attempt, failure=failure))
            return attempt
        return Obstruction(without, attempt, motion)

    def restore(self, attempt: FailedAttempt) -> int:
        """Return to the values that an attempt had, and give the index of its step."""
        self._grounded, self._connected = list(attempt.earlier), 0
        self.choices[: len(attempt.choices)] = map(dict, attempt.choices)
        return len(attempt.earlier)

    def make_way(self, obstruction: Obstruction) -> None:
        """Keep an obstructed motion, and have the bodies in its way put down clear of it."""
        put_by, index = self._put_by(obstruction.attempt), self.restore(obstruction.attempt)
        for earlier in (put_by[body] for body in obstruction.bodies if body in put_by):
            self.choices[earlier].clear()
            self._redo_from(earlier)
            if obstruction.motion:
                self._corridors[earlier][index] = obstruction.motion

    def drop_corridors(self, index: int) -> None:
        """No longer ask a step to put its body clear of later motions."""
        self._corridors.pop(index, None)

    def waive(self, obstruction: Obstruction) -> bool:
        """Take an obstructed step as done, to see what else fails. False if it cannot be."""
        if obstruction.motion is None or BASE in obstruction.motion.changes:
            return False
        before = obstruction.attempt.before
        under = (name for body in obstruction.bodies for name in before.supports(body))
        if not obstruction.motion.changes.isdisjoint(under):  # They would be left in the air.
            return False
        self._absent[self.restore(obstruction.attempt)] = obstruction.bodies
        self._grounded.append(obstruction.motion)
        return True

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

    def _put_by(self, attempt: FailedAttempt) -> dict[str, int]:
        """For each body that is `replaceable` at an attempt, the step that put it where it is."""
        last = {name: i for i, done in enumerate(attempt.earlier) for name in done.changes}
        return {
            name: index
            for name, index in last.items()
            if name in attempt.before.poses
            and name in map(self.steps[index].argument, self.steps[index].moves)
            and attempt.choices[index]
            and has_room(attempt.before, name, self.steps[index].action[1:])
        }

    def _connect(self, index: int) -> Fault | None:
        grounded = self._grounded[index]
        try:
            if not grounded.is_gap:
                grounded.script.connect()
        except Infeasible as failure:
            self._redo_from(index)
            return Fault(index, [replace(self._failed(failure, grounded.before), in_transit=True)])
        return None

    def _ground(self, index: int, tries: int) -> Fault | None:
        before, attempts = self._grounded[-1].after if index else self._start, []
        while True:
            self._drawn = []
            try:
                absent = self._absent.get(index, frozenset())
                grounded = self._attempt(index, before, self.choices[index], absent)
                for later in self._corridors.get(index, {}).values():
                    check_corridor(later, grounded)
            except Infeasible as failure:
                attempts.append(self._failed(failure, before))
                self._misses[index] += 1
                self._listener(self._drawn, "ik infeasible")
                if len(attempts) >= tries or not self.choices[index]:
                    return Fault(index, attempts)
                self.choices[index].clear()
            else:
                self._grounded.append(grounded)
                self._misses[index] = 0
                for name, choice in self.choices[index].items():
                    self._worked[index, name] += [choice.points[0]] * (choice in self._drawn)
                self._listener(self._drawn, "ik feasible")
                return None

    def _attempt(
        self, index: int, before: Belief, choices: dict[str, Choice], absent: frozenset[str]
    ) -> PartialRefinement:
        self.context.check_time()
        step, queries = self.steps[index], MotionQueries(self.context.motions, self.effort)
        choose, idle = partial(self._choose, index, choices), self._idle.get(index, ())
        if absent:
            return ground_without(absent, step, before, queries, choose, idle)
        return ground_step(step, before, queries, choose, idle)

    def _failed(self, failure: Infeasible, before: Belief) -> FailedAttempt:
        """Record a failure of the next step. An idle arm that was in its way will be withdrawn."""
        index = len(self._grounded)
        choices = tuple(map(dict, self.choices[: index + 1]))
        attempt = FailedAttempt(failure.with_traceback(None), before, (*self._grounded,), choices)
        if idle := arms_in_the_way(self.steps[index], before, attempt.collisions):
            self._idle[index] = idle
        return attempt

    def _choose(
        self, index: int, choices: dict[str, Choice], name: str, space: Space
    ) -> Floats | None:
        choice = choices.get(name)
        if choice is not None and space.allows(choice.points[:1])[0]:
            return np.asarray(choice.points[0])
        choices.pop(name, None)
        space = replace(space, redraws=self._draws[index, name])
        self._draws[index, name] += 1
        if self.effort > 1 and space.redraws and self.context.rng.random() < 0.5:
            space = replace(space, prefers=None)  # What is preferred may be just what fails.
        hint = self._hints[index].pop(name, None)
        fitting = hint is not None and bool(space.allows(hint[None])[0])
        points = np.array([hint]) if fitting else np.empty((0, 3))
        if not fitting or self.context.sampler.exhaustive:
            points = np.concatenate([points, self.context.sampler.propose(space, self.context.rng)])
        if not len(points):
            return None
        if not (fitting or self.context.sampler.exhaustive):
            points = self._near_what_worked(index, name, points)
        choices[name] = choice = Choice(space, points)
        if not fitting:
            self._drawn.append(choice)
        return np.asarray(points[0])

    def _near_what_worked(self, index: int, name: str, points: Floats) -> Floats:
        """Some candidates or, every other time for a step that keeps failing, the safest one.

        A grasp that few draws find is then not lost for long when it is resampled.
        """
        worked, misses = self._worked[index, name], self._misses[index]
        if not worked or misses < _MISSES or misses % 2:
            return points
        earlier = worked[self.context.rng.integers(len(worked))]
        return points[[np.linalg.norm(points - earlier, axis=1).argmin()]]
