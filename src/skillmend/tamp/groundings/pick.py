"""Picking a body up."""

from dataclasses import dataclass, replace

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Pose
from skillmend.tamp.belief import Hold
from skillmend.tamp.grasping.resting import DIRECTIONS, Direction, GraspOptions
from skillmend.tamp.groundings.faces import face_before, faces_for
from skillmend.tamp.groundings.grasp_choice import choose_grasp
from skillmend.tamp.groundings.grasps import Grasp
from skillmend.tamp.groundings.grounding import Grounding, check_ranges
from skillmend.tamp.groundings.placements import surface
from skillmend.tamp.groundings.regrasping import faces_to_serve
from skillmend.tamp.groundings.taking import take
from skillmend.tamp.script import Script
from skillmend.tamp.steps import Infeasible


@dataclass(frozen=True)
class Pick(Grounding):
    """Approach a body along a line, grip it, and lift it clear. Lengths are in meters.

    Attributes:
        object: The parameter that names the body.
        gripper: The one that names the gripper. A robot with one needs none.
        grasps: Where the hand may come from. The first is assumed of a body not yet seen.
        depth: How far the fingertips may reach past the near face. None is as far as they can.
        off_center: How far from the center of mass a grasp should be at most.
            Conditions in the PDDL that need more override it.
        gap: The room between each open finger and the body.
        widest: The most that the body may measure between the fingers. None is all that fits.
    """

    object: str
    gripper: str | None = None
    grasps: tuple[Direction, ...] = DIRECTIONS
    depth: float | None = None
    off_center: float = 0.01
    gap: float = 0.012
    widest: float | None = None

    def __post_init__(self) -> None:
        check_ranges(self, depth=(0.001, 1), off_center=(0, 1), gap=(0.003, 1), widest=(0.001, 1))
        if not self.grasps:
            raise InputError("'grasps' needs at least one of top, side and slanted")

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.object,)

    @property
    def options(self) -> GraspOptions:
        """Those that say which grasps it may use."""
        return GraspOptions(tuple(self.grasps), self.depth, self.off_center, self.gap, self.widest)

    def ground(self, script: Script) -> None:
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        take(script, body, gripper, self._choose(script, script.belief.pose(body)), self.gap)

    def assume(self, script: Script) -> None:
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        likeliest, pose = replace(self, grasps=self.grasps[:1]), script.belief.pose(gripper)
        grasp = likeliest._choose(script, upright := Pose(*pose[:3]))
        held = {**script.belief.held, gripper: Hold(body, grasp.pose.inverse() @ upright)}
        script.belief = replace(script.belief, held=held)
        script.grip(gripper, body, grasp.width)

    def _choose(self, script: Script, pose: Pose) -> Grasp:
        body, gripper = script.argument(self.object), script.gripper(self.gripper)
        if not script.belief.body(body).movable:
            raise Infeasible(f"'{body}' is fixed")
        if hold := script.belief.held.get(gripper):
            raise Infeasible(f"'{gripper}' already holds '{hold.body}'")
        how, downs, there = self.options, [], None
        if (then := script.transfer) is not None:
            belief, now = script.belief, face_before(script.belief, body)
            goal = faces_for(belief, body, then.region, then.upright, then.placing)[0]
            downs = faces_to_serve(belief, body, gripper, how, now, goal)
            if belief.located(belief.owner(then.region)) and np.allclose(now, goal, atol=0.1):
                there = surface(belief, then.region)[1]
        conditions = script.conditions
        return choose_grasp(script, "grasp", body, gripper, pose, how, conditions, downs, there)
