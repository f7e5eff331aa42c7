"""From a specification to a verdict, and on request to a strategy or an explanation."""

from functools import cached_property
from typing import Literal

from skillmend.errors import InputError, warn
from skillmend.files import StrPath
from skillmend.gr1.cooperation import (
    cooperative_solution,
    empty_start,
    partly_cooperative_solutions,
    vacuous_win,
)
from skillmend.gr1.counter import CounterStrategy, has_counter_strategy
from skillmend.gr1.explanation import Explanation, explain
from skillmend.gr1.machine import MOST_NODES, Machine
from skillmend.gr1.racing import Reorder, solve_racing
from skillmend.gr1.reading import read_specification
from skillmend.gr1.solver import Solution
from skillmend.gr1.space import DEFAULT_MEMORY, SolverLimits
from skillmend.gr1.specification import Specification
from skillmend.gr1.strategy import Strategy
from skillmend.progress import Progress

Init = Literal["default", "robotics"]

_SLIGHT_EFFORT = 100_000
"""Up to this `BddSpace.effort`, looking for a vacuous win is too cheap to leave out."""


class Synthesis:
    """The verdict on a specification. Anything more is computed when it is asked for.

    Attributes:
        realizable: Whether the system has a strategy that wins against every environment.
        hollow: Whether that win is vacuous: it rests on broken assumptions. For a large game this
            is None until `check_hollow` or `strategy` is called.
    """

    def __init__(self, specification: Specification, solution: Solution) -> None:
        self.specification = specification
        self.realizable = solution.realizable
        self.hollow: bool | None = None if self.realizable else False
        self._solution = solution
        self._space = solution.game.space
        if warning := empty_start(solution.game):
            self.hollow = self.realizable
            warn(warning)
        elif self.realizable and solution.game.space.effort <= _SLIGHT_EFFORT:
            self.check_hollow()

    def check_hollow(self) -> bool:
        """Settle `hollow`, with a warning if the win is vacuous."""
        if self.hollow is None:
            with self._space.memory_limit():
                self.hollow = not self._cooperative.realizable
                if self.hollow:
                    warn(vacuous_win(self.specification, self._solution))
        return self.hollow

    def strategy(self) -> Strategy:
        """A winning strategy that leaves the environment a way to meet its assumptions.

        If the win is vacuous there is a warning, and the strategy does so wherever it can.
        """
        if not self.realizable:
            raise InputError("an unrealizable specification has no strategy; see explain()")
        preferred, winning = [], self._solution.winning
        with self._space.memory_limit():
            if self.check_hollow():
                preferred = partly_cooperative_solutions(self._solution)
            elif self._cooperative.game.cooperative or self._cooperative.winning != winning:
                preferred = [self._cooperative]
            return Strategy(self.specification, [*preferred, self._solution])

    def explain(self, progress: Progress | None = None) -> Explanation:
        """Why the specification is unrealizable."""
        self._require_unrealizable()
        with self._space.memory_limit():
            return explain(self.specification, self._solution, progress)

    def counter_strategy(self, most_nodes: int = MOST_NODES) -> Machine:
        """Every state of the environment's strategy against an unrealizable specification."""
        self._require_unrealizable()
        if not has_counter_strategy(self._solution):
            raise InputError("under strong fairness, only a loss of safety has a counter-strategy")
        with self._space.memory_limit():
            return CounterStrategy(self._solution).machine(most_nodes)

    @cached_property
    def _cooperative(self) -> Solution:
        return cooperative_solution(self._solution)

    def _require_unrealizable(self) -> None:
        if self.realizable:
            raise InputError("the specification is realizable, so nothing defeats it")


def synthesize(
    specification: Specification | StrPath,
    *,
    init: Init = "default",
    timeout: float | None = None,
    max_memory: float = DEFAULT_MEMORY,
    progress: Progress | None = None,
    reorder: Reorder = "auto",
) -> Synthesis:
    """Decide whether a GR(1) specification is realizable.

    Args:
        specification: The path of a `.structuredslugs` or `.slugsin` file.
        init: "default" asks for a winning initial output for each allowed initial input.
            "robotics" asks that every allowed initial state wins.
        timeout: Seconds from now, for this call and for what is later asked of its result.
            Stepping a strategy has no limit.
        max_memory: Megabytes of decision diagrams.
        progress: Called now and then with the rounds done so far, and None for their total.
        reorder: Whether to sift the variable order: "always", "never", or if that proves quicker.

    Raises:
        LimitError: One of the two limits was reached.
    """
    if init not in ("default", "robotics"):
        raise InputError(f"init must be 'default' or 'robotics', not {init!r}")
    if reorder not in ("auto", "always", "never"):
        raise InputError(f"reorder must be 'auto', 'always' or 'never', not {reorder!r}")
    limits = SolverLimits(timeout, max_memory)
    if not isinstance(specification, Specification):
        specification = read_specification(specification)
    solution = solve_racing(specification, init == "robotics", reorder, limits, progress)
    return Synthesis(specification, solution)
