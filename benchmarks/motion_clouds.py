"""The cost of a point cloud, against the same MotionBenchMaker scene as boxes and cylinders.

    python -m benchmarks.motion_clouds [--seeds N] [--every N]

Points are drawn evenly from the surfaces, with and without a depth camera's noise. The primitives
are padded by the points' radius, so that both scenes have the same free space outside them.
"""

import argparse
from dataclasses import replace

import numpy as np
import trimesh

from benchmarks.motion import search_only, timed, valid_problems, whole_query
from skillmend.motion import collision_free
from skillmend.robots import Box, Cloud, Obstacle, Scene

POINTS = 50_000


def surface(obstacle):
    shape, pose = obstacle.shape, obstacle.pose.matrix
    if isinstance(shape, Box):
        return trimesh.creation.box(shape.size, pose)
    return trimesh.creation.cylinder(shape.radius, shape.height, transform=pose)


def as_cloud(scene, noise):
    mesh = trimesh.util.concatenate([surface(obstacle) for obstacle in scene.obstacles])
    points = trimesh.sample.sample_surface(mesh, POINTS, seed=0)[0]
    points += np.random.default_rng(0).normal(0, noise, points.shape)
    return Scene((Obstacle("cloud", Cloud(points)),))


def compare(name, noise, seeds, every):
    robot, problems = valid_problems(name)
    whole_query(robot, problems[0], 0)
    rows, builds = [], []
    for problem in problems[::every]:
        ends = [problem.start, *problem.goals]
        padded = Scene(tuple(replace(o, padding=Cloud.radius) for o in problem.scene.obstacles))
        cloud = as_cloud(problem.scene, noise)
        free, build = timed(collision_free, robot, cloud, ends)
        if not (free.all() and collision_free(robot, padded, ends).all()):
            continue
        builds.append(build)
        for seed in range(seeds):
            rows.append(
                [
                    timed(query, robot, replace(problem, scene=scene), seed)[1]
                    for query in (search_only, whole_query)
                    for scene in (padded, cloud)
                ]
            )
    search, cloud_search, whole, cloud_whole = np.median(rows, axis=0)
    print(
        f"| {name} | {1e3 * noise:g} | {len(builds)} | {np.median(builds):.0f} "
        f"| {search:.2f} | {cloud_search:.2f} | {cloud_search / search:.1f} "
        f"| {whole:.2f} | {cloud_whole:.2f} | {cloud_whole / whole:.1f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--every", type=int, default=1, help="take every Nth problem")
    arguments = parser.parse_args()
    print(
        "| Robot | Noise, mm | Problems | Indexing, ms | Unsmoothed, ms | In a cloud | Ratio "
        "| Whole query, ms | In a cloud | Ratio |\n" + "|---" * 10 + "|"
    )
    for name in ("panda", "fetch"):
        for noise in (0.0, 0.001):
            compare(name, noise, arguments.seeds, arguments.every)


if __name__ == "__main__":
    main()
