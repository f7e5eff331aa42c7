format: skillmend-task/1
description: Ring a bell that a tall box stands too close to.
extends: common/fetch.yaml
domain: domain.pddl
camera: null
problem:
  objects: {carton: item, bell: button, tabletop: region, gripper: gripper}
  init: [at carton tabletop, empty gripper]
  goal: (pressed bell)
bodies:
  table: {box: [0.6, 1.2, 0.05], pose: [0.7, 0, 0.675], fixed: true}
  bell: {cylinder: [0.015, 0.02], pose: [0.6, 0, 0.71], fixed: true}
  carton: {box: [0.04, 0.16, 0.2], on: table, at: {x: 0.56, y: 0}}
regions:
  tabletop: {on: table, center: [-0.12, 0], size: [0.3, 0.8]}
actions:
  press: {grounding: "press.py:Press", button: "?b"}
