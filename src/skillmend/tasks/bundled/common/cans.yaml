# The scenes of "Learning Proposal Distributions for Refining Symbolic Plans" (Chitnis,
# Hadfield-Menell and Abbeel): a PR2 takes a can from the side and puts it on a marked spot.
# The paper gives the ring of obstructions. Every other size and place is ours.
format: skillmend-task/1
domain: pick-place.pddl
problem:
  objects: {target: item, left_gripper: gripper, tabletop: region, spot: region}
  init: [empty left_gripper]
  goal: (at target spot)
robot:
  urdf: pr2
  state: ready
  joints: {torso_lift_joint: 0.2}
bodies:
  table: {box: [0.9, 1.6, 0.05], pose: [0.8, 0.1, 0.675], fixed: true}
  target:
    cylinder: [0.033, 0.12]
    on: table
    at: {x: [0.6, 0.7], y: [0.35, 0.5]}
    color: [0.1, 0.1, 0.1]
regions:
  tabletop: {on: table, size: [0.9, 1.6]}
  spot: {on: table, center: [-0.15, -0.1], size: [0.03, 0.03]}
facts: {at: in-region, holding: holding, empty: empty}
actions:
  pick: {grounding: pick, behavior: pick, object: "?o", gripper: "?g", grasps: [side]}
  place: {grounding: place, object: "?o", region: "?r", gripper: "?g"}
