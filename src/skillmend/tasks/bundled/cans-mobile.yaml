format: skillmend-task/1
description: A PR2 drives up to a can that has one obstruction, and then to the spot for it.
extends: cans-1.yaml
domain: common/move-pick-place.pddl
robot:
  base: {x: [-2, 2], y: [-2.5, 2.5]}
  joints: {base_x: -1.2, base_y: [-0.5, 0.5]}
bodies:
  table: {box: [0.6, 2.0, 0.05], pose: [0, 0, 0.675]}
  target: {at: {x: [-0.1, 0.1], y: [0.4, 0.7]}}
regions:
  tabletop: {size: [0.6, 2.0]}
  spot: {center: [0, -0.5]}
actions:
  move: {grounding: move-base, target: "?to"}
