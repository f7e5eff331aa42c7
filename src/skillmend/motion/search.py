"""An RRT-Connect search that can be paused, pruned and resumed."""

import numpy as np

from skillmend.deadline import Deadline
from skillmend.geometry import Floats
from skillmend.motion.kernel.entries import search
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.random import random_state
from skillmend.motion.kernel.tables import Array
from skillmend.motion.kernel.trees import FAR, ROOT, Trees
from skillmend.motion.models import CollisionChecker, single

_MOST_CUTS = 8
_FIRST_BLOCKS, _MOST_NODES = 32, 16_384
_PATIENCE, _LOCAL_SHARE = 20_000, 0.3  # Local samples slow easy searches and rescue hard ones.
_ITERATIONS_BETWEEN_PAUSES = 2000  # Python reads the clock, and sees Ctrl-C, only in a pause.


class RRTConnect:
    """The two search trees of one path query.

    Attributes:
        iterations: How many have been used.
        goal: The goal that the last path ended at.
    """

    def __init__(self, checker: CollisionChecker, start: Floats, goals: Floats, seed: int) -> None:
        joints = checker.model.active.joints
        self._checker, self._rest = checker, single(start)
        self._roots = single(np.concatenate([start[None], goals])[:, joints["index"]])
        self._route: list[tuple[int, int]] = []
        self.iterations = self.goal = self._cuts = 0
        blocks = _FIRST_BLOCKS + len(goals) // WIDTH
        self.trees = Trees(
            nodes=np.full((2, blocks, len(joints), WIDTH), FAR, np.float32),
            parents=np.empty((2, blocks * WIDTH), np.int64),
            blocked=np.empty((2, blocks * WIDTH), bool),
            sizes=np.zeros(2, np.int64),
            ends=np.empty(2, np.int64),
            work=np.empty((3, len(joints)), np.float32),
            blame=np.zeros(checker.model.allowed.size, np.int64),
            random=random_state(seed),
        )

    def connect(self, iterations: int, deadline: Deadline) -> Array | None:
        """An unverified path over the group's joints, or None once the budget or time is spent."""
        while True:
            budget = min(iterations - self.iterations, _ITERATIONS_BETWEEN_PAUSES)
            local = _LOCAL_SHARE if self.iterations >= _PATIENCE else 0.0
            query = self._checker.model, self._rest, self._roots, self.trees
            met, used = search(*query, budget, local, self._cuts >= _MOST_CUTS)
            self.iterations += used
            if met:
                return self._path()
            if self.iterations >= iterations or deadline.expired:
                return None
            if self.trees.sizes.max() == self.trees.parents.shape[1]:
                self._make_room()

    def cut(self, edge: int, contact: int) -> None:
        """Prune the branch behind an edge of the last path that verification found blocked.

        If that keeps happening, the scene is too thin for probes: start again, verifying each edge.
        """
        self.trees.blame[contact] += 1
        self._cuts += 1
        if self._cuts == _MOST_CUTS:
            self._clear()
            return
        side, node = self._route[edge + 1]
        if side == 1:  # The goals' tree is walked from child to parent.
            node = self._route[edge][1] if self._route[edge][0] == 1 else self.trees.ends[1]
        pruned = {node}
        for child, parent in enumerate(self.trees.parents[side, : self.trees.sizes[side]].tolist()):
            if parent in pruned:
                pruned.add(child)
        blocks, lanes = np.divmod(list(pruned), WIDTH)
        self.trees.nodes[side, blocks, :, lanes] = FAR

    def _path(self) -> Array:
        forward, backward = self._branch(0), self._branch(1)
        self.goal = backward[-1][1]
        self._route = forward[::-1] + backward[1:]  # The trees meet in one configuration.
        sides, nodes = np.array(self._route).T
        return self.trees.nodes[sides, nodes // WIDTH, :, nodes % WIDTH]

    def _branch(self, side: int) -> list[tuple[int, int]]:
        branch, node = [], self.trees.ends.item(side)
        while node != ROOT:
            branch.append((side, node))
            node = self.trees.parents.item(side, node)
        return branch

    def _clear(self) -> None:
        self.trees.nodes[:], self.trees.sizes[:] = FAR, 0

    def _make_room(self) -> None:
        """Double the trees' room or, once they are too large to search quickly, start afresh."""
        nodes, parents, blocked = self.trees[:3]
        if parents.shape[1] >= max(_MOST_NODES, 4 * len(self._roots)):
            self._clear()
            return
        self.trees = self.trees._replace(
            nodes=np.hstack([nodes, np.full_like(nodes, FAR)]),
            parents=np.hstack([parents, parents]),
            blocked=np.hstack([blocked, blocked]),
        )
