# The start recorded in drawer_shelf/23.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/kitchen.yaml
robot:
  joints: {torso_lift_joint: 0.112, head_pan_joint: -0.190, head_tilt_joint: 0.709}
bodies:
  table: {pose: [0.8428, -0.3971, 0.6330, 0, 0, -3.0763]}
  cabinet: {pose: [0.9480, 0.5000, 0.2904, 0, 0, 0.0649]}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.56895, y: 0.03829, yaw: 0.0994}}
  gelatin: {box: [0.03, 0.0731, 0.0892], at: {x: 0.70351, y: 0.03590, yaw: 0.9789}}
  popcorn: {box: [0.0383, 0.1265, 0.085], at: {x: 0.84652, y: 0.50378, yaw: 0.5546}}
