# Kitchen Arrangement, from "Task and Motion Planning for Execution in the Real" (Pan, Shome and
# Kavraki). The boxes, the table and the goal squares are those of KavrakiLab/tamper-data.
# The shelf and the cabinet were not published. Ours make the paper's constraints hold: the large
# box stands too near the shelf to be grasped until it is pushed, a box under the shelf can be
# taken only from the side, and the popcorn cannot be seen until the drawer is open.
format: skillmend-task/1
extends: fetch.yaml
domain: kitchen.pddl
problem:
  objects:
    {macaroni: item, gelatin: item, popcorn: item, gripper: gripper, drawer: drawer,
     tabletop: region, tray: region, left: region, middle: region, right: region}
  init:
    [at macaroni tabletop, at gelatin tabletop, at popcorn tray, empty gripper, pushable macaroni]
  goal: (and (at gelatin left) (at popcorn middle) (at macaroni right))
bodies:
  table: {box: [0.75, 1.48, 0.13], fixed: true}
  shelf:
    fixed: true
    relative_to: table
    pose: [0.11, -0.48, 0.065]
    color: [0.6, 0.48, 0.36]
    parts:
      - {box: [0.204, 0.3, 0.012], pose: [0, 0, 0.189]}
      - {box: [0.204, 0.012, 0.183], pose: [0, 0.144, 0.0915]}
      - {box: [0.204, 0.012, 0.183], pose: [0, -0.144, 0.0915]}
  cabinet:
    fixed: true
    color: [0.55, 0.58, 0.62]
    parts:
      - {box: [0.48, 0.32, 0.012], pose: [0, 0, 0.262]}
      - {box: [0.48, 0.012, 0.15], pose: [0, 0.154, 0.181]}
      - {box: [0.48, 0.012, 0.15], pose: [0, -0.154, 0.181]}
      - {box: [0.48, 0.32, 0.38], pose: [0, 0, -0.084]}
  drawer:
    relative_to: cabinet
    pose: [0, 0, 0.129]
    slides: {axis: [-1, 0, 0], travel: 0.26, handle: [-0.305, 0, 0.06, 0, 0, 0], handle_width: 0.02}
    mass: 1.5
    color: [0.75, 0.78, 0.82]
    parts:
      - {box: [0.46, 0.28, 0.01], pose: [-0.01, 0, -0.005]}
      - {box: [0.012, 0.32, 0.14], pose: [-0.247, 0, 0.055]}
      - {box: [0.46, 0.01, 0.06], pose: [-0.01, 0.135, 0.03]}
      - {box: [0.46, 0.01, 0.06], pose: [-0.01, -0.135, 0.03]}
      - {box: [0.06, 0.02, 0.04], pose: [-0.283, 0, 0.06]}
  macaroni: {on: table, mass: 0.22, friction: [0.3, 0.7], color: [0.95, 0.75, 0.15]}
  gelatin: {on: table, mass: 0.1, friction: [0.3, 0.7], color: [0.2, 0.45, 0.85]}
  popcorn: {on: tray, mass: 0.15, friction: 0.5, color: [0.3, 0.7, 0.4]}
regions:
  tabletop: {on: table, center: [0.23, -0.3], size: [0.25, 0.62]}
  tray: {on: drawer, center: [-0.11, 0], height: 0, size: [0.14, 0.16]}
  left: {on: table, center: [0.115, -0.565], height: 0.26, size: [0.03, 0.03], yaw: 1.5708}
  middle: {on: table, center: [0.115, -0.485], height: 0.26, size: [0.03, 0.03], yaw: 1.5708}
  right: {on: table, center: [0.105, -0.415], height: 0.26, size: [0.03, 0.03], yaw: 1.5708}
facts: {open: open}
actions:
  pick: {grasps: [top, side]}
  push-pick:
    {grounding: push-pick, behavior: push-pick, object: "?o", gripper: "?g", grasps: [top],
     depth: 0.03, distance: 0.23, height: 0.1}
  open: {grounding: open, behavior: open, object: "?d", gripper: "?g"}
