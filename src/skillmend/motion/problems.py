"""Files of motion problems, in MotionBenchMaker's terms."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from skillmend.errors import InputError, did_you_mean, warn
from skillmend.files import StrPath, read_document, validate
from skillmend.geometry import Floats, Pose
from skillmend.motion.frames import aligning
from skillmend.motion.models import LARGEST_POSITION
from skillmend.robots import (
    Box,
    Cloud,
    Convex,
    Cylinder,
    Obstacle,
    Robot,
    Scene,
    Shape,
    Sphere,
    load_mesh,
    resolve_uri,
)
from skillmend.robots.scene import unit_vector

_Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Position: TypeAlias = Annotated[_Number, Field(ge=-LARGEST_POSITION, le=LARGEST_POSITION)]
_Length: TypeAlias = Annotated[_Number, Field(ge=0)]
_Point: TypeAlias = tuple[_Number, _Number, _Number]
_Quaternion: TypeAlias = tuple[_Number, _Number, _Number, _Number]
_WORLD_FRAMES = ("world", "map", "odom")


@dataclass(frozen=True)
class LinkTarget:
    """A pose for a link in the world frame, with the arguments of `solve_ik` that loosen it."""

    link: str
    pose: Pose
    axis: tuple[float, ...] | None
    position_tolerance: float
    angle_tolerance: float


@dataclass(frozen=True, eq=False)
class MotionProblem:
    """One query. `start` and `goals` are whole configurations, and `joints` are what may move.

    The path may end at any of the goals, or of the `targets`.
    """

    index: int
    joints: tuple[str, ...]
    start: Floats
    goals: Floats
    targets: tuple[LinkTarget, ...]
    scene: Scene
    clearance: float


class _Entry(BaseModel):
    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)


class _Posed(_Entry):
    name: str | None = None
    position: _Point
    quat_xyzw: _Quaternion = (0, 0, 0, 1)

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        """The entry's shapes in its own frame. `find` locates a file that it names."""
        raise NotImplementedError


class _Box(_Posed):
    size: tuple[_Length, _Length, _Length]

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        return [Box(self.size)]


class _Cylinder(_Posed):
    radius: _Length
    height: _Length

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        return [Cylinder(self.radius, self.height)]


class _Sphere(_Posed):
    radius: _Length

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        return [Sphere(self.radius)]


class _Hull(_Posed):
    position: _Point = (0, 0, 0)
    points: list[_Point]

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        return [Convex(self.points)]


class _Cloud(_Hull):
    radius: _Length = Cloud.radius

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        return [Cloud(np.array(self.points), self.radius)]


class _Mesh(_Posed):
    position: _Point = (0, 0, 0)
    file: str
    scale: _Number | _Point = 1.0

    def shapes(self, find: Callable[[str], Path]) -> Sequence[Shape]:
        return load_mesh(find(self.file), self.scale).convex_pieces()


class _Target(_Entry):
    link: str
    position: _Point
    quat_xyzw: _Quaternion | None = None
    axis: _Point | None = None
    direction: _Point | None = None
    position_tolerance: _Length = 0.0
    angle_tolerance: _Length = 0.0

    def placed(self, base: Pose) -> LinkTarget:
        """The target in the world frame, given the pose of the frame that the file uses."""
        pose = Pose.from_numbers(self.position + (self.quat_xyzw or ()))
        angle = self.angle_tolerance if self.quat_xyzw or self.axis else math.pi
        if self.axis and self.direction and not self.quat_xyzw:
            axis = unit_vector(self.axis, "the axis")
            pose @= aligning(axis, unit_vector(self.direction, "the direction"))
        elif self.axis or self.direction:
            raise InputError("give `quat_xyzw`, or both `axis` and `direction`, or none of them")
        return LinkTarget(self.link, base @ pose, self.axis, self.position_tolerance, angle)


class _Keep(_Entry):
    link: str
    axis: _Point
    direction: _Point
    tolerance: _Length


