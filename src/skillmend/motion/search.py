"""The search for a path between free configurations, which pauses to let Python read the clock."""

from dataclasses import dataclass

import numpy as np

from skillmend.deadline import Deadline
from skillmend.geometry import Floats
from skillmend.motion.failures import MotionFailure
from skillmend.motion.kernel.entries import search
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.random import random_state
from skillmend.motion.kernel.shortcuts import SPARE_ROWS
from skillmend.motion.kernel.trees import Trees
from skillmend.motion.models import CollisionChecker, single

_FIRST_BLOCKS, _MOST_NODES = 128, 16_384
_ITERATIONS_BETWEEN_PAUSES = 5000  # Python reads the clock, and sees Ctrl-C, only in a pause.


@dataclass(frozen=True)
class PathSearch:
    """The settings of RRT-Connect for one query; see `plan_path`."""

    seed: int
    iterations: int
    deadline: Deadline
    smooth: bool

    def connect(self, checker: CollisionChecker, ends: Floats) -> Floats | MotionFailure:
        """Verified waypoints from the first of `ends` to another."""
        joints = checker.model.active.joints["index"]
        rest = single(ends[0])
        roots = single(ends.take(joints, axis=1))
        trees, used = self._trees(checker, _FIRST_BLOCKS + len(ends) // WIDTH), 0
        while True:
            budget = min(self.iterations - used, _ITERATIONS_BETWEEN_PAUSES)
            path = np.empty((len(trees.route) + SPARE_ROWS, len(joints)), np.float32)
            size, goal, more = search(checker.model, rest, roots, trees, path, budget, self.smooth)
            used += more
            if size:
                waypoints = ends[:1].repeat(size, axis=0)
                waypoints[1:, joints] = path[1:size]
                waypoints[-1] = ends[goal + 1]
                return waypoints
            if used >= self.iterations or self.deadline.expired:
                return self._failure(checker, trees, used)
            if trees.sizes.max() == trees.parents.shape[1]:
                trees = _with_room(trees, max(_MOST_NODES, 4 * len(ends)))

    def _trees(self, checker: CollisionChecker, blocks: int) -> Trees:
        joints, nodes = len(checker.model.active.joints), blocks * WIDTH
        return Trees(
            nodes=np.empty((2, blocks, joints, WIDTH), np.float32),
            parents=np.empty((2, nodes), np.int64),
            sizes=np.zeros(2, np.int64),
            route=np.empty((2 * nodes, 2), np.int32),
            cuts=np.zeros(1, np.int64),
            ends=np.empty(2, np.int64),
            work=np.empty((4, joints), np.float32),
            blame=checker.no_blame(),
            random=random_state(self.seed),
        )

    def _failure(self, checker: CollisionChecker, trees: Trees, used: int) -> MotionFailure:
        collisions = checker.worst_first(trees.blame)
        spent = f"{used:,} iterations" if used >= self.iterations else "the time allowed"
        within = " within the limit on tilt" if len(checker.model.cones) else ""
        if checker.model.clearance:
            within += " with the clearance asked for"
        blame = f"; most often {collisions[0]}" if collisions else ""
        return MotionFailure("time", f"no path{within} was found in {spent}{blame}", collisions)


def _with_room(trees: Trees, most: int) -> Trees:
    """The trees with twice the room or, once they are too large to search quickly, emptied."""
    if trees.parents.shape[1] >= most:
        return trees._replace(sizes=np.zeros_like(trees.sizes))
    nodes, parents = (np.hstack([table, table]) for table in trees[:2])
    route = np.vstack([trees.route, trees.route])
    return trees._replace(nodes=nodes, parents=parents, route=route)
