"""What a PDDL file means. Names are in lower case, and variables keep their `?`.

Each node read from a file remembers its `span` there, which plays no part in equality.
`str(node)` is its PDDL text.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from skillmend.files import Source

YIELDING_FUNCTIONS: Mapping[str, int] = {
    **dict.fromkeys(("approach-angle", "elevation", "bearing", "side-clearance"), 2),
    **dict.fromkeys(("size-x", "size-y", "size-z", "base-dist", "base-x", "base-y", "base-z"), 1),
}
"""The geometric functions that a user's own use of the same name, or of a like one, overrides."""

GEOMETRIC_FUNCTIONS: Mapping[str, int] = {
    **dict.fromkeys(("dist", "planar-dist", "height", "offset-x", "offset-y", "offset-z"), 2),
    **dict.fromkeys(("roll", "pitch", "yaw", "angle", "path-clearance"), 2),
    **dict.fromkeys(("tilt", "clearance"), 1),
    **YIELDING_FUNCTIONS,
}
"""The functions that are computed from poses, with their arities. They need no declaration."""

COMPARISONS: Mapping[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
"""What each sign of a `Comparison` does, to numbers or to arrays."""

UPDATES: Mapping[str, str] = {"increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}
"""The arithmetic operator of each kind of `Assignment` but `assign`."""


class Span(NamedTuple):
    """A slice of a file's text."""

    start: int
    end: int

    def covers(self, other: "Span") -> bool:
        return self.start <= other.start and other.end <= self.end


def _list(*items: object) -> str:
    return f"({' '.join(map(str, items))})"


def _all_of(effects: tuple[object, ...]) -> object:
    return effects[0] if len(effects) == 1 else _list("and", *effects)


@dataclass(frozen=True)
class _Node:
    span: Span | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Parameter:
    """A variable, with one type or the several of an `either`."""

    name: str
    types: tuple[str, ...] = ("object",)

    def __str__(self) -> str:
        if self.types == ("object",):
            return self.name
        kind = self.types[0] if len(self.types) == 1 else _list("either", *self.types)
        return f"{self.name} - {kind}"


@dataclass(frozen=True)
class Number(_Node):
    value: float

    def __str__(self) -> str:
        # PDDL has no exponents, so spell out every digit that the number needs.
        mantissa, _, exponent = repr(float(self.value)).partition("e")
        decimals = max(len(mantissa.partition(".")[2].rstrip("0")) - int(exponent or 0), 0)
        return f"{self.value + 0.0:.{decimals}f}"


@dataclass(frozen=True)
class Function(_Node):
    """A numeric function applied to variables or objects."""

    name: str
    args: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.name if self.name in ("?duration", "#t") else _list(self.name, *self.args)


@dataclass(frozen=True)
class Arithmetic(_Node):
    """`+`, `-`, `*` or `/` folded over the operands; `-` with one operand negates it."""

    operator: str
    operands: tuple["Expression", ...]

    def __str__(self) -> str:
        return _list(self.operator, *self.operands)


Expression: TypeAlias = Number | Function | Arithmetic

DURATION, TIME_STEP, TOTAL_TIME = Function("?duration"), Function("#t"), Function("total-time")
"""PDDL's clocks: an action's duration, the step of a continuous effect, and a plan's makespan."""


@dataclass(frozen=True)
class Atom(_Node):
    """A predicate applied to variables or objects. Equality of objects is the predicate `=`."""

    name: str
    args: tuple[str, ...] = ()

    def __str__(self) -> str:
        return _list(self.name, *self.args)


@dataclass(frozen=True)
class Comparison(_Node):
    """`<`, `<=`, `=`, `>=` or `>` between two numeric expressions."""

    operator: str
    left: Expression
    right: Expression

    def __str__(self) -> str:
        return _list(self.operator, self.left, self.right)


@dataclass(frozen=True)
class Not(_Node):
    part: "Formula"

    def __str__(self) -> str:
        return _list("not", self.part)


@dataclass(frozen=True)
class And(_Node):
    """A conjunction; with no parts it is true."""

    parts: tuple["Formula", ...] = ()

    def __str__(self) -> str:
        return _list("and", *self.parts)


@dataclass(frozen=True)
class Or(_Node):
    """A disjunction; with no parts it is false."""

    parts: tuple["Formula", ...] = ()

    def __str__(self) -> str:
        return _list("or", *self.parts)


@dataclass(frozen=True)
class Imply(_Node):
    condition: "Formula"
    consequence: "Formula"

    def __str__(self) -> str:
        return _list("imply", self.condition, self.consequence)


@dataclass(frozen=True)
class Quantified(_Node):
    """`forall` if `universal`, else `exists`."""

    universal: bool
    variables: tuple[Parameter, ...]
    body: "Formula"

    def __str__(self) -> str:
        return _list("forall" if self.universal else "exists", _list(*self.variables), self.body)


Formula: TypeAlias = Atom | Comparison | Not | And | Or | Imply | Quantified


@dataclass(frozen=True)
class Change(_Node):
    """An effect that adds an atom, or deletes it if `value` is false. Deletes apply first."""

    atom: Atom
    value: bool

    def __str__(self) -> str:
        return str(self.atom) if self.value else _list("not", self.atom)


@dataclass(frozen=True)
class Assignment(_Node):
    """`assign`, `increase`, `decrease`, `scale-up` or `scale-down`."""

    operator: str
    target: Function
    value: Expression

    def __str__(self) -> str:
        return _list(self.operator, self.target, self.value)


@dataclass(frozen=True)
class When(_Node):
    condition: Formula
    effects: tuple["Effect", ...]

    def __str__(self) -> str:
        return _list("when", self.condition, _all_of(self.effects))


@dataclass(frozen=True)
class ForEach(_Node):
    """A `forall` effect."""

    variables: tuple[Parameter, ...]
    effects: tuple["Effect", ...]

    def __str__(self) -> str:
        return _list("forall", _list(*self.variables), _all_of(self.effects))


Effect: TypeAlias = Change | Assignment | When | ForEach


class TimedCondition(NamedTuple):
    """What must hold at a durative action's "start", at its "end", or over "all" of it."""

    time: str
    formula: Formula


@dataclass(frozen=True)
class TimedEffect:
    """An effect at a durative action's "start" or "end", or a continuous one over "all" of it.

    It happens for each choice of `variables` for which all of `guards` hold.
    """

    time: str
    effect: Effect
    variables: tuple[Parameter, ...] = ()
    guards: tuple[TimedCondition, ...] = ()


@dataclass(frozen=True)
class Timing:
    """A durative action, whole. Each of `duration` compares `DURATION` with an expression."""

    duration: tuple[TimedCondition, ...]
    conditions: tuple[TimedCondition, ...]
    effects: tuple[TimedEffect, ...]

    @property
    def fixed_duration(self) -> Expression | None:
        """The duration, in terms of the state at the start, unless a planner may choose it."""
        for time, bound in self.duration:
            if time == "start" and isinstance(bound, Comparison) and bound.operator == "=":
                return bound.right
        return None


@dataclass(frozen=True)
class Action(_Node):
    """An action schema. `ensures` is the set-valued effect, from `; @ensures` comments.

    A durative action is whole in `timing`. Its `precondition` and `effects` are those of the one
    step that it comes to when nothing else runs beside it.
    """

    name: str
    parameters: tuple[Parameter, ...] = ()
    precondition: Formula = And()
    effects: tuple[Effect, ...] = ()
    ensures: Formula = And()
    durative: bool = False
    timing: Timing | None = None

    def parts(self) -> Iterator[Formula | Effect]:
        """Every condition and effect as it is written, a duration's bounds included."""
        if self.timing is None:
            yield from (self.precondition, *self.effects)
            return
        yield from (formula for _, formula in self.timing.duration + self.timing.conditions)
        for timed in self.timing.effects:
            guard = And(tuple(formula for _, formula in timed.guards))
            yield (
                When(guard, (timed.effect,), span=timed.effect.span)
                if guard.parts
                else timed.effect
            )


@dataclass(frozen=True)
class Axiom(_Node):
    """One rule of a derived predicate."""

    name: str
    parameters: tuple[Parameter, ...]
    body: Formula


@dataclass(frozen=True)
class Domain:
    """A PDDL domain, and the text that it came from.

    Attributes:
        supertypes: For each type, every type that it belongs to, itself and `object` included.
        constants: Each constant's declared types.
        borrowed: The objects that it names and leaves for a problem to declare, each with where
            it first does.
    """

    name: str
    requirements: frozenset[str]
    supertypes: Mapping[str, frozenset[str]]
    constants: Mapping[str, tuple[str, ...]]
    predicates: Mapping[str, tuple[Parameter, ...]]
    functions: Mapping[str, tuple[Parameter, ...]]
    axioms: tuple[Axiom, ...]
    actions: Mapping[str, Action]
    source: Source = field(compare=False, repr=False)
    borrowed: Mapping[str, Span] = field(default_factory=dict, compare=False, repr=False)

    def fits(self, types: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
        """Whether an object of any of `types` may fill a parameter of the `wanted` types."""
        return any(not self.supertypes[kind].isdisjoint(wanted) for kind in types)

    @cached_property
    def derived_from(self) -> Mapping[str, set[str]]:
        """For each derived predicate, the derived predicates that it depends on, at any depth."""
        below: dict[str, set[str]] = {axiom.name: set() for axiom in self.axioms}
        for axiom in self.axioms:
            used = {node.name for node in walk(axiom.body) if isinstance(node, Atom)}
            below[axiom.name] |= used & below.keys()
        for middle, further in below.items():
            for names in below.values():
                if middle in names:
                    names |= further
        return below

    def derived_with(self, name: str) -> frozenset[str]:
        """A derived predicate and those that it is recursive with."""
        below = self.derived_from
        return frozenset({name, *(other for other in below[name] if name in below[other])})


@dataclass(frozen=True)
class Problem:
    """A PDDL problem.

    Attributes:
        objects: Each object's declared types, the domain's constants included.
        facts: The initial facts, each a predicate's name followed by its objects.
        values: The initial numeric values, keyed in the same way.
        metric: The expression to minimize, if there is one.
        maximize: Whether the file asks to maximize an expression. `metric` is then its negative.
        events: The timed initial literals and values: what happens when, whatever the plan does.
    """

    name: str
    objects: Mapping[str, tuple[str, ...]]
    facts: frozenset[tuple[str, ...]]
    values: Mapping[tuple[str, ...], float]
    goal: Formula
    metric: Expression | None = None
    maximize: bool = False
    events: tuple[tuple[float, Change | Assignment], ...] = ()


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    """The parts of a formula that must all hold, with nested `and`s flattened."""
    if isinstance(formula, And):
        return tuple(leaf for part in formula.parts for leaf in conjuncts(part))
    return (formula,)


Node: TypeAlias = Formula | Expression | Effect


def children(node: Node) -> tuple[Node, ...]:
    """The nodes directly inside a node."""
    match node:
        case And(parts) | Or(parts):
            return parts
        case Arithmetic(_, inner) | ForEach(_, inner):
            return inner
        case Not(child) | Quantified(_, _, child) | Change(child):
            return (child,)
        case Imply(first, second) | Comparison(_, first, second) | Assignment(_, first, second):
            return (first, second)
        case When(condition, effects):
            return (condition, *effects)
    return ()


def walk(node: Node) -> Iterator[Node]:
    """A node and everything inside it, outermost first."""
    yield node
    for child in children(node):
        yield from walk(child)
