"""A symbol's density: a Gaussian, or kernels where a Gaussian fits its readings badly."""

import numpy as np

from skillmend.geometry import Floats
from skillmend.symbols.grounding import Density

_FOLDS = 3
_FEWEST_FOR_KERNELS = 45
_MOST_KERNELS = 60
_BANDWIDTHS = (0.05, 0.1, 0.2, 0.4)  # As shares of the Gaussian's deviations.
_WORTH_KERNELS = 0.3  # The gain in log likelihood for each reading, in nats.
_DIGITS = 4  # Numbers are kept to this many digits of the deviation.


def fit_gaussian(points: Floats, least: Floats) -> Density:
    """A Gaussian no narrower than `least`, and the wider the fewer the readings are."""
    deviations = np.maximum(points.std(axis=0) * (1 + 1 / np.sqrt(len(points))), least)
    return rounded_density(points.mean(axis=0, keepdims=True), deviations)


def fit_density(points: Floats, least: Floats, random: np.random.Generator) -> Density:
    """The Gaussian or the kernel density estimate, whichever three-fold validation prefers."""
    gaussian = fit_gaussian(points, least)
    if len(points) < _FEWEST_FOR_KERNELS:
        return gaussian
    shuffled = random.permutation(points)[: 10 * _MOST_KERNELS]
    folds = np.arange(len(shuffled)) % _FOLDS

    def likelihood(deviations: Floats) -> float:
        scores = [
            Density(shuffled[folds != k][:_MOST_KERNELS], deviations).score(shuffled[folds == k])
            for k in range(_FOLDS)
        ]
        return float(np.concatenate(scores).mean())

    widths = [np.maximum(share * gaussian.deviations, least) for share in _BANDWIDTHS]
    likelihoods = [likelihood(deviations) for deviations in widths]
    usual = gaussian.score(shuffled)
    if max(likelihoods) < usual[np.isfinite(usual)].mean() + _WORTH_KERNELS:
        return gaussian
    return rounded_density(shuffled[:_MOST_KERNELS], widths[int(np.argmax(likelihoods))])


def rounded_density(centers: Floats, deviations: Floats) -> Density:
    """A density with no more digits than its deviations warrant."""
    places = [_DIGITS - 1 - int(np.floor(np.log10(deviation))) for deviation in deviations]
    rows = [
        [round(number, digits) for number, digits in zip(row, places, strict=True)]
        for row in (*centers.tolist(), deviations.tolist())
    ]
    return Density(np.array(rows[:-1]), np.array(rows[-1]))
