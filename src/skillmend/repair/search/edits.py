"""The paper's `GenerateEdits`: the best few add, remove and replace edits of a formula."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from skillmend.geometry import Floats
from skillmend.repair.search import tree as t
from skillmend.repair.search.scoring import Prices, fit, gains
from skillmend.repair.search.table import Site, Table
from skillmend.repair.search.thresholds import Scanner
from skillmend.repair.search.tree import NEW, Connective, Leaf, Tree

_ATOMS_PER_SITE = 2
_LONGEST_CLAUSE = 3
_DEEPEST = 3


class Editor:
    """Proposes edits, each with the threshold that suits the rest of the formula best."""

    def __init__(
        self, table: Table, generated: Sequence[int] = (), *, keep_conjunction: bool = False
    ) -> None:
        """New atoms may use `generated` columns too. `keep_conjunction` keeps a top `and`."""
        self._editable, self._table = table.editable, table
        self._keep_conjunction, self._generated = keep_conjunction, generated
        self._scanner = Scanner(table, generated)
        prices = Prices(table)
        self._atom_bits = np.reshape(
            [prices.atom(c, upper) for upper in (False, True) for c in self._scanner.columns],
            (2, -1),
        )
        self._deepest = max(_DEEPEST, t.depth(table.editable.tree) + 1)
        # With no success to keep, any atom would "explain" the log by never holding.
        self._may_add = bool(self._atom_bits.size and table.worked.any() and len(table) > 1)

    def edits(self, tree: Tree, *, thorough: bool) -> Iterator[Tree]:
        """A tree's neighbors. Only a thorough round grows new clauses below the top."""
        proposals = [*self._removals(tree), *self._regroupings(tree), *self._adoptions(tree)]
        if self._may_add:
            proposals += self._additions(tree, thorough)
        return (edited for edited in map(t.tidied, proposals) if t.depth(edited) <= self._deepest)

    def atoms(self, gain: Floats, holds_if_unknown: bool, count: int) -> list[Leaf]:
        """The atoms that gain most, net of their own cost."""
        scan = self._scanner.scan(gain, holds_if_unknown)
        net = scan.worth - self._atom_bits
        atoms = []
        for index in (-net).argsort(axis=None, kind="stable")[:count].tolist():
            upper, place = divmod(index, net.shape[1])
            if math.isfinite(net[upper, place]):
                threshold = scan.threshold(bool(upper), place)
                atoms.append(Leaf(self._scanner.columns[place], bool(upper), threshold))
        return atoms

    def _removals(self, tree: Tree) -> Iterator[Tree]:
        for path, node in t.nodes(tree):
            if (path or isinstance(node, Leaf)) and self._editable.is_free(node):
                yield t.substituted(tree, path, None)
            if isinstance(node, Leaf) and node.origin != NEW and self._editable.is_free(node):
                yield t.substituted(tree, path, node._replace(upper=not node.upper))

    def _adoptions(self, tree: Tree) -> Iterator[Tree]:
        """Let a new bound take the place of the user's bound on the same function."""
        placed = {leaf.origin: path for path, leaf in t.leaves(tree)}
        for (path, new), (home, old) in product(t.leaves(tree), t.leaves(self._editable.tree)):
            if new.origin != NEW or new[:2] != old[:2] or not self._editable.is_free(old):
                continue
            if (
                t.written_parent(tree, path).origin
                == t.written_parent(self._editable.tree, home).origin
            ):
                heir = t.substituted(tree, path, new._replace(origin=old.origin, strict=old.strict))
                yield (
                    t.substituted(heir, placed[old.origin], None) if old.origin in placed else heir
                )

    def _regroupings(self, tree: Tree) -> Iterator[Tree]:
        """Move an atom into, or out of, one branch of a new gate beside it."""
        for path, outer in t.nodes(tree):
            siblings = list(enumerate(outer.children)) if isinstance(outer, Connective) else []
            for place, gate in siblings:
                if isinstance(gate, Leaf) or gate.origin != NEW:
                    continue
                for index, branch in enumerate(gate.children):
                    into = (*path, place, index)
                    for source, leaf in siblings:
                        if isinstance(leaf, Leaf) and self._editable.is_free(leaf):
                            sunk = t.substituted(
                                tree, into, t.joined(branch, leaf, not gate.conjunctive)
                            )
                            yield t.substituted(sunk, (*path, source), None)
                    if isinstance(branch, Connective) and branch.origin == NEW:
                        for source, part in enumerate(branch.children):
                            rest = t.substituted(outer, (place, index, source), None)
                            yield t.substituted(
                                tree, path, t.joined(rest, part, not gate.conjunctive)
                            )

    def _additions(self, tree: Tree, thorough: bool) -> Iterator[Tree]:
        table = self._table
        noise = fit(table.chance(tree), table.worked).noise
        tree = self._with_free_part_grouped(tree)
        for site in table.sites(tree):
            node, now = site.node, site.given(site.chance)
            is_top = not site.path or (
                node.origin == NEW and isinstance(node, Connective) and len(site.path) == 1
            )
            for conjunctive in self._joins_at(site):
                context = (now, site.if_false) if conjunctive else (site.if_true, now)
                gain = gains(*context, table.worked, noise)
                at_stake = np.maximum(-gain if conjunctive else gain, 0).sum()
                if at_stake < self._atom_bits.min() / 2:
                    continue
                additions: list[Tree] = [*self.atoms(gain, conjunctive, _ATOMS_PER_SITE)]
                if (is_top or thorough) and at_stake > self._atom_bits.min():
                    additions += self._clauses(gain, not conjunctive)
                    if conjunctive and not site.path:
                        additions += [*self._clauses(gain, True), *self._bands(gain)]
                for new in additions:
                    yield t.substituted(tree, site.path, t.joined(node, new, conjunctive))
            if isinstance(node, Leaf) and self._editable.is_free(node):
                gain = gains(site.if_true, site.if_false, table.worked, noise)
                if node.origin != NEW and np.abs(gain) @ np.abs((gain > 0) - site.chance) < 1:
                    continue  # The user's atom is right in every row that it decides.
                for atom in self.atoms(gain, site.conjunctive, _ATOMS_PER_SITE):
                    yield t.substituted(tree, site.path, atom._replace(origin=node.origin))

    def _joins_at(self, site: Site) -> list[bool]:
        """The gates (True is `and`) by which a node can gain an atom that its parent cannot."""
        node = site.node
        kinds = {True, False} if not site.path else {not site.conjunctive}
        if isinstance(node, Connective) and node.conjunctive != site.conjunctive:
            kinds = {True, False} if not site.path else {node.conjunctive}
        if not self._editable.is_free(node) or (self._keep_conjunction and not site.path):
            kinds.discard(False)  # An alternative to a locked atom would undo it.
        return sorted(kinds, reverse=True)

    def _with_free_part_grouped(self, tree: Tree) -> Tree:
        """Put the atoms that may change under one gate, so that they can get an alternative."""
        if isinstance(tree, Leaf) or not tree.conjunctive:
            return tree
        free = tuple(child for child in tree.children if self._editable.is_free(child))
        if len(free) < 2 or (len(free) == len(tree.children) and not self._keep_conjunction):
            return tree
        fixed = (child for child in tree.children if not self._editable.is_free(child))
        return tree._replace(children=(*fixed, Connective(True, free)))

    def _bands(self, gain: Floats) -> Iterator[Tree]:
        """The best two bounds on each generated column, neither of which may pay alone."""
        for column in filter(self._table.columns.is_generated, self._generated):
            values = self._table.values[column]
            order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
            below = np.append(0, np.cumsum(gain[order]))
            end = int(np.argmax(below - np.minimum.accumulate(below)))
            if 0 < (start := int(np.argmin(below[: end + 1]))) < end < len(order):
                low, high = (float(values[order[i - 1 : i + 1]].mean()) for i in (start, end))
                if math.isfinite(high - low) and low < high:
                    yield Connective(True, (Leaf(column, False, low), Leaf(column, True, high)))

    def _clauses(self, gain: Floats, conjunctive: bool) -> Iterator[Tree]:
        """Grow a gate whose first atoms do not pay alone.

        A conjunction closes in on the rows that want to hold, and a disjunction on those that want
        to fail. While it grows, the wanted rows weigh as much as all the others together.
        """
        atoms: list[Leaf] = []
        while len(atoms) < _LONGEST_CLAUSE - 1:
            wanted = gain > 0 if conjunctive else gain < 0
            weight = np.abs(gain[wanted]).sum()
            if not weight:
                return
            balanced = np.where(wanted, gain * max(np.abs(gain[~wanted]).sum() / weight, 1), gain)
            if not (step := self.atoms(balanced, conjunctive, 1)):
                return
            atoms += step
            holds = self._table.chance(step[0], conjunctive)
            gain = gain * (holds if conjunctive else 1 - holds)
            for last in self.atoms(gain, conjunctive, 1):
                yield Connective(conjunctive, (*atoms, last))
