"""Conditional, universal and numeric effects, judged among objects that the log never named."""

import random

import pytest
from unified_planning.io import PDDLReader

from skillmend import Observation, State, check_domain, repair_domain
from skillmend.pddl import parse_domain


def domain_with(effect):
    return parse_domain(f"""(define (domain d) (:requirements :typing :fluents) (:types item room)
  (:predicates (done ?o - item) (fragile ?o - item) (broken ?o - item) (leaking ?o - item)
    (padded ?o - item) (in ?o - item ?r - room) (lit))
  (:functions (mass ?o - item) (battery) (load))
  (:action act :parameters (?o - item)
    :precondition (and)
    :effect {effect}))""")


def steps(controller, count=120, names="abc", seed=0, misread=0.0):
    """`controller(o, facts, values)` changes a state in place, besides making `(done o)` true."""
    rng, rows = random.Random(seed), []
    for _ in range(count):
        o = rng.choice(names)
        possible = [(p, x) for p in ("done", "fragile", "broken", "padded") for x in names]
        possible += [("in", x, f"room-{r}") for x in names for r in names] + [("lit",)]
        facts = {fact for fact in possible if rng.random() < 0.4}
        values = {("mass", x): rng.uniform(0, 4) for x in names}
        values |= {("battery",): rng.uniform(40, 100), ("load",): rng.uniform(5, 9)}

        def read(facts=facts, values=values, possible=possible):
            flipped = {fact for fact in possible if rng.random() < misread}
            return State(facts=frozenset(facts ^ flipped), complete=True, values=dict(values))

        before = read()
        facts.add(("done", o))
        controller(o, facts, values)
        rows.append(Observation("act", (o,), before, read(), True))
    return rows


def breaks(o, facts, values):
    if ("fragile", o) in facts and ("padded", o) not in facts:
        facts.add(("broken", o))


def breaks_and_leaks(o, facts, values):
    if ("fragile", o) in facts:
        facts |= {("broken", o), ("leaking", o)}


def crushes(o, facts, values):
    if values["mass", o] > 2.5:
        facts.discard(("padded", o))


def toggles(o, facts, values):
    facts ^= {("lit",)}


def leaves(o, facts, values):
    facts -= {fact for fact in facts if fact[:2] == ("in", o)}


def changing(key, new):
    return lambda o, facts, values: values.update({(key,): new(values[key,], values["mass", o])})


@pytest.mark.parametrize(
    ("written", "controller", "expected"),
    [
        ("", breaks, "(not (padded ?o))"),
        ("(broken ?o)", breaks, "(not (padded ?o))"),
        ("(when  (fragile ?o)  (broken ?o))", breaks, "(not (padded ?o)))  (broken ?o))"),
        ("", breaks_and_leaks, "(when (fragile ?o) (and (broken ?o) (leaking ?o)))"),
        ("", crushes, "(when (>= (mass ?o) 2."),
        ("", toggles, "(when (not (lit)) (lit))"),
        ("", leaves, "(forall (?x - room) (not (in ?o ?x)))"),
        ("", changing("battery", lambda old, mass: old - 2.5), "(decrease (battery) 2.5)"),
        (
            "(decrease  (battery)  5)",
            changing("battery", lambda old, mass: old - 1.5 * mass - 2),
            "(decrease  (battery)  (+ (* 1.5 (mass ?o)) 2))",
        ),
        ("", changing("load", lambda old, mass: old + mass), "(increase (load) (mass ?o))"),
        ("", changing("battery", lambda old, mass: 100), "(assign (battery) 100)"),
        ("(increase (load) 1)", lambda *_: None, "(and (done ?o))"),
    ],
)
def test_the_effect_is_found_and_holds_for_other_objects(written, controller, expected):
    domain = domain_with(f"(and (done ?o) {written})")
    result = repair_domain(domain, steps(controller))
    assert expected in result.text and result.unexpected_after == 0
    assert result.edits and {edit.part for edit in result.edits} == {"effect"}
    assert check_domain(result.domain, steps(controller, 200, "wxyz", 1)).unexpected <= 4
    PDDLReader().parse_problem_string(result.text)


def test_misread_facts_make_no_effect_but_hide_none():
    domain = domain_with("(done ?o)")
    assert not repair_domain(domain, steps(lambda *_: None, 200, misread=0.03)).edits
    for controller, expected in ((breaks_and_leaks, "(when (fragile ?o)"), (leaves, "(forall")):
        assert expected in repair_domain(domain, steps(controller, 200, misread=0.02)).text


def test_check_reports_a_declared_value_that_changes_but_not_its_noise():
    rng, domain = random.Random(0), domain_with("(done ?o)")
    noisy = steps(changing("load", lambda old, mass: old + rng.gauss(0, 0.05)))
    assert check_domain(domain, noisy).unexpected == 0
    (action,) = check_domain(domain, steps(changing("load", lambda old, mass: old - 0.1))).actions
    assert len(action.surprises) == 120
    assert action.surprises[0].causes == ("(load) changed, which no effect says",)


def test_noisy_readings_give_a_round_amount():
    rng = random.Random(0)
    rows = steps(changing("battery", lambda old, mass: old - rng.gauss(8, 0.15)))
    assert "(decrease (battery) 8)" in repair_domain(domain_with("(done ?o)"), rows).text


def test_a_lock_keeps_a_numeric_effect():
    domain = domain_with("(and (done ?o) (decrease (battery) 5))")
    rows = steps(changing("battery", lambda old, mass: old - 8), 20)
    assert not repair_domain(domain, rows, lock=["battery"]).edits


def test_a_durative_action_gets_a_timed_when():
    domain = parse_domain("""(define (domain d) (:requirements :durative-actions :fluents)
  (:predicates (done ?o) (fragile ?o) (broken ?o) (leaking ?o) (padded ?o) (in ?o ?r) (lit))
  (:durative-action act :parameters (?o) :duration (= ?duration 1)
    :condition (and) :effect (at end (done ?o))))""")
    result = repair_domain(domain, steps(breaks_and_leaks))
    assert "(when (at start (fragile ?o)) (and (at end (broken ?o))" in result.text
    assert result.unexpected_after == 0
