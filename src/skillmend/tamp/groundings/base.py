"""Driving a mobile base up to a body or a region."""

import math
from dataclasses import dataclass

from skillmend.geometry import Pose
from skillmend.tamp.groundings.grounding import Grounding, check_ranges
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import CARDINAL, Space


@dataclass(frozen=True)
class MoveBase(Grounding):
    """Bring the arms to rest, and drive to a spot in a square about a target, facing it.

    Attributes:
        target: The parameter that names a body or a region.
        reach: Half the side of the square, in metres.
    """

    target: str
    reach: float = 0.5

    def __post_init__(self) -> None:
        check_ranges(self, reach=(0.01, 100))

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.target,)

    def ground(self, script: Script) -> None:
        target, belief = script.argument(self.target), script.belief
        frame = Pose(*belief.pose(target)[:3])
        half, grid = (self.reach, self.reach, 0.0), CARDINAL * self.reach
        x, y, _ = script.choose("base", Space("base", belief, target, frame, half, grid))
        for gripper in belief.robot.grippers:
            script.rest(gripper)
        script.drive(frame.x + x, frame.y + y, math.atan2(-y, -x))
