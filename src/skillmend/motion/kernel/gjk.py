"""The exact test between two convex solids, for the few lanes that spheres leave in doubt."""

import math
from typing import Any, NamedTuple

from numba import int64

from skillmend.motion.kernel.compiling import inline, internal
from skillmend.motion.kernel.lanes import WIDTH, first_set, lane, least, splat, where
from skillmend.motion.kernel.tables import CONVEX, CYLINDER, Array
from skillmend.motion.kernel.vectors import (
    Frame,
    Vector,
    as_frame,
    as_vector,
    carried,
    composed,
    cross,
    dot,
    load_vector,
    minus,
    plus,
    scaled,
)

IN_WORLD = -1
"""The frame of an obstacle."""

_WORLD = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
_TOUCHING = 2e-6
_MOST_STEPS = 48


class Placed(NamedTuple):
    """A convex solid in the world, without its radius."""

    kind: int
    frame: Frame
    half: Vector
    vertices: Array
    first: int
    last: int


@inline
def one_lane(rows: Array, index: int, which: int) -> Vector:
    """One lane of `load_vector`, in double precision."""
    row = 3 * index
    return 1.0 * rows[row, which], 1.0 * rows[row + 1, which], 1.0 * rows[row + 2, which]


@internal
def placed(solid: Any, vertices: Array, poses: Array, frame: int, which: int) -> Placed:
    """A solid, where one lane puts the frame that carries it."""
    carrier = _WORLD
    if frame != IN_WORLD:
        carrier = (
            one_lane(poses, 4 * frame, which),
            one_lane(poses, 4 * frame + 1, which),
            one_lane(poses, 4 * frame + 2, which),
            one_lane(poses, 4 * frame + 3, which),
        )
    pose, half = composed(carrier, as_frame(solid.pose)), scaled(as_vector(solid.half), 1.0)
    return Placed(solid.kind, pose, half, vertices, solid.first, solid.last)


@internal
def separating_axis(a: Placed, b: Placed, gap: float, axis: Vector, simplex: Array) -> Vector:
    """An axis along which two solids are more than `gap` apart, or zero if there is none.

    This is the algorithm of Gilbert, Johnson and Keerthi (1988), stopped as soon as either bound
    on the distance settles the question. The `axis` of a nearby lane often does so at once.
    """
    size = int64(0)
    for _ in range(_MOST_STEPS):
        point = minus(_support(a, scaled(axis, -1.0)), _support(b, axis))
        if dot(axis, point) > (gap + _TOUCHING) * math.sqrt(dot(axis, axis)):
            return axis
        axis, size = _nearest_in_simplex(simplex, size, point)
        if dot(axis, axis) <= (gap + 2 * _TOUCHING) ** 2:
            break
    return 0.0, 0.0, 0.0


@internal
def _support(solid: Placed, direction: Vector) -> Vector:
    """The point of a solid that lies furthest in a direction."""
    frame, half = solid.frame, solid.half
    x, y, z = dot(frame[0], direction), dot(frame[1], direction), dot(frame[2], direction)
    if solid.kind == CONVEX:
        lowest, blocks = splat(math.inf), splat(0.0)
        for block in range(solid.first, solid.last):
            height = dot(load_vector(solid.vertices, block), (-x, -y, -z))
            lower = height < lowest
            lowest, blocks = where(lower, height, lowest), where(lower, block, blocks)
        best = first_set(~(least(lowest) < lowest)) % WIDTH
        point = one_lane(solid.vertices, int(lane(blocks, best)), best)
    elif solid.kind == CYLINDER:
        stretch = half[0] / (math.sqrt(x * x + y * y) + 1e-300)
        point = x * stretch, y * stretch, math.copysign(half[2], z)
    else:
        point = math.copysign(half[0], x), math.copysign(half[1], y), math.copysign(half[2], z)
    return carried(frame, point)


@internal
def _nearest_in_simplex(simplex: Array, size: int, new: Vector) -> tuple[Vector, int]:
    """Add a corner, and keep just the face nearest the origin. Returns that face's nearest point.

    The face always has the new corner, so only the corner, its edges and its triangles compete.
    """
    nearest, keep_a, keep_b = new, -1, -1
    inside = size == 3
    for i in range(size):
        a = minus(one_lane(simplex, 0, i), new)
        along = -dot(new, a) / dot(a, a)
        point = plus(new, scaled(a, along))
        if 0 < along <= 1 and dot(point, point) < dot(nearest, nearest):
            nearest, keep_a, keep_b = point, i, -1
        for j in range(i):
            b = minus(one_lane(simplex, 0, j), new)
            normal = cross(a, b)
            area = dot(normal, normal)
            u, v = dot(cross(b, new), normal) / area, dot(cross(new, a), normal) / area
            point = scaled(normal, dot(new, normal) / area)
            if u > 0 and v > 0 and u + v <= 1 and dot(point, point) < dot(nearest, nearest):
                nearest, keep_a, keep_b = point, j, i
            if inside:
                opposite = minus(one_lane(simplex, 0, 3 - i - j), new)
                inside = dot(normal, opposite) * dot(normal, new) < 0
    if inside:
        return (0.0, 0.0, 0.0), 0
    size = 0
    for kept in (keep_a, keep_b):
        if kept >= 0:
            for k in range(3):
                simplex[k, size] = simplex[k, kept]
            size += 1
    simplex[0, size], simplex[1, size], simplex[2, size] = new
    return nearest, size + 1
