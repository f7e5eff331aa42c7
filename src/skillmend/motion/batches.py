"""Solving a file of motion problems."""

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from skillmend.deadline import Deadline
from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.motion.failures import MotionFailure
from skillmend.motion.paths import plan_path
from skillmend.motion.problems import MotionProblem, read_problems
from skillmend.motion.warmup import warm_up
from skillmend.robots import Robot, load_robot

_FIRST_BUDGET = 20_000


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
    progress: Callable[[int, int | None], None] | None = None,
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
    queries = read_problems(problems, robot)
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
    ends = query.start, query.goals
    answer = plan_path(
        robot, query.scene, query.joints, *ends, seed=seed, iterations=iterations, timeout=timeout
    )
    seconds = spent + time.perf_counter() - started
    if isinstance(answer, MotionFailure):
        return MotionResult(query.index, query.joints, None, answer, seconds)
    path = answer[:, [robot.index(joint) for joint in query.joints]]
    return MotionResult(query.index, query.joints, path, None, seconds)
