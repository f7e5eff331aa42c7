"""What the loop expects of a refused attempt, and which retries it leaves out."""

import numpy as np

from skillmend import Observation, Pose, Repairer, State
from skillmend.execution.evidence import Evidence
from skillmend.execution.roles import roles_in
from skillmend.execution.tracking import LearnedBound
from skillmend.pddl import parse_domain
from skillmend.predicates import ActionModel
from skillmend.tasks import load_task

DOMAIN = """(define (domain d) (:requirements :fluents)
  (:functions (mass ?o) (friction ?o) (price ?o))
  (:action lift :parameters (?o) :precondition (and {}) :effect (and)))"""


def lift(mass, friction, success=None):
    values = {("mass", "box"): mass, ("friction", "box"): friction}
    return Observation("lift", ("box",), State(values=values), success=success)


def bound_on_mass(attempts):
    return learned("(<= (mass ?o) 1)", attempts)


def learned(condition, attempts):
    evidence = Evidence()
    for attempt in attempts:
        evidence.add(attempt, is_retry=False)
    action = parse_domain(DOMAIN.format(condition)).actions["lift"]
    return LearnedBound(action, ActionModel(parse_domain(DOMAIN.format(""))), evidence)


def test_a_refused_attempt_is_worth_trying_only_while_a_ratio_fits_as_well_as_the_bound():
    rng = np.random.default_rng(0)
    masses, frictions = rng.permutation(np.linspace(0.2, 2, 14)), rng.uniform(0.47, 0.53, 14)
    alike = [lift(m, f, bool(m < 1)) for m, f in zip(masses, frictions, strict=True)]
    assert bound_on_mass(alike).chance(lift(1.5, 0.95)) > 0.2
    assert bound_on_mass(alike).chance(lift(1.5, 0.5)) < 0.1
    refuting = [lift(1.3, 0.9, False), lift(0.8, 0.2, True), lift(1.2, 0.95, False)]
    assert bound_on_mass(alike + refuting).chance(lift(1.5, 0.95)) < 0.1


def test_a_retry_on_a_body_that_fell_over_is_no_evidence():
    task = load_task("parcels")
    online = Repairer(task.tamp.domain)._online
    online.roles = roles_in(task.tamp, ["gripper"])
    standing, lying = Pose(0.6, 0.1, 0.7), Pose.from_rpy(0.6, 0.1, 0.7, roll=1.57)
    for pose, is_retry in ((standing, False), (lying, True), (standing, False), (standing, True)):
        online.expects_retry = is_retry
        args = ("parcel", "inbox", "outbox", "gripper")
        online.observe(Observation("push", args, State({"parcel": pose}), success=is_retry))
    assert online.evidence.places("push") == [0, 2, 3]


def test_a_ratio_with_the_wrong_reading_is_disputed_until_its_rival_has_failed():
    def priced(mass, friction, price, success=None):
        attempt = lift(mass, friction, success)
        attempt.before.values["price", "box"] = price
        return attempt

    def bound_on_price(attempts):
        return learned("(<= (/ (mass ?o) (price ?o)) 2)", attempts)

    rng = np.random.default_rng(0)
    masses, others = rng.permutation(np.linspace(0.2, 2, 14)), rng.uniform(0.47, 0.53, (2, 14))
    alike = [priced(*row, bool(row[0] < 1)) for row in zip(masses, *others, strict=True)]
    assert bound_on_price(alike).is_disputed(priced(1.5, 0.95, 0.5))
    assert not bound_on_price(alike).is_disputed(priced(1.5, 0.5, 0.5))
    refuting = [priced(m, 0.95, 0.25, False) for m in (0.7, 0.8, 0.9)]
    refuting += [priced(m, 0.2, 0.95, True) for m in (1.2, 1.4, 1.6)]
    assert not bound_on_price(alike + refuting).is_disputed(priced(1.5, 0.95, 0.5))


def test_a_ratio_is_fragile_when_it_is_adopted_and_firm_after_more_failures():
    rng, repairer = np.random.default_rng(0), Repairer(parse_domain(DOMAIN.format("")))
    states = []
    for mass, friction in rng.uniform(0.1, 1, (80, 2)):
        repairer.observe(lift(mass, friction, bool(mass < friction)))
        if any("mass" in edit.new and "friction" in edit.new for edit in repairer.edits):
            states.append(repairer._online.is_fragile("lift"))
    assert (states[0], states[-1]) == (True, False)
