"""The repair of a domain as the user gets it: the edits, their evidence, and the findings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skillmend.pddl import patch
from skillmend.predicates import ActionModel
from skillmend.predicates.templates import arities
from skillmend.repair import findings
from skillmend.repair.action import RepairCandidate, RepairSettings
from skillmend.repair.results import (
    ActionRepair,
    Edit,
    Measure,
    OutcomeCounts,
    OutcomeHistory,
    RepairResult,
)
from skillmend.repair.search import evidence
from skillmend.repair.search import tree as t
from skillmend.repair.search.objectives import DescriptionLength


def summarize(
    model: ActionModel, repairs: Sequence[RepairCandidate], settings: RepairSettings
) -> RepairResult:
    """The repaired domain, with the evidence for the repair of each action."""
    domain = patch(model.domain, [repair.action for repair in repairs], arities(model.templates))
    actions = tuple(_of_action(repair, settings) for repair in repairs)
    found = [*findings.of_log(repairs[0].attempts.log)] if repairs else []
    for repair, action in zip(repairs, actions, strict=True):
        found += findings.of_action(repair, action)
    complete = not settings.deadline.expired
    return RepairResult(
        model.domain, domain, actions, settings.deadline.elapsed, complete, tuple(found)
    )


def _of_action(repair: RepairCandidate, settings: RepairSettings) -> ActionRepair:
    found, table, tree = repair.precondition, repair.table, repair.tree
    after, allowed = repair.after.summary(), table.predict(tree)
    unproven = _unproven(repair)
    whole = found.judge.test.table
    worked = repair.worked[whole.index]
    change = max((int(np.searchsorted(whole.index, d.first)) for d in repair.drifts), default=None)
    return ActionRepair(
        action=repair.action.name,
        observations=after.observations,
        unexpected_before=int(repair.before.unexpected.sum()),
        edits=(*_edits(repair, settings), *repair.effects.edits, *repair.ensures.edits),
        noise=after.surprises,
        unconfirmed=tuple(map(str, repair.unconfirmed.values())),
        unknown=after.unknown,
        held_out=found.held_out,
        warning=_warning(repair, settings, unproven),
        counts=OutcomeCounts.of(table.worked, table.predict(table.editable.tree), allowed),
        proposal=table.editable.formula(found.proposal) if unproven else None,
        unproven=unproven,
        _timeline=OutcomeHistory(worked, whole.predict(tree) != worked, change),
        _measures=(*_measures(repair), *repair.ensures.measures),
    )


def _measures(repair: RepairCandidate) -> list[Measure]:
    """The functions that the precondition bounds, and those of the rates that it leaves out."""
    table = repair.table
    found = {measure.function: measure for measure in evidence.measures(table, repair.tree)}
    for rate in repair.precondition.rates:
        for _, leaf in () if rate.written else t.leaves(rate.condition):
            if table.columns[leaf.column].numeric:
                name, values = str(table.columns[leaf.column].term), table.values[leaf.column]
                blank = Measure(name, values, table.worked, table.predict(repair.tree), (), ())
                old = found.get(name, blank)
                found[name] = replace(old, rate_thresholds=(*old.rate_thresholds, leaf.threshold))
    return list(found.values())


def _edits(repair: RepairCandidate, settings: RepairSettings) -> tuple[Edit, ...]:
    name, table, tree = repair.action.name, repair.table, repair.tree
    if settings.objective is not DescriptionLength:
        return evidence.describe(name, "precondition", table, tree)
    return evidence.describe(name, "precondition", table, tree, repair.precondition.significance)


def _unproven(repair: RepairCandidate) -> tuple[Edit, ...]:
    """The edits of the proposal that the repair lacks. A success rate accounts for them better."""
    found, table = repair.precondition, repair.table
    if found.rates or not found.refused:
        return ()
    name, changes = repair.action.name, evidence.changes(table.editable, found.proposal)
    edits = evidence.describe(name, "precondition", table, found.proposal, found.significance)
    return tuple(e for e, change in zip(edits, changes, strict=True) if change in found.refused)


def _warning(
    repair: RepairCandidate, settings: RepairSettings, unproven: Sequence[Edit]
) -> str | None:
    if settings.allowed.is_locked(repair.action.name):
        return "The action is locked." if repair.before.unexpected.any() else None
    if settings.deadline.expired and repair.after.unexpected.any() and repair.table.worked.any():
        return "The search was cut short, so a better repair may exist."
    if found := findings.unexplained(repair, unproven):
        return found.message
    wrong = int(np.sum(repair.after.wrong_effect & repair.after.unexpected))
    successes = int(repair.attempts.succeeded.sum())
    if 2 * wrong > successes and not repair.attempts.log.misreads.seen:
        return (
            f"The effects are still wrong in {wrong:,} of {successes:,} successes; "
            "`check` says which."
        )
    return None
