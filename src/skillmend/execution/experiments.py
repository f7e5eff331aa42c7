"""Choosing the next plan of a run with repair, so that its attempts also test the model.

An experiment never leaves the user's own preconditions or the adopted ones: it differs from an
ordinary plan only in which of the two it obeys, and in where its grasps and placements are drawn.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skillmend.execution.executive import ExecutionProgress, Preference
from skillmend.execution.executor import Executor
from skillmend.execution.hypotheses import margin_of
from skillmend.execution.repairing import Repairer
from skillmend.execution.roles import roles_in
from skillmend.geometry import Floats
from skillmend.keys import Key
from skillmend.logic import bind
from skillmend.pddl import model as m
from skillmend.pddl import patch
from skillmend.predicates.templates import arities
from skillmend.state import Observation, State
from skillmend.tamp import (
    BlockedAction,
    Infeasible,
    RefinedStep,
    Space,
    TampTask,
    moment_of_contact,
    plan,
    refine,
)

Steps = tuple[RefinedStep, ...]

_DRAWS = 128
_WELL_INSIDE = 0.7  # The share of the best margin at which a learned bound is obeyed.
_TRIES_IF_USEFUL = 5  # Of an action in one scene, if retries have often worked.
_WORTH_TESTING = 0.2  # A refused step is tried if it has this chance of being within the limit.
_HOPELESS = 0.05  # A refused step that has failed is not retried if it has less.
_VARIATIONS = 3  # A retry is the most different of this many.


@dataclass(frozen=True)
class _Exploring:
    """Draws a grasp anywhere that is allowed, and not just where its grounding prefers.

    Attributes:
        depth: The share of the best margin that a point must have.
    """

    depth: float = 0.0
    exhaustive = False

    def propose(self, space: Space, rng: np.random.Generator) -> Floats:
        points = (replace(space, prefers=None) if space.learnable else space).scatter(rng, _DRAWS)
        if not (self.depth and len(points)):
            return points
        margins = space.margin(points)
        return space.preferred(points[margins >= min(self.depth * margins.max(), margins.max())])


class Experimenter:
    """Chooses the domain and the plan for each stretch of one run, and passes on what comes of it.

    Attributes:
        progress: The state of the executive, whose `steps` and `avoided` are set here.
    """

    def __init__(
        self, task: TampTask, executor: Executor, prefer: Preference, repairer: Repairer
    ) -> None:
        self.progress, repair = ExecutionProgress(), repairer._online
        self._repairer, self._domain = repairer, repairer.domain
        self._task, self._executor, self._prefer, self._repair = task, executor, prefer, repair
        self._failures = defaultdict[Key, list[Observation]](list)
        self._futile: list[BlockedAction] = []
        self._foreseen: set[Key] = set()
        self._considered: set[Key] = set()
        self._has_given_up = False
        repair.roles = roles_in(task, executor.belief.robot.grippers)

    def choose(self) -> TampTask:
        """The task to execute next. Its plan is left in `progress`, if one was found at once."""
        believed = replace(self._task, model=self._repair.model_for(self._task.model))
        believed = believed.with_domain(self._domain)
        written = believed.with_domain(self._repair.original)
        unrepaired = self._plan(written) if self._repair.edits else ()
        refused = next((step for step in unrepaired if self._margin(step, believed) < 0), None)
        if self._has_given_up:
            return self._last_resort(written, unrepaired, refused)
        if refused and self._tests_bound(refused, believed):
            self._announce(f"a bound may be too tight, so {refused} is tried")
            self.progress.steps = unrepaired
            return written

        steps = self._plan(believed, self._futile)
        if self._futile and not steps:
            steps = self._plan(believed)  # With no other way to the goal, retry all the same.
        if refused and not steps:
            return self._last_resort(written, unrepaired, refused)
        self.progress.steps = self._with_experiment(believed, steps)
        return believed

    def give_up(self, failed: TampTask) -> bool:
        """Set the edits aside for this run, if a task that has no plan had any."""
        if not self._repair.edits or failed.domain is self._repair.original:
            return False
        self._has_given_up = True
        return True

    def observe(self, attempt: Observation) -> bool:
        """Tell the repairer of an attempt. True if the plan should be chosen again."""
        action, history = (attempt.action, *attempt.args), self._repair.histories[attempt.action]
        earlier = self._failures[action]
        if earlier:
            history.retries.rescued += [False] * (len(earlier) == 1)
            history.retries.rescued[-1] = bool(attempt.success)
        if history.retries.are_useful:
            self.progress.constraints.tries[attempt.action] = _TRIES_IF_USEFUL
        self._repair.expects_retry = bool(earlier)
        if changed := self._repairer.observe(attempt):
            self._domain = changed
            self._announce("; ".join(map(str, self._repair.edits)) or "every edit is undone")
        if attempt.success:
            earlier.clear()
        else:
            if self._is_hopeless(attempt):
                self._foreseen.add(action)
            if not earlier and history.retries.may_skip():
                self._futile.append(BlockedAction(action))
            earlier.append(attempt)
        return changed is not None or not attempt.success or action in self._considered

    def _tests_bound(self, step: RefinedStep, believed: TampTask) -> bool:
        """Whether to try a refused step, since the bound may be too tight or the robot changed."""
        if step.action in self._considered or self._failures[step.action]:
            return False
        self._considered.add(step.action)
        if (bound := self._repair.bounds.get(step.action[0])) is None:
            return False
        if self._repair.is_fragile(step.action[0]):
            return True
        attempt = _at_contact(step, believed)
        return bound.chance(attempt) >= _WORTH_TESTING or bound.is_disputed(attempt)

    def _is_hopeless(self, failure: Observation) -> bool:
        """Whether a failed attempt is so far beyond a learned bound that a retry would fail too."""
        bound = self._repair.bounds.get(failure.action)
        return bound is not None and bound.chance(failure) < _HOPELESS

    def _last_resort(
        self, written: TampTask, steps: Steps, refused: RefinedStep | None
    ) -> TampTask:
        """The user's own domain, unless the refused step has just failed as predicted."""
        if refused and refused.action in self._foreseen:
            raise Infeasible(
                f"the repaired domain has no plan, and {refused} failed as it predicts: "
                + "; ".join(map(str, self._repair.edits))
            )
        self._announce("the repaired domain gives up, so the original is tried")
        self.progress.steps = self._with_experiment(written, steps)
        return written

    def _with_experiment(self, task: TampTask, steps: Steps) -> Steps:
        """A plan whose first step that there is something to learn about has new choices."""
        for index, step in enumerate(steps):
            if step.choices and (chosen := self._experiment(task, steps, index)):
                return chosen
        return steps

    def _experiment(self, task: TampTask, steps: Steps, index: int) -> Steps:
        step, name = steps[index], steps[index].action[0]
        failures, hypothesis = self._failures[step.action], self._repair.hypotheses.get(name)
        if hypothesis and not failures and hypothesis.needs_refuting:
            written = self._repair.original.actions[name].precondition
            outside = m.And((written, m.Not(hypothesis.action.precondition)))
            if chosen := self._redrawn(_requiring(task, name, outside), steps, index):
                self._announce(f"{step} is tried in a way that a possible edit predicts to fail")
                return chosen
        if hypothesis and len(failures) <= 1:
            inside = _requiring(task, name, hypothesis.action.precondition)
            if chosen := self._redrawn(inside, steps, index, _WELL_INSIDE):
                return chosen
        if not failures:
            is_repaired = task.domain is self._repair.domain
            is_learned = is_repaired and self._repair.has_bounded_choice(name)
            return self._redrawn(task, steps, index, _WELL_INSIDE) if is_learned else ()
        variations = filter(None, (self._redrawn(task, steps, index) for _ in range(_VARIATIONS)))

        binding = bind(task.domain.actions[name].parameters, step.action[1:])
        chosen_objects = {binding.get(term, term) for term in self._repair.roles[name].chosen}
        frames = [each for each in step.action[1:] if each not in chosen_objects]

        def novelty(variation: Steps) -> float:
            state = _at_contact(variation[index], task).before
            return min(_shift(state, each.before, chosen_objects, frames) for each in failures)

        return max(variations, key=novelty, default=())

    def _redrawn(self, task: TampTask, steps: Steps, index: int, depth: float = 0.0) -> Steps:
        """The same actions with one step's choices drawn again, or none if that is infeasible."""
        hints = (*steps[:index], replace(steps[index], choices={}), *steps[index + 1 :])
        context = self._executor.context.with_sampler(_Exploring(depth))
        try:
            with self._executor.record.planning():
                return refine(task, hints, self._executor.belief, context)
        except Infeasible:
            return ()

    def _plan(self, task: TampTask, avoided: Sequence[BlockedAction] = ()) -> Steps:
        """A plan found with the first budgets, or none."""
        executor, progress = self._executor, self.progress
        progress.avoided = tuple(avoided)
        blocked = [*progress.constraints.blocked_actions(task, executor), *avoided]
        try:
            with executor.record.planning():
                return plan(
                    task,
                    executor.belief,
                    executor.context,
                    blocked=blocked,
                    prefer=self._prefer,
                    keep=progress.steps,
                    patient=False,
                )
        except Infeasible:
            progress.avoided = ()
            return ()

    def _margin(self, step: RefinedStep, task: TampTask) -> float:
        return margin_of(task.domain.actions[step.action[0]], task.model, _at_contact(step, task))

    def _announce(self, text: str) -> None:
        self._executor.record.add_event("repair", text)


def _requiring(task: TampTask, name: str, precondition: m.Formula) -> TampTask:
    """A task in which one action has another precondition."""
    action = replace(task.domain.actions[name], precondition=precondition)
    return task.with_domain(patch(task.domain, [action], arities(task.model.templates)))


def _at_contact(step: RefinedStep, task: TampTask) -> Observation:
    """What would be logged of a planned step, but for its outcome."""
    contact = moment_of_contact(step.before, step.commands or ())
    state = task.precondition(step.action).state(contact)
    return Observation(step.action[0], step.action[1:], state)


def _shift(first: State, second: State, names: Collection[str], frames: Sequence[str]) -> float:
    """The most meters that any of some objects has moved, in the first of `frames` with a pose."""
    posed = first.poses.keys() & second.poses.keys()
    if (frame := next((each for each in frames if each in posed), None)) is None:
        return 0.0

    def offset(state: State, name: str) -> Floats:
        return state.poses[frame].inverse().apply(state.poses[name].position)

    shifts = (math.dist(offset(first, n), offset(second, n)) for n in names if n in posed)
    return max(shifts, default=0.0)
