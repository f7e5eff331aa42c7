"""Objects, the variables that stand for them, and the keys of ground facts and values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, product
from typing import TypeAlias

from skillmend.keys import Key
from skillmend.pddl import model as m

Binding: TypeAlias = Mapping[str, str]
"""The object, or other variable, for each variable. A term that it leaves out stands for itself."""


@dataclass(frozen=True)
class Objects:
    """The objects that quantifiers range over.

    Attributes:
        domain: The domain whose types they have.
        types: Each object's declared types.
    """

    domain: m.Domain
    types: Mapping[str, tuple[str, ...]]
    _by_type: dict[tuple[str, ...], list[str]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def of_type(self, wanted: tuple[str, ...]) -> list[str]:
        """The objects that may fill a parameter of these types."""
        if wanted not in self._by_type:
            self._by_type[wanted] = [name for name in self.types if self.fits(name, wanted)]
        return self._by_type[wanted]

    def fits(self, name: str, wanted: tuple[str, ...]) -> bool:
        """Whether an object is one of these, and may fill a parameter of the `wanted` types."""
        return self.domain.fits(self.types.get(name, ()), wanted)

    def instances(self, variables: Sequence[m.Parameter], binding: Binding) -> Iterator[Binding]:
        """The binding, extended with each choice of objects for the variables."""
        for objects in product(*[self.of_type(variable.types) for variable in variables]):
            yield {**binding, **bind(variables, objects)}


def bind(parameters: Sequence[m.Parameter], objects: Sequence[str]) -> dict[str, str]:
    """The binding that gives each parameter the object in its position."""
    return {parameter.name: name for parameter, name in zip(parameters, objects, strict=True)}


def key_of(term: m.Atom | m.Function, binding: Binding) -> Key:
    """The key under which a state holds an atom or a function."""
    return (term.name, *[binding.get(arg, arg) for arg in term.args])


def ground_atom(atom: m.Atom, binding: Binding) -> m.Atom:
    """An atom with a binding applied to its arguments."""
    return m.Atom(atom.name, key_of(atom, binding)[1:])


def ground_expression(expression: m.Expression, binding: Binding) -> m.Expression:
    """A numeric expression with a binding applied to the arguments of its functions."""
    match expression:
        case m.Function(name):
            return m.Function(name, key_of(expression, binding)[1:])
        case m.Arithmetic(operator, operands):
            return m.Arithmetic(operator, tuple(ground_expression(o, binding) for o in operands))
    return expression


def rename_apart(
    variables: Sequence[m.Parameter], binding: Binding, taken: set[str]
) -> tuple[tuple[m.Parameter, ...], Binding]:
    """Give each variable a name outside `taken`, and add that name to `taken` and the binding."""
    renamed, wider = [], dict(binding)
    for variable in variables:
        names = (variable.name + (str(number) if number > 1 else "") for number in count(1))
        name = wider[variable.name] = next(name for name in names if name not in taken)
        taken.add(name)
        renamed.append(m.Parameter(name, variable.types))
    return tuple(renamed), wider


def functions_in(node: m.Node) -> Iterator[m.Function]:
    """Every use of a numeric function in a formula, an expression or an effect."""
    return (inner for inner in m.walk(node) if isinstance(inner, m.Function))
