"""What planning returns: the steps of a plan with gaps, or why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from skillmend.geometry import Floats
from skillmend.state import Key
from skillmend.tamp.belief import Belief
from skillmend.tamp.commands import Command


def spelled(action: Key) -> str:
    """An action as PDDL."""
    return f"({' '.join(action)})"


@dataclass(frozen=True, eq=False)
class Step:
    """One action of a task and motion plan.

    Attributes:
        action: Its name and arguments, such as `("pick", "cup", "hand")`.
        commands: What to do, or None for a gap that a behaviour must fill.
        before: The predicted belief before it.
        after: The predicted belief after it. After a gap that is optimistic: the behaviour has
            worked, and the arm is at rest.
        choices: The value of each of its continuous parameters.
    """

    action: Key
    commands: tuple[Command, ...] | None
    before: Belief
    after: Belief
    choices: Mapping[str, Floats] = field(default_factory=dict)

    def __str__(self) -> str:
        return spelled(self.action)


@dataclass(frozen=True)
class Failure:
    """Why there is no plan, or no motion.

    Attributes:
        reason: A sentence for the user.
        blockers: The bodies that were in the way.
    """

    reason: str
    blockers: frozenset[str] = frozenset()


class Infeasible(Exception):
    """Raised inside a grounding when the values chosen for its parameters do not work.

    Attributes:
        blockers: The bodies that would all have to be elsewhere for these values to work.
    """

    def __init__(self, reason: str, blockers: frozenset[str] = frozenset()) -> None:
        super().__init__(reason)
        self.reason = reason
        self.blockers = blockers


@dataclass(frozen=True)
class Blocked:
    """A lesson from execution: an action cannot work until one of `by` has been moved.

    With `by` empty, it can never work.
    """

    action: Key
    by: frozenset[str] = frozenset()
