"""A domain and a problem in normal form, before grounding."""

import math
from collections.abc import Collection, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from skillmend.errors import InputError
from skillmend.logic import (
    Binding,
    Bound,
    Condition,
    ConditionalEffect,
    Junction,
    Key,
    Literal,
    Objects,
    Quantifier,
    Situation,
    key_of,
    leaves,
    normal_effects,
    normal_form,
    spell,
    substituted,
)
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.planning.derived import Stratum, inline, stratify
from skillmend.planning.fluents import (
    TOTAL_COST,
    RoundingPolicy,
    assignments_in,
    changed_functions,
    geometric_functions,
    linear_weights,
    mentions,
    read_functions,
    reads,
    refusal,
)


class Schema(NamedTuple):
    """An action as one step, in normal form. The first of its effects is the unconditional one."""

    name: str
    parameters: tuple[m.Parameter, ...]
    precondition: Condition
    effects: tuple[ConditionalEffect, ...]


@dataclass(frozen=True)
class LiftedTask:
    """A planning problem in normal form. Its initial facts are those that it was first given.

    Attributes:
        policy: A missing value makes a comparison false, unless it is left to the motion layer.
        counters: The functions that actions change and that nothing but the metric reads.
        strata: The derived predicates, each after those that it depends on.
        inlined: The other derived predicates, which depend on geometry.
    """

    objects: Objects
    problem: m.Problem
    policy: RoundingPolicy
    counters: frozenset[str]
    strata: tuple[Stratum, ...]
    inlined: Mapping[str, m.Axiom]

    @property
    def domain(self) -> m.Domain:
        return self.objects.domain

    @cached_property
    def is_timed(self) -> bool:
        """Whether plans need start times."""
        return bool(self.problem.events) or any(a.timing for a in self.domain.actions.values())

    @cached_property
    def schemas(self) -> Mapping[str, Schema]:
        return {name: self._schema(action) for name, action in self.domain.actions.items()}

    @cached_property
    def goal(self) -> Condition:
        return self.condition(self.problem.goal)

    @cached_property
    def changing(self) -> frozenset[str]:
        """The predicates that are derived, or that some action adds or deletes."""
        groups = (group for schema in self.schemas.values() for group in schema.effects)
        changed = (atom for group in groups for atom in atoms(group, True) + atoms(group, False))
        return frozenset({atom.name for atom in changed}.union(self.domain.derived_from))

    @cached_property
    def values(self) -> Mapping[Key, float]:
        """The initial values. A counter, or the total cost, that has none starts at 0."""
        zeros = {key_of(TOTAL_COST, {}): 0.0}
        for schema in self.schemas.values():
            for group in schema.effects:
                for target in {each.target for each in assignments_in(group.effects)}:
                    if target.name in self.counters:
                        used = [
                            v for v in schema.parameters + group.variables if v.name in target.args
                        ]
                        zeros |= {key_of(target, b): 0.0 for b in self.objects.instances(used, {})}
        return {**zeros, **self.problem.values}

    @cached_property
    def unvalued(self) -> frozenset[str]:
        """The functions that only the motion layer knows anything of."""
        return self.policy.deferred - {key[0] for key in self.problem.values}

    @cached_property
    def weights(self) -> Mapping[Key, float] | None:
        """How the metric weighs each counter and the total time, if it is a sum of action costs."""
        if self.problem.metric is None:
            return None
        situation = self.situation(())
        weights = linear_weights(
            self.problem.metric,
            {*self.policy.changing, *self.counters, m.TOTAL_TIME.name},
            lambda function: situation.value(function, {}),
        )
        weighed = {key[0] for key in weights or ()}
        updates = assignments_in([e for a in self.domain.actions.values() for e in a.effects])
        operators = {each.operator for each in updates if each.target.name in weighed}
        return weights if operators <= {"increase", "decrease"} else None

    def condition(self, formula: m.Formula, variables: Collection[m.Parameter] = ()) -> Condition:
        """A formula in normal form, with geometry inlined and no variable hiding another."""
        taken = {variable.name for variable in variables}
        return substituted(inline(normal_form(formula), self.inlined), {}, taken)

    def situation(
        self, facts: Container[Key], values: Mapping[Key, float] | None = None
    ) -> Situation:
        """The state with these basic facts and these values, by default the initial ones."""
        known = self.values if values is None else values
        return Situation(
            self.objects, facts.__contains__, lambda key: known.get(key, math.nan), self.policy
        )

    def is_static(self, condition: Condition) -> bool:
        """Whether no action can change the truth of a condition."""
        literals = (leaf for leaf in leaves(condition) if isinstance(leaf, Literal))
        return not any(literal.atom.name in self.changing for literal in literals)

    def _schema(self, action: m.Action) -> Schema:
        effects = normal_effects(action.effects, action.parameters)
        needed: list[m.Expression] = []
        for update in assignments_in(effects[0].effects):
            is_counter = update.target.name in self.counters
            if not (is_counter and mentions(update.value, self.policy.deferred)):
                needed.append(update.value)
            if not is_counter and update.operator != "assign":
                needed.append(update.target)
        # PDDL rules out an action whose effect is undefined; only a defined value equals itself.
        defined = [Bound(m.Comparison("=", e, e)) for e in needed if any(functions_in(e))]
        stated = self.condition(action.precondition, action.parameters)
        return Schema(action.name, action.parameters, Junction(True, (stated, *defined)), effects)


