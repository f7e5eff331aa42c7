"""One variable through a whole log: its readings, its noise, and the levels that it rests at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from skillmend.geometry import Floats
from skillmend.state import Observation, State
from skillmend.symbols.clusters import find_clusters, restarts
from skillmend.symbols.densities import fit_gaussian
from skillmend.symbols.grounding import UNCOVERED, UNREAD, Bools, Density, Ints, locate
from skillmend.symbols.images import independent_components
from skillmend.symbols.noise import moved, sensor_noise
from skillmend.symbols.spreads import find_spreads, fit_spreads
from skillmend.symbols.variables import StateVariable, read_variables, variables_in

_LEEWAY = 0.02  # No deviation is less than this share of the gap between the nearest two levels.
_CROSSTALK = 0.005  # How much of an image component's range may come from the other components.
_MOST_LONE = 0.1  # The share of arrivals that may be at a value which no other arrival has.
_RESTART = 4.0  # A jump between attempts this many times the least change begins an episode.
_TINY = 1e-100  # The noise of a reading that is always exactly zero.


@dataclass(frozen=True, eq=False)
class Trace:
    """A variable's readings before and after each attempt.

    Attributes:
        variable: What was read.
        before: A row for each attempt, NaN where the log has no reading.
        after: The same, for the state that followed.
        noise: The deviation of the sensor's noise.
        spread: The usual deviation of the readings at one level.
        levels: The values that it rests at, lowest first. Empty if it has no such values.
        is_clock: Whether every action moves it the same way, as with a time or a step count.
        spreads: Those of `levels` that are regions, anywhere in which the variable may be left.
    """

    variable: StateVariable
    before: Floats
    after: Floats
    noise: float = _TINY
    spread: float = _TINY
    levels: tuple[Density, ...] = ()
    is_clock: bool = False
    spreads: tuple[Density, ...] = ()

    @property
    def moves(self) -> Bools:
        """Which attempts change it by more than noise."""
        return moved(self.before, self.after, np.array([self.noise]))

    @property
    def least_deviation(self) -> float:
        """The least standard deviation of a symbol's density, above 0 even for exact readings."""
        centers = np.concatenate([level.centers for level in self.levels])
        gaps = np.abs(centers[:, None] - centers).max(axis=2)
        smallest = gaps[gaps > 0].min(initial=gaps.max())
        # One component of an image may hardly part two levels that another parts well.
        gap = gaps.max() if self.variable.kind == "image" else smallest
        return max(self.spread, _LEEWAY * float(gap))

    def level_of(self, readings: Floats) -> Ints:
        """The index of the level of each reading."""
        if self.variable.discrete:
            return np.nan_to_num(readings[:, 0], nan=UNREAD).astype(np.intp)
        return locate(self.levels, readings)


def read_traces(
    observations: Sequence[Observation], actions: Ints, components: int | None, seed: int
) -> list[Trace]:
    """The readings of every variable in a log, with the images turned into components."""
    states = [o.before for o in observations] + [o.after or State() for o in observations]
    variables = variables_in(states)
    for camera in sorted({camera for state in states for camera in state.images}):
        pairs = {
            row: (o.before.images[camera], o.after.images[camera])
            for row, o in enumerate(observations)
            if o.after and camera in o.before.images and camera in o.after.images
        }
        found = independent_components(list(pairs.values()), actions[list(pairs)], components, seed)
        variables += [
            StateVariable("image", (camera, str(number)), weights=weights)
            for number, weights in enumerate(found, 1)
        ]
    return [
        Trace(variable, readings[: len(observations)], readings[len(observations) :])
        for variable, readings in zip(variables, read_variables(variables, states), strict=True)
    ]


def with_levels(trace: Trace, actions: Ints) -> Trace:
    """Estimate a trace's noise, and find its levels."""
    if trace.variable.discrete:
        values = np.unique(np.concatenate([trace.before, trace.after]))
        levels = [Density(np.array([[v]]), np.array([_LEEWAY])) for v in values[~np.isnan(values)]]
        return replace(trace, levels=tuple(levels))
    rows = ~np.isnan(trace.before + trace.after).any(axis=1)
    if not rows.any():
        return trace
    before, after, actions = trace.before[rows], trace.after[rows], actions[rows]
    if _keeps_rising(after - before, actions):
        return replace(trace, is_clock=True)
    columns = zip(before.T, after.T, strict=True)
    least = _CROSSTALK * float(np.ptp(after)) if trace.variable.kind == "image" else 0.0
    estimates = (sensor_noise(*pair, actions) for pair in columns)
    trace = replace(trace, noise=max(_TINY, least, *estimates))
    noise = np.full(trace.variable.width, trace.noise)
    starts = before[restarts(before, after, noise)]
    changes = moved(before, after, noise)
    jumps = restarts(before, after, _RESTART * noise)  # The others may be misread.
    sources = np.concatenate([actions[changes], -1 - actions[jumps]])
    arrivals = np.concatenate([after[changes], before[jumps]])
    pointwise = _at_points(trace, before, after, actions, starts)
    spreads = [] if trace.variable.kind == "image" else find_spreads(arrivals, sources, trace.noise)
    if _agrees(pointwise, [arrivals[spread] for spread in spreads]):
        trace = pointwise
    else:
        regions = fit_spreads([arrivals[spread] for spread in spreads], trace.noise)
        rest = ~np.any(spreads, axis=0)
        rows, others = np.flatnonzero(changes)[rest[sources >= 0]], rest[sources < 0]
        trace = _at_points(trace, before[rows], after[rows], actions[rows], before[jumps][others])
        trace = _beside(trace, regions, arrivals[rest])
    return (
        trace if _recurs(trace.levels, arrivals, after) else replace(trace, levels=(), spreads=())
    )


