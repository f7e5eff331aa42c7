"""Failures of execution, kept as constraints for as long as their causes last."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from skillmend.execution.sensing import Senses, is_near
from skillmend.state import Key
from skillmend.tamp import Belief, BlockedAction, Infeasible, RefinedStep, TampTask

_TRIES = 3
_CLEARINGS = 2  # How often one body is moved out of the way of one thing.
_DISTANCE, _ANGLE = 0.02, 0.3  # Less than this is not a move.


@dataclass(frozen=True, eq=False)
class _Lesson:
    """Either an action that failed, or a body that could not be found."""

    subject: Key | str
    by: frozenset[str]
    reason: str
    scene: Belief

    def moved(self, belief: Belief) -> list[str]:
        """The blockers that have since been put elsewhere."""
        was, now = self.scene.poses, belief.poses
        return [n for n in self.by if not is_near(was[n], now.get(n, was[n]), _DISTANCE, _ANGLE)]


@dataclass
class Lessons:
    """The paper's Φ, as far as it comes from execution."""

    senses: Senses
    _lessons: list[_Lesson] = field(default_factory=list)
    _failures: Counter[Key] = field(default_factory=Counter)
    _cleared: Counter[tuple[Key | str, str]] = field(default_factory=Counter)

    def learn(self, step: RefinedStep, failure: Infeasible, belief: Belief) -> None:
        """Block an action until something in its way moves.

        With nothing to blame it may have been bad luck, so it is blocked only at the third time.
        A search that fails tells as much about every other body that is missing from that region.
        """
        loose = (
            name
            for name in belief.poses
            if belief.bodies[name].movable or belief.bodies[name].slider
        )
        by = failure.blockers.intersection(loose) - set(step.action)
        named = [name for name in step.action[1:] if name in belief.bodies]
        if by and (unseen := [name for name in named if not belief.located(name)]):
            region_of = self.senses.facts.region_of
            for body in sorted({*unseen, *self.senses.missing(belief)}):
                if region_of(belief, body) == region_of(belief, unseen[0]):
                    self._add(body, by, f"'{body}' cannot be seen", belief)
            return
        self._failures[step.action] += 1
        informed = all(map(step.before.located, named))  # If not, the planner can now do better.
        if (by and informed) or self._failures[step.action] >= _TRIES:
            self._add(step.action, by, f"{step} failed: {failure.reason}", belief)

    def constraints(self, task: TampTask, belief: Belief) -> list[BlockedAction]:
        """Those still in force, and one that needs no trying: nothing is found in a shut drawer."""
        for lesson in list(self._lessons):
            found = isinstance(lesson.subject, str) and belief.located(lesson.subject)
            if (moved := lesson.moved(belief)) or found:
                self._lessons.remove(lesson)
                self._cleared.update((lesson.subject, name) for name in moved)
        causes = [(lesson.subject, lesson.by) for lesson in self._lessons]
        for body in belief.bodies:
            if not belief.located(body) and (drawer := self.senses.shut_in(belief, body)):
                causes.append((body, frozenset({drawer})))
        return [
            BlockedAction(action, by)
            for subject, by in causes
            for action in (_needing(task, subject) if isinstance(subject, str) else [subject])
        ]

    def reasons(self, belief: Belief) -> list[str]:
        """What execution has found that may explain why there is no plan."""
        fallen = (name for name, pose in belief.standing().items() if pose.rotation[2, 2] < 0.9)
        return sorted(
            {each.reason for each in self._lessons} | {f"'{n}' fell over" for n in fallen}
        )

    def _add(self, subject: Key | str, by: frozenset[str], reason: str, belief: Belief) -> None:
        """Suspect only those that have least often been moved for this in vain."""
        times = {name: self._cleared[subject, name] for name in by}
        least = min([_CLEARINGS - 1, *times.values()])
        suspects = frozenset(name for name in by if times[name] == least)
        self._lessons.append(_Lesson(subject, suspects, reason, belief))


def _needing(task: TampTask, body: str) -> Iterator[Key]:
    """Patterns for the actions that must know where a body is."""
    for name, grounding in task.groundings.items():
        parameters = task.domain.actions[name].parameters
        for needed in parameters:
            fits = task.domain.fits(task.problem.objects.get(body, ()), needed.types)
            if fits and needed.name in grounding.needs:
                yield (name, *(body if each is needed else each.name for each in parameters))