def prepare(
    domain: m.Domain, problem: m.Problem, geometric: Collection[str] | None = None
) -> LiftedTask:
    """Put a problem in normal form, or refuse it. See `Planner` for `geometric`."""
    objects = Objects(domain, problem.objects)
    changed, read = changed_functions(domain, problem), read_functions(domain, problem)
    names = geometric_functions(domain, problem) if geometric is None else geometric
    complete = {name for name in names if has_every_value(objects, problem, name)}
    deferred = frozenset(names) - changed - complete - {TOTAL_COST.name}
    policy = RoundingPolicy(True, deferred, changing=frozenset(changed & read))
    lifted = LiftedTask(
        objects, problem, policy, frozenset(changed - read), *stratify(domain, deferred)
    )
    _refuse_unsupported(lifted)
    return lifted


def atoms(effect: ConditionalEffect, value: bool) -> tuple[m.Atom, ...]:
    """The atoms that an effect adds if `value`, and otherwise those that it deletes."""
    return tuple(e.atom for e in effect.effects if isinstance(e, m.Change) and e.value == value)


def operands(
    objects: Objects, condition: Junction | Quantifier, binding: Binding
) -> Iterator[tuple[Condition, Binding]]:
    """The parts of a junction, or the instances of a quantifier."""
    if isinstance(condition, Junction):
        return ((part, binding) for part in condition.parts)
    return ((condition.body, wider) for wider in objects.instances(condition.variables, binding))


def has_every_value(objects: Objects, problem: m.Problem, function: str) -> bool:
    """Whether a problem gives a declared function a value for every choice of objects."""
    if function not in objects.domain.functions:
        return False
    choices = (objects.of_type(each.types) for each in objects.domain.functions[function])
    return bool(problem.values) and all((function, *a) in problem.values for a in product(*choices))


def _refuse_unsupported(lifted: LiftedTask) -> None:
    domain, problem = lifted.domain, lifted.problem
    events = [key_of(e.atom, {}) for _, e in problem.events if isinstance(e, m.Change)]
    if given := [fact for fact in (*problem.facts, *events) if fact[0] in domain.derived_from]:
        raise InputError(f"{spell(min(given))} is derived, so the problem's :init cannot list it")
    for action in domain.actions.values():
        for node in (node for part in action.parts() for node in m.walk(part)):
            if cause := _why_unpredictable(lifted, action.name, node):
                raise refusal(cause, domain, node)


def _why_unpredictable(lifted: LiftedTask, action: str, node: m.Node) -> str | None:
    match node:
        case m.Change(atom) if atom.name in lifted.domain.derived_from:
            return f"'{atom.name}' is derived, so '{action}' cannot change it"
        case m.When(condition) if reads(lifted.condition(condition), lifted.policy.deferred):
            return (
                f"an effect of '{action}' depends on geometry, so the planner cannot predict it;"
                " split the action and make the comparison a precondition"
            )
        case m.Assignment(_, target, value) | m.Comparison(_, m.DURATION as target, value):
            unknown = [f.name for f in functions_in(value) if f.name in lifted.unvalued]
            if unknown and target.name not in lifted.counters:
                return (
                    f"{target} in '{action}' depends on '{unknown[0]}', which is geometric, so the"
                    " planner cannot predict it; give its values in the problem's :init"
                )
    return None
