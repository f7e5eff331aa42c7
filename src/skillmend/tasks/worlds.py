"""Opening a user's world by name: a ROS 2 settings file, or `FILE.py:NAME`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any, TypeAlias

from skillmend.errors import InputError
from skillmend.execution import RobotStopped, World, ros2
from skillmend.files import StrPath, is_reference, load_object, named_file
from skillmend.tasks.sections import blaming
from skillmend.tasks.task import Task

WorldOpener: TypeAlias = Callable[[], AbstractContextManager[World]]
"""Gives a world for the length of one trial, or of one call of a probe."""

_METHODS = ("time", "joints", "look", "follow", "open", "close")


def world_opener(name: StrPath, task: Task) -> WorldOpener:
    """Read what a name stands for now, to connect to it later."""
    if is_reference(str(name)):
        return partial(_python_world, load_object(str(name)), str(name))
    settings = ros2.read_settings(name, task.robot, task.sections.bodies)
    return partial(_ros2_world, settings, name, task)


@contextmanager
def _python_world(source: Any, reference: str) -> Iterator[World]:
    """A world, or what a class or a function makes. One that is a context manager is entered."""
    with blaming(named_file(reference)), ExitStack() as stack:
        world = source() if callable(source) else source
        if isinstance(world, AbstractContextManager):
            world = stack.enter_context(world) or world
        if lacking := [name for name in _METHODS if not callable(getattr(world, name, None))]:
            raise InputError(f"the world has no method '{lacking[0]}'")
        yield world


@contextmanager
def _ros2_world(settings: ros2.Ros2Settings, path: StrPath, task: Task) -> Iterator[World]:
    movable = [name for name, body in task.sections.bodies.items() if body.movable]
    with ExitStack() as stack:
        try:
            world = stack.enter_context(ros2.connected(settings, task.robot, movable))
        except RobotStopped as error:  # Nothing has moved: the robot is not what the file says.
            raise InputError(str(error), path) from None
        yield world
