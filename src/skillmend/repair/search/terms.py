"""What a column can measure, and the way between a comparison and a bound on one column.

Any inequality is read as `term <= threshold` or `term >= threshold`. Writing it back changes only
numbers, so that the user's own form stays.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

from skillmend.logic import Bound, leaves, normal_form
from skillmend.pddl import model as m

Part = TypeVar("Part", bound=m.Node)

_OPPOSITE = {"<": ">=", "<=": ">", ">=": "<", ">": "<="}


@dataclass(frozen=True)
class Extremum:
    """The threshold of a bound inside a quantifier at which the whole formula begins to hold.

    For `(forall (?x) (<= (mass ?x) 6))` it is the greatest mass.

    Attributes:
        formula: A quantified formula, or the negation of one.
        place: The index of the bound among the formula's comparisons.
    """

    formula: m.Formula
    place: int

    @property
    def bound(self) -> Bound:
        return bounds_in(self.formula)[self.place]

    def __str__(self) -> str:
        return f"the deciding {self.bound.expression}"


Numeric: TypeAlias = m.Expression | Extremum
Term: TypeAlias = m.Formula | Numeric
"""What a column measures: a number, or the truth of a formula."""


class Solved(NamedTuple):
    """An inequality as a bound on one expression."""

    expression: m.Expression
    threshold: float


def bounds_in(formula: m.Formula) -> list[Bound]:
    """The comparisons of a formula from left to right, each with the polarity that it has there."""
    return [leaf for leaf in leaves(normal_form(formula)) if isinstance(leaf, Bound)]


def has_a_threshold(comparison: m.Comparison) -> bool:
    """Whether a comparison is an inequality with a number on exactly one side."""
    left, right = (isinstance(side, m.Number) for side in (comparison.left, comparison.right))
    return comparison.operator != "=" and left != right


def solved(bound: Bound) -> Solved | None:
    """An inequality with its margin moved to the threshold; None if it has no threshold to move.

    `(<= (+ (width) 0.01) (opening))` bounds `(- (width) (opening))` by -0.01.
    """
    comparison = bound.comparison
    if has_a_threshold(comparison):
        return Solved(bound.expression, bound.threshold)
    if comparison.operator == "=" or isinstance(comparison.left, m.Number):
        return None
    (left, added), (right, allowed) = _margin(comparison.left), _margin(comparison.right)
    return Solved(m.Arithmetic("-", (left, right)), _tidy(allowed - added))


def retuned(old: m.Formula, term: Numeric, threshold: float) -> m.Formula:
    """The user's comparison or quantifier with the numbers of a term and a new threshold."""
    if isinstance(term, Extremum):
        new = with_numbers(old, numbers_in(term))
        aimed = bounds_in(new)[term.place]
        moved = retuned(aimed.comparison, aimed.expression, threshold)
        return rebuilt(new, lambda node: moved if node is aimed.comparison else None)
    assert isinstance(old, m.Comparison)
    numbers = numbers_in(term)
    if isinstance(old.left, m.Number):
        return with_numbers(old, [threshold, *numbers])
    if isinstance(old.right, m.Number):
        return with_numbers(old, [*numbers, threshold])
    (left, added), (right, allowed) = _margin(old.left), _margin(old.right)
    count = len(numbers_in(left))
    new_left, new_right = with_numbers(left, numbers[:count]), with_numbers(right, numbers[count:])
    if left is not old.left or (right is old.right and threshold < 0):
        added = _tidy(allowed - threshold)
    else:
        allowed = _tidy(added + threshold)
    sides = _with_margin(old.left, new_left, added), _with_margin(old.right, new_right, allowed)
    return replace(old, left=sides[0], right=sides[1])


