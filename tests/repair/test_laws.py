"""Arithmetic and quantified preconditions, judged on rows that the repair has not seen."""

import random

import numpy as np
import pytest

from skillmend import Observation, Pose, State, check_domain, repair_domain
from skillmend.pddl import parse_domain
from skillmend.repair.search.generation.splits import Splits
from skillmend.reports.repair import figures

RANGES = {"a": (0.5, 5), "b": (0.2, 2), "c": (1, 3), "noise": (-1, 1), "hum": (40, 60)}


def domain_with(precondition="(and)", declarations="(:functions (a) (b) (c))", parameters=""):
    return parse_domain(f"""(define (domain d) (:requirements :adl :fluents) (:types item room)
  {declarations}
  (:action act :parameters ({parameters})
    :precondition {precondition}
    :effect (and)))""")


def rows_of(law, count, seed=0, wrong=0.0):
    rng = np.random.default_rng(seed)
    table = rng.uniform(*np.transpose(list(RANGES.values())), (count, len(RANGES))).tolist()
    keys = [(name,) for name in RANGES]
    return [
        Observation(
            "act",
            (),
            State(values=dict(zip(keys, row, strict=True))),
            success=bool(law(*row[:3]) != (rng.random() < wrong)),
        )
        for row in table
    ]


def written(result):
    return str(result.domain.actions["act"].precondition)


@pytest.mark.parametrize(
    ("law", "form"),
    [
        (lambda a, b, c: a * b < 2, "(and (<= (* (a) (b)) "),
        (lambda a, b, c: a * a / c < 4, "(and (<= (/ (* (a) (a)) (c)) "),
        (lambda a, b, c: a < 1.3 * b * c, "(and (<= (/ (a) (* (b) (c))) "),
        (lambda a, b, c: b + 0.7 < c, "(and (<= (+ (b) 0."),
        (lambda a, b, c: b + 0.2 * a < 1.6, "(and (<= (+ (b) (* 0.2 (a))) "),
    ],
)
def test_a_law_comes_back_as_one_comparison(law, form):
    result = repair_domain(domain_with(), rows_of(law, 300, wrong=0.04))
    assert written(result).startswith(form) and len(result.edits) == 1
    assert check_domain(result.domain, rows_of(law, 500, seed=1)).unexpected <= 10


def test_a_law_is_found_beside_an_alternative():
    rows = rows_of(lambda a, b, c: a - c > 1.2 or b > 1.5, 400)
    found = written(repair_domain(domain_with(), rows))
    assert found.startswith("(and (or (") and found.count("=") == 2 and "(+ (c) 1." in found


def test_a_band_bounds_one_law_twice():
    def law(a, b, c):
        return 3 < a * c < 8

    result = repair_domain(domain_with(), rows_of(law, 300))
    assert written(result).count("(* (a) (c))") == 2
    assert check_domain(result.domain, rows_of(law, 500, seed=1)).unexpected <= 10


@pytest.mark.parametrize("law", [lambda a, b, c: a < 3 and b < 1.4, lambda a, b, c: a < 2 or b < 1])
def test_a_corner_stays_two_plain_bounds(law):
    result = repair_domain(domain_with(), rows_of(law, 300, wrong=0.04))
    assert not set(written(result)) & set("+-*/") and written(result).count("<=") == 2


def test_only_keeps_a_law_to_the_named_functions():
    rows = rows_of(lambda a, b, c: a * b < 2, 100)
    assert "(b)" not in written(repair_domain(domain_with(), rows, only=["a", "c"]))


@pytest.mark.parametrize(
    ("before", "law", "after"),
    [
        ("(>=  (c)  (+ 0.1 (b)))", lambda a, b, c: b + 0.7 < c, "(>=  (c)  (+ 0.7 (b)))"),
        ("(< (b)  (c))", lambda a, b, c: b + 0.7 < c, "(< (+ (b) 0.7)  (c))"),
        ("(<= (+ (b)  (* 0.5 (a))) 2)", lambda a, b, c: b + 0.3 * a < 2, None),
    ],
)
def test_the_users_own_expression_keeps_its_text_but_for_one_number(before, law, after):
    domain = domain_with(before)
    result = repair_domain(domain, rows_of(law, 300))
    assert result.text == domain.source.text.replace(before, after or before.replace("0.5", "0.3"))
    assert [edit.kind for edit in result.edits] == ["parameter"]


def test_the_gain_of_a_split_is_that_of_brute_force():
    def bits(outcomes):
        counts = np.unique(outcomes, return_counts=True)[1]
        return -np.sum(counts * np.log2(counts / len(outcomes)))

    rng = np.random.default_rng(0)
    values, worked = rng.integers(-5, 5, (30, 40)) / 10, rng.random(40) < 0.4
    expected = [
        max(bits(worked) - bits(worked[v <= t]) - bits(worked[v > t]) for t in np.unique(v)[:-1])
        for v in values
    ]
    assert Splits(worked).best(values) == pytest.approx(expected)


SHELF = """(:predicates (on ?a ?b - item) (soft ?a - item) (in ?a - item ?r - room) (lit ?r - room))
  (:functions (mass ?a - item) (width ?a - item))"""


