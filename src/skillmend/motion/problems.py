"""Files of motion problems, in MotionBenchMaker's terms."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from skillmend.errors import InputError, SkillmendWarning, did_you_mean
from skillmend.files import StrPath, read_document, validate
from skillmend.geometry import Floats, Pose
from skillmend.motion.models import LARGEST_POSITION
from skillmend.robots import Box, Cloud, Convex, Cylinder, Obstacle, Robot, Scene, Shape, Sphere

_Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Position: TypeAlias = Annotated[_Number, Field(ge=-LARGEST_POSITION, le=LARGEST_POSITION)]
_Length: TypeAlias = Annotated[_Number, Field(ge=0)]
_Point: TypeAlias = tuple[_Number, _Number, _Number]
_WORLD_FRAMES = ("world", "map", "odom")


@dataclass(frozen=True, eq=False)
class MotionProblem:
    """One query. `start` and `goals` are whole configurations, and `joints` are what may move."""

    index: int
    joints: tuple[str, ...]
    start: Floats
    goals: Floats
    scene: Scene


class _Entry(BaseModel):
    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)


class _Posed(_Entry):
    name: str | None = None
    position: _Point
    quat_xyzw: tuple[_Number, _Number, _Number, _Number] = (0, 0, 0, 1)

    def shape(self) -> Shape:
        raise NotImplementedError


class _Box(_Posed):
    size: tuple[_Length, _Length, _Length]

    def shape(self) -> Shape:
        return Box(self.size)


class _Cylinder(_Posed):
    radius: _Length
    height: _Length

    def shape(self) -> Shape:
        return Cylinder(self.radius, self.height)


class _Sphere(_Posed):
    radius: _Length

    def shape(self) -> Shape:
        return Sphere(self.radius)


class _Hull(_Posed):
    position: _Point = (0, 0, 0)
    points: list[_Point]

    def shape(self) -> Shape:
        return Convex(self.points)


class _Cloud(_Hull):
    radius: _Length = Cloud.radius

    def shape(self) -> Shape:
        return Cloud(np.array(self.points), self.radius)


class _Problem(_Entry):
    index: int | None = None
    start: list[_Position]
    goals: list[list[_Position]] = Field(min_length=1)
    other_joints: dict[str, _Position] = {}
    boxes: list[_Box] = []
    cylinders: list[_Cylinder] = []
    spheres: list[_Sphere] = []
    hulls: list[_Hull] = []
    clouds: list[_Cloud] = []

    def obstacles(self) -> Iterator[tuple[str, _Posed]]:
        for kind in ("boxes", "cylinders", "spheres", "hulls", "clouds"):
            for number, entry in enumerate(getattr(self, kind)):
                yield f"{kind}.{number}", entry


class _File(_Entry):
    robot: str | None = None
    scenario: str | None = None
    joints: list[str] = Field(min_length=1)
    base_frame: str | None = None
    problems: list[_Problem]


def read_problems(path: StrPath, robot: Robot) -> list[MotionProblem]:
    """Read a JSON or YAML file of problems for a robot."""
    file = validate(_File, read_document(path, "motion-problems"), path)
    _warn_of_unknown_keys(file, path)
    place = "joints"
    try:
        if len({robot.index(joint) for joint in file.joints}) < len(file.joints):
            raise InputError(f"'{max(file.joints, key=file.joints.count)}' is listed twice")
        place, frame = "base_frame", file.base_frame or robot.root
        if frame in _WORLD_FRAMES and frame not in robot.link_names:
            frame = robot.root
        robot.chain(frame)
        problems = []
        for number, problem in enumerate(file.problems):
            place = f"problems.{number}"
            problems.append(_problem(robot, tuple(file.joints), frame, problem, number))
    except InputError as error:
        raise InputError(f"{place}: {error.cause}", path) from None
    _warn_of_misspelt_joints(file, robot, path)
    return problems


def _problem(
    robot: Robot, joints: tuple[str, ...], frame: str, problem: _Problem, number: int
) -> MotionProblem:
    known = {name: q for name, q in problem.other_joints.items() if name in robot.joint_names}
    rest = robot.configuration(known)

    def whole(positions: list[float], what: str) -> Floats:
        if len(positions) != len(joints):
            raise InputError(f"{what} has {len(positions)} positions for {len(joints)} joints")
        return robot.configuration(dict(zip(joints, positions, strict=True)), rest)

    start = whole(problem.start, "the start")
    goals = np.array([whole(goal, "a goal") for goal in problem.goals])
    base, obstacles = robot.pose(start, frame), []
    for place, entry in problem.obstacles():
        try:
            pose = base @ Pose.from_numbers(entry.position + entry.quat_xyzw)
            obstacles.append(Obstacle(entry.name or place, entry.shape(), pose))
        except InputError as error:
            raise InputError(f"{place}: {error.cause}") from None
    index = number + 1 if problem.index is None else problem.index
    return MotionProblem(index, joints, start, goals, Scene(tuple(obstacles)))


def _warn_of_unknown_keys(file: _File, path: StrPath) -> None:
    """Refuse a key that is nearly one of ours, since it may hide an obstacle; mention the rest."""
    shapes = (entry for problem in file.problems for _, entry in problem.obstacles())
    unknown = set()
    for entry in (file, *file.problems, *shapes):
        for key in entry.model_extra or ():
            hint = did_you_mean(key, type(entry).model_fields.keys() - entry.model_fields_set)
            if hint.endswith("?"):
                raise InputError(f"unknown key '{key}'{hint}", path)
            unknown.add(key)
    if unknown:
        message = f"{path}: ignoring the unknown keys {', '.join(sorted(unknown))}"
        warnings.warn(message, SkillmendWarning, stacklevel=3)


def _warn_of_misspelt_joints(file: _File, robot: Robot, path: StrPath) -> None:
    """`other_joints` may name joints that the robot lacks, but not quietly in place of its own."""
    own = {joint.name for joint in robot.joints}
    hints: dict[str, str] = {}
    for given in {frozenset(problem.other_joints) for problem in file.problems}:
        unset = set(robot.joint_names) - given - set(file.joints)
        hints |= {name: did_you_mean(name, unset) for name in given - own if unset}
    for name, hint in sorted(hints.items()):
        message = f"{path}: other_joints: ignoring '{name}', which the robot lacks{hint}"
        warnings.warn(message, SkillmendWarning, stacklevel=3)
