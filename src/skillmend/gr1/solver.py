"""The GR(1) fixed point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

from skillmend.gr1.engines import Bdd
from skillmend.gr1.game import Game

Progress = Callable[[int, int | None], None]


class Layer(NamedTuple):
    """States from which the system reaches a goal or an earlier layer, which these include.

    With `waits_for`, it may instead stay in the layer for as long as that assumption is unmet.
    """

    states: Bdd
    waits_for: Bdd | None = None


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
    off first, which is cheaper; and the search stops as soon as a start is lost.
    """
    winning = game.arena if within is None else game.arena & within
    losses: list[Loss] = []
    goals = cycle(range(len(game.goals)))
    settled = layers = 0  # `settled` counts the goals in a row that took nothing from Z.
    while settled < len(game.goals):
        if not settled and game.lost_starts(winning) != game.space.false:
            return Solution(game, False, winning, tuple(losses))
        goal = None
        kept = winning if settled else winning & game.forced(game.answerable(winning))
        if kept == winning:
            goal, kept = next(goals), game.space.false
            for layer in attract(game, game.goals[goal], winning):
                kept, layers = layer.states, layers + 1
                if progress:
                    progress(layers, None)
        if kept == winning:
            settled += 1
        else:
            losses.append(Loss(winning, kept, goal))
            winning, settled = kept, 0
    return Solution(game, True, winning, tuple(losses))


def attract(game: Game, goal: Bdd, within: Bdd) -> Iterator[Layer]:
    """The layers of μY for one goal. Waiting is tried only when plain progress has run out."""
    reached = game.space.false
    at_goal = progressing = game.answerable(within, by=goal)
    while reached != within:
        before = reached
        reached |= within & game.forced(progressing)
        if reached != before:
            game.space.weigh(reached)
            yield Layer(reached)
            progressing = at_goal | game.answerable(reached)
            continue
        for assumption in game.assumptions:
            waiting = _wait(game, assumption, progressing, within, reached)
            if waiting | reached != reached:
                reached |= waiting
                game.space.weigh(reached)
                yield Layer(reached, assumption)
                progressing = at_goal | game.answerable(reached)
        if reached == before:
            return


def _wait(game: Game, assumption: Bdd, progressing: Bdd, within: Bdd, reached: Bdd) -> Bdd:
    """νX, cut short once it has nothing to add to `reached`."""
    waiting = within
    while waiting | reached != reached:
        kept = waiting & game.forced(progressing | game.answerable(waiting, by=~assumption))
        if kept == waiting:
            break
        waiting = kept
    return waiting
