"""The failure that a motion query returns, and the collisions that it names."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Cause: TypeAlias = Literal["collision", "joint limit", "out of reach", "tilt", "time"]


@dataclass(frozen=True)
class Collision:
    """Two things that touch.

    Attributes:
        mover: A link, or a held object.
        other: An obstacle or, if `with_self`, another link or held object.
    """

    mover: str
    other: str
    with_self: bool = False

    def __str__(self) -> str:
        return f"'{self.mover}' touches '{self.other}'"


@dataclass(frozen=True)
class MotionFailure:
    """Why a motion query found no solution. It is returned, not raised.

    Attributes:
        cause: `time` stands for the iteration budget as well as the clock.
        message: The cause in a sentence, with the place where it arose.
        collisions: The pairs that touch. After a search, those that stopped it most often first.
        joint: The joint at its limit, if that is the cause.
        unmet: For a target that cannot be reached, whether its `position` is the trouble, or only
            its `orientation`.
    """

    cause: Cause
    message: str
    collisions: tuple[Collision, ...] = ()
    joint: str | None = None
    unmet: Literal["position", "orientation"] | None = None

    @property
    def blockers(self) -> tuple[str, ...]:
        """The names of the obstacles in `collisions`, each once and in the same order."""
        return tuple(dict.fromkeys(pair.other for pair in self.collisions if not pair.with_self))

    def __str__(self) -> str:
        return self.message
