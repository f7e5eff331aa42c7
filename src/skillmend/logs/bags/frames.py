"""Trees of coordinate frames that move, and their poses at any moment, as tf2 would give them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skillmend.columnar import Indices
from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose, angle_between
from skillmend.logs.bags.tracks import Bracket, Cadence, Timeline

_WORLD_FRAMES = ("map", "world", "earth")  # The roots that robots share.


class Placement(NamedTuple):
    """A frame at n moments.

    Attributes:
        poses: (n, 7), in the frame of the root.
        roots: The number of the highest frame that known transforms lead to at each moment.
        age: The seconds since the oldest of those transforms, where one is held.
    """

    poses: Floats
    roots: Indices
    age: Floats


class FrameNames:
    """Tells apart the frames or joints that several robots call alike, as `robot1/base_link`.

    Args:
        owned: Each namespace with a name that it publishes.
        roots: Each namespace with a parent that it names.
    """

    def __init__(
        self, owned: Iterable[tuple[str, str]], roots: Iterable[tuple[str, str]] = ()
    ) -> None:
        self._owners: defaultdict[str, set[str]] = defaultdict(set)
        for namespace, name in owned:
            self._owners[name].add(namespace)
        robots = set().union(*(owners for owners in self._owners.values() if len(owners) > 1))
        for namespace, name in [pair for pair in roots if pair[1] not in self._owners]:
            if namespace in robots and name not in _WORLD_FRAMES:
                self._owners[name].add(namespace)

    def __call__(self, namespace: str, name: str) -> str:
        """The full name of what a topic in a namespace calls `name`."""
        owners = self._owners.get(name, ())
        owner = nearest_namespace(namespace, owners) if len(owners) > 1 else None
        return f"{owner[1:].lower()}/{name}" if owner else name


def nearest_namespace(namespace: str, others: Iterable[str]) -> str | None:
    """Of some namespaces, the innermost that holds another. The global one is ""."""
    holding = (other for other in others if f"{namespace}/".startswith(f"{other}/"))
    return max(holding, key=len, default=None)


class FrameTree:
    """Transforms from child frames to their parents. A frame may change its parent.

    Args:
        links: Each child's transforms, the moving ones first. A reading is the parent's index in
            `parents`, then the child's pose in that parent.
        parents: The parents' names.
        moments: The times at which poses are wanted.

    Attributes:
        frames: Every frame. Its place in this list is its number.
        roots: The frames that never have a parent.
    """

    def __init__(
        self, links: Mapping[str, Sequence[Timeline]], parents: Sequence[str], moments: Floats
    ) -> None:
        self._links, self._parents, self._moments = links, parents, moments
        self.frames = list(dict.fromkeys([*parents, *links]))
        self.roots = set(parents) - links.keys()
        self._numbers = {frame: number for number, frame in enumerate(self.frames)}
        self._placed: dict[str, Placement] = {}

    def placement(self, frame: str, below: tuple[str, ...] = ()) -> Placement:
        """Where a frame is at each of the moments. `below` lists the frames that led to it."""
        if frame not in self._placed:
            self._placed[frame] = self._place(frame, self._moments, below)
        return self._placed[frame]

    def through(self, link: Bracket, moments: Floats, below: tuple[str, ...] = ()) -> Placement:
        """Where something is, given its transforms to its parents. The root is -1 where unknown.

        A held transform is composed with the parent's pose of its own time, so that an object
        stays where it was seen while the camera moves on.
        """
        count = len(moments)
        found = Placement(np.tile(Pose(), (count, 1)), np.full(count, -1), np.zeros(count))
        local = _between(link)
        for code in np.unique(link.first[:, 0][~np.isnan(link.age)]).astype(int).tolist():
            rows, parent = np.flatnonzero(link.first[:, 0] == code), self._parents[code]
            if moments is self._moments and not link.age[rows].any() and len(rows) == count:
                above = self.placement(parent, below)
            else:
                above = self._place(parent, moments[rows] - link.age[rows], below)
            found.poses[rows] = _composed(above.poses, local[rows])
            found.roots[rows], found.age[rows] = above.roots, above.age + link.age[rows]
        return found

    def usual_root(self) -> int:
        """The number of the highest frame that the most frames ever hang from."""
        hanging = Counter(
            root
            for frame in self._links
            for root in np.unique(self.placement(frame).roots).tolist()
            if self.frames[root] in self.roots
        )
        return max(hanging, key=hanging.__getitem__, default=-1)

    def _place(self, frame: str, moments: Floats, below: tuple[str, ...]) -> Placement:
        if frame in below:
            loop = ", ".join(below[below.index(frame) :])
            raise InputError(f"the frames {loop} are each other's parents")
        link = Bracket(*(np.full((len(moments), *shape), np.nan) for shape in ((8,), (8,), (), ())))
        for timeline in self._links.get(frame, ()):
            missing = np.isnan(link.age)
            asked = moments[missing]
            if timeline.cadence is Cadence.LATCHED:  # It was published before it was recorded.
                asked = np.maximum(asked, timeline.times[0])
            for whole, part in zip(link, timeline.around(asked), strict=True):
                whole[missing] = part
        found = self.through(link, moments, (*below, frame))
        found.roots[found.roots < 0] = self._numbers[frame]
        return found


def _between(link: Bracket) -> Floats:
    """(n, 7) poses, linear in position and along the shorter arc in orientation."""
    share = np.where(link.first[:, 0] == link.second[:, 0], link.share, 0)[:, None]  # One parent.
    start, end = link.first[:, 4:], link.second[:, 4:]
    end = end * np.copysign(1, np.sum(start * end, axis=1, keepdims=True))
    arc = angle_between(start, end)[:, None] / (2 * np.pi)
    turn = (1 - share) * np.sinc((1 - share) * arc) * start + share * np.sinc(share * arc) * end
    shift = link.first[:, 1:4] + share * (link.second[:, 1:4] - link.first[:, 1:4])
    return np.hstack([shift, turn / np.sinc(arc)])


def _composed(outer: Floats, inner: Floats) -> Floats:
    """`Pose.__matmul__` for each of n pairs."""
    return np.column_stack(Pose(*outer.T) @ Pose(*inner.T))
