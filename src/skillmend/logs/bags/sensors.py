"""What a bag's sensor topics say, gathered as tracks. Topics are recognized by their type."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skillmend.geometry import Floats
from skillmend.logs.bag_options import frame_name
from skillmend.logs.bags.clock import StampClock
from skillmend.logs.bags.collision_objects import CollisionShapes
from skillmend.logs.bags.storage import Messages
from skillmend.logs.bags.tracks import Cadence, Track
from skillmend.logs.notes import Notes

_COMMANDS = re.compile(r"command|cmd|desired|target|goal|setpoint|reference|fake")
_QUATERNION_NORM_SLACK = 0.05


class Sighted(NamedTuple):
    """Something that a pose topic or a detector reports.

    Attributes:
        id: A detection's id, if it has one.
        kind: A detection's class, if it has one.
        rank: How many detections with this id and class come before it in a message.
    """

    topic: str
    id: str = ""
    kind: str = ""
    rank: int = 0


class Sensors:
    """The readings of a recording. A transform's reading is its parent's code, then its pose.

    Attributes:
        parents: The code of each namespace and parent frame.
        transforms: By namespace, child frame and cadence.
        sightings: Poses from pose topics and detectors.
        unoriented: The sighted things that came with no orientation.
        boxes: The sizes of detections' boxes.
        shapes: The sizes of MoveIt's collision objects.
        joints: By topic, joint and "position" or "effort".
        wrenches: Force, then torque, by topic and frame.
    """

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self.parents: dict[tuple[str, str], int] = {}
        self.transforms: dict[tuple[str, str, Cadence], Track] = {}
        self.sightings = defaultdict[Sighted, Track](lambda: Track(Cadence.SIGHTINGS))
        self.unoriented: set[Sighted] = set()
        self.boxes = defaultdict[Sighted, Track](lambda: Track(Cadence.LATCHED))
        self.shapes = CollisionShapes()
        self.joints = defaultdict[tuple[str, str, str], Track](lambda: Track(Cadence.STREAM))
        self.wrenches = defaultdict[tuple[str, str], Track](lambda: Track(Cadence.STREAM))
        self._ticks = Track(Cadence.STREAM)
        self._readers: dict[str, Callable[[str, Floats, Any], None]] = {
            "tf2_msgs/TFMessage": self._add_transforms,
            "tf/tfMessage": self._add_transforms,
            "sensor_msgs/JointState": self._add_joints,
            "geometry_msgs/WrenchStamped": self._add_wrench,
            "geometry_msgs/Wrench": self._add_wrench,
            "geometry_msgs/PoseStamped": self._add_pose,
            "geometry_msgs/PoseWithCovarianceStamped": self._add_pose,
            "vision_msgs/Detection3DArray": self._add_detections,
            "rosgraph_msgs/Clock": self._add_ticks,
        }

    def reads(self, topic: str, kind: str) -> bool:
        """Whether a topic of this type tells of the state. Commanded joints do not."""
        if kind == "sensor_msgs/JointState" and _COMMANDS.search(topic):
            return topic.endswith("/joint_states")
        return kind in self._readers or kind in CollisionShapes.TYPES

    def add(self, messages: Messages, kind: str) -> None:
        """Take in some messages of a topic for which `reads` holds."""
        if kind in CollisionShapes.TYPES:
            for message in messages.decoded():
                self.shapes.add(message.content, message.received)
            return
        for rows, message in messages.groups():
            self._readers[kind](messages.topic, messages.received[rows], message)

    def clock(self) -> StampClock:
        """The clock of the most frequent stamps. `/clock` serves if they are on it."""
        streams = [t for t in self.transforms.values() if t.cadence is Cadence.STREAM]
        streams += [*self.joints.values(), *self.wrenches.values()]
        tracks = sorted(filter(len, streams or self.sightings.values()), key=len, reverse=True)
        timings = (timing for track in tracks if len((timing := track.timing())[0]))
        received, stamps = next(timings, (np.zeros(0), np.zeros(0)))
        if len(self._ticks) and len(received):
            ticking = StampClock(*self._ticks.timing())
            lags = np.abs(ticking.of_stamps(stamps, received) - ticking.of_recording(received))
            if np.median(lags) < 1:
                return ticking
        return StampClock(received, stamps)

    def _add_transforms(self, topic: str, received: Floats, message: Any) -> None:
        namespace, _, last = topic.rpartition("/")
        cadence = Cadence.LATCHED if "static" in last else Cadence.STREAM
        for stamped in message.transforms:
            child, transform = frame_name(stamped.child_frame_id), stamped.transform
            if child == frame_name(stamped.header.frame_id) or not child:
                self._notes.add(f"transforms from '{child}' to itself are left out")
                continue
            track = self.transforms.setdefault((namespace, child, cadence), Track(cadence))
            poses = np.hstack(
                [_columns(transform.translation), _columns(transform.rotation, "xyzw")]
            )
            self._add_poses(track, child, namespace, received, stamped.header, poses)

    def _add_pose(self, topic: str, received: Floats, message: Any) -> None:
        pose = getattr(message.pose, "pose", message.pose)
        self._add_sighting(Sighted(topic), received, message.header, _pose_columns(pose))

    def _add_detections(self, topic: str, received: Floats, message: Any) -> None:
        ranks: defaultdict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(len(received)))
        for detection in message.detections:
            own = detection.header
            header = own if own.frame_id and stamp_of(own.stamp).all() else message.header
            frame = own.frame_id or header.frame_id
            sizes, centers = _columns(detection.bbox.size), _pose_columns(detection.bbox.center)
            kinds, guesses = _likeliest(detection.results, len(received))
            is_placed = centers[:, :3].any(axis=1) | np.isnan(guesses[:, 0])
            poses = np.where(is_placed[:, None], centers, guesses)
            for kind in Counter(kinds.tolist()):
                label = getattr(detection, "id", ""), kind
                for rank in np.unique(ranks[label][kinds == kind]).tolist():
                    rows = (kinds == kind) & (ranks[label] == rank)
                    sighted = Sighted(topic, *label, int(rank))
                    part = _Header(frame, stamp_of(header.stamp)[rows])
                    self._add_sighting(sighted, received[rows], part, poses[rows])
                    if (rows := rows & (sizes > 0).all(axis=1)).any():
                        self.boxes[sighted].add(received[rows], received[rows], sizes[rows])
                ranks[label] += kinds == kind

    def _add_sighting(self, sighted: Sighted, received: Floats, header: Any, poses: Floats) -> None:
        if (is_unset := ~poses[:, 3:].any(axis=1)).any():
            self.unoriented.add(sighted)
            poses[is_unset, 6] = 1
        namespace, name = sighted.topic.rpartition("/")[0], sighted.id or sighted.topic
        self._add_poses(self.sightings[sighted], name, namespace, received, header, poses)

    def _add_poses(
        self, track: Track, name: str, namespace: str, received: Floats, header: Any, poses: Floats
    ) -> None:
        parent = self.parents.setdefault(
            (namespace, frame_name(header.frame_id)), len(self.parents)
        )
        stamps, norms = stamp_of(header.stamp), np.linalg.norm(poses[:, 3:], axis=1)
        is_sound = np.isfinite(poses.sum(axis=1)) & (np.abs(norms - 1) <= _QUATERNION_NORM_SLACK)
        if not is_sound.all():
            self._notes.add(f"poses of '{name}' with NaN or a bad quaternion are left out")
            received, stamps, poses, norms = (a[is_sound] for a in (received, stamps, poses, norms))
        codes = np.full(len(poses), parent)
        track.add(
            received, stamps, np.column_stack([codes, poses[:, :3], poses[:, 3:] / norms[:, None]])
        )

    def _add_joints(self, topic: str, received: Floats, message: Any) -> None:
        stamps = stamp_of(message.header.stamp)
        for part in ("position", "effort"):
            for joint, column in zip(message.name, getattr(message, part).T, strict=False):
                if not np.isnan(column).all():  # As ros2_control reports what it cannot measure.
                    self.joints[topic, joint, part].add(
                        received, stamps, column[:, None].astype(float)
                    )

    def _add_wrench(self, topic: str, received: Floats, message: Any) -> None:
        wrench, frame, stamps = message, "", np.zeros(len(received))
        if hasattr(message, "header"):
            wrench, frame = message.wrench, frame_name(message.header.frame_id)
            stamps = stamp_of(message.header.stamp)
        readings = np.hstack([_columns(wrench.force), _columns(wrench.torque)])
        self.wrenches[topic, frame].add(received, stamps, readings)

    def _add_ticks(self, topic: str, received: Floats, message: Any) -> None:
        self._ticks.add(received, stamp_of(message.clock), np.zeros((len(received), 0)))


class _Header(NamedTuple):
    frame_id: str
    stamp: Floats


def stamp_of(time: Any) -> Any:
    """A ROS time in seconds: a number, or an array of them."""
    return time if isinstance(time, np.ndarray) else time.sec + time.nanosec / 1e9


def _columns(vector: Any, axes: str = "xyz") -> Floats:
    return np.column_stack([getattr(vector, axis) for axis in axes]).astype(float, copy=False)


def _pose_columns(pose: Any) -> Floats:
    return np.hstack([_columns(pose.position), _columns(pose.orientation, "xyzw")])


def _likeliest(results: list[Any], count: int) -> tuple[Any, Floats]:
    """In each of some messages, the class and the pose of a detection's best hypothesis."""
    if not results:
        return np.full(count, ""), np.full((count, 7), np.nan)
    hypotheses = [getattr(result, "hypothesis", result) for result in results]  # ROS 1 has none.
    best = np.argmax([h.score for h in hypotheses], axis=0), np.arange(count)
    kinds = [
        np.broadcast_to(h.class_id if hasattr(h, "class_id") else h.id, count) for h in hypotheses
    ]
    poses = [_pose_columns(result.pose.pose) for result in results]
    return np.array(kinds).astype(str)[best], np.array(poses)[best]
