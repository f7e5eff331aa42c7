"""The true surface of a solid or a mesh, as triangles (n, 3, 3) that are wound outward."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.robots.shapes import Convex, Cylinder, Mesh, Part, Solid, Sphere, corners
from skillmend.robots.triangles import normals

_SIDES = 48


@lru_cache(maxsize=256)
def surface(shape: Solid | Mesh) -> Floats:
    """A shape's triangles, in its own frame. Those of a curved solid have their corners on it."""
    if isinstance(shape, Mesh):
        return _wound_outward(shape)
    hull = shape if isinstance(shape, Convex) else Convex(_points_on(shape))
    return np.asarray(hull.vertices[hull.faces])


def surface_of_parts(parts: Iterable[Part]) -> Floats:
    """The triangles of some posed solids. The pieces of a mesh give that mesh's, once."""
    sources = dict.fromkeys((part.mesh or part.shape, part.pose) for part in parts)
    return np.concatenate([pose.apply(surface(shape)) for shape, pose in sources])


def _points_on(shape: Solid) -> Floats:
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    match shape:
        case Cylinder(radius, height):
            rings = [(radius, -height / 2), (radius, height / 2)]
        case Sphere(radius):
            rings = [
                (radius * np.sin(a), radius * np.cos(a)) for a in angles[: _SIDES // 2 + 1 : 2]
            ]
        case _:
            return corners(shape)
    return np.array([(r * np.cos(a), r * np.sin(a), z) for r, z in rings for a in angles])


def _wound_outward(mesh: Mesh) -> Floats:
    """A mesh's distinct triangles, all wound outward however its file winds them."""
    from scipy import sparse

    vertices, welded = np.unique(mesh.vertices, axis=0, return_inverse=True)
    faces = welded.ravel()[mesh.faces]
    faces = faces[np.sort(np.unique(np.sort(faces), axis=0, return_index=True)[1])]
    faces = faces[normals(vertices[faces]).any(axis=1)]
    if not (count := len(faces)):
        return surface(mesh.hull)
    first, second, disagree = _neighbors(faces)
    sheets, flipped = np.zeros(count, int), np.zeros(count, bool)
    if disagree.any():
        # A face is two nodes, one for each winding. Those that agree across an edge are joined.
        starts = np.concatenate([first, first + count])
        ends = np.concatenate([second + count * disagree, second + count * ~disagree])
        graph = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(2 * count,) * 2)
        sides = sparse.csgraph.connected_components(graph, directed=False)[1].reshape(2, count)
        sheets, flipped = sides.min(axis=0), sides[0] > sides[1]
    triangles = vertices[faces]
    volumes = np.vecdot(triangles[:, 0] - vertices.mean(axis=0), normals(triangles))
    flipped ^= np.bincount(sheets, np.where(flipped, -volumes, volumes))[sheets] < 0
    return np.where(flipped[:, None, None], triangles[:, ::-1], triangles)


def _neighbors(
    faces: NDArray[np.int_],
) -> tuple[NDArray[np.int_], NDArray[np.int_], NDArray[np.bool_]]:
    """The pairs of faces that alone share an edge, and whether their windings disagree."""
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    edges = np.minimum(starts, ends) * (faces.max() + 1) + np.maximum(starts, ends)
    order = edges.argsort(kind="stable")
    _, places, counts = np.unique(edges[order], return_index=True, return_counts=True)
    one, other = order[places[counts == 2]], order[places[counts == 2] + 1]
    return one // 3, other // 3, starts[one] == starts[other]
