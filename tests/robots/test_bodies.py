import math

import mujoco
import numpy as np
import pytest
import trimesh
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from skillmend.geometry import Pose, angle_between
from skillmend.robots import Body, Box, Convex, Cylinder, Mesh, Part, Sphere
from skillmend.robots.mjcf import add_solid, placement

CAN = Body((Part(Cylinder(0.03, 0.1)),))
ELL = Body(
    (
        Part(Box((0.1, 0.04, 0.02)), Pose(0.3, 0.1)),
        Part(Box((0.02, 0.04, 0.06)), Pose(0.26, 0.1, 0.02)),
    )
)


def random_pose(rng):
    return Pose(*rng.uniform(-0.1, 0.1, 3), *Rotation.random(random_state=rng).as_quat())


def pebble(seed):
    points = np.random.default_rng(seed).normal(size=(12, 3)) * (0.04, 0.03, 0.02)
    return Convex(points + np.array([0.2, -0.1, 0.3]))


@pytest.mark.parametrize("damage", ["none", "inside out", "mixed", "hole", "unwelded"])
def test_a_meshs_mass_agrees_with_trimesh(damage):
    shape = trimesh.creation.icosphere(3, 0.03).apply_scale((1, 2, 3))
    shape.apply_transform(Pose.from_rpy(0.2, -0.1, 0.3, 1, 2, 3).matrix)
    vertices, faces = np.array(shape.vertices), np.array(shape.faces)
    if damage == "unwelded":
        vertices, faces = vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
    flipped = {"inside out": slice(None), "mixed": slice(None, None, 3)}.get(damage, slice(0))
    faces[flipped] = faces[flipped, ::-1].copy()
    body = Body.of_mesh(Mesh(vertices, faces[2:] if damage == "hole" else faces))
    assert body.center_of_mass == pytest.approx(shape.center_mass, abs=2e-4)
    assert body.inertia == pytest.approx(shape.moment_inertia / shape.mass, abs=2e-5)
    a, b, c = np.moveaxis(body.triangles - shape.center_mass, 1, 0)
    assert (np.vecdot(a, np.cross(b, c)) > 0).all()


def test_parts_that_overlap_count_once():
    rng = np.random.default_rng(0)
    points = rng.uniform(*ELL.bounds, (200_000, 3))
    points = points[(points[:, 2] < 0.01) | (points[:, 0] < 0.27)]
    assert ELL.contains(points).all()
    assert ELL.center_of_mass == pytest.approx(points.mean(axis=0), abs=3e-4)
    spread = np.cov(points.T)
    assert ELL.inertia == pytest.approx(np.trace(spread) * np.eye(3) - spread, abs=2e-5)


def test_a_bounding_box_need_not_be_centered():
    assert ELL.extents == pytest.approx((0.1, 0.04, 0.06))
    assert ELL.center == pytest.approx((0.3, 0.1, 0.02))
    assert ELL.size == pytest.approx((0.7, 0.24, 0.1))


def test_the_rests_of_a_box_and_a_can():
    rests = Body((Part(Box((0.02, 0.05, 0.1))),)).rests
    expected = [math.atan(0.05 / 0.02), math.atan(0.02 / 0.05), math.atan(0.02 / 0.1)]
    assert [rest.tipping for rest in rests] == pytest.approx(np.repeat(expected, 2))
    side, *ends = CAN.rests
    assert side.rolls and side.pose.z == pytest.approx(0.03)
    assert side.chance == pytest.approx(0.05 / math.hypot(0.03, 0.05), abs=0.01)
    assert [end.down for end in ends] == [(0, 0, -1), (0, 0, 1)]
    assert [rest.rolls for rest in Body((Part(Sphere(0.03)),)).rests] == [True]


def settled(body, pose):
    spec = mujoco.MjSpec()
    spec.option.enableflags |= int(getattr(mujoco.mjtEnableBit, "mjENBL_MULTICCD", 0))
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], solref=[0.004, 1])
    added = spec.worldbody.add_body(**placement(pose))
    added.add_freejoint()
    for number, part in enumerate(body.parts):
        add_solid(spec, added, str(number), part.shape, part.pose).solref = [0.004, 1]
    data = mujoco.MjData(spec.compile())
    mujoco.mj_step(data.model, data, 1500)
    return Pose(*data.qpos[[0, 1, 2, 4, 5, 6, 3]])


@pytest.mark.parametrize("seed", range(3))
def test_rests_are_the_poses_in_which_mujoco_leaves_a_body(seed):
    body, rng = Body((Part(pebble(seed)),)), np.random.default_rng(seed)
    assert sum(rest.chance for rest in body.rests) == pytest.approx(1)
    for rest in body.rests:
        assert body.middle(rest.pose) == pytest.approx((0, 0, 0), abs=1e-9)
        assert angle_between(settled(body, rest.pose)[3:], rest.pose[3:]) < 0.01
    for _ in range(5):
        turned = random_pose(rng)
        assert body.rest_of(settled(body, Pose(z=-body.lowest(turned)) @ turned), 0.01)


@pytest.mark.parametrize("body", [CAN, ELL, Body((Part(pebble(0)),))])
def test_the_footprint_in_any_pose(body):
    rng = np.random.default_rng(0)
    for pose in (random_pose(rng) for _ in range(10)):
        points = pose.apply(body.triangles.reshape(-1, 3))
        assert body.lowest(pose) == pytest.approx(points[:, 2].min(), abs=1e-4)
        assert body.highest(pose) == pytest.approx(points[:, 2].max(), abs=1e-4)
        assert np.ptp(body.footprint(pose), axis=0) == pytest.approx(np.ptp(points, axis=0)[:2])
        turn = Pose.from_rpy(1, 2, 3, yaw=rng.uniform(-3, 3))
        assert body.middle(turn @ pose) == pytest.approx(turn.apply(body.middle(pose)))


def test_leveling_keeps_a_cans_spin():
    lying = Pose.from_rpy(0, 0, 0, pitch=np.pi / 2) @ Pose.from_rpy(0, 0, 0, yaw=0.77)
    tipped = Pose.from_rpy(0, 0, 0, pitch=0.05) @ lying
    assert angle_between(CAN.leveled(tipped)[3:], lying[3:]) < 1e-6
    assert CAN.leveled(tipped, 0.04) == tipped


def test_symmetries():
    counts = [len(Body((Part(Box(s)),)).symmetries) for s in ((1, 1, 1), (1, 1, 2), (1, 2, 3))]
    assert counts == [24, 8, 4]
    assert ELL.symmetries == (Pose(),)
    can = trimesh.creation.cylinder(0.03, 0.1).apply_translation((0.2, 0.1, 0))
    assert Body.of_mesh(Mesh(can.vertices, can.faces)).round
    assert not Body((*CAN.parts, Part(Cylinder(0.01, 0.1), Pose(0.04)))).round


def test_a_gap_is_negative_where_bodies_share_a_point():
    rng, first, second = np.random.default_rng(0), pebble(1), pebble(2)
    a, b = Body((Part(first),)), Body((Part(second),))
    overlaps = []
    for _ in range(40):
        poses = [random_pose(rng) @ Pose(*-body.center) for body in (a, b)]
        planes = np.vstack(
            [s.planes @ p.inverse().matrix for s, p in zip((first, second), poses, strict=True)]
        )
        overlaps.append(
            linprog([0, 0, 0], planes[:, :3], -planes[:, 3], bounds=(None, None)).success
        )
        gap = a.gap(poses[0], b, poses[1])
        assert gap < 0 if overlaps[-1] else gap > -0.01
    assert 0 < sum(overlaps) < 40
