"""Clusters of effects: DBSCAN on each action's final readings, then merging of overlaps.

Every radius comes from the readings themselves, so the result does not depend on their units.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from sklearn.cluster import DBSCAN

from skillmend.geometry import Floats
from skillmend.symbols.grounding import REACH, Bools, Ints
from skillmend.symbols.noise import moved

_CORE = 5  # The fewest readings that show a spread.
_SAMPLE = 400  # DBSCAN sees this many readings of an action; the others join what it found.
_MOST_STRAYS = 3000
_MUCH_WIDER = 5.0
_LONGEST_TAIL = 15.0  # In standard deviations.


@dataclass(frozen=True)
class Clusters:
    """Groups of readings, and the usual standard deviation of a group in each column."""

    groups: list[Floats]
    spread: Floats


@dataclass(frozen=True)
class _Effects:
    """Where an action left the variables, whenever it changed them."""

    points: Floats
    shortest_move: float


def find_clusters(
    before: Floats, after: Floats, actions: Ints, noise: Floats, starts: Floats
) -> Clusters:
    """Cluster the effects of each action, merge the equal ones, and add the `starts`.

    Pacheck et al. (2023, section 3.2) set DBSCAN's radius by hand, merge by a Kolmogorov-Smirnov
    test, and make symbols of effects only. We merge whatever overlaps: with enough data that test
    tells apart effects that no single reading can. The columns must be in comparable units.
    """
    effects = _effects(before, after, actions, noise)
    floor = np.maximum(noise, _lattice_step(effects))
    groups = [g for e in effects for g in _dense_groups(e.points, floor, e.shortest_move / 3)]
    if not groups and effects:  # Too few readings to show a spread: go by the size of the moves.
        floor = np.maximum(floor, min(effect.shortest_move for effect in effects) / 50)
    groups = _merged(groups, _spread(groups, floor))

    strays = []
    for points in (*(effect.points for effect in effects), starts):
        spread = _spread(groups, floor)
        groups, rest = _absorb(groups, points, spread)
        # Many readings that fit nowhere are one wide effect, such as a thing dropped anywhere.
        if len(rest) >= max(2 * _CORE, len(points) // 20):
            wide, rest = _absorb(_dense_groups(rest, spread, np.inf), rest, spread)
            groups += wide
        strays.append(rest)
    groups = _merged(groups, _spread(groups, floor))
    spread = _spread(groups, floor)
    # A sensor's noise can have long tails, but they are short beside the moves.
    move = max((effect.shortest_move for effect in effects), default=0.0)
    tails = np.clip(move / 8 / REACH, spread, _LONGEST_TAIL / REACH * spread)
    groups, rest = _absorb(groups, np.concatenate(strays), tails)
    return Clusters(_merged(groups + _chained(rest, REACH * spread), spread), spread)


def restarts(before: Floats, after: Floats, noise: Floats) -> Bools:
    """Which attempts do not begin where the last one ended. The first does not."""
    return np.concatenate([[True], moved(after[:-1], before[1:], noise)])


def _effects(before: Floats, after: Floats, actions: Ints, noise: Floats) -> list[_Effects]:
    """Each action's effects. Actions with too few to cluster are taken together."""
    fresh = moved(before, after, noise)
    counts = np.bincount(actions[fresh], minlength=actions.max(initial=0) + 1)
    sources = np.where(counts[actions] >= 2 * _CORE, actions, -1)
    lengths = np.abs(after - before).max(axis=1)
    selections = [fresh & (sources == source) for source in np.unique(sources[fresh])]
    return [_Effects(after[rows], float(np.quantile(lengths[rows], 0.1))) for rows in selections]


def _lattice_step(effects: list[_Effects]) -> Floats | float:
    """Each column's quantization step, if one action ends on three adjacent values; else 0."""
    if not effects:
        return 0.0
    shortest_move = min(effect.shortest_move for effect in effects)
    steps = np.zeros(effects[0].points.shape[1])
    for effect in effects:
        for column, values in enumerate(effect.points.T):
            gaps = np.diff(np.unique(values))
            step = gaps.min(initial=np.inf)
            in_a_row = (gaps[1:] < 1.1 * step) & (gaps[:-1] < 1.1 * step)
            if 6 * step < shortest_move and in_a_row.any():
                steps[column] = max(steps[column], step)
    return steps


