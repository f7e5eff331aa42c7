"""The repair of an action as the user gets it: the edits, their evidence and any warning."""

import numpy as np

from skillmend.repair.action import RepairCandidate, RepairSettings
from skillmend.repair.results import ActionRepair
from skillmend.repair.search import evidence

_PLAIN_FAILURE = 5  # Fewer unexplained outcomes than this are too few to call a pattern missing.


def summarize(repair: RepairCandidate, settings: RepairSettings) -> ActionRepair:
    """A repair with its evidence."""
    name, table, tree = repair.action.name, repair.table, repair.tree
    after = repair.after.summary()
    edits = evidence.describe(name, "precondition", table, tree)
    return ActionRepair(
        action=name,
        observations=after.observations,
        unexpected_before=int(repair.before.unexpected.sum()),
        edits=(*edits, *repair.effects.edits, *repair.ensures.edits),
        noise=after.surprises,
        unconfirmed=evidence.unconfirmed(table, tree),
        unknown=after.unknown,
        held_out=repair.held_out,
        warning=_warning(repair, settings),
        _measures=(*evidence.measures(table, tree), *repair.ensures.measures),
    )


def _warning(repair: RepairCandidate, settings: RepairSettings) -> str | None:
    table, predicted = repair.table, repair.table.predict(repair.tree)
    if settings.allowed.is_locked(repair.action.name):
        return "The action is locked." if repair.before.unexpected.any() else None
    if not table.worked.any() and repair.before.unexpected.any():
        return "The action never succeeded in this log, so nothing shows what it needs."
    if settings.deadline.expired and repair.after.unexpected.any():
        return "The search was cut short, so a better repair may exist."
    for outcome, name in ((False, "failures"), (True, "successes")):
        total = int(np.sum(table.worked == outcome))
        missed = int(np.sum((table.worked == outcome) & (predicted != outcome)))
        if 2 * missed > total and missed >= min(total, _PLAIN_FAILURE):
            which = "the" if repair.tree == table.editable.tree else "most of the"
            return (
                f"No short rule explains {which} {name}: {missed:,} of {total:,} remain "
                "unexplained. They may be random, or depend on something that is not logged."
            )
    wrong = int(np.sum(repair.after.wrong_effect & repair.after.unexpected))
    if 2 * wrong > (successes := int(repair.attempts.succeeded.sum())):
        return (
            f"The effects are still wrong in {wrong:,} of {successes:,} successes; `check` "
            "says which. Only plain adds and deletes on arguments and constants are repaired."
        )
    return None
