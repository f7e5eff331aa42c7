"""The definition of a topic's type: the bag's own, the user's `.msg` file, or one that we know."""

import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import Connection, MessageDefinitionFormat
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from skillmend.errors import InputError
from skillmend.files import read_text

_POSE, _HEADER = "geometry_msgs/Pose", "std_msgs/Header header"
_CALL = "string action; string[] arguments"

# The fields of the types that we read and ROS 2 itself lacks. Humble's SQLite bags define none.
_KNOWN = {
    "plansys2_msgs/ActionExecution": f"int16 type; string node_id; {_CALL}; bool success; "
    "float32 completion; string status",
    "plansys2_msgs/ActionExecutionInfo": "int8 status; builtin_interfaces/Time start_stamp; "
    f"builtin_interfaces/Time status_stamp; string action_full_name; {_CALL}; "
    "builtin_interfaces/Duration duration; float32 completion; string message_status",
    "plansys2_msgs/Knowledge": "string[] instances; string[] predicates; string[] functions; "
    "string goal",
    "vision_msgs/Detection3DArray": f"{_HEADER}; Detection3D[] detections",
    "vision_msgs/Detection3D": f"{_HEADER}; ObjectHypothesisWithPose[] results; "
    "BoundingBox3D bbox; string id",
    "vision_msgs/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; "
    "geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/ObjectHypothesis": "string class_id; float64 score",
    "vision_msgs/BoundingBox3D": f"{_POSE} center; geometry_msgs/Vector3 size",
    "moveit_msgs/CollisionObject": f"{_HEADER}; {_POSE} pose; string id; "
    "object_recognition_msgs/ObjectType type; shape_msgs/SolidPrimitive[] primitives; "
    f"{_POSE}[] primitive_poses; shape_msgs/Mesh[] meshes; {_POSE}[] mesh_poses; "
    f"shape_msgs/Plane[] planes; {_POSE}[] plane_poses; string[] subframe_names; "
    f"{_POSE}[] subframe_poses; byte operation",
    "object_recognition_msgs/ObjectType": "string key; string db",
    "moveit_msgs/AttachedCollisionObject": "string link_name; CollisionObject object; "
    "string[] touch_links; trajectory_msgs/JointTrajectory detach_posture; float64 weight",
}


def typestore_for(connection: Connection, folders: Sequence[Path]) -> Typestore:
    """The types that a connection's messages need. No other topic's definition is parsed."""
    text, types = connection.msgdef.data, {}
    try:
        if connection.msgdef.format == MessageDefinitionFormat.NONE or not text.strip():
            return _assembled(connection.msgtype, folders)
        if connection.msgdef.format == MessageDefinitionFormat.MSG:
            types = get_types_from_msg(text, connection.msgtype)
        else:
            for part in filter(str.strip, text.split("=" * 80 + "\n")):
                types |= get_types_from_idl(part.partition("\n")[2] if part[:4] == "IDL:" else part)
        return _assembled(connection.msgtype, folders, types)
    except InputError:
        raise
    except Exception:  # The parsers raise many kinds.
        raise InputError(f"the definition of {connection.msgtype} cannot be parsed") from None


def _assembled(
    name: str, folders: Sequence[Path], given: dict[str, Any] | None = None
) -> Typestore:
    """A store with a type and all that it is made of."""
    types, wanted, users = dict(given or {}), [name], dict[str, str]()
    for current in wanted:
        if current not in types:
            types[current] = _definition(current, folders, users.get(current))
        for _, (_, detail) in types[current][1]:
            inner = detail[0][1] if isinstance(detail[0], tuple) else detail
            if isinstance(inner, str) and inner not in wanted:
                wanted.append(inner)
                users[inner] = current
    store = get_typestore(Stores.EMPTY)
    store.register({current: types[current] for current in wanted})
    return store


def _definition(name: str, folders: Sequence[Path], user: str | None) -> Any:
    """The fields of a type, which the type `user` may need."""
    package, *_, short = name.split("/")
    for file in _message_files(package, f"{short}.msg", folders):
        return get_types_from_msg(read_text(file), name)[name]
    if fields := _KNOWN.get(f"{package}/{short}"):
        return get_types_from_msg(fields.replace("; ", "\n"), name)[name]
    if name in _standard_types():
        return _standard_types()[name]
    wanted = f"{name}, which the definition of {user} uses" if user else name
    raise InputError(
        f"the bag holds no definition of {wanted}; name the folder with {short}.msg by --msg"
    )


def _message_files(package: str, name: str, folders: Sequence[Path]) -> Iterator[Path]:
    """A type's `.msg` files: under the user's folders, and then in a sourced ROS workspace."""
    for folder in folders:
        yield from sorted(folder.rglob(name), key=lambda file: (package not in file.parts, file))
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        yield from Path(prefix, "share", package, "msg").glob(name)


@cache
def _standard_types() -> dict[str, Any]:
    """Humble's types, since every later release puts definitions in its bags."""
    return dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs)
