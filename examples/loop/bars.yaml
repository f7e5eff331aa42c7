# A long bar that the planner grips anywhere. Gripped far from its middle, it swings down.
format: skillmend-task/1
extends: parcels
camera: null   # Everything is seen, so a slip is noticed even behind the hand.
robot:
  grippers:
    gripper: {force: 20}
bodies:
  parcel: {box: [0.22, 0.04, 0.04], mass: 0.8, at: {x: [0.58, 0.62]}}
actions:
  pick: {off_center: 0.1}
