"""The faces of a convex hull on which it can lie, on a level plane.

Tipped slowly, a body rolls from face to face while that lowers its center of mass (Goldberg and
others, "Part pose statistics", 1999). The faces that lead to one stable face are its basin. A scan
has many stable faces a hair apart, so shallow basins are merged with their neighbors.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.robots.triangles import solid_angles

_SHALLOW = 0.15  # Radians of tilt. A basin that takes less to leave joins its neighbor,
_ALIKE = 0.35  # if their stable faces are within this many radians of each other.
_LEAST_TIPPING = 0.02
_FACETS, _ROLLING = 6, 0.5  # So many stable faces, spanning so many radians, are a curved side.


class Basin(NamedTuple):
    """Stable faces that a touch moves a body between.

    Attributes:
        downs: Their outward normals, (n, 3). The center of mass is lowest over the first.
        tipping: The least tilt, in radians, that takes the body out of the basin.
        chance: The share of all orientations from which it settles here.
    """

    downs: Floats
    tipping: float
    chance: float

    @property
    def rolls(self) -> bool:
        """Whether the faces make a curved side."""
        span = math.acos(max((self.downs @ self.downs[0]).min(initial=1.0), -1.0))
        return len(self.downs) >= _FACETS and span > _ROLLING


def basins(points: Floats, center_of_mass: Floats) -> list[Basin]:
    """The basins of the convex hull of some points, which must not lie in one plane."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(points - center_of_mass)
    triangles, downs = hull.points[hull.simplices], hull.equations[:, :3]
    heights = -hull.equations[:, 3]
    ridges, beyond = _edges(triangles, downs * heights[:, None])
    sinks = _sinks(hull.neighbors, ridges, beyond)
    chances = np.bincount(sinks, np.abs(solid_angles(triangles))) / (4 * np.pi)

    # Flood the basins from below. Where two meet, the shallower one has found its way out.
    members = {sink: [sink] for sink in np.unique(sinks).tolist()}
    lake, tipping = {sink: sink for sink in members}, dict[int, float]()
    faces, sides = np.nonzero(sinks[:, None] != sinks[hull.neighbors])
    for index in ridges[faces, sides].argsort(kind="stable"):
        face, side = faces[index], sides[index]
        ends = sinks[face], sinks[hull.neighbors[face, side]]
        low, high = sorted((lake[end] for end in ends), key=lambda sink: (heights[sink], sink))
        if low == high:
            continue
        tilts = {s: math.acos(min(heights[s] / ridges[face, side], 1.0)) for s in (low, high)}
        is_alike = downs[ends[0]] @ downs[ends[1]] > math.cos(_ALIKE)
        if high not in tipping and tilts[high] < (_SHALLOW if is_alike else _LEAST_TIPPING):
            chances[low] += chances[high]
            joined = members.pop(high)
            members[low] += joined if is_alike else []
            lake.update({sink: low for sink, its in lake.items() if its == high})
        else:
            tipping = tilts | tipping
    return [
        Basin(downs[faces], tipping.get(sink, 0.0), float(chances[sink]))
        for sink, faces in members.items()
    ]


def _edges(triangles: Floats, feet: Floats) -> tuple[Floats, Floats]:
    """Two measures of the edge opposite each corner, each shaped (n, 3).

    The first is its distance from the center of mass, which is at the origin. The second is how far
    beyond it, in the face's plane, the foot of the center of mass lies.
    """
    starts, ends = np.roll(triangles, -1, axis=1), np.roll(triangles, -2, axis=1)
    along = ends - starts
    squares = np.maximum(np.vecdot(along, along), 1e-30)
    nearest = starts + (-np.vecdot(starts, along) / squares).clip(0, 1)[..., None] * along
    outward = starts - triangles
    outward -= (np.vecdot(outward, along) / squares)[..., None] * along
    outward /= np.maximum(np.linalg.norm(outward, axis=2, keepdims=True), 1e-30)
    return np.linalg.norm(nearest, axis=2), np.vecdot(feet[:, None] - starts, outward)


def _sinks(neighbors: NDArray[np.int_], ridges: Floats, beyond: Floats) -> NDArray[np.int_]:
    """The stable face that each face leads to."""
    own = np.arange(len(neighbors))
    falls = beyond > 1e-12
    lowest_way = np.where(falls, ridges - 1e-6 * beyond, np.inf).argmin(axis=1)
    following = np.where(falls.any(axis=1), neighbors[own, lowest_way], own)
    for _ in range(len(own).bit_length()):
        following = following[following]
    return following
