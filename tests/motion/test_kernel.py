"""The kernel's pieces against plain numpy, and its cache."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from skillmend.motion import collision_free
from skillmend.motion.bodies import figure_of
from skillmend.motion.kernel.lanes import WIDTH, first_set, least, load, maximum, store, where
from skillmend.motion.kernel.vectors import sine_and_cosine
from skillmend.motion.models import checker_for
from skillmend.motion.skeleton import skeleton_of
from skillmend.robots import Scene
from tests.motion.oracle import bundled, packaged_robot


def test_lanes_compute_what_numpy_does():
    @numba.njit
    def compute(rows, results):
        a, b = load(rows, 0), load(rows, 1)
        sine, cosine = sine_and_cosine(a)
        store(results, 0, sine)
        store(results, 1, cosine)
        store(results, 2, where(a < b, maximum(a, 1) / b, 2 - a * b))
        return first_set(b < a), least(a)

    a, b = rows = np.random.default_rng(0).uniform(-7, 7, (2, WIDTH)).astype(np.float32)
    results = np.empty((3, WIDTH), np.float32)
    assert compute(rows, results) == (np.argmax(b < a), a.min())
    expected = [np.sin(a), np.cos(a), np.where(a < b, np.maximum(a, 1) / b, 2 - a * b)]
    np.testing.assert_allclose(results, expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", ["pr2", "tiago"])
def test_the_kernels_frames_are_those_of_plain_forward_kinematics(name):
    robot = packaged_robot(name)
    for q in robot.random_configurations(5):
        collision_free(robot, Scene(), q)
        frames = checker_for(robot, Scene()).model.scratch.poses[:, 0].reshape(-1, 4, 3)
        for link, (frame, offset) in skeleton_of(robot).links.items():
            expected = robot.pose(q, link).matrix[:3]
            np.testing.assert_allclose(frames[frame].T @ offset.matrix, expected, atol=1e-5)


def test_no_point_moves_further_than_the_levers_allow():
    robot = bundled("pr2").with_planar_base()
    levers = figure_of(robot, ()).levers(skeleton_of(robot), len(robot.joint_names))

    def corners(q):
        parts = [(link, part) for link in robot.link_names for part in robot.parts(link)]
        return np.vstack([robot.pose(q, link).apply(part.corners) for link, part in parts])

    for q in robot.random_configurations(6):
        here = corners(q)
        for lever, nudge in zip(levers, 1e-4 * np.eye(len(q)), strict=True):
            assert np.linalg.norm(corners(q + nudge) - here, axis=1).max() <= 1.0001e-4 * lever


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )


def test_a_second_process_loads_the_kernel_without_compiling():
    collision_free(bundled("fetch"), Scene(), bundled("fetch").configuration())
    run = run_python(
        "from skillmend import motion, robots; robot = robots.load_robot('fetch');"
        "print(motion.collision_free(robot, robots.Scene(), robot.configuration()))"
    )
    assert (run.stdout, run.stderr) == ("[ True]\n", "")


def test_compiling_is_announced_and_cached_outside_the_install(tmp_path):
    run = run_python(
        "from skillmend.motion.kernel import entries, random;"
        "from skillmend.motion.kernel.compiling import entry;"
        "entry(random.uniform.py_func)(random.random_state(0))",
        SKILLMEND_CACHE=str(tmp_path),
    )
    assert run.stderr.startswith("Compiling the motion kernel")
    assert list(tmp_path.glob("kernel-*/*/random.uniform*.nbc"))
