"""How much work a planner may do, and for how long."""

import math
import time
from collections.abc import Callable

from skillmend.errors import LimitError

Progress = Callable[[int, int | None], None]

_STEPS_BETWEEN_REPORTS = 500
_UNDECIDED = "before a plan was found or ruled out"


class Budget:
    """A count of steps, which repeats from run to run, and a time limit, which does not.

    A step is one state evaluated by a search, or one conflict of the SAT solver.
    """

    def __init__(
        self,
        steps: int | None = None,
        seconds: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._steps = math.inf if steps is None else steps
        self._seconds = math.inf if seconds is None else seconds
        self._progress = progress
        self.renew()

    def renew(self) -> None:
        """Start the count and the clock again."""
        self.spent = 0
        self._next_report = _STEPS_BETWEEN_REPORTS
        self._deadline = time.monotonic() + self._seconds

    @property
    def steps_left(self) -> float:
        return self._steps - self.spent

    def spend(self, steps: int = 1) -> None:
        """Count work, and raise LimitError if it passes either limit."""
        self.spent += steps
        if self.spent > self._steps:
            cause = f"the budget of {self._steps:,} steps ran out {_UNDECIDED}"
            raise LimitError(f"{cause}; raise the limit with --max-states")
        self.check_time()
        if self._progress and self.spent >= self._next_report:
            self._next_report = self.spent + _STEPS_BETWEEN_REPORTS
            self._progress(self.spent, None)

    def check_time(self) -> None:
        """Raise LimitError if the time is up."""
        if time.monotonic() > self._deadline:
            raise LimitError(f"time ran out {_UNDECIDED}; raise the limit with --timeout")

    def aside(self, steps: int) -> "Budget":
        """A budget for optional work, with steps of its own and the same deadline."""
        return Budget(steps, self._deadline - time.monotonic())
