"""Queries to the motion planner: seeded, counted and cached."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.motion import (
    MotionFailure,
    check_path,
    find_collisions,
    plan_lines,
    plan_path,
    round_corners,
    solve_ik,
)
from skillmend.robots import Robot, Scene
from skillmend.tamp.belief import Belief
from skillmend.tamp.commands import Contacts
from skillmend.tamp.obstacles import FREE_MARGIN, infeasible, near_scene, padded_scene
from skillmend.tamp.steps import Infeasible

_IK_ATTEMPTS = 32
_PATH_ITERATIONS = 4000
_POSTURES = 8  # The IK solutions from which one is picked for a motion that is to follow.
# Radians that the hand of an arm with under six joints may be turned from its pose. The first only
# absorbs the errors of a URDF and of sensing. The others are for the far end of a line.
_LEANS = (0.01, 0.1, 0.2, 0.3)


@dataclass
class MotionCache:
    """What the motion planner has answered in one run.

    Attributes:
        rng: The source of each query's seed.
        calls: The IK and path queries made so far, failed ones included.
        answers: IK solutions and paths, each shaped (m, joints), by query.
        unreachable: IK queries that failed, by query, scene and number of attempts.
    """

    rng: np.random.Generator
    calls: int = 0
    answers: dict[Hashable, Floats] = field(default_factory=dict)
    unreachable: dict[Hashable, MotionFailure] = field(default_factory=dict)


class MotionQueries:
    """The motion queries of one action. Each raises `Infeasible` if it has no answer.

    A cached answer is given again for as long as it stays free of collisions. A gripper's pose is
    in the world frame, and a configuration is of the whole robot.

    Args:
        effort: What the budget of each query is multiplied by.
    """

    def __init__(self, cache: MotionCache, effort: int = 1) -> None:
        self._cache, self.effort = cache, effort
        self._used: list[Hashable] = []

    def ik(
        self,
        belief: Belief,
        gripper: str,
        pose: Pose,
        touching: Contacts,
        onward: Sequence[Pose] = (),
    ) -> Floats:
        """A collision-free configuration that puts a gripper at a pose.

        If it can be, it is one from which the gripper can go on through the poses `onward`.
        """
        robot, hand, scene = belief.robot, belief.gripper(gripper), near_scene(belief, touching)
        others = np.delete(belief.q, robot.indices(hand.group))
        key, attempts = ("ik", gripper, _key(pose), _key(others)), _IK_ATTEMPTS * self.effort
        if failure := self._cache.unreachable.get((key, scene, attempts)):
            raise infeasible(failure)

        def query() -> Floats | MotionFailure:
            problem = robot, scene, hand.group, hand.frame, pose, belief.q
            count = _POSTURES if onward else 1
            solve = partial(solve_ik, *problem, count=count, seed=self._seed(), attempts=attempts)
            answer = _leaning(robot.group(hand.group), solve, _LEANS[:1])
            if isinstance(answer, MotionFailure):
                self._cache.unreachable[key, scene, attempts] = answer
            elif onward:
                return self._posture_for(belief, gripper, scene, answer, onward)
            return answer

        return robot.nearest_turn(self._answer(belief, scene, key, query)[0], belief.q)

    def straight_path(
        self, belief: Belief, gripper: str, poses: Sequence[Pose], touching: Contacts
    ) -> Floats:
        """A path that takes a gripper along a line to each of some poses in turn."""
        robot, hand, scene = belief.robot, belief.gripper(gripper), near_scene(belief, touching)

        def query() -> Floats | MotionFailure:
            solve = partial(plan_lines, robot, scene, hand.group, hand.frame, belief.q, poses)
            hold = belief.held.get(gripper)
            is_guided = hold and not belief.bodies[hold.body].movable
            return _leaning(robot.group(hand.group), solve, _LEANS[:1] if is_guided else _LEANS)

        key = "line", gripper, _key(np.array(poses)), _key(belief.q)
        return self._answer(belief, scene, key, query)

    def free_path(self, belief: Belief, group: str, goal: Floats) -> Floats:
        """A path to a configuration that keeps a margin from every body, as its ends allow."""
        robot, start = belief.robot, belief.q
        scene = padded_scene(belief, FREE_MARGIN, belief.poses)
        near = {hit.other for q in (start, goal) for hit in find_collisions(robot, scene, q)}
        if near:
            scene = padded_scene(belief, FREE_MARGIN, belief.poses.keys() - near)
        iterations, clearance = _PATH_ITERATIONS * self.effort, FREE_MARGIN if near else 0.0

        def search(among: Scene) -> Floats | MotionFailure:
            problem = robot, among, group, start, goal
            return plan_path(
                *problem, seed=self._seed(), iterations=iterations, clearance=clearance
            )

        def query() -> Floats | MotionFailure:
            answer = search(scene)
            if isinstance(answer, MotionFailure) and answer.cause == "time":
                loose = belief.standing().keys() & answer.blockers
                if loose and answer.blockers[0] not in loose:
                    self._blame_what_is_across(robot, scene, loose, search)
            if isinstance(answer, MotionFailure):
                return answer
            return round_corners(robot, scene, answer, clearance)

        return self._answer(belief, scene, ("path", group, _key(start), _key(goal)), query)

    def check_base(self, belief: Belief, q: Floats) -> None:
        """Test a pose of the base for collisions. It stands in for IK, so it counts as a query."""
        self._cache.calls += 1
        scene = padded_scene(belief, FREE_MARGIN, belief.poses)
        if hits := find_collisions(belief.robot, scene, q):
            raise infeasible(MotionFailure("collision", f"at the base pose, {hits[0]}", hits))

    def forget(self) -> None:
        """Drop the answers given here from the cache, so that the same queries get new ones."""
        for key in self._used:
            self._cache.answers.pop(key, None)

    def _posture_for(
        self, belief: Belief, gripper: str, scene: Scene, solutions: Floats, onward: Sequence[Pose]
    ) -> Floats:
        """One of some configurations from which a gripper can follow poses among the fixed bodies.

        It is most often the first, but not always, since a body that moves may be in its way.
        """
        hand = belief.gripper(gripper)
        loose = [name for name, body in belief.bodies.items() if not body.fixed]
        follow = partial(plan_lines, belief.robot, scene.without(*loose), hand.group, hand.frame)
        fitting = (q for q in solutions if not isinstance(follow(q, onward), MotionFailure))
        tried = list(islice(fitting, self._cache.rng.geometric(0.5)))
        return np.array(tried[-1:] or solutions[:1])

    def _blame_what_is_across(
        self,
        robot: Robot,
        scene: Scene,
        movable: Collection[str],
        search: Callable[[Scene], Floats | MotionFailure],
    ) -> None:
        """If a path exists without some movable bodies, raise `Infeasible` for those across it.

        A search meets a wall more often than the post that stands in its door.
        """
        self._cache.calls += 1
        others = tuple(each for each in scene.obstacles if each.name not in movable)
        path = search(replace(scene, obstacles=others))
        if not isinstance(path, MotionFailure) and (hit := check_path(robot, scene, path)):
            names = " and ".join(f"'{name}'" for name in hit.blockers)
            raise Infeasible(f"no path was found, but there is one through {names}", hit.blockers)

    def _answer(
        self,
        belief: Belief,
        scene: Scene,
        key: Hashable,
        query: Callable[[], Floats | MotionFailure],
    ) -> Floats:
        known = self._cache.answers.get(key)
        if known is None or check_path(belief.robot, scene, known):
            self._cache.calls += 1
            if isinstance(answer := query(), MotionFailure):
                raise infeasible(answer)
            self._cache.answers[key] = answer
        self._used.append(key)
        return self._cache.answers[key]

    def _seed(self) -> int:
        return int(self._cache.rng.integers(2**31))


def _leaning(
    joints: Collection[str], solve: Callable[..., Floats | MotionFailure], leans: Collection[float]
) -> Floats | MotionFailure:
    """The exact answer or, for an arm with too few joints, the first within one of some angles."""
    answer = solve()
    for lean in leans if len(joints) < 6 else ():
        if isinstance(answer, MotionFailure) and answer.cause != "collision":
            answer = solve(angle_tolerance=lean)
    return answer


def _key(numbers: Floats | Pose) -> bytes:
    return np.asarray(np.round(numbers, 6) + 0.0).tobytes()
