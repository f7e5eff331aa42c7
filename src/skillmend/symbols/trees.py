"""Decision trees over symbolic states, pruned by minimum description length."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import comb, log

import numpy as np
from scipy.special import gammaln, xlogy

from skillmend.geometry import Floats
from skillmend.symbols.grounding import Bools, Ints

_PRIOR = 0.1  # Dirichlet's parameter. A small one expects most leaves to hold a single event.
_PATIENCE = 2  # How many splits in a row may fail to pay, in case the next one does.


@dataclass(frozen=True)
class _Split:
    factor: int
    symbols: Ints
    cost: float


def find_leaves(
    states: Ints, counts: Floats, expected: Collection[int] = (), caution: Floats | None = None
) -> Ints:
    """Sort states into the leaves of a decision tree that predicts their events.

    A split stays only if it shortens the description of the counts by more than it takes to
    describe, so chance differences between states do not part them.

    Args:
        states: A row for each state, with the index of each factor's symbol.
        counts: How often each event happened in each state. A row may be all zeros.
        expected: Factors that are likely to matter, and cost nothing to split on.
        caution: For each factor and symbol, a multiplier on a split's cost: that of the dearest
            symbol on the cheaper side. With this, only the first split can be free.
    """
    choices = log(2 * max(states.shape[1], 1))

    def splits(rows: Ints) -> Iterator[tuple[float, _Split]]:
        is_first = len(rows) == counts.any(axis=1).sum()
        free = expected if caution is None or is_first else ()
        for factor, column in enumerate(states[rows].T):
            if column.min() < column.max():
                table = np.zeros((column.max() + 1, counts.shape[1]))
                np.add.at(table, column, counts[rows])
                subsets = _subsets(table)
                left = subsets.astype(float) @ table
                remaining = entropy(left) + entropy(table.sum(axis=0) - left)
                ways = [comb(int(table.any(axis=1).sum()), int(n)) / 2 for n in subsets.sum(axis=1)]
                costs = (choices + np.log(ways)) * (factor not in free)
                if caution is not None:
                    prices = caution[factor, : len(table)] * table.any(axis=1)
                    costs *= np.minimum((subsets * prices).max(1), (~subsets * prices).max(1))
                best = int(np.argmin(remaining + costs))
                split = _Split(factor, np.flatnonzero(subsets[best]), float(costs[best]))
                yield float(remaining[best] + costs[best]), split

    def grow(rows: Ints, patience: int) -> tuple[float, list[Ints]]:
        informed = rows[counts[rows].any(axis=1)]
        total = counts[informed].sum(axis=0)
        whole = _description(total)
        if np.count_nonzero(total) < 2 or len(informed) < 2:
            return whole, [rows]
        _, split = min(splits(informed), key=lambda scored: scored[0])
        inside = np.isin(states[rows, split.factor], split.symbols)
        sides = rows[inside], rows[~inside]
        pays = split.cost + sum(_description(counts[side].sum(axis=0)) for side in sides) < whole
        if not pays and not patience:
            return whole, [rows]
        (first, left), (second, right) = (
            grow(side, _PATIENCE if pays else patience - 1) for side in sides
        )
        cost = split.cost + first + second
        return (cost, left + right) if cost < whole else (whole, [rows])

    leaves = np.zeros(len(states), dtype=np.intp)
    for leaf, rows in enumerate(grow(np.arange(len(states)), _PATIENCE)[1]):
        leaves[rows] = leaf
    return leaves


def leaf_totals(leaves: Ints, counts: Floats) -> Floats:
    """How often each event happened in each leaf."""
    totals = np.zeros((leaves.max() + 1, counts.shape[1]))
    np.add.at(totals, leaves, counts)
    return totals


def _subsets(table: Floats) -> Bools:
    """The sets of symbols to try: each alone, and for each event those that it happens under."""
    present = table.any(axis=1)
    if present.sum() == 2:
        return np.diag(present)[present][:1]
    subsets = np.vstack([np.diag(present), table.T > 0])
    sizes = subsets.sum(axis=1)
    return np.asarray(subsets[(sizes > 0) & (sizes < present.sum())])


def entropy(counts: Floats | Ints) -> Floats:
    """The entropy of each row of event counts, in nats, times the row's total."""
    totals = counts.sum(axis=-1)
    return np.asarray(xlogy(totals, totals) - xlogy(counts, counts).sum(axis=-1))


def _description(counts: Floats) -> float:
    """The description length of event counts, in nats, under a Dirichlet-multinomial code."""
    weight = _PRIOR * len(counts)
    events = np.sum(gammaln(counts + _PRIOR) - gammaln(_PRIOR))
    return float(gammaln(counts.sum() + weight) - gammaln(weight) - events)
