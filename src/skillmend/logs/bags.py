"""ROS 1 and ROS 2 bags as logs: attempts from one topic, and poses from the transforms."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from skillmend.errors import InputError, SkillmendError, did_you_mean, listed
from skillmend.files import StrPath, current_limits, parse_json
from skillmend.files.limits import MEGABYTE
from skillmend.geometry import Pose
from skillmend.logs import cells, names
from skillmend.logs.frames import FrameTree, Track
from skillmend.logs.notes import Notes
from skillmend.logs.records import RecordReader
from skillmend.logs.selection import Selection
from skillmend.state import Observation

_SUFFIXES = (".bag", ".mcap", ".db3")
_MOVING, _STATIC, _JOINTS = "tf", "tf_static", "joint_states"
_RECORD_KEYS = ("action", "args", "success", "applicable", "before", "after", "start", "end")


def is_bag(path: StrPath) -> bool:
    """Whether a path names a bag: a ROS 1 file, a ROS 2 folder, or the data file in one."""
    file = Path(path)
    return (file / "metadata.yaml").is_file() or (file.suffix in _SUFFIXES and file.is_file())


def read_bag(
    path: StrPath, topic: str | None, selection: Selection, notes: Notes
) -> Iterator[Observation]:
    """One observation for each message on a topic, with the poses and joints of that moment."""
    tree, joints, attempts = FrameTree(), defaultdict[str, Track](Track), []
    for name, received, message in _messages(path, topic):
        if name in (_MOVING, _STATIC):
            _add_transforms(tree, message, None if name == _STATIC else received, notes)
        elif name == _JOINTS:
            for joint, position in zip(message.name, message.position, strict=False):
                joints[joint].add(_stamp(message) or received, (position,))
        else:
            attempts.append((received, message))
    reader = RecordReader(selection, notes)
    for number, (received, message) in enumerate(attempts, 1):
        try:
            record = _record(message, selection)
            start = _seconds(record, "start")
            start = (_stamp(message) or received) if start is None else start
            for side, time in (("before", start), ("after", _seconds(record, "end"))):
                if time is not None:
                    record[side] = _merged(_sensed(tree, joints, time), record.get(side))
            observation = reader.observation(record, number)
        except InputError as error:
            raise InputError(f"message {number} on {topic}: {error.cause}", path) from None
        if observation is not None:
            for frame in tree.frames:
                if frame not in observation.before.poses and not selection.ignores(frame):
                    notes.add(
                        f"no transform ties '{frame}' to '{tree.root}' at that time", [number]
                    )
            yield observation


def _messages(path: StrPath, topic: str | None) -> Iterator[tuple[str, float, Any]]:
    """The messages that we use, each with its topic (less the slash) and its time of arrival."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        cause = 'reading a ROS bag needs the [ros] extra: pip install ".[ros]", or rosbags itself'
        raise InputError(cause, path) from None
    limit, size = current_limits().log_size, 0
    try:
        with AnyReader([Path(path)], default_typestore=get_typestore(Stores.LATEST)) as bag:
            wanted = {_MOVING, _STATIC, _JOINTS, _attempts_topic(topic, bag.topics, path)}
            connections = [c for c in bag.connections if c.topic.lstrip("/") in wanted]
            for connection, nanoseconds, data in bag.messages(connections):
                if (size := size + len(data)) > limit * MEGABYTE:
                    cause = f"larger than {limit:g} MB; raise the limit with --max-log-size"
                    raise InputError(cause, path)
                message = bag.deserialize(data, connection.msgtype)
                yield connection.topic.lstrip("/"), nanoseconds / 1e9, message
    except SkillmendError:
        raise
    except Exception as error:  # A damaged bag fails in SQLite, YAML, a decompressor or a decoder.
        hint = "if a crash cut it short, `rosbag reindex` or `ros2 bag reindex` may mend it"
        raise InputError(f"this bag cannot be read ({error}); {hint}", path) from None


