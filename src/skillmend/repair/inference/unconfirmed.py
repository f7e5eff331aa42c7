"""The facts that held in every success of an action, allowing for misreads."""

from collections.abc import Sequence

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts
from skillmend.repair.search.table import Table

_SHARES = np.linspace(0.025, 0.975, 20)  # Of the successes, in which a fact that varies may hold.
_ODDS = 3.0  # That a fact always holds, before its readings are weighed.
_ODDS_IF_DELETED = 50.0  # The same, if the action deletes it.


def always_held(attempts: Attempts, table: Table, effects: Sequence[m.Effect]) -> dict[int, m.Atom]:
    """The atoms, by column, that more likely held in all of a table's successes than in some.

    Where no effect touches an atom, the state after gives a second reading of it.
    """
    changes = [node for effect in effects for node in m.walk(effect) if isinstance(node, m.Change)]
    found = {}
    for index, column in enumerate(table.columns) if table.worked.any() else ():
        if not isinstance(atom := column.term, m.Atom):
            continue
        readings = [table.values[index][table.worked]]
        rate = 0.0 if atom.name == "=" else attempts.log.misreads.rate(atom.name)
        if not rate:
            is_held = bool(np.all(readings[0] == 1))
        elif is_held := bool(np.mean(readings[0] == 1) > 0.25):
            if all(change.atom != atom for change in changes):
                readings.append(attempts.after.fact(atom)[table.index[table.worked]])
            odds = _ODDS_IF_DELETED if m.Change(atom, False) in changes else _ODDS
            is_held = odds > _evidence_that_it_varies(readings, rate)
        if is_held:
            found[index] = atom
    return found


def _evidence_that_it_varies(readings: Sequence[Floats], rate: float) -> float:
    """The Bayes factor against a fact that is always true, from readings of it in each attempt."""
    votes = np.nansum(2 * np.array(readings) - 1, axis=0)
    margins, counts = np.unique(votes, return_counts=True)
    if_false = (rate / (1 - rate)) ** margins  # Each attempt's likelihood, over that if true.
    by_share = np.log(_SHARES[:, None] + (1 - _SHARES[:, None]) * if_false) @ counts
    return float(np.exp(np.minimum(by_share, 100)).mean())
