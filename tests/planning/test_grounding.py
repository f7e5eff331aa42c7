"""Numbers, geometry, refusals and limits. The random domains cover the logic."""

import subprocess
import sys

import pytest

from skillmend.errors import InputError, LimitError
from skillmend.planning import Planner

LIFT = """
(:constants hand) (:predicates (held ?o) (sticky ?o))
(:functions (mass ?o) (payload) (grip ?o) (total-cost))
(:action pick :parameters (?o) :precondition {precondition} :effect (and (held ?o) {effect}))
"""
SCENE = """
(:objects cup anvil ghost)
(:init (sticky anvil) (= (mass cup) 0.5) (= (mass anvil) 40) (= (payload) 3) {init})
(:goal {goal})
"""


@pytest.fixture
def lift(pddl):
    def make(precondition="(and)", goal="(held cup)", effect="", init="", **options):
        domain = LIFT.format(precondition=precondition, effect=effect)
        scene = SCENE.format(goal=goal, init=init)
        return Planner(*pddl(domain, scene), **options)

    return make


@pytest.mark.parametrize(
    ("precondition", "liftable"),
    [
        ("(<= (mass ?o) (payload))", ["cup"]),
        ("(not (<= (mass ?o) (payload)))", ["anvil"]),
        ("(= (* 2 (mass ?o)) (- (payload) 2))", ["cup"]),
        ("(< (- (mass ?o)) (/ -3 (payload)))", ["anvil"]),
        ("(> (/ 1 (- (mass ?o) 40)) -100)", ["cup"]),
        ("(or (sticky ?o) (< (mass ?o) 1))", ["cup", "anvil"]),
    ],
)
def test_static_values_are_compared_and_a_missing_one_satisfies_nothing(
    lift, precondition, liftable
):
    names = ["cup", "anvil", "ghost"]
    assert [n for n in names if lift(precondition, f"(held {n})").plan()] == liftable


def test_new_values_change_the_plan(lift):
    planner = lift("(<= (mass ?o) (payload))", "(held anvil)")
    assert planner.plan() is None
    planner.start_from(planner.state, {("mass", "anvil"): 40.0, ("payload",): 50.0})
    assert len(planner.plan()) == 1


NEAR = "(:derived (near ?a) (<= (dist ?a hand) 0.1))"


@pytest.mark.parametrize(
    ("precondition", "target", "left"),
    [
        ("(and (< (mass ?o) 1) (<= (dist ?o hand) 0.1))", "cup", ["(<= (dist cup hand) 0.1)"]),
        ("(not (> (tilt ?o) 0.2))", "cup", ["(not (> (tilt cup) 0.2))"]),
        ("(or (sticky ?o) (< (tilt ?o) 0.2))", "cup", ["(< (tilt cup) 0.2)"]),
        ("(or (sticky ?o) (< (tilt ?o) 0.2))", "anvil", []),
        (
            "(or (< (tilt ?o) 0.2) (> (tilt ?o) 3))",
            "cup",
            ["(or (< (tilt cup) 0.2) (> (tilt cup) 3))"],
        ),
        ("(forall (?x) (imply (sticky ?x) (> (dist ?o ?x) 1)))", "cup", ["(> (dist cup anvil) 1)"]),
    ],
)
@pytest.mark.parametrize("engine", ["search", "sat"])
def test_geometry_is_left_on_the_step(lift, precondition, target, left, engine):
    (step,) = lift(precondition, f"(held {target})", engine=engine).plan()
    assert list(map(str, step.geometry)) == left


def test_geometry_shows_through_derived_predicates_and_in_the_goal(pddl):
    domain = f"""(:constants hand) (:predicates (held ?o) (near ?o)) {NEAR}
        (:action pick :parameters (?o) :precondition (near ?o) :effect (held ?o))"""
    plan = Planner(*pddl(domain, "(:objects a b) (:goal (and (held a) (not (near b))))")).plan()
    assert str(plan).splitlines() == [
        "; the next step also needs (<= (dist a hand) 0.1)",
        "(pick a)",
        "; the goal also needs (not (<= (dist b hand) 0.1))",
        "; cost = 1 (unit cost)",
    ]


def test_a_function_is_geometric_only_if_known_as_such_and_without_values(lift):
    assert lift("(< (dist ?o hand) 1)", init="(= (dist anvil hand) 0)").plan() is None
    assert lift("(< (grip ?o) 1)").plan() is None
    (step,) = lift("(< (grip ?o) 1)", geometric=["grip"]).plan()
    assert list(map(str, step.geometry)) == ["(< (grip cup) 1)"]
    assert lift("(< (grip ?o) 1)", init="(= (grip cup) 2)", geometric=["grip"]).plan() is None


