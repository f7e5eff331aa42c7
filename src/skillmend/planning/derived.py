"""Derived predicates, ordered into strata or inlined."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from skillmend.logic import (
    Condition,
    Junction,
    Literal,
    Quantifier,
    as_formula,
    bind,
    leaves,
    normal_form,
    substituted,
)
from skillmend.pddl import model as m
from skillmend.planning.fluents import reads, refusal


class DerivationRule(NamedTuple):
    """One rule of a derived predicate, in normal form."""

    head: m.Atom
    parameters: tuple[m.Parameter, ...]
    body: Condition


class Stratum(NamedTuple):
    """The rules of derived predicates that depend on each other, or of a single one."""

    rules: tuple[DerivationRule, ...]
    recursive: bool


def stratify(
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
            body = substituted(inline(normal_form(axiom.body), inlined), {}, set(names))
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


def inline(condition: Condition, rules: Mapping[str, m.Axiom]) -> Condition:
    """A condition with each predicate that `rules` define replaced by its definition."""
    match condition:
        case Junction(conjunctive, parts) if rules:
            return Junction(conjunctive, tuple(inline(part, rules) for part in parts))
        case Quantifier(body=body) if rules:
            return replace(condition, body=inline(body, rules))
        case Literal(m.Atom(name, args), positive) if name in rules:
            definition = normal_form(rules[name].body, negated=not positive)
            return substituted(definition, bind(rules[name].parameters, args))
    return condition
