"""Bags written with rosbags, of a robot whose motion is known in closed form."""

import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skillmend.errors import InputError, SkillmendWarning
from skillmend.files import Limits, limited_to
from skillmend.geometry import Pose
from skillmend.logs import read_logs
from tests.logs.recordings import EPOCH, Recording

pytestmark = pytest.mark.filterwarnings("ignore:.*no frame gives a pose")


def driving(folder, kind="ros1"):
    """A base that drives at 1 m/s and turns at 1 rad/s, with a hand fixed 0.5 m ahead of it."""
    bag = Recording(folder, kind)
    bag.transform(9, "/base", "/Hand", Pose(0.5, 0, 1), "/tf_static")
    bag.transform(0, "map", "odom", Pose(10, 0, 0), "/tf_static")
    for step, time in enumerate(np.arange(0, 6.1, 0.5)):
        pose = Pose.from_rpy(time, 0, 0, yaw=time)
        flipped = [*pose[:3], *((-1) ** step * np.array(pose[3:]))]
        bag.transform(time, "odom", "base", flipped)
        none = np.array([])
        joints = (bag.header(time), ["Elbow"], np.array([2 * time]), none, none)
        bag.messages.append((time, "/joint_states", bag.make("sensor_msgs/JointState", *joints)))
    return bag


def assert_moment(state, time):
    hand = state.poses["hand"]
    expected = [10 + time + 0.5 * np.cos(time), 0.5 * np.sin(time), 1]
    assert hand.position == pytest.approx(expected, abs=1e-5)
    assert hand.rotation == pytest.approx(Rotation.from_euler("z", time).as_matrix(), abs=1e-5)
    assert state.joints == {"Elbow": pytest.approx(2 * time, abs=1e-5)}


@pytest.mark.parametrize("kind", ["ros1", "sqlite3", "mcap"])
def test_chains_are_interpolated_to_the_moment_of_each_attempt(tmp_path, kind):
    bag = driving(tmp_path, kind)
    bag.say(1.1, "pick cup hand failed")
    before = {"facts": ["empty hand"], "poses": {"cup": [1, 2, 3]}}
    bag.say(5, {"action": "go", "start": EPOCH + 3.2, "end": EPOCH + 4.9, "before": before})
    first, second = read_logs(bag.write(), topic="attempts")
    assert (first.action, first.args, first.success) == ("pick", ("cup", "hand"), False)
    assert_moment(first.before, 1.1)
    assert_moment(second.before, 3.2)
    assert_moment(second.after, 4.9)
    assert (second.success, second.inferred) == (True, True)
    assert second.before.facts == {("empty", "hand")}
    assert second.before.poses.keys() == {"map", "odom", "base", "hand", "cup"}
    if kind != "ros1":
        (data,) = (file for file in bag.path.iterdir() if file.suffix != ".yaml")
        assert read_logs(data, topic="/attempts") == [first, second]


@pytest.mark.parametrize("kind", ["ros1", "sqlite3"])
def test_a_message_type_of_the_users_own(tmp_path, kind):
    bag = driving(tmp_path, kind)
    attempt = bag.make("lab/Attempt", bag.header(2.3), "Pick", ["cup"], True, 0.75, False)
    bag.messages.append((4, "/tried", attempt))
    (seen,) = read_logs(bag.write(), topic="/tried", ignore=["odom"])
    assert (seen.action, seen.args, seen.success) == ("pick", ("cup",), True)
    assert (seen.before.values, seen.before.false_facts) == ({("battery",): 0.75}, {("powered",)})
    assert "odom" not in seen.before.poses
    assert_moment(seen.before, 2.3)
    assert not read_logs(bag.path, topic="/tried", success="powered")[0].success


def test_lost_reparented_and_detached_frames(tmp_path):
    bag = driving(tmp_path)
    for time in (0, 0.1, 0.2, 0.3, 4.0, 4.1):
        bag.transform(time, "map", "cup", Pose(1, 1, 1))
    for time in (4.2, 4.3, 4.4):
        bag.transform(time, "hand", "cup", Pose())
    bag.transform(0, "elsewhere", "tag", Pose(), "/tf_static")
    for time in (2, 4.15, 4.35):
        bag.say(time, "pick cup ok")
    with pytest.warns(SkillmendWarning) as caught:
        lost, standing, held = (o.before.poses for o in read_logs(bag.write(), topic="/attempts"))
    assert "cup" not in lost and "tag" not in held
    assert standing["cup"] == pytest.approx(Pose(1, 1, 1))
    assert held["cup"] == pytest.approx(held["hand"])
    assert any("run.bag:1: no transform ties 'cup' to 'map'" in str(w.message) for w in caught)


def test_mistakes_are_explained(tmp_path, monkeypatch):
    bag = driving(tmp_path)
    bag.say(1, "hello")
    path = bag.write()
    for topic, message in [
        (None, "--topic; this one has /attempts"),
        ("/attempt", "did you mean '/attempts'"),
        ("/attempts", "message 1 on /attempts: expected JSON"),
    ]:
        with pytest.raises(InputError, match=message):
            read_logs(path, topic=topic)
    with limited_to(Limits(log_size=0.001)), pytest.raises(InputError, match="--max-log-size"):
        read_logs(path, topic="/attempts")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read"):
        read_logs(path, topic="/attempts")
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    with pytest.raises(InputError, match=r"\[ros\] extra"):
        read_logs(path, topic="/attempts")


def test_a_loop_of_frames_is_refused(tmp_path):
    bag = Recording(tmp_path)
    bag.transform(1, "a", "b", Pose())
    bag.transform(1, "b", "a", Pose())
    bag.say(1, "pick ok")
    with pytest.raises(InputError, match="each other's parents"):
        read_logs(bag.write(), topic="/attempts")
