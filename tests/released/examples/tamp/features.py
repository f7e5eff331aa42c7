"""A feature of one's own."""

import numpy as np

from skillmend import Space


def stretch(space: Space, points: np.ndarray) -> np.ndarray:
    """How far each point is from where the robot stands, in half metres."""
    level = space.frame.apply(points)[:, :2] - space.belief.base.position[:2]
    return np.linalg.norm(level, axis=1) / 0.5
