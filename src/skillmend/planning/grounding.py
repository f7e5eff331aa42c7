"""Grounding by relaxed reachability.

Actions, conditional effects and axioms become Datalog rules that ignore deletes, as in Helmert,
"Concise finite-domain representations for PDDL planning tasks" (2009). The rules' answers are
the only instances that are built.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

from skillmend.logic import (
    Binding,
    Bound,
    Condition,
    ConditionalEffect,
    Interpretation,
    Junction,
    Key,
    Literal,
    Quantifier,
    Situation,
    bind,
    key_of,
)
from skillmend.pddl.model import TOTAL_TIME, Assignment, Atom, Parameter
from skillmend.planning.derived import Stratum
from skillmend.planning.joins import Join, Quota, Row, by_predicate, instantiate, is_fact_pattern
from skillmend.planning.lifted import LiftedTask, Schema, atoms
from skillmend.planning.task import (
    ALWAYS,
    NEVER,
    Definitions,
    GroundCondition,
    GroundEffect,
    GroundTask,
    Operator,
    all_of,
    any_of,
)

_ROWS_AT_ONCE = 5000
_MOST_CASES = 32


class _Case(NamedTuple):
    """One way for a condition to hold: all of `parts`, for some value of `variables`."""

    variables: tuple[Parameter, ...]
    parts: tuple[Condition, ...]


@dataclass(frozen=True)
class _Rule:
    """One case of a condition, and the instances of it that have been reached.

    Attributes:
        heads: What each instance makes reachable.
        needs: The changing atoms among those that the join matches.
        rest: The parts that reachability ignores: negations and the like, of changing facts.
    """

    join: Join
    heads: tuple[Atom, ...]
    needs: tuple[Atom, ...]
    rest: tuple[Condition, ...]
    rows: list[Row] = field(default_factory=list)


def ground(
    lifted: LiftedTask,
    facts: frozenset[Key],
    quota: Quota,
    weights: Mapping[Key, float] | None = None,
) -> GroundTask:
    """The task that covers every state that can be reached from `facts`.

    An operator costs what it adds to the counters times their `weights`, or 1 if there are none.
    """
    static = frozenset(fact for fact in facts if fact[0] not in lifted.changing)
    situation = replace(lifted.situation(static), derives=False)
    rules = _DatalogProgram(lifted, situation, quota)
    actions = [rules.of_schema(schema) for schema in lifted.schemas.values()]
    strata = [rules.of_stratum(stratum) for stratum in lifted.strata]
    goal = rules.of_condition("goal", (), lifted.goal, ())

    reached = _reach(rules.all, facts, quota)
    changing = (fact for fact in reached if fact[0] in lifted.changing)
    numbers = {fact: number for number, fact in enumerate(changing)}
    builder = _Builder(_Compiler(situation, numbers), facts, quota, weights)
    return GroundTask(
        numbers,
        static,
        [
            operator
            for schema, parts in zip(lifted.schemas.values(), actions, strict=True)
            for operator in builder.operators(schema, parts)
        ],
        [
            Definitions(builder.definitions(parts), stratum.recursive)
            for stratum, parts in zip(lifted.strata, strata, strict=True)
        ],
        any_of(condition for rule in goal for _, condition in builder.instances(rule)),
    )


class _DatalogProgram:
    """Translates conditions to rules, and keeps them all."""

    def __init__(self, lifted: LiftedTask, static: Situation, quota: Quota) -> None:
        self.all: list[_Rule] = []
        self._lifted, self._static, self._quota = lifted, static, quota

    def of_schema(self, schema: Schema) -> list[list[_Rule]]:
        """The rules for each effect. Those of the first are the precondition's."""
        name, parameters, precondition, (first, *others) = schema
        applies = Atom(f"can {name}", tuple(parameter.name for parameter in parameters))
        heads = (*atoms(first, True), applies) if others else atoms(first, True)
        rules = [self.of_condition(name, parameters, precondition, heads)]
        for effect in others:
            condition = Junction(True, (Literal(applies), *effect.condition.parts))
            variables = parameters + effect.variables
            rules.append(self.of_condition(name, variables, condition, atoms(effect, True)))
        return rules

    def of_stratum(self, stratum: Stratum) -> list[_Rule]:
        rules = []
        for head, parameters, body in stratum.rules:
            rules += self.of_condition(head.name, parameters, body, (head,))
        return rules

    def of_condition(
        self,
        name: str,
        variables: tuple[Parameter, ...],
        condition: Condition,
        heads: tuple[Atom, ...],
    ) -> list[_Rule]:
        lifted, rules = self._lifted, []
        for case in _cases(condition):
            patterns = [part.atom for part in case.parts if is_fact_pattern(part)]
            others = [part for part in case.parts if not is_fact_pattern(part)]
            self._quota.charge(name, candidates=sum(map(self._expansion, others)))
            tests = [part for part in others if lifted.is_static(part)]
            join = Join(name, variables + case.variables, patterns, tests, self._static)
            needs = tuple(atom for atom in patterns if atom.name in lifted.changing)
            rules.append(_Rule(join, heads, needs, tuple(p for p in others if p not in tests)))
        self.all += rules
        return rules

    def _expansion(self, condition: Condition) -> int:
        """The number of leaves in a condition once its quantifiers are written out."""
        if isinstance(condition, Quantifier):
            sizes = (len(self._lifted.objects.of_type(v.types)) for v in condition.variables)
            return math.prod(sizes) * self._expansion(condition.body)
        return sum(map(self._expansion, condition.parts)) if isinstance(condition, Junction) else 1


