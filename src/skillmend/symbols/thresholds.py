"""Interval symbols: a threshold on one variable that decides whether an action can run."""

from collections.abc import Iterator, Sequence

import numpy as np

from skillmend.geometry import Floats
from skillmend.symbols.attempts import SymbolicLog
from skillmend.symbols.factors import Factor
from skillmend.symbols.grounding import Bools, Interval, Ints, Region, locate
from skillmend.symbols.noise import moved
from skillmend.symbols.traces import Trace
from skillmend.symbols.trees import entropy, find_leaves, leaf_totals

_LEAST_GAIN = 15.0  # In nats. Chance gives about the logarithm of the number of cuts tried.
_LEAST_SHARE = 0.3  # Of what the symbols leave unexplained.


def best_split(
    log: SymbolicLog, factors: Sequence[Factor], traces: Sequence[Trace]
) -> list[Factor] | None:
    """The factors with one more symbol, if a threshold explains where an action can run.

    A battery's charge, say, has no levels, and so no symbols, until it is seen to be too low.
    """
    shared = {trace for factor in factors if len(factor.traces) > 1 for trace in factor.traces}
    candidates = [
        trace
        for trace in traces
        if trace.variable.width == 1
        and not (trace.variable.discrete or trace.is_clock or trace in shared)
    ]
    cuts = []
    for rows, able, leaves in _unexplained(log):
        for trace in candidates:
            gain, threshold = _best_cut(trace.before[rows, 0], able, leaves)
            cuts.append((gain, threshold, trace))
    if not cuts:
        return None
    gain, threshold, trace = max(cuts, key=lambda cut: cut[0])
    if gain < _LEAST_GAIN:
        return None
    old = next((factor for factor in factors if factor.traces == (trace,)), None)
    new = _cut(trace, old.regions if old else [Interval()], threshold)
    return [new if factor is old else factor for factor in factors] if old else [*factors, new]


def _unexplained(log: SymbolicLog) -> Iterator[tuple[Ints, Bools, Ints]]:
    """For each action, the observations in states where it sometimes can run and sometimes not."""
    succeeded = np.array([bool(result and result.success) for result in log.results])
    failed = np.array([bool(result and not result.success) for result in log.results])
    for action in log.actions:
        evidence = log.evidence(action)
        able, unable = evidence.tried & succeeded, evidence.tried & failed
        if evidence.granted.any():
            able, unable = evidence.granted, evidence.barred
        votes = evidence.tally(able, unable)
        if votes.any(axis=0).all():
            leaves = find_leaves(evidence.states, votes, evidence.changed)
            mixed = leaf_totals(leaves, votes)[leaves].min(axis=1) > 0
            rows = np.flatnonzero((able | unable) & (evidence.state_of >= 0))
            rows = rows[mixed[evidence.state_of[rows]]]
            if len(rows):
                yield rows, able[rows], leaves[evidence.state_of[rows]]


def _best_cut(values: Floats, able: Bools, leaves: Ints) -> tuple[float, float]:
    """The best threshold's information gain in nats (0 if too small a share), and its value."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    values, able, leaves = values[order], able[order], leaves[order]
    if len(values) < 2 or values[0] == values[-1]:
        return 0.0, 0.0
    remaining = np.zeros(len(values))
    for leaf in np.unique(leaves):
        below = np.cumsum(np.column_stack([able, ~able]) & (leaves == leaf)[:, None], axis=0)
        remaining += entropy(below) + entropy(below[-1] - below)
    gains = np.where(np.diff(values) > 0, remaining[-1] - remaining[:-1], 0.0)
    best = int(np.argmax(gains))
    gain = float(gains[best]) if gains[best] > _LEAST_SHARE * remaining[-1] else 0.0
    return gain, float(values[best : best + 2].mean())


def _cut(trace: Trace, regions: Sequence[Region], threshold: float) -> Factor:
    """A factor in which the symbol that covers a threshold has become two, one on each side."""
    (index,) = locate(regions, np.array([[threshold]]))
    if index >= 0:
        (low,), (high,) = regions[index].bounds
        halves = Interval(float(low), threshold), Interval(threshold, float(high))
        regions = (*regions[:index], *halves, *regions[index + 1 :])
    before, after = locate(regions, trace.before), locate(regions, trace.after)
    if not moved(trace.before, trace.after, np.array([trace.noise])).any():
        after = np.where(after >= 0, before, after)  # Noise across a threshold is not an effect.
    return Factor((trace,), tuple(regions), before, after)
