"""How far apart two standing solids are."""

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.robots import Cylinder, Part

_ROUND_AXES = np.array([(np.cos(a), np.sin(a), 0) for a in np.linspace(0, np.pi, 24, False)])


def separation(first: Part, second: Part) -> float:
    """The gap between two solids, posed in one frame, along their best separating face normal.

    It is negative by the depth of their overlap, and is never more than the true distance.
    """
    axes = np.vstack([_normals(first), _normals(second)])
    a, b = first.corners @ axes.T, second.corners @ axes.T
    return float(np.maximum(a.min(axis=0) - b.max(axis=0), b.min(axis=0) - a.max(axis=0)).max())


def posed(parts: tuple[Part, ...], pose: Pose) -> list[Part]:
    """A body's solids in the frame that it is posed in."""
    return [Part(part.shape, pose @ part.pose) for part in parts]


def _normals(part: Part) -> Floats:
    local = np.vstack([np.eye(3), _ROUND_AXES]) if isinstance(part.shape, Cylinder) else np.eye(3)
    return np.asarray(local @ part.pose.rotation.T)
