"""Which attempts are retries of one scene, and so count as one observation between them."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.pddl.model import Function
from skillmend.repair.checking.attempts import Attempts, Bools
from skillmend.repair.search.table import Table

Labels: TypeAlias = NDArray[np.intp]

_NEAR = 0.04  # Of a column's spread: a smaller step is sensor noise, or a nudge.
_SWEEP = 3 * _NEAR  # Small steps that add up to more than this are a sweep, not a scene.
_SAMPLE = 2000


class Scenes:
    """The retries among the attempts at one action.

    An attempt retries the one before it if it has the same arguments, and at least two and a
    third of the numeric columns have barely moved. Attempts whose measured values are all equal
    are copies, wherever they stand. Round values are taken for the settings of an experiment,
    which may be repeated with no tie between the outcomes.
    """

    def __init__(self, attempts: Attempts, table: Table, columns: Sequence[int]) -> None:
        terms = {c: table.columns[c].term for c in columns if table.columns[c].numeric}
        numeric, templates = [table.values[c] for c in terms], attempts.log.templates
        fine = [c for c in terms if _is_measured(table.values[c])]
        # Trigonometry gives many digits to a few functions of even the roundest poses.
        computed = [c for c in fine if isinstance(f := terms[c], Function) and f.name in templates]
        measured = len(fine) > len(computed) or 2 * len(fine) > len(terms)
        telling = [
            table.values[c] for c in terms if c in fine or _chance_of_equal(table.values[c]) <= 0.5
        ]
        if len(telling) > 1 or measured:
            near = sum((_barely_moves(values) for values in telling), np.zeros(len(table) - 1))
            retries = near >= min(len(telling), max(2, len(telling) / 3))
        else:
            patterns = _fingerprints([table.values[c] for c in columns], len(table))
            is_telling = not numeric and _chance_of_equal(patterns) <= 0.25
            retries = (np.diff(patterns) == 0) & is_telling
        for row in np.flatnonzero(retries).tolist():
            earlier, later = (attempts.bindings[i] for i in table.index[row : row + 2])
            retries[row] = earlier is later
        self._facts = [column for column in columns if column not in terms]
        self._runs = np.zeros(len(attempts), np.intp)
        self._runs[table.index] = _numbered(retries)
        self._copies = np.arange(len(attempts))
        if measured:
            fingerprints = _fingerprints(numeric, len(table))
            self._copies[table.index] = np.unique(fingerprints, return_inverse=True)[1]
        self._are_distinct = not retries.any() and np.bincount(self._copies[table.index]).max() < 2

    def labels(self, table: Table, columns: Iterable[int] = ()) -> Labels:
        """The scene of each entry of a table, for a condition on some columns.

        A retry in which one of those columns moved is a new observation of that condition.
        """
        rows = np.arange(len(table))
        if self._are_distinct:
            return rows
        numeric = [table.values[c] for c in columns if table.columns[c].numeric]
        retries = np.diff(self._runs[table.index]) == 0
        for values in numeric:
            retries &= _barely_moves(values)
        runs, starts = _numbered(retries), np.flatnonzero(np.append(True, ~retries))
        for values in map(_finite, numeric):
            extent = np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)
            retries &= ~(extent > _SWEEP * _spread(values))[runs[1:]]
        _, first, copy = np.unique(self._copies[table.index], True, True)
        return np.asarray(_numbered(retries)[first[copy]])

    def firsts(self, table: Table) -> Bools:
        """The entries of a table that do not repeat the last one's facts and outcome in its scene.

        Such a repeat may rest on the same reading, and then shares its misreads.
        """
        repeats = (np.diff(self._runs[table.index]) == 0) & (table.worked[1:] == table.worked[:-1])
        for column in self._facts if repeats.any() else ():
            repeats &= np.diff(np.nan_to_num(table.values[column], nan=-1)) == 0
        return np.append(True, ~repeats)[: len(table)]


def _numbered(continues: Bools) -> Labels:
    """Numbers for rows, of which each but the first may continue the run of the one before."""
    return np.append(0, np.cumsum(~continues))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _sample(values: Floats) -> Floats:
    some = values[:: len(values) // _SAMPLE + 1]
    return some[np.isfinite(some)]


def _spread(values: Floats) -> float:
    """The range of a column, less its outliers."""
    if not len(some := np.sort(_sample(values))):
        return 0.0
    tail = len(some) // 20
    return float(some[-1 - tail] - some[tail] or some[-1] - some[0])


def _barely_moves(values: Floats) -> Bools:
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(values))
    return np.asarray((steps <= _NEAR * _spread(values)) | (values[1:] == values[:-1]))


def _chance_of_equal(values: Floats) -> float:
    counts = np.unique(_sample(values), return_counts=True)[1]
    return float(np.sum(counts**2) / max(counts.sum(), 1) ** 2)


def _is_measured(values: Floats) -> bool:
    """Whether most of a column's values have more than two significant digits."""
    distinct = np.unique(_sample(values))
    some = distinct[:: len(distinct) // 15 + 1].tolist()
    return 2 * sum(abs(float(f"{x:.2g}") - x) > 1e-9 * abs(x) for x in some) > len(some)


def _fingerprints(columns: Sequence[Floats], rows: int) -> Floats:
    """A number for each row, the same for rows that are equal in every column."""
    rng, total = np.random.default_rng(0), np.zeros(rows)
    for values in columns:
        known = np.nan_to_num(_finite(values) / (_spread(values) or 1), nan=-np.e)
        total += rng.uniform(1, 2) * known
    return total
