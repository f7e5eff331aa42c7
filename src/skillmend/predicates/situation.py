"""One state seen through a domain: quantifiers, derived predicates and conditional effects."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from skillmend.logic import Binding
from skillmend.logic import key_of as ground
from skillmend.pddl import model as m
from skillmend.predicates.batch import Batch
from skillmend.predicates.formulas import evaluate
from skillmend.predicates.templates import TEMPLATES, Template
from skillmend.state import Key, State


@dataclass(frozen=True)
class Situation:
    """A state in which any PDDL formula can be evaluated. Truth is True, False or None (unknown).

    Attributes:
        objects: The types of each object that a quantifier ranges over.
    """

    domain: m.Domain
    state: State
    objects: Mapping[str, tuple[str, ...]]
    templates: Mapping[str, Template] = field(default_factory=lambda: TEMPLATES)
    _derived: dict[str, dict[Key, bool | None]] = field(default_factory=dict, init=False)
    _members: dict[tuple[str, ...], list[str]] = field(default_factory=dict, init=False)

    def holds(self, formula: m.Formula, binding: Binding) -> bool | None:
        """Whether a formula holds."""
        match formula:
            case m.Atom():
                return self._atom(ground(formula, binding))
            case m.Comparison(sign, left, right):
                a, b = self.value(left, binding), self.value(right, binding)
                return None if math.isnan(a) or math.isnan(b) else bool(m.COMPARISONS[sign](a, b))
            case m.Not(part):
                inner = self.holds(part, binding)
                return None if inner is None else not inner
            case m.Imply(condition, consequence):
                return self.holds(m.Or((m.Not(condition), consequence)), binding)
            case m.And(parts) | m.Or(parts):
                return _combine((self.holds(p, binding) for p in parts), isinstance(formula, m.Or))
            case m.Quantified(universal, variables, body):
                cases = (self.holds(body, inner) for inner in self._extend(binding, variables))
                return _combine(cases, not universal)

    def value(self, expression: m.Expression, binding: Binding) -> float:
        """A numeric expression's value, or NaN."""
        return float(evaluate(expression, Batch([self.state], [binding], self.templates))[0])

    def triggered(
        self, effects: Iterable[m.Effect], binding: Binding, certain: bool = True
    ) -> Iterator[tuple[m.Change | m.Assignment, Binding, bool]]:
        """The plain effects that may fire here, with their bindings and whether they surely do."""
        for effect in effects:
            if isinstance(effect, m.ForEach):
                for inner in self._extend(binding, effect.variables):
                    yield from self.triggered(effect.effects, inner, certain)
            elif isinstance(effect, m.When):
                if (fires := self.holds(effect.condition, binding)) is not False:
                    yield from self.triggered(effect.effects, binding, certain and bool(fires))
            else:
                yield effect, binding, certain

    def _extend(self, binding: Binding, variables: Sequence[m.Parameter]) -> Iterator[Binding]:
        for wanted in {variable.types for variable in variables} - self._members.keys():
            fitting = (o for o, types in self.objects.items() if self.domain.fits(types, wanted))
            self._members[wanted] = list(fitting)
        names = [variable.name for variable in variables]
        for objects in product(*(self._members[variable.types] for variable in variables)):
            yield {**binding, **dict(zip(names, objects, strict=True))}

    def _atom(self, fact: Key) -> bool | None:
        if fact[0] == "=":
            return fact[1] == fact[2]
        if fact[0] not in self._rules:
            return self.state.holds(fact)
        if fact[0] not in self._derived:
            self._derive(fact[0])
        derived = self._derived[fact[0]].get(fact, False)
        return True if derived is None and fact in self.state.facts else derived

    @cached_property
    def _rules(self) -> dict[str, list[m.Axiom]]:
        rules: dict[str, list[m.Axiom]] = {}
        for axiom in self.domain.axioms:
            rules.setdefault(axiom.name, []).append(axiom)
        return rules

    def _derive(self, name: str) -> None:
        """The least fixed point of a derived predicate, with those that it is recursive with."""
        together = self.domain.derived_with(name)
        self._derived.update({predicate: {} for predicate in together})
        growing = True
        while growing:
            growing = False
            for axiom in (axiom for predicate in together for axiom in self._rules[predicate]):
                table = self._derived[axiom.name]
                for binding in self._extend({}, axiom.parameters):
                    fact = (axiom.name, *binding.values())
                    if (old := table.get(fact, False)) is not True:
                        table[fact] = _combine((old, self.holds(axiom.body, binding)), True)
                        growing |= table[fact] is not old


def _combine(truths: Iterable[bool | None], decisive: bool) -> bool | None:
    """Kleene's `or` if `decisive` is true, and his `and` if it is false."""
    result: bool | None = not decisive
    for truth in truths:
        if truth is decisive:
            return decisive
        if truth is None:
            result = None
    return result
