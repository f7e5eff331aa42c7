"""Tail probabilities of counts. Counts may be fractions, since retries share one unit of weight.

They are written out because importing SciPy's takes longer than repairing a short log.
"""

import math
from collections.abc import Callable

_Z = 1.96  # For intervals of 95%.


def fisher(hits: float, total: float, other_hits: float, other_total: float) -> float:
    """Fisher's exact test, one-sided: the chance that so many hits fall in the first group."""
    if hits * other_total <= other_hits * total:
        return 1.0
    misses, other_misses = total - hits, other_total - other_hits
    first = (
        _log_choose(total, hits)
        + _log_choose(other_total, other_hits)
        - _log_choose(total + other_total, hits + other_hits)
    )

    def ratio(step: int) -> float:
        fewer = max(misses - step, 0) * max(other_hits - step, 0)
        return fewer / ((hits + step + 1) * (other_misses + step + 1))

    return _series(first, ratio)


def beta_binomial(hits: float, total: float, alpha: float, beta: float) -> float:
    """The chance of at least so many hits, at a rate that is drawn from Beta(alpha, beta)."""
    if hits <= total * alpha / (alpha + beta):
        return 1.0
    misses = total - hits
    first = _log_choose(total, hits) + log_beta(hits + alpha, misses + beta) - log_beta(alpha, beta)

    def ratio(step: int) -> float:
        if (left := misses - step) < 1:
            return 0.0
        return left * (hits + step + alpha) / ((hits + step + 1) * (left - 1 + beta))

    return _series(first, ratio)


def wilson(share: float, total: float) -> tuple[float, float]:
    """Wilson's 95% interval for a rate, from the share of hits in so many independent trials."""
    pull = _Z**2 / total
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + side) / (1 + pull) for side in (-half, half))
    return max(low, 0.0), min(high, 1.0)


def log_beta(a: float, b: float) -> float:
    """The logarithm of Euler's beta function."""
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


def _log_choose(total: float, chosen: float) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)


def _series(log_first: float, ratio: Callable[[int], float]) -> float:
    """The sum of a falling series of probabilities, from its first term and each term's ratio."""
    total, term, step = 1.0, 1.0, 0
    while (term := term * ratio(step)) > 1e-7 * total:
        total, step = total + term, step + 1
    return min(math.exp(log_first) * total, 1.0)
