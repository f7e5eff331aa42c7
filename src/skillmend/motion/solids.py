"""Shapes as the kernel's records."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.tables import (
    BOX,
    CLOUD,
    CONVEX,
    CYLINDER,
    NODE,
    SOLID,
    Array,
    ObstacleTables,
)
from skillmend.robots import Box, Cloud, Convex, Cylinder, Solid, Sphere

_MOST_PLANES = 16  # They only filter, so a few of a large hull's are enough.
_BOX_SLACK = 1e-6
_NO_POINTS = np.empty((0, WIDTH), np.float32)
_NO_PLANES = np.empty((0, 4), np.float32)
_NO_NODES = np.empty(0, NODE)
_RECORD = struct.Struct("=q16f32x")  # A SOLID whose ranges are empty.
_NOWHERE = _RECORD.pack(BOX, *Pose().axes, 1e9, 1e9, 1e9, 0, 0, 0, 0)


class PackedSolid(NamedTuple):
    """A SOLID record whose ranges start at 0, and the arrays that they refer to."""

    record: bytes
    points: Array = _NO_POINTS
    planes: Array = _NO_PLANES
    nodes: Array = _NO_NODES


def pack(shape: Solid, pose: Pose, padding: float = 0.0) -> PackedSolid:
    """One posed solid, grown by `padding`. Every new scene pays for this, so it avoids NumPy."""
    if isinstance(shape, Box):
        x, y, z = shape.size
        kind, half = BOX, (x / 2, y / 2, z / 2)
    elif isinstance(shape, Cylinder):
        kind, half = CYLINDER, (shape.radius, shape.radius, shape.height / 2)
    elif isinstance(shape, Sphere):
        kind, half, padding = BOX, (0.0, 0.0, 0.0), padding + shape.radius
    else:
        return _pack_hull(shape, pose, padding)
    return PackedSolid(_RECORD.pack(kind, *pose.axes, *pose[:3], *half, padding))


@lru_cache(maxsize=4096)
def _pack_hull(hull: Convex, pose: Pose, padding: float) -> PackedSolid:
    box, half, vertices, planes = _boxed_hull(hull)
    return _packed(CONVEX, pose.matrix @ box, half, padding, vertices, planes)


@lru_cache(maxsize=16)
def pack_cloud(cloud: Cloud, pose: Pose, padding: float) -> PackedSolid:
    """A cloud as a full binary tree of oriented boxes, with sixteen points in each leaf.

    A box along its points' principal axes is as thin as the surface that they lie on, so a sphere
    that is near a wall but clear of it is dismissed close to the root.
    """
    depth = ((len(cloud.points) - 1) // WIDTH).bit_length()
    repeated = np.arange(WIDTH << depth) * len(cloud.points) // (WIDTH << depth)
    groups = pose.apply(cloud.points)[None, repeated]
    levels = []
    for level in range(depth + 1):
        boxes, halves, local = _principal_boxes(groups)
        levels.append(np.column_stack([packed_pose(boxes), halves, np.zeros(len(halves))]))
        if level < depth:
            middle = groups.shape[1] // 2
            longest = np.take_along_axis(local, halves.argmax(axis=1)[:, None, None], axis=2)
            order = np.argpartition(longest, middle, axis=1)
            groups = np.take_along_axis(groups, order, axis=1).reshape(-1, middle, 3)
    nodes = np.vstack(levels).astype(np.float32).view(NODE).ravel()
    root = np.vstack([nodes[0]["pose"].reshape(4, 3).T, [0, 0, 0, 1]])
    rows = _in_rows(groups.reshape(-1, 3))
    return _packed(CLOUD, root, nodes[0]["half"][:3], cloud.radius + padding, rows, nodes=nodes)


def join(solids: Sequence[PackedSolid]) -> ObstacleTables:
    """The records of some solids in one array, with their ranges moved to match."""
    data = bytearray().join(
        [solid.record for solid in solids] + [_NOWHERE] * (-len(solids) % WIDTH)
    )
    records = np.frombuffer(data, SOLID, len(solids))
    numbers = np.frombuffer(data, np.float32).reshape(-1, WIDTH, SOLID.itemsize // 4)
    boxes = numbers[:, :, 2:18].transpose(0, 2, 1).copy().reshape(-1, WIDTH)
    points, planes, nodes = [_NO_POINTS], [_NO_PLANES], [_NO_NODES]
    blocks, bounds = 0, {CONVEX: 0, CLOUD: 0}
    for index, solid in enumerate(solids):
        if len(solid.points):
            record, kind = records[index], CLOUD if len(solid.nodes) else CONVEX
            record["first"], record["first_bound"] = blocks, bounds[kind]
            blocks += len(solid.points) // 3
            bounds[kind] += len(solid.planes) + len(solid.nodes)
            record["last"], record["last_bound"] = blocks, bounds[kind]
            points.append(solid.points)
            (nodes if kind == CLOUD else planes).append(
                solid.nodes if kind == CLOUD else solid.planes
            )
    if not blocks:
        return ObstacleTables(records, boxes, _NO_POINTS, _NO_PLANES, _NO_NODES)
    return ObstacleTables(
        records, boxes, concatenate(points), concatenate(planes), concatenate(nodes)
    )


def concatenate(arrays: Sequence[Array]) -> Array:
    """`np.concatenate` without its slow matching of record fields."""
    joined = np.frombuffer(bytearray(b"".join(map(np.ndarray.tobytes, arrays))), arrays[0].dtype)
    return joined.reshape(-1, *arrays[0].shape[1:])


def packed_pose(matrices: Floats) -> Array:
    """Homogeneous matrices (..., 4, 4) as the kernel's poses (..., 12)."""
    columns = np.swapaxes(matrices[..., :3, :], -1, -2)
    return columns.astype(np.float32, order="C").reshape(*matrices.shape[:-2], 12)


