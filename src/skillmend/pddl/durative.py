"""Reading a durative action's duration, conditions and effects, each with its time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from skillmend.pddl import model as m
from skillmend.pddl.formulas import Reader, Scope, time_of
from skillmend.pddl.syntax import Group, Item


def read_timing(reader: Reader, fields: Mapping[str, Item], scope: Scope) -> m.Timing:
    """A durative action's `:duration`, `:condition` and `:effect`."""

    def parts(keyword: str) -> Iterator[Group]:
        return _conjuncts(reader, fields[keyword]) if keyword in fields else iter(())

    return m.Timing(
        tuple(_duration(reader, group, scope) for group in parts(":duration")),
        tuple(c for group in parts(":condition") for c in _conditions(reader, group, scope)),
        tuple(e for group in parts(":effect") for e in _effects(reader, group, scope)),
    )


def _conjuncts(reader: Reader, item: Item) -> Iterator[Group]:
    group = reader.group(item, "a duration, a condition or an effect")
    if group.items and group.head != "and":
        yield group
    else:
        for part in group.items[1:]:
            yield from _conjuncts(reader, part)


def _duration(reader: Reader, group: Group, scope: Scope) -> m.TimedCondition:
    time = time_of(group)
    bound = reader.formula(group.items[2] if time else group, scope)
    if not (isinstance(bound, m.Comparison) and bound.left == m.DURATION and time != "all"):
        raise reader.fault(group, "expected a duration such as (= ?duration 5)")
    return m.TimedCondition(time or "start", bound)


def _conditions(reader: Reader, item: Item, scope: Scope) -> Iterator[m.TimedCondition]:
    for group in _conjuncts(reader, item):
        if group.head == "forall":
            variables, body, inner = reader.quantifier(group, scope)
            for time, formula in _conditions(reader, body, inner):
                whole = m.Quantified(True, variables, formula, span=group.span)
                yield m.TimedCondition(time, whole)
        elif time := time_of(group):
            for formula in m.conjuncts(reader.formula(group.items[2], scope)):
                yield m.TimedCondition(time, formula)
        else:
            raise reader.fault(group, "expected (at start ...), (over all ...) or (at end ...)")


def _effects(reader: Reader, item: Item, scope: Scope) -> Iterator[m.TimedEffect]:
    for group in _conjuncts(reader, item):
        time = time_of(group)
        if group.head == "forall":
            variables, body, inner = reader.quantifier(group, scope)
            for timed in _effects(reader, body, inner):
                yield replace(timed, variables=variables + timed.variables)
        elif group.head == "when":
            condition, body = reader.operands(group, 2)
            guards = tuple(_conditions(reader, condition, scope))
            for timed in _effects(reader, body, scope):
                yield replace(timed, guards=guards + timed.guards)
        elif time in ("start", "end"):
            yield from (m.TimedEffect(time, e) for e in reader.effects(group.items[2], scope))
        elif group.head in ("increase", "decrease"):
            yield from (m.TimedEffect("all", effect) for effect in reader.effects(group, scope))
        else:
            raise reader.fault(group, "expected (at start ...) or (at end ...)")
