"""A family of nested sets, and the least parameter at which each of many points is inside.

One search for each point would build thousands of sets. Instead, the family's arrays are fitted
by polynomials in the parameter, which then is one more factor and one more dimension of a single
CPZ, and all points are solved together. Where no polynomial fits, the range is halved.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from skillmend.geometry import Floats
from skillmend.sets.cpz import CPZ
from skillmend.sets.forms import Form
from skillmend.sets.pieces import Piece
from skillmend.sets.splitting import split

_DEGREE = 4
_NODES = np.cos(np.pi * (np.arange(2 * _DEGREE + 1) + 0.5) / (2 * _DEGREE + 1))
_FIT = 1e-8
_HALVINGS = 24


def least_parameters(
    family: Callable[[float], CPZ], low: float, high: float, points: Floats
) -> Floats:
    """For each point, the least t in [low, high] whose set holds it, or infinity if none does."""
    least = np.full(len(points), np.inf)
    least[_member(family, high).contains(points)] = high
    least[_member(family, low).contains(points)] = low
    cells = [(low, high, np.flatnonzero(least == high), 0)]
    while cells:
        start, end, rows, depth = cells.pop()
        if not len(rows) or depth == _HALVINGS:
            continue
        middle, reach = (start + end) / 2, (end - start) / 2
        if (pieces := _swept(family, start, end)) is not None:
            lowest = np.min(
                [piece.lowest(points[rows]) for piece in pieces], axis=0, initial=np.inf
            )
            least[rows] = np.minimum(middle + reach * lowest, end)
            rows = rows[np.isinf(lowest)]
        if len(rows):
            inside = _member(family, middle).contains(points[rows])
            least[rows[inside]] = middle
            cells += [(start, middle, rows[inside], depth + 1)]
            cells += [(middle, end, rows[~inside], depth + 1)]
    return least


@lru_cache(maxsize=256)
def _member(family: Callable[[float], CPZ], parameter: float) -> CPZ:
    return family(parameter)


@lru_cache(maxsize=256)
def _swept(family: Callable[[float], CPZ], start: float, end: float) -> list[Piece] | None:
    """The set of (point, s), for the parameter that is `start` at s = -1 and `end` at s = 1."""
    members = [family(float((start + end + s * (end - start)) / 2)) for s in _NODES]
    first = members[0]
    for other in members:
        same = np.array_equal(other.E, first.E) and np.array_equal(other.R, first.R)
        if not (same and other.A.shape == first.A.shape):
            return None
    G = _fitted(np.array([np.column_stack([member.c, member.G]) for member in members]))
    A = _fitted(np.array([np.column_stack([-member.b, member.A]) for member in members]))
    if G is None or A is None:
        return None

    def with_powers_of_s(exponents: np.ndarray) -> np.ndarray:
        own = np.pad(exponents, ((0, 0), (1, 0)))
        return np.vstack([np.tile(own, _DEGREE + 1), np.arange(_DEGREE + 1).repeat(own.shape[1])])

    s_itself = np.eye(1, G.shape[1], first.G.shape[1] + 1)
    E, R = with_powers_of_s(first.E), with_powers_of_s(first.R)
    form = Form(np.zeros(len(G) + 1), np.vstack([G, s_itself]), E, A, np.zeros(len(A)), R)
    pieces = list(split(form))
    return pieces if pieces and all(piece.form.G[-1].any() for piece in pieces) else None


def _fitted(samples: Floats) -> Floats | None:
    """The coefficients of 1, s, s², ... side by side, from a matrix at each of the nodes."""
    powers = np.vander(_NODES, _DEGREE + 1, increasing=True)
    coefficients = np.tensordot(np.linalg.pinv(powers), samples, 1)
    coefficients[np.abs(coefficients) < 1e-13 * np.abs(samples).max(axis=0)] = 0
    errors = np.abs(np.tensordot(powers, coefficients, 1) - samples)
    if (errors > _FIT * np.abs(samples).max(axis=(0, 2))[:, None]).any():
        return None
    return np.asarray(np.concatenate(coefficients, axis=1))
