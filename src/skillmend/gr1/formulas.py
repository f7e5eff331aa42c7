"""Formulas over one step of a play, as flat circuits.

A formula is a tuple of nodes in which every gate comes after its operands, and the last node is
the value. Slugs' buffers are shared operands, and no walk over a formula needs recursion.
"""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple, TypeGuard, TypeVar

from skillmend.gr1.engines import Bdd

Connective = Literal["!", "&", "|", "^", "->", "<->"]
Values = Mapping[str, int]
"""Variables by name. A Boolean one is `True` or `False`."""

_GATES_PER_CHECK = 6
_MOST_FALSE_SHOWN = 4

RELATIONS: Mapping[str, Callable[[int, int], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Variable:
    """A Boolean variable or, with `bounds`, an integer from the first bound to the second.

    Attributes:
        labels: A name for each value, if the integer stands for a choice among named things.
        bits: The names of the bits, if a `.slugsin` file declared them one by one.
    """

    name: str
    bounds: tuple[int, int] | None = None
    labels: tuple[str, ...] = ()
    bits: tuple[str, ...] = ()

    @property
    def values(self) -> range:
        """Every value, with false and true as 0 and 1."""
        low, high = self.bounds or (0, 1)
        return range(low, high + 1)

    @property
    def width(self) -> int:
        """The number of bits that hold the value's offset from the lower bound."""
        return (self.values[-1] - self.values[0]).bit_length()

    def show(self, value: int) -> str:
        """A value as a person would write it: `door`, `!door`, `x=3` or a label."""
        if self.labels:
            return self.labels[value] or f"no {self.name}"
        return f"{self.name}={value}" if self.bounds else "!" * (not value) + self.name


def show_all(variables: Iterable[Variable], values: Values) -> str:
    """The values of those variables that have one. Many false Booleans are summed up."""
    given = [variable for variable in variables if variable.name in values]
    notable = [variable for variable in given if variable.bounds or values[variable.name]]
    is_long = len(given) - len(notable) > _MOST_FALSE_SHOWN
    words = [variable.show(values[variable.name]) for variable in (notable if is_long else given)]
    return ", ".join(words + ["the rest false" if words else "all false"] * is_long)


class Reference(NamedTuple):
    """A variable, in this state or (`primed`) the next."""

    name: str
    primed: bool = False


class Bit(NamedTuple):
    """One bit of an integer's offset from its lower bound, counted from the least significant."""

    of: Reference
    place: int
    low: int


class Sum(NamedTuple):
    """Integer variables and a constant, added with no wrap-around."""

    terms: tuple[Reference, ...] = ()
    constant: int = 0


class SumComparison(NamedTuple):
    """Two sums and one of `RELATIONS`."""

    left: Sum
    relation: str
    right: Sum


class Gate(NamedTuple):
    """A connective on earlier nodes, given by position. `&` and `|` take any number of them."""

    connective: Connective
    operands: tuple[int, ...]


Atom = bool | Reference | Bit | SumComparison
Formula = tuple[Atom | Gate, ...]


B = TypeVar("B", bound=Bdd)


def evaluate(
    formula: Formula, meaning: Callable[[Atom], B], check: Callable[[], None] | None = None
) -> B:
    """The value of a formula in any Boolean algebra, given the value of each atom.

    `check` is called every few gates, and may raise to stop the work.
    """
    values: list[B] = []
    gates = 0
    for node in formula:
        if isinstance(node, Gate):
            values.append(_connect(node.connective, [values[i] for i in node.operands]))
            gates += 1
            if check and gates % _GATES_PER_CHECK == 0:
                check()
        else:
            values.append(meaning(node))
    return values[-1]


def holds(formula: Formula, now: Values, following: Values) -> bool:
    """Whether a formula is true of the step from one state to the next."""

    def value(reference: Reference) -> int:
        return (following if reference.primed else now)[reference.name]

    def total(side: Sum) -> int:
        return side.constant + sum(map(value, side.terms))

    def truth(atom: Atom) -> int:
        match atom:
            case Reference():
                return value(atom)
            case Bit(of, place, low):
                return (value(of) - low) >> place
            case SumComparison(left, relation, right):
                return RELATIONS[relation](total(left), total(right))
        return atom

    return bool(evaluate(formula, lambda atom: int(truth(atom))) & 1)


def references(formula: Formula) -> Iterator[Reference]:
    """Every mention of a variable, in order."""
    for node in formula:
        if isinstance(node, Reference):
            yield node
        elif isinstance(node, Bit):
            yield node.of
        elif isinstance(node, SumComparison):
            yield from node.left.terms + node.right.terms


def shared_gates(formula: Formula) -> list[int]:
    """The positions of the gates that are an operand more than once, in order."""
    uses = Counter(i for node in formula if isinstance(node, Gate) for i in node.operands)
    return sorted(i for i, count in uses.items() if count > 1 and isinstance(formula[i], Gate))


def conjuncts(formula: Formula) -> Iterator[Formula]:
    """Split a formula at its outermost `&`s, unless that would copy a buffer."""
    if not _is_conjunction(formula[-1]) or shared_gates(formula):
        yield formula
        return
    pending = [len(formula) - 1]
    while pending:
        node = formula[root := pending.pop()]
        if _is_conjunction(node):
            pending += reversed(node.operands)
            continue
        below = [root]
        for position in below:
            below += getattr(formula[position], "operands", ())
        place = {position: i for i, position in enumerate(sorted(set(below)))}
        yield tuple(_moved(formula[position], place.__getitem__) for position in place)


def joined(connective: Connective, operands: Iterable[Formula]) -> Formula:
    """A connective applied to whole formulas. With none, `&` is true and `|` is false."""
    nodes: list[Atom | Gate] = []
    roots = []
    for operand in operands:
        shift = len(nodes).__add__
        nodes += [_moved(node, shift) for node in operand]
        roots.append(len(nodes) - 1)
    if len(roots) < 2 and connective in ("&", "|"):
        return tuple(nodes) or (connective == "&",)
    return (*nodes, Gate(connective, tuple(roots)))


def equals(reference: Reference, value: int) -> SumComparison:
    """The atom which says that an integer variable has a value."""
    return SumComparison(Sum((reference,)), "=", Sum((), value))


def _is_conjunction(node: Atom | Gate) -> TypeGuard[Gate]:
    return isinstance(node, Gate) and node.connective == "&"


def _moved(node: Atom | Gate, place: Callable[[int], int]) -> Atom | Gate:
    return Gate(node[0], tuple(map(place, node.operands))) if isinstance(node, Gate) else node


def _connect(connective: Connective, operands: list[B]) -> B:
    if connective == "&":
        return reduce(operator.and_, operands)
    if connective == "|":
        return reduce(operator.or_, operands)
    if connective == "!":
        return ~operands[0]
    first, second = operands
    if connective == "->":
        return ~first | second
    same = (first & second) | ~(first | second)
    return same if connective == "<->" else ~same
