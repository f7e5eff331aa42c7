"""The direction in which one body lies from another, as angles in radians."""

import math
from typing import TYPE_CHECKING

import numpy as np

from skillmend.geometry import Floats
from skillmend.predicates.bodies import Bodies

if TYPE_CHECKING:
    from skillmend.sets import CPZ


def from_vertical(a: Bodies, b: Bodies) -> Floats:
    """The unit vector from b to a in the world frame, less the world's z axis."""
    return np.asarray(_unit(a.position - b.position) - (0, 0, 1))


def from_ahead(a: Bodies, b: Bodies) -> Floats:
    """The unit vector from b to a in b's xy plane, less b's x axis."""
    return np.asarray(_unit(b.to_local(a.position)[:, :2]) - (1, 0))


def elevation(a: Bodies, b: Bodies) -> Floats:
    """The angle of a above b's xy plane, seen from b's origin."""
    x, y, z = b.to_local(a.position).T
    return np.asarray(np.arctan2(z, np.hypot(x, y)))


def angle_of_chord(chords: Floats) -> Floats:
    """The angle between two unit vectors, from their difference."""
    return np.asarray(2 * np.arcsin(np.minimum(np.linalg.norm(chords, axis=1) / 2, 1)))


def chords_within(dimensions: int, angle: float) -> "CPZ":
    """The differences between unit vectors that are at most an angle apart lie in this ball."""
    from skillmend.sets import CPZ

    return CPZ.ball(np.zeros(dimensions), 2 * math.sin(angle / 2))


def _unit(vectors: Floats) -> Floats:
    """A zero vector has no direction. It is given the first axis in a plane, and z in space."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    default = (1.0, 0.0) if vectors.shape[1] == 2 else (0.0, 0.0, 1.0)
    return np.where(lengths == 0, default, vectors / np.where(lengths == 0, 1, lengths))
