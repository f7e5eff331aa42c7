"""Operations on loose triangles, held as arrays shaped (n, 3, 3): triangle, corner, coordinate."""

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats


def split(triangles: Floats, axis: int, place: float) -> tuple[Floats, Floats]:
    """What lies below and above a plane across an axis. A crossing triangle is cut into three."""
    below = triangles[..., axis] < place
    counts = below.sum(axis=1)
    crosses = counts % 3 > 0
    crossing, tip_below = triangles[crosses], counts[crosses] == 1
    lone = (below[crosses] == tip_below[:, None]).argmax(axis=1)
    a, b, c = (crossing[np.arange(len(lone)), (lone + k) % 3] for k in range(3))
    ab, ac = (a + (to - a) * ((place - a[:, axis]) / (to - a)[:, axis])[:, None] for to in (b, c))
    tip, *base = (np.stack(corners, axis=1) for corners in ((a, ab, ac), (ab, b, c), (ab, c, ac)))

    def side(whole: NDArray[np.bool_], has_tip: NDArray[np.bool_]) -> Floats:
        return np.concatenate([triangles[whole], tip[has_tip], *(part[~has_tip] for part in base)])

    return side(counts == 3, tip_below), side(counts == 0, ~tip_below)


def box_center(points: Floats) -> Floats:
    """The middle of the bounding box of some triangles, or of any points (..., 3)."""
    flat = points.reshape(-1, 3)
    return np.asarray((flat.min(axis=0) + flat.max(axis=0)) / 2)


def normals(triangles: Floats) -> Floats:
    """Each triangle's normal, whose length is its area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def areas(triangles: Floats) -> Floats:
    """Each triangle's area."""
    return np.asarray(np.linalg.norm(normals(triangles), axis=1))


def scattered(triangles: Floats, number: int) -> Floats:
    """Points spread evenly over some triangles, the same ones each time."""
    random, totals = np.random.default_rng(0), areas(triangles).cumsum()
    drawn = triangles[np.searchsorted(totals, random.random(number) * totals[-1])]
    return np.asarray(np.einsum("nk,nkd->nd", random.dirichlet([1] * 3, number), drawn))


def dense_points(triangles: Floats, spacing: float) -> Floats:
    """The corners that come of halving longest edges until none is longer than `spacing`."""
    points = [triangles.reshape(-1, 3)]
    while len(triangles):
        edges = np.roll(triangles, -1, axis=1) - triangles
        lengths = np.vecdot(edges, edges)
        rows = np.flatnonzero(lengths.max(axis=1) > spacing**2)
        first = lengths[rows].argmax(axis=1)
        a, b, c = (triangles[rows, (first + k) % 3] for k in range(3))
        points.append(middle := (a + b) / 2)
        triangles = np.concatenate([np.stack([end, middle, c], axis=1) for end in (a, b)])
    return np.concatenate(points)


def solid_angles(triangles: Floats) -> Floats:
    """The signed solid angle of each triangle from the origin, by Van Oosterom and Strackee."""
    corners = np.moveaxis(triangles, 1, 0)
    (a, b, c), (la, lb, lc) = corners, np.linalg.norm(corners, axis=2)
    below = la * lb * lc + np.vecdot(a, b) * lc + np.vecdot(b, c) * la + np.vecdot(c, a) * lb
    return np.asarray(2 * np.arctan2(np.vecdot(a, np.cross(b, c)), below))


def winding_number(triangles: Floats, point: Floats) -> float:
    """±1 inside a closed surface and 0 outside."""
    return float(solid_angles(triangles - point).sum() / (4 * np.pi))
