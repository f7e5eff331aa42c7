"""The state that a bag's sensor topics give, against motion known in closed form."""

import dataclasses

import numpy as np
import pytest
from rosbags.rosbag2 import Reader

from skillmend.errors import InputError
from skillmend.geometry import Pose
from skillmend.logs.bags.decoding import decode_together
from tests.logs.recordings import EPOCH, Recording, read_noting


def read(bag, **options):
    return read_noting(bag.path if bag.path.exists() else bag.write(), topic="/attempts", **options)


def detection(bag, time, name, kind, pose, size=(0.0, 0.0, 0.0)):
    unsure = bag.make("geometry_msgs/PoseWithCovariance", bag.pose(pose), np.zeros(36))
    results = [
        bag.make(
            "vision_msgs/ObjectHypothesisWithPose",
            bag.make("vision_msgs/ObjectHypothesis", *guess),
            unsure,
        )
        for guess in (("shoe", 0.1), (kind, 0.8))
    ]
    center = bag.pose(pose if any(size) else Pose())
    box = bag.make("vision_msgs/BoundingBox3D", center, bag.make("geometry_msgs/Vector3", *size))
    return bag.make("vision_msgs/Detection3D", bag.header(time, ""), results, box, name)


def detect(bag, time, *found):
    detections = [detection(bag, time, *each) for each in found]
    bag.add(
        time + 0.2,
        "/detector",
        "vision_msgs/Detection3DArray",
        bag.header(time, "camera"),
        detections,
    )


def flattened(message, row=None):
    """Every leaf of a message of rosbags, or of one row of a message of arrays."""
    if isinstance(message, list):
        return [flattened(item, row) for item in message]
    if dataclasses.is_dataclass(message) or hasattr(message, "__dict__"):
        names = vars(message) if row is not None else [f.name for f in dataclasses.fields(message)]
        return [flattened(getattr(message, n), row) for n in names if n.islower() and n[0] != "_"]
    return (
        message
        if isinstance(message, str)
        else np.asarray(message if row is None else message[row]).tolist()
    )


@pytest.mark.parametrize("encoding", ["ros1", "little", "big"])
def test_messages_decoded_together_are_as_rosbags_decodes_each(tmp_path, encoding):
    rng = np.random.default_rng(0)
    bag = Recording(tmp_path, "ros1" if encoding == "ros1" else "mcap")
    for time in range(150):
        names = [
            "abcde"[: rng.integers(5)] + rng.choice(["", "x", "y"]) for _ in range(rng.integers(3))
        ]
        lists = (rng.random(rng.integers(2) * len(names)) for _ in range(3))
        bag.add(
            time, "/j", "sensor_msgs/JointState", bag.header(time, "ab"[: time % 3]), names, *lists
        )
        detect(bag, time, *((name, name[::-1], Pose(*rng.random(3))) for name in names))
    for kind in ("sensor_msgs/msg/JointState", "vision_msgs/msg/Detection3DArray"):
        sent = [message for _, _, message in bag.messages if message.__msgtype__ == kind]
        if encoding == "ros1":
            data = [bytes(bag.store.serialize_ros1(m, kind)) for m in sent]
            expected = [bag.store.deserialize_ros1(d, kind) for d in data]
        else:
            data = [
                bytes(bag.store.serialize_cdr(m, kind, little_endian=encoding == "little"))
                for m in sent
            ]
            expected = [bag.store.deserialize_cdr(d, kind) for d in data]
        groups = list(decode_together(data, kind, bag.store.fielddefs, cdr=encoding != "ros1"))
        found = {i: flattened(group, row) for rows, group in groups for row, i in enumerate(rows)}
        assert found == dict(enumerate(map(flattened, expected)))
        assert len(groups) < len(sent)
        with pytest.raises(ValueError, match="shorter"):
            list(decode_together([data[0][:-9]], kind, bag.store.fielddefs, cdr=encoding != "ros1"))


