"""Collision-free solutions for a pose, from one batch of seeds."""

import math

from skillmend.motion.kernel.compiling import inline
from skillmend.motion.kernel.cones import left_cone
from skillmend.motion.kernel.ik import Chain
from skillmend.motion.kernel.lanes import (
    WIDTH,
    first_set,
    lane_numbers,
    least,
    load,
    maximum,
    minimum,
    nearest_integer,
    splat,
    store,
    where,
)
from skillmend.motion.kernel.random import uniform
from skillmend.motion.kernel.references import call_at
from skillmend.motion.kernel.tables import FREE, Array, Model

_DISTINCT = 0.1


@inline
def scatter_seeds(joints: Array, start: Array, nearby: bool, random: Array, q: Array) -> None:
    """Draw seeds from the whole range of each joint.

    If `nearby`, the ranges widen from `start` itself in the first lane to the whole in the last.
    """
    spread = lane_numbers() * (1 / (WIDTH - 1)) if nearby else splat(1.0)
    for joint in joints:
        here = start[joint.index]
        low = joint.lower if joint.lower > -math.inf else here - math.pi
        high = joint.upper if joint.upper < math.inf else here + math.pi
        for which in range(WIDTH):
            q[joint.index, which] = low + (high - low) * uniform(random)
        seeds = here + spread * (load(q, joint.index) - here)
        store(q, joint.index, minimum(maximum(seeds, low), high))


@inline
def keep_free(
    model: Model,
    chain: Chain,
    start: Array,
    solved: int,
    solutions: Array,
    found: int,
    blame: Array,
) -> int:
    """Add the solved lanes that are free and new to the `found` solutions, nearest `start` first.

    Returns how many solutions there are then. It stops when there is no room for more.
    """
    joints, q = chain.joints, model.scratch.q
    distances = splat(0.0)
    for j in range(len(joints)):
        change = load(q, joints[j].index) - start[joints[j].index]
        turns = nearest_integer(change * (0.5 / math.pi)) * joints[j].period
        store(chain.lanes, j, load(q, joints[j].index) - turns)
        distances = distances + (change - turns) * (change - turns)

    model.scratch.distinct[0] = 1
    while solved and found < len(solutions):
        waiting = where(solved, distances, math.inf)
        which = first_set(~(least(waiting) < waiting) & solved)
        solved ^= 1 << which
        for i in range(len(start)):
            solutions[found, i] = start[i]
        for j in range(len(joints)):
            solutions[found, joints[j].index] = chain.lanes[j, which]
        if _is_new(solutions, found):
            for i in range(len(start)):
                store(q, i, solutions[found, i])
            contact = call_at(model.check, model, 0.0)
            if contact == FREE:
                contact = left_cone(model, 0.0)
            if contact == FREE:
                found += 1
            else:
                blame[contact] += 1
    return found


@inline
def _is_new(solutions: Array, last: int) -> bool:
    for other in range(last):
        apart = 0.0
        for i in range(solutions.shape[1]):
            apart = max(apart, abs(solutions[other, i] - solutions[last, i]))
        if apart <= _DISTINCT:
            return False
    return True
