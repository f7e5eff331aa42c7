"""A robot is never moved on a guess, and its stops are never blamed on an action."""

import time
from dataclasses import replace

import numpy as np
import pytest

from skillmend import CommandResult, InputError, Repairer, SkillmendWarning
from skillmend.tasks import Options, load_task, run_trial


@pytest.fixture(scope="module")
def task(request):
    return load_task(request.config.rootpath / "tests/formats/task-1.yaml")


@pytest.fixture
def world(task, paper_world):
    """A world that keeps what it is sent. `trouble(number)` may replace a trajectory's result."""

    class Watched(paper_world):
        def follow(self, joints, times, positions, touching, velocities):
            self.sent.append((joints, times, positions, velocities))
            return self.trouble(len(self.sent), joints, times, positions)

        def trouble(self, number, joints, times, positions):
            return super().follow(joints, times, positions, ())

        def stop(self):
            self.stops += 1

    watched = Watched(task)
    watched.sent, watched.stops = [], 0
    return watched


def run(task, world, speed=None, **arguments):
    return run_trial(task, Options(speed=speed), 0, world=world, **arguments)


def from_number(first, world, instead):
    usual = world.trouble
    world.trouble = lambda number, *motion: (usual if number < first else instead)(number, *motion)
    return usual


def test_a_group_with_no_reported_joint_is_refused_by_the_nearest_name(task, world):
    joints = world.joints
    world.joints = lambda: {f"left_{name}": at for name, at in joints().items()}
    with pytest.raises(InputError, match=r"no joint of the group.*did you mean 'left_torso_lift"):
        run(task, world)
    assert not world.sent


def test_a_group_reported_in_part_is_warned_of_and_driven(task, world):
    joints = world.joints
    world.joints = lambda: {name: at for name, at in joints().items() if "wrist" not in name}
    with pytest.warns(SkillmendWarning, match="does not report wrist_flex_joint, wrist_roll_joint"):
        assert run(task, world).success


def test_a_size_that_is_drawn_at_random_is_warned_of(two_blocks, world):
    task = two_blocks(bodies={"b": {"cylinder": [0.02, [0.09, 0.1]]}})
    with pytest.warns(SkillmendWarning, match="place of b is a range"):
        run(task, world, confirm=lambda _: False)


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        ({"elbow_flex_joint": 98.0}, "'elbow_flex_joint' reads 98.*radians"),
        ({"shoulder_pan_joint": 0, "shoulder_lift_joint": 1.5, "elbow_flex_joint": 0}, "self-coll"),
    ],
)
def test_an_impossible_start_is_refused(task, world, positions, cause):
    world.q = task.robot.configuration({"torso_lift_joint": 0, **positions}, world.q)
    with pytest.raises(InputError, match=cause):
        run(task, world)
    assert not world.sent


@pytest.mark.parametrize(
    ("in_file", "given", "share"), [(None, None, 0.25), (0.5, None, 0.5), (0.5, 0.1, 0.1)]
)
def test_trajectories_keep_to_the_speed(two_blocks, world, in_file, given, share):
    task = two_blocks(robot={"speed": in_file})
    assert run(task, world, given).success
    peaks = []
    for joints, times, positions, velocities in world.sent:
        assert times[0] == 0 and (np.diff(times) > 0).all()
        rates = np.diff(positions, axis=0) / np.diff(times)[:, None]
        assert rates == pytest.approx((velocities[1:] + velocities[:-1]) / 2, abs=0.02 * share)
        limits = [task.robot.active_joints[task.robot.index(joint)].velocity for joint in joints]
        peaks.append((np.abs(rates) / limits).max())
    assert max(peaks) == pytest.approx(share)


@pytest.mark.parametrize("status", ["stopped", "fault"])
def test_a_reported_stop_ends_the_run_and_is_no_evidence(task, world, status):
    from_number(3, world, lambda *_: CommandResult(status, "the cell door is open"))  # The lift.
    trial = run(task, world, repairer=Repairer(task.tamp.domain))
    assert (trial.success, trial.stopped, trial.grasps, trial.observations) == (False, True, 1, ())
    assert trial.reason.endswith(": the cell door is open")
    assert (len(world.sent), world.stops) == (3, 1)


@pytest.mark.parametrize("first", [1, 2, 3, 4, 5])
def test_a_silent_stop_ends_the_run_after_two_trajectories_and_is_no_evidence(task, world, first):
    from_number(first, world, lambda *_: None)
    trial = run(task, world)
    assert trial.stopped and "did not follow two motions running" in trial.reason
    assert (len(world.sent), world.stops, trial.failed_actions) == (first + 1, 1, 0)


