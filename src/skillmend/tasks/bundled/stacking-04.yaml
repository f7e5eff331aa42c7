# The start recorded in horizontal_stack_3obj/05.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/stacking.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: 0.005, head_tilt_joint: 0.881}
bodies:
  table: {pose: [0.6725, -0.0580, 0.6418, 0, 0, -3.1154]}
  cracker: {box: [0.0718, 0.2134, 0.164], at: {x: 0.52482, y: 0.14366, yaw: 0.0705}}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.59186, y: 0.14863, yaw: 0.0301}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.47035, y: 0.15168, yaw: 0.0454}}
