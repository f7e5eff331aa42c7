"""Whole path queries on MotionBenchMaker, beside VAMP's search and simplification.

    python -m benchmarks.motion_vamp RESOURCES [panda ur5 fetch baxter] [--problems FIRST LAST]

RESOURCES is the `resources` folder of a checkout of VAMP, which holds its sphere models and the
problems. VAMP itself runs if its Python module can be imported, with the settings of its own
benchmark. Its time is what it reports, which leaves out Python and the making of its scene. Ours
is the whole call of `plan_path` on a scene that it has not seen.
"""

import argparse
import re
import tarfile
import tempfile
import time
import warnings
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from skillmend import (
    Box,
    Cylinder,
    MotionFailure,
    Obstacle,
    Pose,
    Scene,
    SkillmendWarning,
    find_collisions,
    load_robot,
    plan_path,
)

ROBOTS = ("panda", "ur5", "fetch", "baxter")
REPEATS = 3  # Each query is repeated exactly, and its least time is kept.


class Problem(NamedTuple):
    scenario: str
    obstacles: tuple
    start: dict
    goal: dict


def sphere_model(resources, name):
    """VAMP's robot. Its compiled UR5 skips a pair that always touches and is not in its SRDF."""
    srdf = (resources / name / f"{name}.srdf").read_text()
    if name == "ur5":
        pair = '<disable_collisions link1="fts_robotside" link2="wrist_2_link"/>'
        srdf = srdf.replace("</robot>", f"{pair}</robot>")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", SkillmendWarning)
        (Path(folder) / "robot.srdf").write_text(srdf)
        return load_robot(resources / name / f"{name}_spherized.urdf", Path(folder) / "robot.srdf")


def read_problems(archive, first, last):
    """MoveIt's scenes and requests, numbered from `first` to `last` in each scenario."""
    files = defaultdict(dict)
    with tarfile.open(archive) as tar:
        for member in tar:
            found = re.search(r"([^/]+)/(scene|request)(\d+)\.yaml$", member.name)
            if found and first <= int(found[3]) <= last:
                text = tar.extractfile(member).read()
                files[found[1], found[3]][found[2]] = yaml.load(text, yaml.CSafeLoader)
    for (scenario, _), pair in sorted(files.items()):
        state = pair["request"]["start_state"]["joint_state"]
        goal = pair["request"]["goal_constraints"][0]["joint_constraints"]
        yield Problem(
            scenario,
            tuple(map(obstacle_of, pair["scene"]["world"]["collision_objects"])),
            dict(zip(state["name"], state["position"], strict=True)),
            {constraint["joint_name"]: constraint["position"] for constraint in goal},
        )


def obstacle_of(entry):
    pose = Pose()
    for part in filter(None, (entry.get("pose"), entry["primitive_poses"][0])):
        pose @= Pose.from_numbers(part["position"] + part["orientation"])
    kind, size = entry["primitives"][0]["type"], entry["primitives"][0]["dimensions"]
    return Obstacle(entry["id"], Box(size) if kind == "box" else Cylinder(size[1], size[0]), pose)


def length(path):
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def ends(robot, problem):
    start = robot.configuration({j: q for j, q in problem.start.items() if j in robot.joint_names})
    return start, robot.configuration(problem.goal, start)


def run_ours(robot, problem, seed):
    """Milliseconds and length; infinite if there is no path."""
    query, times = (tuple(problem.goal), *ends(robot, problem)), []
    for _ in range(REPEATS):
        scene = Scene(problem.obstacles)
        started = time.perf_counter()
        path = plan_path(robot, scene, *query, seed=seed, iterations=1_000_000)
        times.append(1e3 * (time.perf_counter() - started))
        if isinstance(path, MotionFailure):
            return np.inf, np.inf
    return min(times), length(path)


class Vamp:
    """VAMP, set up as in its own benchmark."""

    def __init__(self, name):
        import vamp

        self.vamp = vamp
        self.module, self.plan, *self.settings = vamp.configure_robot_and_planner_with_kwargs(
            name, "rrtc"
        )

    def query(self, problem):
        entries = {
            "problem": problem.scenario.split("_")[0],
            "sphere": [],
            "cylinder": [],
            "box": [],
        }
        for obstacle in problem.obstacles:
            shape, pose = obstacle.shape, obstacle.pose
            entry = {
                "name": obstacle.name,
                "position": pose[:3],
                "orientation_euler_xyz": [*pose.rpy],
            }
            if isinstance(shape, Box):
                entries["box"].append(entry | {"half_extents": [side / 2 for side in shape.size]})
            else:
                entries["cylinder"].append(entry | {"radius": shape.radius, "length": shape.height})
        joints = self.module.joint_names()
        start, goal = ([end[joint] for joint in joints] for end in (problem.start, problem.goal))
        return start, goal, self.vamp.problem_dict_to_vamp(entries)

    def accepts(self, problem):
        start, goal, scene = self.query(problem)
        return self.module.validate(start, scene) and self.module.validate(goal, scene)

    def run(self, problem, seed):
        (start, goal, scene), times = self.query(problem), []
        for _ in range(REPEATS):
            sampler = self.module.halton()
            sampler.skip(1000 * seed)
            found = self.plan(start, [goal], scene, self.settings[0], sampler)
            if not found.solved:
                return np.inf, np.inf
            short = self.module.simplify(found.path, scene, self.settings[1], sampler)
            times.append((found.nanoseconds + short.nanoseconds) / 1e6)
        return min(times), short.path.cost()


def compare(resources, name, problems, seeds):
    """Print one robot's row, and return its ratio of median times."""
    folder, robot = resources / name, sphere_model(resources, name)
    peer = Vamp(name) if find_spec("vamp") else None
    ours, theirs = [], []
    for problem in read_problems(folder / "problems.tar.bz2", *problems):
        collides = any(
            find_collisions(robot, Scene(problem.obstacles), q) for q in ends(robot, problem)
        )
        if not collides and (peer is None or peer.accepts(problem)):
            for seed in range(seeds):
                ours.append(run_ours(robot, problem, seed))
                theirs.append(peer.run(problem, seed) if peer else (np.nan, np.nan))
    ours, theirs = np.array(ours), np.array(theirs)
    both = np.isfinite(ours[:, 0]) & ~np.isinf(theirs[:, 0])
    medians = np.median(ours[:, 0]), np.median(theirs[:, 0])
    (time_a, length_a), (time_b, length_b) = ours[both].mean(axis=0), theirs[both].mean(axis=0)
    solved = [np.isfinite(runs[:, 0]).sum() for runs in (ours, theirs)]
    print(
        f"| {name} | {len(ours)} | {solved[0]}, {solved[1]} | {medians[0]:.3g}, {medians[1]:.3g} "
        f"| {medians[0] / medians[1]:.2f} | {time_a:.3g}, {time_b:.3g} "
        f"| {length_a:.2f}, {length_b:.2f} | {length_a / length_b:.3f} |",
        flush=True,
    )
    return medians[0] / medians[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("resources", type=Path)
    parser.add_argument("robots", nargs="*", default=ROBOTS)
    parser.add_argument("--problems", type=int, nargs=2, default=(21, 40), metavar="N")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", SkillmendWarning)
    print("Each pair is ours, then VAMP's.")
    print("| Robot | Queries | Solved | Median, ms | Ratio | Mean, ms | Mean length | Ratio |")
    print("|---" * 8 + "|")
    ratios = [
        compare(options.resources, r, options.problems, options.seeds) for r in options.robots
    ]
    print(f"Geometric mean of the ratios of median times: {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