def written(term: Numeric, sign: str, threshold: float) -> m.Formula:
    """A new bound as a person would write it: a difference becomes a comparison of its sides."""
    if isinstance(term, Extremum):
        formula = without_spans(retuned(term.formula, term, threshold))
        return formula if term.bound.sign[0] == sign[0] else _negation(formula)
    match without_spans(term):
        case m.Arithmetic("-", (left, right)) if not isinstance(right, m.Number):
            if sign[0] == ">":
                sign, left, right, threshold = sign.replace(">", "<"), right, left, -threshold
            plain = m.Comparison(sign, left, right)
            return retuned(plain, m.Arithmetic("-", (left, right)), threshold)
        case bare:
            return m.Comparison(sign, bare, m.Number(threshold))


def numbers_in(term: Term) -> list[float]:
    """The constants of a term, from left to right."""
    root = term.formula if isinstance(term, Extremum) else term
    return [node.value for node in m.walk(root) if isinstance(node, m.Number)]


def with_numbers(node: Part, numbers: Iterable[float]) -> Part:
    """A node with other constants, from left to right. Each keeps its place in the file."""
    new = iter(numbers)
    return rebuilt(node, lambda n: replace(n, value=next(new)) if isinstance(n, m.Number) else None)


def constants_changed(old: Term, new: Term) -> int | None:
    """In how many constants two terms differ, or None if they differ in anything else."""
    before, after = numbers_in(old), numbers_in(new)
    if not before or len(before) != len(after):
        return 0 if old == new else None
    if isinstance(old, Extremum):
        is_same = new == Extremum(with_numbers(old.formula, after), old.place)
    else:
        is_same = new == with_numbers(old, after)
    return sum(a != b for a, b in zip(before, after, strict=True)) if is_same else None


def without_spans(node: Part) -> Part:
    """A node to write in a new place, which must not claim the text of its old one."""
    bare: Part = replace(_with_children(node, without_spans), span=None)
    return bare


def rebuilt(node: Part, replacement: Callable[[m.Node], Any]) -> Part:
    """A node in which each part that has a `replacement` other than None is replaced."""
    new: Part | None = replacement(node)
    return new or _with_children(node, lambda child: rebuilt(child, replacement))


def _with_children(node: Part, change: Callable[[Any], Any]) -> Part:
    changed: dict[str, Any] = {}
    for name in (field.name for field in fields(node) if field.name != "span"):
        if isinstance(value := getattr(node, name), m.Node):
            changed[name] = change(value)
        elif isinstance(value, tuple) and value and isinstance(value[0], m.Node):
            changed[name] = tuple(map(change, value))
    return replace(node, **changed) if changed else node


def _margin(side: m.Expression) -> tuple[m.Expression, float]:
    """One side of a comparison, as an expression and a constant that is added to it."""
    match side:
        case m.Arithmetic("+", (core, m.Number(added)) | (m.Number(added), core)):
            return core, added
        case m.Arithmetic("-", (core, m.Number(taken))):
            return core, -taken
    return side, 0.0


def _with_margin(old: m.Expression, core: m.Expression, added: float) -> m.Expression:
    old_core, _ = _margin(old)
    if old_core is old or not isinstance(old, m.Arithmetic):
        return m.Arithmetic("+", (core, m.Number(added))) if added else core
    value = added if old.operator == "+" else 0.0 - added
    operands = (core if o is old_core else with_numbers(o, [value]) for o in old.operands)
    return replace(old, operands=tuple(operands))


def _negation(formula: m.Formula) -> m.Formula:
    """The opposite of a bound on every object is a bound on some object."""
    match formula:
        case m.Quantified(True, variables, m.Comparison() as bound):
            return m.Quantified(False, variables, _negation(bound))
        case m.Quantified(True, variables, m.Imply(guard, bound)):
            return m.Quantified(False, variables, m.And((guard, _negation(bound))))
        case m.Comparison(sign, left, right) if sign in _OPPOSITE:
            return m.Comparison(_OPPOSITE[sign], left, right)
    return m.Not(formula)


def _tidy(number: float) -> float:
    """A sum of decimals, without the error of binary arithmetic."""
    return float(f"{number:.13g}")
