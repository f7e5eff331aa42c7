"""The planner's bit sets against the evaluator and the successor function."""

import math
import random
from collections import Counter
from itertools import product

from skillmend.deadline import Deadline
from skillmend.logic import Objects, Policy, Situation, bind, normal_effects, successor
from skillmend.planning.grounding import ground
from skillmend.planning.joins import MAX_GROUND_ACTIONS, Quota
from skillmend.planning.lifted import prepare
from skillmend.planning.space import SearchStart, StateSpace
from tests.planning.random_domains import random_model

POLICY = Policy(missing_is_false=True, deferred=frozenset({"tilt"}))


def evaluated(domain, problem, facts, seen):
    """Each action that may apply, with the facts after it, from the user's own formulas."""
    objects, found = Objects(domain, problem.objects), {}
    situation = Situation(
        objects, facts.__contains__, lambda key: problem.values.get(key, math.nan), POLICY
    )
    for action in domain.actions.values():
        for args in product(*(objects.of_type(each.types) for each in action.parameters)):
            binding = bind(action.parameters, args)
            seen[truth := situation.holds(action.precondition, binding)] += 1
            if truth is not False:
                effects = normal_effects(action.effects, action.parameters)
                changes = successor(situation, effects, binding)
                found[action.name, *args] = changes.applied_to(facts)
    return situation, found


def test_bit_sets_agree_with_the_evaluator_along_random_walks():
    seen = Counter()
    for seed in range(200):
        domain, problem = random_model(seed, numbers=True).parse()
        quota = Quota(MAX_GROUND_ACTIONS, Deadline())
        task = ground(prepare(domain, problem), problem.facts, quota)
        space, facts, rng = StateSpace(task), problem.facts, random.Random(seed)
        for _ in range(6):
            situation, children = evaluated(domain, problem, facts, seen)
            state = task.encode(facts)
            true = space.facts(state)
            assert true == {n for fact, n in task.numbers.items() if situation.fact(fact)}, seed
            assert task.goal.holds(true) == situation.holds(problem.goal, {}), seed
            assert {
                task.operators[move].action: space.successor(state, move)
                for move in space.moves(state, true, SearchStart(state))
            } == {action: task.encode(after) for action, after in children.items()}, seed
            facts = rng.choice([*children.values()] or [facts])
    assert min(seen[True], seen[False], seen[None]) >= 300
