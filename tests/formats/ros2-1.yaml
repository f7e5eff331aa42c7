format: skillmend-ros2/1
frame: base_link
joint_states: /fetch/joint_states
joint_prefix: fetch_
tf: /fetch/tf
controllers:
  /arm/follow_joint_trajectory:
grippers:
  gripper: {action: /hand/gripper_cmd, max_effort: 60, position: gap, holding: /hand/holding}
poses: {detections: /objects, names: {a: 17}, may_be_empty: false}
depth:
  image: /head/depth
  info: /head/camera_info
  workspace: {x: [0.4, 1.1], y: [-0.7, 0.7], z: [0.6, 1.2]}
values: {mass a: /scale}
openings: {}
reset: /cell/reset
use_sim_time: true
timeout: 1
connect_timeout: 10
