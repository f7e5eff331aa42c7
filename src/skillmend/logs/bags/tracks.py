"""Timed readings of one thing, and their values at any moment."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from skillmend.geometry import Floats
from skillmend.logs.bags.clock import StampClock

# All in seconds.
_USUAL_MAX_AGE = 1.0
_LEAST_REACH = 0.1  # How long before it was taken any reading serves.
_WIDEST_SIGHTING_GAP = 0.55  # Objects are moved between sightings, so only a stream is blended.
_WIDEST_STREAM_GAPS = (1.0, 2.05)  # Five usual periods are blended, within these bounds.
_FOREIGN = 60.0  # Stamps usually this far from the moment of recording are on no clock we know.


class Cadence(Enum):
    """How readings come, which decides what holds between them."""

    STREAM = auto()
    """Steadily, as transforms and joints do."""
    SIGHTINGS = auto()
    """Whenever an object is seen."""
    LATCHED = auto()
    """Each holds from when it was recorded until the next."""


class Bracket(NamedTuple):
    """For n moments, the readings on each side. All is NaN for a moment that has none.

    Attributes:
        share: How far the moment is from `first` to `second`.
        age: The seconds for which `first` has been held, or 0 if the two are blended.
    """

    first: Floats
    second: Floats
    share: Floats
    age: Floats

    def blended(self) -> Floats:
        """The readings, interpolated linearly."""
        return self.first + self.share[:, None] * (self.second - self.first)


class Track:
    """Readings of k numbers each, added in any order and then sorted once."""

    def __init__(self, cadence: Cadence) -> None:
        self.cadence = cadence
        self._parts: list[tuple[Floats, Floats, Floats]] = []

    def __len__(self) -> int:
        return sum(len(received) for received, _, _ in self._parts)

    def add(self, received: Floats, stamps: Floats, readings: Floats) -> None:
        """Record (n, k) readings, with their times of recording and their stamps."""
        if len(received):
            self._parts.append((received, stamps, readings))

    def timing(self) -> tuple[Floats, Floats]:
        """The times of recording, in order, and the stamps, of the readings that have a stamp."""
        received, stamps = (np.concatenate([part[i] for part in self._parts]) for i in (0, 1))
        order = np.argsort(received, kind="stable")
        order = order[stamps[order] != 0]
        return received[order], stamps[order]

    def sorted(self, clock: StampClock, max_age: float | None) -> "Timeline":
        """Hand the readings over to a timeline on a clock."""
        received, stamps, readings = map(np.concatenate, zip(*self._parts, strict=True))
        self._parts.clear()
        times, now = clock.of_stamps(stamps, received), clock.of_recording(received)
        is_foreign = self.cadence is not Cadence.LATCHED and np.median(abs(times - now)) > _FOREIGN
        times = now if is_foreign or self.cadence is Cadence.LATCHED else times
        order = np.argsort(times, kind="stable")
        return Timeline(times[order], readings[order], self.cadence, max_age, bool(is_foreign))


class Timeline:
    """Readings in the order of their times.

    Attributes:
        restamped: Whether the stamps were of no use, so that these are the times of recording.
    """

    def __init__(
        self,
        times: Floats,
        readings: Floats,
        cadence: Cadence,
        max_age: float | None,
        restamped: bool,
    ) -> None:
        self.times, self._readings = times, readings
        self.cadence, self.restamped = cadence, restamped
        gaps = np.diff(times)
        period = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
        self._max_age = max(_USUAL_MAX_AGE, 0.9 * period) if max_age is None else max_age
        self._widest, self._reach = _WIDEST_SIGHTING_GAP, _LEAST_REACH
        if cadence is Cadence.STREAM:
            self._widest = float(np.clip(5 * period, *_WIDEST_STREAM_GAPS))
            self._reach = max(period if period < self._widest else 0.0, _LEAST_REACH)
        elif cadence is Cadence.LATCHED:
            self._widest, self._reach, self._max_age = -1.0, 0.0, np.inf

    def around(self, moments: Floats) -> Bracket:
        """The readings around each moment.

        A short gap is blended. Otherwise the last reading is held, if it is not too old. One that
        is about to be taken is used if it is the nearer.
        """
        later = np.searchsorted(self.times, moments, side="right")
        first, second = np.maximum(later - 1, 0), np.minimum(later, len(self.times) - 1)
        age = np.where(later > 0, moments - self.times[first], np.inf)
        wait = np.where(later < len(self.times), self.times[second] - moments, np.inf)
        is_blended = age + wait <= self._widest
        is_held = (later > 0) & (age <= self._max_age)
        is_early = ~is_blended & (wait <= self._reach) & ((wait < age) | ~is_held)
        first = np.where(is_early, second, first)
        second = np.where(is_blended, second, first)
        share = np.divide(age, age + wait, out=np.zeros(len(age)), where=is_blended)
        unknown = np.where(is_blended | is_early | is_held, 0.0, np.nan)
        return Bracket(
            self._readings[first] + unknown[:, None],
            self._readings[second] + unknown[:, None],
            share + unknown,
            np.where(is_blended | is_early | (self.cadence is Cadence.LATCHED), 0.0, age) + unknown,
        )
