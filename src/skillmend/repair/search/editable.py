"""Compiling the normal form of a formula to a tree, and writing an edited tree back as PDDL."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from skillmend.logic import Bound, Condition, Junction, Quantifier, normal_form
from skillmend.logic.normal import Origin
from skillmend.pddl import model as m
from skillmend.repair.search.tree import NEW, Connective, Leaf, Tree, leaves

Term: TypeAlias = m.Formula | m.Expression
"""What a column measures: the value of an expression, or the truth of a formula."""


@dataclass(frozen=True, eq=False)
class EditableFormula:
    """A user's formula as a tree over columns, with the text that each node came from.

    Attributes:
        tree: The formula as the user wrote it.
        terms: What each column measures. The formula's own come first; candidates may follow.
        origins: The part of the formula that each node's `origin` number stands for.
        locked: The origins of the leaves that must stay as they are.
    """

    tree: Tree
    terms: tuple[Term, ...]
    origins: tuple[Origin, ...]
    locked: frozenset[int]

    @classmethod
    def of(
        cls, formula: m.Formula, is_locked: Callable[[m.Formula], bool] = lambda _: False
    ) -> "EditableFormula":
        """Compile a formula, and lock its quantifiers and the leaves that `is_locked` picks."""
        columns: dict[Term, int] = {}
        origins: list[Origin] = []
        locked = set()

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
            if isinstance(node, Bound) and _has_a_threshold(node.comparison):
                column = columns.setdefault(node.expression, len(columns))
                return Leaf(column, node.sign[0] == "<", node.threshold, node.strict, origin=origin)
            return Leaf(columns.setdefault(core, len(columns)), negated, origin=origin)

        tree = compiled(normal_form(formula))
        return cls(tree, tuple(columns), tuple(origins), frozenset(locked))

    @cached_property
    def columns(self) -> Mapping[Term, int]:
        """The column of each term."""
        return {term: column for column, term in enumerate(self.terms)}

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
            original = self.original(tree)
            assert original is not None
            if tree[:2] != original[:2] or tree.strict != original.strict:
                return replace(self._fresh(tree, negated), span=old.span)
            if tree.threshold == original.threshold:
                return old
        match old, tree:
            case m.Not(part), _:
                return replace(old, part=self._revised(part, tree, not negated))
            case m.Comparison(_, m.Number() as number, _), Leaf():
                return replace(old, left=replace(number, value=tree.threshold))
            case m.Comparison(_, _, m.Number() as number), Leaf():
                return replace(old, right=replace(number, value=tree.threshold))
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
        term, upper = _without_spans(self.terms[tree.column]), tree.upper != negated
        if isinstance(term, m.Number | m.Function | m.Arithmetic):
            sign = ("<" if upper else ">") + ("" if tree.strict != negated else "=")
            return m.Comparison(sign, term, m.Number(tree.threshold))
        return m.Not(term) if upper else term


def _has_a_threshold(comparison: m.Comparison) -> bool:
    """Whether a comparison is an inequality with a number on exactly one side."""
    left, right = (isinstance(side, m.Number) for side in (comparison.left, comparison.right))
    return comparison.operator != "=" and left != right


def _without_spans(term: Term) -> Term:
    """A term to write in a new place, which must not claim the text of its old one."""
    if isinstance(term, m.Arithmetic):
        operands = (_without_spans(operand) for operand in term.operands)
        return m.Arithmetic(
            term.operator, tuple(o for o in operands if isinstance(o, m.Expression))
        )
    return replace(term, span=None)
