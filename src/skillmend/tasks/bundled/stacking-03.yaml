# The start recorded in horizontal_stack_3obj/02.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/stacking.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: -0.024, head_tilt_joint: 0.873}
bodies:
  table: {pose: [0.6734, -0.0568, 0.6436, 0, 0, -3.1160]}
  cracker: {box: [0.0718, 0.2134, 0.164], at: {x: 0.55204, y: 0.11204, yaw: 0.0659}}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.44748, y: 0.11461, yaw: -0.0201}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.49850, y: 0.11227, yaw: 0.0318}}
