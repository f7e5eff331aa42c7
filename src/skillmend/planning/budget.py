"""The limits on one search for a plan."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from skillmend.deadline import Deadline
from skillmend.errors import LimitError
from skillmend.progress import Progress

UNDECIDED = "a plan was found or ruled out"
_STEPS_BETWEEN_REPORTS = 500


class WorkBudget:
    """A limit on steps, which repeats from run to run, beside a deadline, which does not.

    A step is one state evaluated by a search, or one conflict of the SAT solver.
    """

    def __init__(
        self, deadline: Deadline, steps: int | None = None, progress: Progress | None = None
    ) -> None:
        self.deadline = deadline
        self._steps = math.inf if steps is None else steps
        self._progress = progress
        self.spent, self._next_report = 0, _STEPS_BETWEEN_REPORTS

    def renew(self) -> None:
        """Start the count and the clock again."""
        self.deadline = Deadline(self.deadline.seconds)
        self.spent, self._next_report = 0, _STEPS_BETWEEN_REPORTS

    @property
    def steps_left(self) -> float:
        return self._steps - self.spent

    def spend(self, steps: int = 1) -> None:
        """Count work, and raise LimitError if it passes either limit."""
        self.spent += steps
        if self.spent > self._steps:
            cause = f"the budget of {self._steps:,} steps ran out before {UNDECIDED}"
            raise LimitError(f"{cause}; raise the limit with --max-states")
        self.check_time()
        if self.spent >= self._next_report:
            self._next_report = self.spent + _STEPS_BETWEEN_REPORTS
            self.report(self.spent, None)

    def report(self, done: int, total: int | None) -> None:
        """Show progress, if anyone is watching."""
        if self._progress:
            self._progress(done, total)

    def check_time(self) -> None:
        """Raise LimitError if the deadline has passed."""
        self.deadline.check(UNDECIDED)

    def aside(self, steps: int) -> "WorkBudget":
        """A budget for optional work, with steps of its own and the same deadline."""
        return WorkBudget(self.deadline, steps)

    @contextmanager
    def share(self, steps: int) -> Iterator["WorkBudget"]:
        """Part of this budget, whose end ends the block. The end of the whole is still raised."""
        part = WorkBudget(
            self.deadline,
            int(min(steps, self.steps_left)),
            lambda done, _: self.report(self.spent + done, None),
        )
        try:
            yield part
        except LimitError:
            self.spend(part.spent)
        else:
            self.spent += part.spent