def scenes(law, names, count, seed):
    rng, rows = random.Random(seed), []
    for _ in range(count):
        items, rooms = rng.sample(names, 4), [f"room-of-{name}" for name in names[:3]]
        facts = {("on", x, rng.choice(items)) for x in items if rng.random() < 0.6}
        facts |= {("soft", x) for x in items if rng.random() < 0.5}
        facts |= {("in", x, rng.choice(rooms)) for x in items}
        facts |= {("lit", r) for r in rooms if rng.random() < 0.5}
        values = {(f, x): rng.uniform(0, 3) for f in ("mass", "width") for x in items}
        state = State(facts=frozenset(facts), complete=True, values=values)
        above = [x for x in items if ("on", x, items[0]) in facts]
        worked = law(state, items, above)
        rows.append(Observation("act", (items[0],), state, success=worked))
    return rows


def in_the_light(state, items, above):
    return any(f[:2] == ("in", items[0]) and ("lit", f[2]) in state.facts for f in state.facts)


def all_light(state, items, above):
    return all(state.values["mass", x] < 2.5 for x in items)


def all_light_and_narrow(state, items, above):
    return all(state.values["mass", x] < 2.5 and state.values["width", x] < 2.7 for x in items)


@pytest.mark.parametrize(
    ("before", "law", "part"),
    [
        ("(and)", lambda s, items, above: not above, "(not (exists (?x - item) (on ?x ?o)))"),
        ("(and)", in_the_light, "(exists (?x - room) (and (in ?o ?x) (lit ?x)))"),
        ("(and)", lambda s, _, above: all(("soft", x) in s.facts for x in above), "(not (soft"),
        ("(and)", all_light, "(forall (?x - item) (<= (mass ?x) 2."),
        (
            "(and)",
            lambda s, _, above: all(s.values["mass", x] < 1 for x in above),
            "(forall (?x - item) (imply (on ?x ?o) (<= (mass ?x) ",
        ),
        ("(forall (?y - item)  (<= (mass ?y) 6))", all_light, "(?y - item)  (<= (mass ?y) 2."),
        ("(not (exists (?y - item) (< 1 (mass ?y))))", all_light, "(exists (?y - item) (< 2."),
        (
            "(forall (?y - item) (and (<= (mass ?y) 6) (<= (width ?y) 9)))",
            all_light_and_narrow,
            ") (<= (width ?y) 2.",
        ),
    ],
)
def test_a_quantifier_holds_for_objects_that_the_log_never_named(before, law, part):
    domain = domain_with(before, SHELF, "?o - item")
    result = repair_domain(domain, scenes(law, list("pqrs"), 200, 0))
    assert part in result.text and len(result.edits) == 1 and not result.domain.constants
    assert check_domain(result.domain, scenes(law, list("tuvwxyz"), 200, 1)).unexpected <= 5


def test_the_objects_of_one_problem_do_not_become_constants():
    rng, rows = random.Random(0), []
    for _ in range(150):
        values = {("mass", name): rng.uniform(0, 3) for name in ("cup", "p", "q")}
        rows.append(
            Observation("act", ("cup",), State(values=values), success=max(values.values()) < 2.5)
        )
    result = repair_domain(domain_with("(and)", SHELF, "?o - item"), rows)
    assert written(result).startswith("(and (forall") and not result.domain.constants


def test_what_only_the_argument_ever_shows_is_said_of_the_parameter():
    rng, rows = random.Random(0), []
    for _ in range(80):
        o, mass, is_soft = rng.choice("pqr"), rng.uniform(0, 3), rng.random() < 0.7
        facts = frozenset([("soft", o)] * is_soft)
        state = State(facts=facts, complete=True, values={("mass", o): mass})
        rows.append(Observation("act", (o,), state, success=is_soft and mass < 2))
    found = written(repair_domain(domain_with("(and)", SHELF, "?o - item"), rows))
    assert "(soft ?o)" in found and "(<= (mass ?o)" in found and "?x" not in found


def test_a_short_log_of_two_values_gives_their_ratio():
    rows = rows_of(lambda a, b, c: a / b < 2.5, 30)
    assert written(repair_domain(domain_with(), rows)).startswith("(and (<= (/ (a) (b)) 2.")


def test_a_staircase_is_called_one():
    rows = rows_of(lambda a, b, c: np.hypot(a - 0.5, 2.5 * (b - 0.2)) < 3.5, 1000)
    result = repair_domain(domain_with(), rows)
    assert [finding.kind for finding in result.findings] == ["form"], written(result)
    assert "probably wrong" in result.findings[0].message


def test_the_report_draws_a_law_as_a_curve():
    result = repair_domain(domain_with(), rows_of(lambda a, b, c: a * b < 2, 100))
    (axes,) = figures(result.actions[0])[1].axes
    a, b = axes.collections[-1].get_paths()[0].vertices.T
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("(a)", "(b)") and np.ptp(a) > 2
    assert a * b == pytest.approx(result.edits[0].thresholds[0].value, rel=1e-3)


def test_an_approach_cone_is_one_acute_angle():
    rng, rows = np.random.default_rng(0), []
    for offset in rng.uniform((-0.2, -0.2, 0.05), (0.2, 0.2, 0.4), (200, 3)):
        cup = rng.random(3)
        state = State({"cup": Pose(*cup), "hand": Pose(*(cup + offset))})
        worked = bool(np.arctan2(np.hypot(*offset[:2]), offset[2]) < 0.6)
        rows.append(Observation("act", ("cup", "hand"), state, success=worked))
    result = repair_domain(domain_with(parameters="?o ?g"), rows)
    (threshold,) = result.edits[0].thresholds
    assert threshold.function == "(approach-angle ?g ?o)"
    assert threshold.value == pytest.approx(0.6, abs=0.02)
