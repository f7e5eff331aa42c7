"""Narrowing joints' limits: by the joints that mimic them, and by MoveIt's joint_limits.yaml."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from skillmend.errors import InputError, listed, warn
from skillmend.files import StrPath, read_document, validate
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import Robot

_LEAST_SHARE = 0.01  # A follower that leaves its leader less of its range has wrong limits.


def with_mimic_limits(robot: Robot, path: StrPath) -> Robot:
    """A robot whose joints cannot drive a mimic past its own limits. `path` is for warnings."""
    joints = {joint.name: joint for joint in robot.joints}
    for follower in robot.joints:
        if not follower.mimic or not (ratio := follower.mimic.multiplier):
            continue
        leader, offset = joints[follower.mimic.joint], follower.mimic.offset
        lower, upper = sorted((end - offset) / ratio for end in (follower.lower, follower.upper))
        left, had = min(upper, leader.upper) - max(lower, leader.lower), leader.upper - leader.lower
        if left < _LEAST_SHARE * min(had, 2 * math.pi):
            cause = f"which would leave '{leader.name}', whose mimic it is, no room to move"
            warn(f"ignoring the position limits of '{follower.name}', {cause}", path)
            lower, upper = -math.inf, math.inf
        rates = follower.velocity / abs(ratio), follower.acceleration / abs(ratio)
        joints[leader.name] = _narrowed(leader, lower, upper, *rates)
    return replace(robot, joints=tuple(joints.values()))


def limits_file(srdf: StrPath | None, given: StrPath | None) -> StrPath | None:
    """The joint_limits.yaml that was given, or else the one beside the SRDF, if any."""
    beside = Path(srdf).parent / "joint_limits.yaml" if srdf else None
    return given or (beside if beside and beside.is_file() else None)


def with_limits_file(robot: Robot, path: StrPath) -> Robot:
    """A robot within the limits of a MoveIt joint_limits.yaml. They never widen its own."""
    from pydantic import BaseModel, ConfigDict, Field

    class Limits(BaseModel):
        model_config = ConfigDict(extra="allow")

        has_position_limits: bool = True
        min_position: Annotated[float, Field(allow_inf_nan=False)] = -math.inf
        max_position: Annotated[float, Field(allow_inf_nan=False)] = math.inf
        has_velocity_limits: bool = True
        max_velocity: Annotated[float, Field(ge=0)] = 0
        has_acceleration_limits: bool = True
        max_acceleration: Annotated[float, Field(ge=0)] = 0

    class LimitsFile(BaseModel):
        model_config = ConfigDict(extra="allow")

        joint_limits: dict[str, Limits]

    file = validate(LimitsFile, read_document(path, "joint-limits"), path)
    joints = {joint.name: joint for joint in robot.joints}
    unread, wider = set(file.model_extra or ()), []
    for name in sorted(file.joint_limits.keys() & joints.keys()):
        given, own = file.joint_limits[name], joints[name]
        ends = (given.min_position, given.max_position)
        lower, upper = ends if given.has_position_limits else (-math.inf, math.inf)
        velocity = (given.has_velocity_limits and given.max_velocity) or math.inf
        acceleration = (given.has_acceleration_limits and given.max_acceleration) or math.inf
        if max(lower, own.lower) > min(upper, own.upper):
            raise InputError(f"these limits of '{name}' and the robot's own do not overlap", path)
        joints[name] = _narrowed(own, lower, upper, velocity, acceleration)
        if math.isfinite(joints[name].lower) != math.isfinite(joints[name].upper):
            cause = f"'{name}' has no position limits of its own"
            raise InputError(f"{cause}, so give both min_position and max_position", path)
        unread.update(key for key in given.model_extra or () if not key.startswith("has_"))
        pairs = (-lower, -own.lower), (upper, own.upper), (velocity, own.velocity)
        wider += [name] * any(ours + 1e-6 < theirs < math.inf for theirs, ours in pairs)
    for names, what in (
        (sorted(file.joint_limits.keys() - joints.keys()), "joints that the robot does not have"),
        (wider, "limits that are wider than the robot's own, for"),
        (sorted(unread), "the keys"),
    ):
        if names:
            warn(f"ignoring {what}: {listed(names)}", path)
    return replace(robot, joints=tuple(joints.values()))


def _narrowed(joint: Joint, low: float, high: float, velocity: float, acceleration: float) -> Joint:
    lower, upper = max(joint.lower, low), min(joint.upper, high)
    below, above = joint.overrun
    bounded = joint.kind == "continuous" and math.isfinite(lower)
    return replace(
        joint,
        kind="revolute" if bounded else joint.kind,
        lower=lower,
        upper=upper,
        velocity=min(joint.velocity, velocity),
        acceleration=min(joint.acceleration, acceleration),
        overrun=(below and min(below, lower - low), above and min(above, high - upper)),
    )
