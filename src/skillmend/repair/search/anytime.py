"""The anytime search over edits to a precondition."""

import heapq
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from skillmend.deadline import Deadline
from skillmend.repair.search.edits import Editor
from skillmend.repair.search.generation.proposals import ColumnGenerator
from skillmend.repair.search.objectives import DescriptionLength, Objective, ObjectiveType
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import Tree, leaves, shape

_BEAM = 3
_UPHILL = 6.0  # How many bits worse than the best a formula may be and still be pursued.
_MOST_ROUNDS = 24
_MOST_GENERATIONS = 5
_LEAST_GAIN = 0.5  # In bits: a smaller improvement does not call for new columns.
_REFIT_GAIN = 0.05  # The most bits a row that refitting a proposal's thresholds is hoped to save.
_ROWS_TO_EXPLORE = 6000


def anytime_repair(
    starts: Sequence[Tree],
    objective: Objective,
    editor: Editor,
    deadline: Deadline,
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
        if deadline.expired:
            return
        edited = [edit for tree in frontier for edit in editor.edits(tree, thorough=False)]
        edited += editor.edits(best, thorough=True) if stalled else []
        promising: dict[Hashable, Tree] = {}
        worst = math.inf if persistent else objective.score(best) + _UPHILL
        for tree in sorted(edited, key=objective.score):
            if len(promising) < 2 * beam and objective.score(tree) < visited.get(
                shape(tree), worst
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
class PreconditionSearch:
    """The settings of the search for a precondition, which can be run on any rows of a table."""

    deadline: Deadline
    objective: ObjectiveType = DescriptionLength
    keep_conjunction: bool = False
    seed: int = 0

    def run(self, table: Table, hints: Sequence[Tree] = (), beam: int = _BEAM) -> Tree:
        """The best formula found from the user's, and from any hints. It never scores worse.

        A long log is explored on a sample, and the result is then improved on all of it, with
        no round uphill.
        """
        best = table.editable.tree
        if not table.errors(best) or self.deadline.expired:
            return best
        objective = self.objective(table)
        starts = [best, *hints]
        if (sample := self.sample(table)) is not table:
            starts, beam = [min(best, self.run(sample, hints, beam), key=objective.score)], 1
        try:
            for better in self._improvements(table, objective, starts, beam, sample is table):
                best = better if objective.score(better) <= objective.score(best) else best
        except KeyboardInterrupt:
            self.deadline.expire()
        return best

    def _improvements(
        self, table: Table, objective: Objective, starts: list[Tree], beam: int, explore: bool
    ) -> Iterator[Tree]:
        """Generate columns for what a formula leaves unexplained, search with them, and repeat.

        Unless it is to `explore`, edits are proposed from a sample that is rich in errors.
        """
        yield (best := min(starts, key=objective.score))
        columns = {leaf.column: None for start in starts for _, leaf in leaves(start)}
        generator = ColumnGenerator(table)
        for generation in range(_MOST_GENERATIONS):
            view, proposals = table if explore else _rich_in_errors(table, best), []
            if self.objective is DescriptionLength:
                source = generator if explore else ColumnGenerator(view)
                proposals = [*generator.refits(best), *source.proposals(best)]
            fresh = [p for p in proposals if not columns.keys() >= set(p.columns)]
            columns |= {column: None for proposal in fresh for column in proposal.columns}
            bar = objective.score(best) - _LEAST_GAIN
            hope = bar + _UPHILL + _REFIT_GAIN * min(len(table), _ROWS_TO_EXPLORE)
            edited = (p.start for p in proposals if not p.columns)
            refits = (objective.refit(tree) for tree in edited if objective.score(tree) < hope)
            onward = [tree for tree in refits if objective.score(tree) < bar]
            onward += [p.start for p in fresh if p.start == best] if generation else starts
            # A staircase scores better than the formula without it, so that needs its own search.
            pruned = [p.start for p in fresh if p.start != best and explore]
            for group in filter(None, (pruned, onward)):
                editor = Editor(view, list(columns), keep_conjunction=self.keep_conjunction)
                for tree in anytime_repair(group, objective, editor, self.deadline, beam, explore):
                    yield (best := min(best, tree, key=objective.score))
            if objective.score(best) > bar or self.deadline.expired:
                return

    def sample(self, table: Table) -> Table:
        """As many of a table's rows as a search can afford, in their order."""
        if len(table) <= 2 * _ROWS_TO_EXPLORE:
            return table
        rng = np.random.default_rng(self.seed)
        return table.rows(np.sort(rng.choice(len(table), _ROWS_TO_EXPLORE, replace=False)))


def _rich_in_errors(table: Table, tree: Tree) -> Table:
    """Evenly spaced rows, a quarter of them from a formula's errors if it makes so many."""
    is_wrong = table.predict(tree) != table.worked
    wrong, right = np.flatnonzero(is_wrong), np.flatnonzero(~is_wrong)
    kept = (
        wrong[:: 1 + len(wrong) // _ROWS_TO_EXPLORE],
        right[:: 1 + len(right) // _ROWS_TO_EXPLORE // 3],
    )
    return table.rows(np.sort(np.concatenate(kept)))
