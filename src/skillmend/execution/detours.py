"""Keeping out of all hidden space where that costs nothing but a longer path."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skillmend.perception import Occlusion, Shadow
from skillmend.tamp import Belief, Infeasible, Move, RefinementContext, recheck, refine_motion

_GROWTH = (0.006, 0.006, 0.02)  # A shadow's boxes bound samples, which fall short of its edges.


def detoured(belief: Belief, move: Move, context: RefinementContext) -> Move:
    """A free move to the same end that avoids the unshrunk shadows too, or else the move itself.

    ε makes a plan feasible at the risk of striking what is unseen. Most paths need not take it.
    """
    if not (move.free and belief.occlusion.unshrunk):
        return move
    hard = belief.occlusion.shadows
    soft = [replace(s, sizes=s.sizes + _GROWTH) for s in (*hard, *belief.occlusion.unshrunk)]

    def among(shadows: Iterable[Shadow]) -> Belief:
        return replace(belief, occlusion=Occlusion((*hard, *shadows)))

    if recheck(among(soft), [move]) is None:
        return move
    ends = [replace(move, path=move.path[[index]]) for index in (0, -1)]

    def clear_of_ends(shadow: Shadow) -> list[Shadow]:
        if recheck(among([shadow]), ends) is None:
            return [shadow]
        halves = np.array_split(np.arange(len(shadow.sizes)), 2) if len(shadow.sizes) > 1 else []
        parts = (Shadow(shadow.caster, shadow.centers[half], shadow.sizes[half]) for half in halves)
        return [kept for part in parts for kept in clear_of_ends(part)]

    wary = among(kept for shadow in soft for kept in clear_of_ends(shadow))
    try:
        step = refine_motion(lambda s: s.move_to(move.path[-1], move.group), wary, context)
    except Infeasible:
        return move
    return next((command for command in step.commands or () if isinstance(command, Move)), move)
