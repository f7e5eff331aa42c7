"""The ROS 2 world, with no ROS: a simulated robot's messages are handed straight to it."""

import math
import re
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from skillmend import InputError
from skillmend.execution import RobotStopped
from skillmend.execution.ros2 import read_settings
from skillmend.execution.ros2.client import GoalState
from skillmend.execution.ros2.transforms import LatestTransforms
from skillmend.execution.ros2.world import Ros2World
from skillmend.files import read_document, write_yaml
from skillmend.geometry import Pose
from skillmend.tasks import Options, load_task, run_trial
from tests.ros.robot import ARM, GRIPPER, HEAD, TORSO, SimulatedRobot, transform

PANDA = Path(__file__).parents[2] / "examples/panda"
DEFAULTS = {"id": "", "is_bigendian": 0, "p": [0.0] * 12, "frame_id": ""}


class Fields(SimpleNamespace):
    """A message. What was not set is empty."""

    def __getattr__(self, name):
        return DEFAULTS[name] if name in DEFAULTS else Fields()

    def __bool__(self):
        return bool(vars(self))


def message(value):
    if isinstance(value, dict):
        return Fields(**{name: message(each) for name, each in value.items()})
    is_nested = isinstance(value, list) and value and isinstance(value[0], dict)
    return [message(each) for each in value] if is_nested else value


class Goal:
    def __init__(self, robot, request, status):
        self.robot, self.request, self.now = robot, request, GoalState(status)

    def state(self):
        return self.now

    def cancel(self):
        self.robot.note("cancel")
        self.now = self.now if self.robot.is_dead else GoalState("canceled")


class DirectClient:
    node = None

    def __init__(self, robot):
        self.robot, self.callbacks, self.goals = robot, {}, {}

    def now(self):
        return self.robot.clock()

    def spin(self, seconds):
        for topic, _, fields in () if self.robot.is_dead else self.robot.messages():
            if topic in self.callbacks:
                self.callbacks[topic](message(fields))
        time.sleep(seconds * bool(self.robot.struck_at))

    def subscribe(self, topic, kind, callback, *, latched=False):
        self.callbacks[topic] = callback
        if latched:
            callback(message(self.robot.static_transforms()))

    def has_server(self, action, kind):
        return action in (*self.robot.controllers, GRIPPER)

    def send_goal(self, action, kind, fields):
        robot, request = self.robot, message(fields)
        goal = Goal(robot, request, "active" if robot.accepts(action, request) else "rejected")
        self.goals[action] = goal
        is_whole = action == GRIPPER or self.goals.keys() == {*robot.controllers_with(action)}
        if is_whole and goal.now.status == "active":
            goals, self.goals = self.goals.values(), {}
            requests = [each.request for each in goals]
            if end := robot.grip(request) if action == GRIPPER else robot.follow(requests):
                for each in goals:
                    each.now = GoalState(end[0], message(end[1]))
        return goal


@pytest.fixture(scope="module")
def panda():
    return load_task(PANDA / "task.yaml")


@pytest.fixture
def connect(tmp_path):
    """Gives a robot, and a world whose settings are the example's with some keys replaced."""

    def connected(task, fault="", fault_at=8, **keys):
        document = read_document(PANDA / "ros2.yaml", "ros2") | {"timeout": 0.1, **keys}
        write_yaml(tmp_path / "ros2.yaml", "ros2", {"connect_timeout": 0.1, **document})
        settings = read_settings(tmp_path / "ros2.yaml", task.robot, task.sections.bodies)
        robot = SimulatedRobot(task, time.time, fault, fault_at)
        movable = [name for name, body in task.sections.bodies.items() if body.movable]
        world = Ros2World(settings, task.robot, movable, DirectClient(robot))
        world.connect()
        return robot, world

    return connected


@pytest.fixture(autouse=True)
def brief_gathering(monkeypatch):
    monkeypatch.setattr("skillmend.execution.ros2.sensors._GATHER_SECONDS", 0.001)
    monkeypatch.setattr("skillmend.execution.ros2.world._CANCEL_SECONDS", 0.02)


def test_the_tutorial_is_finished_slowly_with_valid_goals(panda, connect):
    robot, world = connect(panda)
    trial = run_trial(panda, Options(), 0, world=world)
    assert (trial.success, trial.actions, trial.failed_actions) == (True, 4, 0)
    assert robot.simulator.truth().poses["cube"][:2] == pytest.approx((0.45, 0.25), abs=0.03)
    assert {what for _, what in robot.journal} == {"goal"}
    assert robot.peak_share == pytest.approx(0.25, abs=0.001)


def test_the_ur5e_of_the_tutorial_moves_slowly(corpus, connect, monkeypatch):
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(corpus / "robots"))
    task = load_task(PANDA.with_name("ur5e") / "task.yaml")
    example = read_settings(task.path.with_name("ros2.yaml"), task.robot, task.sections.bodies)
    hand = example.grippers["hand"].model_dump() | {"action": GRIPPER}
    poses = {"names": {"cube": "objects/cube"}}
    robot, world = connect(task, grippers={"hand": hand}, poses=poses, depth=None)
    assert run_trial(task, Options(speed=0.1), 0, world=world, confirm=bool).success
    assert robot.peak_share <= 0.1001


