import math
from dataclasses import replace

import mujoco
import numpy as np
import pytest

from skillmend.geometry import Pose
from skillmend.motion import plan_straight, solve_ik, time_path
from skillmend.perception import OrientedBox
from skillmend.robots import Articulation, Box, Part, Scene, load_robot
from skillmend.simulation import (
    CameraSetup,
    Pads,
    Setup,
    SimulatedWorld,
    TrueBody,
    hidden_shares,
)
from skillmend.simulation.model import build_model

FETCH = load_robot("fetch")
ARM = FETCH.group("arm_with_torso")
TABLE = TrueBody((Part(Box((0.7, 1.4, 0.1))),), name="table", pose=Pose(0.75, 0, 0.65), friction=0)
CAMERA = CameraSetup(None, Pose.from_rpy(0.3, 0, 1.0, pitch=0.6), 1.0, (80, 60), 0.5, 0.001, 0.005)


def box(name, size, x, y=0.0, **properties):
    return TrueBody(
        (Part(Box(size)),), True, name=name, pose=Pose(x, y, 0.7 + size[2] / 2), **properties
    )


def down(x, y, z):
    return Pose.from_rpy(x, y, z, 0, math.pi / 2, math.pi / 2)


def world_with_hand_at(pose, *bodies, width=0.1, **options):
    start = FETCH.configuration(
        {**FETCH.states["ready"], **FETCH.grippers["gripper"].opening(width)}
    )
    q = solve_ik(FETCH, Scene(), ARM, "gripper_link", pose, start, count=8)
    q = max(q, key=lambda each: np.minimum(each - FETCH.lower, FETCH.upper - each)[3:10].min())
    joints = dict(zip(FETCH.joint_names, q, strict=True))
    return SimulatedWorld(Setup(FETCH, joints, (TABLE, *bodies), **options))


def move(world, pose, touching=(), speed=0.4):
    path = plan_straight(
        FETCH, Scene(), ARM, "gripper_link", FETCH.configuration(world.joints()), pose
    )
    trajectory = time_path(FETCH, path, speed=speed)
    times = np.linspace(0, trajectory.duration, 300)
    world.follow(ARM, times, trajectory.at(times)[0][:, list(map(FETCH.index, ARM))], touching)


def lifted(body, **options):
    world = world_with_hand_at(down(0.65, 0, 0.79), body, **options)
    world.close("gripper", {body.name})
    move(world, down(0.65, 0, 0.89))
    return world


@pytest.mark.parametrize(
    ("mass", "pads", "own", "friction", "holds"),
    [
        (1.5, 0.6, 0.3, 0.6, True),
        (3.5, 0.6, 0.3, 0.6, False),
        (1.5, 0.25, 0.15, 0.25, False),
        (1.5, 0.05, 0.5, 0.5, True),
        (0.6, 1.0, 0.04, 0.2, True),
        (1.0, 1.0, 0.04, 0.2, False),
    ],
)
def test_fingers_hold_what_coulomb_friction_says_they_can(mass, pads, own, friction, holds):
    assert holds == (mass * 9.81 < 2 * friction * 20)
    body = box("cube", (0.05, 0.05, 0.1), 0.65, mass=mass, friction=own)
    world = lifted(body, pads={"gripper": Pads(20, pads)})
    assert world.truth().poses["cube"].z == pytest.approx(0.85 if holds else 0.75, abs=0.003)
    assert world.truly_held() == ({"gripper": "cube"} if holds else {})


def test_a_load_gripped_off_its_center_of_mass_turns_in_the_fingers():
    bar = box("bar", (0.04, 0.3, 0.1), 0.65, mass=2.5)
    level, lopsided = (
        lifted(replace(bar, imbalance=(0, y, 0))).truth().poses["bar"].rpy[0] for y in (0, 0.12)
    )
    assert abs(level) < 0.01
    assert abs(lopsided) > 0.2


def test_nothing_but_the_fingers_gearing_is_constrained():
    model = build_model(Setup(FETCH, {}, (TABLE, box("cube", (0.05, 0.05, 0.1), 0.65))))
    assert model.eq_type.tolist() == [mujoco.mjtEq.mjEQ_JOINT]
    assert model.nmocap == 0


def test_a_held_body_tracks_the_hand_without_creeping_or_collisions():
    world = lifted(box("cube", (0.05, 0.05, 0.1), 0.65, mass=0.4))
    for y in (0.2, -0.2, 0):
        move(world, down(0.65, y, 0.89))
    assert world.truth().poses["cube"] == pytest.approx(Pose(0.65, 0, 0.85), abs=0.001)
    assert not world.contacts


