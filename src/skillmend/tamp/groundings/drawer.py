"""Opening and shutting a drawer."""

import math
from dataclasses import dataclass

import numpy as np

from skillmend.geometry import Pose
from skillmend.tamp.groundings.grasps import CLEAR, backed_off
from skillmend.tamp.groundings.grounding import Grounding, check_ranges
from skillmend.tamp.script import Script
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Infeasible

_BOTH_WAYS_UP = np.array([(0.0, 0.0, 1.0), (0.0, 0.0, -1.0)])


@dataclass(frozen=True)
class OpenDrawer(Grounding):
    """Take a drawer by its handle, slide it, and let go.

    Attributes:
        object: The parameter that names the drawer.
        gripper: The one that names the gripper. A robot with one needs none.
        to: The share of its travel at which to leave it: 1 opens it and 0 shuts it.
        gap: The room between each open finger and the handle, in metres.
    """

    object: str
    gripper: str | None = None
    to: float = 1.0
    gap: float = 0.012

    def __post_init__(self) -> None:
        check_ranges(self, to=(0, 1), gap=(0.003, 1))

    @property
    def reliable(self) -> bool:
        return False

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.object,)

    @property
    def moves(self) -> tuple[str, ...]:
        return (self.object,)

    def ground(self, script: Script) -> None:
        drawer, gripper = script.argument(self.object), script.gripper(self.gripper)
        belief = script.belief
        if (slider := belief.body(drawer).slider) is None:
            raise Infeasible(f"'{drawer}' is not a drawer")
        pose = belief.pose(drawer)
        ways_up = Space("roll", belief, drawer, pose, (0, 0, 1), _BOTH_WAYS_UP, learnable=False)
        upside_down = script.choose("roll", ways_up)[2] < 0
        handle = slider.handle @ Pose.from_rpy(0, 0, 0, roll=math.pi * upside_down)
        start, end = pose @ handle, slider.pose_at(self.to * slider.travel) @ handle
        standoff = belief.gripper(gripper).tip + slider.handle_width + CLEAR
        width = slider.handle_width + 2 * self.gap

        script.open(gripper, width)
        script.approach(gripper, start, backed_off(start, standoff))
        script.grip(gripper, drawer, slider.handle_width)
        script.straight(gripper, end, touching=belief.riders(drawer))  # They move along with it.
        script.open(gripper, width)
        script.straight(gripper, backed_off(end, standoff))
