"""Grounding by relaxed reachability.

Actions, conditional effects and axioms become Datalog rules that ignore deletes, as in Helmert,
"Concise finite-domain representations for PDDL planning tasks" (2009). The rules' answers are
the only instances that are built.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from skillmend.pddl.model import And, Atom, Formula, Not, Or, Parameter, Quantified
from skillmend.planning.formulas import Binding, Key, cases, key_of
from skillmend.planning.joins import Join, Quota, Row, by_predicate, instantiate, is_fact_pattern
from skillmend.planning.task import (
    ALWAYS,
    NEVER,
    Condition,
    Definitions,
    Effect,
    GroundTask,
    Operator,
    all_of,
    any_of,
)
from skillmend.planning.theory import Outcome, Schema, Stratum, Theory
from skillmend.planning.universe import Universe, is_conjunction

_ROWS_AT_ONCE = 5000


@dataclass(frozen=True)
class _Rule:
    """One case of a formula, and the instances of it that have been reached.

    Attributes:
        heads: What each instance makes reachable.
        needs: The changing atoms among those that the join matches.
        rest: The parts that reachability ignores: negations and the like, of changing facts.
    """

    join: Join
    heads: tuple[Atom, ...]
    needs: tuple[Atom, ...]
    rest: tuple[Formula, ...]
    rows: list[Row] = field(default_factory=list)


def ground(theory: Theory, facts: frozenset[Key], quota: Quota) -> GroundTask:
    """The task that covers every state that can be reached from `facts`."""
    static = frozenset(fact for fact in facts if fact[0] not in theory.changing)
    rules = _DatalogProgram(theory, static, quota)
    actions = [rules.of_schema(schema) for schema in theory.schemas.values()]
    strata = [rules.of_stratum(stratum) for stratum in theory.strata]
    goal = rules.of_formula("goal", (), theory.goal, ())

    reached = _reach(rules.all, facts, quota)
    changing = (fact for fact in reached if fact[0] in theory.changing)
    numbers = {fact: number for number, fact in enumerate(changing)}
    builder = _Builder(theory.universe, numbers, static, facts, quota)
    return GroundTask(
        numbers,
        static,
        [
            operator
            for schema, parts in zip(theory.schemas.values(), actions, strict=True)
            for operator in builder.operators(schema, parts)
        ],
        [
            Definitions(builder.definitions(parts), stratum.recursive)
            for stratum, parts in zip(theory.strata, strata, strict=True)
        ],
        any_of(condition for rule in goal for _, condition in builder.instances(rule)),
    )


class _DatalogProgram:
    """Translates formulas to rules, and keeps them all."""

    def __init__(self, theory: Theory, static: frozenset[Key], quota: Quota) -> None:
        self.all: list[_Rule] = []
        self._theory, self._static, self._quota = theory, static, quota

    def of_schema(self, schema: Schema) -> list[list[_Rule]]:
        """The rules for each outcome. Those of the first are the precondition's."""
        name, parameters = schema.name, schema.parameters
        first, *others = schema.outcomes
        applies = Atom(f"can {name}", tuple(parameter.name for parameter in parameters))
        heads = (*first.adds, applies) if others else first.adds
        rules = [self.of_formula(name, parameters, schema.precondition, heads)]
        for outcome in others:
            condition = And((applies, *outcome.conditions))
            variables = parameters + outcome.variables
            rules.append(self.of_formula(name, variables, condition, outcome.adds))
        return rules

    def of_stratum(self, stratum: Stratum) -> list[_Rule]:
        rules = []
        for axiom in stratum.axioms:
            head = Atom(axiom.name, tuple(parameter.name for parameter in axiom.parameters))
            rules += self.of_formula(axiom.name, axiom.parameters, axiom.body, (head,))
        return rules

    def of_formula(
        self, name: str, variables: tuple[Parameter, ...], formula: Formula, heads: tuple[Atom, ...]
    ) -> list[_Rule]:
        theory, rules = self._theory, []
        for case in cases(formula):
            atoms = [p for p in case.parts if isinstance(p, Atom) and is_fact_pattern(p)]
            others = [part for part in case.parts if not is_fact_pattern(part)]
            self._quota.charge(name, candidates=self._expansion(And(tuple(others))))
            tests = [part for part in others if theory.is_static(part)]
            join = Join(
                name, variables + case.variables, atoms, tests, theory.universe, self._static
            )
            needs = tuple(atom for atom in atoms if atom.name in theory.changing)
            rules.append(_Rule(join, heads, needs, tuple(p for p in others if p not in tests)))
        self.all += rules
        return rules

    def _expansion(self, formula: Formula) -> int:
        """The number of literals in a formula once its quantifiers are written out."""
        if isinstance(formula, Quantified):
            sizes = (len(self._theory.universe.of_type(v.types)) for v in formula.variables)
            return math.prod(sizes) * self._expansion(formula.body)
        return sum(map(self._expansion, formula.parts)) if isinstance(formula, And | Or) else 1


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


