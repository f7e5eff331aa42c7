"""Factors, which are the variables that always change together, and each factor's symbols."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skillmend.geometry import Floats
from skillmend.symbols.clusters import find_clusters, restarts
from skillmend.symbols.densities import fit_density, rounded_density
from skillmend.symbols.grounding import (
    UNCOVERED,
    UNREAD,
    Bools,
    Density,
    Ints,
    Region,
    differs,
    locate,
)
from skillmend.symbols.traces import Trace

_SHORT_LOG = 20  # In a log shorter than this, one reading may be all that there is of an effect.
_LONG_LOG = 100  # In a log this long, a value that is hardly ever read may be a glitch.
_GLITCH_SHARE = 0.005
_SLACK = 0.01  # The share of their changes in which the variables of a factor may disagree.


@dataclass(frozen=True, eq=False)
class Factor:
    """A factor's variables and symbols, and which symbol holds before and after each attempt.

    It `is_input` if it changes by itself. Then `after` shows only the changes that actions caused.
    """

    traces: tuple[Trace, ...]
    regions: tuple[Region, ...]
    before: Ints
    after: Ints
    is_input: bool = False

    @property
    def moves(self) -> Bools:
        """Which attempts change a variable beyond its noise, if not to another symbol."""
        return np.asarray(np.any([trace.moves for trace in self.traces], axis=0))

    @property
    def changes(self) -> Bools:
        """Which attempts change its symbol."""
        return differs(self.before, self.after)

    @property
    def is_discrete(self) -> bool:
        """Whether it is made of facts or text."""
        return self.traces[0].variable.discrete

    @property
    def is_static(self) -> bool:
        """Whether no attempt changes its symbol."""
        return not self.changes.any()


def group_traces(traces: Sequence[Trace], actions: Ints) -> list[list[Trace]]:
    """Group the variables whose effect masks agree on every attempt.

    A variable is in an attempt's mask if it changes level. It is sure to be out of the mask only
    if attempts of the same kind leave it where it was on average: a move may be too short for any
    one reading to show. The components of an image go together if they often change together.
    Facts never go with a sensor, so that they are symbols as they stand.
    """
    traces = [trace for trace in traces if len(trace.levels) > 1]
    if not traces:
        return []
    levels = np.array([_trusted_levels(trace) for trace in traces])
    known = (levels >= 0).all(axis=1)
    masks = known & (levels[:, 0] != levels[:, 1])
    effects = np.where(masks[:, None], levels, UNREAD).reshape(-1, len(actions))
    kinds = np.unique(np.vstack([actions, effects]), axis=1, return_inverse=True)[1].ravel()
    still = known & ~masks & ~np.array([_drifts(trace, kinds) for trace in traces])

    together = masks.astype(float) @ masks.T
    apart = masks.astype(float) @ still.T
    agree = (together > 0) & (apart + apart.T <= _SLACK * together)
    changes = np.diag(together)
    often = together > 0.1 * np.minimum(changes[:, None], changes)
    cameras = [t.variable.key[0] if t.variable.kind == "image" else None for t in traces]
    groups: list[list[int]] = []
    for i, camera in enumerate(cameras):
        hosts = [group for group in groups if agree[i, group].all()][:1]
        if camera is not None:
            linked = [g for g in groups if any(cameras[j] == camera and often[i, j] for j in g)]
            hosts = linked or hosts
        joined = sorted([i, *(j for group in hosts for j in group)])
        groups = [*(group for group in groups if group not in hosts), joined]
    parts = (
        [traces[i] for i in group if traces[i].variable.discrete == discrete]
        for group in sorted(groups)
        for discrete in (True, False)
    )
    return [part for part in parts if part]


def _combinations(traces: Sequence[Trace]) -> Ints:
    """The distinct rows of the traces' levels that the log shows, in order."""
    levels = np.column_stack([locate(t.levels, np.vstack([t.before, t.after])) for t in traces])
    return np.unique(levels[(levels >= 0).all(axis=1)], axis=0)


def find_symbols(traces: Sequence[Trace], actions: Ints, random: np.random.Generator) -> Factor:
    """Cluster a factor's joint readings, and fit a density to each cluster."""
    before = np.hstack([trace.before for trace in traces])
    after = np.hstack([trace.after for trace in traces])
    widths = [trace.variable.width for trace in traces]
    least = np.repeat([trace.least_deviation for trace in traces], widths)
    rows = ~np.isnan(before + after).any(axis=1)
    if any(trace.variable.discrete or trace.spreads for trace in traces) or not rows.any():
        products = tuple(_product(traces, row, least) for row in _combinations(traces))
        return Factor(tuple(traces), products, locate(products, before), locate(products, after))
    # In these units a symbol is about as wide in each column, and no narrower than 1/1000.
    unit = np.maximum(np.repeat([trace.spread for trace in traces], widths), least / 1000)
    noise = np.maximum(np.repeat([trace.noise for trace in traces], widths) / unit, 1e-3)
    scaled = before[rows] / unit, after[rows] / unit
    clusters = find_clusters(*scaled, actions[rows], noise, scaled[0][restarts(*scaled, noise)])
    groups = [group * unit for group in clusters.groups]
    groups.sort(key=lambda group: _rank(traces, group, before))
    regions = tuple(fit_density(group, least, random) for group in groups)
    return Factor(tuple(traces), regions, locate(regions, before), locate(regions, after))


