"""A strategy or a counter-strategy with every state listed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from skillmend.errors import LimitError
from skillmend.gr1.formulas import Values, Variable, show_all

MOST_NODES = 100_000


class Position(NamedTuple):
    """A state, and the index of the liveness line that the player is working on.

    A dead end has inputs alone: no outputs go with them that keep the guarantees.
    """

    state: Values
    rank: int
    dead_end: bool = False

    @property
    def key(self) -> tuple[int, ...]:
        """The position in a form that can be hashed."""
        return (self.rank, self.dead_end, *self.state.values())


@dataclass(frozen=True)
class Machine:
    """Positions, of which the first `initial` are the starts, and the successors of each.

    If it is not `complete`, the enumeration stopped at a limit and later positions have none.
    """

    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    positions: tuple[Position, ...]
    successors: tuple[tuple[int, ...], ...]
    initial: int
    complete: bool = True

    def describe(self, state: Values) -> str:
        """A state in words."""
        return show_all(self.inputs + self.outputs, state)


def unfold(
    inputs: tuple[Variable, ...],
    outputs: tuple[Variable, ...],
    starts: Iterable[Position],
    successors: Callable[[Position], Iterable[Position]],
    most_nodes: int,
    *,
    partial: bool = False,
) -> Machine:
    """Search breadth first. Past `most_nodes`, give what there is if `partial`, or else raise."""
    positions: list[Position] = []
    numbers: dict[tuple[int, ...], int] = {}
    edges: list[tuple[int, ...]] = []

    def number(position: Position) -> int:
        if (key := position.key) not in numbers:
            if len(positions) >= most_nodes:
                raise _Full
            numbers[key] = len(positions)
            positions.append(position)
        return numbers[key]

    initial = most_nodes
    try:
        initial = len([number(start) for start in starts])
        for position in positions:
            edges.append(() if position.dead_end else tuple(map(number, successors(position))))
    except _Full:
        if not partial:
            cause = f"the machine has more than {most_nodes:,} states"
            raise LimitError(f"{cause}; raise the limit with --max-states") from None
    missing = len(positions) - len(edges)
    edges += [()] * missing
    return Machine(inputs, outputs, tuple(positions), tuple(edges), initial, not missing)


class _Full(Exception):
    pass
