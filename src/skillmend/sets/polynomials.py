"""Polynomials and their first two derivatives, at many points at once."""

from functools import cached_property

import numpy as np

from skillmend.geometry import Floats
from skillmend.sets.forms import Integers


class Polynomials:
    """Several polynomials in the same factors: `weights` times the monomials of `exponents`."""

    def __init__(self, weights: Floats, exponents: Integers) -> None:
        self.factors = len(exponents)
        self._weights = weights
        self._exponents = exponents
        self._monomials = _Monomials(exponents)

    def values(self, points: Floats) -> Floats:
        """(n, polynomials), from points shaped (n, factors)."""
        return self._monomials(points) @ self._weights.T

    def jacobians(self, points: Floats) -> Floats:
        """(n, polynomials, factors)."""
        monomials, to_jacobian = self._first_derivatives
        flat = monomials(points) @ to_jacobian
        return flat.reshape(len(points), len(self._weights), self.factors)

    def hessians(self, points: Floats, mix: Floats) -> Floats:
        """(n, factors, factors), of the sum of the polynomials weighted by each row of `mix`."""
        monomials, weights, to_hessian = self._second_derivatives
        flat = (monomials(points) * (mix @ weights)) @ to_hessian
        return flat.reshape(len(points), self.factors, self.factors)

    @cached_property
    def _first_derivatives(self) -> tuple["_Monomials", Floats]:
        term, factor, gain, lowered = _derivatives(self._exponents)
        spread = np.zeros((len(term), len(self._weights), self.factors))
        spread[np.arange(len(term)), :, factor] = (self._weights[:, term] * gain).T
        return _Monomials(lowered), spread.reshape(len(term), len(self._weights) * self.factors)

    @cached_property
    def _second_derivatives(self) -> tuple["_Monomials", Floats, Floats]:
        term, factor, gain, lowered = _derivatives(self._exponents)
        slope, other, second_gain, lowered = _derivatives(lowered)
        spread = np.zeros((len(slope), self.factors**2))
        spread[np.arange(len(slope)), factor[slope] * self.factors + other] = 1
        weights = self._weights[:, term[slope]] * gain[slope] * second_gain
        return _Monomials(lowered), weights, spread


class _Monomials:
    """Monomials as short products from a table of powers, as most involve few factors."""

    def __init__(self, exponents: Integers) -> None:
        powers = {(0, 0): 0}
        parts = [
            [powers.setdefault((k, e), len(powers)) for k, e in enumerate(column) if e]
            for column in exponents.T.tolist()
        ]
        longest = max([1, *map(len, parts)])
        rows = [part + [0] * (longest - len(part)) for part in parts]
        self._parts = np.array(rows, dtype=np.intp).reshape(-1, longest).T
        self._powers = list(powers)[1:]

    def __call__(self, points: Floats) -> Floats:
        table = np.ones((1 + len(self._powers), len(points)))
        for row, (factor, power) in enumerate(self._powers, 1):
            base = points[:, factor]
            table[row] = base if power == 1 else base * base if power == 2 else _power(base, power)
        result = table[self._parts[0]]
        for part in self._parts[1:]:
            result *= table[part]
        return np.asarray(result.T)


def _power(base: Floats, exponent: int) -> Floats:
    """By squaring, which is many times faster than NumPy's general power."""
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def _derivatives(exponents: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Each nonzero partial derivative: its monomial, factor, coefficient and new exponents."""
    factor, term = np.nonzero(exponents)
    lowered = exponents[:, term]
    lowered[factor, np.arange(len(term))] -= 1
    return term, factor, exponents[factor, term], lowered
