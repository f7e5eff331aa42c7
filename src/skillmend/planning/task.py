"""A ground planning task, with its facts and actions numbered."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from skillmend.keys import Key

Route: TypeAlias = tuple[int, ...]
"""A sequence of operators, by number."""


class GroundCondition(NamedTuple):
    """All of `true`, none of `false`, and at least one alternative from each of `choices`."""

    true: tuple[int, ...] = ()
    false: tuple[int, ...] = ()
    choices: tuple[tuple["GroundCondition", ...], ...] = ()

    def holds(self, facts: set[int]) -> bool:
        if not (facts.issuperset(self.true) and facts.isdisjoint(self.false)):
            return False
        return not self.choices or all(
            any(way.holds(facts) for way in choice) for choice in self.choices
        )

    def ways(self) -> tuple["GroundCondition", ...]:
        """The alternatives of a plain disjunction. Any other condition is its own only way."""
        only_a_choice = len(self.choices) == 1 and not (self.true or self.false)
        return self.choices[0] if only_a_choice else (self,)

    def literals(self) -> Iterator[int]:
        """Each fact that helps by being true, and `~fact` for each that helps by being false."""
        yield from self.true
        yield from (~fact for fact in self.false)
        for choice in self.choices:
            for way in choice:
                yield from way.literals()

    def negated(self) -> "GroundCondition":
        return any_of(
            [
                *(GroundCondition(false=(fact,)) for fact in self.true),
                *(GroundCondition(true=(fact,)) for fact in self.false),
                *(all_of(way.negated() for way in choice) for choice in self.choices),
            ]
        )


ALWAYS = GroundCondition()
NEVER = GroundCondition(choices=((),))


def all_of(conditions: Iterable[GroundCondition]) -> GroundCondition:
    """The conjunction of some conditions, simplified."""
    true: dict[int, None] = {}
    false: dict[int, None] = {}
    choices: dict[tuple[GroundCondition, ...], None] = {}
    for condition in conditions:
        if condition == NEVER:
            return NEVER
        true.update(dict.fromkeys(condition.true))
        false.update(dict.fromkeys(condition.false))
        choices.update(dict.fromkeys(condition.choices))
    if not true.keys().isdisjoint(false):
        return NEVER
    return GroundCondition(tuple(true), tuple(false), tuple(choices))


def any_of(conditions: Iterable[GroundCondition]) -> GroundCondition:
    """The disjunction of some conditions, simplified."""
    ways: dict[GroundCondition, None] = {}
    for condition in conditions:
        if condition == ALWAYS:
            return ALWAYS
        ways.update(dict.fromkeys(condition.ways()))
    return next(iter(ways)) if len(ways) == 1 else GroundCondition(choices=(tuple(ways),))


class GroundEffect(NamedTuple):
    """Changes, and a further cost, that come only if `condition` held before the action."""

    condition: GroundCondition
    adds: tuple[int, ...]
    deletes: tuple[int, ...]
    cost: float = 0


class Operator(NamedTuple):
    """A ground action. Where a fact is both added and deleted, it ends up true."""

    action: Key
    precondition: GroundCondition
    adds: tuple[int, ...]
    deletes: tuple[int, ...]
    conditional: tuple[GroundEffect, ...] = ()
    cost: float = 1

    def changes(self, facts: set[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """What it adds and deletes where `facts` are true."""
        adds, deletes = self.adds, self.deletes
        for effect in self.conditional:
            if effect.condition.holds(facts):
                adds, deletes = adds + effect.adds, deletes + effect.deletes
        return adds, deletes


class Definitions(NamedTuple):
    """The ground rules of one stratum: the condition under which each derived fact is true."""

    bodies: Mapping[int, GroundCondition]
    recursive: bool


Restriction: TypeAlias = tuple[tuple[int, GroundCondition], ...]
"""A ground constraint: some operators, each with the condition that it now also needs."""


@dataclass(frozen=True)
class GroundTask:
    """What both engines plan in. A state is an integer with a bit set for each true fact.

    Attributes:
        numbers: The number of each fact that can change and can be true, counted from 0.
        static: The true facts that no action changes. They are compiled out of the conditions.
    """

    numbers: Mapping[Key, int]
    static: frozenset[Key]
    operators: Sequence[Operator]
    strata: Sequence[Definitions]
    goal: GroundCondition

    @cached_property
    def definitions(self) -> Mapping[int, GroundCondition]:
        """The body of every derived fact."""
        return {fact: body for stratum in self.strata for fact, body in stratum.bodies.items()}

    @cached_property
    def achievers(self) -> Mapping[int, Sequence[int]]:
        """The operators that may add a fact, and under `~fact` those that may delete it."""
        found = defaultdict(list)
        for number, operator in enumerate(self.operators):
            effects: tuple[Operator | GroundEffect, ...] = (operator, *operator.conditional)
            for effect in effects:
                for fact in effect.adds:
                    found[fact].append(number)
                for fact in effect.deletes:
                    found[~fact].append(number)
        return dict(found)

    @cached_property
    def costs(self) -> set[float]:
        """Every cost that an operator or a conditional effect has, but for an effect's 0."""
        effects = (effect for operator in self.operators for effect in operator.conditional)
        return {each.cost for each in self.operators} | {each.cost for each in effects if each.cost}

    @cached_property
    def operator_numbers(self) -> Mapping[Key, int]:
        return {operator.action: number for number, operator in enumerate(self.operators)}

    def with_unit_costs(self) -> "GroundTask":
        """This task with every operator costing 1."""
        operators = [
            each._replace(cost=1, conditional=tuple(e._replace(cost=0) for e in each.conditional))
            for each in self.operators
        ]
        return replace(self, operators=operators)

    def encode(self, facts: Collection[Key]) -> int | None:
        """The state with these basic facts, or None if this grounding does not cover it."""
        changing = {fact for fact in facts if fact in self.numbers}
        if self.static != set(facts) - changing:
            return None
        return mask(self.numbers[fact] for fact in changing)


def mask(facts: Iterable[int]) -> int:
    """The state in which just these facts are true."""
    return sum(1 << fact for fact in set(facts))


def members(state: int) -> list[int]:
    """The facts that are true in a state."""
    facts = []
    while state:
        fact = state.bit_length() - 1
        facts.append(fact)
        state ^= 1 << fact
    return facts
