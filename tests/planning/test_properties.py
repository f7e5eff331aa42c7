"""Both engines against brute force, on random domains."""

import random
from collections import Counter
from itertools import islice

import pytest

from skillmend.planning import Flaw, Planner, greedy, space, validate_plan
from tests.planning.random_domains import constraint_against, random_facts, random_model

MODES = {"greedy": {}, "shortest": {"shortest": True}, "sat": {"engine": "sat"}}


def agreed_plan(model, planner, mode):
    plan = planner.plan()
    length = model.shortest_length(planner.state, planner.constraints)
    assert (plan is None) == (length is None)
    if plan:
        model.check(plan, planner.state, planner.constraints)
        assert mode == "greedy" or len(plan) == length
        assert planner.follow(step.action for step in plan) == plan
    return plan


@pytest.mark.parametrize("mode", MODES)
def test_solvability_and_length_agree_as_constraints_and_state_change(mode):
    lengths = Counter()
    for seed in range(80):
        model, rng = random_model(seed, recursion=mode != "sat"), random.Random(seed)
        planner = Planner(*model.parse(), **MODES[mode])
        for _ in range(7):
            plan = agreed_plan(model, planner, mode)
            lengths[plan and min(len(plan), 4)] += 1
            if plan and plan.steps and rng.random() < 0.8:
                planner.add(constraint_against(model, rng.choice(plan.steps), rng))
            elif planner.constraints and rng.random() < 0.6:
                rng.choice([planner.pop, planner.pop, planner.clear])()
            else:
                nearby = model.successors(planner.state).values()
                planner.start_from(rng.choice([*nearby, random_facts(rng)]))
    assert min(lengths[None], lengths[2], lengths[4]) >= 20, "the domains have become too easy"


@pytest.mark.parametrize("mode", MODES)
def test_successive_plans_are_exactly_those_without_loops(mode):
    several = 0
    for seed in range(150):
        model = random_model(seed, recursion=mode != "sat")
        paths = list(islice(model.paths(model.facts), 80))
        if len(paths) == 80:
            continue
        plans = Planner(*model.parse(), **MODES[mode]).plans()
        found = [tuple(step.action for step in plan) for plan in plans]
        assert sorted(found) == sorted(path for path, done in paths if done), seed
        assert mode == "greedy" or found == sorted(found, key=len)
        several += len(found) > 2
    assert several >= 15


def test_the_methods_for_hard_tasks_change_no_answer(monkeypatch):
    monkeypatch.setattr(greedy, "_STATES_UNTIL_HARD", 1)
    monkeypatch.setattr(greedy, "look_ahead", lambda *_: ())
    monkeypatch.setattr(space, "_LARGE_BUCKET", 0)
    monkeypatch.setattr(space, "_VISITS_BEFORE_INDEXING", 1)
    for seed in range(100):
        model = random_model(seed)
        planner = Planner(*model.parse())
        if agreed_plan(model, planner, "greedy"):
            plans = [tuple(step.action for step in plan) for plan in islice(planner.plans(), 4)]
            assert all(map(planner.follow, plans)), seed


def test_the_constraints_blamed_are_enough_and_each_is_needed():
    blamed = Counter()
    for seed in range(120):
        model, rng = random_model(seed), random.Random(seed)
        planner = Planner(*model.parse())
        while (plan := planner.plan()) and plan.steps:
            planner.add(constraint_against(model, rng.choice(plan.steps), rng))
        if plan is None:
            blocking = planner.explain().constraints
            assert model.shortest_length(model.facts, blocking) is None
            for spared in blocking:
                assert model.shortest_length(model.facts, set(blocking) - {spared}) is not None
            blamed[min(len(blocking), 2)] += 1
    assert min(blamed[0], blamed[1], blamed[2]) >= 5


def test_validation_stops_where_brute_force_does():
    for seed in range(150):
        model, rng = random_model(seed), random.Random(seed)
        domain, problem = model.parse()
        pool = [action for _ in range(3) for action in model.successors(random_facts(rng))]
        actions = rng.choices(pool, k=3) if pool else []
        facts, failing = model.facts, None
        for number, action in enumerate(actions, 1):
            if (facts := model.successors(facts).get(action)) is None:
                failing = number
                break
        verdict = validate_plan(domain, problem, actions)
        if failing or not model.is_goal(facts):
            assert isinstance(verdict, Flaw)
            assert verdict.step == failing
        else:
            model.check(verdict, model.facts)
