"""Solving a file of motion problems."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skillmend.deadline import Deadline
from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.motion.failures import MotionFailure
from skillmend.motion.ik import solve_ik
from skillmend.motion.paths import plan_path
from skillmend.motion.problems import LinkTarget, MotionProblem, read_problems
from skillmend.motion.warmup import warm_up
from skillmend.progress import Progress
from skillmend.robots import Robot, load_robot

_FIRST_BUDGET = 20_000
_GOALS_FOR_A_TARGET, _IK_ATTEMPTS = 16, 512


@dataclass(frozen=True, eq=False)
class MotionResult:
    """The answer to one problem of a file.

    Attributes:
        index: The problem's index in the file.
        joints: The joints that the file names, which are the columns of `path`.
        path: Waypoints joined by straight edges, or None.
        failure: Why there is no path, or None.
        seconds: The time spent on searching, verifying and smoothing.
    """

    index: int
    joints: tuple[str, ...]
    path: Floats | None
    failure: MotionFailure | None
    seconds: float


def plan_motions(
    urdf: StrPath,
    problems: StrPath,
    *,
    srdf: StrPath | None = None,
    package_paths: Sequence[StrPath] = (),
    args: Mapping[str, object] | None = None,
    joint_limits: StrPath | None = None,
    seed: int = 0,
    iterations: int = 1_000_000,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> list[MotionResult]:
    """Plan a path for each problem in a file. After Ctrl-C, the results so far are returned.

    Args:
        urdf: A file, or the name of a bundled robot: `fetch` or `pr2`.
        problems: A JSON or YAML file of problems.
        srdf, package_paths, args, joint_limits: As for `load_robot`.
        seed: The seed of each search.
        iterations: The search's budget for each problem.
        timeout: The seconds for all the problems together, from when the kernel is ready. Each gets
            a short try first, so that a hard one cannot use up the time of the easy ones.
        progress: Called with the number of problems that are settled, and the number in all.
    """
    robot = load_robot(
        urdf, srdf, package_paths=package_paths, args=args, joint_limits=joint_limits
    )
    queries = read_problems(problems, robot, package_paths)
    warm_up(robot)
    deadline = Deadline(timeout)
    untried = MotionFailure("time", "the run ended before this problem was tried")
    results = [MotionResult(query.index, query.joints, None, untried, 0.0) for query in queries]
    with contextlib.suppress(KeyboardInterrupt):
        for budget in sorted({min(_FIRST_BUDGET, iterations), iterations}):
            for i, query in enumerate(queries):
                left = deadline.left
                if _is_open(results[i]) and left > 0:
                    results[i] = _attempt(robot, query, seed, budget, left, results[i].seconds)
                    if progress:
                        progress(len(results) - sum(map(_is_open, results)), len(results))
    return results


def _is_open(result: MotionResult) -> bool:
    return result.failure is not None and result.failure.cause == "time"


def _attempt(
    robot: Robot, query: MotionProblem, seed: int, iterations: int, timeout: float, spent: float
) -> MotionResult:
    started = time.perf_counter()
    answer = _goals(robot, query, seed)
    if not isinstance(answer, MotionFailure):
        answer = plan_path(
            *(robot, query.scene, query.joints, query.start, answer),
            seed=seed,
            iterations=iterations,
            timeout=timeout,
            clearance=query.clearance,
        )
    seconds = spent + time.perf_counter() - started
    if isinstance(answer, MotionFailure):
        return MotionResult(query.index, query.joints, None, answer, seconds)
    path = answer[:, [robot.index(joint) for joint in query.joints]]
    return MotionResult(query.index, query.joints, path, None, seconds)


def _goals(robot: Robot, query: MotionProblem, seed: int) -> Floats | MotionFailure:
    """A problem's own goals and those that reach its targets, or why the first target has none."""
    answers = [_reaching(robot, query, target, seed) for target in query.targets]
    goals = np.vstack([query.goals, *(a for a in answers if not isinstance(a, MotionFailure))])
    return goals if len(goals) else answers[0]


def _reaching(
    robot: Robot, query: MotionProblem, target: LinkTarget, seed: int
) -> Floats | MotionFailure:
    """Configurations that reach a target: those that have the clearance, if there are any."""
    for clearance in dict.fromkeys((query.clearance, 0.0)):
        padded = (replace(o, padding=max(o.padding, clearance)) for o in query.scene.obstacles)
        scene = replace(query.scene, obstacles=tuple(padded))
        answer = solve_ik(
            *(robot, scene, query.joints, target.link, target.pose, query.start),
            count=_GOALS_FOR_A_TARGET,
            seed=seed,
            attempts=_IK_ATTEMPTS,
            axis=target.axis,
            position_tolerance=target.position_tolerance,
            angle_tolerance=target.angle_tolerance,
        )
        if not isinstance(answer, MotionFailure):
            break
    return answer