def test_a_robot_far_off_its_path_is_not_led_back(task, world):
    def astray(*motion):
        usual(*motion)
        world.q[task.robot.index("wrist_roll_joint")] -= 2 * np.pi  # A driver that wraps angles.

    usual = from_number(1, world, astray)
    assert "off its path" in run(task, world).reason
    assert len(world.sent) == 1


def test_no_trajectory_is_sent_that_starts_away_from_the_joints(task, world):
    asked = []

    def nudge_once(command):
        asked.append(command)
        if command.startswith("move") and not any(c.startswith("move") for c in asked[:-1]):
            world.q[task.robot.index("shoulder_pan_joint")] -= 0.2
        return True

    trial = run(task, world, confirm=nudge_once)  # The world asserts where trajectories start.
    assert trial.success
    assert any("has moved 0.20 with no command" in event.text for event in trial.events)


def test_nothing_is_sent_that_the_operator_declines(task, world):
    trial = run(task, world, confirm=lambda command: not command.startswith("close"))
    assert trial.reason == "the operator declined to close 'gripper' on 'a'"
    assert (trial.stopped, len(world.sent), world.grasp) == (True, 2, None)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ConnectionError])
def test_any_exception_stops_the_robot_and_reaches_the_caller(task, world, error):
    def fail(*_):
        raise error

    from_number(2, world, fail)
    with pytest.raises(error):
        run(task, world)
    assert (len(world.sent), world.stops) == (2, 1)


@pytest.mark.parametrize("reading", [{}, {"elbow_flex_joint": float("nan")}])
def test_a_joint_that_goes_missing_stops_the_robot(task, world, reading):
    joints = world.joints

    def failing():
        others = {name: at for name, at in joints().items() if name != "elbow_flex_joint"}
        return others | reading if world.sent else joints()

    world.joints = failing
    assert "no longer reports a position for elbow_flex_joint" in run(task, world).reason
    assert len(world.sent) == 1


def test_a_sensor_for_holding_overrules_the_fingers(task, world):
    world.holding = lambda gripper: False
    assert {observation.success for observation in run(task, world).observations} == {False}
    world.holding = lambda gripper: True
    with pytest.raises(InputError, match="already holds something"):
        run(task, world)


def test_a_percept_from_before_a_motion_is_not_used(task, world, monkeypatch):
    monkeypatch.setattr("skillmend.execution.driver._PERCEPT_SECONDS", 0.05)
    look, old, lag = world.look, replace(world.look(), stamp=0.0), iter([True, False] * 99)
    world.look = lambda: old if next(lag) else replace(look(), stamp=world.time())
    trial = run(task, world)
    assert (trial.success, trial.failed_actions) == (True, 0)
    world.poses, world.look = dict(world.start), lambda: old
    assert "from before a motion" in run(task, world).reason


TREES = """
import time, py_trees
from py_trees.common import Status

calls = []

class Slow(py_trees.behaviour.Behaviour):
    def __init__(self, attempt, seconds):
        super().__init__("slow")
        self.attempt, self.seconds = attempt, seconds
    def setup(self, node):
        calls.append(node)
    def initialise(self):
        self.began = time.monotonic()
    def update(self):
        calls.append("tick")
        if self.seconds < 0:
            raise KeyboardInterrupt
        if time.monotonic() - self.began < self.seconds:
            return Status.RUNNING
        self.attempt.locate("a")
        self.attempt.finish(self.attempt.grounding)
        return Status.SUCCESS
    def terminate(self, status):
        calls.append(status.name)
    def shutdown(self):
        calls.append("shutdown")

def tree(attempt):
    return py_trees.composites.Sequence("pick", True, [Slow(attempt, SECONDS)])
"""


@pytest.mark.parametrize(("seconds", "end"), [(0.2, "SUCCESS"), (99, "INVALID"), (-1, "INVALID")])
def test_a_tree_is_ticked_at_a_period_and_terminated(
    two_blocks, paper_world, tmp_path, seconds, end
):
    (tmp_path / "mine.py").write_text(TREES.replace("SECONDS", str(seconds)))
    limit = 60 if end == "SUCCESS" else 0.05
    task = two_blocks(actions={"pick": {"behavior": "mine.py:tree"}}, behavior_timeout=limit)
    calls = task.behaviors["pick"].behavior.__globals__["calls"]
    world = paper_world(task, hidden={"a": "b"})
    world.node, began = "the node", time.monotonic()
    if seconds < 0:
        with pytest.raises(KeyboardInterrupt):
            run(task, world)
    else:
        trial = run(task, world)
        assert trial.success if end == "SUCCESS" else "still running after 0.05 s" in trial.reason
    assert (calls[0], *calls[-2:]) == ("the node", end, "shutdown")
    assert calls.count("tick") <= (time.monotonic() - began) / 0.01 + calls.count("shutdown")
