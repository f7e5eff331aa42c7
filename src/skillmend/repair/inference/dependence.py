"""How many scenes are worth one independent observation: the design effect of a test.

Four hundred attempts at twelve objects say little about a condition on the objects' masses, if each
object has a fate of its own. The same goes for ten days and a condition on the humidity.

Dependence is measured in what the condition leaves unexplained. But a law, or several bounds, can
learn a few objects or days by heart and leave nothing, so there it is measured in the outcomes.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from skillmend.geometry import Floats
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Bools
from skillmend.repair.inference.scenes import FEWEST_PLACES, Labels, fingerprints
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import Leaf

_MOST_ROWS = 4000
_STEADY = 0.8  # A function that correlates this well with itself belongs to the group, or the day.
_CROSSED = 0.8  # Settings that come in this share of their combinations are a designed experiment.


@dataclass(frozen=True)
class Dependence:
    """The dependence between the scenes on which one condition is tested.

    Attributes:
        table: Some or all of the attempts.
        entries: One entry of the table for each scene, in order.
        inside: The entries in which the condition holds.
    """

    table: Table
    entries: Labels
    inside: Bools

    def in_groups(self, known: Iterable[Labels], fitted: Sequence[Leaf]) -> float:
        """The factor for the worst of some groupings, and of that by equal values.

        Args:
            known: Groupings of the table's entries.
            fitted: The atoms that the search chose, together with which the condition was fitted.
        """
        step, spaced = len(self.entries) // _MOST_ROWS + 1, _spaced(len(self.table))
        entries, factor = self.entries[::step], 1.0
        sample = {leaf: _operands(self.table, leaf, spaced) for leaf in fitted}
        repeating = [
            values
            for leaf in fitted
            for name, values in _operands(self.table, leaf, slice(None)).items()
            if 2 * _levels(sample[leaf][name]) <= len(sample[leaf][name])
        ]
        equal = [fingerprints(repeating, len(self.table))] if repeating else []
        for grouping in (*known, *equal):
            groups, everywhere = _numbered(grouping[entries]), _numbered(grouping[spaced])
            if 0 < groups.max(initial=0) < 0.8 * len(groups):
                steady = {
                    leaf: operands
                    for leaf, operands in sample.items()
                    if all(_within(v, everywhere) > _STEADY for v in operands.values())
                }
                is_learned = everywhere.max() + 1 >= FEWEST_PLACES and _is_flexible(steady)
                condition, outcome = self._centered(entries, is_learned)
                factor = max(factor, 1 + step * (_inflation(condition, outcome, groups) - 1))
        return factor

    def in_time(self, fitted: Sequence[Leaf]) -> float:
        """Bartlett's factor, which exceeds one if both the condition and the outcome persist.

        The correlations are taken to fade geometrically, unless a fitted atom is about functions
        that change slowly. Then they are summed as they are.
        """
        condition, outcome = (_autocorrelation(x, 1) for x in self._centered(self.entries, False))
        is_bursty = len(self.entries) * outcome[0] * abs(outcome[0]) >= 4 and condition[0] > 0
        factor = 2 / (1 - condition[0] * outcome[0]) - 1 if is_bursty else 1.0
        if np.count_nonzero(np.diff(self.table.worked[self.entries])) <= 1:
            return float(factor)  # The rows are sorted by outcome.
        spaced = _spaced(len(self.table))
        slow = {
            leaf: operands
            for leaf, operands in ((n, _operands(self.table, n, spaced)) for n in fitted)
            if all(_autocorrelation(v - v.mean(), 1)[0] > _STEADY for v in operands.values())
        }
        if not slow:
            return float(factor)
        entries = self.entries[:: (step := len(self.entries) // _MOST_ROWS + 1)]
        condition, outcome = (
            _autocorrelation(x, len(entries) // 2 + 1)
            for x in self._centered(entries, _is_flexible(slow))
        )
        lags = np.logical_and.accumulate((condition > 0) & (outcome > 2 / math.sqrt(len(entries))))
        return float(max(factor, 1 + 2 * step * (condition * outcome) @ lags))

    def _centered(self, entries: Labels, is_learned: bool) -> tuple[Floats, Floats]:
        """The condition and outcome, centered: the outcome on each side, unless `is_learned`."""
        inside, worked = self.inside[entries], self.table.worked[entries]
        if inside.all() or not inside.any():
            return np.zeros(len(entries)), np.zeros(len(entries))
        sides = np.where(inside, worked[inside].mean(), worked[~inside].mean())
        return inside - inside.mean(), worked - (worked.mean() if is_learned else sides)


def _is_flexible(atoms: dict[Leaf, dict[object, Floats]]) -> bool:
    """Whether some atoms could fit any outcomes of a few groups, given their operands' values.

    A bound or a band cannot, but a hole in a range can. The values of one symbol do not count, and
    nor does a full grid of settings.
    """
    operands = {name: values for each in atoms.values() for name, values in each.items()}
    if len(atoms) > 2 * len(operands):
        return True
    if len(columns := list(operands.values())) < 2:
        return any(a.upper > b.upper and a.threshold < b.threshold for a in atoms for b in atoms)
    if all(isinstance(name, m.Atom) for name in operands) and np.sum(columns, axis=0).max() <= 1:
        return False
    combinations = _levels(fingerprints(columns, len(columns[0])))
    return combinations < _CROSSED * math.prod(map(_levels, columns))


def _inflation(condition: Floats, outcome: Floats, groups: Labels) -> float:
    """The cluster-robust variance of a covariance, over the variance that ignores the groups.

    It is at most that for outcomes which are constant in each group, so a condition that varies
    within the groups loses nothing.
    """
    total, count = float(outcome @ outcome), int(groups.max()) + 1
    between = float(np.sum(np.bincount(groups, outcome) ** 2 / np.bincount(groups)))
    if between * len(groups) <= total * (count + 2 * math.sqrt(2 * count)):
        return 1.0  # By Pearson's test, the groups do not differ.
    terms = condition * outcome, condition
    return min(float(np.sum(np.bincount(groups, each) ** 2) / (each @ each)) for each in terms)


def _within(values: Floats, groups: Labels) -> float:
    """The correlation of values within groups, from the variance that is left inside them."""
    sizes = np.bincount(groups)
    left = values - (np.bincount(groups, values) / sizes)[groups]
    if len(values) == len(sizes) or not (variance := float(values.var())):
        return 0.0
    return max(1 - float(left @ left) / (len(values) - len(sizes)) / variance, 0.0)


def _autocorrelation(values: Floats, lags: int) -> Floats:
    """The correlation of centered values with themselves, one step later and up to `lags`."""
    if lags == 1:
        return np.array([values[1:] @ values[:-1] / (values @ values or 1)])
    sums = np.fft.irfft(np.abs(np.fft.rfft(values, 2 * len(values))) ** 2)
    return np.asarray(sums[1 : lags + 1] / (sums[0] or 1))


def _operands(table: Table, leaf: Leaf, entries: slice) -> dict[object, Floats]:
    """The values of what an atom reads, in some entries. One that is not finite counts as 0."""
    term, found = table.columns[leaf.column].term, dict[object, Floats]()
    if isinstance(term, m.Arithmetic):
        found |= {function: table.values.of(function) for function in functions_in(term)}
    found = found or {term: table.values[leaf.column]}
    return {name: np.where(np.isfinite(v[entries]), v[entries], 0) for name, v in found.items()}


def _spaced(rows: int) -> slice:
    return slice(None, None, rows // _MOST_ROWS + 1)


def _levels(values: Floats) -> int:
    return len(np.unique(values))


def _numbered(values: np.ndarray) -> Labels:
    return np.unique(values, return_inverse=True)[1]
