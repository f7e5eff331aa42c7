"""Finding the point in a log at which the robot changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skillmend.repair.checking.attempts import Bools
from skillmend.repair.inference.rates import RateCondition, split_gains, strongest_split
from skillmend.repair.inference.significance import FINDING_LEVEL, ChanceTest
from skillmend.repair.results import Significance
from skillmend.repair.search import tree as t
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import Tree

_CONFOUNDED = 0.9  # A column that tells early from late this well may be the cause instead.


@dataclass(frozen=True)
class Drift:
    """A change in how often attempts of one kind succeed.

    Attributes:
        first: The first attempt after the change.
        before: The share of those attempts that succeeded before it.
        after: The share since.
        stale: The entries of the table that the change has put out of date.
    """

    first: int
    before: float
    after: float
    significance: Significance
    stale: Bools


def find_drift(
    table: Table, tree: Tree, rates: Sequence[RateCondition], test: ChanceTest
) -> Drift | None:
    """The clearest change of outcome over time, among attempts that a model treats alike.

    Earlier attempts of other kinds stay in use, so that a short present does not lose conditions
    that only the past shows. But a robot that got worse puts every earlier success in doubt.
    """
    allowed = table.predict(tree)
    if np.count_nonzero(np.diff(table.worked)) <= 1 and allowed.any() and not allowed.all():
        return None  # The rows are sorted by outcome, which a condition explains.
    kinds = [
        rows for rows in _kinds(table, tree, rates) if 0 < table.worked[rows].sum() < rows.sum()
    ]
    drifts = [drift for rows in kinds if (drift := change_in(table, rows, test, len(kinds)))]
    if not (drift := min(drifts, key=lambda each: each.significance.p, default=None)):
        return None
    if drift.after < drift.before:
        return replace(drift, stale=drift.stale | (allowed & (table.index < drift.first)))
    return drift


def change_in(table: Table, rows: Bools, test: ChanceTest, tried: int = 1) -> Drift | None:
    """A change in some entries' success rate, if it beats chance and no column goes with it.

    Args:
        table: Some or all of the attempts.
        rows: The entries to look at, among which both outcomes occur.
        test: The test against chance.
        tried: How many such sets of entries are looked at.
    """
    attempt, worked = table.index[rows], table.worked[rows]
    gains = split_gains(np.cumsum(worked), np.arange(len(worked) - 1))
    late = table.index > attempt[gains.argmax()]
    before, after = (float(table.worked[rows & side].mean()) for side in (~late, late))
    found = test.of_split(table, rows, late == (after > before), [], 2 * tried)
    if found.p > FINDING_LEVEL / test.sharing or _is_confounded(table, rows, late, test):
        return None
    # The median of the posterior, under which the change is as likely between any two attempts.
    mass = np.append(0, np.cumsum(np.exp(gains - gains.max()) * np.diff(attempt)))
    first = int(np.interp(mass[-1] / 2, mass, attempt)) + 1
    return Drift(first, before, after, found, rows & ((table.index < first) | ~late))


def _kinds(table: Table, tree: Tree, rates: Sequence[RateCondition]) -> Iterator[Bools]:
    """The attempts outside each rate condition, inside all, and forbidden by each part alone."""
    rows = table.predict(tree)
    for rate in rates:
        if not rate.written:
            yield rows & ~table.predict(rate.condition)
            rows = rows & table.predict(rate.condition)
    yield rows
    false = [~table.predict(part) for part in t.conjuncts(tree)]
    alone = sum(false, np.zeros(len(table))) == 1
    yield from (forbidden & alone for forbidden in false)


def _is_confounded(table: Table, rows: Bools, late: Bools, test: ChanceTest) -> bool:
    """Whether the early and the late attempts were made in different states, as in a sweep."""
    if (leaf := strongest_split(table, rows, late, test)) is None:
        return False
    inside = table.predict(leaf)
    if min(inside[rows & late].mean(), 1 - inside[rows & ~late].mean()) < _CONFOUNDED:
        return False
    return test.of_split(replace(table, worked=late), rows, inside, [leaf]).p < FINDING_LEVEL
