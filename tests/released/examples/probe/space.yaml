format: skillmend-space/1
args: [cup, hand]
poses:
  cup: {x: [0.3, 0.7], y: [-0.3, 0.3], z: 0.8}
  hand: {x: [0, 1], y: [-0.6, 0.6], z: [0.5, 1.3], roll: [-3.14, 3.14]}
facts: {empty hand: [true, false]}
values: {mass cup: [0, 2]}
