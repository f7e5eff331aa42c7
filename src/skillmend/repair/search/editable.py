"""Compiling the normal form of a formula to a tree, and writing an edited tree back as PDDL."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from skillmend.logic import Bound, Condition, Junction, Quantifier, normal_form
from skillmend.logic.normal import Origin
from skillmend.pddl import model as m
from skillmend.repair.search import terms
from skillmend.repair.search.terms import Extremum, Numeric, Term
from skillmend.repair.search.tree import NEW, Connective, Leaf, Tree, leaves


@dataclass(frozen=True, eq=False)
class EditableFormula:
    """A user's formula as a tree over columns, with the text that each node came from.

    Attributes:
        tree: The formula as the user wrote it.
        terms: What each column measures. The formula's own come first; candidates may follow.
        origins: The part of the formula that each node's `origin` number stands for.
        locked: The origins of the leaves that must stay as they are.
        tunable: Those of the locked leaves whose numbers may change: the user's quantifiers.
    """

    tree: Tree
    terms: Sequence[Term]
    origins: tuple[Origin, ...]
    locked: frozenset[int]
    tunable: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls, formula: m.Formula, is_locked: Callable[[m.Formula], bool] = lambda _: False
    ) -> "EditableFormula":
        """Compile a formula, and lock its quantifiers and the leaves that `is_locked` picks."""
        columns: dict[Term, int] = {}
        origins: list[Origin] = []
        locked, tunable = set(), set()

        def compiled(node: Condition) -> Tree:
            assert node.origin is not None
            origin = len(origins)
            origins.append(node.origin)
            if isinstance(node, Junction):
                return Connective(node.conjunctive, tuple(map(compiled, node.parts)), origin)
            core, negated = node.origin
            while isinstance(core, m.Not):
                core, negated = core.part, not negated
            if isinstance(node, Quantifier) or is_locked(core):
                locked.add(origin)
            if (bound := _as_bound(node, m.Not(core) if negated else core)) is not None:
                term, sign, threshold = bound
                tunable.update([origin] if origin in locked and not is_locked(core) else [])
                column = columns.setdefault(term, len(columns))
                return Leaf(column, sign[0] == "<", threshold, len(sign) == 1, origin=origin)
            return Leaf(columns.setdefault(core, len(columns)), negated, origin=origin)

        tree = compiled(normal_form(formula))
        return cls(tree, tuple(columns), tuple(origins), frozenset(locked), frozenset(tunable))

    def may_move(self, leaf: Leaf) -> bool:
        """Whether a leaf's numbers may change."""
        return leaf.origin not in self.locked or leaf.origin in self.tunable

    def is_free(self, tree: Tree) -> bool:
        """Whether no leaf of a tree is locked."""
        return not self.locked or all(leaf.origin not in self.locked for _, leaf in leaves(tree))

    def is_changed(self, leaf: Leaf) -> bool:
        """Whether a leaf is new, or differs from the user's in more than its blur."""
        return leaf._replace(blur=0.0) != self.original(leaf)

    def is_retuned(self, leaf: Leaf) -> bool:
        """Whether a leaf is the user's own, but for its threshold and its constants."""
        return self.constants_changed(leaf) is not None

    def constants_changed(self, leaf: Leaf) -> int | None:
        """How many constants a leaf changes in the user's, or None if it changes anything else."""
        original = self.original(leaf)
        if original is None or (leaf.upper, leaf.strict) != (original.upper, original.strict):
            return None
        if leaf.column == original.column:
            return 0
        return terms.constants_changed(self.terms[original.column], self.terms[leaf.column])

    def original(self, leaf: Leaf) -> Leaf | None:
        """The user's leaf in whose place this one stands."""
        return self._originals.get(leaf.origin)

    def formula(self, tree: Tree, negated: bool = False) -> m.Formula:
        """A tree, or its opposite, as a formula whose old parts keep their spans."""
        origin = self.origins[tree.origin] if tree.origin != NEW else None
        if origin is None or origin.negated != negated:
            return self._fresh(tree, negated)
        return self._revised(origin.formula, tree, negated)

    def text(self, tree: Tree) -> str:
        """A tree in PDDL, for people."""
        return str(self.formula(tree))

    @cached_property
    def _originals(self) -> Mapping[int, Leaf]:
        return {leaf.origin: leaf for _, leaf in leaves(self.tree)}

    def _revised(self, old: m.Formula, tree: Tree, negated: bool) -> m.Formula:
        """A formula for a tree that stands where `old` stood."""
        if isinstance(tree, Leaf):
            if not self.is_retuned(tree):
                return replace(self._fresh(tree, negated), span=old.span)
            if not self.is_changed(tree):
                return old
        match old, tree:
            case m.Not(part), _:
                return replace(old, part=self._revised(part, tree, not negated))
            case m.Comparison() | m.Quantified(), Leaf(column):
                term = self.terms[column]
                assert isinstance(term, Numeric)
                return terms.retuned(old, term, tree.threshold)
            case m.Imply(), Connective(_, (first, second)) if self._is_condition(old, first):
                condition = self.formula(first, not negated)
                return replace(old, condition=condition, consequence=self.formula(second, negated))
        return replace(self._fresh(tree, negated), span=old.span)

    def _is_condition(self, implication: m.Imply, tree: Tree) -> bool:
        return tree.origin != NEW and self.origins[tree.origin].formula is implication.condition

    def _fresh(self, tree: Tree, negated: bool) -> m.Formula:
        if isinstance(tree, Connective):
            parts = tuple(self.formula(child, negated) for child in tree.children)
            return m.And(parts) if tree.conjunctive != negated else m.Or(parts)
        term, upper = self.terms[tree.column], tree.upper != negated
        if isinstance(term, Numeric):
            sign = ("<" if upper else ">") + ("" if tree.strict != negated else "=")
            return terms.written(term, sign, tree.threshold)
        return m.Not(terms.without_spans(term)) if upper else terms.without_spans(term)


def _as_bound(node: Condition, formula: m.Formula) -> tuple[Numeric, str, float] | None:
    """An inequality, or a quantifier with one inside, as a term, a sign and a threshold."""
    if isinstance(node, Bound) and (solved := terms.solved(node)):
        return solved.expression, node.sign, solved.threshold
    for place, bound in enumerate(terms.bounds_in(formula) if isinstance(node, Quantifier) else ()):
        if terms.has_a_threshold(bound.comparison):
            return Extremum(formula, place), bound.sign, bound.threshold
    return None
