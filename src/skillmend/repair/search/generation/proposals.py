"""Where in a formula a generated column could help, and the formulas to search on from there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.repair.search import tree as t
from skillmend.repair.search.generation.arithmetic import LawFinder
from skillmend.repair.search.generation.constants import with_other_constants
from skillmend.repair.search.generation.quantifiers import QuantifierFinder
from skillmend.repair.search.generation.splits import Splits
from skillmend.repair.search.table import Site, Table
from skillmend.repair.search.tree import NEW, Connective, Leaf, Tree

_MOST_SUSPECTS = 4
_FEWEST_STEPS = 3
_FEWEST_OF_AN_OUTCOME = 2


@dataclass(frozen=True)
class Proposal:
    """Generated columns, and a formula from which a search should try them."""

    start: Tree
    columns: tuple[int, ...] = ()


class ColumnGenerator:
    """Proposes columns for the rows that each part of a formula decides."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._tried: set[bytes] = set()

    def proposals(self, tree: Tree) -> Iterator[Proposal]:
        """Columns that might improve a formula. Rows that were tried before are left out."""
        if self._table.columns.candidates is None:
            return
        for start, rows, suspects in self._contexts(tree):
            successes = int(np.count_nonzero(self._table.worked[rows]))
            is_mixed = min(successes, len(rows) - successes) >= _FEWEST_OF_AN_OUTCOME
            if is_mixed and (key := rows.tobytes() + repr(suspects).encode()) not in self._tried:
                self._tried.add(key)
                subsets = [s for size in (2, 3) for s in combinations(suspects, size)]
                columns = (*self._laws.columns(rows, subsets), *self._quantifiers.columns(rows))
                yield from [Proposal(start, columns)] if columns else []

    def refits(self, tree: Tree) -> Iterator[Proposal]:
        """The formula with other constants in one expression, or with plain bounds for one law."""
        table = self._table
        for start in dict.fromkeys((tree, table.editable.tree)):
            for site in table.sites(t.sharpened(start)):
                if not isinstance(leaf := site.node, Leaf) or not table.editable.may_move(leaf):
                    continue
                rows = _decided(site)
                if table.editable.is_retuned(leaf):
                    others: list[Tree] = [*with_other_constants(table, leaf, rows)]
                elif table.columns.is_generated(leaf.column):
                    others = [*self._laws.refitted(leaf, rows), *self._plain_bounds(leaf, rows)]
                else:
                    others = []
                for other in others:
                    yield Proposal(t.tidied(t.substituted(start, site.path, other)))

    def _plain_bounds(self, leaf: Leaf, rows: NDArray[np.intp]) -> Iterator[Tree]:
        """Bounds on a law's functions, joined either way: a slope can pass for a corner."""
        table, members = self._table, self._suspects([leaf])
        if len(members) > 1 and len(rows) > 1:
            splits = Splits(table.worked[rows])
            values = (np.nan_to_num(table.values[column][rows]) for column in members)
            bounds = [Leaf(c, *splits.threshold(v)) for c, v in zip(members, values, strict=True)]
            groups = dict.fromkeys([tuple(bounds), *combinations(bounds, 2)])
            yield from (Connective(kind, group) for group in groups for kind in (True, False))

    @cached_property
    def _laws(self) -> LawFinder:
        return LawFinder(self._table)

    @cached_property
    def _quantifiers(self) -> QuantifierFinder:
        assert self._table.columns.candidates is not None
        return QuantifierFinder(self._table, self._table.columns.candidates)

    def _contexts(self, tree: Tree) -> Iterator[tuple[Tree, NDArray[np.intp], list[int]]]:
        """Formulas with a hole, the rows that the hole decides, and the functions taken from it."""
        table = self._table
        changed = [(path, leaf) for path, leaf in t.leaves(tree) if self._is_changed(leaf)]
        holds = table.predict(tree)
        yield tree, np.flatnonzero(holds), []
        yield tree, np.flatnonzero(~holds & self._within_locks), []
        starts = [self._without(tree, {leaf.column}) for _, leaf in changed]
        starts += [self._without(tree, {leaf.column for _, leaf in changed})]
        for start in dict.fromkeys(starts):
            kept = {leaf for _, leaf in t.leaves(start)}
            gone = [leaf for _, leaf in changed if leaf not in kept]
            yield start, np.flatnonzero(table.predict(start)), self._suspects(gone)
        for site in table.sites(t.sharpened(tree)):
            if isinstance(site.node, Leaf) and not site.conjunctive and self._is_changed(site.node):
                yield tree, _decided(site), []
            elif isinstance(site.node, Connective) and not site.node.conjunctive:
                yield from self._beside_one_branch(tree, site)

    def _beside_one_branch(
        self, tree: Tree, site: Site
    ) -> Iterator[tuple[Tree, NDArray[np.intp], list[int]]]:
        """A new `or` cut down to one bound, in case its other branches are a staircase."""
        inside = t.leaves(site.node)
        if len(inside) > _FEWEST_STEPS and all(self._is_changed(leaf) for _, leaf in inside):
            for kept in (leaf for path, leaf in inside if len(path) == 1):
                rows = _decided(site)
                suspects = self._suspects([n for _, n in inside if n.column != kept.column])
                start = t.tidied(t.substituted(tree, site.path, kept))
                yield start, rows[~self._table.predict(kept)[rows]], suspects

    @cached_property
    def _within_locks(self) -> NDArray[np.bool_]:
        """The rows that no locked conjunct rules out, which a new alternative could let in."""
        written, locked = self._table.editable.tree, self._table.editable.locked
        kept = tuple(
            part
            for part in _top_conjuncts(written)
            if isinstance(part, Leaf) and part.origin in locked
        )
        return self._table.predict(Connective(True, kept))

    def _is_changed(self, leaf: Leaf) -> bool:
        editable = self._table.editable
        return leaf.origin not in editable.locked and editable.is_changed(leaf)

    def _without(self, tree: Tree, columns: set[int]) -> Tree:
        """The tree without the conjuncts in which a changed leaf is on one of some columns."""
        kept = []
        for part in _top_conjuncts(tree):
            inside = [leaf for _, leaf in t.leaves(part)]
            if not any(leaf.column in columns and self._is_changed(leaf) for leaf in inside):
                kept.append(part)
            elif not _is_conjunction(tree) or part.origin == NEW:
                kept += [
                    leaf for leaf in inside if leaf.origin != NEW and not self._is_changed(leaf)
                ]
        return Connective(True, tuple(kept), tree.origin if _is_conjunction(tree) else NEW)

    def _suspects(self, leaves: list[Leaf]) -> list[int]:
        """The columns of the functions that some leaves bound, the most often bounded first."""
        catalog = self._table.columns
        terms = [catalog[leaf.column].term for leaf in leaves]
        functions = [
            f for term in terms if isinstance(term, m.Expression) for f in functions_in(term)
        ]
        ranked = sorted(dict.fromkeys(functions), key=lambda function: -functions.count(function))
        numbers = [catalog.find(function) for function in ranked[:_MOST_SUSPECTS]]
        return sorted(number for number in numbers if number is not None)


def _is_conjunction(tree: Tree) -> bool:
    return isinstance(tree, Connective) and tree.conjunctive


def _top_conjuncts(tree: Tree) -> tuple[Tree, ...]:
    return tree.children if isinstance(tree, Connective) and tree.conjunctive else (tree,)


def _decided(site: Site) -> NDArray[np.intp]:
    return np.flatnonzero(site.if_true - site.if_false > 0.5)
