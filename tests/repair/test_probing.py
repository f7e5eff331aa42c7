import math
from pathlib import Path

import numpy as np
import pytest

from examples.probe.controller import grasp
from skillmend.errors import InputError
from skillmend.logs import read_logs
from skillmend.pddl import model as m
from skillmend.pddl import parse_domain
from skillmend.predicates.space import ProbeSpace
from skillmend.repair import ControllerError, Prober, probe_controller
from testbed.probing_cases import CASES, Trial, ensuring, pushing

EXAMPLE = Path(__file__).parents[2] / "examples/probe"


def prober(**options):
    return Prober(EXAMPLE / "domain.pddl", "pick", EXAMPLE / "space.yaml", **options)


@pytest.mark.parametrize(
    ("noise", "calls"), [({}, 100), ({"wrong": 0.05}, 200), ({"shake": 1}, 200)]
)
def test_the_papers_third_experiment_ends_with_the_true_formula(noise, calls):
    trial = Trial(CASES["3"], seed=0, **noise)
    is_right, errors = trial.case.grade(trial.run_to(calls), trial.scale)
    assert is_right
    assert max(errors) < (0.1 if noise else 0.02)


@pytest.mark.parametrize("strategy", ["difference", "naive"])
def test_the_papers_samplers_shrink_a_wrong_radius(strategy):
    trial = Trial(CASES["1"], seed=0, strategy=strategy)
    radius = trial.run_to(60).actions["act"].precondition.right.value
    assert radius < 0.3


def test_pushing_recovers_the_missing_path_clearance():
    assert pushing(seed=0, calls=120) == pytest.approx(0.07, rel=0.05)


def test_a_wrong_effect_set_is_recovered():
    assert ensuring(seed=0, calls=80) == pytest.approx(0.05, rel=0.1)


def test_it_stays_in_the_space_converges_and_repeats():
    asked = []

    def controller(before, args):
        asked.append(before)
        return grasp(before, args)

    result = probe_controller(prober(patience=40), controller, 1000)
    assert (result.stopped, result.calls) == ("converged", len(asked))
    assert result.repair.unexpected_after == 0
    hands = np.array([before["poses"]["hand"][:3] for before in asked])
    assert (hands >= [0, -0.6, 0.5]).all() and (hands <= [1, 0.6, 1.3]).all()
    assert all(b["poses"]["cup"][2] == 0.8 and 0 <= b["values"]["mass cup"] <= 2 for b in asked)
    again = prober()
    for before in asked[:30]:
        assert again.ask() == again.ask() == before
        again.tell(grasp(before, again.args))


@pytest.mark.parametrize("trouble", [RuntimeError("no power"), KeyboardInterrupt()])
def test_a_failing_controller_loses_nothing_and_the_log_resumes(tmp_path, trouble):
    log, calls = tmp_path / "calls.jsonl", iter(range(20))

    def controller(before, args):
        if next(calls, None) is None:
            raise trouble
        return grasp(before, args)

    if isinstance(trouble, Exception):
        with pytest.raises(
            ControllerError, match=r"test_probing\.py:\d+: .*call 21: no power"
        ) as raised:
            probe_controller(prober(log=log), controller, 50)
        result = raised.value.result
    else:
        result = probe_controller(prober(log=log), controller, 50)
    assert len(result.observations) == len(read_logs(log)) == 20
    resumed = probe_controller(prober(log=log), grasp, 10)
    assert (resumed.calls, resumed.repair.observations, len(read_logs(log))) == (10, 30, 30)
    assert len({str(row.before) for row in read_logs(log)}) == 30


def test_a_person_chooses_among_equal_repairs():
    domain = parse_domain("(define (domain d) (:action go :parameters (?a ?b)))")
    flat = ProbeSpace(args=("a", "b"), poses={"a": {"x": (-1, 1), "y": (-1, 1)}, "b": {}})

    def choose(formulas):
        return next(i for i, text in enumerate(formulas) if "planar-dist" in text)

    def near(before, args):
        return math.hypot(*before["poses"]["a"][:3]) < 0.4

    result = probe_controller(Prober(domain, "go", flat), near, 60, choose=choose)
    assert str(result.repair.domain.actions["go"].precondition).startswith(
        "(and (<= (planar-dist ?a ?b) 0."
    )


def test_joints_are_probed_through_a_robots_links():
    domain = parse_domain(
        "(define (domain d) (:action touch :parameters (?a ?b) :precondition (dist ?a ?b 0.6)))"
    )
    joints = dict.fromkeys(
        [
            "torso_lift_joint",
            "upperarm_roll_joint",
            "forearm_roll_joint",
            "wrist_flex_joint",
            "wrist_roll_joint",
        ],
        (0, 0),
    )
    joints |= dict.fromkeys(
        ["shoulder_pan_joint", "shoulder_lift_joint", "elbow_flex_joint"], (-1, 1)
    )
    space = ProbeSpace(
        ("cup", "gripper_link"), poses={"cup": {"x": (0.6, 1.1), "z": (0.8, 0.8)}}, joints=joints
    )

    def near(before, args):
        return math.dist(*(before["poses"][name][:3] for name in args)) < 0.2

    result = probe_controller(Prober(domain, "touch", space, robot="fetch"), near, 30)
    bounds = [
        n
        for n in m.walk(result.repair.domain.actions["touch"].precondition)
        if isinstance(n, m.Number)
    ]
    assert [bound.value for bound in bounds] == [pytest.approx(0.2, rel=0.05)]


def test_a_controller_that_never_succeeds_changes_nothing():
    result = probe_controller(prober(), lambda before, args: False, 30)
    assert not result.repair.edits
    assert "never succeeded" in result.repair.actions[0].warning


def test_wrong_arguments_are_refused_before_any_call():
    with pytest.raises(InputError, match="did you mean 'pick'"):
        Prober(EXAMPLE / "domain.pddl", "pik", EXAMPLE / "space.yaml")
    with pytest.raises(InputError, match=r"takes \?o \?g, but 0 are given"):
        Prober(EXAMPLE / "domain.pddl", "pick", ProbeSpace())
    with pytest.raises(ControllerError, match="not None"):
        probe_controller(prober(), lambda before, args: None, 5)


@pytest.mark.parametrize("seed", range(3))
def test_a_grasp_from_above_is_found_although_it_stands_off(seed):
    def from_above(before, args):
        cup, hand = (before["poses"][name] for name in args)
        return 0.1 <= hand[2] - cup[2] <= 0.2 and math.dist(cup[:2], hand[:2]) <= 0.03

    result = probe_controller(prober(seed=seed), from_above, 100)
    assert any(observation.success for observation in result.observations)
