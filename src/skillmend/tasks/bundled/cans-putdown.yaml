format: skillmend-task/1
description: A PR2 puts a can on a spot that is obstructed in the four cardinal directions.
extends: common/cans.yaml
problem:
  objects: {can1: item, can2: item, can3: item, can4: item}
bodies:
  can1:
    cylinder: [0.033, 0.12]
    on: table
    at: {around: spot, distance: [0.17, 0.22], bearing: 0}
  can2:
    cylinder: [0.033, 0.12]
    on: table
    at: {around: spot, distance: [0.17, 0.22], bearing: 1.5708}
  can3:
    cylinder: [0.033, 0.12]
    on: table
    at: {around: spot, distance: [0.17, 0.22], bearing: 3.1416}
  can4:
    cylinder: [0.033, 0.12]
    on: table
    at: {around: spot, distance: [0.17, 0.22], bearing: -1.5708}
