"""`:metric` over action costs, against Dijkstra's algorithm on the brute-force model."""

import random
from collections import Counter
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

import pytest

from skillmend.errors import SkillmendWarning
from skillmend.pddl.model import Function
from skillmend.planning import Planner, improving, search, validate_plan
from tests.planning.random_domains import random_model

ROADS = """(:predicates (in ?s) (road ?a ?b)) (:functions (meters ?a ?b) (driven) (tolls) (rate))
  (:action go :parameters (?a ?b) :precondition (and (in ?a) (road ?a ?b))
   :effect (and (not (in ?a)) (in ?b) (increase (driven) (meters ?a ?b)) (decrease (tolls) 10)))"""
TRIP = """(:objects a b c) (:goal (in c)) (:metric {})
  (:init (in a) (road a b) (road b c) (road a c) (= (rate) 2)
         (= (meters a b) 1) (= (meters b c) 1.5) (= (meters a c) 9))"""


def least_cost(model, prices, surcharge):
    queue, done, order = [(0, 0, model.facts)], set(), count(1)
    while queue:
        cost, _, state = heappop(queue)
        if model.is_goal(state):
            return cost
        if state not in done:
            done.add(state)
            for action, child in model.successors(state).items():
                price = prices[action[0]] + surcharge * (("r",) in state)
                heappush(queue, (cost + price, next(order), child))
    return None


@pytest.mark.parametrize("proof", ["astar", "weighted"])
def test_a_plan_that_is_called_best_is(proof, monkeypatch):
    monkeypatch.setattr(search, "_WORK_FOR_A_SHORTEST_PLAN", 0)
    if proof == "weighted":
        monkeypatch.setattr(improving, "astar", lambda *args: args[3].spend(args[3].steps_left + 1))
    bettered = Counter()
    for seed in range(100):
        model, rng = random_model(seed), random.Random(seed)
        prices = {name: rng.choice([0, 0.1, 1, 2.5, 7, 1000]) for name in model.actions}
        surcharge, actions = rng.choice([0, 0, 3]), {}
        for name, (parameters, precondition, effect) in model.actions.items():
            extra = ("when", ("r",), ("increase", ("load",), str(surcharge)))
            priced = (*effect, ("increase", ("load",), str(prices[name])), extra)
            actions[name] = parameters, precondition, priced
        domain, problem = replace(model, actions=actions).parse()
        plan = Planner(domain, replace(problem, metric=Function("load"))).plan(improve=True)
        assert (plan and plan.cost) == pytest.approx(least_cost(model, prices, surcharge)), seed
        if plan:
            assert plan.optimal
            model.check(plan, model.facts)
            unpriced = [step.action for step in Planner(domain, problem).plan()]
            other = validate_plan(domain, replace(problem, metric=Function("load")), unpriced)
            bettered[plan.cost < other.cost] += 1
    assert bettered[True] >= 5


@pytest.mark.parametrize(
    ("metric", "length", "cost"),
    [
        ("minimize (driven)", 2, 2.5),
        ("minimize (total-time)", 1, 1),
        ("maximize (tolls)", 1, -10),
        ("maximize (- 100 (* (rate) (driven)))", 2, 95),
        ("minimize (+ (/ (driven) 2) (* 4 (total-time)))", 1, 8.5),
        ("minimize (- (driven) (/ (tolls) 10))", 2, 4.5),
    ],
)
def test_any_weighted_sum_of_counters_and_time_is_obeyed(pddl, metric, length, cost):
    plan = Planner(*pddl(ROADS, TRIP.format(metric))).plan()
    assert (len(plan), plan.cost, plan.optimal) == (length, cost, True)


@pytest.mark.parametrize(
    ("metric", "cost"), [("maximize (driven)", 9), ("minimize (* (driven) (tolls))", -90)]
)
def test_another_metric_is_reported_with_a_warning(pddl, metric, cost):
    with pytest.warns(SkillmendWarning, match="is not optimized"):
        plan = Planner(*pddl(ROADS, TRIP.format(metric))).plan()
    assert (plan.cost, plan.optimal) == (cost, False)


def test_the_command_says_whether_the_plan_is_proved_best(cli, tmp_path, monkeypatch):
    files = tmp_path / "d.pddl", tmp_path / "p.pddl"
    files[0].write_text(f"(define (domain d) {ROADS})")
    files[1].write_text(f"(define (problem p) {TRIP.format('minimize (driven)')})")
    assert cli("plan", *files).out.endswith("; proved best by the problem's :metric\n")
    run = cli("plan", *files, "--shortest", "--json")
    assert (run.json["cost"], run.json["optimal"], run.json["shortest"]) == (9, False, True)
    assert ":metric is not used" in run.err
    monkeypatch.setattr(search, "_WORK_FOR_A_SHORTEST_PLAN", 0)
    monkeypatch.setattr(search, "_STATES_FOR_A_CHEAPER_PLAN", 0)
    monkeypatch.setattr(search, "search_neighborhood", lambda *args: args[2])
    assert cli("plan", *files).out.endswith("not proved best; --timeout allows a longer search\n")
    assert cli("plan", *files, "--timeout", 60, "--json").json["optimal"]