def _product(traces: Sequence[Trace], indices: Ints, least: Floats) -> Density:
    """The joint density of one level of each trace."""
    levels = [trace.levels[index] for trace, index in zip(traces, indices, strict=True)]
    deviations = np.maximum(np.hstack([level.deviations for level in levels]), least)
    return rounded_density(np.hstack([level.centers for level in levels]), deviations)


def without_glitches(factors: Sequence[Factor], actions: Ints) -> list[Factor]:
    """Drop the symbols of stray readings, and then the factors that have only one symbol left.

    A rare value is a glitch if the next or the last reading of the same moment never confirms
    it. A value that is read once has a symbol only if it is a fact, or starts an episode.
    """
    rare = [_rare(f.before, f.after, len(f.regions)) for f in factors]
    begins = np.zeros(len(factors[0].before) + 1 if factors else 2, dtype=bool)
    begins[[0, -1]] = True
    for factor, is_rare in zip(factors, rare, strict=True):
        ended, began = factor.after[:-1], factor.before[1:]
        begins[1:-1] |= (ended != began) & ~is_rare[ended] & ~is_rare[began]
    result = []
    for factor, is_rare in zip(factors, rare, strict=True):
        before, after = factor.before, factor.after
        confirmed = [before[1:][before[1:] == after[:-1]], before[before == after]]
        effects, times = np.unique([after, actions], axis=1, return_counts=True)
        repeated = np.setdiff1d(effects[0, times >= 3], before)
        ends = [before[begins[:-1]], after[begins[1:]], repeated]
        believed = np.concatenate([*confirmed, *ends])
        indices = np.arange(len(factor.regions))
        readings = np.concatenate([before, after, ends[0]])
        fewest = 1 if factor.is_discrete or len(before) < _SHORT_LOG else 2
        used = np.bincount(readings[readings >= 0], minlength=len(indices)) >= fewest
        kept = indices[used & (~is_rare[indices] | np.isin(indices, believed))]
        renumbered = np.array([*(UNCOVERED for _ in indices), UNREAD, UNCOVERED])
        renumbered[kept] = np.arange(len(kept))
        if len(kept) > 1:
            regions = tuple(factor.regions[index] for index in kept)
            result.append(Factor(factor.traces, regions, renumbered[before], renumbered[after]))
    return result


def _rare(before: Ints, after: Ints, count: int) -> Bools:
    """Which values are read so seldom that they may be glitches. UNREAD and UNCOVERED are."""
    readings = np.concatenate([before, after])
    tally = np.bincount(readings[readings >= 0], minlength=count)
    few = (tally <= max(3, _GLITCH_SHARE * len(readings))) & (len(before) >= _LONG_LOG)
    return np.concatenate([few, [True, True]])


def _trusted_levels(trace: Trace) -> Ints:
    """The level before and after each attempt, or UNCOVERED where it may be a glitch."""
    before, after = trace.level_of(trace.before), trace.level_of(trace.after)
    levels = np.array([before, after])
    if trace.variable.discrete:
        return levels
    doubted = _rare(before, after, len(trace.levels))
    confirmed = np.isin(levels, before[1:][before[1:] == after[:-1]])
    doubted[[before[0], after[-1]]] = False
    return np.where(doubted[levels] & ~confirmed, UNCOVERED, levels)


def _drifts(trace: Trace, kinds: Ints) -> Bools:
    """Whether attempts of the same kind as each one shift the variable on average."""
    changes = np.nan_to_num(trace.after - trace.before)
    counts = np.bincount(kinds)
    means = np.array([np.bincount(kinds, column) / counts for column in changes.T])
    errors = np.sqrt(2 / counts) * trace.spread
    shifted = np.abs(means).max(axis=0) > np.maximum(2.5 * errors, trace.spread / 2)
    return np.asarray(shifted[kinds] & (not trace.variable.discrete))


def _rank(traces: Sequence[Trace], group: Floats, before: Floats) -> tuple[float, ...]:
    """A symbol's place among its factor's: by its levels, so that noise cannot change the order.

    The values of an image's components mean nothing, so its symbols go by first appearance.
    """
    center = np.median(group, axis=0, keepdims=True)
    if traces[0].variable.kind == "image":
        inside = np.abs(before - center) <= np.ptp(group, axis=0) + traces[0].spread
        return (float(np.argmax([*inside.all(axis=1), True])),)
    parts = np.split(center, np.cumsum([trace.variable.width for trace in traces])[:-1], axis=1)
    levels = [trace.level_of(part)[0] for trace, part in zip(traces, parts, strict=True)]
    return (*levels, *center[0].tolist())
