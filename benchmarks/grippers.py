"""Robots as their makers ship them move a cube across a table, in physics.

    python -m benchmarks.grippers [NAME...] [--scenes N] [--first-seed N]

The UR5e, the Robotiq grippers and the xArm7's MJCF are read from $SKILLMEND_CORPUS/robots, the Gen3
Lite from a ros2_kortex on ROS_PACKAGE_PATH, and the others from example-robot-data.
A scene counts if the cube ends in its region with no collision.
"""

import argparse
import os
import statistics
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import yaml

from skillmend import InputError, SkillmendWarning, Trial, run

PACKAGED = "package://example-robot-data/robots"
CORPUS = Path(os.environ.get("SKILLMEND_CORPUS", ""), "robots").absolute()
DOMAIN = """(define (domain move) (:predicates (at ?o ?r) (holding ?o) (empty))
  (:action pick :parameters (?o ?r) :precondition (and (at ?o ?r) (empty))
    :effect (and (holding ?o) (not (at ?o ?r)) (not (empty))))
  (:action place :parameters (?o ?r) :precondition (holding ?o)
    :effect (and (at ?o ?r) (empty) (not (holding ?o)))))"""
WITH_2F140 = """<robot name="cell" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="$(find ur_description)/urdf/ur.urdf.xacro"/>
  <xacro:include filename="$(find robotiq_description)/urdf/robotiq_2f_140_macro.urdf.xacro"/>
  <xacro:robotiq_gripper name="hand" prefix="" parent="tool0" include_ros2_control="false">
    <origin/></xacro:robotiq_gripper></robot>"""
UR5E = {
    "args": {"ur_type": "ur5e"},
    "packages": [str(CORPUS)],
    "joints": {"shoulder_lift_joint": -1.9, "elbow_joint": 1.6, "wrist_1_joint": -1.3},
}
XARM = {"joints": {"joint2": -0.25, "joint4": 0.9, "joint6": 1.15}}
BAXTER = {f"{side}_{j}": q for side in ("left", "right") for j, q in (("s1", -0.9), ("e1", 1.5))}


class Cell(NamedTuple):
    """A robot, and in meters: the middle of its table's top, and the side of its cube."""

    robot: dict
    hand: dict
    table: tuple[float, float, float] = (0.5, 0, 0)
    cube: float = 0.04


CELLS = {
    "panda": Cell(
        {
            "urdf": f"{PACKAGED}/panda_description/urdf/panda.urdf",
            "srdf": str(CORPUS / "panda_moveit_config/panda.srdf"),
            "state": "ready",
        },
        {"fingers": ["panda_finger_joint1"]},
    ),
    "ur5e-2f85": Cell(
        {"urdf": str(CORPUS / "ur5e_2f85.urdf.xacro"), **UR5E},
        {"fingers": ["robotiq_85_left_knuckle_joint"]},
    ),
    "xarm7-mjcf": Cell(
        {"urdf": str(CORPUS / "xarm7_mjcf/xarm7.xml"), "state": "home"},
        {"fingers": ["left_driver_joint"]},
        (0.45, 0, 0.12),
    ),
    "so101": Cell(
        {"urdf": f"{PACKAGED}/so_arm_description/urdf/so101.urdf"},
        {"fingers": ["gripper"]},
        (0.22, 0, 0),
        0.025,
    ),
    "baxter": Cell(
        {"urdf": f"{PACKAGED}/baxter_description/urdf/baxter.urdf", "joints": BAXTER},
        {"fingers": ["l_gripper_l_finger_joint"]},
        (0.7, 0.3, -0.15),
        0.03,
    ),
    "xarm7-suction": Cell(
        {"urdf": f"{PACKAGED}/xarm_description/urdf/xarm7.urdf", **XARM},
        {"suction": {"link": "link_eef", "pose": [0, 0, 0.06], "radius": 0.012, "force": 20}},
    ),
    "ur5e-2f140": Cell({"urdf": "2f140.xacro", **UR5E}, {"fingers": ["finger_joint"]}),
    "z1": Cell(
        {"urdf": f"{PACKAGED}/z1_description/urdf/z1.urdf", "joints": {"joint2": 1, "joint3": -1}},
        {"fingers": ["jointGripper"]},
        (0.35, 0, 0),
        0.03,
    ),
    "gen3-lite": Cell(
        {
            "urdf": "package://kortex_description/robots/gen3_lite.urdf",
            "joints": {"joint_2": 0.3, "joint_3": 1.6},
        },
        {"fingers": ["right_finger_bottom_joint"]},
        (0.35, 0, 0),
    ),
}


