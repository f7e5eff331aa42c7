"""A log classified into symbols, and each action's outcome counts in each symbolic state."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from skillmend.geometry import Floats
from skillmend.state import Key, Observation
from skillmend.symbols.factors import Factor
from skillmend.symbols.grounding import UNCOVERED, UNREAD, Bools, Ints

Assignment: TypeAlias = tuple[tuple[int, int], ...]
"""Pairs of a factor's index and the index of one of its symbols, sorted."""


@dataclass(frozen=True)
class Ending:
    """How an attempt ended: the symbols that became true, and whether it counts as a success."""

    outcome: Assignment
    success: bool


@dataclass(frozen=True, eq=False)
class ActionEvidence:
    """One action's outcome counts and applicability, by symbolic state.

    Attributes:
        factors: The indices of the factors that most of its attempts have a reading of.
        states: The distinct states of the log: a symbol's index for each of `factors`.
        state_of: For each observation, its row of `states`, or -1 if a factor is unknown.
        results: The distinct ways in which the action ended.
        counts: For each state, how often it ended in each way.
        barred: For each observation, whether its `applicable` rules the action out.
        granted: For each observation, whether its `applicable` lists the action.
        tried: For each observation, whether it is an attempt at this action.
    """

    factors: Ints
    states: Ints
    state_of: Ints
    results: tuple[Ending, ...]
    counts: Floats
    barred: Bools
    granted: Bools
    tried: Bools

    def tally(self, *events: Bools) -> Floats:
        """For each state, the number of its observations at which each event holds."""
        known = self.state_of >= 0
        columns = [
            np.bincount(self.state_of[e & known], minlength=len(self.states)) for e in events
        ]
        return np.column_stack(columns).astype(float)

    @property
    def changed(self) -> set[int]:
        """The columns of `states` that the action ever changes."""
        touched = [factor for result in self.results for factor, _ in result.outcome]
        return set(np.flatnonzero(np.isin(self.factors, touched)).tolist())


def action_of(observation: Observation) -> Key:
    """The action with its arguments. A table with no column for it has one action, `act`."""
    return (observation.action or "act", *observation.args)


def is_listed(action: Key, applicable: frozenset[str]) -> bool | None:
    """Whether an action could have run, or None if the list has its name without its arguments."""
    if " ".join(action) in applicable:
        return True
    spelled_out = any(name.startswith(action[0] + " ") for name in applicable)
    return None if action[0] in applicable and not spelled_out else False


class SymbolicLog:
    """A log whose states have been classified."""

    def __init__(self, observations: Sequence[Observation], factors: Sequence[Factor]) -> None:
        shape = (len(factors), len(observations))
        self.before: Ints = np.array([f.before for f in factors], dtype=np.intp).reshape(shape).T
        self.after: Ints = np.array([f.after for f in factors], dtype=np.intp).reshape(shape).T
        self._distinct, inverse = np.unique(self.before, axis=0, return_inverse=True)
        self._distinct_of = inverse.ravel()
        self._rows: dict[Key, list[int]] = {}
        lists: dict[frozenset[str] | None, int] = {}
        for row, observation in enumerate(observations):
            self._rows.setdefault(action_of(observation), []).append(row)
        self.results = _results(observations, self.before, self._after_with_gaps(observations))
        moves = np.array([factor.moves for factor in factors], dtype=bool).reshape(shape).T
        for rows in self._rows.values():
            self._complete_outcomes(rows, moves)
        self._list_of = np.array([lists.setdefault(o.applicable, len(lists)) for o in observations])
        self._lists = list(lists)

    @property
    def actions(self) -> list[Key]:
        """The actions that were tried, in order of name."""
        return sorted(self._rows)

    def evidence(self, action: Key) -> ActionEvidence:
        """Gather what the log says about an action."""
        rows = np.array(self._rows[action])
        factors = np.flatnonzero(np.mean(self.before[rows] >= 0, axis=0) > 0.5)
        states, known = self._distinct[:, factors], (self._distinct[:, factors] >= 0).all(axis=1)
        numbers = np.arange(len(states))
        if not known.all() or len(factors) < self.before.shape[1]:
            states, inverse = np.unique(states[known], axis=0, return_inverse=True)
            numbers[known], numbers[~known] = inverse.ravel(), -1
        state_of = numbers[self._distinct_of]

        pairs = zip(state_of[rows].tolist(), (self.results[row] for row in rows), strict=True)
        tally = Counter((state, result) for state, result in pairs if state >= 0 and result)
        results = sorted({r for _, r in tally if r}, key=lambda r: (r.outcome, r.success))
        counts = np.zeros((len(states), len(results)))
        for (state, result), count in tally.items():
            counts[state, results.index(result)] = count

        tried = np.isin(np.arange(len(state_of)), rows)
        worked = np.zeros_like(tried)
        worked[rows] = [bool(r and r.success) for r in (self.results[row] for row in rows)]
        answers = [None if names is None else is_listed(action, names) for names in self._lists]
        barred = np.array([answer is False for answer in answers])[self._list_of] & ~worked
        granted = np.array([answer is True for answer in answers])[self._list_of]
        return ActionEvidence(
            factors, states, state_of, tuple(results), counts, barred, granted, tried
        )

    def _complete_outcomes(self, rows: Sequence[int], moves: Bools) -> None:
        """Add to an action's outcomes each symbol that it always reaches, if only from within.

        `place left` has one outcome, whether or not the object had been at the left before.
        """
        endings = {row: end for row in rows if (end := self.results[row]) and end.success}
        before, after, moves = self.before[[*endings]], self.after[[*endings]], moves[[*endings]]
        always = set()
        for factor, symbol in {change for end in endings.values() for change in end.outcome}:
            within = before[:, factor] == symbol
            moves_within = 2 * moves[within, factor].sum() >= within.sum()
            if (after[:, factor] == symbol).all() and moves_within:
                always.add((factor, symbol))
        for row, ending in endings.items() if always else ():
            self.results[row] = Ending(tuple(sorted({*ending.outcome, *always})), success=True)

    def _after_with_gaps(self, observations: Sequence[Observation]) -> Ints:
        """The states after, with UNCOVERED where a reading that the action usually has is missing.

        A factor that is seldom read after an action is taken to be unchanged by it.
        """
        after = self.after.copy()
        for rows in self._rows.values():
            if rows := [row for row in rows if observations[row].after]:
                unread = after[rows] == UNREAD
                after[rows] = np.where(unread & (unread.mean(axis=0) < 0.5), UNCOVERED, after[rows])
        return after


def _results(observations: Sequence[Observation], before: Ints, after: Ints) -> list[Ending | None]:
    """How each attempt ended, or None where the log does not show it."""
    changes = np.where((after != UNREAD) & (after != before), after, UNREAD)
    distinct, inverse = np.unique(changes, axis=0, return_inverse=True)
    outcomes = [
        None if UNCOVERED in row else tuple((f, s) for f, s in enumerate(row) if s != UNREAD)
        for row in distinct.tolist()
    ]
    results: list[Ending | None] = []
    for observation, index in zip(observations, inverse.ravel().tolist(), strict=True):
        outcome = outcomes[index]
        if outcome is None or (observation.after is None and observation.success):
            results.append(None)
        else:
            told = observation.success is not None and not observation.inferred
            results.append(Ending(outcome, bool(observation.success if told else outcome)))
    return results
