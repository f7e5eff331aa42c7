# The start recorded in horizontal_stack_3obj/00.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/stacking.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: -0.009, head_tilt_joint: 0.869}
bodies:
  table: {pose: [0.6702, -0.0520, 0.6422, 0, 0, -3.1032]}
  cracker: {box: [0.0718, 0.2134, 0.164], at: {x: 0.45633, y: 0.13140, yaw: 0.0180}}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.51805, y: 0.13985, yaw: 0.0610}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.56578, y: 0.14786, yaw: -0.0184}}
