"""Conditional effects: the condition of a `when` is found as a precondition is.

The rows are the successes that would show the effect, and a row "works" if the effect happened.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skillmend.logic import Key, key_of
from skillmend.pddl import model as m
from skillmend.repair.effects.context import EffectContext, EffectRepair, Effects
from skillmend.repair.inference.pruning import EditJudge
from skillmend.repair.inference.significance import ChanceTest
from skillmend.repair.results import Edit
from skillmend.repair.search import evidence
from skillmend.repair.search.scoring import Prices
from skillmend.repair.search.simplification import plainest, simplified

_BITS = 6.0  # To say that an effect has a condition, and which effect.
_FEWEST = 2
_ALWAYS = m.And()


class _Conditioned(NamedTuple):
    """Adds and deletes that share a condition, and the effect that states them now, if any."""

    changes: tuple[m.Change, ...]
    current: m.When | m.Change | None


def with_conditions(context: EffectContext, repair: EffectRepair) -> EffectRepair:
    """Repair the condition of each `when`, then give one to each atom that is still wrong.

    An edit must halve the errors on its facts, and its condition must pass the test against chance.
    """
    wrong = context.wrong_facts(repair.effects)
    groups = list(_groups(context, repair.effects)) if wrong else []
    for group in groups:
        if context.search.deadline.expired:
            break
        own = _about(context, group, wrong)
        if _exceeds_misreads(context, group, len(own), len(groups)) and (
            new := _with_condition(context, repair, group, own, len(groups))
        ):
            repair, wrong = new, context.wrong_facts(new.effects)
    return replace(repair, effects=_merged(repair.effects))


def _groups(context: EffectContext, effects: Effects) -> Iterator[_Conditioned]:
    """The user's `when`s, then an add and a delete of each atom that none of those has."""
    taken: set[m.Effect] = set()
    for effect in effects:
        if isinstance(effect, m.When):
            taken.update(effect.effects)
            if changes := tuple(e for e in effect.effects if isinstance(e, m.Change)):
                yield _Conditioned(changes, effect)
    attempts, candidates = context.attempts, context.candidates
    plain = {effect: effect for effect in effects if isinstance(effect, m.Change)}
    atoms = {*candidates.facts(attempts.before), *candidates.facts(attempts.after)}
    for atom in sorted(atoms, key=lambda atom: (candidates.surcharge(atom), str(atom))):
        for change in (m.Change(atom, True), m.Change(atom, False)):
            may_edit = (
                not context.is_locked(change) if change in plain else candidates.may_use(atom)
            )
            if may_edit and change not in taken:
                yield _Conditioned((change,), plain.get(change))


def _about(
    context: EffectContext, group: _Conditioned, wrong: set[tuple[int, Key]]
) -> set[tuple[int, Key]]:
    """Those of some wrong facts that a group's changes name."""
    bindings, names = context.attempts.bindings, {change.atom.name for change in group.changes}
    return {
        (row, fact)
        for row, fact in wrong
        if fact[0] in names and any(key_of(c.atom, bindings[row]) == fact for c in group.changes)
    }


def _exceeds_misreads(context: EffectContext, group: _Conditioned, wrong: int, rivals: int) -> bool:
    test, total = context.test, len(context.observed) * len(group.changes)
    if wrong < _FEWEST or not test.misreads.seen:
        return wrong >= _FEWEST
    name = max((change.atom.name for change in group.changes), key=test.misreads.rate)
    return test.of_misreads(name, wrong, total, rivals, facts=2).p <= test.misread_level


def _with_condition(
    context: EffectContext,
    repair: EffectRepair,
    group: _Conditioned,
    wrong: set[tuple[int, Key]],
    rivals: int,
) -> EffectRepair | None:
    """The repair with the best condition on a group, or None if that is not worth an edit."""
    others = tuple(effect for effect in repair.effects if effect is not group.current)
    happened = _happenings(context, group, others)
    if sum(happened.values()) < _FEWEST:
        return None
    when = group.current if isinstance(group.current, m.When) else None
    table = context.table(when.condition if when else _ALWAYS).rows(np.array(list(happened)))
    table = replace(table, worked=np.array(list(happened.values())))
    judge = EditJudge(ChanceTest(context.attempts, table), table, table)
    tree = judge.believed(plainest(table, simplified(table, context.search.run(table))))
    errors = table.errors(table.editable.tree) if group.current else sum(happened.values())
    if tree == table.editable.tree or table.errors(tree) > errors / 2:
        return None
    condition = table.editable.formula(tree)
    if when:
        new = replace(when, condition=condition)
    else:
        parts = m.conjuncts(condition)
        span = group.current.span if group.current else None
        new = m.When(parts[0] if len(parts) == 1 else condition, group.changes, span=span)
    effects = tuple(new if effect is group.current else effect for effect in repair.effects)
    effects += () if group.current else (new,)
    left = _about(context, group, context.wrong_facts(effects))

    # The evidence is against the user's effects, not against a plain effect that this one replaces.
    action = context.attempts.action
    old = group.current if group.current in action.effects else None
    if group.current and not old:
        wrong = _about(context, group, context.wrong_facts(others))
    earlier = [e for e in repair.edits if str(group.changes[0]) not in (e.old, e.new) or when]
    old = old or next((e for e in action.effects if e == group.changes[0]), None)
    fixes, breaks = (len({row for row, _ in facts}) for facts in (wrong - left, left - wrong))
    found = evidence.describe(action.name, "precondition", table, tree)
    tests = (judge.significance(tree, change) for change in evidence.changes(table.editable, tree))
    edit = Edit(
        action.name,
        "effect",
        "replace" if old else "add",
        str(old) if old else None,
        str(new),
        fixes,
        breaks,
        tuple(threshold for part in found for threshold in part.thresholds),
        tuple(rival for part in found for rival in part.alternatives),
        significance=max(filter(None, tests), key=lambda test: test.p, default=None),
    )
    bits = _BITS + Prices(table).of(tree) + np.log2(rivals)
    return EffectRepair(effects, (*earlier, edit), repair.bits + float(bits))


def _happenings(context: EffectContext, group: _Conditioned, others: Effects) -> dict[int, bool]:
    """Whether most of a group's changes happened, in each row that shows it.

    A row shows a change if the fact ends otherwise, or would have but for that change.
    """
    attempts, found = context.attempts, {}
    for row, changes in context.predictions(others).items():
        before, after, votes = attempts.before.states[row], attempts.after.states[row], []
        for change in group.changes:
            fact = key_of(change.atom, attempts.bindings[row])
            is_set = fact in changes.facts
            otherwise = changes.facts[fact][0] if is_set else before.holds(fact)
            is_restored = is_set and otherwise and before.holds(fact)  # No delete can win then.
            if (outcome := after.holds(fact)) is None or fact in changes.unsure:
                continue
            if outcome != change.value and (change.value or not is_restored):
                votes.append(False)
            elif outcome == change.value and otherwise is (not outcome):
                votes.append(True)
        if votes:
            found[row] = 2 * sum(votes) >= len(votes)
    return found


def _merged(effects: Effects) -> Effects:
    """The effects with the new `when`s that have the same condition made one."""
    merged: dict[object, m.Effect] = {}
    for index, effect in enumerate(effects):
        is_new = isinstance(effect, m.When) and effect.span is None
        key = effect.condition if isinstance(effect, m.When) and is_new else index
        if isinstance(first := merged.setdefault(key, effect), m.When) and first is not effect:
            assert isinstance(effect, m.When)
            merged[key] = m.When(first.condition, (*first.effects, *effect.effects))
    return tuple(merged.values())
