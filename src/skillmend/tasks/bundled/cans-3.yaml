format: skillmend-task/1
description: A PR2 moves a can that has three obstructions in a ring around it.
extends: cans-2.yaml
problem:
  objects: {can3: item}
bodies:
  can3: {cylinder: [0.033, 0.12], on: table, at: {around: target, distance: [0.13, 0.25]}}