def test_costs_are_summed_and_an_undefined_one_rules_its_action_out(lift):
    effect = "(increase (total-cost) (mass ?o)) (when (sticky ?o) (increase (total-cost) 2))"
    plan = lift(goal="(and (held cup) (held anvil))", effect=effect).plan()
    assert str(plan).endswith("; cost = 42.5 (general cost)")
    assert lift(goal="(held ghost)", effect=effect).plan() is None
    assert lift(effect="(increase (total-cost) (dist ?o hand))").plan().cost is None


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"effect": "(decrease (payload) (tilt ?o))", "precondition": "(> (payload) 0)"},
            r"5: \(payload\) in 'pick' depends on 'tilt', which is geometric",
        ),
        (
            {
                "effect": "(decrease (payload) 1)",
                "precondition": "(> (payload) 0)",
                "engine": "sat",
            },
            "cannot take the numeric fluent 'payload'",
        ),
        ({"effect": "(when (< (tilt ?o) 1) (sticky ?o))"}, "effect of 'pick' depends on geometry"),
    ],
)
def test_what_cannot_be_planned_with_is_refused_by_name(lift, parts, message):
    with pytest.raises(InputError, match=message):
        lift(**parts)


@pytest.mark.parametrize(
    ("section", "engine", "message"),
    [
        (
            "(:durative-action bake :parameters () :duration (= ?duration 2)"
            " :condition (and) :effect (at end (p)))",
            "sat",
            "this problem has time in it",
        ),
        ("(:derived (q) (p)) (:action a :effect (q))", "search", "so 'a' cannot change it"),
        ("(:derived (r) (p))", "search", "the problem's :init cannot list it"),
        ("(:derived (q) (not (q)))", "search", "'q' is derived from its own negation"),
        ("(:derived (q) (or (p) (q)))", "sat", "cannot take the recursive derived predicate 'q'"),
    ],
)
def test_unsupported_sections_are_refused_by_name(pddl, section, engine, message):
    with pytest.raises(InputError, match=message):
        Planner(
            *pddl(f"(:predicates (p) (q) (r)) {section}", "(:init (r)) (:goal (p))"), engine=engine
        )


def huge(precondition):
    domain = f"""(:predicates (p ?a ?b ?c ?d ?e ?f) (next ?a ?b) (odd ?a) (done))
        (:action huge :parameters (?a ?b ?c ?d ?e ?f) :precondition (and {precondition})
         :effect (and (done) (p ?a ?b ?c ?d ?e ?f)))"""
    objects = " ".join(f"o{n}" for n in range(60))
    chain = " ".join(f"(next o{n} o{n + 1})" for n in range(59))
    return domain, f"(:objects {objects}) (:init {chain}) (:goal (done))"


def test_only_what_can_be_reached_counts_towards_the_limit(pddl):
    task = pddl(*huge("(next ?a ?b) (next ?e ?f) (next ?c ?d) (next ?b ?c) (next ?d ?e)"))
    assert len(Planner(*task, max_ground_actions=200).plan()) == 1
    with pytest.raises(LimitError, match="limit of 54 ground actions"):
        Planner(*task, max_ground_actions=54)


REFUSAL_UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (300 << 20, 300 << 20))
from skillmend.errors import LimitError
from skillmend.pddl import parse_domain, parse_problem
from skillmend.planning import Planner

for at in range(1, len(sys.argv), 2):
    domain = parse_domain(f"(define (domain d) {sys.argv[at]})")
    try:
        Planner(domain, parse_problem(f"(define (problem p) {sys.argv[at + 1]})", domain))
    except LimitError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_billions_of_actions_are_refused_in_little_memory():
    preconditions = [
        "",
        "(not (= ?e ?f)) (not (= ?a ?f)) (not (odd ?f))",
        "(forall (?s ?t ?u ?v ?w) (not (p ?a ?s ?t ?u ?v ?w)))",
    ]
    texts = [text for precondition in preconditions for text in huge(precondition)]
    command = [sys.executable, "-c", REFUSAL_UNDER_A_CAP, *texts]
    out = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert out.count("grounding 'huge' passes the limit of 5,000,000 ground actions") == 3
    assert "--max-ground-actions" in out
