"""A durative action seen as one step: its start and over-all conditions, and its net change."""

from skillmend.pddl import model as m
from skillmend.pddl.formulas import Reader, Scope, time_of
from skillmend.pddl.syntax import Item


def conditions(reader: Reader, item: Item, scope: Scope) -> tuple[m.Formula, ...]:
    """The conditions that must hold when the action starts."""
    group = reader.group(item, "a condition")
    if not group.items or group.head == "and":
        return tuple(c for part in group.items[1:] for c in conditions(reader, part, scope))
    if group.head == "forall":
        variables, body, inner = reader.quantifier(group, scope)
        timed = m.And(conditions(reader, body, inner))
        return (m.Quantified(True, variables, timed, span=group.span),)
    if not (time := time_of(group)):
        raise reader.fault(group, "expected (at start ...), (over all ...) or (at end ...)")
    condition = reader.formula(group.items[2], scope)
    return () if time == "end" else m.conjuncts(condition)


def net_effects(reader: Reader, item: Item, scope: Scope) -> tuple[m.Effect, ...]:
    """The effects that outlast the action: where start and end disagree, the end wins."""
    timed = _timed_effects(reader, item, scope)
    settled_at_end = {e.atom for time, e in timed if time == "end" and isinstance(e, m.Change)}
    return tuple(
        effect
        for time, effect in timed
        if time == "end" or not (isinstance(effect, m.Change) and effect.atom in settled_at_end)
    )


def _timed_effects(reader: Reader, item: Item, scope: Scope) -> list[tuple[str, m.Effect]]:
    group = reader.group(item, "an effect")
    if not group.items or group.head == "and":
        return [pair for part in group.items[1:] for pair in _timed_effects(reader, part, scope)]
    if group.head == "forall":
        variables, body, inner = reader.quantifier(group, scope)
        return [("end", m.ForEach(variables, net_effects(reader, body, inner), span=group.span))]
    if group.head == "when":
        condition, body = reader.operands(group, 2)
        guard = m.And(conditions(reader, condition, scope))
        return [("end", m.When(guard, net_effects(reader, body, scope), span=group.span))]
    if group.head in ("increase", "decrease"):  # A continuous effect has no time.
        return [("end", effect) for effect in reader.effects(group, scope)]
    if (time := time_of(group)) not in ("start", "end"):
        raise reader.fault(group, "expected (at start ...) or (at end ...)")
    return [(time, effect) for effect in reader.effects(group.items[2], scope)]
