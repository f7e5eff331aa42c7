"""Recovering the operands of a union from its six arrays."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from skillmend.sets import forms
from skillmend.sets.forms import Form
from skillmend.sets.pieces import FEASIBLE, Piece


def split(form: Form) -> Iterator[Piece]:
    """Branch on each factor that a constraint of its own limits to a few values.

    The selectors of a union are such factors. A branch is dropped if its constraints cannot be
    met even term by term.
    """
    form = forms.compact(form)
    involved = (form.A != 0).astype(float) @ form.R.T > 0
    options = []
    for row in np.flatnonzero(involved.sum(axis=1) == 1):
        factor = int(np.argmax(involved[row]))
        coefficients = np.bincount(form.R[factor], form.A[row]).tolist()
        options.append((row, factor, _roots((-form.b[row], *coefficients[1:]))))
    signed = form.R.copy()  # A factor that cannot be negative is bounded like its own square.
    signed[[factor for _, factor, roots in options if min(roots, default=0) >= 0]] *= 2
    low, high = forms.enclosure(-form.b, form.A, signed)
    margin = FEASIBLE * (np.abs(form.A).sum(axis=1) + 1e-3 * np.abs(form.b))
    if (low > margin).any() or (high < -margin).any():
        return
    if not options:
        yield Piece(form)
        return
    row, factor, roots = min(options, key=lambda option: len(option[2]))
    rest = form._replace(A=np.delete(form.A, row, axis=0), b=np.delete(form.b, row))
    for root in roots:
        yield from split(forms.with_factor(rest, factor, root))


@lru_cache(maxsize=256)
def _roots(coefficients: tuple[float, ...]) -> tuple[float, ...]:
    """A polynomial's distinct roots in [-1, 1]. A multiple root comes as a cluster, or complex."""
    polynomial = np.polynomial.Polynomial(coefficients / np.abs(coefficients).sum()).trim()
    candidates = np.sort(np.clip(np.real(polynomial.roots()), -1, 1))
    clusters: list[list[float]] = []
    for root in candidates[np.abs(polynomial(candidates)) <= FEASIBLE].tolist():
        if clusters and abs(polynomial((clusters[-1][-1] + root) / 2)) <= 1e-15:
            clusters[-1].append(root)
        else:
            clusters.append([root])
    return tuple(float(np.mean(cluster)) for cluster in clusters)
