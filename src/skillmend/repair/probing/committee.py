"""Query by committee (Seung, Opper and Sompolinsky): the states on which likely formulas disagree.

The search keeps one formula, and adds an atom only once the evidence for it is in. The committee
holds the atoms that are merely suspected, so that the next calls can confirm or refute them.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.repair.checking.attempts import Bools

_MEMBERS = 32
_ATOMS = 5
_SWEEPS = 2
_TRUST = 4.0  # The prior log odds that a conjunct of the user's is needed.
_NOISE = 0.03  # The share of wrong labels that the members allow for.


@dataclass(frozen=True)
class Committee:
    """Conjunctions of bounds, drawn from their posterior. Each array is (members, atoms).

    Attributes:
        columns: The column that each atom bounds.
        signs: 1 for an upper bound, -1 for a lower one, and 0 where a member has no such atom.
        keeps: (members, conjuncts): which conjuncts of the user's a member has, as written.
    """

    columns: NDArray[np.intp]
    signs: NDArray[np.intp]
    thresholds: Floats
    keeps: Bools

    @classmethod
    def drawn(
        cls, values: Floats, written: Bools, worked: Bools, bits: Floats, rng: np.random.Generator
    ) -> "Committee":
        """Draw by Gibbs sampling: each atom in turn, given the others and the outcomes.

        Args:
            values: A row for each column, with a finite entry for each attempt.
            written: A row for each conjunct of the user's, with its truth in each attempt.
            worked: The outcome of each attempt.
            bits: The cost of naming each column, which sets its prior.
            rng: The source of randomness.
        """
        order = np.argsort(values, axis=1)
        ordered = np.take_along_axis(values, order, axis=1)
        is_gap = np.diff(ordered, axis=1) > 0
        shares = np.exp2(bits.min() - bits) / np.maximum(is_gap.sum(axis=1), 1)
        prior = shares[:, None] * is_gap
        prior = (prior / (2 * prior.sum() or 1)).astype(np.float32)
        evidence = np.where(worked, 1, -1).astype(np.float32) * math.log(1 / _NOISE - 1)

        shape = _MEMBERS, _ATOMS
        keeps = np.ones((_MEMBERS, len(written)), dtype=bool)
        self = cls(np.zeros(shape, np.intp), np.zeros(shape, np.intp), np.zeros(shape), keeps)
        holds = np.ones((*shape, len(worked)), dtype=bool)
        for atom in list(range(_ATOMS)) * _SWEEPS:
            holds[:, atom] = True
            below = ((holds.all(axis=1) & self._kept(written)) * evidence)[:, order].cumsum(axis=2)
            # The log likelihood that each lower and upper bound adds, by the rows it rules out.
            gains = np.stack([-below[..., :-1], below[..., :-1] - below[..., -1:]], axis=1)
            top = np.maximum(gains.max(axis=(1, 2, 3)), 0)
            odds = np.exp(np.maximum(gains - top[:, None, None, None], -60)) * prior
            totals = odds.reshape(_MEMBERS, -1).cumsum(axis=1)
            draws = rng.random(_MEMBERS) * (totals[:, -1] + np.exp(-top))
            picks = np.count_nonzero(totals < draws[:, None], axis=1)
            is_bound = picks < totals.shape[1]
            upper, column, cut = np.unravel_index(picks * is_bound, gains.shape[1:])
            self.columns[:, atom], self.signs[:, atom] = column, (2 * upper - 1) * is_bound
            self.thresholds[:, atom] = rng.uniform(ordered[column, cut], ordered[column, cut + 1])
            holds[:, atom] = self._atoms(values)[:, atom]
            for part, truths in enumerate(written):
                keeps[:, part] = False
                gain = -(holds.all(axis=1) & self._kept(written) & ~truths).astype(float) @ evidence
                keeps[:, part] = rng.logistic(size=_MEMBERS) < gain + _TRUST
        return self

    def votes(self, values: Floats, written: Bools) -> Bools:
        """Each member's prediction for each of some states, which are given as to `drawn`."""
        return np.asarray(self._atoms(values).all(axis=1) & self._kept(written))

    def _kept(self, written: Bools) -> Bools:
        return np.asarray(~(self.keeps @ ~written))

    def _atoms(self, values: Floats) -> Bools:
        excess = values[self.columns] - self.thresholds[..., None]
        return np.asarray(excess * self.signs[..., None] <= 0)


def most_disputed(votes: Bools, count: int) -> list[int]:
    """The states whose outcomes, taken together, would split the members most evenly."""
    camps, chosen = np.zeros(len(votes), dtype=np.intp), list[int]()
    for _ in range(min(count, votes.shape[1])):
        members = np.equal.outer(np.unique(camps), camps).astype(float)
        ayes, sizes = members @ votes, members.sum(axis=1, keepdims=True)
        splits = np.sum(ayes * (sizes - ayes) / sizes, axis=0)
        splits[chosen] = -1
        chosen.append(int(splits.argmax()))
        camps = 2 * camps + votes[:, chosen[-1]]
    return chosen
