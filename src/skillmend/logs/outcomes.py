"""Success, where a log does not record it: an attempt failed if nothing changed beyond noise."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skillmend.columnar import ObservationTable
from skillmend.errors import InputError, warn
from skillmend.geometry import Floats
from skillmend.state import Key, Observation, State, logged_poses

_SIGMAS = {1: 5.0, 3: 5.6}  # Noise passes each, in so many dimensions, under once in a million.
_WINDOW = {1: 6.0, 3: 3.5}  # About 4 sigma and 5 sigma, in medians of the size of the noise.
_ROUNDING = 1e-9
_FEWEST = 5  # Fewer changes than this say nothing about noise.
_MANY = 20


@dataclass(frozen=True)
class _Sensor:
    """What is plausible for a kind of reading: the noise to assume, and the most to believe."""

    usual: float
    worst: float


_POSITION = _Sensor(usual=0.002, worst=0.03)
_ROTATION = _Sensor(usual=0.005, worst=0.1)
_UNITLESS = _Sensor(usual=0.0, worst=np.inf)


@dataclass(frozen=True)
class _Channel:
    """One measured quantity: the rows that have it twice, its changes, and its typical size."""

    name: str
    rows: NDArray[np.intp]
    changes: Floats
    level: float
    sensor: _Sensor


def judged(observations: Sequence[Observation]) -> Sequence[Observation]:
    """As `with_outcomes`, but a table whose outcomes are all recorded stays a table."""
    if isinstance(observations, ObservationTable) and not np.isnan(observations.success).any():
        return observations
    return with_outcomes(observations)


def with_outcomes(observations: Iterable[Observation]) -> list[Observation]:
    """Fill in each missing `success`: true if anything changed beyond sensor noise.

    A change of a fact or a symbol always counts. The noise of each position, orientation, joint
    and value is estimated from the smallest of its changes in these same observations, so the
    answers improve as a log grows. Only what both states record is compared.

    Args:
        observations: Attempts, each with its `success`, its state `after`, or both.
    """
    result = list(observations)
    for observation in result:
        if observation.success is None and observation.after is None:
            cause = "an observation needs one of success and after"
            raise InputError(cause, observation.path, observation.line)
    if all(observation.success is not None for observation in result):
        return result
    pairs = [(o.before, o.after or State()) for o in result]
    changed = np.array([_facts_changed(*pair) for pair in pairs])
    restless, clocks = [], []
    for channel in _channels(pairs):
        beyond = _beyond_noise(channel)
        noise = float(np.sqrt(np.mean(channel.changes**2)))
        if channel.sensor is _UNITLESS and not beyond.any() and noise > 0.1 * channel.level:
            restless.append(channel)
        if channel.sensor is _UNITLESS and beyond.sum() == len(pairs):
            clocks.append(channel.name)
        else:
            changed[channel.rows[beyond]] = True
    if clocks:
        if changed.any() and not changed.all():
            message = f"'{clocks[0]}' changes in every attempt, so all count as successes"
            warn(f"{message}; if it is a clock, --ignore it")
        changed[:] = True
    elif not changed.any():  # Then a value that leaps about is the actions' effect, not noise.
        for channel in restless:
            changed[channel.rows[channel.changes[:, 0] != 0]] = True
    return [
        replace(observation, success=moved, inferred=True)
        if observation.success is None
        else observation
        for observation, moved in zip(result, changed.tolist(), strict=True)
    ]


def _facts_changed(before: State, after: State) -> bool:
    return (
        any(after.holds(fact) is False for fact in before.facts - after.facts)
        or any(before.holds(fact) is False for fact in after.facts - before.facts)
        or any(after.symbols.get(key, text) != text for key, text in before.symbols.items())
    )


def _channels(pairs: Sequence[tuple[State, State]]) -> Iterator[_Channel]:
    scalars: defaultdict[str | Key, list[tuple[int, float, float]]] = defaultdict(list)
    poses: defaultdict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for row, (before, after) in enumerate(pairs):
        for key, value in before.values.items():
            if key in after.values:
                scalars[key].append((row, value, after.values[key]))
        for name, value in before.joints.items():
            if name in after.joints:
                scalars[name].append((row, value, after.joints[name]))
        for name, pose in logged_poses(before).items():
            if name in after.poses:
                oriented = name not in before.unoriented and name not in after.unoriented
                poses[name].append((row, oriented, *pose, *after.poses[name]))
    for label, entries in scalars.items():
        rows, first, last = np.array(entries).T
        level = float(np.sqrt(np.mean(first**2)))
        name, sensor = (
            (label, _ROTATION) if isinstance(label, str) else (" ".join(label), _UNITLESS)
        )
        yield _Channel(name, rows.astype(np.intp), (last - first)[:, None], level, sensor)
    seldom_seen = [entry for seen in poses.values() if len(seen) < _MANY for entry in seen]
    for seen in (seldom_seen, *(seen for seen in poses.values() if len(seen) >= _MANY)):
        if seen:
            table = np.array(seen, dtype=float)
            shifts = table[:, 9:12] - table[:, 2:5]
            yield _Channel("position", table[:, 0].astype(np.intp), shifts, 1, _POSITION)
            if len(table := table[table[:, 1] == 1]):
                turns = _rotation_vectors(table[:, 5:9], table[:, 12:16])
                yield _Channel("rotation", table[:, 0].astype(np.intp), turns, 1, _ROTATION)


def _rotation_vectors(first: Floats, last: Floats) -> Floats:
    """Each turn from one quaternion to the next: its axis, times its angle while that is small."""
    u, a, v, b = first[:, :3], first[:, 3:], last[:, :3], last[:, 3:]
    shorter_way = np.copysign(1, np.sum(first * last, axis=1, keepdims=True))
    return np.asarray(2 * shorter_way * (a * v - b * u + np.cross(u, v)))


def _beyond_noise(channel: _Channel) -> NDArray[np.bool_]:
    sigma = np.maximum(_noise(channel), _ROUNDING * max(channel.level, _ROUNDING))
    distance = np.linalg.norm(channel.changes / sigma, axis=1)
    return np.asarray(distance > _SIGMAS[channel.changes.shape[1]])


def _noise(channel: _Channel) -> Floats:
    """The standard deviation, on each axis, of the change in a reading when nothing moves."""
    dimensions = channel.changes.shape[1]
    sizes = np.linalg.norm(channel.changes, axis=1)
    order = np.argsort(sizes)
    changes, sizes = channel.changes[order], sizes[order]
    zeros = int(np.searchsorted(sizes, _ROUNDING * channel.level, side="right"))
    end = zeros + _smallest_cluster(sizes[zeros:], _WINDOW[dimensions], channel.sensor.worst)
    cluster = changes[zeros:end]
    exact = np.zeros(dimensions)
    if zeros > len(cluster) / 10 and not _is_flicker(cluster, sizes[end:]):
        return exact
    if len(cluster) < _FEWEST:
        is_apart = 0 < len(cluster) < len(sizes) and sizes[end] > 20 * sizes[end - 1]
        unitless = sizes[end - 1] / 2 if is_apart and channel.sensor is _UNITLESS else 0.0
        return np.full(dimensions, channel.sensor.usual + unitless)
    sigma = np.sqrt(np.mean(cluster**2, axis=0))
    is_centered = np.all(
        np.abs(cluster.mean(axis=0)) <= sigma * min(0.9, 0.3 + 3 / len(cluster) ** 0.5)
    )
    low, high = np.quantile(sizes[zeros:end], (0.1, 0.9))
    is_bell = zeros > 0 or high > (1.8 if len(cluster) >= _MANY else 1.05) * low
    if not (is_centered and is_bell and sigma.max() <= channel.sensor.worst):
        return exact
    return np.asarray(np.maximum(sigma, sigma.max() / 10) * (1 + 2 / len(cluster)))


def _smallest_cluster(sizes: Floats, window: float, worst: float) -> int:
    """How many of the sorted sizes lie within a window around their own median."""
    plausible = int(np.searchsorted(sizes, 4 * worst))
    count = min(plausible, _FEWEST + len(sizes) // 50 if len(sizes) >= _MANY else 2)
    while count:
        reach = window * sizes[(count - 1) // 2] * (1 + 4 / count)
        grown = min(plausible, int(np.searchsorted(sizes, reach, side="right")))
        if grown <= count:
            return grown
        count = grown
    return 0


def _is_flicker(cluster: Floats, larger: Floats) -> bool:
    """Whether small changes are a rounded reading's last digit, going up and down."""
    steps = np.abs(cluster[np.abs(cluster) > _ROUNDING])
    if len(cluster) < _FEWEST or not len(steps):
        return False
    digit = np.log10(steps.min())
    is_last_digit = abs(digit - round(digit)) < 1e-3
    return bool(is_last_digit and (larger[0] > 10 * steps.min() if len(larger) else digit < -2.5))
