"""The recorded poses of a simulation, for replays."""

from collections.abc import Mapping
from dataclasses import dataclass

from skillmend.geometry import Floats
from skillmend.robots import Part


@dataclass(frozen=True, eq=False)
class Recording:
    """The true world pose of every link and body, at even intervals.

    Attributes:
        parts: The solids of each.
        colors: The colour of each body. Links have none.
        poses: Shaped (frames, len(parts), 7), in the order of `parts`.
        period: The seconds between frames.
    """

    parts: Mapping[str, tuple[Part, ...]]
    colors: Mapping[str, tuple[float, float, float]]
    poses: Floats
    period: float
