"""Doing the slow, one-off work of motion queries before any of them is timed."""

from functools import cache

from skillmend.geometry import Pose
from skillmend.motion.ik import plan_straight, solve_ik
from skillmend.motion.kernel.compiling import COMPILER
from skillmend.motion.models import checker_for
from skillmend.motion.paths import plan_path
from skillmend.robots import Joint, Link, Obstacle, Part, Robot, Scene, Sphere


def warm_up(robot: Robot) -> None:
    """Compile or load the whole kernel, and fit the spheres that cover a robot's links."""
    _compile_kernel()
    checker_for(robot, Scene())


@cache
def _compile_kernel() -> None:
    """Compile or load the kernel by making each kind of query, for a ball that slides."""
    group = ("x", "y")
    joints = (
        Joint("x", "prismatic", "floor", "rail", axis=(1, 0, 0), lower=-1, upper=1),
        Joint("y", "prismatic", "rail", "ball", axis=(0, 1, 0), lower=-1, upper=1),
    )
    robot = Robot("ball", "floor", joints, {"ball": Link((Part(Sphere(0.1)),))})
    scene, start = Scene((Obstacle("post", Sphere(0.1)),)), (-0.5, 0.0)
    with COMPILER.lock():
        plan_path(robot, scene, group, start, (0.5, 0.0))
        solve_ik(robot, scene, group, "ball", Pose(0.5), start)
        plan_straight(robot, scene, group, "ball", start, Pose(-0.49))
