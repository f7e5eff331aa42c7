"""The environment's way to win a game that the system loses."""

from bisect import bisect_left
from collections.abc import Iterator

from skillmend.gr1.engines import Bdd
from skillmend.gr1.formulas import Values
from skillmend.gr1.machine import MOST_NODES, Machine, Position, unfold
from skillmend.gr1.solver import Solution


def has_counter_strategy(solution: Solution) -> bool:
    """Whether `CounterStrategy` keeps the game's assumptions. It knows no strong fairness."""
    return not solution.game.fairness or all(loss.goal is None for loss in solution.losses)


class CounterStrategy:
    """A counter-strategy in the manner of Könighofer, Hofferek and Bloem (2009).

    The solver's losses rank the states. From each, the environment either forces the play into
    an earlier loss or blocks that loss's goal while it meets its own assumptions in turn. The
    rank of a position is the assumption that it is working on.
    """

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self._game, self._space = solution.game, solution.game.space
        self._assumptions = self._game.assumptions or (self._space.true,)
        self._moves: dict[tuple[int, int], list[Bdd]] = {}

    def opening(self) -> tuple[dict[str, int], Bdd]:
        """The first inputs, and the initial states that go with them. There may be none."""
        game, space = self._game, self._space
        no_outputs = game.lost_starts(space.true)
        lost = game.lost_starts(self.solution.winning) if no_outputs == space.false else no_outputs
        inputs = space.pick(lost, game.inputs)
        return inputs, lost & game.sys_init & space.where(inputs)

    def move(self, position: Position) -> tuple[dict[str, int], Bdd]:
        """The next inputs, and the steps that the system may answer with: empty at a dead end."""
        game, space = self._game, self._space
        here = space.where(position.state)
        if (stage := (self._loss_of(here), position.rank)) not in self._moves:
            self._moves[stage] = self._layered_moves(*stage)
        for moves in self._moves[stage]:
            if (options := game.env.among(here & moves)) != space.false:
                inputs = space.pick(options, game.inputs, primed=True)
                return inputs, game.replies(here & space.where(inputs, primed=True))
        raise AssertionError("every lost state has a winning move for the environment")

    def after(self, position: Position, state: Values) -> Position:
        """The position once the system has replied."""
        step = self._space.where(position.state) & self._space.where(state, primed=True)
        met = step & self._assumptions[position.rank] != self._space.false
        return Position(state, (position.rank + met) % len(self._assumptions))

    def blocked_goal(self, state: Values) -> int | None:
        """The goal that the environment blocks from a state, or None if it forces a dead end."""
        return self.solution.losses[self._loss_of(self._space.where(state))].goal

    def machine(self, most_nodes: int = MOST_NODES, *, partial: bool = False) -> Machine:
        """Enumerate every state that the system can reach against this counter-strategy."""
        game, space = self._game, self._space

        def successors(position: Position) -> Iterator[Position]:
            inputs, replies = self.move(position)
            if replies == space.false:
                yield Position(inputs, position.rank, dead_end=True)
            for outputs in space.assignments(replies, game.outputs, primed=True):
                yield self.after(position, inputs | outputs)

        def starts() -> Iterator[Position]:
            inputs, states = self.opening()
            if states == space.false:
                yield Position(inputs, 0, dead_end=True)
            for state in space.assignments(states, game.variables):
                yield Position(state, 0)

        return unfold(game.inputs, game.outputs, starts(), successors, most_nodes, partial=partial)

    def _loss_of(self, here: Bdd) -> int:
        false = self._space.false
        return bisect_left(self.solution.losses, True, key=lambda loss: here & loss.after == false)

    def _layered_moves(self, loss_index: int, assumption: int) -> list[Bdd]:
        """Growing sets of states with next inputs: each forces progress into the one before."""
        game = self._game
        before, after, goal = self.solution.losses[loss_index]
        layers = [~game.guard | ~game.answerable(before)]
        if goal is None:
            return layers
        escapes = game.answerable(before, by=game.goals[goal]) | game.answerable(after)
        unmet = ~self._assumptions[assumption]
        remaining = before
        while True:
            layers.append(layers[0] | ~(escapes | game.answerable(remaining, by=unmet)))
            fewer = remaining & ~game.env.into(layers[-1])
            if fewer == remaining:
                return layers
            remaining = fewer
