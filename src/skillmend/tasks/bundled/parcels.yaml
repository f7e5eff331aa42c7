# A Fetch moves a parcel from the inbox to the outbox. It squeezes gently, so as not to crush one,
# and reads the weight off the label. Nothing here says what it can lift: that is up to friction.
format: skillmend-task/1
extends: common/fetch.yaml
domain: common/parcels.pddl
prefer: plan   # A push is unpredictable, so it is the last resort.
problem:
  objects: {parcel: item, gripper: gripper, inbox: region, outbox: region}
  init: [at parcel inbox, empty gripper]
  goal: (at parcel outbox)
robot:
  joints: {head_tilt_joint: 0.8}
  grippers:
    gripper: {force: 12, friction: 0.6}
bodies:
  table: {box: [0.75, 1.48, 0.13], pose: [0.72, 0, 0.635], fixed: true}
  parcel:
    box: [[0.09, 0.12], [0.06, 0.07], [0.05, 0.06]]
    on: inbox
    at: {x: [0.57, 0.63], y: [0.07, 0.11], yaw: [-0.15, 0.15]}
    mass: [0.1, 6]
    friction: [0.3, 0.45]
    sensed: [mass]
    color: [0.76, 0.56, 0.33]
regions:
  inbox: {on: table, center: [-0.12, 0.09], size: [0.24, 0.18]}
  outbox: {on: table, center: [-0.12, -0.09], size: [0.24, 0.18]}
actions:
  push: {grounding: push, behavior: push, object: "?o", region: "?to", gripper: "?g", height: 0.015, width: 0.06}
