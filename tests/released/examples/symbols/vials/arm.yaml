# Vials, with a Fetch to move them. The poses of the vials are known exactly, as by motion capture.
#
# The hand reaches top_left only from above, for the guard around it, and right_bottom only
# from the side, for the shelf over it. So no single grasp takes a vial from one to the other.
format: skillmend-task/1
extends: common/fetch.yaml
camera: null
robot:
  joints: {torso_lift_joint: 0.3}
problem:
  objects:
    {green: item, red: item, yellow: item, gripper: gripper,
     top_left: region, top_right: region, right_top: region, right_bottom: region,
     rack_left: region, rack_right: region}
  init: [at green right_bottom, at red top_left, at yellow top_right, empty gripper]
  goal: (and)
actions:
  pick: {grasps: [top, side], depth: 0.042, behavior: null}
bodies:
  table: {box: [0.54, 1.2, 0.04], pose: [0.63, 0, 0.68], fixed: true}
  shelf:
    fixed: true
    pose: [0.42, -0.34, 0.7]
    parts:
      - {box: [0.08, 0.14, 0.01], pose: [0, -0.03, 0.27]}
      - {box: [0.02, 0.01, 0.265], pose: [0, -0.095, 0.1325]}
  guard:
    fixed: true
    pose: [0.72, 0.12, 0.7]
    parts:
      - {box: [0.005, 0.115, 0.1], pose: [-0.055, 0, 0.05]}
      - {box: [0.005, 0.115, 0.1], pose: [0.055, 0, 0.05]}
      - {box: [0.105, 0.005, 0.1], pose: [0, -0.055, 0.05]}
      - {box: [0.105, 0.005, 0.1], pose: [0, 0.055, 0.05]}
  green: {cylinder: [0.022, 0.15], pose: [0.42, -0.34, 0.775], mass: 0.1, color: [0.1, 0.6, 0.3]}
  red: {cylinder: [0.022, 0.15], pose: [0.72, 0.12, 0.775], mass: 0.1, color: [0.85, 0.2, 0.15]}
  yellow: {cylinder: [0.022, 0.15], pose: [0.72, -0.06, 0.775], mass: 0.1, color: [0.95, 0.8, 0.15]}
regions:
  top_left: {on: table, center: [0.09, 0.12], size: [0.03, 0.03]}
  top_right: {on: table, center: [0.09, -0.06], size: [0.03, 0.03]}
  right_top: {on: table, center: [0.01, -0.34], size: [0.03, 0.03]}
  right_bottom: {on: table, center: [-0.21, -0.34], size: [0.03, 0.03]}
  rack_left: {on: table, center: [-0.11, 0.30], size: [0.03, 0.03]}
  rack_right: {on: table, center: [-0.11, 0.03], size: [0.03, 0.03]}
