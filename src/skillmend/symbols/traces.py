"""One variable through a whole log: its readings, its noise, and the levels that it rests at."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skillmend.geometry import Floats
from skillmend.state import Observation, State
from skillmend.symbols.clusters import find_clusters
from skillmend.symbols.densities import fit_gaussian
from skillmend.symbols.grounding import UNCOVERED, UNREAD, Density, Ints, locate
from skillmend.symbols.images import independent_components
from skillmend.symbols.noise import moved, sensor_noise
from skillmend.symbols.variables import StateVariable, read_variables, variables_in

_LEEWAY = 0.02  # No deviation is less than this share of the gap between the nearest two levels.
_CROSSTALK = 0.005  # How much of an image component's range may come from the other components.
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
    """

    variable: StateVariable
    before: Floats
    after: Floats
    noise: float = _TINY
    spread: float = _TINY
    levels: tuple[Density, ...] = ()
    is_clock: bool = False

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
    clusters = find_clusters(before, after, actions, noise)
    changes = moved(before, after, noise)
    lone = sum(len(group) for group in clusters.groups if len(group) == 1)
    never_repeats = lone > changes.sum() / 2 and (changes.all() or changes.sum() > 30)
    if never_repeats or len(clusters.groups) - lone > max(32, np.sqrt(len(before))):
        return trace
    spread = float(clusters.spread.max())
    levels = [fit_gaussian(group, np.full_like(noise, spread)) for group in clusters.groups]
    levels.sort(key=lambda level: level.centers[0].tolist())
    if np.mean(locate(levels, after) == UNCOVERED) > 0.1:  # It drifts by steps too small to see.
        return trace
    return replace(trace, spread=spread, levels=tuple(levels))


def _keeps_rising(changes: Floats, actions: Ints) -> bool:
    return bool(len(actions) >= 20 and np.ptp(actions) and np.mean(changes > 0) > 0.95)
