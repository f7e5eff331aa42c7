"""Two UR5e arms that face each other, with no SRDF: are their paths free in MuJoCo?

    python -m benchmarks.two_arms [--paths N] [--seed N]

The cell is $SKILLMEND_CORPUS/robots/two_ur5e.urdf.xacro. All twelve joints move, between free
states in which both arms reach into the space between them. MuJoCo checks every pair of links but a
link and its parent, whatever the planner leaves unchecked.
"""

import argparse
import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import mujoco
import numpy as np

from skillmend import MotionFailure, Scene, load_robot, plan_path
from skillmend.motion import collision_free
from skillmend.robots.mjcf import robot_spec
from skillmend.robots.pairs import parent_pairs

STEP = 0.02  # The most that any joint moves, in radians, between two checks.
ITERATIONS = 500  # The paths are what is judged, so a hard query is passed over.
MIDDLE, WITHIN = (0.5, 0, 0.35), 0.4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    count, seed = vars(parser.parse_args()).values()
    robot = load_robot(Path(os.environ["SKILLMEND_CORPUS"], "robots", "two_ur5e.urdf.xacro"))
    judged = replace(robot, unchecked=frozenset(parent_pairs(robot)))
    data = mujoco.MjData(robot_spec(judged).compile())

    def depth(path: np.ndarray) -> float:
        deepest = 0.0
        for a, b in pairwise(path):
            for q in np.linspace(a, b, int(np.abs(b - a).max() / STEP) + 2):
                data.qpos = q
                mujoco.mj_kinematics(data.model, data)
                mujoco.mj_collision(data.model, data)
                deepest = -data.contact.dist.min(initial=-deepest)
        return deepest

    drawn = np.random.default_rng(seed).uniform(-np.pi, np.pi, (200 * count, 12))
    poses, arms = robot.poses(drawn), []
    for tool, joints in (("a_tool0", slice(6)), ("b_tool0", slice(6, 12))):
        arms.append(drawn[np.linalg.norm(poses[tool][:, :3] - MIDDLE, axis=1) < WITHIN, joints])
    states = np.hstack([arm[: min(map(len, arms))] for arm in arms])
    ends, depths = list(pairwise(states[collision_free(robot, Scene(), states)])), []
    for tried, pair in enumerate(ends, 1):
        path = plan_path(robot, Scene(), robot.joint_names, *pair, iterations=ITERATIONS)
        if isinstance(path, MotionFailure):
            continue
        depths.append(depth(path))
        if len(depths) % 50 == 0 or len(depths) == count:
            touching = (
                f"{np.count_nonzero(depths)} touch, the deepest by {1e3 * max(depths):.3f} mm"
            )
            print(f"{len(depths)} paths from {tried} queries: {touching}", flush=True)
        if len(depths) == count:
            break
    blocked = sum(depth(np.array(pair)) > 0 for pair in ends[:20])
    print(f"As a check on the judge: it finds {blocked} of the first 20 straight lines blocked.")


if __name__ == "__main__":
    main()
