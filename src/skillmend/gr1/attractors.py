"""The states from which the system can force a goal: the inner fixed points of the solver."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from skillmend.gr1.engines import Bdd
from skillmend.gr1.game import Fairness, Game


class Layer(NamedTuple):
    """States from which the system reaches a goal or an earlier layer, which these include.

    Attributes:
        waits_for: An assumption. The system may stay in the layer for as long as its response
            fails to come, provided that it keeps returning to its trigger.
        inner: The layers by which it returns to the trigger or, in a cooperative game, nears a
            state in which the environment can let it out.
    """

    states: Bdd
    waits_for: Fairness | None = None
    inner: tuple["Layer", ...] = ()


def attract(game: Game, goal: Bdd, within: Bdd, phases: Sequence[Bdd] = ()) -> Iterator[Layer]:
    """The layers of μY for one goal, by distance from it.

    With `phases`, the last layer is the same, but each of those sets of states is exhausted before
    the next is begun. Distances are lost, and the diagrams on the way can be far smaller.
    """
    done = game.answerable(within, by=goal)
    return _layers(game, done, within, game.space.true, game.enabled_fairness, phases)


def _layers(
    game: Game,
    done: Bdd,
    within: Bdd,
    steps: Bdd,
    fairness: Sequence[Fairness],
    phases: Sequence[Bdd] = (),
) -> Iterator[Layer]:
    """Attract, by `steps` alone, to the pairs of a state and next inputs in `done`.

    The system waits for the environment only when plain progress has run out.
    """
    space = game.space
    reached, progress = space.false, done

    def grow(layer: Layer) -> Layer:
        nonlocal reached, progress
        reached = layer.states
        space.weigh(reached)
        if reached != within:
            progress = done | game.answerable(reached, by=steps)
        return layer

    def advance(region: Bdd) -> Iterator[Layer]:
        while reached != within and (more := reached | game.forced(progress, region)) != reached:
            yield grow(Layer(more))

    for phase in phases:
        yield from advance(within & phase)
    while True:
        yield from advance(within)
        before = reached
        for assumption in game.assumptions:
            if layer := _wait(game, assumption, progress, within, reached, steps):
                yield grow(layer)
        if reached == before and (
            layer := _retry(game, fairness, progress, within, reached, steps)
        ):
            yield grow(layer)
        if reached == before:
            return


def _wait(
    game: Game, assumption: Bdd, progress: Bdd, within: Bdd, reached: Bdd, steps: Bdd
) -> Layer | None:
    """νX: where the system makes progress or else keeps an assumption from being met.

    In a cooperative game, progress must also stay possible. That is the fourth fixed point of
    Majumdar, Piterman and Schmuck (2019), "Environmentally-friendly GR(1) synthesis".
    """
    unmet, waiting = steps & ~assumption, within
    while waiting | reached != reached:
        kept = game.forced(progress | game.answerable(waiting, by=unmet), waiting)
        rings: list[Layer] = []
        if kept == waiting and game.cooperative:
            kept, nearer = game.space.false, progress
            while (more := waiting & game.env.into(nearer)) != kept:
                rings.append(Layer(kept := more))
                nearer = progress | game.answerable(kept, by=unmet)
        if kept == waiting:
            return Layer(reached | waiting, Fairness(game.space.true, assumption), tuple(rings))
        waiting = kept
    return None


def _retry(
    game: Game, fairness: Sequence[Fairness], progress: Bdd, within: Bdd, reached: Bdd, steps: Bdd
) -> Layer | None:
    """Where the system can return to a trigger until its response comes and brings progress.

    This is the recursion of Piterman and Pnueli (2006), "Faster solutions of Rabin and Streett
    games", over only those assumptions whose response is progress from some state not yet reached.
    The way back to the trigger may itself need retries, but is first sought without any.
    """
    space = game.space
    if reached == within:
        return None
    lucky = {
        pair: states
        for pair in fairness
        if (states := within & ~reached & pair.trigger) != space.false
        and (states := states & ~game.env.into(states & pair.response & ~progress)) != space.false
    }
    if game.fair_in_each_state:
        return Layer(reached | space.any(lucky.values())) if lucky else None
    for nested in (False, True):
        for pair, frontier in lucky.items():
            others = [other for other in fairness if nested and other != pair]
            unanswered, region = steps & ~pair.response, within
            while True:
                done = progress | pair.trigger & game.answerable(region, by=unanswered)
                if game.forced(done, frontier & region) == space.false:
                    break
                inner = tuple(_layers(game, done, region, unanswered, others))
                if inner[-1].states == region:
                    return Layer(reached | region, pair, inner)
                region = inner[-1].states
    return None
