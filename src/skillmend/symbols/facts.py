"""Logs that have facts: those are the symbols, and a sensor is added only where it tells more."""

from collections.abc import Sequence

import numpy as np

from skillmend.symbols.factors import Factor
from skillmend.symbols.grounding import UNREAD, Ints
from skillmend.symbols.noise import independent


def beyond_facts(factors: Sequence[Factor], actions: Ints, *, has_refusals: bool) -> list[Factor]:
    """Drop the continuous factors that show no effect which the facts do not show.

    One stays if it changes where no fact does, or if actions that change the same facts leave it
    in different symbols. One that no action changes stays if it may explain a refusal: a failure,
    or an action that `applicable` leaves out.
    """
    effects = [
        np.where(factor.changes, factor.after, UNREAD)
        for factor in factors
        if factor.is_discrete and not factor.is_static
    ]
    if not effects:
        return list(factors)
    kinds = np.unique(effects, axis=1, return_inverse=True)[1].ravel()
    is_silent = np.all(np.equal(effects, UNREAD), axis=0)

    def tells_more(factor: Factor) -> bool:
        if factor.is_static:
            return has_refusals
        alike = ((kinds == kind) & (factor.after >= 0) for kind in np.unique(kinds[factor.changes]))
        return np.sum(factor.changes & is_silent) > 1 or not all(
            independent(factor.after[rows], actions[rows]) for rows in alike
        )

    return [f for f in factors if f.is_discrete or f.is_input or tells_more(f)]
