"""Estimates of the distance to the goal.

Loading numba takes longer than solving a small problem, and makes a large one many times quicker.
So each kernel is interpreted until it has used about as much time as loading takes, and is compiled
from then on. Its results are the same either way.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from skillmend.planning import kernels
from skillmend.planning.relaxation import UNREACHED, Graph, Ints, relax
from skillmend.planning.space import Space

SECONDS_BEFORE_COMPILING = 0.7


@dataclass
class _Kernel:
    """A kernel, and how long it has been interpreted in this process."""

    interpreted: Callable[..., int]
    seconds: float = 0.0

    @cached_property
    def compiled(self) -> Callable[..., int]:
        from skillmend.planning.compiled import compile_kernel

        kernel: Callable[..., int] = compile_kernel(self.interpreted)
        return kernel

    @property
    def is_hot(self) -> bool:
        return self.seconds >= SECONDS_BEFORE_COMPILING

    def interpret(self, *arguments: object) -> int:
        started = time.thread_time()
        result = self.interpreted(*arguments)
        self.seconds += time.thread_time() - started
        return result


_RELAXED_PLAN = _Kernel(kernels.relaxed_plan)
_LANDMARK_CUTS = _Kernel(kernels.landmark_cuts)


class Landmarks(NamedTuple):
    """Disjoint sets of operators, of each of which every plan has one.

    Attributes:
        bound: How many there are, which is a lower bound on the length of a plan.
        cuts: The sets one after another, each followed by END_OF_CUT.
    """

    bound: int
    cuts: Ints

    def operators(self) -> set[int]:
        return set(self.cuts if isinstance(self.cuts, list) else self.cuts.tolist())


_NO_LANDMARKS = Landmarks(0, [])


class Heuristics:
    """FF and LM-cut for one state space. Each takes a state's facts; None means a dead end."""

    def __init__(self, space: Space) -> None:
        self._lists = relax(space)
        self.size = len(self._lists.needs) + len(self._lists.gives)
        """The work in one pass over the relaxation."""

    def relaxed_plan(self, facts: set[int]) -> set[int] | None:
        """The operators of a plan that ignores deletes."""
        if _RELAXED_PLAN.is_hot:
            graph = self._arrays
            length = _RELAXED_PLAN.compiled(graph, _load(graph, facts))
            return None if length == kernels.DEAD_END else set(graph.result[:length].tolist())
        graph = self._lists
        length = _RELAXED_PLAN.interpret(graph, _load(graph, facts))
        return None if length == kernels.DEAD_END else set(graph.result[:length])

    def landmarks(
        self, facts: set[int], parent: Landmarks = _NO_LANDMARKS, move: int = -1
    ) -> Landmarks | None:
        """A state's landmarks, found sooner given its parent's and the move between them."""
        if _LANDMARK_CUTS.is_hot:
            graph, inherited = self._arrays, self._array(parent.cuts)
            length = _LANDMARK_CUTS.compiled(graph, _load(graph, facts), inherited, move)
        else:
            graph = self._lists
            length = _LANDMARK_CUTS.interpret(graph, _load(graph, facts), parent.cuts, move)
        if length == kernels.DEAD_END:
            return None
        cuts = graph.result[:length].copy()
        listed = cuts if isinstance(cuts, list) else cuts.tolist()
        return Landmarks(listed.count(kernels.END_OF_CUT), cuts)

    def reachable(self, facts: set[int]) -> tuple[set[int], set[int]]:
        """The nodes that can be reached when deletes are ignored, and the facts that some
        condition needs to be false but that never can be."""
        graph = self._lists
        kernels.explore_depths(graph, _load(graph, facts))
        reached = {node for node, cost in enumerate(graph.costs) if cost != UNREACHED}
        negations = zip(graph.negated, graph.negations, strict=True)
        return reached, {fact for fact, node in negations if node not in reached}

    @cached_property
    def _array(self) -> Callable[[Sequence[int]], Ints]:
        from skillmend.planning.compiled import array

        return array

    @cached_property
    def _arrays(self) -> Graph:
        return Graph(*map(self._array, self._lists))


def _load(graph: Graph, facts: set[int]) -> int:
    graph.queue[: len(facts)] = sorted(facts)
    return len(facts)
