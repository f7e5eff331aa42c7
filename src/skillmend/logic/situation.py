"""One state in which any condition can be evaluated, with its derived predicates."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from skillmend.keys import Key
from skillmend.logic.evaluation import THREE_VALUED, Interpretation, Policy, calculate
from skillmend.logic.normal import (
    FALSE,
    TRUE,
    Bound,
    Condition,
    Junction,
    Leaf,
    Literal,
    Quantifier,
    normal_form,
    substituted,
)
from skillmend.logic.terms import Binding, Objects, bind, key_of
from skillmend.pddl import model as m

_Goals = dict[Key, bool | None]


@dataclass(frozen=True, eq=False)
class Situation(Interpretation[Binding, bool | None]):
    """A state as the evaluator sees it. A truth is True, False or None for unknown.

    Attributes:
        objects: What quantifiers range over, and the domain.
        facts: Gives the truth of a ground fact.
        values: Gives the value of a ground function, or NaN.
        policy: How missing values and near misses are judged.
        derives: Whether derived predicates are worked out from their rules. If not, `facts`
            answers for them too.
    """

    objects: Objects
    facts: Callable[[Key], bool | None]
    values: Callable[[Key], float]
    policy: Policy = THREE_VALUED
    derives: bool = True
    _derived: _Goals = field(default_factory=dict, init=False, repr=False)
    _deriving: dict[str, _Goals] = field(default_factory=dict, init=False, repr=False)

    def holds(self, condition: Condition | m.Formula, binding: Binding) -> bool | None:
        """Whether a condition holds, by Kleene's three-valued logic."""
        normal = condition if isinstance(condition, Condition) else normal_form(condition)
        return self.evaluate(normal, binding)

    def value(self, expression: m.Expression, binding: Binding) -> float:
        """The value of an expression, or NaN."""
        return calculate(expression, lambda function: self.values(key_of(function, binding)))

    def fact(self, key: Key) -> bool | None:
        """The truth of a ground fact, which may be an equality of objects or be derived."""
        if key[0] == "=":
            return key[1] == key[2]
        if not (self.derives and key[0] in self.objects.domain.derived_from):
            return self.facts(key)
        if key[0] in self._deriving:
            return self._deriving[key[0]].setdefault(key, False)
        if key not in self._derived:
            self._derive(key)
        derived = self._derived[key]
        return True if derived is None and self.facts(key) else derived

    def residual(self, condition: Condition, binding: Binding) -> Condition:
        """What is left of a condition once all that is known here has been decided.

        It is `TRUE`, `FALSE`, or a ground condition with no quantifier whose leaves are unknown.
        """
        return _Residue(self).evaluate(condition, binding)

    def literal(self, literal: Literal, scope: Binding) -> bool | None:
        truth = self.fact(key_of(literal.atom, scope))
        return None if truth is None else truth == literal.positive

    def bound(self, bound: Bound, scope: Binding) -> bool | None:
        def value_of(function: m.Function) -> float:
            return self.values(key_of(function, scope))

        left = calculate(bound.comparison.left, value_of)
        right = calculate(bound.comparison.right, value_of)
        if math.isnan(left) or math.isnan(right):
            return None if self.policy.leaves_unknown(bound, value_of) else False
        return bool(self.policy.admits(bound, left, right))

    def instances(self, quantifier: Quantifier, scope: Binding) -> Iterator[bool | None]:
        for binding in self.objects.instances(quantifier.variables, scope):
            yield self.evaluate(quantifier.body, binding)

    def combine(self, conjunctive: bool, parts: Iterable[bool | None]) -> bool | None:
        result: bool | None = conjunctive
        for truth in parts:
            if truth is None:
                result = None
            elif truth != conjunctive:
                return truth
        return result

    def _derive(self, fact: Key) -> None:
        """Find the least fixed point of a derived fact, and of those that its rules ask about.

        Each such goal starts as false, and is evaluated again until nothing changes. The newest
        go first, since the older ones are waiting for them.
        """
        domain, goals = self.objects.domain, _Goals({fact: False})
        together = domain.derived_with(fact[0])
        self._deriving.update(dict.fromkeys(together, goals))
        before: _Goals = {}
        while goals != before:
            before = dict(goals)
            for goal in reversed(before):
                if goal in self._derived:
                    goals[goal] = self._derived[goal]
                elif not goals[goal]:
                    goals[goal] = self.combine(False, self._by_each_rule(goal))
            if fact[0] not in domain.derived_from[fact[0]]:
                break
        for name in together:
            del self._deriving[name]
        self._derived.update(goals)

    def _by_each_rule(self, goal: Key) -> Iterator[bool | None]:
        for axiom in self.objects.domain.axioms:
            if axiom.name == goal[0]:
                wanted = (parameter.types for parameter in axiom.parameters)
                if all(map(self.objects.fits, goal[1:], wanted)):
                    yield self.evaluate(_rule_body(axiom), bind(axiom.parameters, goal[1:]))


@lru_cache(maxsize=1024)
def _rule_body(axiom: m.Axiom) -> Condition:
    return normal_form(axiom.body)


@dataclass(frozen=True)
class _Residue(Interpretation[Binding, Condition]):
    """Partial evaluation in a situation."""

    situation: Situation

    def literal(self, literal: Leaf, scope: Binding) -> Condition:
        truth = self.situation.evaluate(literal, scope)
        if truth is None:
            return substituted(literal, scope)
        return TRUE if truth else FALSE

    def bound(self, bound: Bound, scope: Binding) -> Condition:
        return self.literal(bound, scope)

    def instances(self, quantifier: Quantifier, scope: Binding) -> Iterator[Condition]:
        for binding in self.situation.objects.instances(quantifier.variables, scope):
            yield self.evaluate(quantifier.body, binding)

    def combine(self, conjunctive: bool, parts: Iterable[Condition]) -> Condition:
        left: dict[Condition, None] = {}
        for part in parts:
            if not isinstance(part, Junction):
                left[part] = None
            elif part.conjunctive == conjunctive:
                left.update(dict.fromkeys(part.parts))
            elif part.parts:
                left[part] = None
            else:
                return part
        if not left:
            return TRUE if conjunctive else FALSE
        return next(iter(left)) if len(left) == 1 else Junction(conjunctive, tuple(left))
