format: skillmend-task/1
description: A PR2 moves a can that has one obstruction in a ring around it.
extends: common/cans.yaml
problem:
  objects: {can1: item}
bodies:
  can1: {cylinder: [0.033, 0.12], on: table, at: {around: target, distance: [0.13, 0.25]}}
