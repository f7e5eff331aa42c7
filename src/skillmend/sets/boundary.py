"""The distance from a point inside a set to its boundary, by a search for what is outside.

The nearest point of a set is the point itself here, so no single program gives this distance.
Membership is all that the search uses, and so the seams inside a union are not boundary.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats

Membership: TypeAlias = Callable[[Floats, bool], NDArray[np.bool_]]
"""Which points are inside; the flag asks for the solver's best effort."""

_TRIALS = 96
_ROUNDS = 36


def depth(point: Floats, contains: Membership, outside: Floats) -> float:
    """The distance to the nearest point found outside the set.

    Args:
        point: A point of the set.
        contains: The set.
        outside: Points known to be outside, best if many are near the boundary.
    """
    rng = np.random.default_rng(0)
    offsets = outside - point
    best = offsets[np.linalg.norm(offsets, axis=1).argmin()]
    for spread in np.geomspace(2.0, 1e-4, _ROUNDS):
        for _ in range(8):  # Stay at this scale for as long as it pays.
            radius = float(np.linalg.norm(best))
            trials = _closer(best, spread, rng)
            trials = trials[~contains(point + trials, False)]
            trials = trials[np.argsort(np.linalg.norm(trials, axis=1))[:3]]
            if len(trials := trials[~contains(point + trials, True)]):
                best = trials[0]
            if radius - np.linalg.norm(best) < radius * spread**2 / 20:
                break
        if radius < 1e-12 * np.abs(offsets).max():
            return 0.0
    return float(np.linalg.norm(best))


def _closer(offset: Floats, spread: float, rng: np.random.Generator) -> Floats:
    """Offsets turned by up to about `spread` radians, and shortened by anything up to as much."""
    radius = np.linalg.norm(offset)
    turns = spread * rng.uniform(0, 1, (_TRIALS, 1)) * rng.normal(size=(_TRIALS, len(offset)))
    turns[::8] = 0
    directions = offset / radius + turns
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    cuts = np.exp(rng.uniform(np.log(spread**2 / 300), np.log(2 * spread), (_TRIALS, 1)))
    return np.asarray(directions * radius * np.exp(-cuts))
