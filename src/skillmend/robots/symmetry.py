"""The turns that leave a body looking as it did."""

from collections.abc import Callable
from functools import lru_cache
from itertools import permutations, product

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.robots.shapes import Cylinder, Part, Sphere
from skillmend.robots.surfaces import surface_of_parts
from skillmend.robots.triangles import box_center, dense_points

_EXACT = 1e-6
_MESH_SHARE = 0.015  # How far a mesh may be from its turned self, as a share of its diagonal.
_PROBES = 2000

_SIGNED_ORDERS = (
    np.eye(3)[list(order)] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
)
_QUARTER_TURNS = [turn for turn in _SIGNED_ORDERS if np.linalg.det(turn) > 0]


@lru_cache(maxsize=256)
def symmetries(parts: tuple[Part, ...]) -> tuple[Pose, ...]:
    """The quarter and half turns about a body's axes, through its middle, that keep its shape."""
    middle, keeps = _matcher(parts)
    turns = (np.column_stack([turn, middle - turn @ middle]) for turn in _QUARTER_TURNS)
    return tuple(Pose.from_matrix(turn) for turn in turns if keeps(turn[:, :3]))


@lru_cache(maxsize=256)
def is_round(parts: tuple[Part, ...]) -> bool:
    """Whether a body is a solid of revolution about the z axis through its middle."""
    if any(part.mesh for part in parts):
        keeps = _matcher(parts)[1]
        return all(keeps(Pose.from_rpy(0, 0, 0, yaw=yaw).rotation) for yaw in (0.4, 1.0, 2.5))
    return all(
        np.allclose(part.pose[:2], parts[0].pose[:2], atol=_EXACT)
        and (
            isinstance(part.shape, Sphere)
            or (isinstance(part.shape, Cylinder) and abs(part.pose.axes[8]) > 1 - _EXACT)
        )
        for part in parts
    )


@lru_cache(maxsize=16)
def _matcher(parts: tuple[Part, ...]) -> tuple[Floats, Callable[[Floats], bool]]:
    """A body's middle, and a test of whether a rotation about it keeps the body's shape."""
    from scipy.spatial import KDTree

    triangles = surface_of_parts(parts)
    middle, points, tolerance = box_center(triangles), triangles.reshape(-1, 3), _EXACT
    if any(part.mesh for part in parts):
        tolerance = _MESH_SHARE * float(np.linalg.norm(np.ptp(points, axis=0)))
        points = dense_points(triangles, tolerance)
    tree = KDTree(points - middle, balanced_tree=False)
    probes = tree.data[:: len(points) // _PROBES + 1]

    def keeps(rotation: Floats) -> bool:
        distances = tree.query(probes @ rotation.T, distance_upper_bound=tolerance)[0]
        return bool(np.isfinite(distances).all())

    return middle, keeps
