"""Comparisons of sums, as circuits over the bits of their variables."""

from collections.abc import Mapping
from itertools import zip_longest

from skillmend.gr1.formulas import Atom, Bit, Formula, Gate, Reference, Sum, SumComparison, Variable

_Wire = bool | tuple[int]
"""A constant, or the position of a node."""


def lowered(comparison: SumComparison, variables: Mapping[str, Variable]) -> Formula:
    """A formula over bits that holds exactly when the comparison does."""
    left, relation, right = comparison
    if relation in (">", "<="):
        left, right = right, left

    def least(side: Sum) -> int:
        return side.constant + sum(variables[term.name].values[0] for term in side.terms)

    circuit = _Circuit(variables)
    surplus = least(left) - least(right)
    first = circuit.total(left.terms, max(surplus, 0))
    second = circuit.total(right.terms, max(-surplus, 0))
    found: _Wire = False  # That the sides differ, or that the first is less, in the bits so far.
    for a, b in zip_longest(first, second, fillvalue=False):
        differ = circuit.xor(a, b)
        if relation in ("=", "!="):
            found = circuit.either(differ, found)
        else:
            undecided = circuit.both(circuit.xor(differ, True), found)
            found = circuit.either(circuit.both(differ, b), undecided)
    return circuit.formula(circuit.xor(found, relation in ("=", "<=", ">=")))


def bounds_of(variable: Variable, *, primed: bool) -> SumComparison | None:
    """What keeps an integer within its bounds, unless its bits can hold nothing else."""
    if variable.values[-1] - variable.values[0] + 1 == 1 << variable.width:
        return None
    return SumComparison(
        Sum((Reference(variable.name, primed),)), "<=", Sum((), variable.values[-1])
    )


class _Circuit:
    """Builds gates, folding constants away."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self._variables = variables
        self._nodes: list[Atom | Gate] = []

    def formula(self, value: _Wire) -> Formula:
        return (value,) if isinstance(value, bool) else (*self._nodes, Gate("&", value))

    def total(self, terms: tuple[Reference, ...], constant: int) -> list[_Wire]:
        """The bits of a constant plus the offsets of variables, least significant first."""
        bits: list[_Wire] = [bool(constant >> i & 1) for i in range(constant.bit_length())]
        for term in terms:
            variable = self._variables[term.name]
            added = [self._add(Bit(term, i, variable.values[0])) for i in range(variable.width)]
            carry: _Wire = False
            pairs, bits = zip_longest(bits, added, fillvalue=False), []
            for a, b in pairs:
                differ = self.xor(a, b)
                bits.append(self.xor(differ, carry))
                carry = self.either(self.both(a, b), self.both(differ, carry))
            bits.append(carry)
        return bits

    def both(self, a: _Wire, b: _Wire) -> _Wire:
        if isinstance(a, bool):
            return b if a else False
        return self.both(b, a) if isinstance(b, bool) else self._add(Gate("&", a + b))

    def either(self, a: _Wire, b: _Wire) -> _Wire:
        if isinstance(a, bool):
            return True if a else b
        return self.either(b, a) if isinstance(b, bool) else self._add(Gate("|", a + b))

    def xor(self, a: _Wire, b: _Wire) -> _Wire:
        if not isinstance(a, bool):
            return self.xor(b, a) if isinstance(b, bool) else self._add(Gate("^", a + b))
        if isinstance(b, bool):
            return a != b
        return self._add(Gate("!", b)) if a else b

    def _add(self, node: Atom | Gate) -> _Wire:
        self._nodes.append(node)
        return (len(self._nodes) - 1,)