class _Problem(_Entry):
    index: int | None = None
    start: list[_Position]
    goals: list[list[_Position]] = []
    targets: list[_Target] = []
    keep: list[_Keep] = []
    clearance: _Length = 0.0
    other_joints: dict[str, _Position] = {}
    boxes: list[_Box] = []
    cylinders: list[_Cylinder] = []
    spheres: list[_Sphere] = []
    hulls: list[_Hull] = []
    clouds: list[_Cloud] = []
    meshes: list[_Mesh] = []

    @field_validator("keep", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return [given] if isinstance(given, dict) else given or []

    def obstacles(self) -> Iterator[tuple[str, _Posed]]:
        for kind in ("boxes", "cylinders", "spheres", "hulls", "clouds", "meshes"):
            for number, entry in enumerate(getattr(self, kind)):
                yield f"{kind}.{number}", entry


class _File(_Entry):
    robot: str | None = None
    scenario: str | None = None
    joints: list[str] = Field(min_length=1)
    base_frame: str | None = None
    problems: list[_Problem]


def read_problems(
    path: StrPath, robot: Robot, package_paths: Sequence[StrPath] = ()
) -> list[MotionProblem]:
    """Read a JSON or YAML file of problems for a robot. `package_paths` helps to find meshes."""
    file = validate(_File, read_document(path, "motion-problems"), path)
    _warn_of_unknown_keys(file, path)
    place, find = "joints", partial(resolve_uri, beside=path, package_paths=package_paths)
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
            problems.append(_problem(robot, tuple(file.joints), frame, problem, number, find))
    except InputError as error:
        raise InputError(f"{place}: {error.cause}", path) from None
    _warn_of_misspelled_joints(file, robot, path)
    if any(len({target.link for target in problem.targets}) > 1 for problem in problems):
        warn("a path ends at any one of its `targets`, although they name different links", path)
    return problems


def _problem(
    robot: Robot,
    joints: tuple[str, ...],
    frame: str,
    problem: _Problem,
    number: int,
    find: Callable[[str], Path],
) -> MotionProblem:
    known = {name: q for name, q in problem.other_joints.items() if name in robot.joint_names}
    rest = robot.configuration(known)

    def whole(positions: list[float], what: str) -> Floats:
        if len(positions) != len(joints):
            raise InputError(f"{what} has {len(positions)} positions for {len(joints)} joints")
        return robot.configuration(dict(zip(joints, positions, strict=True)), rest)

    start = whole(problem.start, "the start")
    goals = np.array([whole(goal, "a goal") for goal in problem.goals]).reshape(-1, len(start))
    if not (problem.goals or problem.targets):
        raise InputError("there are no `goals` and no `targets`; give at least one")
    base, obstacles, targets = robot.pose(start, frame), [], []
    for place, entry in problem.obstacles():
        with _at(place):
            pose = base @ Pose.from_numbers(entry.position + entry.quat_xyzw)
            obstacles += [
                Obstacle(entry.name or place, shape, pose) for shape in entry.shapes(find)
            ]
    for place_number, target in enumerate(problem.targets):
        with _at(f"targets.{place_number}"):
            robot.chain(target.link)
            targets.append(target.placed(base))
    scene = Scene(tuple(obstacles))
    for keep in problem.keep:
        with _at("keep"):
            robot.chain(keep.link)
            direction = (base.rotation @ keep.direction).tolist()
            scene = scene.keeping(keep.link, keep.axis, direction, keep.tolerance)
    index = number + 1 if problem.index is None else problem.index
    return MotionProblem(index, joints, start, goals, tuple(targets), scene, problem.clearance)


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Put a place in the file before the cause of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _warn_of_unknown_keys(file: _File, path: StrPath) -> None:
    """Refuse a key that is nearly one of ours, since it may hide an obstacle; mention the rest."""
    shapes = (entry for problem in file.problems for _, entry in problem.obstacles())
    aims = (entry for problem in file.problems for entry in (*problem.targets, *problem.keep))
    unknown = set()
    for entry in (file, *file.problems, *shapes, *aims):
        for key in entry.model_extra or ():
            hint = did_you_mean(key, type(entry).model_fields.keys() - entry.model_fields_set)
            if hint.endswith("?"):
                raise InputError(f"unknown key '{key}'{hint}", path)
            unknown.add(key)
    if unknown:
        warn(f"ignoring the unknown keys {', '.join(sorted(unknown))}", path)


def _warn_of_misspelled_joints(file: _File, robot: Robot, path: StrPath) -> None:
    """`other_joints` may name joints that the robot lacks, but not quietly in place of its own."""
    own = {joint.name for joint in robot.joints}
    hints: dict[str, str] = {}
    for given in {frozenset(problem.other_joints) for problem in file.problems}:
        unset = set(robot.joint_names) - given - set(file.joints)
        hints |= {name: did_you_mean(name, unset) for name in given - own if unset}
    for name, hint in sorted(hints.items()):
        warn(f"other_joints: ignoring '{name}', which the robot lacks{hint}", path)
