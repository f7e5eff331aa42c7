"""The committee's posterior, and probing of the forms that are no plain bound."""

import numpy as np
import pytest

from skillmend import Prober, State, probe_controller
from skillmend.pddl import parse_domain
from skillmend.predicates.space import ProbeSpace
from skillmend.repair.probing.committee import Committee, most_disputed


def test_the_committee_disputes_only_what_the_outcomes_leave_open():
    rng, nothing = np.random.default_rng(0), np.zeros((0, 40), dtype=bool)
    values = np.repeat([[*np.linspace(0, 0.4, 20), *np.linspace(0.6, 1, 20)]], 2, axis=0)
    committee = Committee.drawn(values, nothing, values[0] < 0.5, np.ones(2), rng)
    votes = committee.votes(np.array([[0.1, 0.9, 0.1], [0.1, 0.9, 0.9]]), nothing[:, :3])
    both_low, both_high, apart = votes.mean(axis=0)
    assert both_low > 0.9 and both_high < 0.1 and 0.1 < apart < 0.9
    assert most_disputed(votes, 1) == [2]


def probed(precondition, space, controller, calls):
    domain = parse_domain(f"""(define (domain d) (:functions (mass ?o) (lever ?o))
        (:action act :parameters (?o) :precondition {precondition} :effect (and)))""")
    prober = Prober(domain, "act", ProbeSpace(("cup",), State(complete=True), values=space))
    (edit,) = probe_controller(prober, lambda b, _: controller(b["values"]), calls).repair.edits
    return edit


def test_probing_pins_a_product():
    space = {("mass", "cup"): (0.1, 5), ("lever", "cup"): (0.1, 0.9)}
    edit = probed("(and)", space, lambda v: v["mass cup"] * v["lever cup"] < 1.07, 80)
    assert edit.thresholds[0].function == "(* (lever ?o) (mass ?o))"
    assert edit.thresholds[0].value == pytest.approx(1.07, rel=0.01)


def test_probing_pins_a_bound_inside_a_quantifier():
    space = {("mass", name): (0, 4) for name in ("cup", "jar", "tin")}
    edit = probed("(forall (?x) (<= (mass ?x) 3.6))", space, lambda v: max(v.values()) < 2.7, 50)
    assert edit.new.startswith("(forall (?x) (<= (mass ?x) ")
    assert edit.thresholds[0].value == pytest.approx(2.7, rel=0.01)
