"""Partitioning an action into skills: sets of states from which it has the same outcomes."""

from collections import Counter
from dataclasses import dataclass
from math import comb

import numpy as np

from skillmend.geometry import Floats
from skillmend.symbols.attempts import ActionEvidence, Assignment
from skillmend.symbols.grounding import Bools
from skillmend.symbols.trees import find_leaves, leaf_totals

# An outcome is ruled out of some states only if chance would spare them less often than this.
# It is small because many sets of states are tried, and a strategy trusts the result.
_BY_CHANCE = 1e-4
# How much evidence it takes, relative to a split's description, to bar an action where it was
# never chosen: if that would explain a pair of symbols never seen together, and if not.
_CAUTION_IF_UNSEEN = 0.4
_CAUTION = 1.6
_EXPECTED_PAIRS = 2.0  # A pair that chance would show in fewer states is not missed.


@dataclass(frozen=True, eq=False)
class Partition:
    """One skill of an action: a mask over `ActionEvidence.states`, and its outcome counts there."""

    states: Bools
    outcomes: Counter[Assignment]


def partition(evidence: ActionEvidence) -> list[Partition]:
    """Split an action into skills, each with one or more outcomes.

    As in Pacheck et al. (2023, section 3.2), effects that follow from the same states are the
    outcomes of one skill, and effects that follow from different states are different skills.
    Where the paper compares clusters of raw states, we ask a decision tree over symbols.
    """
    if not evidence.results:
        return []
    allowed = _allowed(evidence)
    counts = evidence.counts * allowed[:, None]
    leaves = find_leaves(evidence.states, counts, evidence.changed)
    succeeded = [result.success for result in evidence.results]
    parts = []
    for leaf, totals in enumerate(leaf_totals(leaves, counts)):
        if totals[succeeded].any() or (totals.any() and evidence.granted.any()):
            parts.append(Partition(allowed & (leaves == leaf), _outcomes(evidence, totals)))
    parts.sort(key=lambda part: (-len(part.outcomes), part.outcomes.keys() == {()}))
    skills: list[Partition] = []
    for part in parts:
        for index, host in enumerate(skills):
            if (outcomes := _joined_outcomes(evidence, host, part)) is not None:
                skills[index] = Partition(host.states | part.states, outcomes)
                break
        else:
            skills.append(part)
    return sorted(skills, key=lambda part: sorted(filter(None, part.outcomes)))


def _allowed(evidence: ActionEvidence) -> Bools:
    """The states in which the action can run, as far as `applicable` or the robot's choices say.

    Where the log has no such list, a robot that acts at random shows where it cannot run an
    action by never trying it there.
    """
    allowed = np.ones(len(evidence.states), dtype=bool)
    if evidence.barred.any():
        vouched = evidence.granted if evidence.granted.any() else ~evidence.barred
        votes = evidence.tally(evidence.barred, vouched | (evidence.tried & ~evidence.barred))
        allowed = votes[:, 1] > 0
        disputed, silent = votes.all(axis=1), ~votes.any(axis=1)
        if disputed.any() or silent.any():
            leaves = find_leaves(evidence.states, votes, evidence.changed)
            against, in_favor = leaf_totals(leaves, votes)[leaves].T
            allowed = np.where(silent | disputed.any(), in_favor >= against, allowed)
    if evidence.granted.any():
        return allowed
    choices = evidence.tally(~evidence.tried, evidence.tried) * allowed[:, None]
    leaves = find_leaves(evidence.states, choices, evidence.changed, _caution(evidence))
    return np.asarray(allowed & (leaf_totals(leaves, choices)[leaves, 1] > 0))


def _caution(evidence: ActionEvidence) -> Floats:
    """For each factor and symbol, how much evidence it takes to bar the action where that holds.

    It takes little if the log never shows the symbol beside one that the action brings about, as
    with a slot that another vial fills.
    """
    states, columns = evidence.states, evidence.factors.tolist()
    caution = np.full((states.shape[1], states.max(initial=0) + 1), _CAUTION)
    holds = states[:, :, None] == np.arange(caution.shape[1])
    for factor, symbol in {change for result in evidence.results for change in result.outcome}:
        if factor in columns:
            there = states[:, columns.index(factor)] == symbol
            expected = holds.sum(axis=0) * there.mean()
            caution[~holds[there].any(axis=0) & (expected >= _EXPECTED_PAIRS)] = _CAUTION_IF_UNSEEN
    caution[list(evidence.changed)] = 1.0
    return caution


def _outcomes(evidence: ActionEvidence, totals: Floats) -> Counter[Assignment]:
    outcomes: Counter[Assignment] = Counter()
    for result, count in zip(evidence.results, totals.tolist(), strict=True):
        outcomes[result.outcome] += int(count)
    return +outcomes


def _joined_outcomes(
    evidence: ActionEvidence, host: Partition, part: Partition
) -> Counter[Assignment] | None:
    """The outcomes of two parts as one skill, or None if they are different skills."""
    if part.outcomes.keys() <= host.outcomes.keys():
        missing = sum(n for outcome, n in host.outcomes.items() if outcome not in part.outcomes)
        tries = host.outcomes.total()
        if comb(tries, missing) / comb(tries + part.outcomes.total(), missing) > _BY_CHANCE:
            return host.outcomes + part.outcomes
    if part.outcomes.keys() == {()} and len(host.outcomes) == 1:
        # Nothing changed because the effect held already, as when a robot at home is sent home.
        (outcome,) = host.outcomes
        tried = evidence.states[part.states & evidence.counts.any(axis=1)]
        columns = dict(zip(evidence.factors.tolist(), tried.T, strict=True))
        if all(f in columns and np.all(columns[f] == symbol) for f, symbol in outcome):
            return Counter({outcome: host.outcomes.total() + part.outcomes.total()})
    return None
