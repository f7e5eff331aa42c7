from dataclasses import replace

import numpy as np
import pytest

from skillmend.execution import Driver, Executor, Repairer
from skillmend.execution.detours import detoured
from skillmend.execution.rejoining import rejoin
from skillmend.geometry import Pose
from skillmend.pddl import parse_domain
from skillmend.perception import Occlusion, Shadow
from skillmend.robots import Box, Part
from skillmend.tamp import Body, Move, Push, RefinementContext, plan, recheck
from skillmend.tasks import Options, run_trial


def run(task, world, strategy="gaps", **arguments):
    options = Options(strategy, arguments.pop("prefer", "behavior"))
    return run_trial(task, options, 0, world=world, **arguments)


def done(trial):
    return [(o.action, o.args[0], o.success) for o in trial.observations]


def test_a_second_world_is_all_that_the_executive_needs(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task, hidden={"a": "b"})
    trial = run(task, world)
    assert trial.success
    assert world.poses["a"][:3] == pytest.approx((0.6, -0.2, 0.752), abs=0.003)
    assert done(trial) == [(act, body, True) for body in "ba" for act in ("pick", "place")]
    assert (trial.behaviors, trial.replans, trial.grasps) == (2, 1, 2)


def test_a_hopeless_task_ends_with_its_reason(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task, hidden={"a": "a"})
    trial = run(task, world)
    assert not trial.success
    assert "'a' cannot be seen" in trial.reason
    assert trial.grasps <= 3


def test_a_fumbled_grasp_is_logged_and_tried_again(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task)
    world.fumbles = 1
    trial = run(task, world)
    assert done(trial) == [("pick", "a", False), ("pick", "a", True), ("place", "a", True)]


def test_an_action_that_always_fails_is_given_up(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task)
    world.fumbles = 99
    trial = run(task, world)
    assert not trial.success
    assert trial.grasps == 3
    assert "(holding gripper a) did not come true" in trial.reason


def test_an_observation_has_the_hand_at_its_grasp(two_blocks):
    picked = run(two_blocks(), None).observations[0]
    assert picked.before.poses["gripper"][:2] == pytest.approx((0.66, 0.15), abs=0.012)
    assert picked.before.poses["gripper"].z < 0.81
    assert picked.before.values["mass", "a"] == 0.3
    assert ("empty", "gripper") in picked.before.facts
    assert ("holding", "gripper", "a") in picked.after.facts


@pytest.mark.parametrize(("prefer", "behaviors"), [("behavior", 1), ("plan", 0)])
def test_a_plan_without_gaps_can_be_preferred(two_blocks, paper_world, prefer, behaviors):
    for seen, unseen in ("ab", "ba"):
        task = two_blocks(problem={"goal": "(or (at a pad) (at b pad))"})
        trial = run(task, paper_world(task, hidden={unseen: seen}), prefer=prefer)
        assert trial.success
        behaviors -= bool(trial.behaviors)
    assert behaviors == 0


def test_the_domain_can_be_replaced_while_the_robot_works(two_blocks, paper_world):
    task = two_blocks()
    text = task.tamp.domain.source.text.replace(
        ":precondition (holding ?g ?o)", ":precondition (and (holding ?g ?o) (<= (yaw ?o ?r) 0.05))"
    )

    class Tightening(Repairer):
        def observe(self, observation):
            self._domain = parse_domain(text)
            return self._domain

    trial = run(task, paper_world(task), repairer=Tightening(task.tamp.domain))
    assert trial.success
    assert abs(trial.final_poses["a"].rpy[2]) <= 0.05


def test_replan_does_what_it_can_see_and_open_loop_needs_to_see_all(two_blocks, paper_world):
    regions = {"mat": {"on": "table", "center": [-0.15, -0.35], "size": [0.04, 0.04]}}
    problem = {"objects": {"mat": "region"}, "goal": "(and (at a pad) (at b mat))"}
    task = two_blocks(regions=regions, problem=problem)
    trial = run(task, paper_world(task, hidden={"a": "b"}), "replan")
    assert (trial.success, trial.behaviors, trial.replans, trial.grasps) == (True, 0, 1, 2)
    blind = run(task, paper_world(task, hidden={"a": "b"}), "open-loop")
    assert (blind.success, blind.actions) == (False, 0)
    assert run(task, paper_world(task), "open-loop").success


def test_a_stalled_arm_backs_out_and_plans_again(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task)
    follow = world.follow

    def stall_once(joints, times, positions, touching):
        world.follow = follow
        follow(joints, times[:40], positions[:40], touching)

    world.follow = stall_once
    trial = run(task, world)
    assert trial.success
    assert any("short of its goal" in event.text for event in trial.events)


