"""The shapes of links and obstacles. Each is described in its own frame, in meters."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.errors import InputError
from skillmend.geometry import Floats, Pose
from skillmend.robots.pieces import convex_cover

IDENTITY = Pose()

_CORNERS: Floats = np.array(list(product((-1.0, 1.0), repeat=3)))
_LEAST_THICKNESS = 1e-4
_CYLINDER_SIDES = 24
_FINEST, _COARSEST, _SHARE = 0.002, 0.005, 0.01  # A mesh's tolerance: meters, and of its size.
_MOST_PIECES = 128


@dataclass(frozen=True)
class Box:
    """A box centered on the origin. `size` is its full extents."""

    size: tuple[float, float, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", tuple(map(float, self.size)))
        if len(self.size) != 3:
            raise InputError(f"a box's size has 3 numbers, not {len(self.size)}")
        _check_lengths("a box's size", *self.size)


@dataclass(frozen=True)
class Cylinder:
    """A cylinder centered on the origin, whose axis is z."""

    radius: float
    height: float

    def __post_init__(self) -> None:
        _check_lengths("a cylinder's radius and height", self.radius, self.height)


@dataclass(frozen=True)
class Sphere:
    """A ball centered on the origin."""

    radius: float

    def __post_init__(self) -> None:
        _check_lengths("a sphere's radius", self.radius)


class Convex:
    """The convex hull of some points. A flat set is given a thickness of 0.1 mm.

    Attributes:
        vertices: The hull's corners, shaped (n, 3).
        faces: Its triangles, as rows of three indices into `vertices`, wound outward.
        planes: One row (normal, offset) for each distinct face. Inside, normal·x + offset <= 0.
    """

    def __init__(self, points: ArrayLike) -> None:
        from scipy.spatial import ConvexHull, QhullError

        cloud = _checked_points("a convex shape", points)
        if not len(cloud):
            raise InputError("a convex shape needs at least one point")
        try:
            hull = ConvexHull(cloud)
        except QhullError:
            thickened = cloud[:, None] + _CORNERS * _LEAST_THICKNESS / 2
            hull = ConvexHull(thickened.reshape(-1, 3))
        corners, faces = np.unique(hull.simplices, return_inverse=True)
        self.vertices: Floats = hull.points[corners]
        self.faces = faces.reshape(-1, 3)
        a, b, c = np.moveaxis(self.vertices[self.faces], 1, 0)
        inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
        self.faces[inward] = self.faces[inward, ::-1]
        self.planes: Floats = np.unique(hull.equations.round(9), axis=0)

    def __repr__(self) -> str:
        return f"Convex({len(self.vertices)} vertices)"


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points, shaped (n, 3), each taken as a ball of `radius`."""

    points: Floats
    radius: float = 0.0025

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", _checked_points("a point cloud", self.points))
        _check_lengths("a point cloud's radius", self.radius)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of triangles, which need be neither convex nor watertight.

    Attributes:
        vertices: Shaped (n, 3), in meters, in the mesh's own frame.
        faces: Rows of three indices into `vertices`.
        name: What messages call it.
    """

    vertices: Floats
    faces: NDArray[np.int_]
    name: str = "a mesh"

    @cached_property
    def hull(self) -> Convex:
        """Its convex hull."""
        return Convex(self.vertices)

    @cached_property
    def diagonal(self) -> float:
        """The length of the diagonal of its bounding box."""
        return float(np.linalg.norm(np.ptp(self.vertices, axis=0)))

    def convex_pieces(
        self, tolerance: float | None = None, most: int = _MOST_PIECES, shallow: float = 0.0
    ) -> tuple[Convex, ...]:
        """Convex solids that together contain the mesh, in its frame. They are cached on disk.

        Separate convex surfaces in the mesh are kept as they are, and the rest is decomposed.

        Args:
            tolerance: About how far a piece may reach from the mesh, in meters. By default it is
                1% of the mesh's diagonal, between 2 and 5 mm.
            most: The most pieces to cut it into. If that is too few, they fit more loosely.
            shallow: If its hull reaches no further from it than this, the hull is the one piece.
        """
        tolerance = tolerance or float(np.clip(_SHARE * self.diagonal, _FINEST, _COARSEST))
        if (key := (tolerance, most, shallow)) not in self._pieces:
            pieces = convex_cover(self.name, self.vertices, self.faces, *key)
            self._pieces[key] = tuple(map(Convex, pieces)) if len(pieces) > 1 else (self.hull,)
        return self._pieces[key]

    @cached_property
    def _pieces(self) -> dict[tuple[float, int, float], tuple[Convex, ...]]:
        return {}


Solid: TypeAlias = Box | Cylinder | Sphere | Convex
Shape: TypeAlias = Solid | Cloud


@dataclass(frozen=True)
class Part:
    """One solid of a link or a body, posed in its frame, and the mesh that it is a piece of."""

    shape: Solid
    pose: Pose = IDENTITY
    mesh: Mesh | None = field(default=None, compare=False, repr=False)

    @property
    def corners(self) -> Floats:
        """Points, in the link's frame, whose convex hull contains the solid."""
        return self.pose.apply(corners(self.shape))

    def reach(self, directions: Floats) -> Floats:
        """How far the solid extends along each of some unit vectors (n, 3), in the link's frame."""
        local = directions @ self.pose.rotation
        match self.shape:
            case Sphere(radius):
                own = np.full(len(local), radius)
            case Cylinder(radius, height):
                own = radius * np.hypot(local[:, 0], local[:, 1]) + height / 2 * abs(local[:, 2])
            case _:
                own = (local @ corners(self.shape).T).max(axis=1)
        return np.asarray(own + directions @ self.pose.position)

    def contains(self, points: Floats, margin: float = 0.0) -> NDArray[np.bool_]:
        """Which of some points (n, 3), in the link's frame, lie in the solid grown by `margin`."""
        local = self.pose.inverse().apply(points)
        match self.shape:
            case Box(size):
                outside = (np.abs(local) - np.divide(size, 2)).max(axis=1)
            case Sphere(radius):
                outside = np.linalg.norm(local, axis=1) - radius
            case Cylinder(radius, height):
                across = np.hypot(local[:, 0], local[:, 1]) - radius
                outside = np.maximum(across, np.abs(local[:, 2]) - height / 2)
            case hull:
                low, high = hull.vertices.min(axis=0), hull.vertices.max(axis=0)
                outside = np.maximum(low - local, local - high).max(axis=1)
                near = outside <= margin
                outside[near] = (local[near] @ hull.planes[:, :3].T + hull.planes[:, 3]).max(axis=1)
        return np.asarray(outside <= margin)


