"""The best product and the best weighted sum of two or three quantities, in round numbers.

Exponents and coefficients come from a countable set, and each has a length in bits. A law is
chosen by the information that it gives less that length, so `0.2` wins unless `0.21` pays.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.repair.search.generation.splits import Splits

_EXPONENT_BITS = {1: 1.3, 2: 3.6, 3: 5.5}  # With the sign.
_UNIT_BITS = 2.0  # A coefficient of 1 or -1.
_SCALE_BITS = 3.5  # Any other one has a sign and a power of ten,
_DIGIT_BITS = 3.3  # and digits.
_TURNS = (0.5, 0.2, 0.08, 0.03, 0.01)  # Radians, in whitened coordinates.
_TRIALS = {2: 8, 3: 24}


@dataclass(frozen=True)
class Law:
    """A product with whole exponents, or a weighted sum, of some quantities.

    Attributes:
        numbers: The exponent or the coefficient of each quantity.
        gain: The information that its best threshold gives, in bits.
        bits: The length of its `numbers`.
    """

    is_product: bool
    numbers: tuple[float, ...]
    gain: float
    bits: float

    def expression(self, functions: Sequence[m.Function]) -> m.Expression:
        """The law in PDDL, with two operands to each operator."""
        pairs = list(zip(functions, self.numbers, strict=True))
        sides: list[list[m.Expression]]
        if self.is_product:
            joined, parted = "*", "/"
            sides = [[f for f, n in pairs for _ in range(int(sign * n))] for sign in (1, -1)]
        else:
            joined, parted = "+", "-"
            pairs.sort(key=lambda pair: abs(pair[1]) != 1)
            sides = [[_times(sign * n, f) for f, n in pairs if sign * n > 0] for sign in (1, -1)]
        return _folded(parted, [_folded(joined, side) for side in sides if side])


def best_product(values: Floats, splits: Splits, divisors: Sequence[bool]) -> Law:
    """The best product of powers of the rows of `values`, dividing only by the `divisors`."""
    exponents, bits = _exponents(tuple(divisors))
    with np.errstate(all="ignore"):
        square = values * values
        inverse = 1 / values
        powers = np.array([values**0, values, square, square * values])
        powers = np.concatenate([powers, [inverse**2 * inverse, inverse**2, inverse]])
        columns = np.nan_to_num(powers[exponents, np.arange(len(values))].prod(axis=1))
    gains = splits.best(columns)
    best = int(np.argmax(gains - bits))
    chosen = exponents[best]
    # Of a ratio and its inverse, write the one that successes keep low.
    if all(divisors) and chosen.min() < 0 and not splits.threshold(columns[best])[0]:
        chosen = -chosen
    return Law(True, tuple(chosen.tolist()), float(gains[best]), float(bits[best]))


def best_sum(values: Floats, splits: Splits, to_beat: float) -> Law | None:
    """The best weighted sum of the rows of `values`, or None if none comes near `to_beat` bits."""
    centered = values - values.mean(axis=1, keepdims=True)
    deviations = centered.std(axis=1)
    if not deviations.all():
        return None
    scales, axes = np.linalg.eigh(np.corrcoef(centered))
    to_weights = (axes / np.sqrt(np.maximum(scales, 1e-9))).T / deviations
    white = to_weights @ centered
    units = _unit_weights(len(values)) @ np.linalg.pinv(to_weights)
    direction, gain = _best_direction(np.vstack([_guesses(white, splits), units]), white, splits)
    rng = np.random.default_rng(0)
    for step, turn in enumerate(_TURNS):
        if gain < to_beat * (0.7, 0.9, 1, 1, 1)[step]:
            return None
        trials = rng.normal(size=(_TRIALS[len(values)] // 2, len(values))) * turn / 1.5
        trials = direction + np.vstack([0 * direction, trials, -trials])
        direction, gain = _best_direction(trials, white, splits)
    return _rounded(direction @ to_weights, values, splits)


def best_band(values: Floats, splits: Splits) -> Law:
    """The sum or difference of the rows of `values` that best puts successes between two cuts.

    One cut shows less than half of what a band says, and in a short log that is too little to find.
    """
    weights = _unit_weights(len(values))
    gains = splits.best_band(weights @ values)
    best = int(np.argmax(gains))
    bits = _UNIT_BITS * (len(values) - 1) - 0.5
    return Law(False, tuple(weights[best].tolist()), float(gains[best]), bits)


def refitted_sum(weights: Sequence[float], values: Floats, splits: Splits) -> Law:
    """A sum's coefficients, adjusted to rows near its boundary that the first fit did not see."""
    best, rng = np.array(weights), np.random.default_rng(0)
    for turn in (0.03, 0.01, 0.003, 0.001):
        trials = best * (1 + turn * rng.normal(size=(_TRIALS[len(values)], len(values))))
        best, _ = _best_direction(np.vstack([best, trials]), values, splits)
    return _rounded(best, values, splits)


