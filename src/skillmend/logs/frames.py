"""A tree of coordinate frames that move, and their poses at any moment."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose, angle_between

_LEAST_HOLD = 0.1  # Seconds for which a reading stays good, however fast its source.
_DROPOUT = 5  # A gap of this many usual periods, and over a second, is not interpolated.


class Track:
    """Timed readings of one thing, in any order."""

    def __init__(self) -> None:
        self._numbers = array("d")
        self._width = 1

    def add(self, time: float, reading: Sequence[float]) -> None:
        """Record a reading. All must come before the first question."""
        self._width = 1 + len(reading)
        self._numbers.extend((time, *reading))

    def around(self, time: float) -> tuple[Floats, Floats, float] | None:
        """The readings on each side of a moment, and how far it is from the first to the second.

        Before the first reading, after the last and within a dropout, the nearest one serves for
        one usual period. Beyond that the answer is None.
        """
        times, readings, period = self._sorted
        later = int(np.searchsorted(times, time, side="right"))
        if 0 < later < len(times):
            gap = times[later] - times[later - 1]
            if gap <= max(1.0, _DROPOUT * period):
                return readings[later - 1], readings[later], float((time - times[later - 1]) / gap)
        sides = (max(later - 1, 0), min(later, len(times) - 1))
        nearest = min(sides, key=lambda index: abs(times[index] - time))
        if abs(times[nearest] - time) > max(period, _LEAST_HOLD):
            return None
        return readings[nearest], readings[nearest], 0.0

    @cached_property
    def _sorted(self) -> tuple[Floats, Floats, float]:
        table = np.array(self._numbers).reshape(-1, self._width)
        table = table[np.argsort(table[:, 0], kind="stable")]
        gaps = np.diff(np.unique(table[:, 0]))
        return table[:, 0].copy(), table[:, 1:], float(np.median(gaps)) if len(gaps) else 0.0


class FrameTree:
    """Transforms from child frames to their parents. A frame may change its parent."""

    def __init__(self) -> None:
        self._static: dict[str, tuple[str, Pose]] = {}
        self._moving: defaultdict[str, Track] = defaultdict(Track)
        self._parents: dict[str, int] = {}
        self._first_parent: dict[str, str] = {}

    @property
    def frames(self) -> list[str]:
        """Every frame that has a parent at some time."""
        return list(self._first_parent)

    def add(self, child: str, parent: str, pose: Pose, time: float | None) -> None:
        """Record a transform at a time, or for all time."""
        self._first_parent.setdefault(child, parent)
        if time is None:
            self._static[child] = parent, pose
        else:
            self._moving[child].add(
                time, (self._parents.setdefault(parent, len(self._parents)), *pose)
            )

    def poses(self, time: float) -> dict[str, Pose]:
        """Each frame's pose in the world frame, which is the root that most frames hang from.

        A frame is left out if a link of its chain is unknown at that time, or ends elsewhere.
        """
        parents = list(self._parents)
        links = dict(self._static)
        for child, track in self._moving.items():
            if (found := track.around(time)) is not None:
                first, second, share = found
                if first[0] != second[0]:  # Poses in two different parents cannot be blended.
                    second = first
                links[child] = parents[int(first[0])], _between(first[1:], second[1:], share)
        known = {} if self.root is None else {self.root: Pose()}
        parent_of = {child: parent for child, (parent, _) in links.items()}
        for frame in links:
            *chain, top = _ancestry(frame, parent_of)
            if top == self.root:
                for child in reversed(chain):
                    if child not in known:
                        known[child] = known[parent_of[child]] @ links[child][1]
        return known

    @cached_property
    def root(self) -> str | None:
        """The world frame, or None if there are no transforms."""
        roots = Counter(_ancestry(frame, self._first_parent)[-1] for frame in self.frames)
        return roots.most_common(1)[0][0] if roots else None


def _ancestry(frame: str, parent_of: Mapping[str, str]) -> list[str]:
    chain = [frame]
    while (parent := parent_of.get(chain[-1])) is not None:
        if parent in chain:
            raise InputError(f"the frames {', '.join(chain)} are each other's parents")
        chain.append(parent)
    return chain


def _between(first: Floats, second: Floats, share: float) -> Pose:
    """Linear in position, and along the shorter arc in orientation."""
    start, end = first[3:], second[3:] * np.copysign(1, first[3:] @ second[3:])
    half_angle = float(angle_between(start, end)) / 2
    weights = np.array([1 - share, share])
    weights *= np.sinc(weights * half_angle / np.pi) / np.sinc(half_angle / np.pi)
    position = first[:3] + share * (second[:3] - first[:3])
    return Pose(*position.tolist(), *(weights[0] * start + weights[1] * end).tolist())
