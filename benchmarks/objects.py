"""Scanned objects, from random stable poses, are moved across a table in physics.

    python -m benchmarks.objects [OBJECT...] [--robots NAME...] [--scenes N] [--first-seed N]
    python -m benchmarks.objects --stand-up
    python -m benchmarks.objects --poses

The objects are the meshes in $SKILLMEND_CORPUS/objects, each given a realistic mass.
A pose is drawn by its chance of being settled on, at any yaw. A scene counts if the object ends in
its region with no collision. `--stand-up` has a lying box put down upright, and `--poses` lists the
stable poses that no grasp can take. The first plan is timed, with the object's grasps cached.
"""

import argparse
import math
import statistics
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.grippers import CELLS, CORPUS, explain, is_clean, write_task
from skillmend import SkillmendWarning, run
from skillmend.geometry import Pose
from skillmend.robots import Body, Box, Part, Robot, load_mesh
from skillmend.tamp import Infeasible, Pick, RefinementContext, plan
from skillmend.tamp.grasping.hand import hand_shape
from skillmend.tamp.grasping.resting import level_box
from skillmend.tamp.groundings.grasps import Grasps, grasps_of
from skillmend.tasks import Task, load_task

MASSES = {  # In kilograms.
    "004_sugar_box": 0.514,
    "005_tomato_soup_can": 0.349,
    "006_mustard_bottle": 0.603,
    "011_banana": 0.066,
    "024_bowl": 0.147,
    "025_mug": 0.118,
    "035_power_drill": 0.895,
    "043_phillips_screwdriver": 0.097,
    "048_hammer": 0.665,
    "065-c_cups": 0.017,
}
TABLE = {"box": [0.7, 1.1, 0.04], "pose": [0.55, 0, -0.02], "fixed": True}


def mesh_file(name: str) -> Path:
    return CORPUS.parent / "objects" / f"{name}.stl"


def task_file(folder: Path, robot: str, thing: dict, **placing: bool) -> Path:
    """The thing starts on the right of the table, and is wanted on the left."""
    regions = {
        name: {"on": "table", "center": [-0.05, y], "size": [0.3, 0.3]}
        for name, y in (("right", -0.2), ("left", 0.2))
    }
    return write_task(folder, CELLS[robot], {"table": TABLE, "thing": thing}, regions, **placing)


def scattered(lying: Pose, rng: np.random.Generator) -> Pose:
    x, y, yaw = rng.uniform((0.42, -0.28, -math.pi), (0.58, -0.12, math.pi)).tolist()
    return Pose.from_rpy(x, y, 0, yaw=yaw) @ lying


def grasps(body: Body, pose: Pose, robot: Robot) -> Grasps:
    options = Pick("?o").options
    hand = hand_shape(robot, "hand", options.gap)
    return grasps_of(body.parts, level_box(body, pose).body, hand, options)


def can_take(found: Grasps) -> bool:
    return bool((found.allowed & found.resting.is_clear).any())


def robot_named(name: str, folder: Path) -> Robot:
    return load_task(task_file(folder, name, {"box": [0.04] * 3, "pose": [0.5, 0, 0.02]})).robot


def planning_time(task: Task, seed: int) -> float:
    start, began = task.visible(seed), time.process_time()
    with suppress(Infeasible):
        plan(task.tamp, start, RefinementContext(seed))
    return time.process_time() - began


def median(seconds: list[float]) -> str:
    return f"{statistics.median(seconds or [math.nan]):.2f}"


def move(name: str, robot: str, seeds: range, folder: Path) -> list[float]:
    at = {"x": [0.42, 0.58], "y": [-0.28, -0.12], "yaw": [-math.pi, math.pi], "down": "random"}
    thing = {"mesh": str(mesh_file(name)), "on": "table", "at": at, "mass": MASSES[name]}
    task, trials, graspable = load_task(task_file(folder, robot, thing)), [], []
    seconds = []
    for seed in seeds:
        start = task.visible(seed)
        body, pose = start.bodies["thing"], start.pose("thing")
        graspable.append(can_take(grasps(body, pose, task.robot)))
        if graspable[-1]:
            seconds.append(planning_time(task, seed))
        trials.append(trial := run(task.path, seed=seed, timeout=300))
        if trial.collisions or (graspable[-1] and (trial.failed_actions or not trial.success)):
            explain(trial, f"{np.round(-pose.rotation[2], 1)} down:")
    moved = sum(map(is_clean, trials))
    at_once = sum(is_clean(trial) and not trial.failed_actions for trial in trials)
    collided = sum(trial.collisions > 0 for trial in trials)
    cells = name, robot, len(trials), sum(graspable), moved, at_once, collided
    print("|", " | ".join(map(str, cells)), f"| {median(seconds)} |", flush=True)
    return seconds


def stand_up(robot: str, seeds: range, folder: Path) -> None:
    """A box of a random size lies on any of its four long faces."""
    stood = regrasped = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        x, y, z = rng.uniform((0.03, 0.04, 0.1), (0.06, 0.07, 0.2)).tolist()
        turn = rng.integers(4) * math.pi / 2
        lying = Body((Part(Box((x, y, z))),)).standing((math.cos(turn), math.sin(turn), 0))
        thing = {"box": [x, y, z], "pose": [*map(float, scattered(lying, rng))], "mass": 0.2}
        trial = run(task_file(folder, robot, thing, upright=True), seed=seed, timeout=300)
        is_up = is_clean(trial) and Pose(*trial.final_poses["thing"]).axes[8] > math.cos(0.05)
        stood, regrasped = stood + is_up, regrasped + (trial.grasps > 1)
        if not is_up or trial.failed_actions:
            explain(trial, "upright:" if is_up else "not upright:")
    print(f"| {robot} | {stood} of {len(seeds)} | {regrasped} |", flush=True)


def list_poses(name: str, robot: str, folder: Path) -> None:
    body, model = Body.of_mesh(load_mesh(mesh_file(name))), robot_named(robot, folder)
    for rest in body.rests:
        if not can_take(grasps(body, rest.pose, model)):
            height = f"{1e3 * body.highest(rest.pose):.0f} mm high"
            lies = f"{np.round(rest.down, 1)} down, {height}"
            print(f"| {name} | {robot} | {lies} | {rest.chance:.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objects", nargs="*", default=list(MASSES))
    parser.add_argument("--robots", nargs="+", choices=CELLS, default=["panda", "ur5e-2f85"])
    parser.add_argument("--scenes", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=5000)
    parser.add_argument("--stand-up", action="store_true")
    parser.add_argument("--poses", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SkillmendWarning)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.scenes)
    if arguments.stand_up:
        print("| Robot | Stood up | With more than one grasp |")
    elif not arguments.poses:
        print("| Object | Robot | Scenes | Has a grasp | Moved | At once | Collided | Median s |")
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for robot in arguments.robots:
            if arguments.stand_up:
                stand_up(robot, seeds, Path(folder))
            for name in () if arguments.stand_up else arguments.objects:
                if arguments.poses:
                    list_poses(name, robot, Path(folder))
                else:
                    # One seed draws the same quantile of every object's poses, so none is shared.
                    row = [*MASSES].index(name) + len(MASSES) * [*CELLS].index(robot)
                    first = seeds.start + 100 * row
                    seconds += move(name, robot, range(first, first + len(seeds)), Path(folder))
    if seconds:
        print(f"Median planning: {median(seconds)} s of CPU. Longest: {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
