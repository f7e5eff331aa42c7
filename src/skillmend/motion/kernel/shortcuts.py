"""Shortening a verified path so that it stays verified."""

from skillmend.motion.kernel.compiling import inline, internal
from skillmend.motion.kernel.edges import distance, probe_edge, verify_edge
from skillmend.motion.kernel.random import uniform
from skillmend.motion.kernel.tables import FREE, Array, Model

_LEAST_GAIN = 0.03


@inline
def shortcut(model: Model, path: Array, size: int, attempts: int, random: Array) -> int:
    """Shorten the first `size` waypoints of `path` in place, and return how many are left.

    Waypoints are skipped where they can be, corners are cut between random points, and waypoints
    are skipped again. `path` needs room for `attempts` + 2 more rows.
    """
    a, b = path[-1], path[-2]
    for round_ in range(2):
        first = 0
        while first < size - 2:
            for last in range(size - 1, first + 1, -1):
                if _is_clear(model, path[first], path[last]):
                    size = _splice(path, size, first + 1, last)
                    break
            first += 1
        for _ in range(attempts if round_ == 0 and size > 2 else 0):
            first = int(uniform(random) * (size - 2))
            last = first + 1 + int(uniform(random) * (size - 2 - first))
            _blend(a, path[first], path[first + 1], uniform(random))
            _blend(b, path[last], path[last + 1], uniform(random))
            length = distance(a, path[first + 1]) + distance(path[last], b)
            for i in range(first + 1, last):
                length += distance(path[i], path[i + 1])
            if length - distance(a, b) > _LEAST_GAIN and _is_clear(model, a, b):
                size = _splice(path, size, first + 3, last + 1)
                for i in range(len(a)):
                    path[first + 1, i], path[first + 2, i] = a[i], b[i]
    return size


@internal
def _is_clear(model: Model, a: Array, b: Array) -> bool:
    return probe_edge(model, a, b) == FREE and verify_edge(model, a, b) == FREE


@internal
def _blend(result: Array, a: Array, b: Array, share: float) -> None:
    for i in range(len(result)):
        result[i] = a[i] + share * (b[i] - a[i])


@internal
def _splice(path: Array, size: int, to: int, tail: int) -> int:
    """Move the waypoints from `tail` onwards so that they start at `to`. Returns the new size."""
    count = size - tail
    for step in range(count):
        k = step if to < tail else count - 1 - step
        for i in range(path.shape[1]):
            path[to + k, i] = path[tail + k, i]
    return to + count