def _packed(
    kind: int,
    pose: Floats,
    half: Floats,
    radius: float,
    points: Array = _NO_POINTS,
    planes: Array = _NO_PLANES,
    nodes: Array = _NO_NODES,
) -> PackedSolid:
    return PackedSolid(_RECORD.pack(kind, *packed_pose(pose), *half, radius), points, planes, nodes)


@lru_cache(maxsize=1024)
def _boxed_hull(hull: Convex) -> tuple[Floats, Floats, Array, Array]:
    """A box round a hull, its half size, and the hull's vertices and planes in the box's frame."""
    (box,), (half,), (vertices,) = _principal_boxes(hull.vertices[None])
    some_planes = hull.planes[:: -(-len(hull.planes) // _MOST_PLANES)]
    return box, half, _in_rows(vertices), (some_planes @ box).astype(np.float32)


def _principal_boxes(groups: Floats) -> tuple[Floats, Floats, Floats]:
    """For groups of points (g, n, 3): their boxes' poses and half sizes, and the points in them."""
    centered = groups - groups.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centered.swapaxes(1, 2) @ centered)[1]
    local = axes.swapaxes(1, 2) @ groups.swapaxes(1, 2)
    low, high = local.min(axis=2, keepdims=True), local.max(axis=2, keepdims=True)
    boxes = np.tile(np.eye(4), (len(groups), 1, 1))
    boxes[:, :3, :3], boxes[:, :3, 3:] = axes, axes @ (low + high) / 2
    return boxes, (high - low)[..., 0] / 2 + _BOX_SLACK, (local - (low + high) / 2).swapaxes(1, 2)


def _in_rows(points: Floats) -> Array:
    """Points in blocks of sixteen, with some repeated to fill the last."""
    filled = np.resize(points, (-(-len(points) // WIDTH), WIDTH, 3))
    return filled.swapaxes(1, 2).astype(np.float32, order="C").reshape(-1, WIDTH)
