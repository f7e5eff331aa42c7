"""Refitting the constants inside a user's own expression or quantifier."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.logic import calculate
from skillmend.pddl import model as m
from skillmend.repair.search import terms
from skillmend.repair.search.columns import TableColumn
from skillmend.repair.search.generation.laws import round_numbers
from skillmend.repair.search.generation.splits import Splits
from skillmend.repair.search.table import Table
from skillmend.repair.search.terms import Extremum
from skillmend.repair.search.thresholds import roundest
from skillmend.repair.search.tree import Leaf

_FACTORS = np.concatenate([np.geomspace(1 / 50, 50, 48), -np.geomspace(1 / 10, 10, 12)])
_UNKNOWN = m.Function("?constant")
_MOST_ROWS = 4000


def with_other_constants(table: Table, leaf: Leaf, rows: NDArray[np.intp]) -> Iterator[Leaf]:
    """A leaf of the user's with each constant in turn moved to suit the rows that it decides."""
    term = table.columns[leaf.column].term
    if isinstance(term, Extremum):
        yield from _with_other_bounds(table, leaf, term, rows)
    elif isinstance(term, m.Arithmetic):
        rows = rows[np.isfinite(table.values[leaf.column][rows])][:: 1 + len(rows) // _MOST_ROWS]
        for place in range(len(terms.numbers_in(term)) if len(rows) > 1 else 0):
            for is_free in (False, True):
                yield _Constant(table, leaf, term, place, rows, is_free).fitted()


class _Constant:
    """One constant of an expression, with the leaf's threshold either held or free to follow."""

    def __init__(
        self,
        table: Table,
        leaf: Leaf,
        term: m.Arithmetic,
        place: int,
        rows: NDArray[np.intp],
        is_free: bool,
    ) -> None:
        self._table, self._leaf, self._term, self._place = table, leaf, term, place
        self._rows, self._is_free, self._splits = rows, is_free, Splits(table.worked[rows])
        order = iter(range(len(terms.numbers_in(term))))
        self._open = terms.rebuilt(
            term, lambda n: _UNKNOWN if isinstance(n, m.Number) and next(order) == place else None
        )

    def fitted(self) -> Leaf:
        numbers = terms.numbers_in(self._term)
        trials = (numbers[self._place] or 1.0) * _FACTORS
        for reach in (0.2, 0.03, 0.005, 0.0):
            gains = self._gains(trials)
            tied = trials[gains >= gains.max() - 1e-9]
            best = float(tied[len(tied) // 2])
            trials = best * (1 + np.linspace(-reach, reach, 15))
        options = round_numbers(best) or {best: 0.0}
        gains = self._gains(np.array(list(options))) - np.array(list(options.values()))
        numbers[self._place] = list(options)[int(gains.argmax())]
        column = self._table.columns.add(TableColumn(terms.with_numbers(self._term, numbers)))
        leaf = self._leaf._replace(column=column, blur=0.0)
        if not self._is_free:
            return leaf
        values = np.nan_to_num(self._table.values[column][self._rows])
        return leaf._replace(threshold=self._splits.threshold(values)[1])

    def _gains(self, trials: Floats) -> Floats:
        def value_of(function: m.Function) -> Floats:
            is_open = function is _UNKNOWN
            return trials[:, None] if is_open else self._table.values.of(function)[self._rows]

        with np.errstate(all="ignore"):
            values = np.nan_to_num(calculate(self._open, value_of))
        values = np.broadcast_to(values, (len(trials), len(self._rows)))
        if self._is_free:
            return self._splits.best(values)
        holds = (values <= self._leaf.threshold) == self._leaf.upper
        right = np.count_nonzero(holds == self._splits.worked, axis=1)
        return np.asarray(right * 4.0)  # About the bits that a wrong row costs.


def _with_other_bounds(
    table: Table, leaf: Leaf, term: Extremum, rows: NDArray[np.intp]
) -> Iterator[Leaf]:
    """Move each further bound of a quantifier, with the leaf's own threshold held."""
    held = terms.retuned(term.formula, term, leaf.threshold)
    for place, bound in enumerate(terms.bounds_in(held)):
        if place == term.place or not terms.has_a_threshold(bound.comparison):
            continue
        values = table.columns.measured(Extremum(held, place))[table.index[rows]]
        if (known := np.isfinite(values)).any() and np.ptp(values[known]):
            _, cut = Splits(table.worked[rows[known]]).threshold(values[known])
            gap = float(values[values < cut].max()), float(values[values > cut].min())
            moved = terms.retuned(term.formula, replace(term, place=place), roundest(*gap))
            column = table.columns.add(TableColumn(replace(term, formula=moved)))
            yield leaf._replace(column=column)
