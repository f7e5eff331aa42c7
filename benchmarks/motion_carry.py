"""Level carries beside free ones, and the duration of trajectories beside toppra's.

python -m benchmarks.motion_carry [--scenes N] [--seed N]
"""

import argparse
import time
import warnings
from importlib.metadata import distribution

import numpy as np

from skillmend import (
    Box,
    Cylinder,
    Held,
    MotionFailure,
    Obstacle,
    Pose,
    Scene,
    SkillmendWarning,
    check_path,
    load_robot,
    plan_path,
    solve_ik,
    time_path,
)
from skillmend.motion import round_corners, warm_up

UP, TOLERANCE = (0, 0, 1), 0.1
MOST_DRAWS = 200
SHARE = "cmeel.prefix/share/example-robot-data/robots/"


def robots():
    """Each robot, the link that holds the cup, that link's upward axis, and where its table is."""
    yield load_robot("fetch"), "gripper_grasp", UP, (0.8, 0.7)
    for path, link, up in [
        ("panda_description/urdf/panda.urdf", "panda_hand_tcp", (1, 0, 0)),
        ("ur_description/urdf/ur5_robot.urdf", "ee_link", UP),
    ]:
        yield (
            load_robot(distribution("example-robot-data").locate_file(SHARE + path)),
            link,
            up,
            (0.65, 0.1),
        )


def carries(robot, link, up, table, rng):
    """Queries that take an upright cup from one side of a carton to the other."""
    x, z = table
    group = [joint.name for joint in robot.chain(link) if joint.kind != "fixed"]
    cup = Held("cup", Cylinder(0.03, 0.03), link, Pose(x=0.04 * (link == "ee_link")))
    for _ in range(MOST_DRAWS):
        height = rng.uniform(0.2, 0.4)
        carton = Obstacle("carton", Box((0.35, 0.1, height)), Pose(x, 0, z + height / 2))
        scene = Scene(
            (Obstacle("table", Box((0.6, 1.2, 0.04)), Pose(x, 0, z - 0.02)), carton), (cup,)
        )
        scene = scene.allowing("cup", [name for name in robot.link_names if "finger" in name])
        level, ends = scene.keeping(link, up, UP, TOLERANCE), [robot.configuration()]
        for side in (1, -1):
            place = Pose(x + rng.uniform(-0.2, 0), side * rng.uniform(0.2, 0.4), z + 0.13)
            found = solve_ik(
                robot, level, group, link, place, ends[-1], count=8, angle_tolerance=np.pi
            )
            if not isinstance(found, MotionFailure):
                ends.append(found[0] if side == 1 else found)
        if len(ends) == 3:
            yield scene, level, group, *ends[1:]


def timed(robot, scene, *query):
    """A path, and the least milliseconds of three identical queries."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        path = plan_path(robot, scene, *query)
        times.append(1e3 * (time.perf_counter() - started))
    return path, np.inf if isinstance(path, MotionFailure) else min(times)


def toppra_trajectory(robot, path):
    """toppra's duration and samples, on a cubic spline through the waypoints, by chord length."""
    import toppra

    fastest = np.array([joint.velocity for joint in robot.active_joints])
    limits = [
        toppra.constraint.JointVelocityConstraint(fastest),
        toppra.constraint.JointAccelerationConstraint(fastest / 0.4),
    ]
    knots = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    spline = toppra.SplineInterpolator(knots, path)
    trajectory = toppra.algorithm.TOPPRA(limits, spline).compute_trajectory(0, 0)
    return trajectory.duration, spline(np.linspace(0, knots[-1], 200))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=30)
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    warnings.simplefilter("ignore", SkillmendWarning)
    print(
        "| Robot | Solved: free, level | Median ms: free, level | Ratio "
        "| Duration / toppra's: mean, worst | As `run` times it | toppra's curve is not free |"
    )
    print("|---" * 7 + "|")
    for robot, *hand in robots():
        warm_up(robot)
        times, durations, unsafe = [], [], 0
        queries = carries(robot, *hand, np.random.default_rng(options.seed))
        for _, (scene, level, *query) in zip(range(options.scenes), queries, strict=False):
            path, free = timed(robot, scene, *query)
            times.append((free, timed(robot, level, *query)[1]))
            if free < np.inf:
                theirs, curve = toppra_trajectory(robot, path)
                ours = (
                    time_path(robot, path, scene=scene),
                    time_path(robot, round_corners(robot, scene, path)),
                )
                durations.append([trajectory.duration / theirs for trajectory in ours])
                unsafe += check_path(robot, scene, curve) is not None
        solved, (free, kept) = np.isfinite(times).sum(axis=0), np.median(times, axis=0)
        mean, worst = np.mean(durations, axis=0), np.max(durations, axis=0)
        print(
            f"| {robot.name} | {solved[0]}, {solved[1]} of {len(times)} | {free:.2f}, {kept:.2f} "
            f"| {kept / free:.1f} | {mean[0]:.2f}, {worst[0]:.2f} | {mean[1]:.2f}, {worst[1]:.2f} "
            f"| {unsafe} of {len(durations)} |"
        )


if __name__ == "__main__":
    main()
