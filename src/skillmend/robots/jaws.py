"""Measuring a gripper's jaws from the solids of its links."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose, angle_between
from skillmend.robots.end_effector import Opening
from skillmend.robots.model import Robot
from skillmend.robots.shapes import Convex
from skillmend.robots.triangles import box_center, split

_SAMPLES = 17
_PAD = 0.02  # The gap is measured over this much of the front of each finger.
_DEEPEST_FRAME = 0.035  # Behind the fingertips.
_BESIDE = 0.002  # What stands no further than this into the gap is not in a body's way.
_MOST_TILT = 1.0  # Radians. A hinged jaw that has swung further only pushes a body out.
_SNAP = np.cos(np.radians(30))


@dataclass(frozen=True)
class Jaws:
    """What `measure_jaws` finds: `Gripper`'s attributes, and its frame's pose on the mount."""

    fingers: tuple[str, ...]
    stroke: tuple[Opening, ...]
    frame: Pose
    tip: float
    palm: float


@dataclass(frozen=True)
class Hand:
    """The part of a robot that some finger joints move, seen in the frame of one link.

    Attributes:
        joints: The joints that drive it, without their mimics.
        mount: The link that the fingers hang from. All points here are in its frame.
    """

    robot: Robot
    joints: tuple[str, ...]
    mount: str

    @cached_property
    def palm(self) -> list[str]:
        """The links with solids that are fixed to the mount."""
        return self.robot.rigid_with(self.mount)

    @cached_property
    def moving(self) -> list[str]:
        """The links with solids that the joints move."""
        links = filter(self.robot.parts, self.robot.link_names)
        return [k for k in links if any(j.drive.joint in self.joints for j in self.robot.chain(k))]

    def pose(self, positions: Floats, link: str) -> Pose:
        """A link's pose with the joints at some positions."""
        q = self.robot.configuration(dict(zip(self.joints, positions.tolist(), strict=True)))
        return self.robot.pose(q, self.mount).inverse() @ self.robot.pose(q, link)

    def triangles(self, positions: Floats, links: Iterable[str]) -> Floats:
        """The surfaces of some links' solids, shaped (n, 3, 3)."""
        posed = (self.pose(positions, link).apply(self._surfaces[link]) for link in links)
        return np.concatenate([np.empty((0, 3)), *posed]).reshape(-1, 3, 3)

    def reach(self, positions: Floats, link: str) -> Floats:
        """How far each corner of a link's triangles is from the middle of the palm."""
        return np.asarray(np.linalg.norm(self.triangles(positions, [link]) - self.center, axis=2))

    def tip(self, positions: Floats, link: str, chosen_at: Floats) -> Floats:
        """Where a link's end is: the part that is furthest out at the positions `chosen_at`."""
        reach = self.reach(chosen_at, link)
        return box_center(
            self.triangles(positions, [link])[reach >= reach.max() - np.ptp(reach) / 8]
        )

    @cached_property
    def center(self) -> Floats:
        """The middle of the palm or, if it has no solids, the joint that carries it."""
        rest, own = np.zeros(len(self.joints)), [self.mount] * bool(self.robot.parts(self.mount))
        if not self.palm:
            return self.pose(rest, self.robot.bodies[self.mount]).position
        return box_center(self.triangles(rest, own or self.palm))

    @cached_property
    def _surfaces(self) -> dict[str, Floats]:
        hulls = {
            k: [Convex(p.corners) for p in self.robot.parts(k)] for k in self.palm + self.moving
        }
        return {
            k: np.vstack([h.vertices[h.faces.ravel()] for h in own]) for k, own in hulls.items()
        }


def find_pads(hand: Hand, positions: Floats) -> list[str]:
    """On each finger, the link that reaches furthest. A linkage's short struts are no fingers."""
    robot, reach = hand.robot, {link: hand.reach(positions, link) for link in hand.moving}
    carriers = {robot.bodies[j.parent] for k in reach for j in robot.chain(robot.bodies[k])}
    ends = dict.fromkeys(robot.bodies[link] for link in reach if robot.bodies[link] not in carriers)
    pads = [max(robot.rigid_with(end), key=lambda link: reach[link].max()) for end in ends]
    nearest, furthest = min(map(np.min, reach.values())), max(map(np.max, reach.values()))
    return [pad for pad in pads if reach[pad].max() >= furthest - (furthest - nearest) / 5]


def closed_and_open(hand: Hand, pads: Sequence[str], limits: Floats) -> Floats:
    """Rows of the joints' limits, sorted so that the first row closes the hand."""
    middle = limits.mean(axis=0)

    def spread(positions: Floats) -> float:
        tips = [hand.tip(positions, pad, middle) for pad in pads]
        if len(tips) > 1:
            return sum(float(np.linalg.norm(a - b)) for a, b in combinations(tips, 2))
        return float(np.linalg.norm(hand.triangles(positions, hand.palm) - tips[0], axis=2).min())

    ends = limits.copy()
    for index in range(len(hand.joints)):
        flipped = ends.copy()
        flipped[:, index] = ends[::-1, index]
        if spread(flipped[1]) > spread(ends[1]):
            ends = flipped
    return ends


