"""When a logged value counts as changed, and when as the value that an effect predicted."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from skillmend.geometry import Floats
from skillmend.logic import Key
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts

_SLACK = 0.05  # A value may miss its prediction by this share of the predicted change.
_NOISIEST = 0.1  # Noise is at most this share of the size of a value.
_SIGMAS = 5.0
_LONE_NOISE = 0.01  # The share of a value that passes for noise where too few changes show it.


def misses(before: Any, predicted: Any, after: Any) -> Any:
    """Whether values, as numbers or arrays, are too far from an effect's prediction."""
    allowed = _SLACK * abs(predicted - before) + 1e-6 * abs(predicted) + 1e-9
    return abs(after - predicted) > allowed


def beyond_noise(before: Floats, after: Floats) -> np.ndarray:
    """Which readings of one function changed by more than its sensor's noise.

    Changes are noise if they are small beside the values, and go up about as often as down.
    """
    changes = after - before
    moved = np.abs(changes) > 1e-6 * np.abs(before) + 1e-9
    if not moved.any():
        return moved
    steps, size = changes[moved], float(np.sqrt(np.mean(before[moved] ** 2)))
    sigma = 1.5 * float(np.median(np.abs(steps)))
    if len(steps) < 3:
        limit = _LONE_NOISE * size
    else:
        is_centered = abs(np.sign(steps).sum()) <= 3 * np.sqrt(len(steps))
        is_scattered = steps.std() > abs(steps.mean()) / 3
        limit = _SIGMAS * sigma * (is_centered and is_scattered and sigma <= _NOISIEST * size)
    return np.asarray(moved & (np.abs(changes) > limit))


def unexplained_changes(
    attempts: Attempts, assigned: Mapping[int, Collection[Key]]
) -> Iterator[tuple[int, str]]:
    """The declared values that changed in some rows with no effect to say so, in words.

    `assigned` has each row to judge, with the keys that effects set in it. Functions that poses
    give are left to `@ensures`.
    """
    log = attempts.log
    declared = log.domain.functions.keys() - log.templates.keys()
    readings: dict[str, list[tuple[int, Key, float, float]]] = defaultdict(list)
    for row, keys in assigned.items() if declared else ():
        before, after = attempts.before.states[row].values, attempts.after.states[row].values
        for key, value in after.items():
            if key[0] in declared and before.get(key, value) != value and key not in keys:
                readings[key[0]].append((row, key, before[key], value))
    for found in readings.values():
        for index in np.flatnonzero(beyond_noise(*np.transpose([each[2:] for each in found]))):
            row, key, *_ = found[index]
            parameters = {name: parameter for parameter, name in attempts.bindings[row].items()}
            function = m.Function(key[0], tuple(parameters.get(name, name) for name in key[1:]))
            yield row, f"{function} changed, which no effect says"
