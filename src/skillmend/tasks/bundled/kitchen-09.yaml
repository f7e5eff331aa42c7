# The start recorded in drawer_shelf/33.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/kitchen.yaml
robot:
  joints: {torso_lift_joint: 0.110, head_pan_joint: -0.191, head_tilt_joint: 0.710}
bodies:
  table: {pose: [0.8504, -0.3960, 0.6291, 0, 0, -3.0733]}
  cabinet: {pose: [0.9507, 0.5138, 0.2772, 0, 0, 0.0619]}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.57676, y: 0.03576, yaw: 0.0988}}
  gelatin: {box: [0.03, 0.0892, 0.0731], at: {x: 0.56009, y: 0.14947, yaw: 1.3513}}
  popcorn: {box: [0.0383, 0.1265, 0.085], at: {x: 0.84658, y: 0.50301, yaw: 0.5546}}
