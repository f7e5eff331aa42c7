# Random starts for Horizontal Stacking. In each, one box is at least 90% hidden.
format: skillmend-task/1
extends: common/stacking.yaml
hidden_share: 0.9
robot:
  joints: {head_tilt_joint: 0.88}
bodies:
  table: {pose: [0.67, -0.057, 0.642, 0, 0, 3.1416]}
  cracker:
    box: [0.0718, [0.164, 0.2134], [0.164, 0.2134]]
    on: tabletop
    at: {x: [0.42, 0.55], y: [0.03, 0.14], yaw: [-0.3, 0.3]}
    friction: [0.3, 0.7]
  macaroni:
    box: [0.0402, 0.1663, 0.1235]
    on: tabletop
    at: {x: [0.42, 0.62], y: [0.03, 0.16], yaw: [-0.7, 0.7]}
    friction: [0.3, 0.7]
  gelatin:
    box: [0.03, 0.0892, 0.0731]
    on: tabletop
    at: {x: [0.41, 0.62], y: [0.03, 0.19], yaw: [-0.7, 0.7]}
    friction: [0.3, 0.7]
