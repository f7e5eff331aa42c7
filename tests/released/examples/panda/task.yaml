# A Panda puts a cube on a pad. The cube is out of the camera's sight, behind a carton.
format: skillmend-task/1
domain: domain.pddl
problem:
  objects: {cube: block, carton: block, hand: gripper, tabletop: region, pad: region}
  init: [at cube tabletop, at carton tabletop, empty hand]
  goal: (at cube pad)
robot:
  urdf: package://example-robot-data/robots/panda_description/urdf/panda.urdf
  joints: {panda_joint1: -1.3, panda_joint2: -0.4, panda_joint4: -2, panda_joint6: 1.6}
  grippers:
    hand: {fingers: [panda_finger_joint1], force: 40}
camera:
  pose: [1.15, 0, 0.45, 0, 0.58, 3.1416]
bodies:
  table: {box: [0.6, 0.9, 0.04], pose: [0.5, 0, -0.02], fixed: true}
  carton: {box: [0.05, 0.14, 0.14], on: table, at: {x: 0.56, y: 0}, mass: 0.3}
  cube: {box: [0.04, 0.04, 0.04], on: table, at: {x: 0.48, y: 0, yaw: 0.3}, mass: 0.05}
regions:
  tabletop: {on: table, size: [0.3, 0.7]}
  pad: {on: table, center: [-0.05, 0.25], size: [0.06, 0.06]}
facts: {at: in-region, holding: holding, empty: empty}
actions:
  pick: {grounding: pick, behavior: pick, object: "?b", gripper: "?g", grasps: [top]}
  place: {grounding: place, object: "?b", region: "?r", gripper: "?g"}