def _attempts_topic(topic: str | None, topics: Mapping[str, object], path: StrPath) -> str:
    others = [name for name in topics if name.lstrip("/") not in (_MOVING, _STATIC, _JOINTS)]
    if topic is None:
        have = f"this one has {listed(others)}" if others else "this one has none but transforms"
        raise InputError(f"name the topic of a bag's attempts with --topic; {have}", path)
    if topic.lstrip("/") not in (name.lstrip("/") for name in others):
        raise InputError(
            f"it has no topic of attempts '{topic}'{did_you_mean(topic, others)}", path
        )
    return topic.lstrip("/")


def _add_transforms(tree: FrameTree, message: Any, received: float | None, notes: Notes) -> None:
    for stamped in message.transforms:
        child, parent = (
            names.object_name(frame.lstrip("/"))
            for frame in (stamped.child_frame_id, stamped.header.frame_id)
        )
        shift, turn = stamped.transform.translation, stamped.transform.rotation
        numbers = (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
        try:
            if not math.isfinite(sum(numbers)):
                raise InputError("a number is NaN")
            pose = Pose.from_numbers(numbers)
        except InputError:
            notes.add(f"transforms of '{child}' with NaN or a bad quaternion are left out")
        else:
            tree.add(child, parent, pose, None if received is None else _stamp(stamped) or received)


def _record(message: Any, selection: Selection) -> dict[str, Any]:
    """A message as a line of a log: from JSON or words in a string, or from its own fields."""
    fields = _plain(message)
    if isinstance(text := fields.get("data"), str) and "action" not in fields:
        if text.lstrip().startswith("{"):
            return {names.slug(key): entry for key, entry in parse_json(text).items()}
        words = names.words(text)
        if len(words) < 2 or cells.outcome(words[-1]) is None:
            raise InputError(
                f"expected JSON, or words such as 'pick cup failed', but found '{text}'"
            )
        return {"action": words[0], "args": words[1:-1], "success": words[-1]}
    if "action" not in fields and not any(map(selection.is_outcome, fields)):
        raise InputError(
            f"expected the fields action, args and success, not {listed(list(fields))}"
        )
    record = {key: entry for key, entry in fields.items() if key in _RECORD_KEYS}
    values = {}
    for key, entry in fields.items():
        if selection.is_outcome(key):
            record[key] = entry
        elif key not in _RECORD_KEYS and isinstance(entry, int | float):
            values[key] = entry
    return record | {"before": {"values": values}}


def _plain(message: Any) -> dict[str, Any]:
    """A message's own fields, without its constants, and with times in seconds."""
    fields = {field.name: getattr(message, field.name) for field in dataclasses.fields(message)}
    return {
        name: (_time(entry) or None) if hasattr(entry, "nanosec") else entry
        for name, entry in fields.items()
        if not name.isupper() and not name.startswith("__")
    }


def _sensed(tree: FrameTree, joints: Mapping[str, Track], time: float) -> dict[str, Any]:
    found = {name: track.around(time) for name, track in joints.items()}
    return {
        "poses": {frame: list(pose) for frame, pose in tree.poses(time).items()},
        "joints": {n: float(f[0][0] + f[2] * (f[1][0] - f[0][0])) for n, f in found.items() if f},
    }


def _merged(sensed: dict[str, Any], given: object) -> object:
    """What the message itself says of a state goes before what the other topics say."""
    if not isinstance(given, dict):
        return sensed if given is None else given
    both = {part: sensed[part] | own for part in sensed if isinstance(own := given.get(part), dict)}
    return sensed | given | both


def _seconds(record: Mapping[str, Any], key: str) -> float | None:
    time = record.get(key)
    if time is not None and not (isinstance(time, int | float) and math.isfinite(time)):
        raise InputError(f"{key} should be a time in seconds, not {time!r}")
    return time


def _stamp(message: Any) -> float:
    """The time in a message's header, or 0 if it has none."""
    return _time(message.header.stamp) if hasattr(message, "header") else 0.0


def _time(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)
