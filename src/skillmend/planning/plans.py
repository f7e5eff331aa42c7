"""Plans, and the states along them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from skillmend.errors import InputError, did_you_mean
from skillmend.logic import Binding, Condition, Key, Situation, as_formula, bind, spell, successor
from skillmend.pddl.model import Assignment, Formula, Number
from skillmend.planning.lifted import TOTAL_COST, LiftedTask, Schema, conjuncts, reads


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


def resolve(lifted: LiftedTask, action: Key) -> tuple[Schema, Binding]:
    """An action's schema and the values of its parameters. Raises InputError if it has none."""
    name, *args = action
    objects = lifted.objects
    if name not in lifted.schemas:
        raise InputError(f"the domain has no action '{name}'{did_you_mean(name, lifted.schemas)}")
    schema = lifted.schemas[name]
    if len(args) != len(schema.parameters):
        form = spell((name, *(parameter.name for parameter in schema.parameters)))
        raise InputError(f"{spell(action)} does not have the form {form}")
    for parameter, arg in zip(schema.parameters, args, strict=True):
        if arg not in objects.types:
            hint = did_you_mean(arg, objects.types)
            raise InputError(f"the problem has no object '{arg}'{hint}")
        if not objects.fits(arg, parameter.types):
            raise InputError(f"'{arg}' is not of type {' or '.join(parameter.types)}")
    return schema, bind(schema.parameters, args)


def take_step(lifted: LiftedTask, facts: frozenset[Key], action: Key) -> tuple[Step, float]:
    """Apply an action whose precondition holds. Returns the step and its cost, which may be NaN."""
    schema, binding = resolve(lifted, action)
    situation = lifted.situation(facts)
    changes = successor(situation, schema.effects, binding)
    cost, _ = changes.values.get((TOTAL_COST.name,), (0.0, None))
    geometry = _geometry(situation, schema.precondition, binding)
    return Step(schema.name, action[1:], facts, changes.applied_to(facts), geometry), cost


def make_plan(lifted: LiftedTask, facts: frozenset[Key], actions: Iterable[Key]) -> Plan:
    """The plan made of actions that are known to lead from `facts` to the goal."""
    steps, total = [], 0.0
    for action in actions:
        step, cost = take_step(lifted, facts, action)
        steps.append(step)
        facts, total = step.after, total + cost
    effects = (e for s in lifted.schemas.values() for group in s.effects for e in group.effects)
    if not any(isinstance(effect, Assignment) for effect in effects):
        total = float(len(steps))
    geometry = _geometry(lifted.situation(facts), lifted.goal, {})
    return Plan(tuple(steps), None if math.isnan(total) else total, geometry)


def _geometry(situation: Situation, condition: Condition, binding: Binding) -> tuple[Formula, ...]:
    """The ground conjuncts that are left for the motion layer, of a condition that may hold."""
    if not (situation.policy.deferred and reads(condition, situation.policy.deferred)):
        return ()
    return tuple(map(as_formula, conjuncts(situation.residual(condition, binding))))
