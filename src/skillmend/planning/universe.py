"""The objects and numbers of a problem, and the truth of formulas about them."""

import math
import operator
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product

from skillmend.pddl.model import (
    COMPARISONS,
    And,
    Atom,
    Comparison,
    Domain,
    Expression,
    Formula,
    Function,
    Not,
    Number,
    Or,
    Parameter,
    Quantified,
    conjuncts,
)
from skillmend.planning.formulas import Binding, Key, functions_in, key_of, normalize

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@dataclass(frozen=True)
class Universe:
    """What no action changes, facts aside. Its methods take formulas in negation normal form.

    Attributes:
        objects: Each object's declared types.
        values: The numeric values that are known.
        geometric: The functions whose missing values the motion layer can supply.
    """

    domain: Domain
    objects: Mapping[str, tuple[str, ...]]
    values: Mapping[Key, float]
    geometric: frozenset[str]
    _by_type: dict[tuple[str, ...], list[str]] = field(default_factory=dict, init=False)

    def of_type(self, types: tuple[str, ...]) -> list[str]:
        """The objects that may fill a parameter of these types."""
        if types not in self._by_type:
            self._by_type[types] = [
                name for name, kinds in self.objects.items() if self.domain.fits(kinds, types)
            ]
        return self._by_type[types]

    def instances(self, variables: Sequence[Parameter], binding: Binding) -> Iterator[Binding]:
        """The binding, extended with each value of the variables."""
        names = [variable.name for variable in variables]
        for objects in product(*[self.of_type(variable.types) for variable in variables]):
            yield {**binding, **dict(zip(names, objects, strict=True))}

    def operands(
        self, formula: And | Or | Quantified, binding: Binding
    ) -> Iterator[tuple[Formula, Binding]]:
        """The parts of a connective, or the instances of a quantifier."""
        if isinstance(formula, Quantified):
            return ((formula.body, wider) for wider in self.instances(formula.variables, binding))
        return ((part, binding) for part in formula.parts)

    def value(self, expression: Expression, binding: Binding) -> float:
        """The value of an expression, or NaN if it has none."""
        if isinstance(expression, Number):
            return expression.value
        if isinstance(expression, Function):
            return self.values.get(key_of(expression, binding), math.nan)
        operands = [self.value(operand, binding) for operand in expression.operands]
        if expression.operator == "-" and len(operands) == 1:
            return -operands[0]
        try:
            return float(reduce(_ARITHMETIC[expression.operator], operands))
        except ZeroDivisionError:
            return math.nan

    def is_geometric(self, formula: Formula | Expression) -> bool:
        """Whether a formula may have something left for the motion layer."""
        names = (function.name for function in functions_in(formula))
        return bool(self.geometric) and not self.geometric.isdisjoint(names)

    def missing(self, formula: Formula, binding: Binding) -> list[Key]:
        """The values that a comparison needs and the problem does not give."""
        keys = (key_of(function, binding) for function in functions_in(formula))
        return [key for key in keys if key not in self.values]

    def compare(self, comparison: Comparison, binding: Binding, wanted: bool) -> bool | None:
        """Whether a comparison comes out as `wanted`, or None if that is for geometry to say.

        As in PDDL 2.1, neither a comparison nor its negation holds where a value is undefined.
        """
        left, right = self.value(comparison.left, binding), self.value(comparison.right, binding)
        if not (math.isnan(left) or math.isnan(right)):
            return bool(COMPARISONS[comparison.operator](left, right)) == wanted
        names = {key[0] for key in self.missing(comparison, binding)}
        return None if names and names <= self.geometric else False

    def holds(
        self,
        formula: Formula,
        binding: Binding,
        facts: Container[Key],
        lasting: Container[Key] | None = None,
    ) -> bool:
        """Whether a formula holds, given the benefit of the doubt on geometry.

        With `lasting`, the question is whether it may ever hold: `facts` are then the facts that
        can be true, and `lasting` those that cannot be false.
        """
        wanted = not isinstance(formula, Not)
        match formula:
            case (Atom() as atom) | Not(Atom() as atom):
                key = key_of(atom, binding)
                if atom.name == "=":
                    return (key[1] == key[2]) == wanted
                return (key in (facts if wanted or lasting is None else lasting)) == wanted
            case (Comparison() as comparison) | Not(Comparison() as comparison):
                return self.compare(comparison, binding, wanted) is not False
        assert isinstance(formula, And | Or | Quantified)
        truths = (self.holds(*part, facts, lasting) for part in self.operands(formula, binding))
        return all(truths) if is_conjunction(formula) else any(truths)

    def geometry(
        self, formula: Formula, binding: Binding, facts: Container[Key]
    ) -> tuple[Formula, ...]:
        """The ground conjuncts that are left for the motion layer, of a formula that `holds`."""
        if not self.is_geometric(formula):
            return ()
        match formula:
            case (Comparison() as comparison) | Not(Comparison() as comparison):
                undecided = self.missing(comparison, binding)
                return (normalize(formula, binding, set()),) if undecided else ()
        assert isinstance(formula, And | Or | Quantified)
        left = [
            self.geometry(*part, facts)
            for part in self.operands(formula, binding)
            if self.holds(*part, facts)
        ]
        if is_conjunction(formula):
            return tuple(dict.fromkeys(part for parts in left for part in parts))
        if not all(left):
            return ()
        ways = tuple(dict.fromkeys(parts[0] if len(parts) == 1 else And(parts) for parts in left))
        return conjuncts(ways[0]) if len(ways) == 1 else (Or(ways),)


def is_conjunction(formula: Formula) -> bool:
    """Whether a formula needs all of its operands, rather than one."""
    return isinstance(formula, And) or (isinstance(formula, Quantified) and formula.universal)
