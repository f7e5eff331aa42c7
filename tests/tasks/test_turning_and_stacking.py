"""Regrasping and the blocks world, from task files and in physics."""

import pytest

from skillmend import run
from skillmend.files import write_yaml
from skillmend.tasks import load_task

TABLE = {"box": [0.75, 1.48, 0.13], "pose": [0.72, 0, 0.635], "fixed": True}
BLOCKS = """(define (domain blocks) (:predicates (on ?x ?y) (holding ?x))
  (:action unstack :parameters (?x ?y) :precondition (on ?x ?y)
    :effect (and (holding ?x) (not (on ?x ?y))))
  (:action stack :parameters (?x ?y) :precondition (holding ?x)
    :effect (and (on ?x ?y) (not (holding ?x)))))"""


def written(folder, bodies, problem, **placing):
    document = {
        "domain": "blocks.pddl",
        "problem": {"objects": dict.fromkeys(("table", *bodies), "object"), **problem},
        "robot": {"urdf": "fetch", "state": "ready"},
        "bodies": {"table": TABLE, **bodies},
        "facts": {"on": "above", "holding": "holding"},
        "actions": {
            "unstack": {"grounding": "pick", "object": "?x", "grasps": ["top"]},
            "stack": {"grounding": "place", "object": "?x", "region": "?y", **placing},
        },
    }
    (folder / "blocks.pddl").write_text(BLOCKS)
    write_yaml(folder / "task.yaml", "task", document)
    return folder / "task.yaml"


def test_a_box_that_is_upside_down_is_stood_up_with_a_regrasp_in_one_action(tmp_path):
    bodies = {
        "a": {"box": [0.05, 0.08, 0.16], "on": "table", "at": {"x": 0.6, "y": -0.2, "down": "+z"}},
        "mat": {"box": [0.25, 0.25, 0.01], "pose": [0.6, 0.15, 0.705], "fixed": True},
    }
    problem = {"init": ["on a table"], "goal": "(on a mat)"}
    trial = run(written(tmp_path, bodies, problem, upright=True))
    assert (trial.success, trial.collisions, trial.grasps) == (True, 0, 2)
    assert [each.action for each in trial.observations] == ["unstack", "stack"]
    assert trial.final_poses["a"].axes[8] == pytest.approx(1, abs=1e-3)


def test_a_block_is_on_the_one_beneath_it_and_not_on_the_whole_tower(tmp_path):
    cube = {"box": [0.04] * 3, "at": {"x": 0.6, "y": 0}}
    tower = {"a": {**cube, "on": "table"}, "b": {**cube, "on": "a"}, "c": {**cube, "on": "b"}}
    task = load_task(written(tmp_path, tower, {"goal": "(on a b)"}))
    assert task.visible().facts == {("on", "b", "a"), ("on", "c", "b")}


def test_a_block_that_was_let_go_is_logged_where_it_came_to_rest(tmp_path):
    places = zip("abc", (0, -0.15, 0.15), strict=True)
    bodies = {n: {"box": [0.04] * 3, "on": "table", "at": {"x": 0.6, "y": y}} for n, y in places}
    problem = {"init": [f"on {n} table" for n in "abc"], "goal": "(and (on b a) (on c b))"}
    trial = run(written(tmp_path, bodies, problem))
    assert (trial.success, trial.collisions) == (True, 0)
    for stacking in (each for each in trial.observations if each.action == "stack"):
        block = stacking.args[0]
        assert stacking.after.poses[block].z == pytest.approx(trial.final_poses[block].z, abs=5e-4)
