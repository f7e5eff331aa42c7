# A UR5e puts a cube on a pad. It needs the packages ur_description and robotiq_description.
format: skillmend-task/1
domain: ../panda/domain.pddl
problem:
  objects: {cube: block, hand: gripper, tabletop: region, pad: region}
  init: [at cube tabletop, empty hand]
  goal: (at cube pad)
robot:
  urdf: cell.urdf.xacro
  args: {ur_type: ur5e}
  joints: {shoulder_lift_joint: -1.57, elbow_joint: 1.57, wrist_1_joint: -1.57, wrist_2_joint: -1.57}
  grippers:
    hand: {fingers: [robotiq_85_left_knuckle_joint]}
bodies:
  table: {box: [1.4, 1.2, 0.04], pose: [0.3, 0, -0.025], fixed: true}
  cube: {box: [0.04, 0.04, 0.04], on: table, at: {x: 0.5, y: 0}, mass: 0.05}
regions:
  tabletop: {on: table, center: [0.2, 0], size: [0.4, 0.8]}
  pad: {on: table, center: [0.2, 0.25], size: [0.06, 0.06]}
facts: {at: in-region, holding: holding, empty: empty}
actions:
  pick: {grounding: pick, behavior: pick, object: "?b", gripper: "?g", grasps: [top]}
  place: {grounding: place, object: "?b", region: "?r", gripper: "?g"}
