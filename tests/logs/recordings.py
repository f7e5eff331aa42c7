"""Writes bags with rosbags."""

import json
import math
import warnings
from typing import ClassVar

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from skillmend.logs import read_logs

EPOCH = 1_700_000_000
POSE, HEADER, TIME = "geometry_msgs/Pose", "std_msgs/Header header", "builtin_interfaces/Time"
DEFINITIONS = {
    "lab/Attempt": f"uint8 PICK=1;{HEADER};string action;string[] args;bool success;"
    "float64 battery;bool powered",
    "tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "plansys2_msgs/ActionExecution": "int16 type;string node_id;string action;string[] arguments;"
    "bool success;float32 completion;string status",
    "plansys2_msgs/ActionExecutionInfo": f"int8 status;{TIME} start_stamp;{TIME} status_stamp;"
    "string action_full_name;string action;string[] arguments;"
    "builtin_interfaces/Duration duration;float32 completion;string message_status",
    "plansys2_msgs/Knowledge": "string[] instances;string[] predicates;string[] functions;"
    "string goal",
    "rosplan_dispatch_msgs/ActionDispatch": "int32 action_id;int32 plan_id;string name;"
    "diagnostic_msgs/KeyValue[] parameters;float32 duration;float32 dispatch_time",
    "rosplan_dispatch_msgs/ActionFeedback": "int32 action_id;int32 plan_id;int32 status;"
    "diagnostic_msgs/KeyValue[] information",
    "vision_msgs/ObjectHypothesis": "string class_id;float64 score",
    "vision_msgs/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis;"
    f"{POSE}WithCovariance pose",
    "vision_msgs/BoundingBox3D": f"{POSE} center;geometry_msgs/Vector3 size",
    "vision_msgs/Detection3D": f"{HEADER};ObjectHypothesisWithPose[] results;BoundingBox3D bbox;"
    "string id",
    "vision_msgs/Detection3DArray": f"{HEADER};Detection3D[] detections",
    "object_recognition_msgs/ObjectType": "string key;string db",
    "moveit_msgs/CollisionObject": f"{HEADER};{POSE} pose;string id;"
    "object_recognition_msgs/ObjectType type;shape_msgs/SolidPrimitive[] primitives;"
    f"{POSE}[] primitive_poses;shape_msgs/Mesh[] meshes;{POSE}[] mesh_poses;"
    f"shape_msgs/Plane[] planes;{POSE}[] plane_poses;string[] subframe_names;"
    f"{POSE}[] subframe_poses;byte operation",
}


def read_noting(source, **options):
    """The observations, and the text of all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read_logs(source, **options), "\n".join(str(w.message) for w in caught)


class Recording:
    """Transforms are recorded `latency` seconds late, so that only their stamps give the truth."""

    TYPES: ClassVar = {name: text.replace(";", "\n") for name, text in DEFINITIONS.items()}
    _stores: ClassVar = {}

    def __init__(self, folder, kind="ros1", name="run", latency=0.3):
        self.kind, self.messages, self.latency = kind, [], latency
        self.path = folder / (f"{name}.bag" if kind == "ros1" else name)
        release = Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_HUMBLE
        if release not in self._stores:
            self._stores[release] = store = get_typestore(release)
            for short, text in self.TYPES.items():
                if (full := short.replace("/", "/msg/")) not in store.types:
                    store.register(get_types_from_msg(text, full))
        self.store = self._stores[release]

    def make(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def add(self, time, topic, kind, *fields):
        self.messages.append((time, topic, self.make(kind, *fields)))

    def time(self, time):
        return self.make(TIME, EPOCH + math.floor(time), round(time % 1 * 1e9))

    def header(self, time, frame=""):
        return self.make("std_msgs/Header", *[0] * (self.kind == "ros1"), self.time(time), frame)

    def pose(self, pose):
        point = self.make("geometry_msgs/Point", *pose[:3])
        return self.make(POSE, point, self.make("geometry_msgs/Quaternion", *pose[3:]))

    def solid(self, kind, sizes):
        outline = self.make("geometry_msgs/Polygon", [])
        return self.make("shape_msgs/SolidPrimitive", kind, np.array(sizes), outline)

    def transform(self, time, parent, child, pose, topic="/tf", received=None):
        shift = self.make("geometry_msgs/Vector3", *pose[:3])
        turn = self.make("geometry_msgs/Quaternion", *pose[3:])
        transform = self.make("geometry_msgs/Transform", shift, turn)
        header = self.header(time, parent)
        stamped = self.make("geometry_msgs/TransformStamped", header, child, transform)
        received = time + self.latency if received is None else received
        self.add(received, topic, "tf2_msgs/TFMessage", [stamped])

    def say(self, time, content):
        text = content if isinstance(content, str) else json.dumps(content)
        self.messages.append((time, "/attempts", self.make("std_msgs/String", text)))

    def write(self):
        if self.kind == "ros1":
            writer, encode = rosbag1.Writer(self.path), self.store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin[self.kind.upper()]
            writer = rosbag2.Writer(self.path, version=9, storage_plugin=plugin)
            encode = self.store.serialize_cdr
        connections = {}
        with writer:
            for time, topic, message in sorted(self.messages, key=lambda entry: entry[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(
                    connections[topic], EPOCH * 10**9 + int(time * 1e9), encode(message, kind)
                )
        return self.path
