from dataclasses import replace

import numpy as np
import pytest

from skillmend import run
from skillmend.execution.surfaces import FLOOR
from skillmend.files import write_yaml
from skillmend.geometry import Pose
from skillmend.perception import Percept
from skillmend.simulation import SimulatedWorld
from skillmend.tamp import RefinementContext
from skillmend.tasks import load_task
from skillmend.tasks.executors import build_executor
from testbed.dropping import DroppingWorld, task_file

CUBE = {"box": [0.04] * 3}


def done(trial):
    return [(o.action, o.success) for o in trial.observations]


@pytest.mark.parametrize(("move", "share"), [(0, 0.5), (1, 0.5)])
def test_a_dropped_body_is_picked_up_from_where_it_fell(tmp_path, move, share):
    path = task_file(tmp_path, {"thing": {**CUBE, "pose": [0.5, -0.25, 0.02]}})
    world = DroppingWorld(load_task(path).draw().setup, 0, move, share)
    trial = run(path, world=world)
    assert world.has_dropped and trial.success
    failed = [("pick", True), ("place", False)] if move else [("pick", False)]
    assert done(trial) == [*failed, ("pick", True), ("place", True)]
    assert trial.final_poses["thing"][:2] == pytest.approx((0.5, 0.25), abs=0.08)


@pytest.mark.parametrize(
    ("position", "support"),
    [([0.5, 0, 0.02], "table"), ([0.4, 0, 0.07], "book"), ([0.05, 0.45, -0.02], FLOOR)],
)
def test_a_body_outside_every_region_is_fetched(tmp_path, position, support):
    book = {"box": [0.1, 0.15, 0.05], "pose": [0.4, 0, 0.025]}
    trial = run(task_file(tmp_path, {"book": book, "thing": {**CUBE, "pose": position}}))
    assert trial.success and not trial.collisions
    assert any(f"on '{support}', so it is fetched" in event.text for event in trial.events)
    assert trial.final_poses["book"][:2] == pytest.approx((0.4, 0), abs=0.002)


def test_a_stray_out_of_reach_ends_the_run_with_that_reason(tmp_path):
    trial = run(task_file(tmp_path, {"thing": {**CUBE, "pose": [1.4, 0, -0.02]}}))
    assert trial.reason.startswith("'thing' has strayed to (1.40, 0.00, -0.04) on 'the floor'")
    assert "out of" in trial.reason and not trial.grasps


def test_a_stray_does_not_count_as_being_where_the_goal_wants_it(tmp_path):
    problem = {"objects": {"thing": "object", "source": "object"}, "goal": "(in thing source)"}
    problem["init"] = ["in thing source", "empty", "idle thing"]
    for x, reachable in ((0.5, True), (1.4, False)):
        bodies = {"thing": {**CUBE, "pose": [x, 0, 0.02]}}
        trial = run(task_file(tmp_path, bodies, problem=problem))
        assert (trial.success, trial.grasps) == (reachable, reachable)


def test_the_floor_is_known_only_under_what_lies_on_it(tmp_path):
    task = load_task(task_file(tmp_path, {"thing": {**CUBE, "pose": [0.05, 0.45, -0.02]}}))
    belief = task.visible()
    assert belief.bodies[FLOOR].highest(Pose()) == pytest.approx(-0.04)
    lifted = task.estimator.update_percept(belief, Percept({"thing": Pose(0.5, 0, 0.02)}))
    assert FLOOR not in lifted.bodies


def test_a_body_that_falls_into_place_counts_as_placed(tmp_path):
    facts = {"in": "in-region"}  # Nothing senses `holding`, `empty` or `idle`.
    goal = "(and (in thing target) (idle thing) (empty))"
    path = task_file(tmp_path, {"thing": {**CUBE, "pose": [0.5, -0.25, 0.02]}}, facts=facts)
    write_yaml(tmp_path / "more.yaml", "task", {"extends": path.name, "problem": {"goal": goal}})
    world = DroppingWorld(load_task(path).draw().setup, 0, 1, 0.97)
    trial = run(tmp_path / "more.yaml", world=world)
    assert trial.success and done(trial) == [("pick", True), ("place", False)]


def test_a_body_that_swings_in_every_grasp_is_carried_as_it_hangs(tmp_path):
    bar = {"box": [0.2, 0.03, 0.03], "pose": [0.5, -0.25, 0.015], "mass": 1.2}
    trial = run(task_file(tmp_path, {"thing": {**bar, "center_of_mass": [0.09, 0, 0]}}))
    assert done(trial)[:4] == [("pick", False)] * 4
    assert trial.success, trial.reason


def test_a_body_with_no_balanced_grasp_is_expected_to_swing(tmp_path):
    neck = {"box": [0.06, 0.03, 0.03], "pose": [0.11, 0, 0]}
    flask = {"parts": [{"box": [0.16, 0.1, 0.04]}, neck], "pose": [0.5, -0.25, 0.02], "mass": 1}
    trial = run(task_file(tmp_path, {"thing": flask}))
    assert (trial.success, trial.collisions) == (True, 0)
    assert done(trial) == [("pick", True), ("place", True)]
    assert trial.observations[0].after.poses["thing"].rotation[2, 0] > 0.3


def test_a_body_that_is_3_mm_from_its_believed_pose_is_news_to_an_exact_detector(tmp_path):
    class Nudged(SimulatedWorld):
        """Reports the body 3.5 mm aside in its first look."""

        is_first = True

        def look(self):
            percept, shift = super().look(), 0.0035 * self.is_first
            self.is_first = False
            return replace(percept, poses={"thing": Pose(y=shift) @ percept.poses["thing"]})

    path = task_file(tmp_path, {"thing": {**CUBE, "pose": [0.5, -0.25, 0.02]}})
    task = load_task(path)
    world, scenario = Nudged(task.draw(0).setup), task.draw(0)
    executor = build_executor(task, world, scenario.prior, RefinementContext(0), None, None, None)
    executor.look()
    executor.look()
    assert executor.belief.pose("thing").y == pytest.approx(-0.25, abs=1e-4)


def test_a_hand_backs_away_from_a_body_that_it_is_against(tmp_path):
    start = load_task(task_file(tmp_path, {"thing": {**CUBE, "pose": [0.5, 0, 0.02]}})).visible()
    hand = start.gripper("hand")
    tips = [
        start.robot.pose(start.q, link).apply(part.corners)
        for link in hand.fingers
        for part in start.robot.parts(link)
    ]
    x, y, z = min(np.vstack(tips).tolist(), key=lambda point: point[2])
    post = {"box": [0.1, 0.12, z + 0.0005], "pose": [x, y, (z + 0.0005) / 2], "mass": 2}
    trial = run(task_file(tmp_path, {"post": post, "thing": {**CUBE, "pose": [0.5, -0.25, 0.02]}}))
    assert trial.success and not trial.collisions, trial.reason
    assert any("back from 'post'" in event.text for event in trial.events)