def test_a_group_is_split_among_controllers_and_poses_come_from_detections(connect):
    task = load_task("parcels")
    joints = SimulatedRobot(task, time.time).controllers
    robot, world = connect(
        task,
        controllers={action: joints[action] for action in (ARM, TORSO, HEAD)},
        grippers={"gripper": {"action": GRIPPER, "max_effort": 12}},
        poses={"detections": "/detections"},
        values={"mass parcel": "/mass/parcel"},
        depth=None,
    )
    percept = world.look()
    assert percept.poses["parcel"][:3] == pytest.approx(robot.percept.poses["parcel"][:3])
    assert percept.values == robot.percept.values
    now, moved = world.joints(), ["torso_lift_joint", "wrist_roll_joint"]
    start = np.array([now[joint] for joint in moved])
    positions = start - np.linspace(0, 0.03, 20)[:, None]
    assert world.follow(moved, np.linspace(0, 1, 20), positions, ()).status == "done"
    assert world.joints() == pytest.approx(
        now | dict(zip(moved, positions[-1], strict=True)), abs=0.002
    )


def test_depth_lands_where_the_camera_saw_it_without_the_robot(panda, connect):
    robot, world = connect(panda)
    true = robot.percept.image
    points = world.look().image.points()
    distances = np.linalg.norm(points[::37, None] - true.points(), axis=2).min(axis=1)
    assert len(points) > 0.8 * len(true.points()) and distances.max() < 0.005  # Half a pixel.

    base = np.array([0, 0, 0.1])  # Inside the first link, and in view.
    pixel = np.linalg.norm(np.cross(true.camera.rays(), base - true.camera.pose.position), axis=2)
    true.depth[:] = np.nan
    ahead = true.camera.pose.inverse().apply(base)[0]
    true.depth[np.unravel_index(pixel.argmin(), pixel.shape)] = ahead
    everywhere = {axis: [-9, 9] for axis in "xyz"}
    settings = world._settings.depth.model_dump() | {"workspace": everywhere}
    other, world = connect(panda, depth=settings)
    other.percept = robot.percept
    assert not len(world.look().image.points())
    true.depth[np.isfinite(true.depth)] -= 0.3
    assert len(world.look().image.points()) == 1


@pytest.mark.parametrize(
    ("fault", "reason", "after"),
    [
        ("stop", "was stopped: .* violated path tolerance: protective stop", []),
        ("pause", "was stopped: the joints have stood still", ["cancel"]),
        ("reject", "has a fault: .* rejected a goal", []),
        ("stale", "/tf is stale", ["cancel"]),
        ("die", "/joint_states is stale", ["cancel"]),
    ],
)
def test_a_fault_ends_the_run_with_its_reason_and_no_further_goal(
    panda, connect, fault, reason, after
):
    robot, world = connect(panda, fault, fault_at=1)
    trial = run_trial(panda, Options(speed=1), 0, world=world)
    assert trial.stopped and re.search(reason, trial.reason)
    journal = [what for _, what in robot.journal if what != "halt"]
    assert journal[journal.index("fault") + 1 :] == after


def test_wrong_joint_names_are_refused_until_the_prefix_is_given(panda, connect):
    robot, world = connect(panda, "names")
    with pytest.raises(InputError, match="did you mean 'left_panda_joint1'"):
        run_trial(panda, Options(), 0, world=world)
    assert not robot.journal
    assert connect(panda, "names", joint_prefix="left_")[1].joints()["panda_joint1"] < -1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"frame": "wrld"}, "tf has no frame 'wrld'; did you mean 'world'"),
        ({"poses": {}}, "no body's pose is fresh: tf has no frame 'carton'"),
        ({"poses": {"detections": "/found"}}, "nothing has come on /found"),
        ({"values": {"mass cube": "/scale"}}, "nothing has come on /scale"),
        ({"controllers": {"/arm": None}}, "no server was found for the action /arm"),
        ({"controllers": {ARM: ["panda_joint1"]}}, "none has the joint 'panda_joint2'"),
        ({"grippers": {}}, "'hand' needs its action"),
        ({"poses": {"names": {"cub": "x"}}}, "did you mean 'cube'"),
    ],
)
def test_what_is_missing_is_named(panda, connect, keys, cause):
    with pytest.raises((InputError, RobotStopped), match=cause):
        connect(panda, **keys)[1].look()


def test_a_lookup_goes_through_the_common_ancestor_and_is_as_old_as_its_oldest_link():
    tree, turn = LatestTransforms(), Pose.from_rpy(1, 0, 0, yaw=math.pi / 2)
    links = [
        ("map", "odom", Pose(9), 1),
        ("odom", "/base", turn, 7),
        ("odom", "cup", Pose(1, 2), 5),
    ]
    tree.add(message({"transforms": [transform(*link) for link in links]}))
    pose, stamp, oldest = tree.lookup("cup", "base")
    assert (pose[:3], stamp, oldest) == (pytest.approx((2, 0, 0)), 5, "cup")
    assert tree.lookup("cup", "elsewhere") is None


def test_the_first_format_still_opens():
    formats = Path(__file__).parents[1] / "formats"
    task = load_task(formats / "task-1.yaml")
    settings = read_settings(formats / "ros2-1.yaml", task.robot, task.sections.bodies)
    assert (settings.poses.names, settings.depth.workspace.z) == ({"a": "17"}, (0.6, 1.2))
