"""The successor function: what an action's effects change in a situation."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from skillmend.keys import Key
from skillmend.logic.evaluation import ARITHMETIC
from skillmend.logic.normal import Condition, Junction, normal_form, substituted
from skillmend.logic.situation import Situation
from skillmend.logic.terms import (
    Binding,
    ground_atom,
    ground_expression,
    key_of,
    rename_apart,
)
from skillmend.pddl import model as m


class ConditionalEffect(NamedTuple):
    """Plain effects that happen for each choice of `variables` for which `condition` holds."""

    variables: tuple[m.Parameter, ...]
    condition: Junction
    effects: tuple[m.Change | m.Assignment, ...]


@dataclass
class Changes:
    """The difference between a situation and its successor.

    Attributes:
        facts: The new truth of each fact that is surely set, and the effect that sets it.
        unsure: The facts whose new truth depends on an unknown condition.
        values: The new value of each function that may be assigned, and the last effect to assign
            it. The value is NaN if it cannot be known.
    """

    facts: dict[Key, tuple[bool, m.Change]] = field(default_factory=dict)
    unsure: set[Key] = field(default_factory=set)
    values: dict[Key, tuple[float, m.Assignment]] = field(default_factory=dict)

    def applied_to(self, true_facts: frozenset[Key]) -> frozenset[Key]:
        """The true facts afterward. Those that are `unsure` stay as they were."""
        added = {fact for fact, (value, _) in self.facts.items() if value}
        return true_facts.difference(self.facts) | added


def normal_effects(
    effects: Sequence[m.Effect], parameters: Sequence[m.Parameter] = ()
) -> tuple[ConditionalEffect, ...]:
    """Effects with their `forall` and `when` flattened. The first is the unconditional one.

    Quantified variables get names that differ from each other's and from those of `parameters`.
    """
    taken = {parameter.name for parameter in parameters}

    def flatten(
        effects: Sequence[m.Effect],
        variables: tuple[m.Parameter, ...],
        conditions: tuple[Condition, ...],
        renaming: Binding,
    ) -> Iterator[ConditionalEffect]:
        plain = (_renamed(e, renaming) for e in effects if isinstance(e, m.Change | m.Assignment))
        yield ConditionalEffect(variables, Junction(True, conditions), tuple(plain))
        for effect in effects:
            if isinstance(effect, m.ForEach):
                inner, wider = rename_apart(effect.variables, renaming, taken)
                yield from flatten(effect.effects, variables + inner, conditions, wider)
            elif isinstance(effect, m.When):
                condition = substituted(normal_form(effect.condition), renaming, taken)
                yield from flatten(effect.effects, variables, (*conditions, condition), renaming)

    unconditional, *others = flatten(effects, (), (), {})
    return (unconditional, *(other for other in others if other.effects))


def successor(
    situation: Situation, effects: Iterable[ConditionalEffect], binding: Binding
) -> Changes:
    """What some effects change. Every condition and amount is read in the situation before.

    An add wins over a delete of the same fact, and several updates of one value accumulate.
    """
    changes = Changes()
    perhaps: set[tuple[Key, bool]] = set()
    for variables, condition, plain in effects:
        for inner in situation.objects.instances(variables, binding) if variables else [binding]:
            fires = situation.evaluate(condition, inner)
            if fires is False:
                continue
            for effect in plain:
                if isinstance(effect, m.Assignment):
                    key = key_of(effect.target, inner)
                    old = changes.values[key][0] if key in changes.values else situation.values(key)
                    amount = situation.value(effect.value, inner) if fires else math.nan
                    if effect.operator != "assign":
                        amount = ARITHMETIC[m.UPDATES[effect.operator]](old, amount)
                    changes.values[key] = amount, effect
                elif not fires:
                    perhaps.add((key_of(effect.atom, inner), effect.value))
                elif (key := key_of(effect.atom, inner)) not in changes.facts or effect.value:
                    changes.facts[key] = effect.value, effect
    for key, value in perhaps:
        if key not in changes.facts or (value and not changes.facts[key][0]):
            changes.unsure.add(key)
    for key in changes.unsure:
        changes.facts.pop(key, None)
    return changes


def _renamed(effect: m.Change | m.Assignment, renaming: Binding) -> m.Change | m.Assignment:
    if all(old == new for old, new in renaming.items()):
        return effect
    if isinstance(effect, m.Change):
        return replace(effect, atom=ground_atom(effect.atom, renaming))
    target = m.Function(effect.target.name, key_of(effect.target, renaming)[1:])
    return replace(effect, target=target, value=ground_expression(effect.value, renaming))