def write_task(folder: Path, cell: Cell, bodies: dict, regions: dict, **placing: bool) -> Path:
    """A task of moving the last of `bodies` from the region "right" to the region "left"."""
    *_, moved = bodies
    task = {
        "domain": "move.pddl",
        "problem": {
            "objects": dict.fromkeys((moved, *regions), "object"),
            "init": [f"at {moved} right", "empty"],
            "goal": f"(at {moved} left)",
        },
        "robot": {**cell.robot, "grippers": {"hand": cell.hand}},
        "bodies": bodies,
        "regions": regions,
        "facts": {"at": "in-region", "holding": "holding", "empty": "empty"},
        "actions": {
            "pick": {"grounding": "pick", "object": "?o"},
            "place": {"grounding": "place", "object": "?o", "region": "?r", **placing},
        },
    }
    (folder / "2f140.xacro").write_text(WITH_2F140)
    (folder / "move.pddl").write_text(DOMAIN)
    (folder / "task.yaml").write_text(yaml.safe_dump(task, sort_keys=False))
    return folder / "task.yaml"


def task_file(cell: Cell, folder: Path) -> Path:
    """The cube starts on the right of the table, at any yaw, and is wanted on the left."""
    (x, y, z), side = cell.table, 0.3 * cell.table[0]
    spread = {"x": [x - side / 3, x + side / 3], "y": [y - 1.3 * side, y - 0.7 * side]}
    bodies = {
        "table": {"box": [2 * side, 5 * side, 0.04], "pose": [x, y, z - 0.02], "fixed": True},
        "cube": {"box": [cell.cube] * 3, "on": "table", "at": {**spread, "yaw": [-3, 3]}},
    }
    regions = {
        name: {"on": "table", "center": [0, sign * side], "size": [side, side]}
        for name, sign in (("right", -1), ("left", 1))
    }
    return write_task(folder, cell, bodies, regions)


def is_clean(trial: Trial) -> bool:
    return trial.success and not trial.collisions


def explain(trial: Trial, *more: object) -> None:
    hits = {(c.first, c.second) for c in trial.contacts if c.is_collision}
    failures = [event.text for event in trial.events if event.kind == "failure"]
    print(f"  seed {trial.seed}:", *more, trial.reason, *hits, *failures[:2], flush=True)


def measure(name: str, seeds: range) -> None:
    with tempfile.TemporaryDirectory() as folder:
        try:
            task = task_file(CELLS[name], Path(folder))
            trials = [run(task, seed=seed, timeout=60) for seed in seeds]
        except InputError as error:
            print(f"| {name} | refused: {error.cause} |", flush=True)
            return
    moved = list(filter(is_clean, trials))
    at_once = sum(not trial.failed_actions for trial in moved)
    planning = statistics.median(trial.planning_seconds for trial in trials)
    print(f"| {name} | {len(moved)} of {len(trials)} | {at_once} | {planning:.2f} |", flush=True)
    for trial in trials:
        if trial not in moved or trial.failed_actions:
            explain(trial)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CELLS))
    parser.add_argument("--scenes", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SkillmendWarning)
    print("| Robot | Moved | With no failed action | Median planning, s |\n|---|---|---|---|")
    for name in arguments.names:
        measure(name, range(arguments.first_seed, arguments.first_seed + arguments.scenes))


if __name__ == "__main__":
    main()
