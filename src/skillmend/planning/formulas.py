"""Rewriting formulas into the shapes that the grounder works on."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple, TypeAlias

from skillmend.pddl.model import (
    And,
    Arithmetic,
    Atom,
    Comparison,
    Expression,
    Formula,
    Function,
    Imply,
    Not,
    Or,
    Parameter,
    Quantified,
    walk,
)

Key: TypeAlias = tuple[str, ...]
"""A fact or an action. It is `state.Key`, said again so that planning need not load NumPy."""

Binding: TypeAlias = Mapping[str, str]
"""The object, or other variable, that stands in for each variable."""

_MOST_CASES = 32


class Case(NamedTuple):
    """One way for a formula to hold: all of `parts`, for some value of `variables`."""

    variables: tuple[Parameter, ...]
    parts: tuple[Formula, ...]


def key_of(term: Atom | Function, binding: Binding) -> Key:
    """The name and the objects of an atom or a function."""
    return (term.name, *[binding.get(arg, arg) for arg in term.args])


def spell(key: Key) -> str:
    """A fact or an action as PDDL writes it."""
    return f"({' '.join(key)})"


def rename_apart(
    variables: Sequence[Parameter], binding: Binding, taken: set[str]
) -> tuple[tuple[Parameter, ...], Binding]:
    """Give each variable a name outside `taken`, and add that name to `taken` and the binding."""
    renamed, wider = [], dict(binding)
    for variable in variables:
        names = (variable.name + (str(number) if number > 1 else "") for number in count(1))
        name = wider[variable.name] = next(name for name in names if name not in taken)
        taken.add(name)
        renamed.append(Parameter(name, variable.types))
    return tuple(renamed), wider


def normalize(
    formula: Formula,
    binding: Binding,
    taken: set[str],
    macros: Mapping[str, Case] | None = None,
    negate: bool = False,
) -> Formula:
    """The negation normal form of a formula, with `binding` substituted.

    Quantified variables get names outside `taken`. An atom named in `macros` is replaced by that
    definition, whose variables are its parameters.
    """

    def inner(part: Formula, flip: bool = False, binding: Binding = binding) -> Formula:
        return normalize(part, binding, taken, macros, negate != flip)

    literal: Formula
    match formula:
        case Not(part):
            return inner(part, flip=True)
        case Imply(condition, consequence):
            return inner(Or((Not(condition), consequence)))
        case And(parts) | Or(parts):
            connective = And if isinstance(formula, And) != negate else Or
            return connective(tuple(map(inner, parts)))
        case Quantified(universal, variables, body):
            variables, wider = rename_apart(variables, binding, taken)
            return Quantified(universal != negate, variables, inner(body, binding=wider))
        case Comparison(operator, left, right):
            literal = Comparison(operator, substitute(left, binding), substitute(right, binding))
        case Atom(name):
            args = key_of(formula, binding)[1:]
            if macros and name in macros:
                names = [variable.name for variable in macros[name].variables]
                return inner(And(macros[name].parts), binding=dict(zip(names, args, strict=True)))
            literal = Atom(name, args)
    return Not(literal) if negate else literal


def substitute(expression: Expression, binding: Binding) -> Expression:
    """A numeric expression with `binding` applied."""
    match expression:
        case Function(name):
            return Function(name, key_of(expression, binding)[1:])
        case Arithmetic(operator, operands):
            return Arithmetic(operator, tuple(substitute(term, binding) for term in operands))
    return expression


def cases(formula: Formula) -> list[Case]:
    """Split a normal form on `or` and `exists`, so that more of its atoms can drive a join.

    A part that would multiply the cases past a small number stays whole.
    """
    match formula:
        case Or(parts):
            return [case for part in parts for case in cases(part)]
        case Quantified(False, variables, body):
            return [Case(variables + case.variables, case.parts) for case in cases(body)]
        case And(parts):
            found = [Case((), ())]
            for part in parts:
                ways = cases(part)
                if len(found) * len(ways) > _MOST_CASES:
                    ways = [Case((), (part,))]
                found = [
                    Case(case.variables + way.variables, case.parts + way.parts)
                    for case in found
                    for way in ways
                ]
            return found
    return [Case((), (formula,))]


def atoms_in(formula: Formula) -> Iterator[Atom]:
    return (node for node in walk(formula) if isinstance(node, Atom))


def functions_in(formula: Formula | Expression) -> Iterator[Function]:
    return (node for node in walk(formula) if isinstance(node, Function))


def terms_in(formula: Formula) -> set[str]:
    """Every variable and object that a formula mentions."""
    return {arg for node in walk(formula) if isinstance(node, Atom | Function) for arg in node.args}