def test_tf2_s_rules(tmp_path):
    bag = Recording(tmp_path, "mcap")
    for time in np.arange(0, 12, 0.5):
        bag.transform(time, "odom", "hand", Pose(time, 0, 0), "/robot/tf")
        if time < 2:
            bag.transform(time, "map", "odom", Pose(100, 0, 0), "/robot/tf")
    bag.transform(1, "camera", "camera", Pose())
    bag.transform(0, "odom", "cup", Pose(0, 1, 0), "/tf_static")
    bag.transform(7, "odom", "cup", Pose(0, 2, 0), "/tf_static")
    for time in (1, 6, 9):
        bag.say(time, "pick cup hand ok")
    seen, notes = read(bag)
    poses = np.array([[o.before.poses[name][:2] for name in ("hand", "cup")] for o in seen])
    assert poses == pytest.approx(
        np.array([[[101, 0], [100, 1]], [[6, 0], [0, 1]], [[9, 0], [0, 2]]])
    )
    assert "so poses are in 'odom' (lines 2, 3)" in notes


@pytest.mark.parametrize("speed", [1, 0.25])
def test_a_simulator_s_clock_is_matched_across_its_resets(tmp_path, speed):
    bag = Recording(tmp_path, "mcap", latency=0)
    for run in range(3):
        for time in np.arange(0.1, 4, 0.1):
            received = (4 * run + time) / speed
            bag.transform(time - EPOCH, "map", "cup", Pose(time, run, 0), received=received)
        bag.say((4 * run + 2.25) / speed, "pick cup ok")
    seen, notes = read(bag)
    found = np.array([o.before.poses["cup"][:2] for o in seen])
    assert found == pytest.approx(np.array([[2.25, run] for run in range(3)]), abs=1e-4)
    assert "set back 2 times" in notes


def test_a_sighting_stays_where_it_was_seen_until_it_is_too_old(tmp_path):
    bag = Recording(tmp_path, "mcap")
    for time in np.arange(0, 10, 0.1):
        bag.transform(time, "map", "camera", Pose(time, 0, 0))
    for time in (0.8, 0.9, 1.0, 8.0, 8.1):
        bag.transform(time, "camera", "tag:3", Pose(5 - time, 0, 0))
        detect(
            bag,
            time,
            ("7", "can", Pose(3 - time, 0, 0), (0.1, 0.2, 0.3)),
            ("8", "box", Pose(0, 1, 0)),
        )
        header = bag.header(time, "camera")
        bag.add(
            time, "/mocap/lid/pose", "geometry_msgs/PoseStamped", header, bag.pose(Pose(4 - time))
        )
        bag.add(time, "/goal_pose", "geometry_msgs/PoseStamped", header, bag.pose(Pose()))
    for time in (1.7, 4):
        bag.say(time, "pick cup can lid ok")
    for max_age, known in ((None, [True, False]), (0.5, [False, False]), (4, [True, True])):
        seen, notes = read(bag, frames={"tag:3": "cup"}, max_age=max_age)
        for observation, is_known in zip(seen, known, strict=True):
            places = {
                n: p.x for n, p in observation.before.poses.items() if n not in ("map", "camera")
            }
            expected = {"cup": 5, "can": 3, "lid": 4, "box-8": 1} if is_known else {}
            assert places == pytest.approx(expected, abs=1e-4)
        assert "--max-age" in notes
    assert seen[0].before.sizes == {"can": (0.1, 0.2, 0.3)}
    _, notes = read(bag)
    assert "no frame gives a pose to 'cup'" in notes and "camera, tag:3" in notes
    with pytest.raises(InputError, match="did you mean 'tag:3'"):
        read(bag, frames={"tag3": "cup"})


def test_two_detections_of_one_class_are_not_guessed_between(tmp_path):
    bag = Recording(tmp_path, "mcap")
    detect(bag, 1, ("1", "cup", Pose(1, 0, 0)), ("2", "cup", Pose(2, 0, 0)))
    bag.say(1.05, "pick cup ok")
    (seen,), notes = read(bag)
    assert "cup" not in seen.before.poses and "several detections could be 'cup'" in notes
    (seen,), _ = read(bag, frames={"2": "cup"})
    assert seen.before.poses["cup"] == Pose(2, 0, 0)


