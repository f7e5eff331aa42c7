"""Covering a solid with a few spheres. The cover is conservative by construction."""

from functools import lru_cache

import numpy as np

from skillmend.cache import cached_array
from skillmend.geometry import Floats
from skillmend.robots.shapes import Convex, Cylinder, Solid, Sphere, corners
from skillmend.robots.triangles import areas

_MOST_SPHERES = 20
_FIRST_PROTRUSION, _PROTRUSION_GROWTH = 0.006, 1.3
_SAMPLES = 600
_SLACK = 1e-5  # Covers the rounding of single precision.
_LEAST_CORE = 1e-4  # Less than this may be only the thickness that a flat hull was given.


@lru_cache(maxsize=1024)
def sphere_cover(shape: Solid) -> Floats:
    """Spheres whose union contains a solid, as rows of x, y, z, radius and core.

    The core is the radius of the ball about the same center that lies wholly inside the solid.
    Whatever misses every sphere misses the solid, and whatever meets a core meets the solid.
    """
    if isinstance(shape, Sphere):
        return np.array([[0.0, 0.0, 0.0, shape.radius, shape.radius]])
    hull = shape if isinstance(shape, Convex) else Convex(corners(shape))
    if hull is shape:  # Boxes and cylinders come in too many sizes to be worth a file.
        spheres = cached_array("spheres", 1, hull.vertices.tobytes(), lambda: _fit(hull))
    else:
        spheres = _fit(hull)
    cores = _depth(hull, spheres[:, :3])
    if isinstance(shape, Cylinder):  # Its hull is a prism that stands a little proud of it.
        cores = np.minimum(cores, shape.radius - np.hypot(spheres[:, 0], spheres[:, 1]))
    return np.column_stack([spheres, np.where(cores > _LEAST_CORE, cores - _SLACK, 0)])


def _fit(hull: Convex) -> Floats:
    """Cover sample points greedily, with the least protrusion that needs few enough spheres."""
    from scipy.spatial.distance import cdist

    random = np.random.default_rng(0)
    middle = hull.vertices.mean(axis=0)
    surface = _surface_points(hull, random)
    ends = surface[random.integers(len(surface), size=(2, _SAMPLES))]
    candidates = np.vstack([middle, ends[0] + random.random((_SAMPLES, 1)) * (ends[1] - ends[0])])
    targets = middle + 0.999 * (np.vstack([surface, candidates[::3]]) - middle)
    depths = _depth(hull, candidates)
    beyond = (cdist(candidates, targets) - depths[:, None]).astype(np.float32)

    protrusion = _FIRST_PROTRUSION
    while (chosen := _greedy_cover(beyond <= protrusion)) is None:
        protrusion *= _PROTRUSION_GROWTH
    return _close_gaps(hull, candidates[chosen], depths[chosen] + protrusion, targets)


def _surface_points(hull: Convex, random: np.random.Generator) -> Floats:
    triangles = hull.vertices[hull.faces]
    sizes = areas(triangles)
    drawn = triangles[random.choice(len(sizes), _SAMPLES, p=sizes / sizes.sum())]
    weights = random.dirichlet([0.5] * 3, _SAMPLES)
    some_corners = random.permutation(hull.vertices)[: _SAMPLES // 3]
    return np.vstack([some_corners, np.einsum("nk,nkd->nd", weights, drawn)])


def _depth(hull: Convex, points: Floats) -> Floats:
    return np.asarray(-(points @ hull.planes[:, :3].T + hull.planes[:, 3]).max(axis=1))


def _greedy_cover(covers: np.typing.NDArray[np.bool_]) -> list[int] | None:
    """Rows that between them cover every column, or None if that takes too many."""
    weights = covers.astype(np.float32)
    uncovered = np.ones(covers.shape[1], dtype=np.float32)
    chosen: list[int] = []
    while uncovered.any():
        if len(chosen) == _MOST_SPHERES:
            return None
        chosen.append(int((weights @ uncovered).argmax()))
        uncovered[covers[chosen[-1]]] = 0
    return chosen


def _close_gaps(hull: Convex, centers: Floats, radii: Floats, inside: Floats) -> Floats:
    """Set the radii so that the spheres cover the whole hull, and not only the samples.

    The spheres' power diagram cuts the hull into convex cells, and a sphere that contains the
    corners of its cell contains the cell.
    """
    from scipy.spatial import HalfspaceIntersection, QhullError

    offsets = (centers**2).sum(axis=1) - radii**2
    owners = (offsets - 2 * inside @ centers.T).argmin(axis=1)
    kept = np.unique(owners)
    spheres = []
    for index in kept:
        rivals = kept[kept != index]
        normals = 2 * (centers[rivals] - centers[index])
        walls = np.vstack(
            [hull.planes, np.column_stack([normals, offsets[index] - offsets[rivals]])]
        )
        try:
            cell = HalfspaceIntersection(walls, inside[owners == index].mean(axis=0)).intersections
        except QhullError:
            cell = hull.vertices
        radius = np.linalg.norm(cell - centers[index], axis=1).max() + _SLACK
        spheres.append([*centers[index], radius])
    return np.array(spheres)
