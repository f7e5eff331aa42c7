"""The choice between a fixed variable order and sifting, made by trying both.

Both engines take the same steps to the same result, so whichever is ahead may be kept.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from skillmend.errors import InputError, LimitError
from skillmend.gr1.engines import can_reorder
from skillmend.gr1.game import build_game
from skillmend.gr1.ordering import variable_order
from skillmend.gr1.solver import Solution, solve
from skillmend.gr1.space import BddSpace, SolverLimits
from skillmend.gr1.specification import Specification
from skillmend.progress import Progress

Reorder = Literal["auto", "always", "never"]

_MOST_NODES_UNSIFTED = 500_000
_FIRST_TRIAL = 0.6  # CPU seconds in the fixed order before sifting gets a trial.
_SLOW_STEP = 0.03  # CPU seconds. Quicker steps put a trial off.
_LATEST_TRIAL = 5.0  # CPU seconds after which they no longer do.


class _Abandoned(Exception):
    """Ends one engine's attempt. The argument is the other's solution, if it has one."""


def solve_racing(
    specification: Specification,
    robotics: bool,
    reorder: Reorder,
    limits: SolverLimits,
    progress: Progress | None,
) -> Solution:
    """Solve in our own variable order, unless sifting proves quicker.

    Whenever the time spent has quadrupled, sifting gets as much again. It takes over if it catches
    up in that time, or if the diagrams in the fixed order grow very large.
    """
    if reorder == "always" and not can_reorder():
        raise InputError("reordering needs dd's wheel with CUDD, which this platform lacks")
    order = variable_order(specification)

    def attempt(watch: Callable[[BddSpace], None] | None, *, sift: bool) -> Solution:
        space = BddSpace(order, limits, sift=sift)
        space.watch = watch
        with space.memory_limit():
            solution = solve(build_game(specification, space, robotics=robotics), progress=progress)
        space.watch = None
        return solution

    if reorder != "auto" or not can_reorder():
        return attempt(None, sift=reorder == "always")
    started, due = time.process_time(), _FIRST_TRIAL

    def watch_fixed(fixed: BddSpace) -> None:
        nonlocal started, due
        if fixed.live_nodes > _MOST_NODES_UNSIFTED:
            raise _Abandoned(None)
        spent = time.process_time() - started
        if spent < due or spent < min(_SLOW_STEP * fixed.steps, _LATEST_TRIAL):
            return
        try:
            solution = attempt(_catching_up(fixed.steps, spent), sift=True)
        except (_Abandoned, LimitError):
            started, due = time.process_time() - spent, 4 * spent
        else:
            raise _Abandoned(solution)

    with suppress(LimitError):
        try:
            return attempt(watch_fixed, sift=False)
        except _Abandoned as abandoned:
            if isinstance(found := abandoned.args[0], Solution):
                return found
    limits.deadline.check("there was an answer")
    return attempt(None, sift=True)


def _catching_up(steps: int, seconds: float) -> Callable[[BddSpace], None]:
    """A watch that abandons an attempt which has not passed some steps within some seconds."""
    started: list[float] = []  # From the first call, so that importing the engine is not counted.

    def watch(space: BddSpace) -> None:
        started[:] = started or [time.process_time()]
        if space.steps <= steps and time.process_time() - started[0] > seconds:
            raise _Abandoned(None)

    return watch
