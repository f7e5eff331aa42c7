"""`run` on a domain with durations and a battery."""

import pytest

import skillmend
from skillmend.files import write_yaml

pytest.importorskip("kairos")

DOMAIN = """(define (domain parcels) (:requirements :typing :fluents :durative-actions)
  (:types item region gripper)
  (:predicates (at ?o - item ?r - region) (holding ?g - gripper ?o - item) (empty ?g - gripper)
               (busy))
  (:functions (mass ?o - item) (battery))
  (:durative-action pick :parameters (?o - item ?r - region ?g - gripper) :duration (= ?duration 4)
    :condition (and (at start (at ?o ?r)) (at start (empty ?g)) (over all (busy))
                    (at start (<= (planar-dist ?o ?g) 0.05)) (at end (>= (battery) 0)))
    :effect (and (at start (busy)) (at end (not (busy))) (at start (decrease (battery) 0.2))
                 (at start (not (empty ?g))) (at end (holding ?g ?o)) (at end (not (at ?o ?r)))))
  (:durative-action place :parameters (?o - item ?r - region ?g - gripper) :duration (= ?duration 2)
    :condition (and (at start (holding ?g ?o)) (at start (>= (battery) 0.1)))
    :effect (and (at end (at ?o ?r)) (at end (empty ?g)) (at end (not (holding ?g ?o)))
                 (at end (decrease (battery) (* 0.05 ?duration)))))
  (:durative-action charge :parameters (?g - gripper) :duration (= ?duration 60)
    :condition (and (over all (empty ?g)) (at start (< (battery) {below})))
    :effect (at end (assign (battery) 0.3))))"""
PROBLEM = """(define (problem p) (:domain parcels)
  (:objects parcel - item gripper - gripper inbox outbox - region)
  (:init (at parcel inbox) (empty gripper) (= (battery) 0.25))
  (:goal (at parcel outbox)) (:metric minimize (total-time)))"""


def write_task(folder, below):
    (folder / "domain.pddl").write_text(DOMAIN.format(below=below))
    (folder / "problem.pddl").write_text(PROBLEM)
    hand = {"object": "?o", "gripper": "?g"}
    task = {
        "domain": "domain.pddl",
        "problem": "problem.pddl",
        "robot": {"urdf": "fetch", "state": "ready"},
        "bodies": {
            "table": {"box": [0.7, 1.4, 0.1], "pose": [0.75, 0, 0.65], "fixed": True},
            "parcel": {"on": "table", "box": [0.04, 0.04, 0.06], "at": {"x": 0.6, "y": 0.2}},
        },
        "regions": {
            "inbox": {"on": "table", "center": [-0.15, 0.2], "size": [0.24, 0.24]},
            "outbox": {"on": "table", "center": [-0.15, -0.2], "size": [0.24, 0.24]},
        },
        "facts": {"at": "in-region", "holding": "holding", "empty": "empty"},
        "actions": {
            "pick": {"grounding": "pick", **hand, "grasps": ["top"]},
            "place": {"grounding": "place", **hand, "region": "?r"},
            "charge": {},
        },
    }
    write_yaml(folder / "task.yaml", "task", task)
    return folder / "task.yaml"


def test_actions_run_one_at_a_time_and_the_battery_is_tracked(tmp_path):
    trial = skillmend.run(write_task(tmp_path, below=0.3), log=tmp_path / "log.jsonl")
    assert trial.success, trial.reason
    steps = skillmend.read_logs(tmp_path / "log.jsonl")
    levels = [(s.action, s.before.values["battery",], s.after.values["battery",]) for s in steps]
    assert levels == [("charge", 0.25, 0.3), ("pick", 0.3, 0.1), ("place", 0.1, 0)]
    assert skillmend.check_domain(tmp_path / "domain.pddl", steps).unexpected == 0


def test_nothing_moves_if_the_battery_cannot_last(tmp_path):
    trial = skillmend.run(write_task(tmp_path, below=0.1))
    assert (trial.success, trial.grasps) == (False, 0)
    assert "'battery'" in trial.reason