def _cases(condition: Condition) -> list[_Case]:
    """Split a condition on `or` and `exists`, so that more of its atoms can drive a join.

    A part that would multiply the cases past a small number stays whole.
    """
    match condition:
        case Junction(False, parts):
            return [case for part in parts for case in _cases(part)]
        case Quantifier(False, variables, body):
            return [_Case(variables + case.variables, case.parts) for case in _cases(body)]
        case Junction(True, parts):
            found = [_Case((), ())]
            for part in parts:
                ways = _cases(part)
                if len(found) * len(ways) > _MOST_CASES:
                    ways = [_Case((), (part,))]
                found = [
                    _Case(case.variables + way.variables, case.parts + way.parts)
                    for case in found
                    for way in ways
                ]
            return found
    return [_Case((), (condition,))]


def _reach(rules: Sequence[_Rule], facts: frozenset[Key], quota: Quota) -> Iterable[Key]:
    """Fill in each rule's rows, and return every fact that is reached, in a repeatable order."""
    new = sorted(facts)
    reached = dict.fromkeys(new)
    while True:
        fresh, new = by_predicate(new), []
        # Count all of a round's answers before building facts from any: a refusal comes sooner.
        for rule, rows in [(rule, rule.join.feed(fresh, quota)) for rule in rules]:
            rule.rows.extend(rows)
            if not rows:
                continue
            for head in rule.heads:
                for fact in instantiate(head, rule.join.variables, rows):
                    if fact not in reached:
                        reached[fact] = None
                        new.append(fact)
        if not new:
            return reached


@dataclass(frozen=True)
class _Compiler(Interpretation[Binding, GroundCondition]):
    """Compiles a condition to fact numbers. Whatever has no number is decided in `static`."""

    static: Situation
    numbers: Mapping[Key, int]

    def literal(self, literal: Literal, scope: Binding) -> GroundCondition:
        if (fact := self.numbers.get(key_of(literal.atom, scope))) is None:
            return ALWAYS if self.static.literal(literal, scope) else NEVER
        return GroundCondition((fact,)) if literal.positive else GroundCondition(false=(fact,))

    def bound(self, bound: Bound, scope: Binding) -> GroundCondition:
        return NEVER if self.static.bound(bound, scope) is False else ALWAYS

    def instances(self, quantifier: Quantifier, scope: Binding) -> Iterator[GroundCondition]:
        for binding in self.static.objects.instances(quantifier.variables, scope):
            yield self.evaluate(quantifier.body, binding)

    def combine(self, conjunctive: bool, parts: Iterable[GroundCondition]) -> GroundCondition:
        return all_of(parts) if conjunctive else any_of(parts)


