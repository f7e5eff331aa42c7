# The start recorded in horizontal_stack_3obj/30.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/stacking.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: 0.004, head_tilt_joint: 0.878}
bodies:
  table: {pose: [0.6752, -0.0565, 0.6418, 0, 0, -3.1093]}
  cracker: {box: [0.0718, 0.164, 0.2134], at: {x: 0.50498, y: 0.09617, yaw: -0.0169}}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.61184, y: 0.15537, yaw: 0.9343}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.58912, y: 0.04859, yaw: 0.0025}}
