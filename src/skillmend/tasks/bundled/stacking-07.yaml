# The start recorded in horizontal_stack_3obj/12.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/stacking.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: 0.005, head_tilt_joint: 0.887}
bodies:
  table: {pose: [0.6688, -0.0621, 0.6391, 0, 0, -3.1194]}
  cracker: {box: [0.0718, 0.164, 0.2134], at: {x: 0.54828, y: 0.13541, yaw: 0.1200}}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.43430, y: 0.13416, yaw: -0.5409}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.47540, y: 0.12483, yaw: -0.4510}}
