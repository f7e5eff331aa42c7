from pathlib import Path

import numpy as np
import pytest

from skillmend.files import write_yaml
from skillmend.perception import Percept
from skillmend.tasks import load_task


class PaperWorld:
    """A second `World`, with no physics and no MuJoCo: joints go where they are told.

    A body between closing fingers follows the hand. `hidden` maps a body to the one that hides it,
    for as long as that stays where it started.
    """

    def __init__(self, task, hidden=None):
        scenario = task.draw(0)
        self.robot, self.hand = task.robot, task.robot.grippers["gripper"]
        self.q = scenario.prior.q.copy()
        self.poses = {body.name: body.pose for body in scenario.setup.bodies if body.movable}
        self.start, self.hidden = dict(self.poses), hidden or {}
        self.grasp, self.clock, self.fumbles = None, 0.0, 0

    def time(self):
        return self.clock

    def joints(self):
        return dict(zip(self.robot.joint_names, self.q, strict=True))

    def look(self):
        covered = {body for body, by in self.hidden.items() if self.poses[by] == self.start[by]}
        return Percept({name: pose for name, pose in self.poses.items() if name not in covered})

    def follow(self, joints, times, positions, touching):
        indices = [self.robot.index(joint) for joint in joints]
        assert np.abs(self.q[indices] - positions[0]).max() < 0.006, "a trajectory starts elsewhere"
        self.q[indices], self.clock = positions[-1], self.clock + times[-1]
        if self.grasp:
            self.poses[self.grasp[0]] = self.tool() @ self.grasp[1]

    def open(self, gripper, width):
        self.q, self.grasp = self.robot.configuration(self.hand.opening(width), self.q), None

    def close(self, gripper, touching):
        relative = {name: self.tool().inverse() @ pose for name, pose in self.poses.items()}
        between = [(n, p) for n, p in relative.items() if abs(p.y) < 0.01 and abs(p.z) < 0.03]
        self.fumbles -= 1
        caught = between and self.fumbles < 0
        self.open(gripper, 0.04 if caught else 0.0)
        self.grasp = between[0] if caught else None

    def tool(self):
        return self.robot.pose(self.q, self.hand.frame)


@pytest.fixture
def paper_world():
    return PaperWorld


@pytest.fixture
def two_blocks(tmp_path):
    """Loads a task in which block a goes to a pad, with any of its keys changed."""
    base = Path(__file__).parent.parent / "formats" / "task-1.yaml"

    def load(**changes):
        write_yaml(tmp_path / "task.yaml", "task", {"extends": str(base), **changes})
        return load_task(tmp_path / "task.yaml")

    return load
