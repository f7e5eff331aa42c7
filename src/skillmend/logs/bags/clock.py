"""One time line for a recording, whose stamps may be on another clock than its recorder's."""

import numpy as np
from numpy.typing import ArrayLike

from skillmend.geometry import Floats

_LONGEST_LATENCY = 1.0  # Seconds. Stamps further than this from the recording are on another clock.
_BREAK = 3600.0  # Seconds put between the runs on each side of a reset, so that none is bridged.
_NEIGHBORS = 5  # Stamps on each side of a step back that must agree before it is a reset.


class StampClock:
    """The clock of the sensors' stamps, such as a simulator's, made to run on across resets.

    Args:
        received: The rising times at which some fresh messages were recorded.
        stamps: Their stamps.

    Attributes:
        differs: Whether this is another clock than the recorder's.
        resets: How often it was set back.
    """

    def __init__(self, received: Floats, stamps: Floats) -> None:
        lags = np.abs(received - stamps)
        self.differs = bool(len(lags) and np.quantile(lags, 0.9) > _LONGEST_LATENCY)
        steps = np.flatnonzero(np.diff(stamps) < -_LONGEST_LATENCY) + 1
        firsts = [
            i
            for i in steps.tolist()
            if self.differs
            and np.median(stamps[i : i + _NEIGHBORS]) < np.median(stamps[:i][-_NEIGHBORS:])
        ]
        self.resets = len(firsts)
        self._reset_times = received[firsts]
        self._shifts = np.cumsum([0.0, *(stamps[i - 1] - stamps[i] + _BREAK for i in firsts)])
        self._received = received
        self._leads = stamps + self._shift(received) - received

    def of_recording(self, received: ArrayLike) -> Floats:
        """This clock's time at some moments of the recording."""
        moments = np.asarray(received, dtype=float)
        return (
            moments + np.interp(moments, self._received, self._leads) if self.differs else moments
        )

    def of_stamps(self, stamps: ArrayLike, received: ArrayLike) -> Floats:
        """This clock's time at some stamps, given when each was recorded.

        A stamp of 0 means the moment of recording. One from the recorder's clock is converted.
        """
        given, moments = np.asarray(stamps, dtype=float), np.asarray(received, dtype=float)
        if not self.differs:
            return np.where(given == 0, moments, given)
        now, shifted = self.of_recording(moments), given + self._shift(moments)
        is_far = np.abs(shifted - now) > _BREAK
        is_recorders = is_far & (np.abs(given - moments) < np.abs(shifted - now))
        return np.select([given == 0, is_recorders], [now, self.of_recording(given)], shifted)

    def _shift(self, received: Floats) -> Floats:
        return self._shifts[np.searchsorted(self._reset_times, received, side="right")]
