"""Poses from a real detector are noisy, biased, and unsure which way up a symmetric body is."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skillmend import SkillmendWarning
from skillmend.execution.fusion import DetectorModel, SightingFusion, equivalent_pose
from skillmend.geometry import Pose, angle_between
from skillmend.perception import Percept
from skillmend.robots import Box, Cylinder, Part
from skillmend.tamp import Body
from skillmend.tasks import Options, run_trial

FLIP = Pose.from_rpy(0, 0, 0, math.pi)


def distorted(world, change):
    look = world.look
    world.look = lambda: Percept({name: change(pose) for name, pose in look().poses.items()})
    return world


def noise(rng, metres, radians):
    return Pose.from_rpy(*rng.normal(0, [metres] * 3 + [radians] * 3))


@pytest.mark.parametrize("shift", [-0.015, -0.008, 0.008])
def test_a_biased_body_is_set_onto_its_surface_and_put_down_there(two_blocks, paper_world, shift):
    task = two_blocks()
    world = distorted(paper_world(task), lambda pose: Pose(z=shift) @ pose)
    trial = run_trial(task, Options(), 0, world=world)
    assert (trial.success, trial.failed_actions) == (True, 0)
    assert world.poses["a"].z == pytest.approx(0.752, abs=0.001)


def test_a_body_deep_in_the_table_is_named_in_the_reason(two_blocks, paper_world):
    task = two_blocks()
    world = distorted(paper_world(task), lambda pose: Pose(z=-0.04) @ pose)
    assert "'a' is seen 40 mm inside 'table'" in run_trial(task, Options(), 0, world=world).reason


def test_a_flipped_body_is_the_same_unless_it_is_said_not_to_be(two_blocks, paper_world):
    rng = np.random.default_rng(0)
    task = two_blocks()
    world = distorted(paper_world(task), lambda pose: pose @ FLIP if rng.random() < 0.7 else pose)
    trial = run_trial(task, Options(), 0, world=world)
    assert (trial.success, trial.failed_actions) == (True, 0)
    assert trial.final_poses["a"].rotation[2, 2] == pytest.approx(1)

    task = two_blocks(bodies={"a": {"symmetric": False}}, problem={"goal": "(at b tabletop)"})
    world = distorted(paper_world(task), lambda pose: pose @ FLIP)
    poses = run_trial(task, Options(), 0, world=world).final_poses
    assert [poses[name].rotation[2, 2] for name in "ab"] == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    ("shape", "group"),
    [
        (Box((1, 2, 3)), "D2"),
        (Box((1, 1, 3)), "D4"),
        (Box((1, 1, 1)), "O"),
        (Cylinder(1, 3), "D14"),
    ],
)
def test_every_symmetry_is_undone_and_nothing_else(shape, group):
    body, true = Body((Part(shape),), True), Pose.from_rpy(1, 2, 3, 0.1, -0.2, 2)
    for quaternion in Rotation.create_group(group).as_quat():
        seen = true @ Pose(0, 0, 0, *quaternion)
        assert angle_between(equivalent_pose(body, seen, true)[3:], true[3:]) < 1e-6
        assert equivalent_pose(body, seen, None).rotation[2, 2] == pytest.approx(
            true.rotation[2, 2]
        )
    lying = equivalent_pose(body, true @ Pose.from_rpy(0, 0, 0, math.pi / 2), true)
    assert (angle_between(lying[3:], true[3:]) < 1e-6) == (group == "O")


@pytest.mark.parametrize(("metres", "looks"), [(0.0, (1, 1)), (0.004, (7, 16))])
def test_undeclared_noise_is_measured_and_averaged_out(two_blocks, metres, looks):
    scenario, rng = two_blocks().draw(0), np.random.default_rng(1)
    true, taken = scenario.setup.bodies[1].pose, []

    def look():
        taken.append(None)
        wild = Pose(0.2) if metres and len(taken) == 3 else Pose()
        return Percept({"a": wild @ true @ noise(rng, metres, 7 * metres)})

    fusion, errors = SightingFusion(DetectorModel(is_calibrated=False)), []
    for _ in range(30):
        taken.clear()
        errors.append(fusion.observe(look, scenario.prior, careful=False).poses["a"].position)
    assert looks[0] <= len(taken) <= looks[1]
    assert np.sqrt(np.mean(np.square(errors - true.position)[:, :2])) <= 0.4 * metres + 1e-12


def test_a_body_under_a_slightly_wrong_name_is_warned_of(two_blocks):
    percept, fusion = Percept({"A": Pose(), "forklift": Pose()}), SightingFusion(DetectorModel())
    with pytest.warns(SkillmendWarning, match="pose for 'A', but the task's body is 'a'") as caught:
        fusion.observe(lambda: percept, two_blocks().draw(0).prior, careful=False)
    assert len(caught) == 1


def test_the_robot_looks_again_before_giving_up(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task)
    look, misses = world.look, iter([Pose(x=3)] * 4)
    world.look = lambda: replace(look(), poses=shifted(look().poses, next(misses, Pose())))

    def shifted(poses, shift):
        return {name: shift @ pose for name, pose in poses.items()}

    trial = run_trial(task, Options(), 0, world=world)
    assert trial.success
    assert "looked again" in trial.events[0].text


def test_an_unseen_stack_is_a_failure_of_the_task(two_blocks):
    unseen = {"recognizable": False}
    task = two_blocks(
        camera={"pose": [1.3, 0, 1.1, 0, 0.6, 3.14], "resolution": [32, 24]},
        bodies={"a": unseen, "b": {**unseen, "on": "a", "at": {"x": 0.66, "y": 0.15}}},
        regions={"lid": {"on": "a", "size": [0.04, 0.04]}},
        problem={
            "objects": {"lid": "region"},
            "init": ["at a tabletop", "at b lid", "empty gripper"],
            "goal": "(at b pad)",
        },
    )
    assert "'b' cannot be seen" in run_trial(task, Options(), 0).reason