def without_nested_levels(traces: Sequence[Trace]) -> list[Trace]:
    """Let a spread take in a level within it, if another variable tells the two apart anyway.

    Readings that are scattered over the spread fall on such a level now and then, by chance.
    """
    nested = [dict(_nested(trace)) for trace in traces]
    plain = [t.level_of(t.after) for t, inner in zip(traces, nested, strict=True) if not inner]

    def is_told_apart(trace: Trace, level: Density, host: Density) -> bool:
        arrived = np.where(trace.moves, trace.level_of(trace.after), UNREAD)
        here, around = (arrived == trace.levels.index(each) for each in (level, host))
        return any(
            np.isin(other[here], other[around]).mean() < 0.3
            for other in plain
            if here.any() and around.any()
        )

    result = []
    for trace, inner in zip(traces, nested, strict=True):
        gone = [level for level, host in inner.items() if is_told_apart(trace, level, host)]
        result.append(replace(trace, levels=tuple(x for x in trace.levels if x not in gone)))
    return result


def _nested(trace: Trace) -> Iterator[tuple[Density, Density]]:
    for level, host in product(trace.levels, trace.spreads):
        is_within = np.all(np.abs(level.centers - host.centers) < 2 * host.deviations)
        if is_within and level not in trace.spreads:
            yield level, host


def _at_points(trace: Trace, before: Floats, after: Floats, actions: Ints, starts: Floats) -> Trace:
    """The trace with a level for each cluster of these readings."""
    noise = np.full(trace.variable.width, trace.noise)
    clusters = find_clusters(before, after, actions, noise, starts)
    spread = float(clusters.spread.max())
    levels = [fit_gaussian(group, np.full_like(noise, spread)) for group in clusters.groups]
    return replace(trace, spread=spread, levels=_lowest_first(levels))


def _agrees(trace: Trace, spreads: Sequence[Floats]) -> bool:
    """Whether each spread is, but for a few readings, one of the trace's levels, and its own."""
    tallies = [np.bincount(trace.level_of(points) + 1) for points in spreads]
    is_whole = all(tally[1:].max(initial=0) >= 0.95 * tally.sum() for tally in tallies)
    return is_whole and len({int(tally.argmax()) for tally in tallies}) == len(tallies)


def _beside(trace: Trace, spreads: tuple[Density, ...], arrivals: Floats) -> Trace:
    """Add spreads to a trace's levels. Those that they cover stay only if they recur often."""
    visits = np.bincount(trace.level_of(arrivals) + 1, minlength=len(trace.levels) + 1)[1:]
    kept = [
        level
        for level, count in zip(trace.levels, visits, strict=True)
        if count >= 5 or locate(spreads, level.centers)[0] == UNCOVERED
    ]
    narrowest = min(float(spread.deviations.max()) for spread in spreads)
    spread = min(trace.spread, narrowest) if kept else trace.noise
    return replace(trace, spread=spread, levels=_lowest_first([*kept, *spreads]), spreads=spreads)


def _recurs(levels: Sequence[Density], arrivals: Floats, readings: Floats) -> bool:
    """Whether the levels are few, are visited again, and cover the readings.

    They do not if a variable lands somewhere new each time, or drifts by steps too small to see.
    """
    visits = np.bincount(locate(levels, arrivals) + 1, minlength=1)[1:]
    lone = int(np.sum(visits == 1))
    return bool(
        lone <= max(4, _MOST_LONE * len(arrivals))
        and len(levels) - lone <= max(32, np.sqrt(len(readings)))
        and np.mean(locate(levels, readings) == UNCOVERED) <= 0.1
    )


def _lowest_first(levels: Sequence[Density]) -> tuple[Density, ...]:
    return tuple(sorted(levels, key=lambda level: level.centers[0].tolist()))


def _keeps_rising(changes: Floats, actions: Ints) -> bool:
    return bool(len(actions) >= 20 and np.ptp(actions) and np.mean(changes > 0) > 0.95)
