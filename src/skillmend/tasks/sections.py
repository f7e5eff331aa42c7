"""From the sections of a task file to the robot, the problem, the groundings and the behaviors."""

import dataclasses
import inspect
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from skillmend.errors import InputError, SkillmendError, did_you_mean
from skillmend.execution import BEHAVIORS, HEAD, Behavior
from skillmend.files import blame, is_reference, load_object
from skillmend.pddl import Domain, Problem, parse_problem, read_problem
from skillmend.robots import Robot, load_robot, with_gripper, with_suction
from skillmend.tamp import GROUNDINGS, Grounding
from skillmend.tasks.schema import (
    ActionSection,
    CameraSection,
    GripperSection,
    ProblemSection,
    RobotSection,
)

_USER_MODULE = "skillmend_user_"  # How `load_module` names what it runs.


@contextmanager
def blaming(path: Path, key: str = "") -> Iterator[None]:
    """Give an error its place: a line of the user's Python, or else `key` in the file `path`."""
    try:
        yield
    except InputError as error:
        if error.path:
            raise
        raise InputError(f"{key}: {error.cause}" if key else error.cause, path) from None
    except SkillmendError:
        raise
    except Exception as error:
        modules = (
            f.f_globals.get("__name__", "") for f, _ in traceback.walk_tb(error.__traceback__)
        )
        if any(module.startswith(_USER_MODULE) for module in modules):
            raise blame(error) from error
        raise  # Ours, or from an object that the calling program passed in and may want to catch.


def build_robot(section: RobotSection, camera: CameraSection | None) -> Robot:
    """The robot, with its grippers, where it stands."""
    robot = load_robot(
        section.urdf,
        section.srdf,
        package_paths=section.packages,
        args=section.args,
        joint_limits=section.joint_limits,
    )
    if any(gripper.fingers or gripper.suction for gripper in section.grippers.values()):
        listed = {name: hand for name, hand in robot.grippers.items() if name in section.grippers}
        robot = replace(robot, grippers=listed)
    for name, gripper in section.grippers.items():
        robot = _with_end_effector(robot, name, gripper)
    if not robot.grippers:
        raise InputError("it has no gripper; name one under 'grippers', with its 'fingers'")
    if camera and camera.link:
        robot.chain(camera.link)
    if camera and camera.aim:
        robot = _with_group(robot, HEAD, camera.aim)
    if section.state and section.state not in robot.states:
        hint = did_you_mean(section.state, robot.states)
        raise InputError(f"the SRDF has no state '{section.state}'{hint}")
    robot = robot.placed(section.pose) if section.pose else robot
    robot = robot.with_planar_base(section.base.x, section.base.y) if section.base else robot
    for joint, (low, high) in section.joints.items():
        own = robot.active_joints[robot.index(joint)]
        if low < own.lower - own.overrun[0] or high > own.upper + own.overrun[1]:
            raise InputError(f"'{joint}' must be between {own.lower:g} and {own.upper:g}")
    return robot


def _with_end_effector(robot: Robot, name: str, section: GripperSection) -> Robot:
    group, known = section.arm, robot.grippers.get(name)
    if isinstance(group, list):
        robot, group = _with_group(robot, f"{name}_arm", group), f"{name}_arm"
    group = group or (known.group if known else None)
    if cup := section.suction:
        return with_suction(robot, name, cup.link, cup.radius, cup.pose, group)
    if not (joints := section.fingers or (known.joints if known else ())):
        hint = did_you_mean(name, robot.grippers)
        raise InputError(f"'{name}' needs its 'fingers', or must be a gripper of the SRDF{hint}")
    frame = (section.frame.link, section.frame.pose) if section.frame else None
    pads, closed, opened = section.pads, section.closed, section.open
    return with_gripper(
        robot, name, joints, group, pads=pads, closed=closed, opened=opened, frame=frame
    )


def _with_group(robot: Robot, name: str, joints: list[str]) -> Robot:
    return replace(robot, groups={**robot.groups, name: tuple(sorted(joints, key=robot.index))})


def build_problem(section: ProblemSection | str, domain: Domain) -> Problem:
    """The problem, from a PDDL file or from the task file's own short form."""
    if isinstance(section, str):
        return read_problem(section, domain)
    typed = sorted(section.objects.items(), key=lambda pair: pair[1] == "object")
    objects = " ".join(name if kind == "object" else f"{name} - {kind}" for name, kind in typed)
    facts = " ".join(
        fact if fact.lstrip().startswith("(") else f"({fact})" for fact in section.init
    )
    text = f"(:objects {objects}) (:init {facts}) (:goal {section.goal})"
    return parse_problem(f"(define (problem task) (:domain {domain.name}) {text})", domain)


def build_grounding(section: ActionSection) -> Grounding | None:
    """An action's grounding, with the section's other keys as its arguments."""
    options = section.model_extra or {}
    if section.grounding is None:
        if options:
            raise InputError(f"unknown key '{min(options)}', since there is no 'grounding'")
        return None
    kind = _named(section.grounding, GROUNDINGS, "grounding", "CLASS")
    if not (isinstance(kind, type) and issubclass(kind, Grounding)) or inspect.isabstract(kind):
        raise InputError(f"'{section.grounding}' is not a subclass of Grounding with a 'ground'")
    parameters = inspect.signature(kind).parameters
    if unknown := options.keys() - parameters.keys():
        raise InputError(f"unknown key '{min(unknown)}'{did_you_mean(min(unknown), parameters)}")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in options:
            raise InputError(f"the key '{key}' is needed")
    if not dataclasses.is_dataclass(kind):
        return kind(**options)
    try:
        return TypeAdapter(kind).validate_python(options)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join([*map(str, first["loc"][:1]), cause])) from None


def build_behavior(name: str, grounding: Grounding | None) -> Behavior:
    """A bundled behavior that suits a grounding, or a function from a user's file."""
    if name in BEHAVIORS:
        behavior, kind = BEHAVIORS[name]
        if not isinstance(grounding, kind):
            needed = next(key for key, its in GROUNDINGS.items() if its is kind)
            raise InputError(f"the behavior '{name}' needs the grounding '{needed}'")
        return behavior
    if not callable(function := _named(name, BEHAVIORS, "behavior", "FUNCTION")):
        raise InputError(f"'{name}' is not a function")
    return function


def _named(name: str, bundled: Mapping[str, object], what: str, form: str) -> object:
    if is_reference(name):
        return load_object(name)
    if name not in bundled:
        cause = f"'{name}' is neither a bundled {what} nor FILE.py:{form}"
        raise InputError(cause + did_you_mean(name, bundled))
    return bundled[name]
