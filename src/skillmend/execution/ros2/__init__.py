"""A `World` that is a robot behind ROS 2 topics and actions."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from skillmend.execution.ros2.client import RclpyClient
from skillmend.execution.ros2.settings import Ros2Settings, read_settings
from skillmend.execution.ros2.world import Ros2World
from skillmend.robots import Robot

__all__ = ["Ros2Settings", "connected", "read_settings"]


@contextmanager
def connected(settings: Ros2Settings, robot: Robot, bodies: Iterable[str]) -> Iterator[Ros2World]:
    """The world that some settings name, through the user's rclpy, for the length of a block."""
    with closing(RclpyClient(settings.use_sim_time)) as client:
        world = Ros2World(settings, robot, bodies, client)
        world.connect()
        yield world
