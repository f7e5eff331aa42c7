"""Undoing the edits to a precondition that do not pass the test against chance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Bools
from skillmend.repair.inference import tails
from skillmend.repair.inference.correction import fact_leaves
from skillmend.repair.inference.significance import LEVEL, LOOSEST, ChanceTest
from skillmend.repair.results import Significance
from skillmend.repair.search import evidence
from skillmend.repair.search import tree as t
from skillmend.repair.search.evidence import TreeChange
from skillmend.repair.search.objectives import DescriptionLength
from skillmend.repair.search.simplification import simplified
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import Leaf, Path, Tree

_FEW_SUCCESSES = 5
_FEW_KNOWN = 0.2
_BLANK_LEVEL = 0.5  # An action that fails, and has no precondition yet, must lack some atoms.
_RISKY = 0.75  # Attempts that succeed less often than this, and than the rest, stay forbidden.


class _Verdict(NamedTuple):
    """One test of one part of a repair, and the precondition to fall back on if it fails."""

    significance: Significance
    level: float
    fallback: Tree

    @property
    def shortfall(self) -> float:
        return self.significance.p / self.level


@dataclass(frozen=True)
class EditJudge:
    """Applies the test to each way in which a precondition differs from the user's.

    Attributes:
        table: The attempts as they were logged.
        corrected: The same without misreads, on which the search ran.
    """

    test: ChanceTest
    table: Table
    corrected: Table

    def believed(self, tree: Tree) -> Tree:
        """What is left of a tree once each edit that fails is undone, the weakest first."""
        seen = {t.shape(tree)}
        while verdicts := [*self._of_whole(tree), *self._of_changes(tree)]:
            if all(verdict.shortfall <= 1 for verdict in verdicts):
                break
            tree = t.tidied(max(verdicts, key=lambda verdict: verdict.shortfall).fallback)
            refitted = simplified(self.corrected, DescriptionLength(self.corrected).refit(tree))
            if t.shape(refitted) not in seen and self._moves(refitted) <= self._moves(tree):
                tree = refitted
            seen.add(t.shape(tree))
        written = self.table.editable.tree
        is_reordered = not self._moves(tree) and t.sharpened(tree) != written
        is_worse = self.corrected.errors(tree) > self.corrected.errors(written)
        return written if is_reordered or is_worse else tree

    def significance(self, tree: Tree, change: TreeChange) -> Significance | None:
        """The weakest of the results for one edit."""
        verdicts = self._of_change(tree, change)
        return max((v.significance for v in verdicts), key=lambda each: each.p, default=None)

    def leaks_explain(self, tree: Tree) -> bool:
        """Whether a precondition allows no more failures than misreads of its own atoms explain."""
        table, misreads = self.table, self.test.misreads
        if not (misreads.seen and (facts := fact_leaves(table, tree))):
            return False
        slipped = int(np.sum(table.predict(tree) & ~table.worked))
        flakiest = max((name for _, name, _ in facts), key=misreads.rate)
        return misreads.chance_of(flakiest, slipped, int(np.sum(~table.worked))) > LEVEL / 10

    def judged(self, tree: Tree, rows: Bools) -> Bools:
        """Those of some rows that have a value for each new atom of a tree, unless few do.

        Where a value is missing its atom has no say, and any column that goes with it would pay.
        """
        known = rows.copy()
        for leaf in self._chosen(tree):
            known &= ~np.isnan(self.table.values[leaf.column])
        return known if known.sum() >= _FEW_KNOWN * rows.sum() else rows

    def _moves(self, tree: Tree) -> int:
        return len(list(evidence.changes(self.table.editable, tree)))

    def _of_changes(self, tree: Tree) -> Iterator[_Verdict]:
        for change in evidence.changes(self.table.editable, tree):
            yield from self._of_change(tree, change)

    def _of_whole(self, tree: Tree) -> Iterator[_Verdict]:
        """Several new atoms were chosen in the light of each other, so they are tested as one."""
        table, chosen = self.table, self._chosen(tree)
        if len(chosen) > 1:
            kept = tuple(part for part in t.conjuncts(tree) if not self._chosen(part))
            inside, rows = table.predict(tree), table.predict(t.Connective(True, kept))
            if (rows & ~inside).any():
                found = self.test.of_split(table, rows, inside, chosen, None, self._fitted(tree))
                weakest = max(self._of_changes(tree), key=lambda verdict: verdict.shortfall)
                yield _Verdict(found, self._level(tree, found, chosen), weakest.fallback)

    def _of_change(self, tree: Tree, change: TreeChange) -> Iterator[_Verdict]:
        table, editable = self.table, self.table.editable
        now, undone = self.corrected.predict(tree), self.corrected.predict(change.undone)
        if change.kind == "parameter" and isinstance(change.new, Leaf):
            if (undone & ~now).any():
                rows, own = table.predict(change.undone), t.leaves(editable.tree)
                bounds = float(sum(table.columns[leaf.column].numeric for _, leaf in own))
                bounds *= len(table) ** (editable.constants_changed(change.new) or 0)
                found = self.test.of_split(table, rows, table.predict(tree), [change.new], bounds)
                # A bound that the user wrote is suspect already, but one failure does not move it.
                doubled = 1 + (np.sum(undone & ~now) > 1 and found.scenes < 10)
                level = doubled * self._level(tree, found, [])
                promise = self._of_promise(tree, change.new, rows, bounds)
                if promise and promise.p < min(found.p, LEVEL):
                    found, level = promise, LEVEL
                yield _Verdict(found, level, change.undone)
        elif change.new is not None and (change.kind == "add" or isinstance(change.new, Leaf)):
            for path, _ in t.nodes(change.new):
                yield self._of_node(tree, (*change.path, *path))
        if (now & ~undone).any() or change.kind == "remove":
            yield self._of_admission(tree, change, now, now & ~undone)
        elif (undone & ~now).any() and self.test.misreads.seen and change.kind == "add":
            yield from self._of_leak(tree, change)

    def _of_promise(
        self, tree: Tree, leaf: Leaf, rows: Bools, bounds: float
    ) -> Significance | None:
        """A tighter bound of the user's, where successes are too few to compare the two sides.

        The user's bound promises that the attempts now cut off work. That is tested against an
        even chance.
        """
        table, inside = self.table, self.table.predict(tree)
        labels = self.test.scenes.labels(table, [leaf.column])
        (good, bad), (lost, caught) = (
            [len(set(labels[rows & side & (table.worked == o)].tolist())) for o in (True, False)]
            for side in (inside, ~inside)
        )
        if good <= bad or good + lost >= _FEW_SUCCESSES:
            return None
        p = sum(math.comb(caught + lost, k) for k in range(lost + 1)) / 2 ** (caught + lost)
        candidates = bounds * (1 + 2 * (bad + lost))
        return Significance(min(p * candidates, 1.0), candidates, caught + lost, "chance")

    def _of_node(self, tree: Tree, path: Path) -> _Verdict:
        """A new atom or clause, among the attempts that the rest of the formula leaves to it."""
        site = self.table.site(t.sharpened(tree), path)
        chosen = [leaf for _, leaf in t.leaves(site.node)]
        # The choice of a band's column is paid for by the test of the whole, not by each edge.
        edges = sum(leaf.column == chosen[0].column for leaf in self._chosen(tree)) if chosen else 0
        is_edge = len(chosen) == 1 < edges and self.table.columns[chosen[0].column].numeric
        rows = self.judged(tree, site.if_true > site.if_false)
        found = self.test.of_split(
            self.table, rows, site.chance > 0, chosen, 2 if is_edge else None, self._fitted(tree)
        )
        level, fallback = self._level(tree, found, chosen), t.substituted(tree, path, None)
        is_doubted_branch = found.p > level and not site.conjunctive
        if is_doubted_branch and self.table.editable.is_free(t.node_at(tree, path[:-1])):
            # An alternative that parts nothing may be a roundabout way to waive its whole `or`.
            waived = t.substituted(tree, path[:-1], None)
            fallback = min(fallback, waived, key=DescriptionLength(self.corrected).score)
        return _Verdict(found, level, fallback)

    def _of_admission(self, tree: Tree, change: TreeChange, now: Bools, new: Bools) -> _Verdict:
        table = self.corrected
        edited = [n for node in (change.old, change.new) if node for _, n in t.leaves(node)]
        found = self.test.of_admission(table, new, now, [leaf.column for leaf in edited])
        counts = [int(np.sum(r & o)) for r in (new, now & ~new) for o in (~table.worked, True)]
        if counts[0] > (1 - _RISKY) * counts[1] and tails.fisher(*counts) < LEVEL:
            found = replace(found, p=1.0)
        level = self._level(tree, replace(found, scenes=len(table)), edited)
        return _Verdict(found, level, change.undone)

    def _of_leak(self, tree: Tree, change: TreeChange) -> Iterator[_Verdict]:
        """Whether a new atom catches more failures than misreads let through.

        A failure slips through when its one false atom is misread, and any fact that goes with
        that atom then seems to be needed as well.
        """
        table, parts = self.table, t.conjuncts(change.undone)
        if not (read := [part for part in parts if fact_leaves(table, part)]) or not change.new:
            return
        failed = ~table.worked & ~table.predict(change.new)
        false = sum((~table.predict(part) for part in parts), np.zeros(len(table)))
        slipped = failed & (false == 0)
        stopped = failed & (false == 1) & ~table.predict(t.Connective(True, tuple(read)))
        if stopped.any():
            names = (name for _, name, _ in fact_leaves(table, change.undone))
            flakiest = max(names, key=self.test.misreads.rate)
            total = int(np.sum(slipped | stopped))
            rivals = 1 if self.test.proven else len(table.columns)
            found = self.test.of_misreads(flakiest, int(slipped.sum()), total, rivals)
            yield _Verdict(found, LEVEL / self.test.sharing, change.undone)

    def _chosen(self, tree: Tree) -> list[Leaf]:
        """The leaves whose column the search chose."""
        editable = self.table.editable
        placed = (
            (n, editable.original(n)) for _, n in t.leaves(tree) if not editable.is_retuned(n)
        )
        return [leaf for leaf, old in placed if old is None or old.column != leaf.column]

    def _fitted(self, tree: Tree) -> list[Leaf]:
        """The chosen leaves, but for facts that are plainly required."""
        columns, required = self.table.columns, t.conjuncts(tree)
        return [n for n in self._chosen(tree) if columns[n.column].numeric or n not in required]

    def _level(self, tree: Tree, found: Significance, edited: list[Leaf]) -> float:
        flawless = not self.corrected.errors(tree)
        on_facts = bool(edited) and not any(self.table.columns[n.column].numeric for n in edited)
        if flawless and on_facts and self.test.proven:
            # The log has shown that this robot does not fail at random.
            declared = self.test.attempts.log.domain.predicates
            terms = (self.table.columns[leaf.column].term for leaf in edited)
            is_blank = not t.leaves(self.table.editable.tree) and not self._fitted(tree)
            is_declared = all(isinstance(term, m.Atom) and term.name in declared for term in terms)
            return _BLANK_LEVEL if is_blank and is_declared else LOOSEST
        return self.test.level(found.scenes, flawless=flawless)
