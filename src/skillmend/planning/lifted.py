"""A domain and a problem in normal form, before grounding."""

import math
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from skillmend.errors import InputError, did_you_mean
from skillmend.logic import (
    Binding,
    Bound,
    Condition,
    ConditionalEffect,
    Junction,
    Key,
    Literal,
    Objects,
    Policy,
    Quantifier,
    Situation,
    as_formula,
    bind,
    leaves,
    normal_effects,
    normal_form,
    spell,
    substituted,
)
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m

TOTAL_COST = m.Function("total-cost")


class Schema(NamedTuple):
    """An action in normal form. The first of its effects is the unconditional one."""

    name: str
    parameters: tuple[m.Parameter, ...]
    precondition: Condition
    effects: tuple[ConditionalEffect, ...]


class DerivationRule(NamedTuple):
    """One rule of a derived predicate, in normal form."""

    head: m.Atom
    parameters: tuple[m.Parameter, ...]
    body: Condition


class Stratum(NamedTuple):
    """The rules of derived predicates that depend on each other, or of a single one."""

    rules: tuple[DerivationRule, ...]
    recursive: bool


@dataclass(frozen=True)
class LiftedTask:
    """Everything about a planning problem but its initial facts.

    Attributes:
        values: The numeric values that the problem gives.
        policy: A missing value makes a comparison false, unless it is left to the motion layer.
        strata: The derived predicates, each after those that it depends on.
        changing: The predicates that are derived, or that some action adds or deletes.
    """

    objects: Objects
    values: Mapping[Key, float]
    policy: Policy
    schemas: Mapping[str, Schema]
    strata: tuple[Stratum, ...]
    goal: Condition
    changing: frozenset[str]

    @property
    def domain(self) -> m.Domain:
        return self.objects.domain

    def situation(self, facts: Container[Key]) -> Situation:
        """The state with these basic facts, for the evaluator."""
        values = self.values
        return Situation(
            self.objects, facts.__contains__, lambda key: values.get(key, math.nan), self.policy
        )

    def is_static(self, condition: Condition) -> bool:
        """Whether no action can change the truth of a condition."""
        literals = (leaf for leaf in leaves(condition) if isinstance(leaf, Literal))
        return not any(literal.atom.name in self.changing for literal in literals)


def prepare(
    domain: m.Domain, problem: m.Problem, geometric: Collection[str] | None = None
) -> LiftedTask:
    """Put a problem in normal form, or refuse it. See `Planner` for `geometric`."""
    _refuse_unsupported(domain, problem)
    names = geometric_functions(domain, problem) if geometric is None else geometric
    deferred = frozenset(names) - {TOTAL_COST.name}
    strata, inlined = _stratify(domain, deferred)
    schemas = {n: _schema(domain, a, deferred, inlined) for n, a in domain.actions.items()}
    effects = [effect for schema in schemas.values() for effect in schema.effects]
    changed = {a.name for effect in effects for a in atoms(effect, True) + atoms(effect, False)}
    return LiftedTask(
        Objects(domain, problem.objects),
        {**problem.values, (TOTAL_COST.name,): 0.0},
        Policy(missing_is_false=True, deferred=deferred),
        schemas,
        strata,
        substituted(_inline(normal_form(problem.goal), inlined), {}),
        frozenset(changed.union(domain.derived_from)),
    )


def geometric_functions(
    domain: m.Domain, problem: m.Problem, more: Collection[str] = ()
) -> set[str]:
    """The built-in geometric functions that are in use and have no values, with `more` added."""
    parts = (*_parts_that_read(domain), problem.goal)
    used = {function.name for part in parts for function in functions_in(part)}
    added = {name.lower() for name in more}
    if unknown := sorted(added - used - set(domain.functions)):
        raise InputError(
            f"the domain has no function '{unknown[0]}'{did_you_mean(unknown[0], used)}"
        )
    return used.intersection(m.GEOMETRIC_FUNCTIONS) - {key[0] for key in problem.values} | added


def atoms(effect: ConditionalEffect, value: bool) -> tuple[m.Atom, ...]:
    """The atoms that an effect adds if `value`, and otherwise those that it deletes."""
    return tuple(e.atom for e in effect.effects if isinstance(e, m.Change) and e.value == value)


def reads(condition: Condition, functions: Container[str]) -> bool:
    """Whether a condition compares any of some functions."""
    bounds = (leaf.comparison for leaf in leaves(condition) if isinstance(leaf, Bound))
    return any(function.name in functions for bound in bounds for function in functions_in(bound))


def conjuncts(condition: Condition) -> tuple[Condition, ...]:
    """The parts of a condition that must all hold, with nested conjunctions flattened."""
    if isinstance(condition, Junction) and condition.conjunctive:
        return tuple(leaf for part in condition.parts for leaf in conjuncts(part))
    return (condition,)


def operands(
    objects: Objects, condition: Junction | Quantifier, binding: Binding
) -> Iterator[tuple[Condition, Binding]]:
    """The parts of a junction, or the instances of a quantifier."""
    if isinstance(condition, Junction):
        return ((part, binding) for part in condition.parts)
    return ((condition.body, wider) for wider in objects.instances(condition.variables, binding))


def refusal(cause: str, domain: m.Domain, node: m.Action | m.Axiom | m.Node) -> InputError:
    """An error that points at a part of the domain's file."""
    line = domain.source.text.count("\n", 0, node.span.start) + 1 if node.span else None
    return InputError(cause, domain.source.path, line)


