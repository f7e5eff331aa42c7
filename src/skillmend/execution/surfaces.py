"""Correcting a body's estimated pose by the surface that it must be resting on."""

import math
from collections.abc import Iterator

import numpy as np

from skillmend.geometry import Pose
from skillmend.robots import Box, Cylinder, Part
from skillmend.robots.shapes import corners
from skillmend.tamp import Belief

# How far a resting body may seem sunk or afloat, in metres, and tilted, in radians.
_TIGHT, _LOOSE = (0.005, 0.005, 0.06), (0.02, 0.012, 0.15)


def rested(belief: Belief, name: str, pose: Pose, *, loosely: bool) -> Pose:
    """A body's pose, levelled and set onto the surface under it if error explains the difference.

    Args:
        loosely: Allow for the bias of a real detector, and not for noise alone.
    """
    (sunk, afloat, tilt), parts = _LOOSE if loosely else _TIGHT, belief.bodies[name].parts
    if all(map(_has_faces, parts)):
        pose = _levelled(pose, tilt)
    bottom, top = _extent(parts, pose)
    rises = (height - bottom for _, height in _surfaces(belief, name, pose))
    near = (rise for rise in rises if -afloat <= rise <= min(sunk, (top - bottom) / 2))
    return Pose(z=min(near, key=abs, default=0.0)) @ pose


def sunken(belief: Belief) -> Iterator[str]:
    """A sentence for each standing body that is believed to be inside the surface under it."""
    for name, pose in belief.standing().items():
        bottom, top = _extent(belief.bodies[name].parts, pose)
        for other, height in _surfaces(belief, name, pose):
            if bottom + _TIGHT[0] < height < top and other not in belief.standing():
                yield f"'{name}' is seen {1e3 * (height - bottom):.0f} mm inside '{other}'"
                break


def _has_faces(part: Part) -> bool:
    return isinstance(part.shape, Box | Cylinder)


def _extent(parts: tuple[Part, ...], pose: Pose) -> tuple[float, float]:
    """The world heights of a body's lowest and highest points."""
    heights = np.concatenate([pose.apply(part.corners)[:, 2] for part in parts])
    return float(heights.min()), float(heights.max())


def _levelled(pose: Pose, tilt: float) -> Pose:
    """A pose turned the least that makes one of its axes vertical, if that is at most `tilt`."""
    axes = pose.rotation.T * np.sign(pose.rotation[2])[:, None]
    x, y, z = axes[axes[:, 2].argmax()].tolist()
    if z < math.cos(tilt):
        return pose
    norm = math.hypot(x, y, 1 + z)
    turned = Pose(0, 0, 0, y / norm, -x / norm, 0, (1 + z) / norm) @ pose
    return Pose(*pose[:3], *turned[3:])


def _surfaces(belief: Belief, name: str, pose: Pose) -> Iterator[tuple[str, float]]:
    """The owner and the world height of each level face and region under a body's origin."""
    others = [n for n in belief.poses if n != name and not belief.holder(n)]
    for other in others:
        for part in filter(_has_faces, belief.bodies[other].parts):
            frame = belief.poses[other] @ part.pose
            if abs(frame.rotation[2, up := abs(frame.rotation[2]).argmax()]) > 1 - 1e-4:
                half = corners(part.shape).max(axis=0)
                if np.delete(abs(frame.inverse().apply(pose.position)) <= half, up).all():
                    yield other, frame.z + float(half[up])
    for label, region in belief.regions.items():
        if region.body in others:
            frame = belief.pose(label)
            if (2 * abs(frame.inverse().apply(pose.position)[:2]) <= region.size).all():
                yield region.body, frame.z
