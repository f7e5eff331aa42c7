"""Symbol groundings: each factor's variables, and a region of their readings for each symbol."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.state import State
from skillmend.symbols.variables import StateVariable, read_variables

Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

REACH = 5.0
"""A density covers the readings within this many standard deviations, on every axis."""

UNCOVERED, UNREAD = -1, -2
"""In place of a symbol's index: no symbol covers the reading; the state has no such reading."""


@dataclass(frozen=True, eq=False)
class Density:
    """Gaussian kernels that share their deviations. One kernel is a plain Gaussian."""

    centers: Floats
    deviations: Floats

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the box around all that it covers."""
        reach = REACH * self.deviations
        return self.centers.min(axis=0) - reach, self.centers.max(axis=0) + reach

    def score(self, points: Floats) -> Floats:
        """The log density at each point, up to a constant, or -inf where it is out of reach."""
        total, covered = np.full(len(points), -np.inf), np.zeros(len(points), dtype=bool)
        for center in self.centers:
            offsets = np.abs(points - center) / self.deviations
            total = np.logaddexp(total, -0.5 * np.sum(offsets**2, axis=1))
            covered |= offsets.max(axis=1) < REACH
        scale = np.log(len(self.centers)) + np.log(self.deviations).sum()
        return np.where(covered, total - scale, -np.inf)


@dataclass(frozen=True)
class Interval:
    """The readings of one variable from `low` up to, but without, `high`."""

    low: float = -np.inf
    high: float = np.inf

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """Its ends, as the corners of a box."""
        return np.array([self.low]), np.array([self.high])

    def score(self, points: Floats) -> Floats:
        """The log of a uniform density at each point inside, and -inf at each point outside."""
        density = -np.log(np.clip(self.high - self.low, 1e-300, 1e300))
        return np.where((self.low <= points[:, 0]) & (points[:, 0] < self.high), density, -np.inf)


Region: TypeAlias = Density | Interval


def locate(regions: Sequence[Region], points: Floats) -> Ints:
    """The index of the region that each point is in. Where several cover it, the densest wins."""
    read = ~np.isnan(points).any(axis=1)
    best, found = np.full(read.sum(), -np.inf), np.full(read.sum(), UNCOVERED)
    for index, region in enumerate(regions):
        score = region.score(points[read])
        found[score > best] = index
        best = np.maximum(best, score)
    indices = np.full(len(points), UNREAD)
    indices[read] = found
    return indices


def differs(first: Ints, second: Ints) -> Bools:
    """Where two results of `locate` both name a region, and not the same one."""
    return np.asarray((first != second) & (first >= 0) & (second >= 0))


@dataclass(frozen=True)
class FactorGrounding:
    """A factor's variables, and the region of their joint readings that each symbol stands for."""

    variables: tuple[StateVariable, ...]
    regions: Mapping[str, Region]

    def meaning(self, symbol: str) -> str:
        """Where a symbol holds, in words: each variable's mean and deviation, or its bounds."""
        region = self.regions[symbol]
        if isinstance(region, Interval):
            return f"{self.variables[0].label} from {region.low:.4g} to {region.high:.4g}"
        cuts = np.cumsum([variable.width for variable in self.variables])[:-1]
        means = np.split(region.centers.mean(axis=0), cuts)
        deviations = np.split(np.hypot(region.deviations, region.centers.std(axis=0)), cuts)
        return ", ".join(
            f"{variable.label} = {variable.describe(mean)}"
            + ("" if variable.discrete else f" ± {deviation.max():.2g}")
            for variable, mean, deviation in zip(self.variables, means, deviations, strict=True)
        )


@dataclass(frozen=True)
class SymbolGrounding:
    """The map from sensor readings to symbols."""

    factors: Mapping[str, FactorGrounding]

    def readings(self, states: Sequence[State]) -> dict[str, Floats]:
        """Each factor's readings, with a row for each state."""
        variables = [variable for factor in self.factors.values() for variable in factor.variables]
        columns = iter(read_variables(variables, states))
        return {
            name: np.hstack([next(columns) for _ in factor.variables])
            for name, factor in self.factors.items()
        }

    def classify(self, states: Sequence[State]) -> list[dict[str, str | None]]:
        """For each state, each factor's symbol, or None where no symbol covers the reading.

        A factor that a state has no reading of is left out.
        """
        results: list[dict[str, str | None]] = [{} for _ in states]
        for name, points in self.readings(states).items():
            regions = self.factors[name].regions
            symbols = list(regions)
            indices = locate(list(regions.values()), points).tolist()
            for result, index in zip(results, indices, strict=True):
                if index != UNREAD:
                    result[name] = None if index == UNCOVERED else symbols[index]
        return results

    def explain(self, factor: str, state: State) -> str:
        """Why no symbol of a factor holds in a state, and which one comes nearest."""
        grounded = self.factors[factor]
        readings = read_variables(grounded.variables, [state])
        parts = []
        for variable, (reading,) in zip(grounded.variables, readings, strict=True):
            if np.isnan(reading).any():
                return f"the state has no reading of '{variable.label}'"
            parts.append(f"{variable.label} = {variable.describe(reading)}")
        point = np.hstack(readings)
        distances = [
            ((np.abs(point - region.centers) / region.deviations).max(axis=1).min(), symbol)
            for symbol, region in grounded.regions.items()
            if isinstance(region, Density)
        ]
        cause = f"no symbol of '{factor}' covers {', '.join(parts)}"
        if not distances:
            return cause
        distance, nearest = min(distances)
        return f"{cause} (the nearest, '{nearest}', is {distance:.0f} deviations away)"

    def renamed(self, names: Mapping[str, str]) -> "SymbolGrounding":
        """The same map, with some factors and symbols under new names."""
        factors = {}
        for name, factor in self.factors.items():
            regions = {names.get(symbol, symbol): area for symbol, area in factor.regions.items()}
            factors[names.get(name, name)] = FactorGrounding(factor.variables, regions)
        return SymbolGrounding(factors)
