"""CPZs against closed forms, dense grids of their factors, and their own definition."""

import itertools
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import linprog, lsq_linear
from scipy.spatial import cKDTree

from skillmend.errors import InputError
from skillmend.sets import CPZ, EmptySetError


def bare(cpz):
    """The same arrays, with no memory of how they were made."""
    return CPZ(cpz.c, cpz.G, cpz.E, cpz.A, cpz.b, cpz.R)


def monomials(factors, exponents):
    return np.prod(factors[:, :, None] ** exponents[None], axis=1)


def random_tree(rng, depth, dimension=2):
    """A nest of unions and intersections, and a margin that is negative exactly inside it."""
    if depth == 0:
        center, size = rng.uniform(-0.6, 0.6, dimension), rng.uniform(0.6, 1.2)
        kind = rng.integers(3)
        if kind == 0:
            box = CPZ.box(center - size, center + size)
            return box, lambda x: np.abs(x - center).max(axis=1) - size
        inner = size * 0.6 * (kind - 1)

        def margin(x):
            radius = np.linalg.norm(x - center, axis=1)
            return np.maximum(radius - size, inner - radius) if inner else radius - size

        return CPZ.shell(center, inner, size), margin
    (a, f), (b, g) = (random_tree(rng, depth - 1, dimension) for _ in range(2))
    if rng.random() < 0.5:
        return a & b, lambda x: np.maximum(f(x), g(x))
    return a | b, lambda x: np.minimum(f(x), g(x))


def random_polynomial_set(rng):
    """A set with three factors, the last fixed by a constraint, and a dense grid of its points."""
    G, E = rng.normal(size=(2, 5)), rng.integers(0, 3, (3, 5))
    A = np.append(rng.normal(size=3), -1.0)[None]
    R = np.array([[*rng.integers(0, 3, 3), 0], [*rng.integers(1, 3, 3), 0], [0, 0, 0, 1]])
    free = np.array(list(itertools.product(np.linspace(-1, 1, 301), repeat=2)))
    factors = np.column_stack([free, monomials(free, R[:2, :3]) @ A[0, :3]])
    factors = factors[np.abs(factors[:, 2]) <= 1]
    return CPZ([0.3, -0.2], G, E, A, [0], R), [0.3, -0.2] + monomials(factors, E) @ G.T


