# Random starts for Kitchen Arrangement. The popcorn is always hidden, in the shut drawer.
format: skillmend-task/1
extends: common/kitchen.yaml
hidden_share: 0.9
robot:
  joints: {head_pan_joint: -0.2, head_tilt_joint: 0.71}
bodies:
  table: {pose: [0.848, -0.4, 0.634, 0, 0, -3.078]}
  cabinet: {pose: [0.952, 0.508, 0.282, 0, 0, 0.063]}
  macaroni:
    box: [0.0402, 0.1663, 0.1235]
    at: {x: [0.556, 0.577], y: [0.02, 0.05], yaw: [0.04, 0.1]}
  gelatin:
    box: [0.03, [0.0731, 0.0892], [0.0731, 0.0892]]
    on: tabletop
    at:   # As in the recordings: under the shelf, in the way of the push, or in the way of the hand.
      - {x: [0.62, 0.71], y: [0.03, 0.09], yaw: [0.95, 1.9], clearance: 0.005}
      - {x: [0.54, 0.68], y: [-0.28, -0.15], yaw: [-1.5708, 1.5708], clearance: 0.02}
      - {x: [0.53, 0.56], y: [0.14, 0.17], yaw: [1.2, 1.9], clearance: 0.02}
  popcorn:
    box: [0.0383, 0.1265, 0.085]
    relative_to: tray
    at: {x: [-0.03, 0.02], y: [-0.04, 0.04], yaw: [-1.5708, 1.5708]}
