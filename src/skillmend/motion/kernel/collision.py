"""Whether any of sixteen configurations collides.

A part's bounding ball is tested first, then the spheres that cover it. A lane that hits a sphere
but not its core is in doubt, and the exact solids decide.
"""

from typing import Any

from numba import int64

from skillmend.motion.kernel.compiling import inline, internal
from skillmend.motion.kernel.gjk import IN_WORLD, Placed, one_lane, placed, separating_axis
from skillmend.motion.kernel.kinematics import place_frames
from skillmend.motion.kernel.lanes import Lanes, absolute, first_set, lane, maximum, splat, sqrt
from skillmend.motion.kernel.tables import (
    BOX,
    CLOUD,
    CONVEX,
    CYLINDER,
    FREE,
    Array,
    Model,
    ObstacleTables,
    RobotTables,
    Scratch,
)
from skillmend.motion.kernel.vectors import (
    Vector,
    as_frame,
    as_vector,
    carried,
    dot,
    load_frame,
    load_vector,
    minus,
    store_vector,
)

_ANY_AXIS = (0.0, 0.0, 1.0)


def first_contact(model: Model, margin: float) -> int:
    """A pair that is within `margin` in some lane of `scratch.q`, or FREE."""
    body, environment, active = model.body, model.environment, model.active
    scratch, allowed = model.scratch, model.allowed
    obstacles, bounds = environment.obstacles, scratch.bounds
    place_frames(active.frames, scratch.q, scratch.poses)
    for index in range(len(body.parts)):
        scratch.placed[index] = False

    for index in active.parts:
        part = body.parts[index]
        centre = carried(load_frame(scratch.poses, part.frame), as_vector(part.centre))
        store_vector(bounds, index, centre)
        for other in range(len(obstacles)):
            obstacle = obstacles[other]
            reach = part.radius + obstacle.radius + margin
            if not _box_gap(obstacle, _local(obstacle, centre)) < reach * reach:
                continue
            if allowed[index, other]:
                continue
            _place_spheres(body, scratch, index)
            if obstacle.kind == CLOUD:
                touches = _touches_cloud(body, environment, scratch, index, obstacle, margin)
            else:
                touches = _touches_solid(body, environment, scratch, part, obstacle, margin)
            if touches:
                return int(index * allowed.shape[1] + other)

    for pair in range(len(active.pairs)):
        a, b = active.pairs[pair, 0], active.pairs[pair, 1]
        reach = body.parts[a].radius + body.parts[b].radius + margin
        between = minus(load_vector(bounds, a), load_vector(bounds, b))
        if dot(between, between) < reach * reach and not allowed[a, len(obstacles) + b]:
            _place_spheres(body, scratch, a)
            if _touches_part(body, scratch, a, b, margin):
                return int(a * allowed.shape[1] + len(obstacles) + b)
    return FREE


@internal
def place_bounds(parts: Array, poses: Array, bounds: Array) -> None:
    """Place every part's bounding ball. Checks place only those of the parts that move."""
    for index in range(len(parts)):
        part = parts[index]
        store_vector(bounds, index, carried(load_frame(poses, part.frame), as_vector(part.centre)))


@internal
def _place_spheres(body: RobotTables, scratch: Scratch, index: int) -> None:
    if not scratch.placed[index]:
        scratch.placed[index] = True
        part = body.parts[index]
        frame = load_frame(scratch.poses, part.frame)
        for i in range(part.first, part.last):
            store_vector(scratch.centres, i, carried(frame, as_vector(body.spheres[i].centre)))


@inline
def _local(box: Any, point: Vector) -> Vector:
    x, y, z, origin = as_frame(box.pose)
    offset = minus(point, origin)
    return dot(offset, x), dot(offset, y), dot(offset, z)


@inline
def _box_gap(box: Any, point: Vector) -> Lanes:
    """The squared distance to a box from a point in its frame."""
    x = maximum(absolute(point[0]) - box.half[0], 0.0)
    y = maximum(absolute(point[1]) - box.half[1], 0.0)
    z = maximum(absolute(point[2]) - box.half[2], 0.0)
    return x * x + y * y + z * z


@inline
def _gap(solid: Any, planes: Array, point: Vector) -> Lanes:
    """The squared distance from a point to a solid. For a hull it is a lower bound."""
    local = _local(solid, point)
    if solid.kind == CYLINDER:
        out = maximum(sqrt(local[0] * local[0] + local[1] * local[1]) - solid.half[0], 0.0)
        up = maximum(absolute(local[2]) - solid.half[2], 0.0)
        return out * out + up * up
    gap = _box_gap(solid, local)
    for i in range(solid.first_bound, solid.last_bound):
        height = maximum(dot(local, (planes[i, 0], planes[i, 1], planes[i, 2])) + planes[i, 3], 0.0)
        gap = maximum(gap, height * height)
    return gap


