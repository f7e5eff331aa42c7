# Universal Robots' ROS 2 driver, Robotiq's controller, and something that puts the cube on tf.
format: skillmend-ros2/1
frame: world
controllers:
  /scaled_joint_trajectory_controller/follow_joint_trajectory:
grippers:
  hand: {action: /robotiq_gripper_controller/gripper_cmd, type: ParallelGripperCommand, max_effort: 50}