class _Builder:
    """Turns the rules' rows into numbered conditions and effects."""

    def __init__(
        self,
        compiler: _Compiler,
        initial: frozenset[Key],
        quota: Quota,
        weights: Mapping[Key, float] | None,
    ) -> None:
        self._static, self._weights = compiler.static, weights
        self._compile, self._numbers, self._quota = compiler.evaluate, compiler.numbers, quota
        true, possible = Counter(f[0] for f in initial), Counter(f[0] for f in self._numbers)
        self._share_true = {name: (true[name] + 1) / count for name, count in possible.items()}

    def operators(self, schema: Schema, rules: Sequence[Sequence[_Rule]]) -> Iterator[Operator]:
        arity = len(schema.parameters)
        preconditions = self._by_prefix(rules[0], arity)
        conditional = defaultdict(list)
        for group, ways in zip(schema.effects[1:], rules[1:], strict=True):
            conditions = self._by_prefix(ways, arity + len(group.variables))
            for row, condition, adds, deletes in self._effects(schema, group, conditions):
                if (cost := self._cost(schema, group, row)) or adds or deletes:
                    conditional[row[:arity]].append(GroundEffect(condition, adds, deletes, cost))
        per_step = 1 if self._weights is None else self._weights.get(key_of(TOTAL_TIME, {}), 0)
        for row, precondition, adds, deletes in self._effects(
            schema, schema.effects[0], preconditions
        ):
            effects = conditional.get(row, [])
            cost = per_step + self._cost(schema, schema.effects[0], row)
            for effect in effects:
                if effect.condition == ALWAYS:
                    adds, deletes = adds + effect.adds, deletes + effect.deletes
                    cost += effect.cost
            if not set(adds).isdisjoint(deletes):
                deletes = tuple(fact for fact in deletes if fact not in adds)
            uncertain = tuple(e for e in effects if e.condition != ALWAYS) if effects else ()
            yield Operator((schema.name, *row), precondition, adds, deletes, uncertain, cost)

    def definitions(self, rules: Sequence[_Rule]) -> dict[int, GroundCondition]:
        ways: dict[int, list[GroundCondition]] = {}
        for rule in rules:
            head = rule.heads[0]
            for row, condition in self.instances(rule):
                fact = self._numbers[(head.name, *row[: len(head.args)])]
                ways.setdefault(fact, []).append(condition)
        return {fact: any_of(conditions) for fact, conditions in ways.items()}

    def instances(self, rule: _Rule) -> Iterator[tuple[Row, GroundCondition]]:
        """Each row with its condition, whose first fact is of the kind that is least often true."""
        variables = rule.join.variables
        needs = sorted(rule.needs, key=lambda atom: self._share_true.get(atom.name, 0))
        for row, facts in zip(rule.rows, self._facts(needs, variables, rule.rows), strict=True):
            condition = GroundCondition(facts)
            if rule.rest:
                self._quota.check_time()
                binding = dict(zip(variables, row, strict=True))
                condition = all_of([condition, *(self._compile(p, binding) for p in rule.rest)])
            yield row, condition

    def _cost(self, schema: Schema, group: ConditionalEffect, row: Row) -> float:
        """What an instance of some effects adds to the metric. NaN if geometry decides it."""
        if not self._weights:
            return 0
        binding, cost = bind(schema.parameters + group.variables, row), 0.0
        for update in group.effects:
            if isinstance(update, Assignment) and (
                weight := self._weights.get(key_of(update.target, binding))
            ):
                amount = self._static.value(update.value, binding)
                cost += weight * (amount if update.operator == "increase" else -amount)
        return cost

    def _by_prefix(self, rules: Sequence[_Rule], length: int) -> dict[Row, GroundCondition]:
        """For each value of the first variables, the condition that some rule holds."""
        found: dict[Row, GroundCondition] = {}
        more = defaultdict(list)
        for rule in rules:
            for row, condition in self.instances(rule):
                if condition != NEVER and found.setdefault(row[:length], condition) != condition:
                    more[row[:length]].append(condition)
        return found | {row: any_of([found[row], *others]) for row, others in more.items()}

    def _effects(
        self, schema: Schema, effect: ConditionalEffect, conditions: Mapping[Row, GroundCondition]
    ) -> Iterator[tuple[Row, GroundCondition, tuple[int, ...], tuple[int, ...]]]:
        variables = [variable.name for variable in schema.parameters + effect.variables]
        rows = list(conditions)
        adds = self._facts(atoms(effect, True), variables, rows)
        deletes = self._facts(atoms(effect, False), variables, rows)
        return zip(rows, conditions.values(), adds, deletes, strict=True)

    def _facts(
        self, patterns: Sequence[Atom], variables: Sequence[str], rows: Sequence[Row]
    ) -> Iterator[tuple[int, ...]]:
        """For each row, the numbers of the atoms. A fact that is never true has none."""
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            self._quota.check_time()
            batch = rows[start : start + _ROWS_AT_ONCE]
            columns = [
                map(self._numbers.get, instantiate(atom, variables, batch), repeat(-1))
                for atom in patterns
            ]
            numbered = zip(*columns, strict=True) if patterns else repeat((), len(batch))
            for facts in numbered:
                yield tuple(fact for fact in facts if fact >= 0) if -1 in facts else facts
