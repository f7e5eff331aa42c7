"""Inputs: factors that change by themselves, such as whether a person is in the room."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import binom

from skillmend.symbols.factors import Factor
from skillmend.symbols.grounding import Bools, Ints, differs
from skillmend.symbols.noise import independent

_FEWEST_CHANGES = 3
_BY_CHANCE = 1e-3
_SELDOM = 0.3  # What changes in a larger share of steps is not taken for a slow signal.


def with_inputs(factors: Sequence[Factor], actions: Ints) -> list[Factor]:
    """Mark the factors that change by themselves, and take those changes out of the effects.

    An action keeps its effect on such a factor only if it changes it far more often than chance.
    """
    jumps = np.array([differs(f.after[:-1], f.before[1:]) for f in factors])
    restarts = np.all([f.before[1:] == f.before[0] for f in factors], axis=0)
    states = np.unique([actions, *(f.before for f in factors)], axis=1, return_inverse=True)[1]
    result = []
    for factor, jumped in zip(factors, jumps, strict=True):
        quiet = jumps.sum(axis=0) == jumped  # No other factor jumps, as many do at a restart.
        changed = factor.changes
        driven = _driving(changed, actions, _share(jumped[quiet]))[actions]
        if _jumps_alone(jumped, quiet):
            is_input = not driven.any() or _is_undone(factor, jumped & quiet & ~restarts, quiet)
        else:
            is_input = not driven.any() and _is_aimless(changed, actions, states.ravel())
        if is_input and not factor.is_input:
            after = np.where(changed & ~driven, factor.before, factor.after)
            factor = replace(factor, after=after, is_input=True)
        result.append(factor)
    return result


def _driving(changed: Bools, actions: Ints, idle_rate: float) -> Bools:
    """Which actions change a factor more often than it changes between attempts or under most."""
    tries, changes = np.bincount(actions), np.bincount(actions, changed)
    if changed.mean() >= 0.5:
        return changes > 0
    usual = max(idle_rate, float(np.median((changes / tries)[actions])), 1 / len(actions))
    return np.asarray(binom.sf(changes - 1, tries, min(usual, _SELDOM)) < 0.01 / len(tries))


def _jumps_alone(jumped: Bools, quiet: Bools) -> bool:
    """Whether a factor changes between attempts that follow one another, and not with the rest."""
    if np.sum(jumped & quiet) < _FEWEST_CHANGES or quiet.mean() < 0.5:
        return False
    together = np.sum(jumped & ~quiet)
    return bool(binom.sf(together - 1, np.sum(~quiet), _share(jumped[quiet])) > _BY_CHANCE)


def _is_undone(factor: Factor, jumped: Bools, quiet: Bools) -> bool:
    """Whether what actions set also changes for good between them, and is not merely misread."""
    readings = np.column_stack([factor.before, factor.after]).ravel()
    blips = differs(readings[:-2], readings[1:-1]) & (readings[:-2] == readings[2:])
    steady = factor.before == factor.after
    lasting = np.sum(jumped & steady[:-1] & steady[1:])
    misread = np.sum(blips[1::2])  # Unlike one after it, a reading before an action is no effect.
    return bool(lasting >= max(_FEWEST_CHANGES, misread) and _share(jumped[quiet]) < _SELDOM)


def _is_aimless(changed: Bools, actions: Ints, states: Ints) -> bool:
    """Whether a factor's changes during attempts depend on neither the action nor the state."""
    if changed.sum() < 2 * _FEWEST_CHANGES or len(np.unique(actions[changed])) < 3:
        return False
    tries, changes = np.bincount(states), np.bincount(states, changed)
    repeats, chances = changes @ (changes - 1), changes @ (tries - 1)
    is_rare = chances >= 10 and repeats < _SELDOM * chances
    return bool(is_rare and independent(changed.astype(np.intp), actions))


def _share(events: Bools) -> float:
    return float(events.sum() / max(len(events), 1))
