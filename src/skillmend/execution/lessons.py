"""Failures of execution, kept as constraints for as long as their causes last."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from skillmend.execution.sensing import Senses, is_near
from skillmend.state import Key
from skillmend.tamp import Belief, Blocked, Failure, Step, TampTask

_TRIES = 3
_MOVED_DISTANCE, _MOVED_ANGLE = 0.02, 0.3


@dataclass(frozen=True)
class _Lesson:
    """Either an action that failed, or a body that could not be found."""

    subject: Key | str
    by: frozenset[str]
    reason: str
    scene: Belief

    def stands(self, belief: Belief) -> bool:
        """Whether the blockers are where they were, and a body that was missing still is."""
        if isinstance(self.subject, str) and belief.located(self.subject):
            return False
        was, now = self.scene.poses, belief.poses
        return all(is_near(was[n], now[n], _MOVED_DISTANCE, _MOVED_ANGLE) for n in self.by)


@dataclass
class Lessons:
    """The paper's Φ, as far as it comes from execution."""

    senses: Senses
    _lessons: list[_Lesson] = field(default_factory=list)
    _failures: Counter[Key] = field(default_factory=Counter)

    def learn(self, step: Step, failure: Failure, belief: Belief) -> None:
        """Block an action until something in its way moves.

        With nothing to blame it may have been bad luck, so it is blocked only at the third time.
        A search that fails tells as much about every other body that is missing from that region.
        """
        loose = (name for name, body in belief.bodies.items() if body.movable or body.slider)
        by = (failure.blockers - set(step.action)) & {
            name for name in loose if name in belief.poses
        }
        named = [name for name in step.action[1:] if name in belief.bodies]
        if by and (unseen := [name for name in named if not belief.located(name)]):
            region_of = self.senses.facts.region_of
            for body in {*unseen, *self.senses.missing(belief)}:
                if region_of(belief, body) == region_of(belief, unseen[0]):
                    self._lessons.append(_Lesson(body, by, f"'{body}' cannot be seen", belief))
            return
        self._failures[step.action] += 1
        informed = all(map(step.before.located, named))  # If not, the planner can now do better.
        if (by and informed) or self._failures[step.action] >= _TRIES:
            self._lessons.append(
                _Lesson(step.action, by, f"{step} failed: {failure.reason}", belief)
            )

    def constraints(self, task: TampTask, belief: Belief) -> list[Blocked]:
        """Those still in force, and one that needs no trying: nothing is found in a shut drawer."""
        self._lessons = [lesson for lesson in self._lessons if lesson.stands(belief)]
        causes = [(lesson.subject, lesson.by) for lesson in self._lessons]
        for body in belief.bodies:
            if not belief.located(body) and (drawer := self.senses.shut_in(belief, body)):
                causes.append((body, frozenset({drawer})))
        return [
            Blocked(action, by)
            for subject, by in sorted(causes, key=lambda cause: str(cause[0]))
            for action in (_needing(task, subject) if isinstance(subject, str) else [subject])
        ]

    def reasons(self, belief: Belief) -> list[str]:
        """What execution has found that may explain why there is no plan."""
        fallen = (name for name, pose in belief.standing().items() if pose.rotation[2, 2] < 0.9)
        return sorted(
            {each.reason for each in self._lessons} | {f"'{n}' fell over" for n in fallen}
        )


def _needing(task: TampTask, body: str) -> Iterator[Key]:
    """Patterns for the actions that must know where a body is."""
    for name, grounding in task.groundings.items():
        parameters = task.domain.actions[name].parameters
        for needed in parameters:
            fits = task.domain.fits(task.problem.objects.get(body, ()), needed.types)
            if fits and needed.name in grounding.needs:
                yield (name, *(body if each is needed else each.name for each in parameters))
