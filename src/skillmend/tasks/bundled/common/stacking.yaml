# Horizontal Stacking, from "Task and Motion Planning for Execution in the Real" (Pan, Shome and
# Kavraki). The sizes and regions are those of KavrakiLab/tamper-data; masses and friction are ours.
# The goal squares are so close that the hand cannot put a low box beside a higher one.
format: skillmend-task/1
extends: fetch.yaml
problem:
  objects:
    {cracker: item, macaroni: item, gelatin: item, gripper: gripper,
     tabletop: region, front: region, middle: region, back: region}
  init: [at cracker tabletop, at macaroni tabletop, at gelatin tabletop, empty gripper]
  goal: (and (at cracker front) (at macaroni middle) (at gelatin back))
bodies:
  table: {box: [0.75, 1.48, 0.13], fixed: true}
  cracker: {on: table, mass: 0.41, friction: 0.5, color: [0.85, 0.2, 0.15]}
  macaroni: {on: table, mass: 0.22, friction: 0.5, color: [0.95, 0.75, 0.15]}
  gelatin: {on: table, mass: 0.1, friction: 0.5, color: [0.2, 0.45, 0.85]}
regions:
  tabletop: {on: table, center: [0.16, 0], size: [0.31, 1.0]}
  front: {on: table, center: [0.22, 0.2], size: [0.03, 0.03], yaw: 0}
  middle: {on: table, center: [0.14, 0.2], size: [0.03, 0.03], yaw: 0}
  back: {on: table, center: [0.07, 0.2], size: [0.03, 0.03], yaw: 0}
