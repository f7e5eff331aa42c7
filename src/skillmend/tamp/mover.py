"""The one door to the motion planner: it seeds, counts and remembers every query."""

import math
import time
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from skillmend.errors import LimitError
from skillmend.geometry import Floats, Pose
from skillmend.motion import (
    MotionFailure,
    check_path,
    find_collisions,
    plan_path,
    plan_straight,
    solve_ik,
)
from skillmend.robots import Scene
from skillmend.tamp.belief import Belief
from skillmend.tamp.commands import Contacts
from skillmend.tamp.memory import Finding
from skillmend.tamp.obstacles import FREE_MARGIN, infeasible, near_scene, padded_scene
from skillmend.tamp.samplers import Sampler, Uniform

_IK_ATTEMPTS = 32
_PATH_ITERATIONS = 4000


class Mover:
    """What the geometric side of planning keeps through one run.

    Its queries raise `Infeasible`. An answer is remembered, and given again without a new query
    for as long as it stays free of collisions. A pose with no IK is not asked about twice.

    Attributes:
        sampler: Proposes the continuous parameters.
        rng: The source of every random choice.
        calls: The IK and path queries made so far, failed ones included.
        findings: The constraints that refinement has found, for later plans to start with.
        effort: What every budget is multiplied by.
        used: The keys of the answers given since the list was last replaced.
    """

    def __init__(
        self, seed: int = 0, sampler: Sampler | None = None, timeout: float | None = None
    ) -> None:
        self.sampler: Sampler = sampler or Uniform()
        self.rng = np.random.default_rng(seed)
        self.calls = 0
        self.findings: list[Finding] = []
        self.effort = 1
        self.used: list[Hashable] = []
        self._deadline = math.inf if timeout is None else time.monotonic() + timeout
        self._answers: dict[Hashable, Floats] = {}
        self._refusals: dict[Hashable, MotionFailure] = {}

    def seconds_left(self) -> float | None:
        """The time that remains, if there is a limit. Raises `LimitError` once it has passed."""
        if (left := self._deadline - time.monotonic()) <= 0:
            raise LimitError("time ran out before a plan was found; raise --timeout")
        return left if left < math.inf else None

    def solve(self, belief: Belief, gripper: str, pose: Pose, touching: Contacts) -> Floats:
        """A free configuration that puts a gripper at a pose."""
        robot, hand, scene = belief.robot, belief.gripper(gripper), near_scene(belief, touching)
        others = np.delete(belief.q, [robot.index(joint) for joint in robot.group(hand.group)])
        attempts = _IK_ATTEMPTS * self.effort

        def query() -> Floats | MotionFailure:
            target = (hand.group, hand.frame, pose)
            answer = solve_ik(robot, scene, *target, belief.q, seed=self._seed(), attempts=attempts)
            if isinstance(answer, MotionFailure):
                self._refusals[key, scene, attempts] = answer
            return answer

        key = ("ik", gripper, _key(pose), _key(others))
        if refusal := self._refusals.get((key, scene, attempts)):
            raise infeasible(refusal)
        solutions = self._answer(belief, scene, key, query)
        return robot.nearest_turn(solutions[0], belief.q)

    def straight(self, belief: Belief, gripper: str, pose: Pose, touching: Contacts) -> Floats:
        """A path that takes a gripper to a pose along a line."""
        robot, hand, scene = belief.robot, belief.gripper(gripper), near_scene(belief, touching)
        key = ("line", gripper, _key(pose), _key(belief.q))
        return self._answer(
            belief,
            scene,
            key,
            lambda: plan_straight(robot, scene, hand.group, hand.frame, belief.q, pose),
        )

    def connect(self, belief: Belief, group: str, goal: Floats) -> Floats:
        """A path to a configuration that keeps a margin from all but what is near its ends."""
        robot, start = belief.robot, belief.q
        scene = padded_scene(belief, FREE_MARGIN, belief.poses)
        near = {hit.other for q in (start, goal) for hit in find_collisions(robot, scene, q)}
        if near:
            scene = padded_scene(belief, FREE_MARGIN, belief.poses.keys() - near)
        iterations = _PATH_ITERATIONS * self.effort

        def query() -> Floats | MotionFailure:
            return plan_path(
                robot, scene, group, start, goal, seed=self._seed(), iterations=iterations
            )

        return self._answer(belief, scene, ("path", group, _key(start), _key(goal)), query)

    def stand(self, belief: Belief, q: Floats) -> None:
        """Test a pose of the base. It stands in for IK there, and so counts as a query."""
        self.calls += 1
        if hits := find_collisions(
            belief.robot, padded_scene(belief, FREE_MARGIN, belief.poses), q
        ):
            raise infeasible(MotionFailure("collision", f"at the base pose, {hits[0]}", hits))

    def touching(self, belief: Belief, body: str, within: float) -> Contacts:
        """The contacts of a held body with whatever is within some distance of it."""
        hits = find_collisions(belief.robot, padded_scene(belief, within, belief.poses), belief.q)
        return frozenset((body, h.other) for h in hits if h.mover == body and not h.with_self)

    def forget(self, keys: Iterable[Hashable]) -> None:
        """Drop answers that led nowhere, so that the same question gets a new one."""
        for key in keys:
            self._answers.pop(key, None)

    def _answer(
        self,
        belief: Belief,
        scene: Scene,
        key: Hashable,
        query: Callable[[], Floats | MotionFailure],
    ) -> Floats:
        known = self._answers.get(key)
        if known is None or check_path(belief.robot, scene, known):
            self.calls += 1
            if isinstance(answer := query(), MotionFailure):
                raise infeasible(answer)
            self._answers[key] = answer
        self.used.append(key)
        return self._answers[key]

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))


def _key(numbers: Floats | Pose) -> bytes:
    return np.asarray(np.round(numbers, 6) + 0.0).tobytes()
