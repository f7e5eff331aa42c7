"""All that the executive can sense and command."""

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from skillmend.geometry import Floats
from skillmend.perception import Percept


class World(Protocol):
    """A robot and its sensors: the simulator, or your own driver.

    Commands return when the robot has stopped. One that is cut short need not say so: the executive
    reads the joints afterwards. `touching` names the bodies that the gripper is meant to touch.
    """

    def time(self) -> float:
        """Seconds since any fixed moment."""

    def joints(self) -> Mapping[str, float]:
        """The position of each joint, under its name in the URDF."""

    def look(self) -> Percept:
        """What the sensors report now."""

    def follow(
        self, joints: Sequence[str], times: Floats, positions: Floats, touching: Collection[str]
    ) -> None:
        """Move some joints through `positions`, (len(times), len(joints)). `times` starts at 0."""

    def open(self, gripper: str, width: float) -> None:
        """Move a gripper's fingers to a gap of `width`."""

    def close(self, gripper: str, touching: Collection[str]) -> None:
        """Close a gripper until its fingers stall, and keep squeezing."""
