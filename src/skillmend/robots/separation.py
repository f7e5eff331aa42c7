"""How far apart convex solids are, by the separating axis test on their faces."""

import math
from collections.abc import Sequence

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.robots.shapes import Convex, Cylinder, Part

_ROUND_AXES = np.array([(np.cos(a), np.sin(a), 0) for a in np.linspace(0, np.pi, 24, False)])
_MOST_NORMALS = 64


def separation(first: Part, second: Part) -> float:
    """The gap between two solids, posed in one frame, along their best separating face normal.

    It is negative by the depth of their overlap, and is never more than the true distance.
    """
    axes = np.vstack([_normals(first), _normals(second)])
    axes = np.vstack([axes, -axes])
    return float(-(first.reach(axes) + second.reach(-axes)).min())


def gap_between(
    first: Sequence[Part], pose: Pose, second: Sequence[Part], other_pose: Pose, most: float
) -> float:
    """The least separation between two posed sets of solids. It is exact only below `most`."""
    ours = [Part(part.shape, pose @ part.pose) for part in first]
    theirs = [Part(part.shape, other_pose @ part.pose) for part in second]
    (low, high), (other_low, other_high) = _bounds(ours), _bounds(theirs)
    least = np.maximum(low[:, None] - other_high, other_low - high[:, None]).max(axis=2)
    gap = math.inf
    for flat in least.argsort(axis=None):
        i, j = divmod(int(flat), len(theirs))
        if least[i, j] >= min(gap, most):
            return min(gap, float(least[i, j]))
        gap = min(gap, max(separation(ours[i], theirs[j]), float(least[i, j])))
    return gap


def _bounds(parts: Sequence[Part]) -> tuple[Floats, Floats]:
    corners = [part.corners for part in parts]
    return np.array([c.min(axis=0) for c in corners]), np.array([c.max(axis=0) for c in corners])


def _normals(part: Part) -> Floats:
    local = np.eye(3)
    if isinstance(part.shape, Cylinder):
        local = np.vstack([local, _ROUND_AXES])
    elif isinstance(part.shape, Convex):
        planes = part.shape.planes
        local = np.vstack([local, planes[:: -(-len(planes) // _MOST_NORMALS), :3]])
    return np.asarray(local @ part.pose.rotation.T)
