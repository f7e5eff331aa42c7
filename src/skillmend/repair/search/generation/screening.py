"""Which two or three quantities matter together, judged from their moments alone.

A linear bound is a plane in the quantities, and a product is a plane in their logarithms. Either
way the successes and the failures differ in their mean across the plane or, for a band, in their
spread. So two covariance matrices rank every pair, and no column is built.
"""

import math

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.repair.checking.attempts import Bools

Subset = tuple[int, ...]

_PAIRS, _TRIPLES = 2, 1  # How many to keep under each ranking.
_PRIOR_ROWS = 8  # Each outcome's covariance is drawn toward the pooled one by this many rows.
_RIDGE = 1e-6


def screened(values: Floats, worked: Bools) -> list[Subset]:
    """The few subsets of the rows of `values` in which every member adds to what the rest say."""
    if len(values) < 2:
        return []
    with np.errstate(divide="ignore"):
        logarithms = np.log(np.abs(values))
    found = [_Moments(space, worked).shortlist() for space in (values, logarithms)]
    return list(dict.fromkeys(found[0] + found[1]))


def standardized(values: Floats) -> Floats:
    """Each row with mean 0 and deviation 1. Outliers are clipped, and what is unknown is 0."""
    for limit in (4.0, np.inf):
        known = np.isfinite(values)
        counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
        values = np.where(known, values, 0.0)
        values = (values - values.sum(axis=1, keepdims=True) / counts) * known
        deviations = np.sqrt(np.einsum("ij,ij->i", values, values)[:, None] / counts)
        values = np.clip(values / np.maximum(deviations, 1e-300), -limit, limit)
    return values


class _Moments:
    """Gaussian models of the quantities: one of all the rows, and one for each outcome."""

    def __init__(self, values: Floats, worked: Bools) -> None:
        scores, (self._count, self._rows) = standardized(values), values.shape
        sides = [scores[:, worked], scores[:, ~worked]]
        sizes = np.array([side.shape[1] for side in sides], dtype=float)
        centered = [side - side.mean(axis=1, keepdims=True) for side in sides]
        scatters = [side @ side.T for side in centered]
        pooled = sum(scatters) / len(worked)
        own = [
            (s + _PRIOR_ROWS * pooled) / (n + _PRIOR_ROWS)
            for s, n in zip(scatters, sizes, strict=True)
        ]
        # Two independent quantities at the end pad a subset of one or two to three members.
        self._covariances = np.pad(
            [scores @ scores.T / len(worked), pooled, *own], ((0, 0), (0, 2), (0, 2))
        ) + np.diag([*[_RIDGE] * self._count, 1, 1])
        self._weights = np.array([[1, -1, 0, 0], [1, 0, *(-sizes / len(worked))]]) * len(worked) / 2

    def shortlist(self) -> list[Subset]:
        # Chance gives about the logarithm of the number of pairs. A short log is let off half.
        strictness = np.clip(self._rows / 100, 0.5, 1.7)
        least = np.array([[1.0], [4.0]]) + strictness * math.log(self._count)
        singles = self._evidence(np.arange(self._count)[:, None])
        pairs = np.transpose(np.triu_indices(self._count, 1))
        evidence = self._evidence(pairs)
        added = evidence - singles[:, pairs].max(axis=2)
        best_pairs = _best(pairs, evidence, added, least, _PAIRS)
        grown = {
            tuple(sorted((*pair, third)))
            for pair in best_pairs
            for third in range(self._count)
            if third not in pair
        }
        if not grown:
            return best_pairs
        triples = np.array(sorted(grown))
        evidence = self._evidence(triples)
        without = [self._evidence(np.delete(triples, member, axis=1)) for member in range(3)]
        added = evidence - np.max(without, axis=0)
        return best_pairs + _best(triples, evidence, added, least + 1, _TRIPLES)

    def _evidence(self, subsets: NDArray[np.intp]) -> Floats:
        """Each subset's log likelihood ratio: for other means, and for other spreads too."""
        i, j, k = [*subsets.T, self._count, self._count + 1][:3]
        pairs = (i, i), (j, j), (k, k), (i, j), (i, k), (j, k)
        a, b, c, ab, ac, bc = (
            self._covariances[:, p, q].reshape(len(self._covariances), -1) for p, q in pairs
        )
        determinants = a * b * c + 2 * ab * ac * bc - a * bc**2 - b * ac**2 - c * ab**2
        return np.asarray(self._weights @ np.log(np.maximum(determinants, 1e-300)))


def _best(
    subsets: NDArray[np.intp], evidence: Floats, added: Floats, least: Floats, count: int
) -> list[Subset]:
    """Of the subsets whose every member adds enough, the best in all and by what it adds."""
    rankings = np.where(np.tile(added > least, (2, 1)), np.vstack([evidence, added]), -np.inf)
    tops = [
        (ranking, np.argsort(-ranking)[:n])
        for ranking, n in zip(rankings, (count, 1, 1, 1), strict=True)
    ]
    chosen = [index for ranking, top in tops for index in top if ranking[index] > -np.inf]
    return [tuple(subsets[index].tolist()) for index in dict.fromkeys(chosen)]
