"""The grasps of a body as it lies. Lengths are in meters, in the frame of its `LevelBox`."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from skillmend.geometry import Floats, Pose, quaternion_to_matrix
from skillmend.robots import Body
from skillmend.state import Size
from skillmend.tamp.grasping.contacts import FIRM, lattice_step
from skillmend.tamp.grasping.hand import PAD, HandShape
from skillmend.tamp.grasping.table import GraspTable, grasp_table
from skillmend.tamp.spaces import Mask

Direction: TypeAlias = Literal["top", "side", "slanted"]
DIRECTIONS: tuple[Direction, ...] = get_args(Direction)
TOP, SIDE, SLANTED = range(3)

_SENSED_TILT = 0.05  # A body within this many radians of a stable face is taken to lie on it.
_ASKEW = math.radians(25)  # How far a top grasp may be from vertical, or a side one from level.
_OFF_FLOOR = 0.006  # Between the hand and the surface that the body lies on.
_LEAST_BITE, _GOOD_BITE = 0.004, 0.012  # How far the fingertips pass the first contacts.
_SOUND = math.radians(22)  # Between the contacts' normals and the line that joins them.
_VARIETY = 4  # The fewest grasps to which a minor wish may narrow the choice.
_NEAR_BEST, _FAR_FROM_BEST = 0.01, 0.05  # For distances from the center of mass.
_WRIST, _WRIST_ROOM = 0.15, 0.1  # A wrist this far behind the pads does well to be this high.


@dataclass(frozen=True)
class GraspOptions:
    """The options of `Pick` that say which grasps it may use."""

    directions: tuple[Direction, ...]
    depth: float | None
    off_center: float
    gap: float
    widest: float | None


class LevelBox(NamedTuple):
    """The least box about a body that is level, and is turned as the body is.

    Attributes:
        frame: Its center and axes in the world frame. A standing cylinder's has the world's axes.
        size: Its full extents.
        body: The body's pose in `frame`, less the tilt that a sensor's error would explain.
    """

    frame: Pose
    size: Size
    body: Pose


@lru_cache(maxsize=1024)
def level_box(body: Body, pose: Pose) -> LevelBox:
    """The level box of a body at a world pose."""
    pose = body.leveled(pose, _SENSED_TILT)
    if spins(body, pose):
        pose = Pose(*(pose.apply(body.center) - body.center).tolist())
    x, y, _ = min(pose.rotation.T[:2], key=lambda axis: round(abs(axis[2]), 1))
    turned = Pose.from_rpy(*pose[:3], yaw=math.atan2(y, x))
    axes = (turned.inverse() @ pose).rotation
    low, high = -body.reach(-axes), body.reach(axes)
    frame, (length, width, height) = turned @ Pose(*((low + high) / 2).tolist()), high - low
    in_frame = Pose(*(np.round(frame.inverse() @ pose, 12) + 0.0).tolist())
    return LevelBox(frame, (float(length), float(width), float(height)), in_frame)


def spins(body: Body, pose: Pose) -> bool:
    """Whether a body stands upright at a pose, and is exactly the same at any yaw."""
    return pose.axes[8] > 1 - 1e-9 and not any(part.mesh for part in body.parts) and body.round


@dataclass(frozen=True, eq=False)
class RestingGrasps:
    """The grasps whose pads stay above a body's underside, each as deep as is of use.

    Attributes:
        body: The body, and `pose` its pose in the frame of its level box.
        table: The grasps in that frame. `last` is where the hand stops.
        axes: The rotation matrix of each, (n, 3, 3).
        is_clear: Whether the whole hand stays above the underside.
    """

    body: Body
    pose: Pose
    hand: HandShape
    table: GraspTable
    axes: Floats
    is_clear: Mask

    @classmethod
    def of(cls, body: Body, pose: Pose, hand: HandShape, depth: float | None) -> "RestingGrasps":
        """Those that reach at most `depth` past the near face, if that is not None."""
        table = grasp_table(body.parts, hand)
        posed = np.array(pose @ Pose(*table.origin.T, *table.quaternion.T)).T
        table = table._replace(origin=posed[:, :3], quaternion=posed[:, 3:])
        axes, floor = quaternion_to_matrix(table.quaternion), body.lowest(pose)
        middle = np.vecdot(pose.apply(body.center_of_mass) - table.origin, axes[:, :, 0])
        useful = np.minimum(table.face + (depth or math.inf), table.last)
        useful = np.minimum(useful, np.maximum(middle, table.first + _GOOD_BITE))
        descent, room = -axes[:, 2, 0], min(_OFF_FLOOR, -2 * floor / 3)

        def above_floor(*, pads: bool) -> Floats:
            height = table.origin[:, 2] - hand.reach(-axes[:, 2], table.width, pads=pads) - floor
            level = np.where(height >= useful * descent, useful, -math.inf)
            sloping = np.minimum(useful, (height - room) / np.maximum(descent, 0.1))
            return np.where(descent > 0.1, sloping, level)

        whole, pads = above_floor(pads=False), above_floor(pads=True)
        is_clear = whole >= table.first
        table = table._replace(last=np.where(is_clear, whole, pads))
        kept = table.last >= table.first
        return cls(body, pose, hand, table.rows(kept), axes[kept], is_clear[kept])

    @cached_property
    def direction(self) -> Floats:
        """Where each comes from: TOP, SIDE or SLANTED."""
        return direction_of(self.axes[:, 2, 0])

    @cached_property
    def positions(self) -> Floats:
        """Where the gripper's frame stops, if it is in the middle of the gap, (n, 3)."""
        return np.asarray(self.table.origin + self.table.last[:, None] * self.axes[:, :, 0])

    def soundest(self, among: Mask) -> Mask:
        """Some grasps less those that barely hold, unless no other keeps the hand off the floor."""
        bite = self.table.last - self.table.first
        for wish in (self.table.angle <= _SOUND, bite >= _LEAST_BITE):
            among = among & wish if (among & wish & self.is_clear).any() else among
        return among

    def clear_with(self, down: Floats, *, roomy: bool = False) -> Mask:
        """Which keep the hand above a surface on which the body is put with its `down` downward.

        Args:
            roomy: Whether the wrist, whose shape is not known here, must be well above it too.
        """
        down = self.pose.rotation @ down
        floor = down @ self.pose.position + self.body.reach([down @ self.pose.rotation])[0]
        heights, in_hand = floor - self.positions @ down, down @ self.axes
        is_clear = heights >= self.hand.reach(in_hand, self.table.width) + _OFF_FLOOR / 2
        return np.asarray(is_clear & (not roomy or heights + _WRIST * in_hand[:, 0] >= _WRIST_ROOM))

    def torques(self, center: Floats) -> Floats:
        """The lever about each closing direction of a weight at a point of the body's frame."""
        return np.asarray(np.abs(np.cross(self._offsets(center), self.axes[:, :, 1])[:, 2]))

    def best(self, among: Mask, center: Floats, off_center: float, *, steadiest: bool) -> Mask:
        """The grasps to try first among some. Each wish narrows them, unless none would be left.

        Args:
            center: The center of mass, in the body's frame.
            off_center: How far from it a grasp may be and still be as good as any.
            steadiest: Whether to keep only those in which the body is least apt to pivot.
        """
        table, offsets, torque = self.table, self._offsets(center), self.torques(center)
        lever, bite = np.hypot(*offsets.T[:2]), table.last - table.first
        aside = np.abs(np.cross(offsets, self.axes[:, :, 0])[:, 2])
        enough = off_center - lattice_step(self.body) / 2  # A grasp may slide by that much.

        def near_least(rows: Mask, distances: Floats, spare: float = _NEAR_BEST) -> Mask:
            least = distances[rows].min(initial=math.inf)
            is_met = spare == _NEAR_BEST and least <= max(enough, 1e-4)
            return rows & (distances <= max(enough, least + (1e-4 if is_met else spare)))

        among = narrowed(among, self.is_clear)
        top, side, slanted = (among & (self.direction == each) for each in (TOP, SIDE, SLANTED))
        if steadiest:
            top, side, slanted = (near_least(rows, torque) for rows in (top, side, slanted))
        hanging = narrowed(near_least(side, aside), offsets[:, 2] <= 1e-4)
        balanced = near_least(top, lever) | hanging | near_least(slanted, lever)
        balanced = narrowed(near_least(balanced, lever, _FAR_FROM_BEST), self.direction != SLANTED)
        return narrowed(balanced, table.angle <= FIRM, bite >= _GOOD_BITE - 1e-6, least=_VARIETY)

    def _offsets(self, center: Floats) -> Floats:
        """From the middle of the pads, or of the cup, to a point given in the body's frame."""
        is_cup = self.hand.gripper.cup_radius is not None
        ahead = 0.0 if is_cup else self.hand.tip(self.table.width)[:, None] - PAD / 2
        return np.asarray(self.pose.apply(center) - self.positions - ahead * self.axes[:, :, 0])


def direction_of(rises: Floats) -> Floats:
    """TOP, SIDE or SLANTED, for the vertical part of each of some unit vectors of approach."""
    is_top, is_side = rises <= -math.cos(_ASKEW), np.abs(rises) <= math.sin(_ASKEW)
    return np.select([is_top, is_side], [TOP, SIDE], SLANTED)


def narrowed(rows: Mask, *wishes: Mask, least: int = 1) -> Mask:
    """The rows that meet each wish in turn, passing over one that fewer than `least` meet."""
    for wish in wishes:
        rows = rows & wish if (rows & wish).sum() >= least else rows
    return rows
