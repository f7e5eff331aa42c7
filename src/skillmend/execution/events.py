"""The timeline of a run."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

EventKind: TypeAlias = Literal["plan", "motion", "gap", "rejoin", "failure", "repair", "done"]


@dataclass(frozen=True)
class Event:
    """Something that began at `time`, by the world's clock.

    A `motion` runs a stored trajectory, and a `gap` runs a behaviour. A `rejoin` leads back to
    the stored plan, or mends it. A `repair` changes the domain.
    """

    time: float
    kind: EventKind
    text: str
