"""The newest transforms of a live tf tree."""

import math
from typing import Any, NamedTuple

from skillmend.errors import InputError, did_you_mean
from skillmend.execution.world import RobotStopped
from skillmend.geometry import Pose


class FramePose(NamedTuple):
    """A frame's pose, and the oldest transform that it rests on.

    Attributes:
        stamp: That transform's time, or infinity if all are static.
        oldest: That transform's child frame.
    """

    pose: Pose
    stamp: float
    oldest: str


class LatestTransforms:
    """One transform for each child frame. The robot looks only at rest, so none is interpolated."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, FramePose]] = {}

    def add(self, message: Any, *, static: bool = False) -> None:
        """Take in a `tf2_msgs/TFMessage`. As in tf2, what is not a transform is dropped."""
        for each in message.transforms:
            child, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
            try:
                pose = pose_of(each.transform.translation, each.transform.rotation)
            except RobotStopped:
                continue
            stamp = math.inf if static else seconds_of(each.header.stamp)
            if child != parent:
                self._links[child] = parent, FramePose(pose, stamp, child)

    def lookup(self, frame: str, reference: str) -> FramePose | None:
        """A frame's pose in another, or None if they have no common ancestor."""
        up, down = self._ancestors(frame.lstrip("/")), self._ancestors(reference.lstrip("/"))
        if (common := next((name for name in up if name in down), None)) is None:
            return None
        oldest = min(up[common], down[common], key=lambda found: found.stamp)
        return oldest._replace(pose=down[common].pose.inverse() @ up[common].pose)

    def why_not(self, frame: str, reference: str) -> str:
        """Why `lookup` finds nothing."""
        known = {*self._links, *(parent for parent, _ in self._links.values())}
        if not known:
            return "nothing has come on tf"
        for name in (reference, frame):
            if name.lstrip("/") not in known:
                return f"tf has no frame '{name}'{did_you_mean(name, known)}"
        return f"tf does not connect '{frame}' to '{reference}'"

    def _ancestors(self, frame: str) -> dict[str, FramePose]:
        """A frame's pose in itself and in each frame above it, nearest first."""
        found = {frame: (below := FramePose(Pose(), math.inf, frame))}
        while (link := self._links.get(frame)) and link[0] not in found:
            frame, step = link
            oldest = min(below, step, key=lambda each: each.stamp)
            below = found[frame] = oldest._replace(pose=step.pose @ below.pose)
        return found


def seconds_of(stamp: Any) -> float:
    """A `builtin_interfaces/Time` in seconds."""
    return float(stamp.sec + stamp.nanosec / 1e9)


def pose_of(position: Any, rotation: Any) -> Pose:
    """The pose that a message's point and quaternion make."""
    numbers = [position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w]
    if not math.isfinite(sum(numbers)):
        raise RobotStopped("a pose from ROS is not finite")
    try:
        return Pose.from_numbers(numbers)
    except InputError as error:
        raise RobotStopped(f"a pose from ROS is wrong: {error.cause}") from None
