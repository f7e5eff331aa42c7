"""Failures of execution, kept as constraints for as long as their causes last."""

from collections import Counter
from dataclasses import dataclass, field

from skillmend.execution.sensing import is_near
from skillmend.state import Key
from skillmend.tamp import Belief, Blocked, Failure, Step

_TRIES = 3
_MOVED = 0.02


@dataclass(frozen=True)
class _Lesson:
    blocked: Blocked
    reason: str
    scene: Belief
    unseen: frozenset[str]

    def stands(self, belief: Belief) -> bool:
        """Whether no blocker has been put elsewhere, and no unseen argument has turned up."""
        standing = (name for name in self.blocked.by if not belief.holder(name))
        moved = any(not is_near(self.scene.pose(n), belief.pose(n), _MOVED, 1) for n in standing)
        return not moved and not any(map(belief.located, self.unseen))


@dataclass
class Lessons:
    """The paper's Φ, as far as it comes from execution."""

    _lessons: list[_Lesson] = field(default_factory=list)
    _failures: Counter[Key] = field(default_factory=Counter)

    def learn(self, step: Step, failure: Failure, belief: Belief) -> None:
        """Block an action until something in its way moves.

        With nothing to blame it may have been bad luck, so it is blocked only at the third time.
        """
        bodies = belief.bodies
        by = frozenset(
            name
            for name in failure.blockers - set(step.action)
            if name in belief.poses and (bodies[name].movable or bodies[name].slider)
        )
        unseen = frozenset(n for n in step.action[1:] if n in bodies and not step.before.located(n))
        self._failures[step.action] += not by
        if by or self._failures[step.action] >= _TRIES:
            self._lessons.append(_Lesson(Blocked(step.action, by), failure.reason, belief, unseen))

    def constraints(self, belief: Belief) -> list[Blocked]:
        """Those still in force."""
        self._lessons = [lesson for lesson in self._lessons if lesson.stands(belief)]
        return [lesson.blocked for lesson in self._lessons]

    def reasons(self) -> list[str]:
        """Why each action is blocked."""
        return [
            f"({' '.join(each.blocked.action)}) failed: {each.reason}" for each in self._lessons
        ]
