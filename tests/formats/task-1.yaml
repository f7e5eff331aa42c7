format: skillmend-task/1
domain: common/pick-place.pddl
problem:
  objects: {a: item, b: item, gripper: gripper, tabletop: region, pad: region}
  init: [at a tabletop, at b tabletop, empty gripper]
  goal: (at a pad)
robot: {urdf: fetch, state: ready}
bodies:
  table: {box: [0.7, 1.4, 0.1], pose: [0.75, 0, 0.65], fixed: true}
  a: {box: [0.04, 0.06, 0.1], on: table, at: {x: 0.66, y: 0.15}, mass: 0.3, sensed: [mass]}
  b: {cylinder: [0.02, 0.1], on: table, at: {x: 0.52, y: 0.1}}
regions:
  tabletop: {on: table, center: [-0.15, 0], size: [0.2, 0.8]}
  pad: {on: table, center: [-0.15, -0.2], size: [0.04, 0.04]}
facts: {at: in-region, holding: holding, empty: empty}
actions:
  pick: {grounding: pick, behavior: pick, object: "?o", gripper: "?g", grasps: [top]}
  place: {grounding: place, object: "?o", region: "?r", gripper: "?g"}
