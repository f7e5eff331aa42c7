"""Opening and shutting a drawer."""

import math
from dataclasses import dataclass

import numpy as np

from skillmend.geometry import Pose
from skillmend.tamp.groundings.grasps import CLEAR, Grasp
from skillmend.tamp.groundings.grounding import Grounding, check_ranges
from skillmend.tamp.groundings.handling import let_go, take_hold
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
        handle @= Pose(y=-float(belief.gripper(gripper).offset(slider.handle_width)))
        start, end = pose @ handle, slider.pose_at(self.to * slider.travel) @ handle
        standoff = belief.gripper(gripper).tip + slider.handle_width + CLEAR
        grasp = Grasp(start, slider.handle_width, standoff)

        take_hold(script, gripper, drawer, grasp, self.gap)
        script.straight(gripper, end, touching=belief.riders(drawer))  # They move along with it.
        let_go(script, gripper, drawer, grasp._replace(pose=end), self.gap)
