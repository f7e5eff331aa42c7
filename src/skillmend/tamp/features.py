"""What a learned sampler knows about a point: the 24 features of Chitnis et al., and three more."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from skillmend.errors import InputError, SkillmendError
from skillmend.geometry import Floats
from skillmend.tamp.spaces import Space

_BUCKETS = 9
_DISCS = (0.07, 0.10, 0.15)
_ANGLES = {"pi/3": math.pi / 3, "pi/2": math.pi / 2, "3pi/4": 3 * math.pi / 4}
_ROOM, _ROOM_UNIT = 0.3, 0.1  # The gap beyond which more is no better, and its unit.
_ANKLE = 0.05  # Anything lower than this above the robot's base is floor.
_ONE_HOT = np.eye(_BUCKETS)


@dataclass(frozen=True)
class Features:
    """Some features, computed together for many points.

    Attributes:
        names: One for each feature.
        compute: Takes a space and points (n, 3) in its frame, and returns values (n, len(names)).
    """

    names: tuple[str, ...]
    compute: Callable[[Space, Floats], Floats]

    def __call__(self, space: Space, points: Floats) -> Floats:
        try:
            values = np.asarray(self.compute(space, points), dtype=float)
        except SkillmendError:
            raise
        except Exception as error:
            cause = f"the feature '{self.names[0]}' raised {type(error).__name__}: {error}"
            raise InputError(cause) from error
        values = values[:, None] if values.ndim == 1 else values
        if values.shape != (shape := (len(points), len(self.names))):
            raise InputError(
                f"the feature '{self.names[0]}' gave shape {values.shape}, not {shape}"
            )
        if not np.isfinite(values).all():
            raise InputError(f"the feature '{self.names[0]}' gave a value that is NaN or infinite")
        return values


def feature_names(features: Sequence[Features]) -> list[str]:
    """The name of each column of `feature_values`."""
    return [name for group in features for name in group.names]


def feature_values(features: Sequence[Features], space: Space, points: Floats) -> Floats:
    """One row of features for each point."""
    return np.concatenate([group(space, points) for group in features], axis=1)


def _bucketed(shares: Floats) -> Floats:
    return _ONE_HOT.take((shares * _BUCKETS).astype(int), axis=0, mode="clip")


def _distance(space: Space, points: Floats) -> Floats:
    return _bucketed(np.sqrt(np.einsum("ni,ni->n", points, points)) / math.hypot(*space.half))


def _height(space: Space, points: Floats) -> Floats:
    return _bucketed((points[:, 2] / (space.half[2] or 1.0) + 1) / 2)


def _neighbors(space: Space, points: Floats) -> Floats:
    others = [pose[:3] for name, pose in space.belief.standing().items() if name != space.target]
    x, y, _ = space.frame.inverse().apply(np.reshape(others, (-1, 3))).T
    squares = (points[:, 0] - x[:, None]) ** 2 + (points[:, 1] - y[:, None]) ** 2
    return np.stack([(squares <= radius**2).sum(axis=0) for radius in _DISCS], axis=1)


def _turn(space: Space, points: Floats) -> Floats:
    """The level angle from the robot to each point, seen from the target."""
    robot = space.frame.inverse() @ space.belief.base
    return np.asarray(np.arctan2(points[:, 1], points[:, 0]) - math.atan2(robot.y, robot.x))


def _angle(space: Space, points: Floats) -> Floats:
    cosines = np.cos(_turn(space, points))
    return np.asarray(cosines[:, None] > np.cos(list(_ANGLES.values())), dtype=float)


def _direction(space: Space, points: Floats) -> Floats:
    turn = _turn(space, points)
    return np.stack([np.cos(turn), -np.sin(turn)], axis=1)


def _room(space: Space, points: Floats) -> Floats:
    belief, gaps = space.belief, np.full(len(points), _ROOM)
    for name, pose in belief.poses.items():
        for part in () if belief.bodies[name].movable else belief.bodies[name].parts:
            corners = part.corners
            if pose.apply(corners)[:, 2].max() > belief.base.z + _ANKLE:
                level = (pose.inverse() @ space.frame).apply(points)[:, :2]
                outside = level - level.clip(corners.min(axis=0)[:2], corners.max(axis=0)[:2])
                gaps = np.minimum(gaps, np.hypot(*outside.T))
    return np.asarray(gaps / _ROOM_UNIT)


PAPER = (
    Features(tuple(f"distance-{i}" for i in range(_BUCKETS)), _distance),
    Features(tuple(f"height-{i}" for i in range(_BUCKETS)), _height),
    Features(tuple(f"objects-within-{100 * radius:.0f}cm" for radius in _DISCS), _neighbors),
    Features(tuple(f"angle-below-{name}" for name in _ANGLES), _angle),
)
"""Distance to the target and height in nine buckets each, the other objects in three discs about
the point, and three bounds on the level angle between the robot and the point, seen from the
target."""

BUILT_IN = (
    *PAPER,
    Features(("toward-robot", "to-robots-left"), _direction),
    Features(("room-from-furniture",), _room),
)
"""With two things that the paper's cannot see: left from right, to which no arm is indifferent,
and the furniture that a base must stand clear of."""
