"""The surfaces that bodies must be resting on, which correct their poses; and the floor."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skillmend.geometry import Pose
from skillmend.motion import find_collisions
from skillmend.robots import Body, Box, Obstacle, OrientedBox, Part, Scene
from skillmend.robots.bodies import DOWN
from skillmend.tamp import Belief
from skillmend.tamp.obstacles import FREE_MARGIN

FLOOR = "the floor"

_AROUND, _THICKNESS = 0.15, 0.05  # A patch of floor: how far past a body, and how deep.
_SKIN = 0.0005  # A face is level where it is within this many meters of its highest point.
# How far a resting body may seem sunk or afloat, in meters, and tilted, in radians.
_TIGHT, _LOOSE = (0.005, 0.005, 0.06), (0.02, 0.012, 0.15)


def rested(belief: Belief, name: str, pose: Pose, *, loosely: bool) -> Pose:
    """A body's pose, leveled and set onto the surface under it if error explains the difference.

    Args:
        loosely: Allow for the bias of a real detector, and not for noise alone.
    """
    (sunk, afloat, tilt), body = _LOOSE if loosely else _TIGHT, belief.bodies[name]
    pose = body.leveled(pose, tilt)
    bottom, top = body.lowest(pose), body.highest(pose)
    rises = (height - bottom for _, height in _surfaces(belief, name, pose))
    near = (rise for rise in rises if -afloat <= rise <= min(sunk, (top - bottom) / 2))
    return Pose(z=min(near, key=abs, default=0.0)) @ pose


def fallen(belief: Belief, name: str) -> Belief:
    """A belief in which a body that was let go just above a surface has come to rest on it.

    A fall this short is within a detector's noise, so no look would report it.
    """
    if not belief.bodies[name].movable:
        return belief
    return belief.moved(name, rested(belief, name, belief.pose(name), loosely=False))


def impossible_poses(belief: Belief) -> dict[str, str]:
    """A sentence for each standing body that seems inside the furniture, or afloat over it."""
    sentences, standing = {}, belief.standing()
    for name, pose in standing.items():
        bottom, top = belief.bodies[name].lowest(pose), belief.bodies[name].highest(pose)
        under = [(z, other) for other, z in _surfaces(belief, name, pose) if z < top]
        height, other = max(((z, n) for z, n in under if n not in standing), default=(bottom, ""))
        if height > bottom + _TIGHT[0]:
            sentences[name] = f"'{name}' is seen {1e3 * (height - bottom):.0f} mm inside '{other}'"
        elif height < bottom - _TIGHT[1] and not belief.supports(name):
            sentences[name] = f"'{name}' is seen {1e3 * (bottom - height):.0f} mm above '{other}'"
    return sentences


def with_floor(belief: Belief) -> Belief:
    """A belief with a patch of floor under each body that has nothing known beneath it.

    A task file need not describe the floor, but a hand that reaches for what has fallen must not
    hit it. A patch that the robot's base stands on is left out.
    """
    bodies = {name: body for name, body in belief.bodies.items() if name != FLOOR}
    poses = {name: pose for name, pose in belief.poses.items() if name != FLOOR}
    belief, patches = replace(belief, bodies=bodies, poses=poses), []
    for name, pose in belief.standing().items():
        x, y, z = belief.middle(name).tolist()
        if not _has_anything_under(belief, name):
            side = 2 * (bodies[name].spread(pose) + _AROUND)
            patch = Part(Box((side, side, _THICKNESS)), Pose(x, y, z - _THICKNESS / 2))
            scene = Scene((Obstacle(FLOOR, patch.shape, patch.pose, FREE_MARGIN),))
            if all(hit.with_self for hit in find_collisions(belief.robot, scene, belief.q)):
                patches.append(patch)
    if not patches:
        return belief
    return replace(
        belief, bodies={**bodies, FLOOR: Body(tuple(patches))}, poses={**poses, FLOOR: Pose()}
    )


def _has_anything_under(belief: Belief, name: str) -> bool:
    top = belief.bodies[name].centered(belief.pose(name)).position
    boxes = (
        OrientedBox.around(part, pose)
        for other, pose in belief.poses.items()
        if not belief.bodies[other].movable
        for part in belief.bodies[other].parts
    )
    return any(np.isfinite(box.entry(top, np.array([DOWN]))[0]) for box in boxes) or bool(
        belief.supports(name)
    )


def _surfaces(belief: Belief, name: str, pose: Pose) -> Iterator[tuple[str, float]]:
    """The owner and the world height of each level face and region over or under a body."""
    middle = belief.bodies[name].middle(pose)
    others = [n for n in belief.poses if n not in (name, FLOOR) and not belief.holder(n)]
    for other in others:
        body, frame = belief.bodies[other], belief.poses[other]
        if math.dist(frame.apply(body.center)[:2], middle[:2]) > math.hypot(*body.extents) / 2:
            continue
        to_body, up = frame.inverse(), frame.rotation[2:]
        for part in body.parts:
            top = frame.z + float(part.reach(up)[0])
            if part.contains(to_body.apply([[*middle[:2], top - _SKIN]]))[0]:
                yield other, top
    for label, region in belief.regions.items():
        if region.body in others:
            frame = belief.pose(label)
            is_over = (2 * abs(frame.inverse().apply(middle)[:2]) <= region.size).all()
            if is_over and frame.axes[8] > math.cos(_TIGHT[2]):
                yield region.body, frame.z