@pytest.mark.parametrize("seed", range(4))
def test_nested_unions_and_intersections_match_their_logic(seed):
    rng = np.random.default_rng(seed)
    cpz, margin = random_tree(rng, 2 + seed % 2)
    points = rng.uniform(-2, 2, (200, 2))
    assert np.array_equal(cpz.contains(points), margin(points) <= 0)
    assert np.array_equal(bare(cpz).contains(points), margin(points) <= 0)
    assert margin(cpz.sample(100, seed=seed)).max() < 1e-6

    grid = np.array(list(itertools.product(np.linspace(-2, 2, 401), repeat=2)))
    inside = grid[margin(grid) <= 0]
    assert cpz.distance(points[:12]) == pytest.approx(
        cKDTree(inside).query(points[:12])[0], abs=0.03
    )
    assert np.array(cpz.bounding_box()) == pytest.approx(
        np.array([inside.min(axis=0), inside.max(axis=0)]), abs=0.04
    )
    deep = inside[rng.integers(len(inside), size=3)]
    depths = cKDTree(grid[margin(grid) > 0]).query(deep)[0]
    assert cpz.boundary_distance(deep) == pytest.approx(depths, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_polynomial_sets_match_a_grid_of_their_factors(seed):
    rng = np.random.default_rng(seed)
    cpz, dense = random_polynomial_set(rng)
    assert cpz.contains(dense[rng.integers(len(dense), size=200)]).all()
    points = rng.uniform(dense.min(axis=0) - 1, dense.max(axis=0) + 1, (20, 2))
    nearest, found = cKDTree(dense).query(points)[0], cpz.distance(points)
    assert np.all(found <= nearest + 1e-6)
    assert np.all(found >= nearest - 0.06)
    low, high = cpz.bounding_box()
    assert np.all((low <= dense) & (dense <= high))
    assert high - low == pytest.approx(np.ptp(dense, axis=0), abs=0.1)
    assert cKDTree(dense).query(cpz.sample(100, seed=0))[0].max() < 0.06


def test_zonotopes_match_linear_programs():
    rng = np.random.default_rng(0)
    G, points = rng.normal(size=(3, 7)), rng.normal(size=(25, 3)) * 3
    expected = [np.linalg.norm(lsq_linear(G, x, (-1, 1), method="bvls").fun) for x in points]
    assert CPZ([0, 0, 0], G).distance(points) == pytest.approx(expected, abs=1e-6)

    A = rng.normal(size=(2, 7))
    cut = CPZ([0, 0, 0], G, np.eye(7), A, [0.5, -0.5], np.eye(7))
    lowest = [linprog(row, A_eq=A, b_eq=[0.5, -0.5], bounds=(-1, 1)).fun for row in G]
    assert cut.bounding_box()[0] == pytest.approx(lowest, abs=1e-5)


def test_distance_to_a_union_of_balls_is_the_least_of_the_three():
    rng = np.random.default_rng(1)
    centers, radii = rng.uniform(-3, 3, (3, 3)), np.array([0.5, 1.0, 0.01])
    union = CPZ.ball(centers[0], 0.5) | CPZ.ball(centers[1], 1) | CPZ.ball(centers[2], 0.01)
    points = rng.uniform(-5, 5, (60, 3))
    gaps = np.linalg.norm(points[:, None] - centers, axis=2) - radii
    for cpz in (union, bare(union)):
        assert cpz.distance(points) == pytest.approx(np.maximum(gaps.min(axis=1), 0), abs=1e-6)
    owners = np.linalg.norm(union.sample(90, seed=0)[:, None] - centers, axis=2) <= radii
    assert owners.sum(axis=0).min() >= 30


def test_the_bare_arrays_of_a_wide_union_are_split_without_trying_every_subset():
    union = CPZ.empty(1)
    for start in range(30):
        union |= CPZ.box(start, start + 0.5)
    assert bare(union).contains([[17.2], [17.7]]).tolist() == [True, False]


def test_the_arrays_of_a_union_obey_the_definition():
    union = CPZ.ball([3, 0], 2) | CPZ.box([0, 0], [1, 2])
    # The two selectors come first, then the factors that the operands share.
    factors = np.array([[1, 0, 0.6, 0.0, -0.28], [0, 1, 1.0, -0.5, 0.3]])
    assert union.c + monomials(factors, union.E) @ union.G.T == pytest.approx(
        np.array([[4.2, 0], [1, 0.5]])
    )
    assert monomials(factors, union.R) @ union.A.T == pytest.approx(np.array([union.b] * 2))
    halfway = np.array([[0.5, 0.5, 0, 0, -1]])
    assert not np.allclose(monomials(halfway, union.R) @ union.A.T, union.b)


def test_sums_maps_products_and_projections():
    rounded = CPZ.box([-1, -1], [1, 1]) + CPZ.ball([0, 0], 0.5)
    points = np.random.default_rng(0).uniform(-2.5, 2.5, (40, 2))
    gaps = np.linalg.norm(np.maximum(np.abs(points) - 1, 0), axis=1) - 0.5
    assert rounded.distance(points) == pytest.approx(np.maximum(gaps, 0), abs=1e-6)
    assert rounded.boundary_distance([0.7, 0.2]) == pytest.approx(0.8, abs=1e-4)

    ellipse = np.diag([2.0, 0.5]) @ CPZ.ball([0, 0], 1) + np.array([1.0, 0.0])
    assert np.array_equal(
        ellipse.contains(points), np.hypot(*((points - [1, 0]) / [2, 0.5]).T) <= 1
    )

    pair = (CPZ.point([0]) | CPZ.point([10])) + CPZ.box(0, 1)
    assert pair.contains([[0.5], [5], [10.5]]).tolist() == [True, False, True]
    tube = CPZ.shell([0, 0], 1, 2).product(pair)
    assert tube.distance([0, 0, 5]) == pytest.approx(np.hypot(1, 4))
    assert [0, 10.5] in tube.project([0, 2])


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_answers_do_not_depend_on_scale(scale):
    lens = CPZ.ball([0, 0, 0], scale) & CPZ.ball([1.9999 * scale, 0, 0], scale)
    points = lens.sample(50, seed=0) / scale
    assert np.linalg.norm(points, axis=1).max() <= 1 + 1e-8
    assert np.linalg.norm(points - [1.9999, 0, 0], axis=1).max() <= 1 + 1e-8
    assert np.ptp(points[:, 1]) > 0.01
    rim = np.sqrt(1 - 0.99995**2)
    assert lens.distance([0.99995 * scale, scale, 0]) / scale == pytest.approx(1 - rim, abs=1e-6)
    assert (CPZ.ball([0, 0], scale) & CPZ.ball([2.0001 * scale, 0], scale)).is_empty()


def test_a_tiny_set_far_away_inside_a_huge_one():
    speck = CPZ.box([-1e4] * 2, [1e4] * 2) & CPZ.ball([1000, 1000], 1e-4)
    for cpz in (speck, bare(speck)):
        assert cpz.contains([[1000, 1000.00009], [1000, 1000.00011]]).tolist() == [True, False]
        assert np.linalg.norm(cpz.sample(20, seed=0) - 1000, axis=1).max() <= 1.02e-4
    assert speck.distance([1000, 1001]) == pytest.approx(1 - 1e-4, abs=1e-8)


def test_sets_with_no_interior():
    circle = CPZ.shell([0, 0], 1, 1)
    points = circle.sample(200, seed=0)
    assert np.hypot(*points.T) == pytest.approx(1)
    assert np.histogram(np.arctan2(*points.T), 8)[0].min() > 8
    assert circle.contains(points).all()
    assert circle.distance([[0, 0], [0.2, 0], [3, 4]]) == pytest.approx([1, 0.8, 4], abs=1e-7)
    assert circle.boundary_distance([1, 0]) == pytest.approx(0, abs=1e-6)

    crossings = circle & CPZ([0, 0.6], [[2], [0]])
    assert {*np.round(crossings.sample(30, seed=0)[:, 0], 6)} == {-0.8, 0.8}
    touching = CPZ.ball([0, 0], 1) & CPZ.ball([2, 0], 1)
    assert touching.distance([1, 2]) == pytest.approx(2, abs=1e-4)

    true = CPZ([1], [], [], [], [], [])  # The paper's example 2.
    assert (true.contains(1), true.contains(0), true.distance([3])) == (True, False, 2)
    assert true.sample(2).tolist() == [[1], [1]]
    assert true.boundary_distance(1) == pytest.approx(0, abs=1e-6)
    assert CPZ.ball([1, 2], 0).contains([1, 2])


def test_depth_ignores_seams_and_finds_small_holes():
    joined = CPZ.box([0, 0], [1, 2]) | CPZ.box([1, 0], [2, 2])
    assert joined.boundary_distance([1, 1.25]) == pytest.approx(0.75, abs=1e-5)
    waist = CPZ.ball([-0.6, 0], 1) | CPZ.ball([0.6, 0], 1)
    assert waist.boundary_distance([0, 0.1]) == pytest.approx(0.7, abs=1e-3)
    cube = CPZ.box([-1] * 6, [1] * 6)
    assert cube.boundary_distance([0.5, 0.48, 0, 0.1, -0.49, 0]) == pytest.approx(0.5, abs=1e-5)
    pierced = CPZ.shell([0, 0, 0], 0.01, 1)
    assert pierced.boundary_distance([[0.3, 0, 0], [0, 0.8, 0], [0, 0, 2]]) == pytest.approx(
        [0.29, 0.2, 1], abs=1e-4
    )


def test_samples_of_a_ball_are_uniform_and_seeded():
    ball = CPZ.ball([0, 0, 0], 2)
    volumes = (np.linalg.norm(ball.sample(4000, seed=3), axis=1) / 2) ** 3
    assert np.histogram(volumes, 4, (0, 1))[0] == pytest.approx([1000] * 4, abs=100)
    assert np.array_equal(
        ball.sample(5, seed=1), pickle.loads(pickle.dumps(ball)).sample(5, seed=1)
    )
    assert ball.sample(0).shape == (0, 3)
    high = CPZ.ball(np.zeros(12), 1)
    assert np.linalg.norm(high.sample(50, seed=0), axis=1).max() <= 1 + 1e-9


def test_the_papers_first_example_is_empty():
    A, R = [[1, 0, 3], [0, 1, 5], [0, 0, 7]], [[1, 0, 2], [0, 1, 2]]
    empty = CPZ([1, 0], [[2, 1, 2], [0, 0, 3]], [[1, 0, 1], [0, 2, 1]], A, [2, 1, 2], R)
    for cpz in (empty, CPZ.empty(2), CPZ.ball([0, 0], 1) & CPZ.shell([0, 0], 1.1, 2)):
        assert cpz.is_empty()
        assert not cpz.contains([1, 0])
        for ask in (lambda s: s.sample(1), lambda s: s.distance([0, 0]), CPZ.bounding_box):
            with pytest.raises(EmptySetError, match="the set is empty"):
                ask(cpz)
        assert (cpz | CPZ.point([3, 4])).distance([0, 0]) == 5
        assert bare(cpz | CPZ.point([3, 4])).distance([0, 0]) == 5


def test_compaction_merges_like_terms():
    cpz = CPZ([1], [[1, 2, 4, 5, -5]], [[1, 1, 0, 2, 2], [0] * 5], [[0]], [0], [[1], [1]]).compact()
    assert (cpz.c.tolist(), cpz.G.tolist(), cpz.E.tolist()) == ([5], [[3]], [[1]])
    assert (cpz.A.shape, cpz.R.shape) == ((0, 0), (1, 0))


def test_named_dimensions_are_lifted_into_one_space():
    near = CPZ.ball([0, 0], 1).named({"x": (-5, 5), "y": (-5, 5)})
    level = CPZ.box([-0.1, 0], [0.1, 3]).named({"roll": (-3, 3), "y": (-5, 5)})
    both, either = near & level, near | level
    assert both.names == either.names == ("x", "y", "roll")
    points = np.random.default_rng(0).uniform(-1, 1, (300, 3)) * [2, 2, 0.3]
    is_near = np.hypot(points[:, 0], points[:, 1]) <= 1
    is_level = (np.abs(points[:, 2]) <= 0.1) & (points[:, 1] >= 0)
    assert np.array_equal(both.contains(points), is_near & is_level)
    assert np.array_equal(either.contains(points), is_near | is_level)
    assert (both | near).contains({"roll": 2.5, "x": 0, "y": -0.5})
    assert not either.contains({"roll": 3.5, "x": 0, "y": 0})
    with pytest.raises(InputError, match="'x'; give its range"):
        near.named(["x", "y"]) | level


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CPZ([0, 0], [[1, 0]]), "G needs one row for each of the 2 entries of c"),
        (lambda: CPZ([0], [[1, 1]], [[1, 0, 0]]), "E needs as many columns as G"),
        (lambda: CPZ([0], [[1]], [[0.5]]), "whole and not negative"),
        (lambda: CPZ([0], [[1]], [[1]], [[1]], [0], [[1], [1]]), "one row for each factor"),
        (lambda: CPZ([0], [[1]], [[1]], [[1]], [], [[1]]), "A needs one row"),
        (lambda: CPZ([np.nan]), "finite"),
        (lambda: CPZ([0, 0], [[1], [1, 2]]), "rows of equal length"),
        (lambda: CPZ([0]) & CPZ([0, 0]), "1 and 2 dimensions"),
        (lambda: CPZ([0, 0]).contains([1, 2, 3]), r"shape \(2,\)"),
        (lambda: np.eye(3) @ CPZ([0, 0]), r"needs shape \(3, 2\)"),
        (lambda: CPZ.box([1], [0]), "low <= high"),
        (lambda: CPZ.ball([0], -1), "radii"),
        (lambda: CPZ([0]).sample(-1), "not negative"),
        (lambda: CPZ([0]).named(["roll"]).project(["rol"]), "did you mean 'roll'"),
    ],
)
def test_mistakes_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_plot_covers_the_set_and_not_its_hole():
    axes = Figure().subplots()
    (CPZ.shell([0, 0], 1, 2) | CPZ.point([3, 3])).named(["x", "y"]).plot(axes)
    corners = axes.collections[0].get_paths()[0].vertices
    assert {*np.round(np.hypot(*corners.T), 1)} == {1, 2}
    assert axes.lines[0].get_xydata()[0].tolist() == [3, 3]
    assert axes.get_xlabel() == "x"