class _Builder:
    """Turns the rules' rows into numbered conditions and effects."""

    def __init__(
        self,
        universe: Universe,
        numbers: Mapping[Key, int],
        static: frozenset[Key],
        initial: frozenset[Key],
        quota: Quota,
    ) -> None:
        self._universe, self._numbers, self._static, self._quota = universe, numbers, static, quota
        true, possible = Counter(f[0] for f in initial), Counter(f[0] for f in numbers)
        self._share_true = {name: (true[name] + 1) / count for name, count in possible.items()}

    def operators(self, schema: Schema, rules: Sequence[Sequence[_Rule]]) -> Iterator[Operator]:
        arity = len(schema.parameters)
        preconditions = self._by_prefix(rules[0], arity)
        conditional = defaultdict(list)
        for outcome, ways in zip(schema.outcomes[1:], rules[1:], strict=True):
            conditions = self._by_prefix(ways, arity + len(outcome.variables))
            for row, condition, adds, deletes in self._effects(schema, outcome, conditions):
                if adds or deletes:
                    conditional[row[:arity]].append(Effect(condition, adds, deletes))
        for row, precondition, adds, deletes in self._effects(
            schema, schema.outcomes[0], preconditions
        ):
            effects = conditional.get(row, [])
            for effect in effects:
                if effect.condition == ALWAYS:
                    adds, deletes = adds + effect.adds, deletes + effect.deletes
            if not set(adds).isdisjoint(deletes):
                deletes = tuple(fact for fact in deletes if fact not in adds)
            uncertain = tuple(e for e in effects if e.condition != ALWAYS) if effects else ()
            yield Operator((schema.name, *row), precondition, adds, deletes, uncertain)

    def definitions(self, rules: Sequence[_Rule]) -> dict[int, Condition]:
        ways: dict[int, list[Condition]] = {}
        for rule in rules:
            head = rule.heads[0]
            for row, condition in self.instances(rule):
                fact = self._numbers[(head.name, *row[: len(head.args)])]
                ways.setdefault(fact, []).append(condition)
        return {fact: any_of(conditions) for fact, conditions in ways.items()}

    def instances(self, rule: _Rule) -> Iterator[tuple[Row, Condition]]:
        """Each row with its condition, whose first fact is of the kind that is least often true."""
        variables = rule.join.variables
        needs = sorted(rule.needs, key=lambda atom: self._share_true.get(atom.name, 0))
        for row, facts in zip(rule.rows, self._facts(needs, variables, rule.rows), strict=True):
            condition = Condition(facts)
            if rule.rest:
                self._quota.check_time()
                binding = dict(zip(variables, row, strict=True))
                condition = all_of([condition, *(self._condition(p, binding) for p in rule.rest)])
            yield row, condition

    def _by_prefix(self, rules: Sequence[_Rule], length: int) -> dict[Row, Condition]:
        """For each value of the first variables, the condition that some rule holds."""
        found: dict[Row, Condition] = {}
        more = defaultdict(list)
        for rule in rules:
            for row, condition in self.instances(rule):
                if condition != NEVER and found.setdefault(row[:length], condition) != condition:
                    more[row[:length]].append(condition)
        return found | {row: any_of([found[row], *others]) for row, others in more.items()}

    def _effects(
        self, schema: Schema, outcome: Outcome, conditions: Mapping[Row, Condition]
    ) -> Iterator[tuple[Row, Condition, tuple[int, ...], tuple[int, ...]]]:
        variables = [variable.name for variable in schema.parameters + outcome.variables]
        rows = list(conditions)
        adds = self._facts(outcome.adds, variables, rows)
        deletes = self._facts(outcome.deletes, variables, rows)
        return zip(rows, conditions.values(), adds, deletes, strict=True)

    def _facts(
        self, atoms: Sequence[Atom], variables: Sequence[str], rows: Sequence[Row]
    ) -> Iterator[tuple[int, ...]]:
        """For each row, the numbers of the atoms. A fact that is never true has none."""
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            self._quota.check_time()
            batch = rows[start : start + _ROWS_AT_ONCE]
            columns = [
                map(self._numbers.get, instantiate(atom, variables, batch), repeat(-1))
                for atom in atoms
            ]
            numbered = zip(*columns, strict=True) if atoms else repeat((), len(batch))
            for facts in numbered:
                yield tuple(fact for fact in facts if fact >= 0) if -1 in facts else facts

    def _condition(self, formula: Formula, binding: Binding) -> Condition:
        match formula:
            case And() | Or() | Quantified():
                operands = self._universe.operands(formula, binding)
                combine = all_of if is_conjunction(formula) else any_of
                return combine(self._condition(*operand) for operand in operands)
            case (Atom() as atom) | Not(Atom() as atom):
                if (fact := self._numbers.get(key_of(atom, binding))) is not None:
                    return Condition((fact,)) if formula is atom else Condition(false=(fact,))
        return ALWAYS if self._universe.holds(formula, binding, self._static) else NEVER
