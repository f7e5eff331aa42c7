# The start recorded in drawer_shelf/20.yaml of KavrakiLab/tamper-data
# (Pan, Shome and Kavraki), with the boxes stood upright and at least 1 mm apart.
format: skillmend-task/1
extends: common/kitchen.yaml
robot:
  joints: {torso_lift_joint: 0.111, head_pan_joint: -0.209, head_tilt_joint: 0.710}
bodies:
  table: {pose: [0.8479, -0.4015, 0.6347, 0, 0, -3.0785]}
  cabinet: {pose: [0.9533, 0.5080, 0.2823, 0, 0, 0.0631]}
  macaroni: {box: [0.0402, 0.1663, 0.1235], at: {x: 0.55813, y: 0.03548, yaw: 0.0808}}
  gelatin: {box: [0.03, 0.0731, 0.0892], at: {x: 0.60934, y: 0.05203, yaw: 0.6049}}
  popcorn: {box: [0.0383, 0.1265, 0.085], at: {x: 0.84656, y: 0.50332, yaw: 0.5546}}
