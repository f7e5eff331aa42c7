"""Reading conditions, numeric expressions and effects against a file's declarations."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from skillmend.errors import InputError, did_you_mean, warn
from skillmend.files import Source
from skillmend.pddl import model as m
from skillmend.pddl.syntax import Group, Item, Word, fault, text_of

_ASSIGNMENTS = ("assign", *m.UPDATES)
_CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall", "when")
_CLOCKS = ("?duration", "#t", "total-time")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")

Scope = frozenset[str]
"""The variables that may be used at a place."""


def is_number(item: Item) -> bool:
    return bool(_NUMBER.fullmatch(text_of(item)))


def time_of(item: Item) -> str:
    """`start`, `end` or `all` for a list such as `(at start ...)`, and "" for anything else."""
    if isinstance(item, Group) and len(item.items) == 3 and isinstance(item.items[2], Group):
        when = text_of(item.items[1])
        if (item.head, when) in (("at", "start"), ("at", "end"), ("over", "all")):
            return when
    return ""


@dataclass
class Reader:
    """Turns syntax into meaning, and knows the names that have been declared so far.

    Attributes:
        types: The declared types, or None while any name may be used as a type.
        computed: The functions that need no declaration, with their arities.
        undeclared: The functions that were let through without one, with their arities.
        used: The functions that have been read so far.
        borrowed: The undeclared objects that were let through, or None if none may be.
    """

    source: Source
    computed: Mapping[str, int]
    types: set[str] | None = None
    used_types: set[str] = field(default_factory=set)
    objects: dict[str, tuple[str, ...]] = field(default_factory=dict)
    predicates: dict[str, tuple[m.Parameter, ...]] = field(default_factory=dict)
    functions: dict[str, tuple[m.Parameter, ...]] = field(default_factory=dict)
    undeclared: dict[str, int] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    borrowed: dict[str, m.Span] | None = None

    def warn(self, span: m.Span, cause: str) -> None:
        warn(str(fault(self.source, span.start, cause)))

    def fault(self, item: Item, cause: str) -> InputError:
        return fault(self.source, item.span.start, cause)

    def unknown(self, item: Item, kind: str, name: str, valid: Iterable[str]) -> InputError:
        return self.fault(item, f"unknown {kind} '{name}'{did_you_mean(name, valid)}")

    def group(self, item: Item, what: str) -> Group:
        if isinstance(item, Word):
            raise self.fault(item, f"expected {what} in parentheses, but found '{item.text}'")
        return item

    def name(self, item: Item, what: str) -> str:
        if isinstance(item, Group) or item.text[0] in "?:":
            raise self.fault(item, f"expected the name of {what}")
        return item.text

    def operands(self, group: Group, count: int) -> tuple[Item, ...]:
        if (found := len(group.items) - 1) != count:
            raise self.fault(group, f"'{group.head}' takes {_arguments(count)}, not {found}")
        return group.items[1:]

    def typed_list(self, items: Sequence[Item]) -> list[tuple[Word, tuple[str, ...]]]:
        """Read `a b - type c - (either x y) d`, where the dash may touch either neighbor."""
        typed: list[tuple[Word, tuple[str, ...]]] = []
        waiting: list[Word] = []
        stream = iter(_with_dashes_apart(items))
        for item in stream:
            if isinstance(item, Group):
                raise self.fault(item, "expected a name, but found a list")
            if item.text != "-":
                waiting.append(item)
                continue
            if (kind := next(stream, None)) is None:
                raise self.fault(item, "a type should follow this '-'")
            types = self._types(kind)
            typed += [(word, types) for word in waiting]
            waiting = []
        return typed + [(word, ("object",)) for word in waiting]

    def parameters(
        self, items: Sequence[Item], *, distinct: bool = True
    ) -> tuple[m.Parameter, ...]:
        parameters: list[m.Parameter] = []
        for word, types in self.typed_list(items):
            if not word.text.startswith("?") or word.text == "?":
                raise self.fault(word, f"expected a variable, such as '?{word.text.strip('?')}'")
            if distinct and any(word.text == earlier.name for earlier in parameters):
                raise self.fault(word, f"the variable '{word.text}' is declared twice")
            parameters.append(m.Parameter(word.text, types))
        return tuple(parameters)

    def formula(self, item: Item, scope: Scope) -> m.Formula:
        group = self.group(item, "a condition")
        head, span = group.head, group.span
        if not group.items or head in ("and", "or"):
            parts = tuple(self.formula(part, scope) for part in group.items[1:])
            return m.Or(parts, span=span) if head == "or" else m.And(parts, span=span)
        if head == "not":
            return m.Not(self.formula(self.operands(group, 1)[0], scope), span=span)
        if head == "imply":
            first, second = (self.formula(part, scope) for part in self.operands(group, 2))
            return m.Imply(first, second, span=span)
        if head in ("forall", "exists"):
            variables, body, inner = self.quantifier(group, scope)
            return m.Quantified(head == "forall", variables, self.formula(body, inner), span=span)
        if head in m.COMPARISONS:
            sides = self.operands(group, 2)
            if head == "=" and not any(map(self._is_numeric, sides)):
                return m.Atom("=", tuple(self._term(side, scope) for side in sides), span=span)
            left, right = (self.expression(side, scope) for side in sides)
            return m.Comparison(head, left, right, span=span)
        last = group.items[-1]
        if len(group.items) > 1 and is_number(last) and text_of(last) not in self.objects:
            # The paper's shorthand: (dist ?o ?g 0.1) is (<= (dist ?o ?g) 0.1).
            function = self.function(Group(group.items[:-1], span), scope)
            bare = m.Function(function.name, function.args)
            return m.Comparison("<=", bare, self.expression(last, scope), span=span)
        return self.atom(group, scope)

    def quantifier(self, group: Group, scope: Scope) -> tuple[tuple[m.Parameter, ...], Item, Scope]:
        """A quantifier's variables, its body, and the scope inside it."""
        declared, body = self.operands(group, 2)
        variables = self.parameters(self.group(declared, "variables").items)
        return variables, body, scope | {variable.name for variable in variables}

    def atom(self, item: Item, scope: Scope) -> m.Atom:
        group = self.group(item, "an atom")
        name = self.name(group.items[0] if group.items else group, "a predicate")
        if name not in self.predicates:
            if name in _CONNECTIVES or time_of(group):
                raise self.fault(group, f"'{name}' cannot be used here")
            if name in self.functions or name in self.computed:
                raise self.fault(group, f"'{name}' is a function; compare it with a number")
            raise self.unknown(
                group.items[0], "predicate", name, [*self.predicates, *_CONNECTIVES[:3]]
            )
        args = self.operands(group, len(self.predicates[name]))
        return m.Atom(name, tuple(self._term(arg, scope) for arg in args), span=group.span)

    def expression(self, item: Item, scope: Scope) -> m.Expression:
        if is_number(item):
            if not math.isfinite(value := float(text_of(item))):
                raise self.fault(item, "this number is too large")
            return m.Number(value, span=item.span)
        if isinstance(item, Group) and item.head in ("+", "-", "*", "/"):
            if len(item.items) < (2 if item.head == "-" else 3):
                raise self.fault(item, f"'{item.head}' has too few operands")
            operands = tuple(self.expression(operand, scope) for operand in item.items[1:])
            return m.Arithmetic(item.head, operands, span=item.span)
        return self.function(item, scope)

    def function(self, item: Item, scope: Scope) -> m.Function:
        group = Group((item,), item.span) if isinstance(item, Word) else item
        if group.head in _CLOCKS:
            return m.Function(group.head, span=group.span)
        if isinstance(item, Word) and item.text not in self.functions:
            hint = "; write decimals with a point" if re.fullmatch(r"-?\d+,\d+", item.text) else ""
            raise self.fault(item, f"expected a number or a function, not '{item.text}'{hint}")
        name = self.name(group.items[0] if group.items else group, "a function")
        args = self.operands(group, self._arity(group, name))
        self.used.add(name)
        return m.Function(name, tuple(self._term(arg, scope) for arg in args), span=group.span)

    def effects(self, item: Item, scope: Scope) -> tuple[m.Effect, ...]:
        group = self.group(item, "an effect")
        head, span = group.head, group.span
        if not group.items or head == "and":
            return tuple(effect for part in group.items[1:] for effect in self.effects(part, scope))
        if head == "forall":
            variables, body, inner = self.quantifier(group, scope)
            return (m.ForEach(variables, self.effects(body, inner), span=span),)
        if head == "when":
            condition, body = self.operands(group, 2)
            return (m.When(self.formula(condition, scope), self.effects(body, scope), span=span),)
        if head in _ASSIGNMENTS and head not in self.predicates:
            target, value = self.operands(group, 2)
            function = self.function(target, scope)
            if head == "increase" and not function.args:
                self._allow_other_arity(value)
            return (m.Assignment(head, function, self.expression(value, scope), span=span),)
        if head in m.COMPARISONS:
            raise self.fault(group, "a comparison is no effect; put it in a '; @ensures' comment")
        atom = self.atom(self.operands(group, 1)[0] if head == "not" else group, scope)
        return (m.Change(atom, head != "not", span=span),)

    def _allow_other_arity(self, cost: Item) -> None:
        """Let a cost function's first use overrule its declaration, as other planners do."""
        if not isinstance(cost, Group):
            return
        name, count = cost.head, len(cost.items) - 1
        if name in ("+", "-", "*", "/"):
            for operand in cost.items[1:]:
                self._allow_other_arity(operand)
        elif name in self.functions.keys() - self.used and count != len(self.functions[name]):
            declared = _arguments(len(self.functions[name]))
            self.warn(cost.span, f"'{name}' is declared with {declared}, and is read with {count}")
            self.functions[name] = tuple(m.Parameter(f"?x{place}") for place in range(count))

    def _arity(self, group: Group, name: str) -> int:
        """A function's arity. One that is neither declared nor a likely slip is let through."""
        if name in self.functions:
            return len(self.functions[name])
        is_overridden = name in m.YIELDING_FUNCTIONS and len(group.items) - 1 != self.computed[name]
        if name in self.computed and not is_overridden:
            return self.computed[name]
        if name in self.predicates:
            raise self.fault(group, f"'{name}' is a predicate, but is used with a number")
        if name not in self.undeclared:
            known = [*self.functions, *sorted(self.computed.keys() - m.YIELDING_FUNCTIONS.keys())]
            if did_you_mean(name, known, cutoff=0.66).endswith("?"):
                raise self.unknown(group.items[0], "function", name, known)
            self.warn(group.span, f"the function '{name}' is not declared in (:functions)")
            self.undeclared[name] = len(group.items) - 1
        return self.undeclared[name]

    def _is_numeric(self, item: Item) -> bool:
        name = text_of(item)
        numeric = isinstance(item, Group) or is_number(item) or name in self.functions
        return (numeric or name in _CLOCKS) and name not in self.objects

    def _term(self, item: Item, scope: Scope) -> str:
        if isinstance(item, Group):
            raise self.fault(item, "expected a variable or an object, but found a list")
        if item.text in scope or item.text in self.objects:
            return item.text
        if item.text.startswith("?"):
            raise self.unknown(item, "variable", item.text, scope)
        known = [*self.objects, *scope]
        if self.borrowed is None or not item.text[0].isalpha():
            raise self.unknown(item, "object or constant", item.text, known)
        if self.borrowed.setdefault(item.text, item.span) == item.span:
            hint = did_you_mean(item.text, known)
            cause = f"'{item.text}' is not in (:constants), so a problem must declare it"
            self.warn(item.span, cause + (hint if hint.endswith("?") else ""))
        return item.text

    def _types(self, item: Item) -> tuple[str, ...]:
        if isinstance(item, Group):
            if item.head != "either" or len(item.items) < 2:
                raise self.fault(item, "expected a type, or (either TYPE...)")
            return tuple(kind for part in item.items[1:] for kind in self._types(part))
        name = self.name(item, "a type")
        if self.types is not None and name not in self.types:
            raise self.unknown(item, "type", name, self.types)
        self.used_types.add(name)
        return (name,)


def _arguments(count: int) -> str:
    return "1 argument" if count == 1 else f"{count} arguments"


def _with_dashes_apart(items: Sequence[Item]) -> list[Item]:
    apart: list[Item] = []
    for item in items:
        text = text_of(item)
        if len(text) > 1 and text.startswith("-"):
            apart += [Word("-", item.span), Word(text[1:], item.span)]
        elif len(text) > 2 and text.startswith("?") and text.endswith("-"):
            apart += [Word(text[:-1], item.span), Word("-", item.span)]
        else:
            apart.append(item)
    return apart
