"""Plans, and the states along them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from skillmend.errors import InputError, did_you_mean
from skillmend.logic import (
    Binding,
    Changes,
    Condition,
    Key,
    Situation,
    as_formula,
    bind,
    conjuncts,
    key_of,
    spell,
    successor,
)
from skillmend.pddl.model import TOTAL_TIME, Formula, Number
from skillmend.planning.fluents import TOTAL_COST, reads
from skillmend.planning.lifted import LiftedTask, Schema

_DECIMALS = 12  # Of a changed value, so that 0.3 less 0.1 is 0.2.


@dataclass(frozen=True)
class Step:
    """One action of a plan.

    Attributes:
        before: The true facts before it, static ones included and derived ones left out.
        after: The same after it.
        geometry: The ground conditions that the planner left for the motion layer to decide.
        values: The new value of each numeric fluent that it changes.
        start: When it starts, in the domain's unit of time. None in a plan without times.
        duration: How long it lasts, which is 0 if it is not durative. None as for `start`.
    """

    name: str
    args: tuple[str, ...]
    before: frozenset[Key] = field(repr=False)
    after: frozenset[Key] = field(repr=False)
    geometry: tuple[Formula, ...] = ()
    values: Mapping[Key, float] = field(default_factory=dict, hash=False, repr=False)
    start: float | None = None
    duration: float | None = None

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
        steps: The actions, in the order in which they start.
        cost: The value of the problem's metric. With no metric it is the makespan of a timed plan,
            or else the sum of the action costs, or else the length. None if it depends on a value
            that the problem does not give.
        geometry: The conditions of the goal that are left for the motion layer.
        optimal: Whether it is proved that no plan has a better `cost`.
    """

    steps: tuple[Step, ...]
    cost: float | None
    geometry: tuple[Formula, ...] = ()
    optimal: bool = field(default=False, compare=False)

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
            lines.append(timed_line(step.action, step.start, step.duration))
        lines += [f"; the goal also needs {condition}" for condition in self.geometry]
        if self.cost is not None:
            is_timed = any(step.start is not None for step in self)
            kind = "unit" if self.cost == len(self) and not is_timed else "general"
            lines.append(f"; cost = {Number(round(self.cost, 9))} ({kind} cost)")
        return "\n".join(lines)


@dataclass(frozen=True)
class Flaw:
    """The first thing that is wrong with a plan.

    Attributes:
        reason: The explanation, for a person.
        step: The step that fails, counted from 1, or None if it is the goal that does.
        condition: The ground atom that is false. It is a larger formula where all of its
            alternatives fail. It is None where the step is not an action of the problem at all,
            and in a timed plan.
    """

    reason: str
    step: int | None
    condition: Formula | None

    def __str__(self) -> str:
        return self.reason


def timed_line(action: Key, start: float | None, duration: float | None) -> str:
    """An action as a plan file has it, such as `0.000: (go a b) [5.000]`."""

    def decimal(time: float) -> str:
        return f"{time:.3f}" if round(time, 3) == time else str(Number(time))

    if start is None:
        return spell(action)
    return f"{decimal(start)}: {spell(action)}" + (f" [{decimal(duration)}]" if duration else "")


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


class Simulation:
    """A state that actions are applied to, one after another, with no check that they apply."""

    def __init__(self, lifted: LiftedTask, facts: frozenset[Key]) -> None:
        self.lifted, self.facts, self.values = lifted, facts, lifted.values
        self.steps: list[Step] = []

    def situation(self) -> Situation:
        return self.lifted.situation(self.facts, self.values)

    def apply(self, changes: Changes) -> dict[Key, float]:
        """Make some changes, and return the new values among them."""
        new = {key: round(value, _DECIMALS) for key, (value, _) in changes.values.items()}
        self.facts = changes.applied_to(self.facts)
        self.values = {**self.values, **new} if new else self.values
        return {key: value for key, value in new.items() if not math.isnan(value)}

    def take(self, action: Key) -> None:
        """Apply an action as one step."""
        schema, binding = resolve(self.lifted, action)
        before, situation = self.facts, self.situation()
        values = self.apply(successor(situation, schema.effects, binding))
        geometry = geometry_left(situation, schema.precondition, binding)
        self.steps.append(Step(schema.name, action[1:], before, self.facts, geometry, values))

    def plan(self, cost: float | None = None) -> Plan:
        """The steps so far as a plan. Its cost is worked out unless it is given."""
        cost = self._cost() if cost is None else cost
        geometry = geometry_left(self.situation(), self.lifted.goal, {})
        return Plan(tuple(self.steps), None if math.isnan(cost) else cost, geometry)

    def _cost(self) -> float:
        lifted, problem, length = self.lifted, self.lifted.problem, float(len(self.steps))
        if problem.metric is not None:
            end = lifted.situation((), {**self.values, key_of(TOTAL_TIME, {}): length})
            return end.value(problem.metric, {}) * (-1 if problem.maximize else 1) + 0.0
        if TOTAL_COST.name in lifted.counters | lifted.policy.changing:
            return self.values[key := key_of(TOTAL_COST, {})] - lifted.values[key]
        return length


def make_plan(lifted: LiftedTask, facts: frozenset[Key], actions: Iterable[Key]) -> Plan:
    """The plan made of actions that are known to lead from `facts` to the goal."""
    simulation = Simulation(lifted, facts)
    for action in actions:
        simulation.take(action)
    return simulation.plan()


def geometry_left(
    situation: Situation, condition: Condition, binding: Binding
) -> tuple[Formula, ...]:
    """The ground conjuncts that are left for the motion layer, of a condition that may hold."""
    if not (situation.policy.deferred and reads(condition, situation.policy.deferred)):
        return ()
    return tuple(map(as_formula, conjuncts(situation.residual(condition, binding))))
