"""A grounding of one's own: touch the top of a button with closed fingers."""

import math
from dataclasses import dataclass

import numpy as np

from skillmend import Grounding, Pose, Script, Space


@dataclass(frozen=True)
class Press(Grounding):
    button: str

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.button,)

    def ground(self, script: Script) -> None:
        button, gripper, belief = script.argument(self.button), script.gripper(None), script.belief
        top = belief.pose(button) @ Pose(z=belief.bodies[button].size[2] / 2)

        # One parameter: a point in a square about the button, whose bearing turns the hand.
        grid = np.array([(0.1, 0, 0), (0, 0.1, 0)])
        x, y, _ = script.choose("turn", Space("press", belief, button, top, (0.1, 0.1, 0), grid))
        height = belief.gripper(gripper).tip + 0.001
        down = top @ Pose.from_rpy(0, 0, height, pitch=math.pi / 2, yaw=math.atan2(y, x))
        above = Pose(z=0.05) @ down

        script.open(gripper, 0)
        script.approach(gripper, down, start=above, touching=[button])
        script.straight(gripper, above, touching=[button])
