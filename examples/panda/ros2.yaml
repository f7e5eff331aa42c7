# The Panda of task.yaml behind ros2_control, with a pose estimator on tf and a depth camera.
format: skillmend-ros2/1
frame: world
controllers:
  /arm_controller/follow_joint_trajectory:
grippers:
  hand: {action: /gripper_controller/gripper_cmd, max_effort: 40}
poses:
  names: {cube: objects/cube, carton: objects/carton}
depth:
  image: /camera/depth/image_rect_raw
  info: /camera/depth/camera_info
  workspace: {x: [0.2, 0.8], y: [-0.45, 0.45], z: [-0.02, 0.5]}
