"""Forward kinematics on a log: joint positions give each of a robot's links a pose."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from skillmend.errors import InputError, did_you_mean
from skillmend.files import StrPath
from skillmend.geometry import Floats, Pose
from skillmend.predicates.space import ProbeSpace
from skillmend.robots import Kinematics, load_kinematics
from skillmend.state import Observation, State


def with_link_poses(observations: Sequence[Observation], robot: Kinematics) -> list[Observation]:
    """The observations with a pose for every link whose joints they give."""
    states = [s for o in observations for s in (o.before, o.after) if s]
    logged = set().union(*(state.joints for state in states))
    if states and logged.isdisjoint(robot.joint_names):
        cause = "the log gives no joint positions, which --robot needs"
        if logged:
            name = min(logged)
            cause = f"the robot has no joint '{name}'{did_you_mean(name, robot.joint_names)}"
        raise InputError(cause, observations[0].path)
    posed = iter(_with_links(states, robot))
    return [replace(o, before=next(posed), after=o.after and next(posed)) for o in observations]


def _with_links(states: Sequence[State], robot: Kinematics) -> list[State]:
    """A logged pose wins over a computed one, and the root link's pose carries the whole robot."""
    positions = [[state.joints.get(name, np.nan) for name in robot.joint_names] for state in states]
    poses = robot.poses(np.reshape(positions, (len(states), len(robot.joint_names))))
    names = [name.lower() for name in poses]
    table = np.stack(list(poses.values()), axis=1)
    root = robot.link_names[0].lower()
    posed = []
    for state, row in zip(states, table, strict=True):
        known = np.isfinite(row).all(axis=1).tolist()
        links = {
            n: Pose(*pose) for n, pose, ok in zip(names, row.tolist(), known, strict=True) if ok
        }
        if root in state.poses:
            links = {name: state.poses[root] @ pose for name, pose in links.items()}
        posed.append(replace(state, poses={**links, **state.poses}) if state.joints else state)
    return posed


def linked(
    space: ProbeSpace, urdf: StrPath
) -> tuple[ProbeSpace, Callable[[Sequence[Observation]], Sequence[Observation]]]:
    """A space whose states have link poses, and the function that gives observations theirs."""
    robot = load_kinematics(urdf)
    given = {**space.fixed.joints, **space.joints}
    for name in sorted(given.keys() - set(robot.joint_names)):
        raise InputError(
            f"the robot has no joint '{name}'{did_you_mean(name, robot.joint_names)}", urdf
        )
    if not given:
        raise InputError("the space gives no joints, which --robot needs")

    def links(joints: Mapping[str, Floats]) -> dict[str, Floats]:
        unknown = np.full(len(next(iter(joints.values()))), np.nan)
        poses = robot.poses(
            np.column_stack([joints.get(name, unknown) for name in robot.joint_names])
        )
        return {name.lower(): pose for name, pose in poses.items() if np.isfinite(pose).all()}

    return replace(space, links=links), lambda observations: with_link_poses(observations, robot)