def _refuse_unsupported(domain: m.Domain, problem: m.Problem) -> None:
    derived = domain.derived_from
    if given := [fact for fact in problem.facts if fact[0] in derived]:
        raise InputError(f"{spell(min(given))} is derived, so the problem's :init cannot list it")
    for action in domain.actions.values():
        if action.durative:
            cause = f"'{action.name}' is a durative action, and the planner has no model of time"
            raise refusal(cause, domain, action)
        for node in _effect_nodes(action):
            if isinstance(node, m.Change) and node.atom.name in derived:
                cause = f"'{node.atom.name}' is derived, so '{action.name}' cannot change it"
                raise refusal(cause, domain, node)
            if isinstance(node, m.Assignment) and (
                node.operator != "increase" or node.target != TOTAL_COST
            ):
                cause = (
                    f"'{action.name}' changes the numeric fluent '{node.target.name}'; the only"
                    " numeric effect that the planner takes is (increase (total-cost) ...)"
                )
                raise refusal(cause, domain, node)
    cause = "(total-cost) is a changing numeric fluent, which the planner cannot read"
    for part in _parts_that_read(domain):
        if TOTAL_COST in functions_in(part):
            raise InputError(f"{cause}, as in {part}", domain.source.path)
    if TOTAL_COST in functions_in(problem.goal):
        raise InputError(f"{cause}, as the goal does")


def _effect_nodes(action: m.Action) -> Iterator[m.Node]:
    return (node for effect in action.effects for node in m.walk(effect))


def _parts_that_read(domain: m.Domain) -> Iterator[m.Formula | m.Expression]:
    yield from (axiom.body for axiom in domain.axioms)
    for action in domain.actions.values():
        yield action.precondition
        for node in _effect_nodes(action):
            if isinstance(node, m.When | m.Assignment):
                yield node.condition if isinstance(node, m.When) else node.value


def _stratify(
    domain: m.Domain, deferred: Container[str]
) -> tuple[tuple[Stratum, ...], dict[str, m.Axiom]]:
    """Order the derived predicates, and set apart those that depend on geometry.

    Those are inlined, so that their comparisons show on the actions that need them.
    """
    below = domain.derived_from
    strata, inlined = [], dict[str, m.Axiom]()
    groups = dict.fromkeys(map(domain.derived_with, below))
    for group in sorted(groups, key=lambda group: len(group | below[min(group)])):
        recursive = min(group) in below[min(group)]
        axioms, rules = [axiom for axiom in domain.axioms if axiom.name in group], []
        for axiom in axioms:
            names = tuple(parameter.name for parameter in axiom.parameters)
            body = substituted(_inline(normal_form(axiom.body), inlined), {}, set(names))
            literals = (leaf for leaf in leaves(body) if isinstance(leaf, Literal))
            if any(not each.positive and each.atom.name in group for each in literals):
                raise refusal(f"'{axiom.name}' is derived from its own negation", domain, axiom)
            if recursive and reads(body, deferred):
                cause = f"'{axiom.name}' is both recursive and geometric; it can be only one"
                raise refusal(cause, domain, axiom)
            rules.append(DerivationRule(m.Atom(axiom.name, names), axiom.parameters, body))
        if any(reads(rule.body, deferred) for rule in rules):
            inlined[min(group)] = _as_one_rule(rules)
        else:
            strata.append(Stratum(tuple(rules), recursive))
    return tuple(strata), inlined


def _as_one_rule(rules: Sequence[DerivationRule]) -> m.Axiom:
    """The disjunction of a predicate's rules, each held to the types in its head."""
    names = [f"?{position}" for position in range(len(rules[0].parameters))]
    ways = []
    for _, parameters, body in rules:
        pairs = zip(parameters, names, strict=True)
        typed = [m.Quantified(False, (p,), m.Atom("=", (p.name, name))) for p, name in pairs]
        ways.append(m.And((*typed, as_formula(substituted(body, bind(parameters, names))))))
    return m.Axiom(rules[0].head.name, tuple(map(m.Parameter, names)), m.Or(tuple(ways)))


def _inline(condition: Condition, rules: Mapping[str, m.Axiom]) -> Condition:
    """A condition with each predicate that `rules` define replaced by its definition."""
    match condition:
        case Junction(conjunctive, parts) if rules:
            return Junction(conjunctive, tuple(_inline(part, rules) for part in parts))
        case Quantifier(body=body) if rules:
            return replace(condition, body=_inline(body, rules))
        case Literal(m.Atom(name, args), positive) if name in rules:
            definition = normal_form(rules[name].body, negated=not positive)
            return substituted(definition, bind(rules[name].parameters, args))
    return condition


def _schema(
    domain: m.Domain, action: m.Action, deferred: Container[str], inlined: Mapping[str, m.Axiom]
) -> Schema:
    for node in _effect_nodes(action):
        if isinstance(node, m.When) and reads(
            _inline(normal_form(node.condition), inlined), deferred
        ):
            cause = (
                f"an effect of '{action.name}' depends on geometry, so the planner cannot"
                " predict it; split the action and make the comparison a precondition"
            )
            raise refusal(cause, domain, node)
    effects = normal_effects(action.effects, action.parameters)
    # PDDL rules out an action whose cost is undefined, and only a defined value equals itself.
    costs = [e.value for e in effects[0].effects if isinstance(e, m.Assignment)]
    defined = [Bound(m.Comparison("=", cost, cost)) for cost in costs if any(functions_in(cost))]
    taken = {parameter.name for parameter in action.parameters}
    stated = substituted(_inline(normal_form(action.precondition), inlined), {}, taken)
    precondition = Junction(True, (stated, *(b for b in defined if not reads(b, deferred))))
    return Schema(action.name, action.parameters, precondition, effects)
