import numpy as np
import pytest

from skillmend.geometry import Pose
from skillmend.perception import (
    UNRECOGNISED,
    Camera,
    DepthImage,
    OrientedBox,
    clusters,
    fit_upright_box,
    model_occlusion,
)

CAMERA = Camera(Pose.from_rpy(0, 0, 0.4, pitch=0.6), 1.0, 120, 90)
TABLE = OrientedBox(Pose(0.6, 0, -0.05), (2, 2, 0.1))
CARTON = OrientedBox(Pose.from_rpy(0.45, 0.02, 0.08, yaw=0.4), (0.06, 0.2, 0.16))


def photograph(*boxes):
    rays = CAMERA.rays().reshape(-1, 3)
    depth = np.min([box.entry(CAMERA.pose.position, rays) for box in boxes], axis=0)
    return DepthImage(CAMERA, np.where(np.isinf(depth), np.nan, depth).reshape(90, 120))


def occlusion(epsilon, *unknown):
    return model_occlusion(
        photograph(TABLE, CARTON, *unknown), {"carton": CARTON}, [TABLE], epsilon
    )


def test_a_ray_enters_a_box_where_marching_along_it_does():
    rng = np.random.default_rng(0)
    eye, steps = np.array([0.1, 0.0, 0.3]), np.linspace(0, 2, 4001)
    rays = CARTON.pose.position - eye + rng.normal(0, 0.06, (200, 3))
    inside = CARTON.contains(eye + steps[:, None, None] * rays)
    hit = inside.any(axis=0)
    entry = CARTON.entry(eye, rays)
    assert 50 < hit.sum() < 190
    assert entry[hit] == pytest.approx(steps[inside.argmax(axis=0)][hit], abs=1e-3)
    assert np.isinf(entry[~hit]).all()


def test_clusters_part_at_gaps_however_far_apart_they_are():
    rng = np.random.default_rng(0)
    blobs = [rng.uniform(0, 0.03, (n, 3)) + at for n, at in ((300, 0), (200, 0.07), (100, 900))]
    found = clusters(np.concatenate([*blobs, [[5, 5, 5]]]))
    assert [sorted(map(tuple, f)) for f in found] == [sorted(map(tuple, b)) for b in blobs]


def test_a_box_is_recovered_from_one_view_of_it():
    points = photograph(TABLE, CARTON).points()
    fitted = fit_upright_box(points[points[:, 2] > 0.005], 0.0)
    assert fitted.size == pytest.approx(CARTON.size, abs=0.004)
    assert fitted.pose == pytest.approx(CARTON.pose, abs=0.01)


def test_the_full_shadow_is_just_what_the_camera_cannot_see():
    hidden = occlusion(1.0)
    assert (CARTON.entry(hidden.eye, hidden.probes - hidden.eye) < 1).all()
    assert not CARTON.contains(hidden.probes).any()
    # By similar triangles, the shadow of the top's far edge ends 0.4 / 0.24 times as far away.
    (shadow,) = hidden.shadows
    reach = (shadow.centers + shadow.sizes / 2)[:, 0].max()
    assert reach == pytest.approx(0.516 * 0.4 / 0.24, abs=0.04)


def test_epsilon_shrinks_a_shadow_about_its_centroid():
    full, shrunk = occlusion(1.0).probes, occlusion(0.6).probes
    assert np.ptp(shrunk, axis=0) == pytest.approx(0.6 * np.ptp(full, axis=0))
    assert shrunk.mean(axis=0) == pytest.approx(full.mean(axis=0), abs=0.005)
    assert not occlusion(0.0).shadows


@pytest.mark.parametrize("epsilon", [0.3, 0.6, 1.0])
def test_shadow_boxes_cover_the_shadow_and_keep_off_the_caster(epsilon):
    hidden = occlusion(epsilon)
    (shadow,) = hidden.shadows
    boxes = [
        OrientedBox(Pose(*c), tuple(s)) for c, s in zip(shadow.centers, shadow.sizes, strict=True)
    ]
    assert np.any([box.contains(hidden.probes, 1e-9) for box in boxes], axis=0).mean() > 0.9
    solid = CARTON.pose.apply(np.random.default_rng(0).uniform(-0.5, 0.5, (5000, 3)) * CARTON.size)
    assert not any(box.contains(solid).any() for box in boxes)


def test_a_placement_may_neither_enter_hidden_space_nor_hide_it_again():
    hidden, size = occlusion(0.6), (0.05, 0.05, 0.2)
    assert not hidden.permits(Pose(0.58, 0.02, 0.1), size)
    assert not hidden.permits(Pose(0.33, 0.02, 0.1), size)
    assert hidden.permits(Pose(0.5, -0.25, 0.1), size)


def test_what_is_seen_but_not_recognized_is_an_obstacle_at_any_epsilon():
    stranger = OrientedBox(Pose(0.5, -0.18, 0.04), (0.05, 0.05, 0.08))
    (shadow,) = occlusion(0.0, stranger).shadows
    assert shadow.caster == UNRECOGNISED
    assert stranger.contains(shadow.centers, 0.001).all()
