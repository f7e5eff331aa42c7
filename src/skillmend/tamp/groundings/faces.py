"""Which way up a body is put down. A face is named by the body's own vector that points down."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from skillmend.geometry import Pose
from skillmend.robots import Body
from skillmend.tamp.belief import Belief
from skillmend.tamp.carrying import hanging_from
from skillmend.tamp.conditions import Conditions
from skillmend.tamp.grasping.resting import level_box
from skillmend.tamp.groundings.placements import surface
from skillmend.tamp.steps import Infeasible

Face: TypeAlias = tuple[float, ...]

_UPRIGHT = 0.35  # A body whose z axis is within this many radians of the vertical stands upright.
_STEADY = 0.1  # The least tilt, in radians, that a face must withstand to be chosen freely.
_SPINS = 12
_YAWS = np.linspace(0, 2 * math.pi, 24, endpoint=False)


@lru_cache(maxsize=1024)
def face_of(body: Body, pose: Pose, tilt: float = math.pi) -> Face:
    """The stable face nearest to the one that is down at a pose, if it is within `tilt`."""
    return tuple(((-body.leveled(pose, tilt).rotation[2]).round(9) + 0.0).tolist())


def face_before(belief: Belief, name: str) -> Face:
    """The face on which a body lies, or lay before it was taken, or over which it now hangs.

    A body that was never seen stood upright.
    """
    body, pose = belief.bodies[name], belief.poses.get(name, Pose())
    if (gripper := belief.holder(name)) and (down := hanging_from(belief, gripper)):
        pose = body.standing(down)
    if pose.axes[8] >= math.cos(_UPRIGHT):
        return face_of(body, pose if body.rest_of(pose) else Pose(), _UPRIGHT)
    return face_of(body, pose)


def steady_faces(body: Body) -> list[Face]:
    """The faces on which a body neither rolls nor topples easily, the likeliest first."""
    return [face_of(body, rest.pose) for rest in body.rests if rest.tipping >= _STEADY]


def rolling_faces(body: Body) -> list[Face]:
    """Some faces from all round each of a body's curved sides."""
    sides = (np.array(sorted(map(tuple, rest.faces))) for rest in body.rests if rest.rolls)
    downs = (down for side in sides for down in side[:: len(side) // _SPINS + 1])
    return [face_of(body, body.standing(down)) for down in downs]


def faces_for(
    belief: Belief, name: str, region: str, upright: bool | None, conditions: Conditions
) -> list[Face]:
    """The faces on which a body may be put in a region, the best first. `Place` has the rules."""
    body, before = belief.bodies[name], face_before(belief, name)
    standing, has_stood = face_of(body, Pose(), _UPRIGHT), -before[2] >= math.cos(_UPRIGHT)
    if has_stood and upright is not False:
        return [before]
    can_stand = body.rest_of(Pose(), _UPRIGHT) is not None
    if upright:
        if not can_stand:
            raise Infeasible(f"'{name}' cannot stand upright: it has no stable face under its z")
        return [standing]
    if belief.riders(name):
        return [before]
    area = belief.regions.get(region)
    needs_room = area and not _fits(body, before, area.size) and _fits(body, standing, area.size)
    first = standing if can_stand and (needs_room or body.keep_upright is not None) else before
    faces = list(dict.fromkeys([before if has_stood else first, before, *steady_faces(body)]))
    for part in conditions.parts:
        each = replace(conditions, parts=(part,))
        faces = [face for face in faces if _may_hold(each, belief, name, region, face)] or faces
    return faces


def _fits(body: Body, face: Face, size: tuple[float, float]) -> bool:
    footprint = level_box(body, body.standing(face)).size[:2]
    return bool((np.sort(footprint) <= np.sort(size)).all())


def _may_hold(conditions: Conditions, belief: Belief, name: str, region: str, face: Face) -> bool:
    """Whether some conditions hold at any yaw of a body on a face in the middle of a region."""
    owner = belief.owner(region)
    middle = Pose(*surface(belief, region)[1][:3]) if belief.located(owner) else Pose()
    lying = belief.bodies[name].standing(face)
    poses = np.array([middle @ Pose.from_rpy(0, 0, 0, yaw=yaw) @ lying for yaw in _YAWS])
    hands = dict.fromkeys(belief.robot.grippers.keys() & set(conditions.args), poses * np.nan)
    return bool(conditions.margins(belief, {**hands, name: poses}).max() >= 0)
