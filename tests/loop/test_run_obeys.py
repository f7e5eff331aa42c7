"""On random domains, every step that `run` executes is one that `check` expects."""

import random
from dataclasses import replace

import pytest

import skillmend
from skillmend.files import write_yaml
from skillmend.predicates import load_templates
from skillmend.simulation import SimulatedWorld
from skillmend.tasks import load_task

DOMAIN = """
(define (domain random)
  (:requirements :adl :numeric-fluents)
  (:types item region gripper)
  (:predicates (at ?o - item ?r - region) (holding ?g - gripper ?o - item) (empty ?g - gripper)
               (usable ?r - region) (fragile ?o - item))
  (:functions (mass ?o - item) (price ?o - item) (radial ?o - item))
  (:action pick
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (at ?o ?r) (empty ?g) {pick})
    :effect (and (holding ?g ?o) (not (at ?o ?r)) (not (empty ?g))))
  (:action place
    :parameters (?o - item ?r - region ?g - gripper)
    :precondition (and (holding ?g ?o) (usable ?r) {place})
    :effect (and (at ?o ?r) (empty ?g) (not (holding ?g ?o)))))
"""

TEMPLATES = """
import numpy as np
from skillmend import Template
radial = Template("radial", lambda a: np.hypot(a.position[:, 0], a.position[:, 1]))
"""

USABLE = ["usable top", "usable pad"]
SEEDS = 12

# Each expression, with a range that straddles the values that it takes in the scene.
OF_ACTION = {
    "(planar-dist ?o ?g)": (0.002, 0.03),
    "(offset-y ?g ?o)": (-0.03, 0.03),
    "(planar-dist ?o ?r)": (0.02, 0.2),
    "(offset-x ?o ?r)": (-0.06, 0.06),
    "(yaw ?o ?r)": (0.1, 2.5),
    "(clearance ?o)": (0.04, 0.15),
    "(radial ?o)": (0.55, 0.7),
    "(mass ?o)": (0.1, 0.5),
    "(price ?o)": (0, 1),
    "(* (mass ?o) (planar-dist ?o ?g))": (0.001, 0.008),
    "(- (radial ?o) (mass ?o))": (0.1, 0.5),
}
OF_VARIABLE = [
    ("item", "(= ?x ?o)", "(planar-dist ?x ?o)", (0.1, 0.35)),
    ("item", "(fragile ?x)", "(dist ?x ?g)", (0.1, 0.4)),
    ("item", "(not (fragile ?x))", "(mass ?x)", (0.1, 0.5)),
    ("region", "(= ?x ?r)", "(planar-dist ?o ?x)", (0.2, 0.45)),
]


def bound(rng, expression, span):
    sign = rng.choice(["<=", "<", ">=", ">"])
    return f"({sign} {expression} {rng.uniform(*span):.4f})"


def condition(rng, depth=2):
    kind = rng.choice(["bound", "bound", "quantified", *(["or", "or", "not", "imply"] * depth)[:4]])
    if kind == "bound":
        return bound(rng, *rng.choice(list(OF_ACTION.items())))
    if kind == "quantified":
        type_, exempt, expression, span = rng.choice(OF_VARIABLE)
        if rng.random() < 0.5:
            return f"(forall (?x - {type_}) (or {exempt} {bound(rng, expression, span)}))"
        return f"(exists (?x - {type_}) (and (not {exempt}) {bound(rng, expression, span)}))"
    parts = [condition(rng, depth - 1) for _ in range(1 if kind == "not" else 2)]
    return f"({kind} {' '.join(parts)})"


def write_task(folder, pick, place):
    (folder / "domain.pddl").write_text(DOMAIN.format(pick=pick, place=place))
    (folder / "templates.py").write_text(TEMPLATES)
    item = {"on": "table", "mass": [0.1, 0.5], "sensed": ["mass"]}
    task = {
        "domain": "domain.pddl",
        "templates": "templates.py",
        "problem": {
            "objects": {"a": "item", "b": "item", "top": "region", "pad": "region"}
            | {"gripper": "gripper"},
            "init": ["at a top", "at b top", "empty gripper", "fragile b", *USABLE],
            "goal": "(at a pad)",
        },
        "robot": {"urdf": "fetch", "state": "ready"},
        "bodies": {
            "table": {"box": [0.7, 1.4, 0.1], "pose": [0.75, 0, 0.65], "fixed": True},
            "a": {**item, "box": [0.04, 0.12, 0.06], "at": {"x": [0.55, 0.65], "y": 0.1}},
            "b": {**item, "box": [0.04, 0.04, 0.06], "at": {"x": 0.6, "y": [0.25, 0.35]}},
        },
        "regions": {
            "top": {"on": "table", "center": [-0.15, 0.2], "size": [0.24, 0.5]},
            "pad": {"on": "table", "center": [-0.15, -0.2], "size": [0.24, 0.24]},
        },
        "facts": {"at": "in-region", "holding": "holding", "empty": "empty"},
        "actions": {
            "pick": {"grounding": "pick", "object": "?o", "gripper": "?g", "grasps": ["top"]},
            "place": {"grounding": "place", "object": "?o", "region": "?r", "gripper": "?g"},
        },
    }
    write_yaml(folder / "task.yaml", "task", task)
    return folder / "task.yaml"


def refused_by_check(folder):
    """How many of the log's steps the domain says cannot work, whatever came of them."""
    steps = skillmend.read_logs(folder / "log.jsonl")
    claimed = [replace(step, success=True, after=None) for step in steps]
    templates = load_templates(folder / "templates.py")
    return skillmend.check_domain(folder / "domain.pddl", claimed, templates=templates).unexpected


@pytest.mark.filterwarnings("ignore:.*price")
def test_run_executes_only_what_check_expects(tmp_path):
    finished = 0
    for seed in range(SEEDS):
        rng = random.Random(seed)
        pick, place = condition(rng), condition(rng)
        task = write_task(tmp_path, pick, place)
        trial = skillmend.run(task, seed=seed, log=tmp_path / "log.jsonl")
        finished += trial.success
        assert trial.success or trial.reason
        assert not trial.observations or refused_by_check(tmp_path) == 0, (seed, pick, place)
    assert SEEDS / 3 < finished < SEEDS  # The conditions neither forbid all nor allow all.


def test_a_hand_that_arrives_outside_the_condition_does_not_grip(tmp_path):
    """The plan meets the condition, but the hand arrives 15 mm from where it was sent."""

    class Sagging(SimulatedWorld):
        def follow(self, joints, times, positions, touching):
            sag = [0.025 * (joint == "shoulder_pan_joint") for joint in joints]
            super().follow(joints, times, positions + sag, touching)

    task = write_task(tmp_path, "(<= (planar-dist ?o ?g) 0.004)", "")
    trial = skillmend.run(task, world=Sagging(load_task(task).draw(0).setup))
    assert (trial.success, trial.grasps) == (False, 0)
    assert "(<= (planar-dist a gripper) 0.004) does not hold" in trial.reason
