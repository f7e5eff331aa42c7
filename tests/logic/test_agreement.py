"""Every evaluator against the oracle, on seeded formulas and states."""

import math
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from skillmend.geometry import Pose
from skillmend.logic import (
    FALSE,
    TRUE,
    Bound,
    Policy,
    as_formula,
    leaves,
    normal_effects,
    normal_form,
    substituted,
    successor,
)
from skillmend.pddl import model as m
from skillmend.pddl import parse_domain
from skillmend.predicates import ActionModel, Batch, margin, truth
from skillmend.state import State
from tests.logic.random_logic import (
    DOMAIN,
    OBJECTS,
    Oracle,
    members,
    random_effects,
    random_formula,
    random_state,
)

MODEL = ActionModel(DOMAIN)
SMALL = {"a": ("box",), "b": ("item",), "shelf": ("place",)}


def random_rows(rng, count=8, unknown=0.15):
    """States with their objects, which differ from row to row, and an action's arguments."""
    for _ in range(count):
        objects = rng.choice([OBJECTS, OBJECTS, SMALL])
        binding = dict(zip(("?x", "?y"), rng.choices(members(objects, "item"), k=2), strict=True))
        yield random_state(rng, objects, unknown), objects, binding


def batch_of(rows, policy):
    situations = [MODEL.situation(state, objects, policy=policy) for state, objects, _ in rows]
    states, _, bindings = zip(*rows, strict=True)
    return situations, Batch(states, bindings, situation=situations.__getitem__)


def column(truths):
    return np.array(truths, dtype=float)


@pytest.mark.parametrize("seed", range(8))
def test_one_state_and_many_agree_with_the_oracle(seed):
    rng = random.Random(seed)
    rows = list(random_rows(rng))
    situations, batch = batch_of(rows, Policy())
    oracles = [Oracle(state, objects) for state, objects, _ in rows]
    seen = set()
    for formula in (random_formula(rng) for _ in range(60)):
        expected = [o.holds(formula, b) for o, b in zip(oracles, batch.bindings, strict=True)]
        seen.update(expected)
        for situation, binding, wanted in zip(situations, batch.bindings, expected, strict=True):
            assert situation.holds(formula, binding) is wanted, formula
            assert situation.holds(substituted(normal_form(formula), binding), {}) is wanted
            assert situation.holds(as_formula(normal_form(formula)), binding) is wanted
        assert np.array_equal(truth(formula, batch), column(expected), equal_nan=True), formula
        margins, is_false = margin(formula, batch), column(expected) == 0
        assert (margins[is_false] <= 0).all() and (margins[~is_false] >= 0).all(), formula
    assert seen == {True, False, None}


@pytest.mark.parametrize(
    "policy",
    [
        Policy(missing_is_false=True),
        Policy(missing_is_false=True, deferred=frozenset({"dist", "charge"})),
        Policy(tolerance=0.5),
        Policy(tolerance=-0.25),
    ],
)
def test_one_state_and_many_agree_under_each_policy(policy):
    rng = random.Random(0)
    situations, batch = batch_of(list(random_rows(rng, unknown=0.3)), policy)
    differs = False
    for formula in (random_formula(rng) for _ in range(100)):
        each = column(
            [s.holds(formula, b) for s, b in zip(situations, batch.bindings, strict=True)]
        )
        assert np.array_equal(truth(formula, batch, policy), each, equal_nan=True), formula
        differs |= not np.array_equal(truth(formula, batch), each, equal_nan=True)
    assert differs


def test_only_a_deferred_value_leaves_a_bound_open():
    policy = Policy(missing_is_false=True, deferred=frozenset({"dist"}))
    situation = MODEL.situation(State(), OBJECTS, policy=policy)
    dist, charge = m.Function("dist", ("a", "b")), m.Function("charge")
    for right, expected in [(m.Number(1), None), (charge, False)]:
        comparison = m.Comparison("<=", dist, right)
        assert situation.holds(comparison, {}) is situation.holds(m.Not(comparison), {}) is expected


@pytest.mark.parametrize("seed", range(4))
def test_a_residual_means_the_same_once_the_poses_are_known(seed):
    rng = random.Random(seed)
    for state, objects, binding in random_rows(rng, unknown=0):
        blind, oracle = MODEL.situation(replace(state, poses={}), objects), Oracle(state, objects)
        for formula in (random_formula(rng) for _ in range(20)):
            left = blind.residual(normal_form(formula), binding)
            assert oracle.holds(as_formula(left), {}) is oracle.holds(formula, binding)
            assert {TRUE: True, FALSE: False}.get(left) is blind.holds(formula, binding)
            assert all(blind.holds(leaf, {}) is None for leaf in leaves(left))


@pytest.mark.parametrize("seed", range(4))
def test_the_successor_agrees_with_the_oracle(seed):
    rng = random.Random(seed)
    for state, objects, binding in random_rows(rng, 60, unknown=0):
        written, oracle = random_effects(rng), Oracle(state, objects)
        effects = normal_effects(written, DOMAIN.actions["act"].parameters)
        facts, values = oracle.after(written, binding)
        known = replace(
            state, false_facts=frozenset(f for f in state.false_facts if rng.random() < 0.8)
        )
        for seen in (state, known):
            changes = successor(MODEL.situation(seen, objects), effects, binding)
            assert changes.applied_to(state.facts) - changes.unsure == facts - changes.unsure
            for key, value in values.items():
                found = changes.values[key][0] if key in changes.values else state.values[key]
                assert found == value or math.isnan(found)
        if not any(getattr(n, "operator", "") == "/" for e in written for n in m.walk(e)):
            changes = successor(MODEL.situation(state, objects), effects, binding)
            assert not changes.unsure
            assert state.values | {k: v for k, (v, _) in changes.values.items()} == values


def test_a_bound_says_the_same_however_it_is_written():
    mass, two = m.Function("mass", ("?x",)), m.Number(2)
    for bound in (Bound(m.Comparison(">=", two, mass)), Bound(m.Comparison(">", mass, two), False)):
        assert (bound.expression, bound.sign, bound.interval) == (mass, "<=", (-math.inf, 2))


def test_the_normal_form_keeps_source_spans():
    text = "(not (imply (p) (> (f) 2)))"
    domain = parse_domain(
        f"(define (domain d) (:predicates (p)) (:functions (f)) (:action a :precondition {text}))"
    )
    normal = normal_form(domain.actions["a"].precondition)
    spans = [node.origin.formula.span for node in (normal, *leaves(normal))]
    assert [domain.source.text[slice(*span)] for span in spans] == [text, "(p)", "(> (f) 2)"]


def test_a_clearance_leaves_out_the_arguments_and_the_body_itself_and_nothing_else():
    poses = {name: Pose(x, 0, 0, 0, 0, 0, 1) for name, x in {"a": 0, "b": 1, "c": 3}.items()}
    rows = [(State(poses=poses), OBJECTS, {"?x": "b"})]
    boxes = (m.Parameter("?x", ("box",)), m.Parameter("?v", ("box",)))
    gap = m.Comparison("=", m.Function("clearance", ("?x",)), m.Number(3))
    for formula in (
        m.Quantified(True, boxes, gap),
        as_formula(substituted(normal_form(gap), {"?x": "a"})),
    ):
        assert MODEL.situation(rows[0][0], OBJECTS, ["b"]).holds(formula, {"?x": "b"}) is True
        assert truth(formula, batch_of(rows, Policy())[1]) == [1]


def test_logic_does_not_load_numpy():
    program = "import sys, skillmend.logic; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