USER_CODE = """
import py_trees
from skillmend.tamp import Pick

class Deep(Pick):
    pass

def function(attempt):
    attempt.locate(attempt.binding["?o"])
    attempt.perform(attempt.grounding)

def tree(attempt):
    class Grasp(py_trees.behaviour.Behaviour):
        def update(self):
            function(attempt)
            return py_trees.common.Status.SUCCESS
    wait = py_trees.behaviours.TickCounter("wait", 3, py_trees.common.Status.SUCCESS)
    return py_trees.composites.Sequence("pick", True, [wait, Grasp("grasp")])

def refusal(attempt):
    return py_trees.behaviours.Failure("no")
"""


@pytest.mark.parametrize(
    ("name", "works"), [("function", True), ("tree", True), ("refusal", False)]
)
def test_users_bring_groundings_and_behaviours(two_blocks, paper_world, tmp_path, name, works):
    (tmp_path / "mine.py").write_text(USER_CODE)
    pick = {"grounding": "mine.py:Deep", "behavior": f"mine.py:{name}", "depth": 0.04}
    task = two_blocks(actions={"pick": pick})
    assert type(task.tamp.groundings["pick"]).__name__ == "Deep"
    assert run(task, paper_world(task, hidden={"a": "b"})).success == works


@pytest.fixture
def stored(two_blocks, paper_world):
    task = two_blocks()
    world = paper_world(task)
    executor = Executor(
        Driver(world, task.robot), task.draw(0).prior, task.estimator, RefinementContext()
    )
    executor.look()
    return executor, plan(task.tamp, executor.belief, executor.context)[0]


def with_obstacle(executor, q):
    """Put a newly seen cube where the gripper is in a configuration."""
    belief = executor.belief
    bodies = {**belief.bodies, "cube": Body((Part(Box((0.03, 0.03, 0.03))),))}
    poses = {**belief.poses, "cube": belief.at(q).pose("gripper") @ Pose(-0.08)}
    executor.belief = replace(belief, bodies=bodies, poses=poses)


def test_a_stored_step_runs_as_it_is_while_nothing_has_changed(stored):
    executor, step = stored
    assert rejoin(executor, step) is step.commands


def test_rejoining_goes_to_the_start_of_the_path_and_failing_that_to_its_end(stored):
    executor, step = stored
    path = next(command for command in step.commands if isinstance(command, Move))
    executor.belief = executor.belief.at(
        executor.belief.robot.configuration({"shoulder_pan_joint": 0.6}, path.path[0])
    )
    assert path in rejoin(executor, step)
    assert executor.record.events[-1].text.endswith("at its start")

    with_obstacle(executor, path.path[0])
    joined = rejoin(executor, step)
    assert path not in joined
    assert joined[-3:] == step.commands[-3:]
    assert executor.record.events[-1].text.endswith("at its end")


def test_a_stored_step_is_stale_if_its_body_has_moved_or_its_way_in_is_blocked(stored):
    executor, step = stored
    belief = executor.belief
    executor.belief = belief.moved("a", Pose(y=0.02) @ belief.pose("a"))
    assert rejoin(executor, step) is None
    executor.belief = belief
    with_obstacle(executor, step.commands[-1].path[0])
    assert rejoin(executor, step) is None


def test_a_pushed_body_is_expected_ahead_of_the_hand(stored):
    executor, _ = stored
    before = executor.belief.pose("a").position
    executor.perform(Push("a", distance=0.03))
    assert np.linalg.norm(executor.belief.pose("a").position - before) == pytest.approx(
        0.03, abs=1e-3
    )


def test_a_load_is_carried_around_all_hidden_space_if_it_can_be(two_blocks, paper_world):
    task = two_blocks()
    executor = Executor(
        Driver(paper_world(task), task.robot),
        task.draw(0).prior,
        task.estimator,
        RefinementContext(),
    )
    executor.look()
    pick, place = plan(task.tamp, executor.belief, executor.context)
    executor.run(pick.commands)
    holding, path = executor.belief, place.commands[0].path

    def hidden_at(q):
        shadow = Shadow("b", holding.at(q).pose("a").position[None], np.full((1, 3), 0.02))
        executor.belief = replace(holding, occlusion=Occlusion(unshrunk=(shadow,)))
        return replace(holding, occlusion=Occlusion((shadow,)))

    wary = hidden_at((path[0] + path[1]) / 2)
    assert recheck(wary, place.commands)
    assert not recheck(wary, [detoured(executor.belief, place.commands[0], executor.context)])
    hidden_at(path[-1])  # There is no way round this one, so the risk is taken.
    end = detoured(executor.belief, place.commands[0], executor.context).path[-1]
    assert holding.at(end).pose("a") == pytest.approx(holding.at(path[-1]).pose("a"))
