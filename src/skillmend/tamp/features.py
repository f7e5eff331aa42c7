"""What a learned sampler knows about a point: the 24 features of Chitnis et al., and a user's."""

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


def _neighbours(space: Space, points: Floats) -> Floats:
    others = [pose[:3] for name, pose in space.belief.standing().items() if name != space.target]
    x, y, _ = space.frame.inverse().apply(np.reshape(others, (-1, 3))).T
    squares = (points[:, 0] - x[:, None]) ** 2 + (points[:, 1] - y[:, None]) ** 2
    return np.stack([(squares <= radius**2).sum(axis=0) for radius in _DISCS], axis=1)


def _angle(space: Space, points: Floats) -> Floats:
    robot = space.frame.inverse() @ space.belief.base
    turn = np.arctan2(points[:, 1], points[:, 0]) - math.atan2(robot.y, robot.x)
    return np.asarray(np.cos(turn)[:, None] > np.cos(list(_ANGLES.values())), dtype=float)


PAPER = (
    Features(tuple(f"distance-{i}" for i in range(_BUCKETS)), _distance),
    Features(tuple(f"height-{i}" for i in range(_BUCKETS)), _height),
    Features(tuple(f"objects-within-{100 * radius:.0f}cm" for radius in _DISCS), _neighbours),
    Features(tuple(f"angle-below-{name}" for name in _ANGLES), _angle),
)
"""Distance to the target and height in nine buckets each, the other objects in three discs about
the point, and three bounds on the level angle between the robot and the point, seen from the
target."""
