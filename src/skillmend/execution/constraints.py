"""Failures of execution, kept as constraints for as long as their causes last."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from skillmend.execution.estimation import is_near
from skillmend.execution.executor import Executor
from skillmend.execution.surfaces import impossible_poses
from skillmend.state import Key
from skillmend.tamp import Belief, BlockedAction, Infeasible, RefinedStep, TampTask

_TRIES = 3
_CLEARINGS = 2  # How often one body is moved out of the way of one thing.
_DISTANCE, _ANGLE = 0.02, 0.3  # A body has moved if by more meters or radians than these.


@dataclass(frozen=True, eq=False)
class _RecordedFailure:
    """An action that failed, or a body that could not be found.

    Attributes:
        subject: The action, or the body's name.
        by: The bodies that are blamed.
        scene: The belief just after the failure.
    """

    subject: Key | str
    by: frozenset[str]
    reason: str
    scene: Belief

    def moved(self, belief: Belief) -> list[str]:
        """The blockers that have since been put elsewhere."""
        was, now = self.scene.poses, belief.poses
        return [
            n
            for n in self.by
            if not is_near(belief.bodies[n], was[n], now.get(n, was[n]), _DISTANCE, _ANGLE)
        ]


@dataclass
class ExecutionConstraints:
    """The paper's Φ, as far as it comes from execution.

    Attributes:
        tries: For some actions' names, how often to try one before it is blocked.
        askew: The picks whose bodies are to be carried on with, however they hang in the hand.
    """

    tries: dict[str, int] = field(default_factory=dict)
    askew: set[Key] = field(default_factory=set)
    _slipped: set[Key] = field(default_factory=set)
    _recorded: list[_RecordedFailure] = field(default_factory=list)
    _failures: Counter[Key] = field(default_factory=Counter)
    _cleared: Counter[tuple[Key | str, str]] = field(default_factory=Counter)

    def add(self, step: RefinedStep, failure: Infeasible, executor: Executor) -> None:
        """Block an action until something in its way moves.

        With nothing to blame it may have been bad luck, so it is blocked only at the third time.
        A search that fails tells as much about every other body that is missing from that region.
        """
        belief, estimator = executor.belief, executor.estimator
        loose = (name for name in belief.poses if not belief.bodies[name].fixed)
        by = failure.blockers.intersection(loose) - set(step.action)
        named = [name for name in step.action[1:] if name in belief.bodies]
        if by and (unseen := [name for name in named if not belief.located(name)]):
            region_of = estimator.facts.region_of
            for body in sorted({*unseen, *estimator.missing(belief)}):
                if region_of(belief, body) == region_of(belief, unseen[0]):
                    self._blame(body, by, f"'{body}' cannot be seen", belief)
            return
        self._failures[step.action] += 1
        if (step.after.held.keys() - step.before.held.keys()) & belief.held.keys():
            self._slipped.add(step.action)
        informed = all(map(step.before.located, named))  # If not, the planner can now do better.
        if (by and informed) or self._failures[step.action] >= self.tries.get(
            step.action[0], _TRIES
        ):
            self._blame(step.action, by, f"{step} failed: {failure.reason}", belief)

    def accept_slips(self) -> bool:
        """As a last resort, unblock each pick that did hold its body, once. True if any was."""
        blocked = {recorded.subject for recorded in self._recorded}
        accepted = (self._slipped & blocked) - self.askew
        self._recorded = [each for each in self._recorded if each.subject not in accepted]
        self.askew |= accepted
        return bool(accepted)

    def blocked_actions(self, task: TampTask, executor: Executor) -> list[BlockedAction]:
        """The constraints still in force, and that no body in a shut drawer can be handled."""
        belief, estimator = executor.belief, executor.estimator
        for recorded in list(self._recorded):
            found = isinstance(recorded.subject, str) and belief.located(recorded.subject)
            if (moved := recorded.moved(belief)) or found:
                self._recorded.remove(recorded)
                self._cleared.update((recorded.subject, name) for name in moved)
        causes = [(recorded.subject, recorded.by) for recorded in self._recorded]
        for body in belief.bodies:
            if not belief.located(body) and (drawer := estimator.shut_in(belief, body)):
                causes.append((body, frozenset({drawer})))
        return [
            BlockedAction(action, by)
            for subject, by in causes
            for action in (_needing(task, subject) if isinstance(subject, str) else [subject])
        ]

    def reasons(self, belief: Belief) -> list[str]:
        """What execution has found that may explain why there is no plan."""
        unseen = (name for name in belief.bodies if not belief.located(name))
        return sorted(
            {each.reason for each in self._recorded}
            | {f"'{name}' cannot be seen" for name in unseen}
            | {*impossible_poses(belief).values()}
        )

    def _blame(self, subject: Key | str, by: frozenset[str], reason: str, belief: Belief) -> None:
        """Record a failure, blaming those of `by` that have least often been moved for it."""
        times = {name: self._cleared[subject, name] for name in by}
        least = min([_CLEARINGS - 1, *times.values()])
        suspects = frozenset(name for name in by if times[name] == least)
        self._recorded.append(_RecordedFailure(subject, suspects, reason, belief))


def _needing(task: TampTask, body: str) -> Iterator[Key]:
    """Patterns for the actions that must know where a body is."""
    for name, grounding in task.groundings.items():
        parameters = task.domain.actions[name].parameters
        for needed in parameters:
            fits = task.domain.fits(task.problem.objects.get(body, ()), needed.types)
            if fits and needed.name in map(str.lower, grounding.needs):
                yield (name, *(body if each is needed else each.name for each in parameters))
