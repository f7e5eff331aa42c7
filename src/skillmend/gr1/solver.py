"""The GR(1) fixed point."""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

from skillmend.gr1.attractors import attract
from skillmend.gr1.engines import Bdd
from skillmend.gr1.game import Game
from skillmend.progress import Progress


class Loss(NamedTuple):
    """The system cannot both stay in `before` and meet a goal, except from `after`.

    With no `goal`, it cannot even stay in `before` for one step.
    """

    before: Bdd
    after: Bdd
    goal: int | None


@dataclass(frozen=True)
class Solution:
    """A solved game. If it is not realizable, `winning` still has states that would be lost."""

    game: Game
    realizable: bool
    winning: Bdd
    losses: tuple[Loss, ...]


def solve(game: Game, within: Bdd | None = None, progress: Progress | None = None) -> Solution:
    """Find the states from which the system wins without leaving `within`.

    This is the fixed point of Bloem et al. (2012), "Synthesis of reactive(1) designs", with
    liveness over steps as in Slugs:

        νZ. ⋀_j μY. ⋁_i νX. cpre((J_j ∧ Z′) ∨ Y′ ∨ (¬A_i ∧ X′))

    Departures: Z shrinks in place after each goal and bounds X and Y; unsafe states are peeled
    off first, which is cheaper; and the search stops as soon as a start is lost. Under strong
    fairness, a polynomial search with a stronger assumption bounds the exact one.
    """
    if game.fairness:
        bound = _fixed_point(replace(game, fair_in_each_state=True), within, progress)
        if not bound.realizable:
            return replace(bound, game=game)
        exact = _fixed_point(game, bound.winning, progress)
        return replace(exact, losses=bound.losses + exact.losses)
    return _fixed_point(game, within, progress)


def _fixed_point(game: Game, within: Bdd | None, progress: Progress | None) -> Solution:
    winning = game.arena if within is None else game.arena & within
    losses: list[Loss] = []
    goals = cycle(range(len(game.goals)))
    settled = layers = 0  # `settled` counts the goals in a row that took nothing from Z.
    while settled < len(game.goals):
        if not settled and game.lost_starts(winning) != game.space.false:
            return Solution(game, False, winning, tuple(losses))
        goal = None
        kept = winning if settled else game.forced(game.answerable(winning), winning)
        if kept == winning:
            goal, kept = next(goals), game.space.false
            for layer in attract(game, game.goals[goal], winning, game.phases):
                kept, layers = layer.states, layers + 1
                if progress:
                    progress(layers, None)
        if kept == winning:
            settled += 1
        else:
            losses.append(Loss(winning, kept, goal))
            winning, settled = kept, 0
    return Solution(game, True, winning, tuple(losses))
