# The grocery demo of Pan, Shome and Kavraki, with dimensions of our own. The two bags look alike:
# only a tag on one side says what is inside. The seed decides which is where, and which side.
format: skillmend-task/1
extends: common/fetch.yaml
domain: common/grocery.pddl
problem:
  objects: {apples: item, eggs: item, gripper: gripper, tabletop: region, inside: region}
  init: [at apples tabletop, at eggs tabletop, empty gripper, narrow inside]
  goal: (and (at apples inside) (at eggs inside) (above eggs apples))
robot:
  joints: {torso_lift_joint: 0.2, head_tilt_joint: 0.8}
  grippers:
    gripper: {arm: arm}   # The torso keeps still, since it carries the camera.
camera: {resolution: [320, 240]}
bodies:
  table: {box: [0.75, 1.48, 0.13], pose: [0.72, 0, 0.635], fixed: true}
  carrier:
    fixed: true
    on: table
    at: {x: 0.55, y: -0.4}
    color: [0.62, 0.47, 0.3]
    parts:
      - {box: [0.24, 0.24, 0.004], pose: [0, 0, 0.002]}
      - {box: [0.004, 0.24, 0.16], pose: [0.118, 0, 0.08]}
      - {box: [0.004, 0.24, 0.16], pose: [-0.118, 0, 0.08]}
      - {box: [0.24, 0.004, 0.16], pose: [0, 0.118, 0.08]}
      - {box: [0.24, 0.004, 0.16], pose: [0, -0.118, 0.08]}
  apples: &bag
    box: [0.065, 0.11, 0.12]
    on: table
    at: {x: [0.56, 0.64], y: [-0.14, 0.14], yaw: [-0.6, 0.6], clearance: 0.07}
    mass: 0.5
    color: [0.55, 0.7, 0.3]
    recognizable: false
    tag: {faces: [+x, -x, +y, -y]}
  eggs: {<<: *bag, mass: 0.35, color: [0.95, 0.9, 0.75]}
regions:
  tabletop: {on: table, center: [-0.14, 0.05], size: [0.24, 0.5]}
  inside: {on: carrier, height: 0.004, size: [0.06, 0.06], yaw: 0, stack: true}
facts: {above: above}
actions:
  pick: {behavior: pick-by-tag}
