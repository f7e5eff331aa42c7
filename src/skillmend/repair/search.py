"""The anytime search over edits to a precondition."""

import heapq
import math
import time
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from skillmend.repair.draft import Draft
from skillmend.repair.edits import Editor
from skillmend.repair.objectives import DescriptionLength, Objective, ObjectiveType
from skillmend.repair.table import Table
from skillmend.repair.tree import Tree, shape

_BEAM = 3
_UPHILL = 6.0  # How many bits worse than the best a formula may be and still be pursued.
_MOST_ROUNDS = 24
_ROWS_TO_EXPLORE = 6000


@dataclass
class Clock:
    """The time at which to settle for the best so far. Ctrl-C brings it forward to now."""

    deadline: float

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    def stop(self) -> None:
        self.deadline = -math.inf


def improvements(
    starts: Sequence[Tree],
    objective: Objective,
    editor: Editor,
    clock: Clock,
    beam: int,
    persistent: bool = True,
) -> Iterator[Tree]:
    """Yield ever better formulas: algorithm 1 of Thomason and Kress-Gazit.

    We depart from it in four ways. The queue is a small beam, which may go one round uphill.
    A shape is visited again only with a lower error, so ties cannot cycle. Edits come from the
    current formula's errors, not the first one's. And every edit is followed by a refit of the
    thresholds, which makes the paper's parameter edit part of each of the others.
    """
    frontier = list(dict.fromkeys([*starts, *map(objective.refit, starts)]))
    yield (best := min(frontier, key=objective.score))
    visited = {shape(tree): objective.score(tree) for tree in frontier}
    stalled = False
    for _ in range(_MOST_ROUNDS):
        if clock.expired:
            return
        edited = [edit for tree in frontier for edit in editor.edits(tree, thorough=False)]
        edited += editor.edits(best, thorough=True) if stalled else []
        promising: dict[Hashable, Tree] = {}
        for tree in sorted(edited, key=objective.score):
            if len(promising) < 2 * beam and objective.score(tree) < visited.get(
                shape(tree), math.inf
            ):
                promising.setdefault(shape(tree), tree)
        refitted = {form: objective.refit(tree) for form, tree in promising.items()}
        visited |= {form: objective.score(tree) for form, tree in refitted.items()}
        frontier = heapq.nsmallest(beam, refitted.values(), key=objective.score)
        if frontier and objective.score(frontier[0]) < objective.score(best):
            yield (best := frontier[0])
            stalled = False
        elif stalled or not persistent:
            return
        else:
            stalled = True
            frontier = [t for t in frontier if objective.score(t) < objective.score(best) + _UPHILL]


@dataclass(frozen=True)
class Search:
    """The search for one action's precondition, which can be run on any of its rows."""

    draft: Draft
    clock: Clock
    objective: ObjectiveType = DescriptionLength
    keep_conjunction: bool = False
    seed: int = 0

    def run(self, table: Table, hints: Sequence[Tree] = (), beam: int = _BEAM) -> Tree:
        """The best formula found from the user's, and from any hints. It never scores worse.

        A long log is explored on a sample, and the result is then improved on all of it, with
        no round uphill.
        """
        best = self.draft.tree
        if not table.errors(best) or self.clock.expired:
            return best
        objective = self.objective(self.draft, table)
        starts = [best, *hints]
        if (sample := self.sample(table)) is not table:
            starts, beam = [min(best, self.run(sample, hints, beam), key=objective.score)], 1
        editor = Editor(self.draft, table, keep_conjunction=self.keep_conjunction)
        try:
            for better in improvements(
                starts, objective, editor, self.clock, beam, sample is table
            ):
                best = better
        except KeyboardInterrupt:
            self.clock.stop()
        return best

    def sample(self, table: Table) -> Table:
        """As many of a table's rows as a search can afford, in their order."""
        if len(table) <= 2 * _ROWS_TO_EXPLORE:
            return table
        rng = np.random.default_rng(self.seed)
        return table.rows(np.sort(rng.choice(len(table), _ROWS_TO_EXPLORE, replace=False)))
