"""A driver with no robot. It believes every command, and prints what a real one would be sent."""

import skillmend


class DryRun:
    def __init__(self):
        self.clock = 0.0
        arm = (-1.3, -0.4, 0.0, -2.0, 0.0, 1.6, 0.0)
        self.positions = {f"panda_joint{number}": at for number, at in enumerate(arm, 1)}
        self.positions["panda_finger_joint1"] = 0.04
        self.unmoved = {
            "cube": skillmend.Pose(0.48, 0, 0.02),
            "carton": skillmend.Pose(0.6, -0.2, 0.07),
        }

    def time(self):
        return self.clock

    def joints(self):
        return self.positions

    def look(self):
        return skillmend.Percept(poses=self.unmoved, stamp=self.clock)

    def follow(self, joints, times, positions, touching):
        print(f"move {len(joints)} joints for {times[-1]:.1f} s")
        self.clock += times[-1]
        self.positions.update(zip(joints, positions[-1], strict=True))
        return skillmend.CommandResult("done")

    def open(self, gripper, width):
        self.positions["panda_finger_joint1"] = width / 2

    def close(self, gripper, touching):
        self.positions["panda_finger_joint1"] = 0.02
        self.unmoved = {name: pose for name, pose in self.unmoved.items() if name not in touching}

    def stop(self):
        print("stop")