def round_numbers(number: float) -> dict[float, float]:
    """Numbers of few digits near a given one, each with its length in bits."""
    if not 1e-30 < abs(number) < 1e30:
        return {}
    unit = 10.0 ** math.floor(math.log10(abs(number)))
    near = [unit * math.floor(number / unit), unit * math.ceil(number / unit)]
    found = {float(f"{n:.0e}"): _SCALE_BITS + _DIGIT_BITS for n in near}
    for digits in (2, 3, 4):
        found.setdefault(float(f"{number:.{digits - 1}e}"), _SCALE_BITS + _DIGIT_BITS * digits)
    if 0.6 < abs(number) < 1.6:
        found[math.copysign(1, number)] = _UNIT_BITS
    return found


def _guesses(white: Floats, splits: Splits) -> Floats:
    """Fisher's direction, and those along which the two outcomes differ most in spread."""
    successes, failures = white[:, splits.worked], white[:, ~splits.worked]
    spreads = [side @ side.T / side.shape[1] for side in (successes, failures)]
    fisher = successes.mean(axis=1) - failures.mean(axis=1)
    return np.vstack([fisher, np.linalg.eigh(spreads[0] - spreads[1])[1].T[[0, -1]]])


def _best_direction(directions: Floats, values: Floats, splits: Splits) -> tuple[Floats, float]:
    """The direction of the best split; of several that tie, the middle one."""
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1)[:, None], 1e-300)
    gains = splits.best(directions @ values)
    tied = directions[gains >= gains.max() - 1e-9]
    return tied[np.argmax(tied @ tied.sum(axis=0))], float(gains.max())


def _rounded(weights: Floats, values: Floats, splits: Splits) -> Law:
    """The best sum near some weights in which one coefficient is 1 and the others are round."""
    options = dict(_roundings(weights))
    table, bits = np.array(list(options)), np.array(list(options.values()))
    gains = splits.best(table @ values)
    best = int(np.argmax(gains - bits))
    return Law(False, tuple(table[best].tolist()), float(gains[best]), float(bits[best]))


def _roundings(weights: Floats) -> Iterator[tuple[tuple[float, ...], float]]:
    for unit in _unit_weights(len(weights)):
        yield tuple(unit.tolist()), _UNIT_BITS * (len(weights) - 1) - 0.5
    for lead in np.flatnonzero(weights):
        choices = [round_numbers(weight / weights[lead]) for weight in weights.tolist()]
        choices[lead] = {1.0: math.log2(len(weights))}
        for numbers in product(*choices):
            lengths = [choice[number] for choice, number in zip(choices, numbers, strict=True)]
            others = lengths[:lead] + lengths[lead + 1 :]
            if max(map(abs, numbers)) != min(map(abs, numbers)) and max(others) - min(others) < 9:
                yield numbers, sum(lengths) + 0.1 * (max(map(abs, numbers)) > 1)


@cache
def _unit_weights(count: int) -> Floats:
    return np.array([(1.0, *signs) for signs in product((-1.0, 1.0), repeat=count - 1)])


@cache
def _exponents(divisors: tuple[bool, ...]) -> tuple[np.ndarray, Floats]:
    """Every product of small powers, up to its inverse and its powers, with its length in bits."""
    found: dict[tuple[int, ...], float] = {}
    for powers in product(*((1, 2, 3, -1, -2, -3)[: 6 if may else 3] for may in divisors)):
        is_new = max(powers) > 0 and tuple(-power for power in powers) not in found
        if is_new and math.gcd(*powers) == 1 and sum(map(abs, powers)) <= len(powers) + 3:
            found[powers] = sum(_EXPONENT_BITS[abs(power)] for power in powers) - 1
    return np.array(list(found)), np.array(list(found.values()))


def _times(number: float, function: m.Function) -> m.Expression:
    return function if number == 1 else m.Arithmetic("*", (m.Number(number), function))


def _folded(operator: str, operands: Sequence[m.Expression]) -> m.Expression:
    return reduce(lambda left, right: m.Arithmetic(operator, (left, right)), operands)
