"""Pairs of facts that are never true together."""

from collections.abc import Iterable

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


def goal_is_excluded(space: StateSpace, state: int, budget: WorkBudget) -> bool:
    """Whether mutexes prove the goal unreachable. A very large task is not examined."""
    if len(space.task.numbers) > _MOST_FACTS_FOR_A_CHECK:
        return False
    goals = [fact for fact in space.goal.true if fact not in space.task.definitions]
    return not can_coexist(goals, companions(space, state, budget))
