# The start recorded in drawer_shelf/30.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/kitchen.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: -0.210, head_tilt_joint: 0.709}
bodies:
  table: {pose: [0.8487, -0.4014, 0.6364, 0, 0, -3.0787]}
  cabinet: {pose: [0.9554, 0.5109, 0.2815, 0, 0, 0.0630]}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.55593, y: 0.03896, yaw: 0.0597}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.56828, y: -0.15106, yaw: -1.0941}}
  popcorn: {box: [0.0383, 0.1265, 0.085], at: {x: 0.84659, y: 0.50329, yaw: 0.5546}}