def jaw_axes(hand: Hand, pads: Sequence[str], ends: Floats) -> Floats:
    """The directions of approach and of closing, and a third, as columns."""
    closed, middle = ends[0], ends.mean(axis=0)
    ajar = closed + (ends[1] - closed) / (1 if len(pads) > 1 else 4)
    tips = np.array([[hand.tip(at, pad, middle) for pad in pads] for at in (closed, ajar)])
    moves = [*(tips[1] - tips[0]), *[np.zeros(3)] * (len(pads) == 1)]
    y = _snapped(max((a - b for a, b in combinations(moves, 2)), key=np.linalg.norm))
    outward = tips.mean(axis=(0, 1)) - hand.center
    x = _snapped(outward - (outward @ y) * y)
    z = np.cross(x, y) / np.linalg.norm(np.cross(x, y))
    if any(abs(move @ z) > abs(move @ y) / 3 + 1e-4 for move in moves):
        raise InputError("its fingers do not close toward each other along one line")
    return np.column_stack([np.cross(y, z), y, z])


def fixed_jaw(hand: Hand, pad: str, closed: Floats, axes: Floats) -> str:
    """The link of the palm that a lone moving jaw closes against."""
    ahead = {link: hand.triangles(closed, [link]) @ axes[:, 0] for link in (*hand.palm, pad)}
    link = max(hand.palm, key=lambda link: ahead[link].max())
    if ahead[link].max() < ahead[pad].max() - np.ptp(ahead[pad]) / 2:
        raise InputError(f"'{pad}' has neither another finger nor a fixed jaw to close against")
    return link


def with_linings(hand: Hand, pads: Sequence[str], closed: Floats, axes: Floats) -> list[str]:
    """Some pads, and the links fixed to them that reach about as far, such as rubber tips."""
    ahead = {k: (hand.triangles(closed, [k]) @ axes[:, 0]).max() for k in hand.palm + hand.moving}
    return [k for p in pads for k in hand.robot.rigid_with(p) if ahead[k] >= ahead[p] - _PAD / 2]


def measure_jaws(
    hand: Hand, pads: Sequence[str], ends: Floats, axes: Floats, whole_stroke: bool
) -> Jaws:
    """Sample the stroke between two rows of positions, and place a frame between the pads.

    Unless the `whole_stroke` is wanted, it ends where a pad has tilted too far to pinch a body.
    """
    samples, ajar = np.linspace(ends[0], ends[1], _SAMPLES), ends.mean(axis=0)
    across = {pad: box_center(_front(hand.triangles(ajar, [pad]) @ axes))[1] for pad in pads}
    middle = (min(across.values()) + max(across.values())) / 2
    left = [pad for pad in pads if across[pad] > middle]
    right = [pad for pad in pads if pad not in left]
    if not left:
        raise InputError("its pads do not stand apart")

    def inner_faces(positions: Floats) -> tuple[float, float]:
        fronts = {pad: _front(hand.triangles(positions, [pad]) @ axes)[..., 1] for pad in pads}
        return max(fronts[pad].max() for pad in right), min(fronts[pad].min() for pad in left)

    faces = np.array([inner_faces(positions) for positions in samples])
    gaps = faces[:, 1] - faces[:, 0]
    first = int(gaps[: _SAMPLES // 2].argmin())  # A jaw that is swung wide leads with its heel.
    turns = np.array([[hand.pose(positions, pad)[3:] for pad in pads] for positions in samples])
    tilts = angle_between(turns, turns[max(first, int(np.argmax(gaps[first:] >= 0)) + first)])
    kept = [first]
    for before, index in pairwise(range(first, _SAMPLES)):
        tilted = gaps[index] > 0 and tilts[index].max() > _MOST_TILT
        if gaps[index] <= gaps[before] or (tilted and not whole_stroke):
            break
        kept.append(index)
    if gaps[kept[-1]] < max(gaps[first], 0) + 2 * _BESIDE:
        raise InputError("its joints do not open a gap between its pads")

    def front(links: list[str], index: int) -> float:
        """How far forward some links stand in the gap, or failing that the middle of the palm."""
        low, high = faces[index] + (_BESIDE, -_BESIDE)
        within = split(split(hand.triangles(samples[index], links) @ axes, 1, low)[1], 1, high)[0]
        return float(within[..., 0].max(initial=float(hand.center @ axes[:, 0])))

    reach = max(float((hand.triangles(samples[i], pads) @ axes[:, 0]).max()) for i in kept)
    halfway = (samples[first] + samples[kept[-1]]) / 2
    moving = hand.triangles(halfway, [pad for pad in pads if pad in hand.moving]) @ axes
    x = max(box_center(moving)[0], reach - _DEEPEST_FRAME)
    origin = np.array([x, np.mean(inner_faces(halfway)), box_center(_front(moving))[2]])
    palm = front(hand.palm, kept[-1])
    stroke = tuple(
        Opening(
            gap=float(gaps[i]),
            positions=tuple(samples[i].tolist()),
            offset=round(float(faces[i].mean() - origin[1]), 6),
            depth=max(
                reach - max(front(hand.palm + hand.moving, i), palm), min(_PAD, reach - palm)
            ),
        )
        for i in kept
    )
    frame = Pose.from_matrix(np.column_stack([axes, axes @ origin]))
    return Jaws((*left, *right), stroke, frame, reach - float(x), float(x) - palm)


def _snapped(vector: Floats) -> Floats:
    """A vector's direction, or the frame's axis if that is near: meshes are a little lopsided."""
    if (length := np.linalg.norm(vector)) < 1e-6:
        raise InputError("its parts do not stand apart from each other, so it has no direction")
    sizes = np.abs(vector) / length
    kept = np.where(sizes < (sizes.max() if sizes.max() > _SNAP else 0.1), 0.0, vector)
    return np.asarray(kept / np.linalg.norm(kept))


def _front(triangles: Floats) -> Floats:
    """The foremost part of a finger's surface, whose x is along the approach."""
    ahead = triangles[..., 0]
    return split(triangles, 0, ahead.max() - min(_PAD, np.ptp(ahead) / 2))[1]