@pytest.mark.parametrize(("friction", "topples"), [(0.2, False), (0.8, True)])
def test_friction_decides_whether_a_high_push_slides_or_topples(friction, topples):
    assert topples == (friction * 0.1 > 0.06 / 2)
    carton = box("carton", (0.2, 0.06, 0.14), 0.65, friction=friction)
    pads = {"gripper": Pads(friction=0.01)}
    world = world_with_hand_at(down(0.65, -0.07, 0.83), carton, width=0, pads=pads)
    move(world, down(0.65, 0.06, 0.83), {"carton"}, speed=0.2)  # Slow enough for statics.
    pose = world.truth().poses["carton"]
    assert pose.y > 0.08
    assert (abs(pose.rpy[0]) > 1) == topples


def test_a_drawer_follows_its_handle_as_far_as_it_travels():
    parts = (Part(Box((0.02, 0.04, 0.04))), Part(Box((0.2, 0.2, 0.02)), Pose(z=-0.05)))
    runners = Articulation(Pose(0.7, 0, 0.8), (-1, 0, 0), 0.2)
    drawer = TrueBody(parts, name="drawer", pose=runners.closed, articulation=runners, mass=1)
    world = world_with_hand_at(down(0.7, 0, 0.82), drawer)
    world.close("gripper", {"drawer"})
    move(world, down(0.58, 0, 0.82))
    assert world.look().openings["drawer"] == pytest.approx(0.12, abs=0.002)
    assert not world.contacts


def test_driving_the_hand_into_a_post_is_a_collision():
    world = world_with_hand_at(down(0.65, 0, 0.8), box("post", (0.02, 0.02, 0.09), 0.65))
    move(world, down(0.65, 0, 0.74))
    hits = [{contact.first, contact.second} for contact in world.contacts if contact.is_collision]
    assert {"gripper_link", "post"} in hits


def test_touching_a_body_is_noted_unless_it_was_meant():
    for touching, noted in (((), True), ({"cube"}, False)):
        world = world_with_hand_at(down(0.65, -0.07, 0.75), box("cube", (0.08,) * 3, 0.65), width=0)
        move(world, down(0.65, 0, 0.75), touching)
        assert bool(world.contacts) == noted


SCREEN, BEHIND = box("screen", (0.04, 0.2, 0.2), 0.6), box("behind", (0.05, 0.05, 0.05), 0.7)
BESIDE = box("beside", (0.05, 0.05, 0.05), 0.75, 0.22, values={"mass": 0.2})
VIEW = Setup(FETCH, FETCH.states["ready"], (TABLE, SCREEN, BEHIND, BESIDE), CAMERA)


def test_depth_matches_the_analytic_distance_to_each_box():
    image = SimulatedWorld(VIEW).look().image
    eye, rays = image.camera.pose.position, image.camera.rays().reshape(-1, 3)
    outlines = (OrientedBox(body.pose, body.parts[0].shape.size) for body in VIEW.bodies)
    expected = np.min([outline.entry(eye, rays) for outline in outlines], axis=0)
    assert (
        np.abs(np.nan_to_num(image.depth.ravel(), nan=9) - expected.clip(max=9)) < 1e-3
    ).mean() > 0.995


def test_only_what_is_visible_enough_is_detected_and_with_the_stated_noise():
    assert hidden_shares(VIEW) == {"screen": 0, "behind": 1, "beside": 0}
    world = SimulatedWorld(VIEW)
    looks = [world.look() for _ in range(60)]
    assert all(look.poses.keys() == {"screen", "beside"} for look in looks)
    assert looks[0].values == {("mass", "beside"): 0.2}
    errors = np.array([look.poses["beside"].position for look in looks]) - BESIDE.pose.position
    assert errors.std() == pytest.approx(0.001, rel=0.2)


@pytest.mark.parametrize(("yaw", "legible"), [(math.pi, True), (0, False), (math.pi / 2, False)])
def test_a_tag_is_read_only_when_it_faces_the_camera(yaw, legible):
    tag = Pose.from_rpy(0, 0, 0, yaw=yaw) @ Pose(0.05)
    bag = box("bag", (0.1, 0.1, 0.2), 0.62, recognizable=False, tag=tag)
    percept = SimulatedWorld(replace(VIEW, bodies=(TABLE, bag))).look()
    assert not percept.poses
    assert bool(percept.tags) == legible


def test_the_floor_is_under_a_robot_that_stands_lower_than_every_body():
    model = build_model(Setup(FETCH.placed(Pose(z=-0.5)), {}, (TABLE,)))
    assert model.geom("the floor").pos[2] == pytest.approx(-0.5)
