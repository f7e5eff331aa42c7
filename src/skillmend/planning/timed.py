"""The states along a timed plan, from its happenings: starts, ends and timed initial literals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from skillmend.logic import Binding, Key, Situation, bind, key_of, normal_effects, successor
from skillmend.pddl import model as m
from skillmend.planning.lifted import LiftedTask
from skillmend.planning.plans import Plan, Simulation, Step, geometry_left, resolve

Slot: TypeAlias = tuple[float, float]
"""An action's start time and duration."""

SEPARATION = 0.001
"""The least time between two happenings of which one depends on the other."""

TIME_DECIMALS = 9
_EVENT, _END, _START, _END_AT_ONCE = range(4)  # The order of simultaneous happenings.


def in_sequence(lifted: LiftedTask, facts: frozenset[Key], actions: Sequence[Key]) -> list[Slot]:
    """A schedule in which each action lasts as briefly as it may, and the next one follows it."""
    simulation, slots, now = Simulation(lifted, facts), [], 0.0
    for action in actions:
        duration, (_, binding) = 0.0, resolve(lifted, action)
        if timing := lifted.domain.actions[action[0]].timing:
            bounds = (bound for _, bound in timing.duration if isinstance(bound, m.Comparison))
            least = (bound.right for bound in bounds if bound.operator[0] != "<")
            values = [simulation.situation().value(each, binding) for each in least]
            duration = max((v for v in values if not math.isnan(v)), default=SEPARATION)
        slots.append((round(now, TIME_DECIMALS), round(duration, TIME_DECIMALS)))
        simulation.take(action)
        now += duration + SEPARATION
    return slots


def timed_plan(
    lifted: LiftedTask,
    facts: frozenset[Key],
    actions: Sequence[Key],
    slots: Sequence[Slot],
    cost: float,
) -> Plan:
    """The plan that a valid schedule makes. A continuous effect counts when its action ends."""
    simulation, events = Simulation(lifted, facts), lifted.problem.events
    happenings = [(time, _EVENT, at) for at, (time, _) in enumerate(events)]
    for at, (start, duration) in enumerate(slots):
        happenings += [
            (start, _START, at),
            (start + duration, _END if duration else _END_AT_ONCE, at),
        ]
    running = [_run(simulation, action, slot) for action, slot in zip(actions, slots, strict=True)]
    last = max((start + duration for start, duration in slots), default=0.0)
    for time, kind, at in sorted((round(time, 6), kind, at) for time, kind, at in happenings):
        if kind != _EVENT:
            next(running[at], None)
        elif time <= last:
            simulation.apply(successor(simulation.situation(), normal_effects([events[at][1]]), {}))
    return simulation.plan(cost)


def _run(simulation: Simulation, action: Key, slot: Slot) -> Iterator[None]:
    """Start an action, pause, and end it."""
    lifted, place = simulation.lifted, len(simulation.steps)
    schema = lifted.domain.actions[action[0]]
    if (timing := schema.timing) is None:
        simulation.take(action)
        simulation.steps[place] = replace(simulation.steps[place], start=slot[0], duration=0.0)
        return
    binding, before = bind(schema.parameters, action[1:]), simulation.facts
    clocks = {key_of(clock, {}): slot[1] for clock in (m.DURATION, m.TIME_STEP)}
    situations: dict[str, Situation] = {}
    values: dict[Key, float] = {}

    def happen(*times: str) -> None:
        now = lifted.situation(simulation.facts, {**simulation.values, **clocks})
        situations.update(dict.fromkeys(times, now))
        due = [_fired(e, situations, binding) for e in timing.effects if e.time in times]
        effects = normal_effects(due, schema.parameters)
        values.update(simulation.apply(successor(now, effects, binding)))

    happen("start")
    simulation.steps.append(Step(action[0], action[1:], before, simulation.facts))
    yield
    happen("all")
    happen("end")
    geometry = (
        left
        for time, formula in timing.conditions
        for left in geometry_left(
            situations[time], lifted.condition(formula, schema.parameters), binding
        )
    )
    simulation.steps[place] = Step(
        action[0],
        action[1:],
        before,
        simulation.facts,
        tuple(dict.fromkeys(geometry)),
        values,
        *slot,
    )


def _fired(timed: m.TimedEffect, situations: Mapping[str, Situation], binding: Binding) -> m.Effect:
    """An effect, for those choices of its variables whose guards held at their own times."""
    choices = [
        m.And(tuple(m.Atom("=", (each.name, wider[each.name])) for each in timed.variables))
        for wider in situations["start"].objects.instances(timed.variables, binding)
        if all(
            situations.get(t, situations["start"]).holds(guard, wider) for t, guard in timed.guards
        )
    ]
    return m.ForEach(timed.variables, (m.When(m.Or(tuple(choices)), (timed.effect,)),))
