format: skillmend-task/1
description: A PR2 moves a can that has two obstructions in a ring around it.
extends: cans-1.yaml
problem:
  objects: {can2: item}
bodies:
  can2: {cylinder: [0.033, 0.12], on: table, at: {around: target, distance: [0.13, 0.25]}}
