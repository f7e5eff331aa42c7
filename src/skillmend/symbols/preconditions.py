"""A skill's precondition: its mask, its classifier, and the symbol combinations that satisfy it."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from math import prod

import numpy as np
from sklearn.svm import SVC

from skillmend.geometry import Floats
from skillmend.symbols.attempts import Assignment
from skillmend.symbols.grounding import Bools, Ints

_MOST_COMBINATIONS = 50_000
_MOST_EXAMPLES = 2000
_EXPECTED_SIGHTINGS = 2.0
_SMALL, _NEGLIGIBLE = 0.05, 0.001


def learn_precondition(
    states: Ints, visits: Floats, inside: Bools, sizes: Sequence[int], changed: Collection[int]
) -> list[Assignment]:
    """Conjunctions that hold in just those states that are `inside`, and in others like them.

    This is the precondition of Pacheck et al. (2023, sections 3.2 and 5.1.1). Our support vector
    machine reads symbols, not raw states, so it needs no tuning, and it judges only the
    combinations that the log does not show.

    Args:
        states: Every distinct state of the log, as the index of each factor's symbol.
        visits: How often the log shows each.
        inside: In which of them the skill can run.
        sizes: The number of symbols of each factor.
        changed: The factors that the skill changes. They are the last to leave the mask.
    """
    mask = _mask(states, inside, changed)
    if not mask:
        return [()]
    seen, first, inverse = np.unique(states[:, mask], True, True, axis=0)
    labels, shape = inside[first], [sizes[factor] for factor in mask]
    if prod(shape) > _MOST_COMBINATIONS:
        return [tuple(zip(mask, row, strict=True)) for row in seen[labels].tolist()]
    accepted = np.zeros(shape, dtype=bool)
    accepted[tuple(seen.T)] = True
    unseen = np.argwhere(~accepted)
    accepted[tuple(seen.T)] = labels
    if len(unseen):
        accepted[tuple(unseen.T)] = _classify(seen, labels, unseen, shape)
    # By Good and Turing's estimate, this is the chance of meeting a combination not yet seen.
    novelty = (1 + np.sum(np.bincount(inverse.ravel(), visits) == 1)) / visits.sum()
    needed = accepted & (_plausible(states[:, mask], shape) if novelty < _SMALL else True)
    if novelty < _NEGLIGIBLE:
        needed[tuple(unseen.T)] = False
    return sorted(
        tuple((mask[axis], symbol) for axis, symbol in cube) for cube in _cubes(accepted, needed)
    )


def without_overlap(
    first: Sequence[Assignment], second: Sequence[Assignment], states: Ints
) -> list[Assignment]:
    """Narrow the conjunctions of `first` so that none overlaps `second` in any of `states`."""
    remaining = list(first)
    for other in second:
        remaining = [piece for terms in remaining for piece in _minus(terms, other, states)]
    return remaining


def _mask(states: Ints, inside: Bools, changed: Collection[int]) -> list[int]:
    """Drop factors, the least informative first, while the rest separate inside from outside."""
    codes = np.random.default_rng(0).integers(
        1 << 40, size=(states.shape[1], states.max(initial=0) + 1)
    )
    hashes = codes[np.arange(states.shape[1]), states]
    total = hashes.sum(axis=1)

    def importance(factor: int) -> tuple[bool, float]:
        column = states[:, factor]
        share = np.bincount(column, inside) / np.maximum(np.bincount(column), 1)
        return factor in changed, float(share[column[inside]].sum())

    mask = []
    for factor in sorted(range(states.shape[1]), key=importance):
        rest = total - hashes[:, factor]
        if np.isin(rest[~inside], rest[inside]).any():
            mask.append(factor)
        else:
            total = rest
    return sorted(mask)


def _classify(seen: Ints, labels: Bools, unseen: Ints, shape: Sequence[int]) -> Bools:
    def one_hot(rows: Ints) -> Bools:
        return np.hstack([rows[:, [axis]] == np.arange(size) for axis, size in enumerate(shape)])

    def sample(rows: Ints) -> Ints:
        return rows[:: 1 + len(rows) // _MOST_EXAMPLES]

    rows = np.concatenate([sample(np.flatnonzero(labels)), sample(np.flatnonzero(~labels))])
    # A wide kernel is nearly linear, so it prefers conjunctions; a hard margin fits any exception.
    machine = SVC(C=1e4, gamma=0.1 / len(shape)).fit(one_hot(seen[rows]), labels[rows])
    return np.asarray(machine.predict(one_hot(unseen)), dtype=bool)


def _plausible(states: Ints, shape: Sequence[int]) -> Bools:
    """Rule out pairs of symbols that chance would have shown together, as two vials in one slot."""
    plausible = np.ones(shape, dtype=bool)
    for a, b in combinations(range(len(shape)), 2):
        table = np.zeros((shape[a], shape[b]))
        np.add.at(table, (states[:, a], states[:, b]), 1)
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(states)
        others = [axis for axis in range(len(shape)) if axis not in (a, b)]
        plausible &= np.expand_dims((table > 0) | (expected < _EXPECTED_SIGHTINGS), others)
    return plausible


def _cubes(accepted: Bools, needed: Bools) -> Iterator[Assignment]:
    """Short conjunctions that stay within `accepted` and together cover `needed`."""
    needed = needed.copy()
    for combination in np.argwhere(needed).tolist():
        if needed[tuple(combination)]:
            cube: list[int | slice] = list(combination)
            for axis in range(len(cube)):
                wider = [*cube[:axis], slice(None), *cube[axis + 1 :]]
                cube = wider if accepted[tuple(wider)].all() else cube
            needed[tuple(cube)] = False
            yield tuple((axis, s) for axis, s in enumerate(cube) if isinstance(s, int))


def _minus(terms: Assignment, other: Assignment, states: Ints) -> Iterator[Assignment]:
    fixed = dict(terms)
    holds = np.array([states[:, factor] == symbol for factor, symbol in (*terms, *other)])
    if not (holds @ holds.T).all():  # Two of the symbols were never seen together.
        yield terms
        return
    for factor, symbol in other:
        if factor not in fixed:
            matching = (states[:, list(fixed)] == list(fixed.values())).all(axis=1)
            for different in sorted(set(states[matching, factor].tolist()) - {symbol}):
                yield tuple(sorted({**fixed, factor: different}.items()))
            fixed[factor] = symbol
