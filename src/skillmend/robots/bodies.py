"""A rigid body of any shape, as planning, simulation and perception all know it.

Lengths are in meters and angles in radians. A property is in the body's own frame, whose origin
may lie anywhere. A method that takes a pose answers in the frame that the pose is in, with z up.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.geometry import Floats, Pose, turn_between
from skillmend.robots.articulation import Articulation
from skillmend.robots.boxes import OrientedBox
from skillmend.robots.mass import mass_properties
from skillmend.robots.resting import Basin, basins
from skillmend.robots.separation import gap_between
from skillmend.robots.shapes import IDENTITY, Convex, Mesh, Part
from skillmend.robots.surfaces import surface, surface_of_parts
from skillmend.robots.symmetry import is_round, symmetries
from skillmend.state import Size

DOWN = (0.0, 0.0, -1.0)

_BOTH_WAYS = np.vstack([-np.eye(3), np.eye(3)])
_FLUSH = 0.002  # Corners this little above the lowest bear on a surface too.
_REMEMBERED = 1024
_SETTLED = 0.1  # A body within this many radians of a stable face lies on it.


@dataclass(frozen=True)
class Rest:
    """A way in which a body can lie on a level surface.

    Attributes:
        down: The unit vector, in the body's frame, that then points down.
        pose: The body lying so on the plane z = 0; see `Body.standing`.
        tipping: How far the surface may tilt before the body topples or rolls.
        chance: The share of all orientations from which it settles so.
        rolls: Whether it lies on a curved side, as a can may. One `Rest` stands for all that side.
        faces: The `down` of each stable face that this one stands for, (n, 3).
    """

    down: tuple[float, float, float]
    pose: Pose
    tipping: float
    chance: float
    rolls: bool
    faces: Floats = field(compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Body:
    """A rigid body: the union of some convex parts, which may be the pieces of meshes.

    Attributes:
        articulation: The joint on which it moves, if it is a drawer, a door or a lid.
        keep_upright: The most that it may tilt while it is carried.
    """

    parts: tuple[Part, ...]
    movable: bool = False
    articulation: Articulation | None = None
    keep_upright: float | None = None

    @classmethod
    def of_mesh(cls, mesh: Mesh, movable: bool = True) -> Self:
        """A body whose frame is a mesh's."""
        return cls(mesh_parts(mesh), movable)

    @property
    def fixed(self) -> bool:
        """Whether no action can move it."""
        return not (self.movable or self.articulation)

    @cached_property
    def triangles(self) -> Floats:
        """Its surface, (n, 3, 3), wound outward. Faces that another part buries are included."""
        return surface_of_parts(self.parts)

    @cached_property
    def bounds(self) -> Floats:
        """The low and the high corner of its bounding box, (2, 3)."""
        return self.reach(_BOTH_WAYS).reshape(2, 3) * [[-1.0], [1.0]]

    @cached_property
    def center(self) -> Floats:
        """The middle of its bounding box."""
        return np.asarray(self.bounds.mean(axis=0))

    @cached_property
    def extents(self) -> Size:
        """The side lengths of its bounding box."""
        x, y, z = (self.bounds[1] - self.bounds[0]).tolist()
        return x, y, z

    @cached_property
    def size(self) -> Size:
        """The side lengths of the least box that holds it and is centered on its origin."""
        x, y, z = (2 * np.abs(self.bounds).max(axis=0)).tolist()
        return x, y, z

    @property
    def center_of_mass(self) -> Floats:
        """Where its center of mass is if its density is uniform."""
        return mass_properties(self.parts)[0]

    @property
    def inertia(self) -> Floats:
        """Its inertia tensor about that point, for each kilogram."""
        return mass_properties(self.parts)[1]

    @cached_property
    def round(self) -> bool:
        """Whether it is a solid of revolution about the z axis through its `center`."""
        return is_round(self.parts)

    @property
    def symmetries(self) -> tuple[Pose, ...]:
        """Transforms `s`, the identity first, such that it looks the same at `pose @ s`."""
        return symmetries(self.parts)

    @cached_property
    def rests(self) -> tuple[Rest, ...]:
        """The ways in which it can lie on a level surface, the likeliest first."""
        return _rests(self.parts)

    def reach(self, directions: ArrayLike) -> Floats:
        """How far it extends from its origin along each of some unit vectors, (n, 3)."""
        vectors = np.asarray(directions, dtype=float)
        return np.asarray(np.max([part.reach(vectors) for part in self._outline], axis=0))

    def contains(self, points: Floats, margin: float = 0.0) -> NDArray[np.bool_]:
        """Which of some points (n, 3), in its frame, lie in a part that is grown by `margin`."""
        inside = np.zeros(len(points), dtype=bool)
        near = np.flatnonzero(self.box(IDENTITY).contains(points, margin))
        for part in self.parts:
            inside[near] = part.contains(points[near], margin)
            near = near[~inside[near]]
        return inside

    def centered(self, pose: Pose) -> Pose:
        """Its pose with the origin moved to its `center`, so that a turn does not seem a shift."""
        return pose @ Pose(*self.center.tolist())

    def box(self, pose: Pose) -> OrientedBox:
        """Its bounding box, which turns with it."""
        return OrientedBox(self.centered(pose), self.extents)

    def lowest(self, pose: Pose) -> float:
        """The height of its lowest point."""
        return pose.z - float(self.reach(-pose.rotation[2:])[0])

    def highest(self, pose: Pose) -> float:
        """The height of its highest point."""
        return pose.z + float(self.reach(pose.rotation[2:])[0])

    def footprint(self, pose: Pose) -> Floats:
        """The convex polygon that it covers when seen from above, (n, 2), counterclockwise."""
        from scipy.spatial import ConvexHull

        points = pose.apply(self._hull.vertices)[:, :2]
        return np.asarray(points[ConvexHull(points).vertices])

    def middle(self, pose: Pose) -> Floats:
        """The middle of its footprint, at the height of its lowest point.

        It is the middle of the rectangle that holds the footprint and turns with the body.
        """
        if (turn := pose[3:]) not in self._middles:
            if len(self._middles) > _REMEMBERED:
                self._middles.clear()
            axes = turn_between(-pose.rotation[2], DOWN).rotation
            low, high = self.reach(_BOTH_WAYS @ axes).reshape(2, 3)
            self._middles[turn] = pose.rotation @ (np.append((high - low)[:2] / 2, -low[2]) @ axes)
        return self._middles[turn] + pose[:3]

    def covers(self, pose: Pose, point: Floats) -> bool:
        """Whether a point is over or under its footprint."""
        corners = self.footprint(pose) - point[:2]
        (x, y), (next_x, next_y) = corners.T, np.roll(corners, -1, axis=0).T
        return bool((x * next_y - y * next_x >= -1e-12).all())

    def feet(self, pose: Pose) -> Floats:
        """Points (n, 3) at the height of its lowest: under the corners there, and between them."""
        middle, points = self.middle(pose), pose.apply(self._hull.vertices)
        points = points[points[:, 2] <= middle[2] + _FLUSH]
        points = np.vstack([points, (points + points.mean(axis=0)) / 2, points.mean(axis=0)])
        points[:, 2] = middle[2]
        return points

    def spread(self, pose: Pose) -> float:
        """The radius of its footprint about its `middle`."""
        offsets = pose.apply(self._hull.vertices) - self.middle(pose)
        return float(np.hypot(*offsets.T[:2]).max())

    def standing(self, down: ArrayLike = DOWN) -> Pose:
        """The pose, turned the least, in which its vector `down` points down and `middle` is 0."""
        turn = turn_between(down, DOWN)
        return Pose(*(0.0 - self.middle(turn)).tolist()) @ turn

    def rest_of(self, pose: Pose, tilt: float = _SETTLED) -> Rest | None:
        """The way that it lies, if it is within `tilt` of a stable one."""
        rest, down = self._nearest_face(-pose.rotation[2])
        return rest if down @ -pose.rotation[2] >= math.cos(tilt) else None

    def leveled(self, pose: Pose, tilt: float = _SETTLED) -> Pose:
        """A pose turned about the body's `center` onto a stable face, if one is within `tilt`."""
        down = pose.rotation @ self._nearest_face(-pose.rotation[2])[1]
        if -down[2] < math.cos(tilt):
            return pose
        turned = turn_between(down, DOWN) @ pose
        return Pose(*(pose.apply(self.center) - turned.apply(self.center)).tolist()) @ turned

    def gap(self, pose: Pose, other: "Body", other_pose: Pose, most: float = math.inf) -> float:
        """The distance to another body or a little less, and negative where they overlap.

        Args:
            most: A gap above this is of no interest, and any value above it may be returned.
        """
        return gap_between(self.parts, pose, other.parts, other_pose, most)

    @cached_property
    def _outline(self) -> tuple[Part, ...]:
        """Few solids with the same convex hull as the body."""
        whole = (Part(part.mesh.hull, part.pose) if part.mesh else part for part in self.parts)
        return tuple(dict.fromkeys(whole))

    @cached_property
    def _hull(self) -> Convex:
        return _hull_of(self._outline)

    @cached_property
    def _middles(self) -> dict[tuple[float, ...], Floats]:
        """For each quaternion that planning has asked about, `middle` less the position."""
        return {}

    def _nearest_face(self, down: Floats) -> tuple[Rest, Floats]:
        def faces(rest: Rest) -> Floats:
            if rest.rolls and self.round and (level := math.hypot(*down[:2])) > 0:
                spun = [*down[:2] / level * math.hypot(*rest.down[:2]), rest.down[2]]
                return np.vstack([spun, rest.faces])
            return rest.faces

        rest = max(self.rests, key=lambda rest: (faces(rest) @ down).max())
        return rest, faces(rest)[(faces(rest) @ down).argmax()]


def mesh_parts(mesh: Mesh, pose: Pose = IDENTITY) -> tuple[Part, ...]:
    """The convex pieces of a mesh that has a pose in a body's frame."""
    return tuple(Part(piece, pose, mesh) for piece in mesh.convex_pieces())


@lru_cache(maxsize=256)
def _hull_of(parts: tuple[Part, ...]) -> Convex:
    return Convex(np.concatenate([p.pose.apply(surface(p.shape)).reshape(-1, 3) for p in parts]))


@lru_cache(maxsize=256)
def _rests(parts: tuple[Part, ...]) -> tuple[Rest, ...]:
    body = Body(parts)

    def rest(basin: Basin) -> Rest:
        downs = basin.downs.round(12) + 0.0
        (x, y, z), rolls = downs[0].tolist(), basin.rolls
        tipping = 0.0 if rolls else basin.tipping
        return Rest((x, y, z), body.standing(downs[0]), tipping, basin.chance, rolls, downs)

    found = map(rest, basins(body._hull.vertices, body.center_of_mass))
    return tuple(sorted(found, key=lambda rest: (-round(rest.chance, 9), rest.down[::-1])))