@inline
def _touches_solid(
    body: RobotTables,
    environment: ObstacleTables,
    scratch: Scratch,
    part: Any,
    obstacle: Any,
    margin: float,
) -> bool:
    padding = obstacle.radius + margin
    doubtful = int64(0)
    for i in range(part.first, part.last):
        sphere = body.spheres[i]
        gap = _gap(obstacle, environment.planes, load_vector(scratch.centres, i))
        hits = gap < (sphere.radius + padding) ** 2
        if hits:
            if obstacle.kind != CONVEX and gap < (sphere.core + padding) ** 2:
                return True
            doubtful |= hits
        if doubtful and (i + 1 == part.last or body.spheres[i + 1].solid != sphere.solid):
            mine = body.solids[sphere.solid], body.vertices, part.frame
            theirs = obstacle, environment.points, int64(IN_WORLD)
            if _solids_touch(mine, theirs, scratch, doubtful, margin):
                return True
            doubtful = 0
    return False


@inline
def _touches_part(body: RobotTables, scratch: Scratch, a: int, b: int, margin: float) -> bool:
    first, second = body.parts[a], body.parts[b]
    bound = load_vector(scratch.bounds, b)
    solid_a = solid_b = -1
    cleared = 0  # The lanes in which those two solids are known to be apart.
    for i in range(first.first, first.last):
        one, centre = body.spheres[i], load_vector(scratch.centres, i)
        between = minus(centre, bound)
        if not dot(between, between) < (one.radius + second.radius + margin) ** 2:
            continue
        _place_spheres(body, scratch, b)
        reach = splat(one.radius + margin)
        for j in range(second.first, second.last):
            two = body.spheres[j]
            between = minus(centre, load_vector(scratch.centres, j))
            gap, limit = dot(between, between), reach + two.radius
            hits = gap < limit * limit
            if not hits:
                continue
            if gap < (one.core + two.core + margin) ** 2:
                return True
            if (one.solid, two.solid) != (solid_a, solid_b):
                solid_a, solid_b, cleared = one.solid, two.solid, 0
            if hits & ~cleared:
                mine = body.solids[solid_a], body.vertices, first.frame
                theirs = body.solids[solid_b], body.vertices, second.frame
                if _solids_touch(mine, theirs, scratch, hits & ~cleared, margin):
                    return True
                cleared |= hits
    return False


@internal
def _solids_touch(a: Any, b: Any, scratch: Scratch, lanes: int, margin: float) -> bool:
    """The exact test in some lanes. `a` and `b` are each a solid, its vertices and its frame."""
    gap = a[0].radius + b[0].radius + margin
    axis = _ANY_AXIS
    lanes &= scratch.distinct[0]
    while lanes:
        which = first_set(lanes)
        lanes &= lanes - 1
        first = placed(a[0], a[1], scratch.poses, a[2], which)
        second = placed(b[0], b[1], scratch.poses, b[2], which)
        axis = separating_axis(first, second, gap, axis, scratch.simplex)
        if dot(axis, axis) == 0:
            return True
    return False


@internal
def _touches_cloud(
    body: RobotTables,
    environment: ObstacleTables,
    scratch: Scratch,
    index: int,
    cloud: Any,
    margin: float,
) -> bool:
    """Walk a cloud's tree of boxes, where node n has the children 2n and 2n + 1."""
    part, bound = body.parts[index], load_vector(scratch.bounds, index)
    padding, leaves = cloud.radius + margin, cloud.last - cloud.first
    node = 1
    while True:
        box = environment.nodes[cloud.first_bound + node - 1]
        descend = False
        if _box_gap(box, _local(box, bound)) < (part.radius + padding) ** 2:
            for i in range(part.first, part.last):
                sphere, centre = body.spheres[i], load_vector(scratch.centres, i)
                hits = _box_gap(box, _local(box, centre)) < (sphere.radius + padding) ** 2
                if hits and node < leaves:
                    descend = True
                    break
                if hits:
                    points = load_vector(environment.points, cloud.first + node - leaves)
                    if _touches_points(body, scratch, part.frame, i, hits, points, padding):
                        return True
        if descend:
            node *= 2
        else:
            node += 1
            node >>= first_set(node)
            if node == 1:
                return False


@internal
def _touches_points(
    body: RobotTables,
    scratch: Scratch,
    frame: int,
    i: int,
    lanes: int,
    points: Vector,
    padding: float,
) -> bool:
    """Test one sphere, a lane at a time, against sixteen points at a time."""
    sphere = body.spheres[i]
    lanes &= scratch.distinct[0]
    while lanes:
        which = first_set(lanes)
        lanes &= lanes - 1
        between = minus(points, one_lane(scratch.centres, i, which))
        gap = dot(between, between)
        if gap < (sphere.core + padding) ** 2:
            return True
        doubtful = gap < (sphere.radius + padding) ** 2
        if not doubtful:
            continue
        solid = placed(body.solids[sphere.solid], body.vertices, scratch.poses, frame, which)
        x, y, z, _ = solid.frame
        axis = _ANY_AXIS
        while doubtful:
            k = first_set(doubtful)
            doubtful &= doubtful - 1
            at = 1.0 * lane(points[0], k), 1.0 * lane(points[1], k), 1.0 * lane(points[2], k)
            point = Placed(BOX, (x, y, z, at), (0.0, 0.0, 0.0), body.vertices, 0, 0)
            axis = separating_axis(solid, point, padding, axis, scratch.simplex)
            if dot(axis, axis) == 0:
                return True
    return False
