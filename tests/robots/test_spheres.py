import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from skillmend.robots import Box, Convex, Cylinder, Sphere
from skillmend.robots.shapes import corners
from skillmend.robots.spheres import sphere_cover

RANDOM = np.random.default_rng(0)
SHAPES = [
    Box((0.1, 0.2, 0.3)),
    Box((2.0, 0.01, 0.01)),
    Box((0.5, 0.5, 0.0)),
    Box((0.0, 0.0, 0.0)),
    Cylinder(0.3, 0.02),
    Cylinder(0.05, 0.4),
    Convex(RANDOM.normal(0, 0.1, (50, 3))),
    Convex(RANDOM.normal(5, 0.1, (3, 3))),
]


def contains(shape, points):
    if isinstance(shape, Box):
        return (np.abs(points) <= np.divide(shape.size, 2)).all(axis=1)
    if isinstance(shape, Cylinder):
        radial = np.hypot(points[:, 0], points[:, 1])
        return (radial <= shape.radius) & (np.abs(points[:, 2]) <= shape.height / 2)
    return Delaunay(shape.vertices).find_simplex(points) >= 0


@pytest.mark.parametrize("shape", SHAPES)
def test_the_spheres_contain_the_solid_and_the_solid_contains_the_cores(shape):
    random, spheres, hull = np.random.default_rng(1), sphere_cover(shape), corners(shape)
    weights = np.vstack([random.dirichlet([spread] * len(hull), 3000) for spread in (0.02, 0.3)])
    points = np.vstack([hull, weights @ hull])
    assert (cdist(points, spheres[:, :3]) <= spheres[:, 3]).any(axis=1).all()

    directions = random.normal(size=(500, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for *center, _, core in spheres[spheres[:, 4] > 0]:
        assert contains(shape, center + core * directions).all()


def test_a_sphere_is_its_own_cover():
    assert sphere_cover(Sphere(0.2)).tolist() == [[0, 0, 0, 0.2, 0.2]]


def test_the_cover_of_a_mesh_is_cached_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("SKILLMEND_CACHE", str(tmp_path))
    points = np.random.default_rng(0).normal(size=(150, 3))
    points *= (0.1, 0.2, 0.05) / np.linalg.norm(points, axis=1, keepdims=True)
    fitted = sphere_cover(Convex(points))
    (file,) = tmp_path.glob("spheres-*/*.npy")
    np.save(file, fitted[:1, :4])
    assert len(sphere_cover(Convex(points))) == 1
    file.write_bytes(b"damaged")
    assert np.array_equal(sphere_cover(Convex(points)), fitted)
    monkeypatch.setenv("SKILLMEND_CACHE", str(file / "not a folder"))
    assert np.array_equal(sphere_cover(Convex(points)), fitted)
