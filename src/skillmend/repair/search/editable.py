"""The way from a user's formula to a tree, and back to a formula that keeps their text."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from skillmend.pddl import model as m
from skillmend.repair.search.tree import NEW, Connective, Leaf, Tree

_MIRRORED = {"<": ">", "<=": ">=", ">=": "<=", ">": "<"}


@dataclass(frozen=True)
class Origin:
    """Where a node came from: it means `formula`, or its opposite if `negated`."""

    formula: m.Formula
    negated: bool
    leaf: Leaf | None = None


class EditableFormula:
    """A formula as a tree in negation normal form, with its own grouping kept.

    Attributes:
        tree: The formula as the user wrote it.
        terms: What each column measures. The formula's own come first; candidates may follow.
        columns: The column of each term.
        locked: The origins of the leaves that must stay as they are.
    """

    def __init__(
        self, formula: m.Formula, is_locked: Callable[[m.Formula], bool] = lambda _: False
    ) -> None:
        self.terms: list[m.Formula | m.Expression] = []
        self.columns: dict[m.Formula | m.Expression, int] = {}
        self.origins: list[Origin] = []
        self.locked: set[int] = set()
        self._is_locked = is_locked
        self.tree = self._read(formula, False)

    def column(self, term: m.Formula | m.Expression) -> int:
        """The column that measures a term."""
        if self.columns.setdefault(term, len(self.terms)) == len(self.terms):
            self.terms.append(term)
        return self.columns[term]

    def original(self, leaf: Leaf) -> Leaf | None:
        """The user's leaf in whose place this one stands."""
        return None if leaf.origin == NEW else self.origins[leaf.origin].leaf

    def formula(self, tree: Tree, negated: bool = False) -> m.Formula:
        """A tree, or its opposite, as a formula whose old parts keep their spans."""
        origin = self.origins[tree.origin] if tree.origin != NEW else None
        if origin is None or origin.negated != negated:
            return self._fresh(tree, negated)
        return self._revised(origin.formula, tree, negated)

    def text(self, tree: Tree) -> str:
        """A tree in PDDL, for people."""
        return str(self.formula(tree))

    def _read(self, formula: m.Formula, negated: bool) -> Tree:
        origin = len(self.origins)
        self.origins.append(Origin(formula, negated))
        core, flipped = formula, negated
        while isinstance(core, m.Not):
            core, flipped = core.part, not flipped
        if isinstance(core, m.Imply):
            sides = self._read(core.condition, not flipped), self._read(core.consequence, flipped)
            return Connective(flipped, sides, origin)
        if isinstance(core, m.And | m.Or):
            children = tuple(self._read(part, flipped) for part in core.parts)
            return Connective(isinstance(core, m.And) != flipped, children, origin)
        if bound := _as_bound(core):
            sign, term, threshold = bound
            upper, strict = sign.startswith("<") != flipped, (len(sign) == 1) != flipped
            leaf = Leaf(self.column(term), upper, threshold, strict, origin=origin)
        else:
            leaf = Leaf(self.column(core), flipped, origin=origin)
        if self._is_locked(core) or isinstance(core, m.Quantified):
            self.locked.add(origin)
        self.origins[origin] = Origin(formula, negated, leaf)
        return leaf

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


def _as_bound(formula: m.Formula) -> tuple[str, m.Expression, float] | None:
    """A comparison of something with a number, as (sign, something, number)."""
    match formula:
        case m.Comparison("=") | m.Comparison(_, m.Number(), m.Number()):
            return None
        case m.Comparison(sign, term, m.Number(threshold)):
            return sign, term, threshold
        case m.Comparison(sign, m.Number(threshold), term):
            return _MIRRORED[sign], term, threshold
    return None


def _without_spans(term: m.Formula | m.Expression) -> m.Formula | m.Expression:
    """A term to write in a new place, which must not claim the text of its old one."""
    if isinstance(term, m.Arithmetic):
        operands = (_without_spans(operand) for operand in term.operands)
        return m.Arithmetic(
            term.operator, tuple(o for o in operands if isinstance(o, m.Expression))
        )
    return replace(term, span=None)