def test_wrenches_efforts_and_sizes(tmp_path):
    bag = Recording(tmp_path, "mcap")
    for time in (0, 0.5, 1, 1.5):
        vectors = (
            bag.make("geometry_msgs/Vector3", *v) for v in ((3 * time, 0, 4 * time), (0, 1, 0))
        )
        wrench = bag.make("geometry_msgs/Wrench", *vectors)
        bag.add(time, "/ft", "geometry_msgs/WrenchStamped", bag.header(time, "hand"), wrench)
        for topic, scale in (("/arm/joint_states", 1.0), ("/arm/joint_commands", 9.0)):
            lists = np.array([scale, 0.0]), np.array([]), np.array([scale * time, np.nan])
            bag.add(
                time, topic, "sensor_msgs/JointState", bag.header(time), ["elbow", "wrist"], *lists
            )
    for name, shapes in (
        ("cup", [(3, [0.1, 0.04], Pose.from_rpy(1, 2, 3, roll=1))]),
        ("bell", [(2, [0.1], Pose(-1, 0, 0)), (1, [0.2, 0.4, 0.6], Pose(1, 0, 0))]),
    ):
        solids = [bag.solid(kind, sizes) for kind, sizes, _ in shapes]
        poses = [bag.pose(pose) for _, _, pose in shapes]
        kind = bag.make("object_recognition_msgs/ObjectType", "", "")
        fields = bag.header(0), bag.pose(Pose()), name, kind, solids, poses, *[[]] * 6, 0
        bag.add(0, "/collision_object", "moveit_msgs/CollisionObject", *fields)
    bag.say(0.8, "pick cup hand ok")
    (seen,), _ = read(bag)
    values = seen.before.values
    assert (values["force", "hand"], values["force-z", "hand"]) == pytest.approx((4, 3.2), abs=1e-4)
    assert (values["torque", "hand"], values["effort-elbow",]) == pytest.approx((1, 0.8), abs=1e-4)
    assert ("effort-wrist",) not in values and seen.before.joints == {"elbow": 1, "wrist": 0}
    assert seen.before.sizes["cup"] == pytest.approx((0.08, 0.08, 0.1))
    assert seen.before.sizes["bell"] == pytest.approx((2.2, 0.4, 0.6))


def test_a_topic_that_cannot_be_read_matters_only_if_it_is_needed(tmp_path):
    bag = Recording(tmp_path, "mcap")
    bag.transform(0, "map", "cup", Pose(1, 0, 0), "/tf_static")
    detect(bag, 0)
    bag.add(0, "/own", "lab/Attempt", bag.header(0), "pick", [], True, 0.5, True)
    bag.say(1, "pick cup ok")
    (file,) = bag.write().glob("*.mcap")
    data = file.read_bytes().replace(b"float64 battery", b"---\n?? battery!")
    file.write_bytes(data.replace(b"float64 score", b"---\n?? score!"))
    with Reader(file) as reader:
        assert sum("---" in connection.msgdef.data for connection in reader.connections) == 2
    (seen,), notes = read(bag)
    assert seen.before.poses["cup"] == Pose(1, 0, 0)
    assert "/detector" in notes and "/own" not in notes
    with pytest.raises(InputError, match="definition of lab/msg/Attempt cannot be parsed"):
        read_noting(file, topic="/own")


def test_a_lost_argument_does_not_become_the_world_frame(tmp_path):
    bag = Recording(tmp_path, "mcap")
    bag.transform(0, "map", "table", Pose(), "/tf_static")
    bag.transform(0, "arm/tool0", "finger", Pose(), "/tf_static")
    bag.transform(0, "map", "arm/tool0", Pose(0, 0, 1))
    for time in (0, 5):
        bag.say(time, "wave hand ok")
    (first, lost), _ = read(bag, frames={"tool0": "hand"})
    assert first.before.poses["hand"] == Pose(0, 0, 1)
    assert lost.before.poses.keys() == {"map", "table"}
