"""The kernel's pieces against plain numpy, and its cache."""

import os
import subprocess
import sys
from collections import defaultdict

import numba
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from skillmend.motion import collision_free, warm_up
from skillmend.motion.bodies import collision_model
from skillmend.motion.frames import frame_tree
from skillmend.motion.kernel.lanes import WIDTH, first_set, least, load, maximum, store, where
from skillmend.motion.kernel.vectors import sine_and_cosine
from skillmend.motion.models import checker_for
from skillmend.robots import Scene
from testbed.motion_oracle import bundled, packaged_robot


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
        for link, (frame, offset) in frame_tree(robot).links.items():
            expected = robot.pose(q, link).matrix[:3]
            np.testing.assert_allclose(frames[frame].T @ offset.matrix, expected, atol=1e-5)


def test_no_point_moves_further_than_the_levers_allow():
    robot = bundled("pr2").with_planar_base()
    model = collision_model(robot, ())
    levers = model.levers(frame_tree(robot), model.pairs, len(robot.joint_names))
    links = [*model.names, *(model.names[a] for a, _ in model.pairs)]
    others = [None] * len(model.names) + [model.names[b] for _, b in model.pairs]
    corners = {link: np.vstack([part.corners for part in robot.parts(link)]) for link in links}

    def distances(q):
        """From a far point of the world to each corner of a link, or between two links' corners."""
        placed = {link: robot.pose(q, link).apply(points) for link, points in corners.items()}
        placed |= {
            o: robot.pose(q, o).apply(robot.parts(o)[0].corners) for o in {*others} - {*links, None}
        }
        placed[None] = np.array([[30.0, -20.0, 10.0], [-20.0, -30.0, 0.0], [0.0, 0.0, 40.0]])
        return {
            pair: cdist(placed[pair[0]], placed[pair[1]])
            for pair in {*zip(links, others, strict=True)}
        }

    for q in robot.random_configurations(2):
        here = distances(q)
        for joint, nudge in enumerate(1e-5 * np.eye(len(q))):
            bounds = defaultdict(float)
            for lever, *pair in zip(levers[:, joint], links, others, strict=True):
                bounds[*pair] = max(bounds[*pair], lever)
            for pair, there in distances(q + nudge).items():
                assert np.abs(there - here[pair]).max() <= 1.0001e-5 * bounds[pair] + 1e-12


def run_python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )


def test_a_second_process_loads_the_kernel_and_no_query_compiles_anything_more():
    warm_up(bundled("fetch"))
    run = run_python(
        """
from skillmend import Box, Held, Obstacle, Pose, Scene, load_robot, motion
from skillmend.motion.kernel import entries
robot = load_robot("fetch")
motion.warm_up(robot)
kernel = [entry for entry in vars(entries).values() if hasattr(entry, "overloads")]
before = [len(entry.overloads) for entry in kernel]
arm, hand = robot.grippers["gripper"].group, robot.grippers["gripper"].frame
start = robot.configuration(robot.states["ready"])
table = Obstacle("table", Box((0.6, 1.2, 0.04)), Pose(0.75, 0, 0.68))
scene = Scene((table,), (Held("cube", Box((0.02, 0.02, 0.02)), hand),))
goals = motion.solve_ik(robot, scene, arm, hand, Pose(0.7, 0, 0.5), start, count=2)
path = motion.plan_path(robot, scene, arm, start, goals)
assert motion.check_path(robot, scene, path) is None
motion.plan_straight(robot, scene, arm, hand, path[-1], Pose(0.72, 0, 0.5))
motion.solve_ik(robot, scene, arm, hand, Pose(5, 0, 0), start)
print(sum(before) > 0, before == [len(entry.overloads) for entry in kernel])
"""
    )
    assert (run.stdout, run.stderr) == ("True True\n", "")