def capsule(radius: float, length: float, pose: Pose) -> list[Part]:
    """A cylinder along z with a ball on each end, whose centers are `length` apart."""
    ends = [Part(Sphere(radius), pose @ Pose(z=z)) for z in (-length / 2, length / 2)]
    return [Part(Cylinder(radius, length), pose), *ends]


def corners(shape: Solid) -> Floats:
    """Points whose convex hull contains a solid: tightly, but for a sphere."""
    match shape:
        case Box(size):
            return np.asarray(_CORNERS * size / 2)
        case Sphere(radius):
            return _CORNERS * radius
        case Cylinder(radius, height):
            angles = np.linspace(0, 2 * np.pi, _CYLINDER_SIDES, endpoint=False)
            reach = radius / math.cos(math.pi / _CYLINDER_SIDES)
            ring = [(reach * math.cos(angle), reach * math.sin(angle)) for angle in angles]
            return np.array([(x, y, z) for x, y in ring for z in (-height / 2, height / 2)])
    return shape.vertices


def check_pose(pose: Pose, what: str) -> None:
    """Refuse a pose that would silently put a shape nowhere, or distort it."""
    if not math.isfinite(sum(pose)) or abs(math.hypot(*pose[3:]) - 1) > 1e-4:
        raise InputError(f"{what} must be finite, with a quaternion of length 1")


def _check_lengths(what: str, *lengths: float) -> None:
    if not all(0 <= length < math.inf for length in lengths):
        listed = " ".join(f"{length:g}" for length in lengths)
        raise InputError(f"{what} must be finite and not negative, but got {listed}")


def _checked_points(what: str, points: ArrayLike) -> Floats:
    array = np.array(points, dtype=float)
    if array.size == 0:
        return array.reshape(0, 3)
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{what} takes points shaped (n, 3), not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{what} has a point that is NaN or infinite; drop such points first")
    return array