def _dense_groups(points: Floats, floor: Floats, widest: float) -> list[Floats]:
    """DBSCAN, with a radius at which most of the readings have neighbors enough."""
    if len(points) < _CORE:
        return []
    sample = points[np.linspace(0, len(points) - 1, min(len(points), _SAMPLE)).astype(int)]
    neighbors = 3 + len(sample) // 80
    distances, _ = KDTree(sample).query(sample, [neighbors], p=np.inf)
    radius = max(min(2.5 * float(np.median(distances)), widest), 1.1 * float(floor.min()))
    labels = DBSCAN(radius, min_samples=neighbors, metric="chebyshev").fit_predict(sample)
    found = [sample[labels == label] for label in range(labels.max() + 1)]
    return [group for group in found if len(group) >= _CORE]


def _spread(groups: list[Floats], floor: Floats) -> Floats:
    """Each column's standard deviation, at the 30% quantile of groups: wide ones are ignored."""
    if not groups:
        return floor
    deviations, sizes = [group.std(axis=0) for group in groups], [len(group) for group in groups]
    usual = np.quantile(deviations, 0.3, axis=0, weights=sizes, method="inverted_cdf")
    return np.asarray(np.maximum(usual, floor))


def _extents(groups: list[Floats], spread: Floats) -> tuple[Floats, Floats]:
    """The corners of the box that each group fills: for a Gaussian, about 3 deviations each way."""
    lows, highs = [], []
    for group in groups:
        low, middle, high = np.quantile(group, (0.02, 0.5, 0.98), axis=0)
        margin = 0.2 * (high - low) * (1 + _CORE / len(group))
        lows.append(np.minimum(low - margin, middle - 3 * spread))
        highs.append(np.maximum(high + margin, middle + 3 * spread))
    return np.array(lows), np.array(highs)


def _merged(groups: list[Floats], spread: Floats) -> list[Floats]:
    """Join the groups whose boxes overlap, until none do."""
    while len(groups) > 1:
        links = _overlaps(groups, spread)
        count, labels = connected_components(links, directed=False)
        if count == len(groups):
            break
        groups = [
            np.concatenate([groups[i] for i in np.flatnonzero(labels == label)])
            for label in range(count)
        ]
    return groups


def _overlaps(groups: list[Floats], spread: Floats) -> Bools:
    """Which groups are the same effect. A wide one does not swallow the narrow ones within it."""
    low, high = _extents(groups, spread)
    links = np.ones((len(groups), len(groups)), dtype=bool)
    for lows, highs in zip(low.T, high.T, strict=True):
        links &= (lows[:, None] <= highs) & (lows <= highs[:, None])
    widths, middles = (high - low).max(axis=1), (high + low) / 2
    sizes = np.array([len(group) for group in groups])
    solid = sizes >= _CORE
    for wide in np.flatnonzero(widths > _MUCH_WIDER * widths.min()):
        shares = np.minimum(2 * (high - low) / (high[wide] - low[wide]), 1).prod(axis=1)
        stands_out = sizes > 2 * (_CORE + shares * sizes[wide])
        narrow = links[wide] & stands_out & (widths[wide] > _MUCH_WIDER * widths)
        concentric = np.abs(middles[narrow] - middles[wide]) < widths[wide] / 10
        if not concentric.all():
            links[wide, narrow] = links[narrow, wide] = False
    # A few stray readings join the nearest group, but they never bridge two.
    for stray in np.flatnonzero(~solid):
        if len(hosts := np.flatnonzero(links[stray] & solid)):
            nearest = hosts[np.argmin(np.abs(middles[hosts] - middles[stray]).max(axis=1))]
            links[stray] = links[:, stray] = False
            links[stray, nearest] = True
    return links


def _absorb(groups: list[Floats], points: Floats, spread: Floats) -> tuple[list[Floats], Floats]:
    """Add each point to the nearest group within reach. Return the groups, and the other points."""
    if not groups or not len(points):
        return groups, points
    low, high = _extents(groups, spread)
    distances = np.array(
        [(np.abs(2 * points - a - b) / (b - a)).max(axis=1) for a, b in zip(low, high, strict=True)]
    )
    hosts = np.where(distances.min(axis=0) < REACH / 3, distances.argmin(axis=0), -1)
    grown = [np.concatenate([group, points[hosts == i]]) for i, group in enumerate(groups)]
    return grown, points[hosts < 0]


def _chained(points: Floats, radius: Floats) -> list[Floats]:
    """Groups of any size, in which each reading is within `radius` of another."""
    if not len(points):
        return []
    points = points[:: 1 + len(points) // _MOST_STRAYS]
    labels = DBSCAN(1, min_samples=1, metric="chebyshev").fit_predict(points / radius)
    return [points[labels == label] for label in range(labels.max() + 1)]
