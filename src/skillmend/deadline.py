"""The time limit that every long computation shares."""

import math
import time

from skillmend.errors import LimitError


class Deadline:
    """A limit on wall-clock time, counted from when it is made.

    Args:
        seconds: The time allowed, or None for no limit.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._started = time.monotonic()

    def __reduce__(self) -> tuple[type["Deadline"], tuple[float]]:
        """Pickle the time that remains, since another machine's clock starts elsewhere."""
        return Deadline, (self.left,)

    @property
    def elapsed(self) -> float:
        """The seconds since it was made."""
        return time.monotonic() - self._started

    @property
    def left(self) -> float:
        """The seconds that remain: infinite with no limit, and zero once it has passed."""
        return max(self.seconds - self.elapsed, 0.0)

    @property
    def timeout(self) -> float | None:
        """The seconds that remain, as a `timeout` argument takes them: None with no limit."""
        return self.left if self.seconds < math.inf else None

    @property
    def expired(self) -> bool:
        """Whether no time remains."""
        return self.elapsed >= self.seconds

    def expire(self) -> None:
        """Bring the limit forward to now, as Ctrl-C does."""
        self.seconds = min(self.seconds, self.elapsed)

    def check(self, before: str) -> None:
        """Raise `LimitError` if no time remains. `before` completes "time ran out before ..."."""
        if self.expired:
            raise self.error(before)

    def error(self, before: str) -> LimitError:
        """The error that `check` raises."""
        return LimitError(f"time ran out before {before}; raise the limit with --timeout")
