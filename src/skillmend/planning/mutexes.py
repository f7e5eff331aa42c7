"""Pairs of facts that are never true together."""

from collections.abc import Iterable
from functools import reduce
from operator import and_

from skillmend.planning.budget import WorkBudget
from skillmend.planning.space import StateSpace
from skillmend.planning.task import mask, members

_MOST_FACTS_FOR_A_CHECK = 5000


def companions(space: StateSpace, state: int, budget: WorkBudget) -> list[int]:
    """For each fact, the set of facts that may be true with it in a state reached from `state`.

    This is h² reachability (Haslum and Geffner, 2000), with each set a bit mask. A fact that is
    never true has an empty set. Only positive preconditions on basic facts are heeded, and a
    conditional effect may add but does not delete, which can only enlarge the sets.
    """
    derived = space.task.definitions
    beside = [state if state >> fact & 1 else 0 for fact in range(len(space.task.numbers))]
    operators = []
    for operator in space.operators.values():
        needs = [fact for fact in operator.precondition.true if fact not in derived]
        adds = [*operator.adds, *(fact for effect in operator.conditional for fact in effect.adds)]
        operators.append((needs, mask(needs), adds, mask(adds), ~mask(operator.deletes)))

    reached, changed = state, True
    while changed:
        changed = False
        for needs, needed, adds, added, kept in operators:
            before = reached
            for fact in needs:
                before &= beside[fact]
            if before & needed != needed:
                continue
            after = before & kept | added
            for fact in adds:
                if new := after & ~beside[fact]:
                    budget.check_time()
                    changed = True
                    reached |= 1 << fact
                    beside[fact] |= new
                    for other in members(new):
                        beside[other] |= 1 << fact
    return beside


def can_coexist(facts: Iterable[int], beside: list[int]) -> bool:
    """Whether no two of the facts exclude each other, according to `companions`."""
    together = mask(facts)
    return all(beside[fact] & together == together for fact in members(together))


def goal_order(space: StateSpace, state: int, budget: WorkBudget) -> dict[int, int] | None:
    """For each goal, the goals that cannot be reached while it holds, and so should come first.

    These are the reasonable orders of Koehler and Hoffmann (2000), found from mutexes. None if the
    mutexes prove the whole goal unreachable. A very large task is not examined.
    """
    if len(space.task.numbers) > _MOST_FACTS_FOR_A_CHECK:
        return {}
    derived, beside = space.task.definitions, companions(space, state, budget)
    goals = [fact for fact in space.goal.true if fact not in derived]
    if not can_coexist(goals, beside):
        return None
    earlier: dict[int, int] = {}
    for first in goals:
        spared, achievers = 1 << first, space.task.achievers.get(first, ())
        for operator in filter(None, map(space.operators.get, achievers)):
            needs = (beside[fact] for fact in operator.precondition.true if fact not in derived)
            spared |= reduce(and_, needs, ~mask(operator.deletes))
        for later in goals:
            if not spared >> later & 1:
                earlier[later] = earlier.get(later, 0) | 1 << first
    return earlier
