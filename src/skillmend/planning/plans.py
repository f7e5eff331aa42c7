"""Plans, and what an action does to a set of facts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from skillmend.deadline import Deadline
from skillmend.errors import InputError, did_you_mean
from skillmend.pddl.model import And, Atom, Formula, Number
from skillmend.planning.formulas import Binding, Key, cases, key_of, spell
from skillmend.planning.joins import (
    MAX_GROUND_ACTIONS,
    Join,
    Quota,
    by_predicate,
    is_fact_pattern,
)
from skillmend.planning.theory import Schema, Theory


@dataclass(frozen=True)
class Step:
    """One action of a plan.

    Attributes:
        before: The true facts before it, static ones included and derived ones left out.
        after: The same after it.
        geometry: The ground conditions that the planner left for the motion layer to decide.
    """

    name: str
    args: tuple[str, ...]
    before: frozenset[Key] = field(repr=False)
    after: frozenset[Key] = field(repr=False)
    geometry: tuple[Formula, ...] = ()

    @property
    def action(self) -> Key:
        """The name followed by the arguments."""
        return (self.name, *self.args)

    def __str__(self) -> str:
        return spell(self.action)


@dataclass(frozen=True)
class Plan:
    """A sequence of actions that reaches the goal. `str(plan)` is its text in the IPC format.

    Attributes:
        cost: The sum of the action costs, or the length in a domain that has none. None if a
            cost depends on a value that the problem does not give.
        geometry: The conditions of the goal that are left for the motion layer.
    """

    steps: tuple[Step, ...]
    cost: float | None
    geometry: tuple[Formula, ...] = ()

    def __len__(self) -> int:
        return len(self.steps)

    def __bool__(self) -> bool:
        return True  # The empty plan is a plan too; "no plan" is None.

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __str__(self) -> str:
        lines = []
        for step in self.steps:
            lines += [f"; the next step also needs {condition}" for condition in step.geometry]
            lines.append(str(step))
        lines += [f"; the goal also needs {condition}" for condition in self.geometry]
        if self.cost is not None:
            kind = "unit" if self.cost == len(self) else "general"
            lines.append(f"; cost = {Number(round(self.cost, 9))} ({kind} cost)")
        return "\n".join(lines)


def resolve(theory: Theory, action: Key) -> tuple[Schema, Binding]:
    """An action's schema and the values of its parameters. Raises InputError if it has none."""
    name, *args = action
    universe = theory.universe
    if name not in theory.schemas:
        raise InputError(f"the domain has no action '{name}'{did_you_mean(name, theory.schemas)}")
    schema = theory.schemas[name]
    if len(args) != len(schema.parameters):
        form = spell((name, *(parameter.name for parameter in schema.parameters)))
        raise InputError(f"{spell(action)} does not have the form {form}")
    for parameter, arg in zip(schema.parameters, args, strict=True):
        if arg not in universe.objects:
            hint = did_you_mean(arg, universe.objects)
            raise InputError(f"the problem has no object '{arg}'{hint}")
        if not universe.domain.fits(universe.objects[arg], parameter.types):
            raise InputError(f"'{arg}' is not of type {' or '.join(parameter.types)}")
    return schema, schema.bind(args)


def with_derived(theory: Theory, facts: frozenset[Key]) -> frozenset[Key]:
    """Some basic facts, and the derived facts that follow from them."""
    for stratum in theory.strata:
        while True:
            groups, new = by_predicate(facts), set[Key]()
            quota = Quota(MAX_GROUND_ACTIONS, Deadline())
            for axiom in stratum.axioms:
                for more, parts in cases(axiom.body):
                    atoms = [p for p in parts if isinstance(p, Atom) and is_fact_pattern(p)]
                    tests = [part for part in parts if not is_fact_pattern(part)]
                    variables = axiom.parameters + more
                    join = Join(axiom.name, variables, atoms, tests, theory.universe, facts)
                    rows = join.feed(groups, quota)
                    new.update((axiom.name, *row[: len(axiom.parameters)]) for row in rows)
            settled, facts = new <= facts, facts | new
            if settled or not stratum.recursive:
                break
    return facts


def take_step(theory: Theory, facts: frozenset[Key], action: Key) -> tuple[Step, float]:
    """Apply an action whose precondition holds. Returns the step and its cost, which may be NaN."""
    schema, parameters = resolve(theory, action)
    universe = theory.universe
    reads_facts = universe.geometric or len(schema.outcomes) > 1
    known = with_derived(theory, facts) if reads_facts else facts
    adds, deletes, cost = set[Key](), set[Key](), 0.0
    for outcome in schema.outcomes:
        for binding in universe.instances(outcome.variables, parameters):
            if not outcome.conditions or universe.holds(And(outcome.conditions), binding, known):
                adds.update(key_of(atom, binding) for atom in outcome.adds)
                deletes.update(key_of(atom, binding) for atom in outcome.deletes)
                cost += sum(universe.value(expression, binding) for expression in outcome.costs)
    geometry = universe.geometry(schema.precondition, parameters, known)
    return Step(schema.name, action[1:], facts, facts - deletes | adds, geometry), cost


def make_plan(theory: Theory, facts: frozenset[Key], actions: Iterable[Key]) -> Plan:
    """The plan made of actions that are known to lead from `facts` to the goal."""
    steps, total = [], 0.0
    for action in actions:
        step, cost = take_step(theory, facts, action)
        steps.append(step)
        facts, total = step.after, total + cost
    if not any(outcome.costs for s in theory.schemas.values() for outcome in s.outcomes):
        total = float(len(steps))
    universe = theory.universe
    known = with_derived(theory, facts) if universe.geometric else facts
    geometry = universe.geometry(theory.goal, {}, known)
    return Plan(tuple(steps), None if math.isnan(total) else total, geometry)
