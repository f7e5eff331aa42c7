"""Where in a region a body may be put."""

import math
from itertools import islice, product

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.tamp.belief import Belief
from skillmend.tamp.conditions import Conditions
from skillmend.tamp.spaces import Mask, Space

_ELBOW_ROOM = 0.04  # Between footprints, for the fingers that will come for either body.
_LATTICE = np.array(sorted(product((0, -0.5, 0.5, -1, 1), repeat=2), key=np.linalg.norm))
_ENOUGH_SPOTS = 4


def placement_space(belief: Belief, body: str, region: str, conditions: Conditions) -> Space:
    """The spots for a body's centre, resting on a region.

    Preferred spots leave room around other bodies, keep off the smaller regions that the region
    overlaps, and neither enter hidden space nor hide it again.
    """
    area, size, radius = belief.region(region), belief.bodies[body].size, belief.bodies[body].radius
    frame = belief.pose(region) @ Pose(z=size[2] / 2)
    half_x, half_y = (max((side - min(size[:2])) / 2, 0.0) for side in area.size)

    def margin(points: Floats) -> Floats:
        if not conditions:
            return np.ones(len(points))
        poses = np.full((len(points), 7), np.nan)
        hands = dict.fromkeys(belief.robot.grippers.keys() & set(conditions.args), poses.copy())
        poses[:, :3] = frame.apply(points)
        return conditions.margins(belief, {**hands, body: poses})

    def prefers(points: Floats) -> Mask:
        spots, discs = frame.apply(points), _taken(belief, region)
        gaps = np.linalg.norm(spots[:, None, :2] - discs[:, :2], axis=2) - discs[:, 2] - radius
        room = gaps.min(axis=1, initial=math.inf)
        roomy = room >= min(_ELBOW_ROOM, room.max())
        if not len(belief.occlusion.probes):
            return np.asarray(roomy)
        swept = (2 * radius, 2 * radius, size[2])
        in_view = (
            i for i in np.flatnonzero(roomy) if belief.occlusion.permits(Pose(*spots[i]), swept)
        )
        chosen = list(islice(in_view, _ENOUGH_SPOTS))
        return np.isin(np.arange(len(points)), chosen) if chosen else np.asarray(roomy)

    half, wide = (half_x, half_y, 0.0), bool(half_x or half_y) and not area.stack
    lattice = np.column_stack([_LATTICE, np.zeros(len(_LATTICE))]) * half
    grid = np.array(list(dict.fromkeys(map(tuple, lattice))))
    return Space(
        "placement", belief, body, frame, half, grid, margin, prefers if wide else None, False
    )


def support(belief: Belief, body: str, region: str, x: float, y: float) -> tuple[float, list[str]]:
    """How far above a region's surface a body put at (x, y) rests, and the bodies beneath it."""
    if not belief.regions[region].stack:
        return 0.0, []
    tops = {
        name: pose.z + belief.bodies[name].size[2] / 2 - belief.pose(region).z
        for name, pose in belief.standing().items()
        if math.hypot(pose.x - x, pose.y - y)
        < belief.bodies[name].radius + belief.bodies[body].radius
    }
    return max([0.0, *tops.values()]), list(tops)


def _taken(belief: Belief, region: str) -> Floats:
    """Discs (x, y, radius) at the region's level: bodies, and smaller regions."""
    level, area = belief.pose(region).z, math.prod(belief.regions[region].size)
    discs = [
        (pose.x, pose.y, belief.bodies[name].radius)
        for name, pose in belief.standing().items()
        if abs(pose.z - level) <= belief.bodies[name].size[2]
    ]
    for name, other in belief.regions.items():
        if math.prod(other.size) < area and belief.located(other.body):
            pose = belief.pose(name)
            if abs(pose.z - level) <= _ELBOW_ROOM:
                discs.append((pose.x, pose.y, max(other.size) / 2 + _ELBOW_ROOM))
    return np.reshape(discs, (-1, 3))
