"""What the planner asks of an engine."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from skillmend.planning.budget import WorkBudget
from skillmend.planning.task import Restriction, Route


class PlanQuery(NamedTuple):
    """A request for plans in an engine's task.

    Attributes:
        state: Where they start.
        restrictions: The constraints in force.
        budget: The limits, which the caller renews before it asks for each plan.
        improve: Whether to spend all of the budget on lowering the cost.
        on_draft: Told of each plan that the engine has in hand but still hopes to better.
    """

    state: int
    restrictions: tuple[Restriction, ...]
    budget: WorkBudget
    improve: bool
    on_draft: Callable[[Route], None]


class PlanningEngine(Protocol):
    def routes(self, query: PlanQuery) -> Iterator[tuple[Route, bool]]:
        """Every plan, once each, that repeats no state and stops at its first goal state.

        With each comes whether it is proved that none is cheaper.
        """
